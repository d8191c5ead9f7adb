"""Times sweeps of csp-lda beside the fastest Python that we know: all folds at once in NumPy.

Where `python_pipeline.py` shows what a usual script costs, this shows what a fully batched one would. Its
windows are sums of half-second blocks, and a subject's folds make one array from the class means to the
decisions. It gets a process for each core, and pays neither for starting nor for loading.
"""

import argparse
import multiprocessing
import os
import re
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import python_pipeline as pipeline
from compare import PROGRAM, WORKLOADS, even_sample, stored_predictions, time_program, with_data
from python_pipeline import Array
from scipy import signal
from sklearn.model_selection import RepeatedStratifiedKFold
from threadpoolctl import threadpool_limits

FILTERS = 6
SECONDS_OF_BLOCK = 0.5
# The sweeps whose grids it runs, each with the channel set that it keeps.
GRIDS = [("bands-2b", "all"), ("windows-physionet", "sensorimotor"), ("windows-physionet", "all")]


class Blocks:
    """Running sums over the blocks of each trial, of the samples and of their outer products."""

    def __init__(self, trials: Array, length: int) -> None:
        self.length = length
        blocks = np.moveaxis(trials.reshape(*trials.shape[:2], -1, length), 2, 0)
        self.products = np.zeros((len(blocks) + 1, *trials.shape[:2], trials.shape[1]))
        self.sums = np.zeros(self.products.shape[:3])
        np.matmul(blocks, blocks.mT, out=self.products[1:])
        np.sum(blocks, axis=-1, out=self.sums[1:])
        for k in range(1, len(blocks)):
            self.products[k + 1] += self.products[k]
            self.sums[k + 1] += self.sums[k]

    def shrunk_covariances(self, first: int, end: int) -> Array:
        """By the OAS rule as scikit-learn has it."""
        samples = self.length * (end - first)
        mean = (self.sums[end] - self.sums[first]) / samples
        matrices = self.products[end] - self.products[first]
        matrices /= samples
        matrices -= mean[:, :, None] * mean[:, None, :]

        n = mean.shape[1]
        entries = matrices.reshape(len(matrices), -1)
        diagonals = entries[:, :: n + 1]
        level, power = diagonals.mean(1), np.vecdot(entries, entries) / n**2
        weight = np.minimum(1, (power + level**2) / ((samples + 1) * (power - level**2 / n)))
        entries *= (1 - weight)[:, None]
        diagonals += (weight * level)[:, None]
        return np.asarray(matrices)


class Folds:
    """The folds of one subject, as weights on its trials."""

    def __init__(self, labels: Array, keys: dict[str, Any]) -> None:
        splitter = RepeatedStratifiedKFold(
            n_splits=keys["folds"], n_repeats=keys.get("repeats", 1), random_state=keys.get("seed", 0)
        )
        self.trains = np.array(
            [np.isin(range(len(labels)), own) for own, _ in splitter.split(labels, labels)]
        )
        members = self.trains & (labels == np.array([0, 1])[:, None, None])
        self.counts = members.sum(-1)
        # Classes × folds × trials.
        self.weights = members / self.counts[..., None]
        self.labels = labels

    def predictions(self, matrices: Array) -> Array:
        """Of the test trials, fold after fold."""
        trials, n, _ = matrices.shape
        entries = matrices.reshape(trials, -1)
        means = (self.weights.reshape(-1, trials) @ entries).reshape(2, -1, n, n)
        whiteners = np.linalg.inv(np.linalg.cholesky(means[0] + means[1]))
        values, vectors = np.linalg.eigh(whiteners @ means[0] @ whiteners.mT)
        kept = np.argsort(-np.abs(values - 0.5), axis=1)[:, :FILTERS]
        filters = np.take_along_axis(vectors.mT, kept[..., None], 1) @ whiteners

        # A variance is the inner product of the covariance with the filter's outer product.
        outer = (filters[..., None] * filters[..., None, :]).reshape(-1, n * n)
        features = np.log(outer @ entries.T).reshape(*kept.shape, trials)

        centres = features @ self.weights.transpose(1, 2, 0)
        within = (features - centres[..., self.labels]) * self.trains[:, None]
        scatter = within @ within.mT / self.counts.sum(0)[:, None, None]
        normals = np.linalg.solve(scatter, centres[..., 1:] - centres[..., :1])
        offsets = np.log(self.counts[1] / self.counts[0]) - np.vecdot(normals[..., 0], centres.mean(-1))
        return np.asarray(((normals.mT @ features)[:, 0] + offsets[:, None] > 0)[~self.trains])


