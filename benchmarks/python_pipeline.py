"""A sweep as a careful Python user would write it with SciPy, pyRiemann and scikit-learn.

It filters once for each band, and estimates covariances once for each band, window and channel set. A fold's
features serve every SVM of a grid. It knows within-session and cross-subject sweeps of the methods in
DEFAULTS, and permutations within sessions.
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
from scipy import linalg, signal, special
from scipy.spatial import distance
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import ARDRegression, Lasso, LogisticRegression, lasso_path
from sklearn.model_selection import RepeatedStratifiedKFold, StratifiedKFold
from sklearn.preprocessing import scale
from sklearn.svm import SVC

Array = NDArray[Any]
PAPER: dict[str, Any] = {"band": [7, 30], "window": [0.5, 2.5], "channels": "all", "pairs": 3}
BASELINE: dict[str, Any] = {"band": [8, 32], "window": [0.5, 2.5], "channels": "all"}
BANK: dict[str, Any] = {"window": [0.5, 2.5], "channels": "all"}
DEFAULTS = {
    "csp": PAPER,
    "csp-tsm": PAPER | {"features": 10},
    "tsm": {"band": [7, 30], "window": [0.5, 2.5], "channels": "all"},
    "fbcsp": BANK | {"pairs": 3, "features": 4},
    "sfbcsp": BANK | {"pairs": 1},
    "sblfb": BANK | {"pairs": 1},
    "csp-lda": BASELINE,
    "ts-lr": BASELINE,
    "mdm": BASELINE,
    "acm-ts-svm": BASELINE,
}
BANKS = {
    "fbcsp": [(low, low + 6) for low in range(4, 40, 6)],
    "sfbcsp": [(low, low + 4) for low in range(4, 38, 2)],
    "sblfb": [(low, low + 4) for low in range(4, 38, 2)],
}
SVM_KEYS = ("kernel", "c", "gamma")
EVALUATION = {"folds": 5, "repeats": 1, "seed": 0, "inner_folds": 10, "permutations": 0}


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
        self.evaluation = EVALUATION | self.tables.get("evaluation", {})
        self.is_across = self.evaluation.get("scheme") == "cross-subject"
        if self.is_across and self.evaluation["permutations"]:
            raise SystemExit(
                "error: the Python pipeline shuffles only within sessions; leave permutations out"
            )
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
        if defaults is not BASELINE:
            defaults = defaults | {key: np.ravel(given[key])[0] for key in SVM_KEYS if key in given}
        if unknown := set(given) - {"name", *DEFAULTS["csp-tsm"], *defaults}:
            raise SystemExit(
                f"error: the Python pipeline does not know {sorted(unknown)}; leave those keys out"
            )
        axes = [
            np.array(listed(given.get(key, value)), ndmin=np.ndim(value) + 1).tolist()
            for key, value in defaults.items()
        ]
        # As in results.csv, a bank's band is its span.
        bank = BANKS.get(method["name"])
        span = {"band": [bank[0][0], bank[-1][1]]} if bank else {}
        return (
            {"method": method["name"], **span, **dict(zip(defaults, point, strict=True))}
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


def standardized(features: Array, train: Array) -> Array:
    return np.asarray((features - features[train].mean(0)) / features[train].std(0))


def csp_filters(matrices: Array, labels: Array, train: Array) -> tuple[Array, Array]:
    """The eigenvalues in falling order, and their filters as rows."""
    first, second = (matrices[train[labels[train] == label]].mean(0) for label in (0, 1))
    values, vectors = linalg.eigh(first, first + second, check_finite=False)
    return values[::-1], vectors.T[::-1]


def projected_pairs(matrices: Array, labels: Array, train: Array, pairs: int) -> Array:
    _, filters = csp_filters(matrices, labels, train)
    pairs = min(pairs, len(filters) // 2)
    filters = np.concatenate([filters[:pairs], filters[-pairs:]])
    return unit_trace(filters @ matrices @ filters.T)


def log_variances(matrices: Array) -> Array:
    return np.asarray(np.log(np.diagonal(matrices, axis1=1, axis2=2)))


def parzen_information(features: Array, labels: Array) -> Array:
    """Of each feature with the class, but for a constant. The bandwidths are Silverman's."""
    joint = []
    for label in (0, 1):
        members = features[labels == label]
        widths = members.std(0, ddof=1) * (0.75 * len(members)) ** -0.2
        joint.append(np.exp(-0.5 * ((features[:, None] - members) / widths) ** 2).sum(1) / widths)
    return np.asarray(-special.entr(joint / np.sum(joint, 0)).sum(0).mean(0))


