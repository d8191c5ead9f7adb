"""Any method as a scikit-learn classifier."""

import os
import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import column_or_1d

from . import _core
from ._core import BadInput
from ._fitting import classes_of, fitted_model, numbered, stored_classes, tables_of
from ._settings import keywords_of, options_of
from ._trials import Layout, Trials, occasions_of, plain_labels, trials_of

_Array = NDArray[np.float64]


def _matrix(*parts: tuple[int, list[float]]) -> _Array:
    """Matrices from the core, one below the other."""
    return (
        np.vstack([np.reshape(values, (-1, width)) for width, values in parts]) if parts else np.empty((0, 0))
    )


def _warn_of_lone_classes(sessions: list[Trials], stacklevel: int) -> None:
    """Each is aligned alone."""
    if any(own.labels is not None and len(np.unique(own.labels)) == 1 for own in sessions):
        warnings.warn(
            "all trials of a session are of one class, and align takes their centre away, and the class with "
            "it; give the session's other trials too, or drop the metadata that set it apart",
            stacklevel=stacklevel + 1,
        )


class Classifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """One method, on unfiltered trials: MNE epochs, or trials × channels × samples at `sfreq`.

    `parameters` are the keys of a sweep file's [[method]]; `channels` and `bank` may also be lists. `sources`
    holds the (X, y) of the subjects, or earlier sessions, that some variants of CSP borrow from; `lenders` is
    another name for it. A number as `sources` is the key of that name, which `pcsp` and `bayes-mtcsp` take.
    Neither a saved model nor the pickle of a fitted classifier holds any trials.
    """

    def __init__(
        self,
        method: str = "csp",
        *,
        sfreq: float | None = None,
        tmin: float = 0.0,
        channel_names: Sequence[str] | None = None,
        sources: Sequence[tuple[Any, Any]] | int = (),
        lenders: Sequence[tuple[Any, Any]] = (),
        seed: int = 0,
        backend: str = "cpu",
        threads: int | None = None,
        **parameters: Any,
    ) -> None:
        self.method, self.sfreq, self.tmin, self.channel_names = method, sfreq, tmin, channel_names
        self.sources, self.lenders = sources, lenders
        self.seed, self.backend, self.threads = seed, backend, threads
        self._parameters = parameters

    def __getattr__(self, name: str) -> Any:
        if name in vars(self).get("_parameters", {}):
            return self._parameters[name]
        # This lets a property that raised AttributeError give its own message.
        return super().__getattribute__(name)

    def __setattr__(self, name: str, value: Any) -> None:
        """A method's parameters are attributes too, as those of scikit-learn's estimators are."""
        is_parameter = "_parameters" in vars(self) and name not in vars(self) and not name.startswith("_")
        if is_parameter and (name in self._parameters or name in _core.method_keys()):
            self._parameters = {**self._parameters, name: value}
        else:
            super().__setattr__(name, value)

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
        labels = plain_labels(y) if np.ndim(y) == 2 else y
        if np.ndim(labels) == 2:
            labels = column_or_1d(labels, warn=True)
        if isinstance(self.sources, int | np.integer):
            borrowed, parameters = list(self.lenders), self._parameters | {"sources": self.sources}
        else:
            borrowed, parameters = [*self.sources, *self.lenders], self._parameters
        sessions = [trials_of(*pair, layout) for pair in [*borrowed, (X, labels)]]
        if any(trials.labels is None for trials in sessions):
            raise BadInput("an array has no labels of its own; give y")
        if not np.isfinite(sessions[-1].data).all():
            raise BadInput("the trials hold NaN or infinity; leave those trials or channels out")
        classes = classes_of(sessions[-1])
        tables = tables_of(self.method, parameters, self.seed)
        occasions = occasions_of(X) if parameters.get("align") not in (None, "none") else []
        _warn_of_lone_classes([sessions[-1].at(places) for places in occasions], stacklevel=2)
        model = fitted_model(
            tables, [numbered(s, classes) for s in sessions], classes, self._options(), occasions
        )
        self._take(model, classes, sessions[-1].layout)
        for message in self._model.warnings():
            warnings.warn(message, stacklevel=2)
        return self

    def predict(self, X: Any) -> NDArray[Any]:
        places = self._classify(X)[0]
        return np.asarray(self.classes_[places])

    def decision_function(self, X: Any) -> _Array:
        """Two classes have one value a trial, which is positive for the second."""
        values = self._classify(X)[1]
        return values[:, 0] if len(self.classes_) == 2 else values

    def predict_proba(self, X: Any) -> _Array:
        """Calibrated on folds of the training trials, unless the classifier has its own."""
        return self._classify(X)[2]

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """The accuracy. MNE epochs need no `y`."""
        return float(super().score(X, self._trials(X, y).labels, sample_weight))

    @property
    def channels_(self) -> list[str]:
        """The channels that it reads, in the order of the filters' columns. EOG channels come last."""
        return self._fitted().layout()[3]

    @property
    def bands_(self) -> list[tuple[float, float]]:
        """The bands of which a feature was selected, in Hz."""
        return [edges for edges, _, _ in self._fitted().bands()]

    @property
    def filters_(self) -> list[_Array]:
        """For each of `bands_`, the spatial filters in rows. With delays, the channels repeat for each."""
        return [_matrix(*filters) for _, filters, _ in self._fitted().bands()]

    @property
    def patterns_(self) -> list[_Array]:
        """For each of `bands_`, what each filter's source looks like in the EEG (Haufe et al. 2014)."""
        return [_matrix(*patterns) for _, _, patterns in self._fitted().bands()]

    @property
    def coef_(self) -> _Array:
        """A linear classifier's weights on the features that reach it, with any standardising folded in."""
        return _matrix(self._weights()[0])

    @property
    def intercept_(self) -> _Array:
        return _matrix(self._weights()[1]).ravel()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the model file that `load`, `eegsweep predict` and C++ read."""
        self._fitted().save(Path(path))

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        *,
        sfreq: float | None = None,
        tmin: float | None = None,
        channel_names: Sequence[str] | None = None,
        backend: str = "cpu",
        threads: int | None = None,
    ) -> Self:
        """A fitted classifier, from `save` or `eegsweep fit`.

        The first three keywords describe the arrays that it will get, if those differ from the training data.
        """
        model = _core.Model.load(Path(path), options_of(backend, threads=threads))
        trained_sfreq, trained_tmin, recorded, _ = model.layout()
        layout = Layout(
            trained_sfreq if sfreq is None else sfreq,
            trained_tmin if tmin is None else tmin,
            recorded if channel_names is None else list(channel_names),
        )
        loaded = cls(**keywords_of(*model.configuration()), **vars(layout), backend=backend, threads=threads)
        loaded._take(model, stored_classes(model), layout)
        return loaded

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        if "_model" not in state:
            return state
        with tempfile.TemporaryDirectory() as folder:
            state.pop("_model").save(Path(folder, "model"))
            return state | {"_model_file": Path(folder, "model").read_bytes(), "sources": (), "lenders": ()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = {"sources": (), **state}
        content, training = state.pop("_model_file", None), state.pop("_recipe", None)
        state.pop("_model", None)
        super().__setstate__(state)
        if content is not None:
            with tempfile.TemporaryDirectory() as folder:
                Path(folder, "model").write_bytes(content)
                self._model = _core.Model.load(Path(folder, "model"), self._options())
        elif training is not None:
            # The first release pickled the training trials in place of the model.
            tables, sessions = training
            model = fitted_model(tables, sessions, self.classes_, self._options())
            self._take(model, self.classes_, sessions[-1].layout)

    def _take(self, model: _core.Model, classes: NDArray[Any], layout: Layout) -> None:
        """`layout` is that of the arrays to come."""
        self._model, self._layout = model, layout
        self.classes_, self.n_features_in_ = classes, len(layout.channel_names)

    def _options(self) -> _core.Options:
        return options_of(self.backend, threads=self.threads)

    def _fitted(self) -> _core.Model:
        if not hasattr(self, "_model"):
            raise NotFittedError("this Classifier is not fitted yet; call fit first")
        return self._model

    def _weights(self) -> tuple[tuple[int, list[float]], tuple[int, list[float]]]:
        weights = self._fitted().weights()
        if weights is None:
            raise AttributeError("only a linear classifier has coef_ and intercept_")
        return weights

    def _trials(self, X: Any, y: Any = None) -> Trials:
        self._fitted()
        return trials_of(X, y, self._layout)

    def _classify(self, X: Any) -> tuple[NDArray[np.intp], _Array, _Array]:
        """Each trial's class, and a row of its decision values and of its probabilities."""
        trials = self._trials(X)
        aligns = self._fitted().configuration()[0]["align"] != "none"
        occasions = occasions_of(X) if aligns else []
        answers = []
        sessions = [trials.at(places) for places in occasions] or [trials]
        if aligns:
            _warn_of_lone_classes(sessions, stacklevel=3)
        for own in sessions:
            labels, values, shares, messages = self._fitted().classify(
                np.ascontiguousarray(own.data, float), own.channels, own.sfreq, own.tmin
            )
            answers.append([np.array(flat).reshape(len(labels), -1) for flat in (labels, values, shares)])
            for message in messages:
                warnings.warn(message, stacklevel=3)

        order = np.argsort(np.concatenate(occasions)) if occasions else slice(None)
        places, decisions, probabilities = (
            np.concatenate(parts)[order] for parts in zip(*answers, strict=True)
        )
        return places[:, 0], decisions, probabilities
