"""Prints what the CUDA back end asks of a GPU, as counted on the emulator, and a model of its time."""

import argparse
import json
import os
import re
import subprocess
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

from compare import PROGRAM, WORKLOADS, with_data
from roofline import GPUS, Counts, fills_gpu, modelled_seconds

LARGE_BATCH = 256
SWEEPS = [path.with_stem("across-physionet-12") if "across" in path.stem else path for path in WORKLOADS]


def counts_of(sweep: Path, blocks: int) -> Counts:
    with tempfile.TemporaryDirectory() as folder:
        done = subprocess.run(
            [PROGRAM.with_name("gpu_counts"), sweep, folder, str(blocks)],
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            stdout=subprocess.PIPE,
            check=True,
        )
    counts: Counts = json.loads(done.stdout)
    for launch in counts["launches"]:
        names = re.findall(r"cuda::(\w+)", launch["kernel"])
        launch["kernel"] = next(name for name in names if not name.startswith("ForEach"))
    return counts


def active_lanes(launches: list[dict[str, Any]]) -> float:
    return float(
        sum(own["thread_instructions"] for own in launches)
        / sum(32 * own["warp_instructions"] for own in launches)
    )


def filling_share(launches: list[dict[str, Any]]) -> float:
    return float(
        sum(own["warp_instructions"] for own in launches if fills_gpu(own))
        / sum(own["warp_instructions"] for own in launches)
    )


def solver_batches(counts: Counts) -> list[int]:
    return [call["matrices"] for call in counts["vendor_calls"] if call["routine"] == "eigensolver"]


def targets_of(counts: Counts) -> dict[str, str]:
    batches = solver_batches(counts)
    in_large = sum(size for size in batches if size >= LARGE_BATCH)
    host, cpu, recording = (counts[f"{name}_seconds"] for name in ("host", "cpu", "recording"))
    return {
        "Fits on the device": f"{counts['fits_on_device'] / counts['fits']:.1%}",
        "Predictions equal to the CPU's": f"{counts['equal_predictions']:.3%}",
        "Host time in the jobs, against the CPU's": f"{host / cpu:.1%}",
        "The same, with scoring and writing in both": f"{(host + recording) / (cpu + recording):.1%}",
        "Jobs": str(len(counts["waits"])),
        "Most waits in a job": str(max(counts["waits"])),
        "Bytes uploaded, over the samples'": f"{counts['bytes_uploaded'] / counts['sample_bytes']:.2f}",
        "Active lanes": f"{active_lanes(counts['launches']):.0%}",
        "Work in launches that fill the GPU": f"{filling_share(counts['launches']):.0%}",
        "Fewest matrices in a cuSOLVER call": str(min(batches)) if batches else "no call",
        f"Matrices in calls of {LARGE_BATCH} or more": f"{in_large / sum(batches):.1%}" if batches else "",
        "Launches": f"{len(counts['launches']):,}",
    }


def model_of(counts: Counts) -> dict[str, str]:
    cells = {"The `cpu` back end's jobs on one thread, measured": f"{counts['cpu_seconds']:.2f}"}
    host = sum(counts[f"{name}_seconds"] for name in ("reading", "host", "recording"))
    cells["The host's reading, queueing, scoring and writing, measured"] = f"{host:.2f}"
    for gpu in GPUS:
        parts = modelled_seconds(counts, gpu)
        largest, seconds = max(parts.items(), key=lambda part: part[1])
        total = sum(parts.values())
        cells[f"{gpu.name}, modelled"] = f"{total:.2f}"
        cells[f"Its largest part, {gpu.name}"] = f"{largest}, {seconds / total:.0%}"
    return cells


def kernels_of(counts: Counts) -> dict[str, dict[str, str]]:
    work: Counter[str] = Counter()
    for launch in counts["launches"]:
        work[launch["kernel"]] += launch["warp_instructions"]
    columns = {}
    for kernel, instructions in work.most_common(8):
        own = [launch for launch in counts["launches"] if launch["kernel"] == kernel]
        columns[kernel] = {
            "Share of the work": f"{instructions / sum(work.values()):.0%}",
            "Active lanes": f"{active_lanes(own):.0%}",
            "In launches that fill the GPU": f"{filling_share(own):.0%}",
        }
    return columns


def print_table(corner: str, columns: dict[str, dict[str, str]]) -> None:
    print(f"| {corner} | " + " | ".join(f"`{name}`" for name in columns) + " |")
    print("|---" * (len(columns) + 1) + "|")
    for row in next(iter(columns.values())):
        print(f"| {row} | " + " | ".join(column[row] for column in columns.values()) + " |")
    print()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sweeps", nargs="*", type=Path, help="by default the five of benchmarks/sweeps")
    parser.add_argument("--data", type=Path, help="the folder where their patterns start")
    parser.add_argument(
        "--blocks", type=int, default=3, help="whose instructions are counted, of each launch; 0 for all"
    )
    options = parser.parse_args()
    if not PROGRAM.with_name("gpu_counts").exists():
        parser.error(
            "the counts come from the code that nvcc emits; install the CUDA toolkit and build again"
        )
    counted = {}
    with tempfile.TemporaryDirectory() as folder:
        sweeps = [with_data(path, options.data, Path(folder)) for path in options.sweeps or SWEEPS]
        # A missing recording must show now, and not after half an hour of counting.
        for sweep in sweeps:
            subprocess.run([PROGRAM, "plan", sweep, "--backend=cpu"], stdout=subprocess.DEVNULL, check=True)
        for sweep in sweeps:
            counted[sweep.stem] = counts_of(sweep, options.blocks)
            print_table(sweep.stem, kernels_of(counted[sweep.stem]))
    print_table("Count", {name: targets_of(counts) for name, counts in counted.items()})
    print_table("Seconds", {name: model_of(counts) for name, counts in counted.items()})


if __name__ == "__main__":
    main()
