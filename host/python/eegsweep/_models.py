"""A user's scikit-learn estimators as methods of a sweep."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from joblib.externals.loky import get_reusable_executor
from numpy.typing import NDArray
from sklearn.base import clone
from sklearn.model_selection import ParameterGrid

from . import _core
from ._fingerprint import fingerprint

# An error's text or "", each test trial's class, and its value for each class.
Answer = tuple[str, list[int], list[float]]
_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}


def _class_values(model: Any, tests: NDArray[np.float64], predicted: NDArray[Any], classes: int) -> Any:
    """Two classes prefer the decision function, and more the probabilities, as the built-in methods do."""
    one_against_one = any(
        key.endswith("decision_function_shape") and value == "ovo"
        for key, value in model.get_params().items()
    )
    if hasattr(model, "decision_function") and (
        classes == 2 or not (hasattr(model, "predict_proba") or one_against_one)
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
    values = np.asarray(_class_values(model, tests, predicted, classes), float)
    if values.shape != (len(tests), classes) or not np.isfinite(values).all():
        raise ValueError("each trial needs a finite probability or decision value for each class")
    return "", predicted.tolist(), values.ravel().tolist()


@dataclass(frozen=True)
class Model:
    """What the core calls for each fold, from several threads at once."""

    estimator: Any
    # With more than one, each fold runs in a process of its own, which Python's lock cannot hold up.
    processes: int

    def __call__(self, trials: NDArray[np.float64], labels: list[int]) -> Answer:
        arguments = self.estimator, np.array(trials), labels
        try:
            if self.processes == 1:
                return _fit_and_predict(*arguments)
            pool = get_reusable_executor(self.processes, env=_ONE_THREAD)
            answer: Answer = pool.submit(_fit_and_predict, *arguments).result()
            return answer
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


def name_models(config: Mapping[str, Any], threads: int | None) -> tuple[dict[str, Any], dict[str, Model]]:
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
        models |= {key: Model(own, threads or len(os.sched_getaffinity(0))) for key, own in variants.items()}
    return {**config, "method": named}, models
