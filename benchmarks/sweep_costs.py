"""Prints the tables of docs/performance.md that say where a sweep's time and memory go."""

import argparse
import os
import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np
from compare import PROGRAM, WORKLOADS, with_data
from numpy.typing import NDArray

CORES = len(os.sched_getaffinity(0))
Row = list[str]


class Run(NamedTuple):
    sweep: Path
    threads: int = CORES
    precision: str = "float64"
    program: Path = PROGRAM
    flags: tuple[str, ...] = ()


class Cost(NamedTuple):
    """Of a whole process."""

    seconds: float
    processor_seconds: float
    mebibytes: float
    folder_bytes: float

    def serial_share(self) -> float:
        """Of a run on two threads: the time in which one was idle, over the processor time of both."""
        return max(0.0, 2 * self.seconds / self.processor_seconds - 1)


class Measured(NamedTuple):
    cost: Cost
    stage_seconds: dict[str, float]
    predictions: NDArray[np.int64]
    rows: int


def measure(run: Run, kept: Path | None = None) -> Measured:
    """Runs into the folder `kept`, or else into a fresh one, so that no finished work is reused."""
    with tempfile.TemporaryDirectory() as folder:
        out, usage = kept or Path(folder, "out"), Path(folder, "usage")
        flags = ["--backend=cpu", f"--threads={run.threads}", f"--precision={run.precision}", "--quiet"]
        flags += run.flags
        # A child of Python itself would start with Python's memory as its peak.
        timer = ["time", "--format=%U %S %M", f"--output={usage}"]
        start = time.perf_counter()
        subprocess.run(
            [*timer, run.program, "run", run.sweep, "--out", out, *flags], check=True, capture_output=True
        )
        seconds = time.perf_counter() - start
        user, system, kibibytes = map(float, usage.read_text().split())
        with h5py.File(out / "results.h5") as file:
            stages = dict(zip(file["timings/stage"].asstr(), file["timings/seconds"], strict=True))
            predictions = [group["predictions"][:].ravel() for group in file["evaluations"].values()]
            rows = len(file["table/config"])
        size = sum(path.stat().st_size for path in out.rglob("*") if path.is_file())
    cost = Cost(seconds, user + system, kibibytes / 1024, size)
    return Measured(cost, stages, np.concatenate(predictions), rows)


def measure_in_turns(runs: Sequence[Run], repeats: int) -> list[Measured]:
    """Each run with its median cost. They take turns, so that a slow spell of the machine meets them all."""
    rounds = [[measure(run) for run in runs] for _ in range(repeats)]
    return [
        own[0]._replace(cost=Cost(*map(statistics.median, zip(*(one.cost for one in own), strict=True))))
        for own in zip(*rounds, strict=True)
    ]


def workload(name: str, options: argparse.Namespace, setting: str = "") -> Path:
    """A copy that reads the user's data, with a further line under [evaluation]."""
    folder = Path(tempfile.mkdtemp(dir=options.scratch))
    sweep = with_data(WORKLOADS[0].with_stem(name), options.data, folder)
    sweep.write_text(sweep.read_text().replace("[evaluation]", f"[evaluation]\n{setting}"))
    return sweep


def stage_shares(measured: Measured) -> Row:
    total = sum(measured.stage_seconds.values())
    return [f"{100 * seconds / total:.0f}" for seconds in measured.stage_seconds.values()]


def stages_table(options: argparse.Namespace) -> Iterator[Row]:
    found = {path.stem: measure(Run(workload(path.stem, options), threads=1)) for path in WORKLOADS}
    yield ["Workload", *(stage.capitalize() for stage in found[WORKLOADS[0].stem].stage_seconds)]
    for name, measured in found.items():
        yield [f"`{name}`", *stage_shares(measured)]


def threads_table(options: argparse.Namespace) -> Iterator[Row]:
    baselines = [options.baseline] if options.baseline else []
    yield ["Workload", "Two threads against one", "Serial share", "Peak MiB"] + [
        "The baseline's" for _ in baselines
    ]
    for path in WORKLOADS:
        sweep = workload(path.stem, options)
        runs = [Run(sweep, 1), Run(sweep, 2), *(Run(sweep, 2, program=program) for program in baselines)]
        one, two, *others = (measured.cost for measured in measure_in_turns(runs, options.repeats))
        memory = [f"{cost.mebibytes:.0f}" for cost in (two, *others)]
        yield [f"`{path.stem}`", f"{one.seconds / two.seconds:.2f}×", f"{two.serial_share():.1%}", *memory]


def refits_table(options: argparse.Namespace) -> Iterator[Row]:
    yield ["Workload", "The sweep with nested selection", "Each further permutation"]
    for name in ("bands-2b", "channels-physionet", "across-physionet"):
        plain, nested, permuted = (
            measure(Run(workload(name, options, setting))).cost.seconds
            for setting in ("", "nested = true", f"permutations = {options.permutations}")
        )
        yield [f"`{name}`", f"{nested / plain:.1f}", f"{(permuted / plain - 1) / options.permutations:.2f}"]