def cross_validated_lasso(features: Array, signs: Array, folds: StratifiedKFold) -> Array:
    """The weights at the penalty of least squared error. Each inner fold has its own scaling."""
    penalties = np.arange(99, 0, -1) / 100
    errors = np.zeros(len(penalties))
    for train, test in folds.split(signs, signs):
        scaled, level = standardized(features, train), signs[train].mean()
        _, weights, _ = lasso_path(scaled[train], signs[train] - level, alphas=penalties, precompute=True)
        errors += np.mean((scaled[test] @ weights + level - signs[test, None]) ** 2, 0)
    return np.asarray(Lasso(penalties[errors.argmin()]).fit(scale(features), signs).coef_)


def bank_features(
    configuration: dict[str, Any], matrices: Array, labels: Array, train: Array, inner_folds: StratifiedKFold
) -> Array:
    """The selected log-variances, from matrices by trial and band."""
    bands = [projected_pairs(band, labels, train, configuration["pairs"]) for band in matrices.swapaxes(0, 1)]
    features = np.hstack([log_variances(band) for band in bands])
    known, signs = features[train], 2.0 * labels[train] - 1

    if configuration["method"] == "fbcsp":
        ranking = np.argsort(-parzen_information(known, labels[train]), kind="stable")
        is_best = np.isin(range(len(ranking)), ranking[: configuration["features"]]).reshape(len(bands), -1)
        return features[:, (is_best | is_best[:, ::-1]).ravel()]

    if configuration["method"] == "sfbcsp":
        weights = cross_validated_lasso(known, signs, inner_folds)
    else:
        weights = ARDRegression().fit(scale(known), signs).coef_
    return features[:, np.flatnonzero(weights) if weights.any() else [np.abs(signs @ scale(known)).argmax()]]


def csp_features(configuration: dict[str, Any], matrices: Array, labels: Array, train: Array) -> Array:
    projected, known = projected_pairs(matrices, labels, train, configuration["pairs"]), labels[train]
    features = log_variances(projected)
    if configuration["method"] == "csp":
        return features

    features = np.hstack([features, TangentSpace().fit(projected[train]).transform(projected)])
    if features.shape[1] > configuration["features"]:
        weights = Lasso(0.15).fit(scale(features[train]), 2.0 * known - 1).coef_
        features = features[:, np.argsort(-np.abs(weights), kind="stable")[: configuration["features"]]]
    model = LinearDiscriminantAnalysis().fit(features[train], known)
    return np.asarray(model.decision_function(features)[:, None])


def svm_predictions(
    configurations: Sequence[dict[str, Any]], features: Array, labels: Array, train: Array, test: Array
) -> Iterator[Array]:
    """RBF machines share the distances, and those of one gamma their kernel."""
    distances = functools.cache(lambda: distance.cdist(features, features[train], "sqeuclidean"))
    kernel = functools.cache(lambda gamma: np.exp(-gamma * distances()))
    for configuration in configurations:
        is_rbf = configuration.get("kernel") == "rbf"
        inputs = kernel(configuration.get("gamma", 1 / features.shape[1])) if is_rbf else features
        model = SVC(C=configuration.get("c", 1), kernel="precomputed" if is_rbf else "linear")
        yield model.fit(inputs[train], labels[train]).predict(inputs[test])


def predict(
    sweep: Sweep, places: Sequence[int], matrices: Array, labels: Array, train: Array, test: Array
) -> list[Array]:
    """For each of some configurations that differ only in their SVM, and so share their features."""
    configurations = [sweep.configurations[place] for place in places]
    first, known = configurations[0], labels[train]
    method = first["method"]
    if method == "mdm":
        return [MDM().fit(matrices[train], known).predict(matrices[test])]
    if method in ("ts-lr", "acm-ts-svm"):
        vectors = TangentSpace().fit(matrices[train]).transform(matrices)
        model = LogisticRegression() if method == "ts-lr" else SVC(kernel="linear")
        return [model.fit(vectors[train], known).predict(vectors[test])]
    if method == "csp-lda":
        values, filters = csp_filters(matrices, labels, train)
        filters = filters[np.argsort(-np.abs(values - 0.5))[:6]]
        features = np.log(np.vecdot(filters @ matrices, filters))
        return [LinearDiscriminantAnalysis().fit(features[train], known).predict(features[test])]

    if method == "tsm":
        features = TangentSpace().fit(matrices[train]).transform(matrices)
    elif method in BANKS:
        keys = sweep.evaluation
        inner_folds = StratifiedKFold(keys["inner_folds"], shuffle=True, random_state=keys["seed"])
        features = bank_features(first, matrices, labels, train, inner_folds)
    else:
        features = csp_features(first, matrices, labels, train)
    return list(svm_predictions(configurations, standardized(features, train), labels, train, test))


