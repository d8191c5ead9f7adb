"""Trials in memory, and the epoch files through which the core reads them.

Stored pickles name these classes and their fields.
"""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from . import _core
from ._core import BadInput


@dataclass(frozen=True)
class Layout:
    """What an array does not say of itself."""

    sfreq: float | None
    tmin: float
    channel_names: Any


@dataclass(frozen=True)
class Trials:
    data: NDArray[Any]
    labels: NDArray[Any] | None
    sfreq: float
    tmin: float
    channels: list[str]

    @property
    def layout(self) -> Layout:
        return Layout(self.sfreq, self.tmin, self.channels)

    def write(self, path: Path, identity: list[str], runs: Any = ()) -> Path:
        if self.labels is None or self.labels.shape != self.data.shape[:1]:
            raise BadInput(f"there are {len(self.data)} trials; give one label for each")
        classes, labels = np.unique(class_names(self.labels), return_inverse=True)
        data, numbers = np.ascontiguousarray(self.data, float), np.unique(runs, return_inverse=True)[1]
        # Rounding to float32 decides what counts as lost rank.
        narrow = self.data.dtype == np.float32
        _core.write_epochs(
            path,
            data,
            labels.tolist(),
            numbers.tolist(),
            self.channels,
            classes.tolist(),
            self.sfreq,
            self.tmin,
            identity,
            narrow,
        )
        return path


def class_names(labels: NDArray[Any]) -> NDArray[np.str_]:
    """The core leaves out the trials whose class is "n/a"."""
    return np.where(pd.isna(labels), "n/a", labels.astype(str))


def is_mne(value: Any) -> bool:
    return hasattr(value, "info") and hasattr(value, "event_id")


def is_list_of_mne(value: Any) -> bool:
    """As scikit-learn's splitters make of Epochs."""
    return isinstance(value, list | tuple) and len(value) > 0 and all(map(is_mne, value))


def joined(parts: list[Trials]) -> Trials:
    if len({(part.sfreq, part.tmin, *part.channels, part.data.shape[2]) for part in parts}) > 1:
        raise BadInput("the epochs differ in their channels, rate, start or length; cut them alike")
    labels = np.concatenate([np.asarray(part.labels) for part in parts])
    return replace(parts[0], data=np.concatenate([part.data for part in parts]), labels=labels)


def trials_of_mne(epochs: Any) -> Trials:
    """The good EEG and EOG channels, in microvolts."""
    kinds = dict(zip(epochs.ch_names, epochs.get_channel_types(), strict=True))
    kept = [
        name for name, kind in kinds.items() if kind in ("eeg", "eog") and name not in epochs.info["bads"]
    ]
    if not kept:
        raise BadInput("the epochs have no good channel of type eeg; set the channels' types")
    # This drops bad epochs, so the events are read after it.
    data = epochs.get_data(picks=kept) * 1e6
    classes = {code: name for name, code in epochs.event_id.items()}
    labels = np.array([classes[code] for code in epochs.events[:, 2]])
    names = [f"EOG {name}" if kinds[name] == "eog" and "eog" not in name.lower() else name for name in kept]
    return Trials(data, labels, float(epochs.info["sfreq"]), float(epochs.tmin), names)


def trials_of(x: Any, y: Any, layout: Layout) -> Trials:
    labels = None if y is None else np.asarray(y)
    if is_mne(x) or is_list_of_mne(x):
        trials = trials_of_mne(x) if is_mne(x) else joined([trials_of_mne(epochs) for epochs in x])
        return trials if labels is None else replace(trials, labels=labels)
    data = np.asarray(x)
    if data.ndim != 3 or data.size == 0 or data.dtype.kind not in "fiu":
        raise BadInput(
            f"the trials are {data.dtype} of shape {data.shape}; give numbers, as trials × channels × samples"
        )
    if layout.sfreq is None or not 0 < layout.sfreq < np.inf:
        raise BadInput("an array does not state its sampling rate; give sfreq in Hz")
    names = (
        [f"E{k + 1}" for k in range(data.shape[1])]
        if layout.channel_names is None
        else list(layout.channel_names)
    )
    if len(names) != data.shape[1]:
        raise BadInput(
            f"the trials have {data.shape[1]} channels, and channel_names has {len(names)}; name each once"
        )
    return Trials(data, labels, float(layout.sfreq), float(layout.tmin), names)
