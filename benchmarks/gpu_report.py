"""Tests and times this machine's GPU, and writes one file to send to the project."""

import argparse
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path

import h5py
import numpy as np
from compare import PROGRAM, WORKLOADS, with_data

# Of the shape of a band sweep and of a tangent-space sweep: the flags of `eegsweep simulate`, and the sweep.
SIMULATED = {
    "simulated-bands": (
        ["--subjects=9", "--channels=3", "--trials=160"],
        f"[evaluation]\nfolds = 10\nrepeats = 10\n[grid]\nband = {[[low, low + 8] for low in range(4, 24)]}\n"
        '[[method]]\nname = "csp"\n[[method]]\nname = "csp-tsm"\n',
    ),
    "simulated-tangent": (
        ["--subjects=12", "--channels=64", "--trials=46"],
        "[evaluation]\nfolds = 5\nrepeats = 1\n[grid]\nband = [[8, 32], [8, 13], [13, 30]]\n"
        '[[method]]\nname = "ts-lr"\n[[method]]\nname = "mdm"\n',
    ),
}
LEAST_AGREEMENT = 0.999


def output_of(*command: str | Path) -> tuple[bool, str]:
    """Whether it succeeded, and all that it printed."""
    try:
        done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    except OSError as error:
        return False, str(error)
    return done.returncode == 0, done.stdout


def has_data(sweep: Path, folder: Path) -> bool:
    return all(any(folder.glob(pattern)) for pattern in tomllib.loads(sweep.read_text())["data"]["files"])


def simulated_sweep(name: str, folder: Path) -> Path:
    flags, text = SIMULATED[name]
    subprocess.run([PROGRAM, "simulate", folder / name, *flags], check=True, capture_output=True)
    (folder / f"{name}.toml").write_text(f'[data]\nfiles = ["{name}/*.h5"]\n{text}')
    return folder / f"{name}.toml"


def default_sweeps(data: Path, folder: Path) -> list[Path]:
    real = [with_data(sweep, data, folder) for sweep in WORKLOADS if has_data(sweep, data)]
    return real or [simulated_sweep(name, folder) for name in SIMULATED]


def predictions_in(folder: Path) -> np.typing.NDArray[np.int16]:
    with h5py.File(folder / "results.h5") as file:
        return np.concatenate([group["predictions"][:].ravel() for group in file["evaluations"].values()])


def compare_with_cpu(sweep: Path, precision: str, on_gpu: list[str]) -> tuple[bool, str]:
    """Whether the predictions agree, and a line that gives the times or the failure."""
    seconds, predictions = {}, {}
    for backend, choice in (("cpu", ["--backend=cpu"]), ("cuda", on_gpu)):
        with tempfile.TemporaryDirectory() as out:
            flags = [*choice, f"--precision={precision}", "--quiet"]
            start = time.perf_counter()
            succeeded, printed = output_of(PROGRAM, "run", sweep, "--out", out, *flags)
            seconds[backend] = time.perf_counter() - start
            if not succeeded:
                return False, f"{sweep.stem}, {precision}: FAILED on {backend}\n{printed}"
            predictions[backend] = predictions_in(Path(out))
    share = float(np.mean(predictions["cpu"] == predictions["cuda"]))
    # In float32 the two back ends round differently, and the share is only reported.
    agrees = share >= LEAST_AGREEMENT or precision == "float32"
    times = f"cpu {seconds['cpu']:.2f} s, cuda {seconds['cuda']:.2f} s"
    return agrees, f"{sweep.stem}, {precision}: {times}, {share:.3%} equal" + ("" if agrees else ", FAILED")


class Report:
    """Each part is written at once, so that a crash or a hang loses nothing before it."""

    def __init__(self, path: Path) -> None:
        self.path, self.is_sound = path, True
        path.write_text("")

    def add(self, heading: str, succeeded: bool, text: str) -> None:
        self.is_sound &= succeeded
        print(f"{heading}: {'done' if succeeded else 'FAILED'}", flush=True)
        with self.path.open("a") as file:
            file.write(f"== {heading} ==\n{text.strip()}\n\n")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sweeps", nargs="*", type=Path, help="by default the workloads whose data are there")
    parser.add_argument("--data", type=Path, default=Path.home() / ".cache" / "eegsweep")
    parser.add_argument("--device", type=int, help="one GPU, in place of all")
    parser.add_argument("--no-kernels", action="store_true", help="leave out the kernels' benchmarks")
    parser.add_argument("--out", type=Path, default=Path("gpu-report.txt"))
    options = parser.parse_args()
    on_gpu = ["--backend=cuda"] + ([] if options.device is None else [f"--device={options.device}"])
    report = Report(options.out)
    query = "--query-gpu=name,driver_version,compute_cap,memory.total,memory.free"
    report.add("Driver", True, output_of("nvidia-smi", query, "--format=csv")[1])
    report.add("Self-test", *output_of(PROGRAM, "selftest", *on_gpu))
    if report.is_sound:
        with tempfile.TemporaryDirectory() as name:
            for sweep in options.sweeps or default_sweeps(options.data, Path(name)):
                for precision in ("float64", "float32"):
                    report.add(f"{sweep.stem}, {precision}", *compare_with_cpu(sweep, precision, on_gpu))
        if not options.no_kernels:
            report.add("Kernels", *output_of(PROGRAM.with_name("kernel_benchmarks")))
    print(f"Please send {options.out} to the project. It holds no recordings.")
    return 0 if report.is_sound else 1


if __name__ == "__main__":
    sys.exit(main())
