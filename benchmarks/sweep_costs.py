"""Prints what threads, nested selection and permutations do to the time of some sweeps."""

import argparse
import os
import statistics
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from compare import PROGRAM, WORKLOADS, with_data


class Cost(NamedTuple):
    seconds: float
    processor_seconds: float
    mebibytes: float


def cost_of(program: Path, sweep: Path, threads: int) -> Cost:
    """Of the whole process, into a fresh result folder."""
    with tempfile.TemporaryDirectory() as out:
        command = [program, "run", sweep, "--out", out, "--backend=cpu", f"--threads={threads}", "--quiet"]
        start = time.perf_counter()
        with tempfile.NamedTemporaryFile("r") as usage:
            # A child of Python itself would start with Python's memory as its peak.
            timed = ["time", "--format=%U %S %M", f"--output={usage.name}", *map(str, command)]
            subprocess.run(timed, check=True, capture_output=True)
            user, system, kibibytes = map(float, usage.read().split())
        return Cost(time.perf_counter() - start, user + system, kibibytes / 1024)


def median_costs(runs: list[tuple[Path, Path, int]], repeats: int) -> list[Cost]:
    """The runs take turns, so that a slow spell of the machine meets them all."""
    rounds = [[cost_of(*run) for run in runs] for _ in range(repeats)]
    return [Cost(*map(statistics.median, zip(*own, strict=True))) for own in zip(*rounds, strict=True)]


def serial_share(two_threads: Cost) -> float:
    """Of the work: the time in which one of the two threads was idle."""
    return max(0.0, 2 * two_threads.seconds / two_threads.processor_seconds - 1)


def threads_row(sweep: Path, options: argparse.Namespace) -> str:
    runs = [(PROGRAM, sweep, 2), (options.baseline, sweep, 2), (PROGRAM, sweep, 1)]
    two, *others = median_costs([run for run in runs if run[0]], options.repeats)
    cells = [f"{others[-1].seconds / two.seconds:.2f}×", f"{serial_share(two):.1%}", f"{two.mebibytes:.0f}"]
    cells += [f"{others[0].mebibytes:.0f}"] if options.baseline else []
    return f"| `{sweep.stem}` | " + " | ".join(cells) + " |"


def with_setting(sweep: Path, setting: str) -> Path:
    changed = sweep.with_stem(f"{sweep.stem}-{setting.split()[0]}")
    changed.write_text(sweep.read_text().replace("[evaluation]", f"[evaluation]\n{setting}"))
    return changed


def refits_row(sweep: Path, permutations: int) -> str:
    variants = [with_setting(sweep, "nested = true"), with_setting(sweep, f"permutations = {permutations}")]
    threads = len(os.sched_getaffinity(0))
    plain, nested, permuted = median_costs([(PROGRAM, own, threads) for own in [sweep, *variants]], 1)
    each = (permuted.seconds / plain.seconds - 1) / permutations
    return f"| `{sweep.stem}` | {nested.seconds / plain.seconds:.1f} | {each:.2f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path.home() / ".cache" / "eegsweep")
    parser.add_argument("--baseline", type=Path, help="another build of eegsweep, for its memory")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--permutations", type=int, default=10)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        sweeps = [with_data(path, options.data, Path(name)) for path in WORKLOADS]
        heading = "| Workload | Two threads against one | Serial share | Peak MiB |"
        print(heading + (" The baseline's |" if options.baseline else ""))
        print("|---" * (5 if options.baseline else 4) + "|")
        for sweep in sweeps:
            print(threads_row(sweep, options), flush=True)
        print("\n| Workload | Nested selection | Each permutation |\n|---|---|---|")
        for sweep in sweeps:
            if sweep.stem in ("bands-2b", "channels-physionet", "across-physionet"):
                print(refits_row(sweep, options.permutations), flush=True)


if __name__ == "__main__":
    main()
