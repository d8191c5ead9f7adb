"""Prints single kernels beside their peers, on one thread in float64."""

import json
import os
import subprocess
import tempfile
import timeit
from collections.abc import Callable
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.geometry.distance import distance_riemann
from pyriemann.geometry.mean import mean_riemann
from scipy import signal
from threadpoolctl import threadpool_limits

BUILD = Path(__file__).resolve().parents[1] / "build"


def cases(pattern: str, **environment: str) -> dict[str, dict[str, Any]]:
    command = [str(BUILD / "kernel_benchmarks"), f"--benchmark_filter={pattern}", "--benchmark_format=json"]
    printed = subprocess.check_output(command, env=os.environ | environment)
    return {case["name"]: case for case in json.loads(printed)["benchmarks"]}


def best_seconds(work: Callable[[], object]) -> float:
    return min(timeit.repeat(work, number=1, repeat=3))


def mean_row(n: int, folder: Path) -> str:
    simulate = [
        str(BUILD / "eegsweep"),
        "simulate",
        str(folder),
        "--subjects=1",
        "--trials=96",
        f"--channels={n}",
    ]
    subprocess.run(simulate, check=True, capture_output=True)
    with h5py.File(folder / "sim01-1.h5") as file:
        trials = signal.sosfiltfilt(
            signal.butter(4, [8, 32], "bandpass", fs=160, output="sos"), file["data"][:]
        )
    matrices = Covariances("oas").transform(trials[..., 80:560].astype(float))
    np.append(n, matrices).tofile(folder / "matrices")
    ours = (
        cases("mean_of_file", EEGSWEEP_BENCHMARK_MATRICES=str(folder / "matrices"))["mean_of_file"][
            "real_time"
        ]
        / 1e9
    )
    apart = distance_riemann(
        np.fromfile(folder / "matrices.mean").reshape(n, n), mean_riemann(matrices, tol=1e-12)
    )
    ratio = best_seconds(lambda: mean_riemann(matrices, tol=1e-8)) / ours
    return f"| Riemannian mean of 96, n = {n} | {ratio:.1f}× pyRiemann; {apart:.0e} from the true mean |"


def main() -> None:
    print("| Kernel | Speed |\n|---|---|")
    for name, case in cases("against_dsyevd/.*/(1|6|22|64|118|256)$").items():
        print(
            "| Eigendecomposition, {1}, n = {2} | {0:.1f}× OpenBLAS `dsyevd` |".format(
                case["speedup"], *name.split("/")[1:]
            )
        )
    with tempfile.TemporaryDirectory() as folder:
        for n in (22, 64, 118):
            print(mean_row(n, Path(folder)))
    rates = {
        name: case["items_per_second"] for name, case in cases("peak|cpu/(covariance|filter_bank)").items()
    }
    for n in (22, 64, 118):
        share = rates[f"cpu/covariance/{n}"] / rates["peak_multiply_adds"]
        peak = rates["peak_multiply_adds"] / 1e9
        print(f"| Covariance, n = {n} | {share:.0%} of the peak of {peak:.0f} G multiply-adds/s |")
    data = np.random.default_rng(0).normal(size=(64, 20_000))
    sections = signal.butter(4, [8, 12], "bandpass", fs=250, output="sos")
    ratio = rates["cpu/filter_bank/64"] * best_seconds(lambda: signal.sosfiltfilt(sections, data)) / data.size
    print(f"| Filter bank, 64 channels | {ratio:.1f}× SciPy `sosfiltfilt` |")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