def score_band(sweep: pipeline.Sweep, name: str, band: list[float]) -> tuple[float, dict[int, Array]]:
    """The seconds, and each configuration's predictions by its place in the sweep."""
    subject = pipeline.load_subject(sweep, name)
    folds = Folds(subject.labels, sweep.tables["evaluation"])
    own = {place: c for place, c in enumerate(sweep.configurations) if c["band"] == band}
    (channels,) = {c["channels"] for c in own.values()}
    runs = [(data[..., sweep.channel_sets(subject)[channels], :].copy(), cues) for data, cues in subject.runs]

    windows = {place: np.divide(c["window"], SECONDS_OF_BLOCK).astype(int) for place, c in own.items()}
    first, end = np.min([*windows.values()]), np.max([*windows.values()])
    length = round(SECONDS_OF_BLOCK * subject.sfreq)
    with threadpool_limits(1):
        start = time.perf_counter()
        sections = signal.butter(4, band, "bandpass", fs=subject.sfreq, output="sos")
        trials = [
            np.array(filtered[..., cue + first * length : cue + end * length], ndmin=3, copy=None)
            for data, cues in runs
            for filtered in [signal.sosfiltfilt(sections, data)]
            for cue in cues
        ]
        blocks = Blocks(np.concatenate(trials), length)
        found = {
            place: folds.predictions(blocks.shrunk_covariances(*(window - first)))
            for place, window in windows.items()
        }
        return time.perf_counter() - start, found


def with_csp_lda_alone(path: Path, channels: str) -> None:
    """Rewrites the sweep file."""
    text = re.sub(r"(?m)^channels = .*\n", "", path.read_text().split("[[method]]")[0])
    path.write_text(f'{text}[[method]]\nname = "csp-lda"\nchannels = "{channels}"\n')


def compare(path: Path, options: argparse.Namespace) -> tuple[list[str], float]:
    sweep = pipeline.Sweep(path)
    units = even_sample(sweep, options.sample)
    with multiprocessing.Pool(options.threads) as pool:
        seconds, found = zip(*pool.starmap(score_band, [(sweep, *unit) for unit in units], 1), strict=True)
    theirs = np.mean(seconds) * len(sweep.files) * len(sweep.bands()) / options.threads

    with tempfile.TemporaryDirectory() as name:
        ours = time_program(PROGRAM, path, options.threads, Path(name), options.repeats)
        same = np.concatenate(
            [
                stored_predictions(Path(name, "last"), subject, sweep.configurations[place]) == predictions
                for (subject, _), of_unit in list(zip(units, found, strict=True))[: len(sweep.files)]
                for place, predictions in of_unit.items()
            ]
        )
    return [f"{ours:.2f}", f"{theirs:.1f}", f"{theirs / ours:.1f}×", f"{same.mean():.2%}"], float(same.mean())


def rows(options: argparse.Namespace) -> Iterator[tuple[list[str], float]]:
    for name, channels in GRIDS:
        with tempfile.TemporaryDirectory() as folder:
            path = with_data(WORKLOADS[0].with_stem(name), options.data, Path(folder))
            with_csp_lda_alone(path, channels)
            cells, agreement = compare(path, options)
        yield [f"`{name}`", f"`{channels}`", *cells], agreement


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path.home() / ".cache" / "eegsweep")
    parser.add_argument("--threads", type=int, default=len(os.sched_getaffinity(0)), help="for both sides")
    parser.add_argument("--repeats", type=int, default=3, help="runs of eegsweep")
    parser.add_argument(
        "--sample", type=int, default=48, help="pairs of a subject and a band that NumPy times; 0 for all"
    )
    # `./run compare` passes on the flags of compare.py.
    options, _ = parser.parse_known_args()

    print(
        "| Grid | Channels | eegsweep, s | Batched NumPy, s | Ratio | Equal predictions |\n"
        + "|---" * 6
        + "|"
    )
    agreements = []
    for cells, agreement in rows(options):
        print(f"| {' | '.join(cells)} |", flush=True)
        agreements.append(agreement)
    return 0 if min(agreements) >= 0.99 else 1


if __name__ == "__main__":
    raise SystemExit(main())
