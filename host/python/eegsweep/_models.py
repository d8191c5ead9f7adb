"""A user's scikit-learn estimators as methods of a sweep."""

import os
import threading
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor
from numpy.typing import NDArray
from sklearn.base import clone
from sklearn.model_selection import ParameterGrid

from . import _core
from ._fingerprint import fingerprint

# An error's text or "", each test trial's class, and its value for each class.
Answer = tuple[str, list[int], list[float]]
_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}


def _decides_by_pairs(model: Any, train: NDArray[np.float64], classes: int) -> bool:
    """Whether its decision values are for pairs of classes, as an SVM's can be deep within any wrapper.

    Three classes have three pairs, so there only its predictions tell: they follow the pairs' votes.
    """
    if any(
        key.endswith("decision_function_shape") and value == "ovo"
        for key, value in model.get_params().items()
    ):
        return True
    values = np.asarray(model.decision_function(train), float)
    pairs = list(combinations(range(classes), 2))
    if values.shape != (len(train), len(pairs)):
        return False
    if len(pairs) != classes:
        return True
    votes = sum(np.eye(classes)[np.where(values[:, k] > 0, *pair)] for k, pair in enumerate(pairs))
    predicted = model.predict(train)
    return bool(np.mean(np.argmax(votes, axis=1) == predicted) > np.mean(values.argmax(axis=1) == predicted))


def _class_values(
    model: Any, train: NDArray[np.float64], tests: NDArray[np.float64], predicted: NDArray[Any], classes: int
) -> Any:
    """Two classes prefer the decision function, and more the probabilities, as the built-in methods do."""
    if hasattr(model, "decision_function") and (
        classes == 2 or not (hasattr(model, "predict_proba") or _decides_by_pairs(model, train, classes))
    ):
        values = np.asarray(model.decision_function(tests), float)
        return values if values.shape == (len(tests), classes) else np.column_stack([0 * values, values])
    return model.predict_proba(tests) if hasattr(model, "predict_proba") else np.eye(classes)[predicted]


def _fit_and_predict(estimator: Any, trials: NDArray[np.float64], labels: list[int]) -> Answer:
    train, tests, classes = trials[: len(labels)], trials[len(labels) :], max(labels) + 1
    model = clone(estimator)
    model.fit(train, np.array(labels))
    predicted = np.asarray(model.predict(tests.copy()))
    if predicted.shape != (len(tests),) or not np.isin(predicted, range(classes)).all():
        raise ValueError("predict must give one of the training labels for each trial")
    predicted = predicted.astype(int)
    values = np.asarray(_class_values(model, train, tests, predicted, classes), float)
    if values.shape != (len(tests), classes) or not np.isfinite(values).all():
        raise ValueError("each trial needs a finite probability or decision value for each class")
    return "", predicted.tolist(), values.ravel().tolist()


class Workers:
    """With more than one process, each fold runs in one of them, which Python's lock cannot hold up.

    They are a sweep's own, since joblib cannot use its shared pool once that was made with other settings.
    """

    def __init__(self, processes: int | None) -> None:
        self.processes = processes or len(os.sched_getaffinity(0))
        self._pool: Any = None
        self._lock = threading.Lock()

    def answer(self, estimator: Any, trials: NDArray[np.float64], labels: list[int]) -> Answer:
        if self.processes == 1:
            return _fit_and_predict(estimator, trials, labels)
        with self._lock:
            pool = self._pool = self._pool or ProcessPoolExecutor(self.processes, env=_ONE_THREAD)
        try:
            answer: Answer = pool.submit(_fit_and_predict, estimator, trials, labels).result()
        except BrokenProcessPool:
            # A model that kills its process must not fail the folds that come later.
            with self._lock:
                if self._pool is pool:
                    self._pool = None
            raise
        return answer

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)


@dataclass(frozen=True)
class Model:
    """What the core calls for each fold, from several threads at once."""

    estimator: Any
    workers: Workers

    def __call__(self, trials: NDArray[np.float64], labels: list[int]) -> Answer:
        try:
            return self.workers.answer(self.estimator, np.array(trials), labels)
        except Exception as error:
            cause = " ".join(str(error).split())[:500]
            return f"the model raised {type(error).__name__}: {cause}; correct it, and run again", [], []


def _variants(name: str, estimator: Any, axes: Mapping[str, Any]) -> dict[str, Any]:
    """Each combination of the parameters, by a name that shows them and ends in its fingerprint."""
    if not all(hasattr(estimator, needed) for needed in ("get_params", "fit", "predict")):
        raise _core.BadInput(
            f'the model of method "{name}" is no scikit-learn classifier; give an object with fit, predict '
            "and get_params, as BaseEstimator provides"
        )
    variants = {}
    for values in ParameterGrid(dict(axes)):
        try:
            variant = clone(estimator).set_params(**values)
        except (TypeError, ValueError, RuntimeError) as error:
            raise _core.BadInput(
                f'method "{name}" has a key that neither eegsweep nor its model takes; remove it. {error}'
            ) from None
        shown = [f"{key}={' '.join(repr(value).split())[:40]}" for key, value in values.items()]
        variants[" ".join([type(variant).__name__, *shown, f"#{fingerprint(variant)[:10]}"])] = variant
    return variants


def name_models(config: Mapping[str, Any], workers: Workers) -> tuple[dict[str, Any], dict[str, Model]]:
    """The sweep with names in place of its estimators and their parameters, and what each name stands for."""
    methods = config.get("method")
    if not isinstance(methods, list | tuple):
        return dict(config), {}
    own_keys, named = {"name", "base", *_core.method_keys()}, []
    models: dict[str, Model] = {}
    for method in methods:
        if not isinstance(method, Mapping) or isinstance(method.get("model"), str | None):
            named.append(method)
            continue
        axes = {
            key.removeprefix("model__"): list(value)
            if isinstance(value, list | range | np.ndarray)
            else [value]
            for key, value in method.items()
            if key not in own_keys
        }
        variants: dict[str, Any] = {}
        for estimator in method["model"] if isinstance(method["model"], list) else [method["model"]]:
            variants |= _variants(method.get("name", ""), estimator, axes)
        named.append({key: method[key] for key in method if key in own_keys} | {"model": list(variants)})
        models |= {key: Model(own, workers) for key, own in variants.items()}
    return {**config, "method": named}, models
