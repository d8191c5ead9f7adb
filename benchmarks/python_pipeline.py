"""A sweep as a careful Python user would write it with SciPy, pyRiemann and scikit-learn.

It filters once for each band, and estimates covariances once for each band, window and channel set. It knows
within-session and cross-subject sweeps of csp, csp-tsm, ts-lr, mdm and acm-ts-svm.
"""

import functools
import itertools
import re
import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import mne
import numpy as np
from numpy.typing import NDArray
from pyriemann.classification import MDM
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy import linalg, signal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import Lasso, LogisticRegression
from sklearn.model_selection import RepeatedStratifiedKFold
from sklearn.preprocessing import scale
from sklearn.svm import SVC

Array = NDArray[Any]
PAPER: dict[str, Any] = {"band": [7, 30], "window": [0.5, 2.5], "channels": "all", "pairs": 3}
BASELINE: dict[str, Any] = {"band": [8, 32], "window": [0.5, 2.5], "channels": "all"}
DEFAULTS = {
    "csp": PAPER,
    "csp-tsm": PAPER | {"features": 10},
    "csp-lda": BASELINE,
    "ts-lr": BASELINE,
    "mdm": BASELINE,
    "acm-ts-svm": BASELINE,
}


@dataclass
class Subject:
    """Each run is channels × samples with its cues, or trials × channels × samples with one cue."""

    runs: list[tuple[Array, list[int]]]
    labels: Array
    channels: list[str]
    sfreq: float


def listed(value: Any) -> Any:
    """A table of `from`, `to`, `width` and `step` as its intervals, and any other value as it is."""
    if not isinstance(value, dict):
        return value
    return [
        [low, low + width]
        for width in np.ravel(value["width"]).tolist()
        for low in np.arange(value["from"], value["to"] - width + 1e-9, value["step"]).tolist()
    ]


class Sweep:
    def __init__(self, path: Path) -> None:
        self.tables = tomllib.loads(path.read_text())
        self.is_across = self.tables.get("evaluation", {}).get("scheme") == "cross-subject"
        folder = path.parent / Path(self.tables["data"].get("folder", "")).expanduser()
        self.files: dict[str, list[Path]] = {}
        for file in sorted(
            {f for pattern in np.ravel(self.tables["data"]["files"]) for f in folder.glob(str(pattern))}
        ):
            self.files.setdefault(self.subject_of(file), []).append(file)
        if not self.files:
            raise SystemExit(f"error: {folder} holds no file of {path.name}; name their folder with --data")
        self.configurations = [c for method in self.tables["method"] for c in self.expand(method)]

    def subject_of(self, file: Path) -> str:
        if file.suffix != ".h5":
            return str(re.findall(self.tables["data"]["subject"], file.name)[0])
        with h5py.File(file) as stored:
            return str(stored.attrs["subject"])

    def expand(self, method: dict[str, Any]) -> Iterator[dict[str, Any]]:
        defaults, given = DEFAULTS[method["name"]], self.tables.get("grid", {}) | method
        if unknown := set(given) - {"name", *DEFAULTS["csp-tsm"]}:
            raise SystemExit(
                f"error: the Python pipeline does not know {sorted(unknown)}; leave those keys out"
            )
        axes = [
            np.array(listed(given.get(key, value)), ndmin=np.ndim(value) + 1).tolist()
            for key, value in defaults.items()
        ]
        return (
            {"method": method["name"], **dict(zip(defaults, point, strict=True))}
            for point in itertools.product(*axes)
        )

    def channel_sets(self, subject: Subject) -> dict[str, list[int]]:
        names = [channel.strip(".").lower() for channel in subject.channels]
        return {"all": list(range(len(names)))} | {
            key: [names.index(wanted.lower()) for wanted in channels]
            for key, channels in self.tables.get("channel_sets", {}).items()
        }

    def bands(self) -> list[list[float]]:
        return [list(band) for band in dict.fromkeys(tuple(c["band"]) for c in self.configurations)]


@functools.lru_cache(1)
def load(files: tuple[Path, ...], events: tuple[tuple[str, str], ...]) -> Subject:
    if files[0].suffix == ".h5":
        with h5py.File(files[0]) as file:
            names, sfreq = np.array(list(file["classes"].asstr()))[file["labels"][:]], file.attrs["sfreq"]
            run = (file["data"][:].astype(float), [-round(file.attrs["tmin"] * sfreq)])
            return Subject(
                [run], np.unique(names, return_inverse=True)[1], list(file["channels"].asstr()), sfreq
            )
    codes = {label: sorted(dict(events).values()).index(name) for label, name in events}
    raws = [mne.io.read_raw_edf(file, preload=True, verbose="error") for file in files]
    cues = [mne.events_from_annotations(raw, codes, verbose="error")[0] for raw in raws]
    runs = [(raw.get_data(units="uV"), list(own[:, 0])) for raw, own in zip(raws, cues, strict=True)]
    return Subject(runs, np.concatenate(cues)[:, 2], raws[0].ch_names, raws[0].info["sfreq"])


