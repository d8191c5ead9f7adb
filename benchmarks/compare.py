"""Runs sweep files with eegsweep and with python_pipeline.py, and compares their times and predictions."""

import argparse
import csv
import json
import multiprocessing
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import python_pipeline as pipeline
from sklearn import config_context
from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import threadpool_limits

PROGRAM = Path(__file__).resolve().parents[1] / "build" / "eegsweep"
WORKLOADS = [
    Path(__file__).resolve().parent / "sweeps" / f"{name}.toml"
    for name in (
        "bands-2b",
        "channels-physionet",
        "tangent-physionet",
        "across-physionet",
        "augmented-physionet",
    )
]
# Only this comparison has them too: their time goes to repeated fits, not to the stages that others measure.
REFITTING_WORKLOADS = [WORKLOADS[0].with_stem(name) for name in ("permutations-physionet", "svm-2b")]
Unit = tuple[str, list[float]]


def time_program(program: Path, path: Path, threads: int, folder: Path, repeats: int) -> float:
    """The median over fresh result folders, of which the last stays."""
    times = []
    for k in range(repeats):
        out = folder / ("last" if k == repeats - 1 else str(k))
        start = time.perf_counter()
        subprocess.run(
            [program, "run", path, "--out", out, "--backend=cpu", f"--threads={threads}", "--quiet"],
            check=True,
            capture_output=True,
        )
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def timed_unit(
    sweep: pipeline.Sweep, unit: Unit, others: Sequence[Any]
) -> tuple[float, float, dict[int, pipeline.Array]]:
    """The other subjects' matrices count in their own units."""
    with (
        threadpool_limits(1),
        config_context(assume_finite=True, skip_parameter_validation=True),
        # A Lasso that stops early shows in the share of equal predictions.
        warnings.catch_warnings(action="ignore", category=ConvergenceWarning),
    ):
        pipeline.load.cache_clear()
        start = time.perf_counter()
        pipeline.load_subject(sweep, unit[0])
        loaded = time.perf_counter()
        predictions = pipeline.score_band(sweep, *unit, others)
        return loaded - start, time.perf_counter() - loaded, predictions


def even_sample(sweep: pipeline.Sweep, size: int) -> list[Unit]:
    """Pairs of a subject and a band that spread over both."""
    subjects, bands = list(sweep.files), sweep.bands()
    if size == 0 or size >= len(subjects) * len(bands):
        return [(subject, band) for subject in subjects for band in bands]
    return [(subjects[k % len(subjects)], bands[k * len(bands) // size]) for k in range(size)]


def stored_predictions(folder: Path, subject: str, configuration: dict[str, Any]) -> Any:
    wanted = {key: value for key, value in configuration.items() if key not in ("band", "window")}
    wanted |= dict(
        zip(
            ["band_low", "band_high", "window_start", "window_end"],
            configuration["band"] + configuration["window"],
            strict=True,
        )
    )
    cells = {key: value if isinstance(value, str) else f"{value:g}" for key, value in wanted.items()} | {
        "subject": subject
    }
    with (folder / "results.csv").open() as table, h5py.File(folder / "results.h5") as file:
        row = next(row for row in csv.DictReader(table) if cells.items() <= row.items())
        group = file[f"evaluations/{row['evaluation']}"]
        return group["predictions"][list(group["configs"].asstr()).index(row["config"])]


def compare(path: Path, options: argparse.Namespace) -> tuple[str, float, dict[str, str]]:
    sweep = pipeline.Sweep(path)
    units, total = even_sample(sweep, options.sample), len(sweep.files) * len(sweep.bands())
    with multiprocessing.Pool(options.threads) as pool:
        needed = [(sweep, name, band) for name in sweep.files for band in sweep.bands() if sweep.is_across]
        known = list(zip(needed, pool.starmap(pipeline.band_matrices, needed), strict=True))
        tasks = [
            (
                sweep,
                (subject, band),
                [found for (_, name, own), found in known if name != subject and own == band],
            )
            for subject, band in units
        ]
        loading, scoring, found = zip(*pool.starmap(timed_unit, tasks, 1), strict=True)
    # As if its work divided perfectly among the cores, and Python took no time to start.
    theirs = (
        statistics.mean(loading) * len(sweep.files) + statistics.mean(scoring) * total
    ) / options.threads
    with tempfile.TemporaryDirectory() as name:
        ours = time_program(PROGRAM, path, options.threads, Path(name), options.repeats)
        folder, gain = Path(name) / "last", ""
        if options.baseline:
            earlier = time_program(
                options.baseline, path, options.threads, Path(name) / "old", options.repeats
            )
            gain = f" {earlier / ours:.2f}× |"
        same = np.concatenate(
            [
                stored_predictions(folder, subject, sweep.configurations[place]) == predictions
                for (subject, _), of_unit in zip(units, found, strict=True)
                for place, predictions in of_unit.items()
            ]
        )
        with h5py.File(folder / "results.h5") as file:
            provenance = dict(file["provenance"].attrs)
    share = f"{len(units)} of {total}"
    row = (
        f"| `{path.stem}` | {ours:.2f} | {theirs:.0f} | {theirs / ours:.0f}× | {share} | {same.mean():.2%} |"
    )
    return row + gain, float(same.mean()), provenance


def with_data(path: Path, data: Path | None, folder: Path) -> Path:
    """A copy of the sweep file whose patterns start at `data`."""
    if data is None:
        return path
    text = re.sub(r"(?m)^folder = .*\n", "", path.read_text())
    (folder / path.name).write_text(
        text.replace("[data]", f"[data]\nfolder = {json.dumps(str(data.absolute()))}")
    )
    return folder / path.name


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sweeps", nargs="*", type=Path, help="by default seven of benchmarks/sweeps")
    parser.add_argument("--data", type=Path, help="the folder where their patterns start")
    parser.add_argument("--baseline", type=Path, help="another build of eegsweep, to time beside this one")
    parser.add_argument("--threads", type=int, default=len(os.sched_getaffinity(0)), help="for both sides")
    parser.add_argument(
        "--sample", type=int, default=12, help="pairs of a subject and a band that Python times; 0 for all"
    )
    parser.add_argument("--repeats", type=int, default=3, help="runs of eegsweep")
    parser.add_argument("--out", type=Path, default=Path("comparison.md"))
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        sweeps = options.sweeps or WORKLOADS + REFITTING_WORKLOADS
        paths = [with_data(path, options.data, Path(name)) for path in sweeps]
        rows, agreements, provenances = zip(*(compare(path, options) for path in paths), strict=True)
    versions = ", ".join(
        f"{name} {version(name)}" for name in ("numpy", "scipy", "scikit-learn", "pyriemann", "mne")
    )
    text = "\n".join(
        [
            "| Sweep | eegsweep, s | Python, s | Ratio | Python's sample | Equal predictions |"
            + (" Gain over the baseline |" if options.baseline else ""),
            "|---" * (7 if options.baseline else 6) + "|",
            *rows,
            "\n{processor}, {threads} threads, {precision}. eegsweep {version} on {backend}; ".format(
                **provenances[0]
            )
            + versions
            + ".\n",
        ]
    )
    options.out.write_text(text)
    print(text)
    return 0 if min(agreements) >= 0.99 else 1


if __name__ == "__main__":
    sys.exit(main())