def subjects_table(options: argparse.Namespace) -> Iterator[Row]:
    yield ["Subjects", "Whole process, s", "A fold, ms", "A fold, ms for each subject", "Peak MiB"]
    for count in (9, 29, 79):
        sweep = workload("alignment-physionet", options)
        text = sweep.read_text().replace("[data]", f"[data]\nsubjects = {list(range(1, count + 1))}")
        sweep.write_text(text.replace('align = ["none", "euclidean", "riemann"]', ""))
        ((cost, stages, *_),) = measure_in_turns([Run(sweep)], options.repeats)
        fold = 1000 * (stages["features"] + stages["classifier"]) / count
        yield [
            str(count),
            f"{cost.seconds:.2f}",
            f"{fold:.0f}",
            f"{fold / count:.1f}",
            f"{cost.mebibytes:.0f}",
        ]


def precision_table(options: argparse.Namespace) -> Iterator[Row]:
    yield ["Workload", "Predictions changed", "Time against float64", "Peak memory against float64"]
    for name in ("bands-2b", "channels-physionet", "tangent-physionet"):
        runs = [Run(workload(name, options), precision=precision) for precision in ("float64", "float32")]
        double, single = measure_in_turns(runs, options.repeats)
        yield [
            f"`{name}`",
            f"{np.sum(double.predictions != single.predictions):,} of {double.predictions.size:,}",
            f"{single.cost.seconds / double.cost.seconds:.2f}",
            f"{single.cost.mebibytes / double.cost.mebibytes:.2f}",
        ]


def rows_table(options: argparse.Namespace) -> Iterator[Row]:
    def row(name: str, measured: Measured) -> Row:
        cost = measured.cost
        figures = [f"{cost.seconds:.1f}", f"{cost.serial_share():.1%}", f"{cost.mebibytes:.0f}"]
        return [name, f"{measured.rows:,}", *figures, f"{cost.folder_bytes / 1000 / measured.rows:.1f}"]

    yield ["Run", "Rows", "Seconds", "Serial share", "Peak MiB", "Folder, kB a row"]
    run = Run(workload("many-rows-physionet", options), threads=2)
    baselines = [run._replace(program=options.baseline)] if options.baseline else []
    own, *others = measure_in_turns([run, *baselines], options.repeats)
    yield row("The sweep", own)
    for other in others:
        differing = np.sum(own.predictions != other.predictions)
        yield row(f"The baseline, of whose predictions {differing:,} differ", other)

    kept = options.scratch / "kept"
    measure(run, kept)
    yield row("The sweep again in its folder", measure(run, kept))

    values = np.geomspace(0.01, 100, 20).round(4).tolist()
    run.sweep.write_text(run.sweep.read_text().replace('name = "csp"\n', f'name = "csp"\nc = {values}\n'))
    yield row("With 20 values of `c`, under `--memory 2GiB`", measure(run._replace(flags=("--memory=2GiB",))))


def protocol_table(options: argparse.Namespace) -> Iterator[Row]:
    sweep = Path(shutil.copy(WORKLOADS[0].with_stem("full-protocol"), options.scratch))
    size = ["--subjects=5", "--channels=118", "--trials=280", "--sfreq=100"]
    subprocess.run([PROGRAM, "simulate", sweep.with_name("data"), *size], check=True, capture_output=True)
    measured = measure(Run(sweep, threads=2))
    cost = measured.cost
    yield ["Seconds", "Peak MiB", "Serial share", *(f"{stage}, %" for stage in measured.stage_seconds)]
    yield [
        f"{cost.seconds:.0f}",
        f"{cost.mebibytes:.0f}",
        f"{cost.serial_share():.1%}",
        *stage_shares(measured),
    ]


TABLES = {
    "stages": stages_table,
    "threads": threads_table,
    "refits": refits_table,
    "subjects": subjects_table,
    "precision": precision_table,
    "rows": rows_table,
    "protocol": protocol_table,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--tables",
        nargs="+",
        choices=TABLES,
        default=[name for name in TABLES if name != "protocol"],
        help="by default all but protocol, which takes longest",
    )
    parser.add_argument("--data", type=Path, default=Path.home() / ".cache" / "eegsweep")
    parser.add_argument(
        "--baseline", type=Path, help="another build of eegsweep, for its memory and its many rows"
    )
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--permutations", type=int, default=10)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        options.scratch = Path(scratch)
        for name in options.tables:
            rows = TABLES[name](options)
            heading = next(rows)
            print(f"\n## {name}\n\n| {' | '.join(heading)} |\n{'|---' * len(heading)}|")
            for row in rows:
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