def unit_trace(matrices: Array) -> Array:
    return np.asarray(matrices / np.trace(matrices, axis1=1, axis2=2)[:, None, None])


def predict(configuration: dict[str, Any], matrices: Array, labels: Array, train: Array, test: Array) -> Any:
    method, known = configuration["method"], labels[train]
    if method == "mdm":
        return MDM().fit(matrices[train], known).predict(matrices[test])
    if method in ("ts-lr", "acm-ts-svm"):
        vectors = TangentSpace().fit(matrices[train]).transform(matrices)
        model = LogisticRegression() if method == "ts-lr" else SVC(kernel="linear")
        return model.fit(vectors[train], known).predict(vectors[test])
    if method == "csp-lda":
        raise ValueError("csp-lda has its peer in batched_peer.py")
    first, second = (matrices[train[known == label]].mean(0) for label in (0, 1))
    filters, pairs = (
        linalg.eigh(first, first + second)[1].T[::-1],
        min(configuration["pairs"], len(first) // 2),
    )
    filters = np.concatenate([filters[:pairs], filters[-pairs:]])
    projected = unit_trace(filters @ matrices @ filters.T)
    features = np.log(np.diagonal(projected, axis1=1, axis2=2))
    if method == "csp-tsm":
        features = np.hstack([features, TangentSpace().fit(projected[train]).transform(projected)])
        if features.shape[1] > configuration["features"]:
            weights = Lasso(0.15).fit(scale(features[train]), 2.0 * known - 1).coef_
            features = features[:, np.argsort(-np.abs(weights), kind="stable")[: configuration["features"]]]
        features = (
            LinearDiscriminantAnalysis().fit(features[train], known).decision_function(features)[:, None]
        )
    features = (features - features[train].mean(0)) / features[train].std(0)
    return SVC(kernel="linear").fit(features[train], known).predict(features[test])


def load_subject(sweep: Sweep, name: str) -> Subject:
    return load(tuple(sweep.files[name]), tuple(sweep.tables["data"].get("events", {}).items()))


def band_matrices(sweep: Sweep, name: str, band: list[float]) -> tuple[Array, dict[int, Array]]:
    """The labels, and each configuration's matrices by its place in the sweep."""
    subject = load_subject(sweep, name)
    sets = sweep.channel_sets(subject)
    own = {place: c for place, c in enumerate(sweep.configurations) if c["band"] == band}
    needed = sorted({channel for c in own.values() for channel in sets[c["channels"]]})
    sections = signal.butter(4, band, "bandpass", fs=subject.sfreq, output="sos")
    filtered = [(signal.sosfiltfilt(sections, data[..., needed, :]), cues) for data, cues in subject.runs]

    @functools.cache
    def matrices_of(window: tuple[float, ...], channels: str, estimator: str, augmented: bool) -> Any:
        start, end = (round(seconds * subject.sfreq) for seconds in window)
        trials = np.concatenate(
            [np.array(data[..., cue + start : cue + end], ndmin=3) for data, cues in filtered for cue in cues]
        )
        if channels != "all":
            trials = trials[:, [needed.index(channel) for channel in sets[channels]]]
        if augmented:
            trials = np.hstack([trials[..., shift : shift - 8] for shift in (0, 2, 4, 6)])
        matrices = Covariances(estimator).transform(trials)
        return unit_trace(matrices) if estimator == "scm" else matrices

    return subject.labels, {
        place: matrices_of(
            tuple(c["window"]), c["channels"], "scm" if "pairs" in c else "oas", c["method"] == "acm-ts-svm"
        )
        for place, c in own.items()
    }


def score_band(
    sweep: Sweep, name: str, band: list[float], others: Sequence[tuple[Array, dict[int, Array]]] = ()
) -> dict[int, Array]:
    """Each configuration's predictions, fold after fold. Across subjects, `others` are their matrices."""
    subjects = [*others, band_matrices(sweep, name, band)]
    labels = np.concatenate([own for own, _ in subjects])
    if sweep.is_across:
        splits = [np.split(np.arange(len(labels)), [len(labels) - len(subjects[-1][0])])]
    else:
        keys = {"folds": 5, "repeats": 1, "seed": 0} | sweep.tables.get("evaluation", {})
        folds = RepeatedStratifiedKFold(
            n_splits=keys["folds"], n_repeats=keys["repeats"], random_state=keys["seed"]
        )
        splits = list(folds.split(labels, labels))
    predictions = {}
    for place in subjects[-1][1]:
        matrices = np.concatenate([own[place] for _, own in subjects])
        predictions[place] = np.concatenate(
            [predict(sweep.configurations[place], matrices, labels, *split) for split in splits]
        )
    return predictions