def load_subject(sweep: Sweep, name: str) -> Subject:
    return load(tuple(sweep.files[name]), tuple(sweep.tables["data"].get("events", {}).items()))


def band_matrices(sweep: Sweep, name: str, band: list[float]) -> tuple[Array, dict[int, Array]]:
    """The labels, and each configuration's matrices by its place in the sweep."""
    subject = load_subject(sweep, name)
    sets = sweep.channel_sets(subject)
    own = {place: c for place, c in enumerate(sweep.configurations) if c["band"] == band}
    needed = sorted({channel for c in own.values() for channel in sets[c["channels"]]})

    @functools.cache
    def filtered(edges: tuple[float, ...]) -> list[tuple[Array, list[int]]]:
        sections = signal.butter(4, edges, "bandpass", fs=subject.sfreq, output="sos")
        return [(signal.sosfiltfilt(sections, data[..., needed, :]), cues) for data, cues in subject.runs]

    @functools.cache
    def matrices_of(
        edges: tuple[float, ...], window: tuple[float, ...], channels: str, estimator: str, augmented: bool
    ) -> Any:
        start, end = (round(seconds * subject.sfreq) for seconds in window)
        runs = filtered(edges)
        trials = np.concatenate(
            [np.array(data[..., cue + start : cue + end], ndmin=3) for data, cues in runs for cue in cues]
        )
        if channels != "all":
            trials = trials[:, [needed.index(channel) for channel in sets[channels]]]
        if augmented:
            trials = np.hstack([trials[..., shift : shift - 8] for shift in (0, 2, 4, 6)])
        matrices = Covariances(estimator).transform(trials)
        return unit_trace(matrices) if estimator == "scm" else matrices

    def matrices_for(configuration: dict[str, Any]) -> Any:
        method = configuration["method"]
        estimator = "oas" if DEFAULTS[method] is BASELINE else "scm"
        keys = tuple(configuration["window"]), configuration["channels"], estimator, method == "acm-ts-svm"
        if method in BANKS:
            return np.stack([matrices_of(edges, *keys) for edges in BANKS[method]], axis=1)
        return matrices_of(tuple(band), *keys)

    return subject.labels, {place: matrices_for(c) for place, c in own.items()}


def shuffled_labels(sweep: Sweep, name: str) -> Iterator[Array]:
    """Within runs, and as many as eegsweep computes for this subject."""
    subject, generator = load_subject(sweep, name), np.random.default_rng(sweep.evaluation["seed"])
    ends = np.cumsum([len(cues) for _, cues in subject.runs])
    count = sweep.evaluation["permutations"]
    if len(sweep.files) > 2:
        # The test combines the subjects' shuffles, of which the program computes this many.
        count = min(count, max(50, 600 // len(sweep.files)))
    for _ in range(count):
        yield np.concatenate([generator.permutation(run) for run in np.split(subject.labels, ends[:-1])])


def score_band(
    sweep: Sweep, name: str, band: list[float], others: Sequence[tuple[Array, dict[int, Array]]] = ()
) -> dict[int, Array]:
    """Each configuration's predictions, fold after fold. Across subjects, `others` are their matrices.

    Shuffled labels are fitted and predicted too, for the time that this takes.
    """
    subjects = [*others, band_matrices(sweep, name, band)]
    groups: dict[str, list[int]] = {}
    for place in subjects[-1][1]:
        shared = {key: value for key, value in sweep.configurations[place].items() if key not in SVM_KEYS}
        groups.setdefault(str(shared), []).append(place)

    def cross_predict(labels: Array) -> dict[int, Array]:
        if sweep.is_across:
            splits = [np.split(np.arange(len(labels)), [len(labels) - len(subjects[-1][0])])]
        else:
            keys = sweep.evaluation
            folds = RepeatedStratifiedKFold(
                n_splits=keys["folds"], n_repeats=keys["repeats"], random_state=keys["seed"]
            )
            splits = list(folds.split(labels, labels))

        predictions: dict[int, Array] = {}
        for places in groups.values():
            matrices = np.concatenate([own[places[0]] for _, own in subjects])
            by_fold = [predict(sweep, places, matrices, labels, *split) for split in splits]
            predictions |= zip(places, np.hstack(by_fold), strict=True)
        return predictions

    for shuffled in shuffled_labels(sweep, name):
        cross_predict(shuffled)
    return cross_predict(np.concatenate([own for own, _ in subjects]))
