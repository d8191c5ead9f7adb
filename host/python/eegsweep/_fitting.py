"""Fits the core's model to trials in memory."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from . import _core
from ._core import BadInput
from ._errors import without_stand_ins
from ._settings import patterns_for, toml_of
from ._trials import Trials

_CLASS_TYPES = {"i": "integer", "u": "integer", "f": "real", "b": "boolean"}


def classes_of(trials: Trials) -> NDArray[Any]:
    labels = np.asarray(trials.labels)
    if pd.isna(labels).any():
        raise BadInput("some labels are NaN or None; leave those trials out")
    classes = np.unique(labels)
    if classes.dtype.kind == "f" and len(classes) > max(2, len(labels) // 2):
        raise BadInput("Unknown label type: y is continuous; give each trial a class")
    return classes


def stored_classes(model: _core.Model) -> NDArray[Any]:
    names, kind = model.classes()
    if kind == "boolean":
        return np.asarray(np.array(names) == "True")
    return np.array(names).astype({"integer": int, "real": float}.get(kind, str))


def numbered(trials: Trials, classes: NDArray[Any]) -> Trials:
    """The core orders classes by name, so each is named by its place."""
    places = {label: f"{k:03}" for k, label in enumerate(classes)}
    return replace(
        trials, labels=np.array([places.get(label, "other") for label in np.asarray(trials.labels)])
    )


def tables_of(method: str, parameters: dict[str, Any], seed: int) -> dict[str, Any]:
    """A sweep file of one configuration, less its [data]."""
    keys = {"name": "classifier", "base": method, **parameters}
    tables: dict[str, Any] = {"evaluation": {"seed": seed}, "method": [keys]}
    for key, table in [("channels", "channel_sets"), ("bank", "banks")]:
        if keys.get(key) is not None and not isinstance(keys[key], str):
            tables[table], keys[key] = {"given": keys[key]}, "given"
    return tables


def fitted_model(
    tables: dict[str, Any],
    sessions: list[Trials],
    classes: NDArray[Any],
    options: _core.Options,
    occasions: Sequence[Any] = (),
) -> _core.Model:
    """Trains on the last of the `numbered` sessions. A method may borrow from the others.

    Any `occasions` are the places in that last one of the trials that are to be aligned together.
    """
    method = tables["method"][0]
    one_subject = method.get("spatial", method["base"]) in ("prototype-csp", "zero-training-csp")
    subjects = ["1" if one_subject else f"{k:06}" for k in range(len(sessions))]
    named = [(f"source {k}", subjects[k], trials) for k, trials in enumerate(sessions[:-1])]
    if occasions and not one_subject:
        named += [(f"X {k + 1}", subjects[-1], sessions[-1].at(own)) for k, own in enumerate(occasions)]
    else:
        named.append(("X", subjects[-1], sessions[-1]))

    with tempfile.TemporaryDirectory() as folder, without_stand_ins("Classifier", "Classifier", folder):
        files = [
            trials.write(Path(folder, name), ["training", subject, f"{k + 1}"])
            for k, (name, subject, trials) in enumerate(named)
        ]
        model = _core.Model.fit(
            toml_of({"data": {"files": patterns_for(files)}, **tables}), subjects[-1], options
        )
    model.rename_classes([str(label) for label in classes], _CLASS_TYPES.get(classes.dtype.kind, "text"))
    return model
