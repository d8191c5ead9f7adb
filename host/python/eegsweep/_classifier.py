"""Any method as a scikit-learn classifier."""

import tempfile
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.exceptions import NotFittedError

from . import _core
from ._core import BadInput
from ._settings import options_of, patterns_for, toml_of
from ._trials import Layout, Trials, trials_of


def _typical_change(trials: NDArray[Any]) -> NDArray[np.float64]:
    """For each trial: its median channel's mean change from one sample to the next."""
    return np.asarray(np.median(np.abs(np.diff(trials.astype(float))).mean(axis=-1), axis=-1))


def _in_unit_of(training: NDArray[Any], trials: NDArray[np.float64]) -> NDArray[np.float64]:
    """Mends the factor of a million between volts, which MNE's arrays are in, and microvolts."""
    with np.errstate(all="ignore"):
        usual = np.median(_typical_change(training[:: len(training) // 8 + 1]))
        powers = np.log10(usual / _typical_change(trials))
    factors = np.where(np.abs(np.abs(powers) - 6) < 1.5, 1e6 ** np.sign(powers), 1.0)
    if np.any((np.abs(powers) > 2.5) & np.isfinite(powers) & (factors == 1)):
        warnings.warn(
            "some trials differ in size from the training trials by a factor of over 300; "
            "give both in one unit",
            stacklevel=4,
        )
    if np.all(factors == 1):
        return trials
    warnings.warn(
        "the trials are in volts and the training trials in microvolts, or the reverse; they are converted",
        stacklevel=4,
    )
    return np.asarray(trials * factors[:, None, None])


class Classifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """One method, on unfiltered trials: MNE epochs, or trials × channels × samples at `sfreq`.

    `parameters` are the keys of a sweep file's [[method]]; `channels` and `bank` may also be lists. `lenders`
    holds the (X, y) of the subjects, or earlier sessions, that some variants of CSP borrow from. A pickle of
    a fitted classifier holds its training trials, and is fitted again when it is first used.
    """

    def __init__(
        self,
        method: str = "csp",
        *,
        sfreq: float | None = None,
        tmin: float = 0.0,
        channel_names: Sequence[str] | None = None,
        lenders: Sequence[tuple[Any, Any]] = (),
        seed: int = 0,
        backend: str = "cpu",
        threads: int | None = None,
        **parameters: Any,
    ) -> None:
        self.method, self.sfreq, self.tmin, self.channel_names = method, sfreq, tmin, channel_names
        self.lenders, self.seed, self.backend, self.threads = lenders, seed, backend, threads
        self._parameters = parameters

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {**super().get_params(deep=False), **self._parameters}

    def set_params(self, **parameters: Any) -> Self:
        named = super().get_params(deep=False)
        for key, value in parameters.items():
            if key in named:
                setattr(self, key, value)
            else:
                self._parameters = {**self._parameters, key: value}
        return self

    def fit(self, X: Any, y: Any = None) -> Self:
        layout = Layout(self.sfreq, self.tmin, self.channel_names)
        sessions = [trials_of(*pair, layout) for pair in [*self.lenders, (X, y)]]
        if any(trials.labels is None for trials in sessions):
            raise BadInput("an array has no labels of its own; give y")
        if not np.isfinite(sessions[-1].data).all():
            raise BadInput("the trials hold NaN or infinity; leave those trials or channels out")
        if pd.isna(np.asarray(sessions[-1].labels)).any():
            raise BadInput("some labels are NaN or None; leave those trials out")
        classes = np.unique(np.asarray(sessions[-1].labels))
        # The core orders classes by name, so each is named by its place.
        places = {label: f"{k:03}" for k, label in enumerate(classes)}
        sessions = [
            replace(
                trials,
                data=trials.data.copy(),
                labels=np.array([places.get(label, "other") for label in np.asarray(trials.labels)]),
            )
            for trials in sessions
        ]
        recipe = (self._tables(), sessions)
        self._model: _core.FittedSweep | None = self._trained(*recipe)
        self._recipe, self.classes_ = recipe, classes
        for message in self._model.warnings():
            warnings.warn(message, stacklevel=2)
        return self

    def predict(self, X: Any) -> NDArray[Any]:
        places = self._decide(X)[0]
        return np.asarray(self.classes_[places])

    def decision_function(self, X: Any) -> NDArray[np.float64]:
        """Two classes have one value a trial, which is positive for the second."""
        places, values = self._decide(X)
        return np.array(values) if len(self.classes_) == 2 else np.reshape(values, (len(places), -1))

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_model": None}

    def _tables(self) -> dict[str, Any]:
        method = {"name": "classifier", "base": self.method, **self._parameters}
        tables = {"evaluation": {"folds": 2, "seed": self.seed}, "method": [method]}
        for key, table in [("channels", "channel_sets"), ("bank", "banks")]:
            if method.get(key) is not None and not isinstance(method[key], str):
                tables[table], method[key] = {"given": method[key]}, "given"
        return tables

    def _trained(self, tables: dict[str, Any], sessions: list[Trials]) -> _core.FittedSweep:
        method = tables["method"][0]
        one_subject = method.get("spatial", method["base"]) == "prototype-csp"
        with tempfile.TemporaryDirectory() as folder:
            files = [
                trials.write(
                    Path(folder, "X" if k + 1 == len(sessions) else f"lender {k}"),
                    ["training", "1" if one_subject else f"{k:06}", f"{k + 1}"],
                )
                for k, trials in enumerate(sessions)
            ]
            text = toml_of({"data": {"files": patterns_for(files)}, **tables})
            return _core.FittedSweep(text, Path("Classifier"), options_of(self.backend, threads=self.threads))

    def _decide(self, X: Any) -> tuple[list[int], list[float]]:
        if not hasattr(self, "classes_"):
            raise NotFittedError("this Classifier is not fitted yet; call fit first")
        training = self._recipe[1][-1]
        trials = trials_of(X, None, Layout(training.sfreq, training.tmin, training.channels))
        if (trials.channels, trials.sfreq, trials.tmin) != (training.channels, training.sfreq, training.tmin):
            raise BadInput(
                "the trials differ from the training trials in their channels, rate or start; cut them alike"
            )
        if self._model is None:
            self._model = self._trained(*self._recipe)
        return self._model.predict(_in_unit_of(training.data, np.ascontiguousarray(trials.data, float)))
