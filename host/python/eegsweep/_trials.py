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

# From MNE's units to values of the size of microvolts. Current source density is in V/m², and becomes µV/dm².
SIGNAL_SCALES = {"eeg": 1e6, "eog": 1e6, "csd": 1e4}
_FEWEST_TO_ALIGN = 4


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
    # The edges in Hz of the filters that they say they have had, or zero.
    passband: tuple[float, float] = (0.0, 0.0)

    @property
    def layout(self) -> Layout:
        return Layout(self.sfreq, self.tmin, self.channels)

    def at(self, places: Any) -> "Trials":
        return replace(
            self, data=self.data[places], labels=None if self.labels is None else self.labels[places]
        )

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
            self.passband,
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
    if len(parts) == 1:
        return parts[0]
    labels = np.concatenate([np.asarray(part.labels) for part in parts])
    return replace(parts[0], data=np.concatenate([part.data for part in parts]), labels=labels)


def trials_of_mne(epochs: Any) -> Trials:
    """The good EEG and EOG channels, in microvolts."""
    kinds = dict(zip(epochs.ch_names, epochs.get_channel_types(), strict=True))
    kept = [name for name, kind in kinds.items() if kind in SIGNAL_SCALES and name not in epochs.info["bads"]]
    if not kept:
        raise BadInput("the epochs have no good channel of type eeg; set the channels' types")
    # This drops bad epochs, so the events are read after it.
    data = epochs.get_data(picks=kept) * np.array([SIGNAL_SCALES[kinds[name]] for name in kept])[:, None]
    classes = {code: name for name, code in epochs.event_id.items()}
    labels = np.array([classes[code] for code in epochs.events[:, 2]])
    names = [f"EOG {name}" if kinds[name] == "eog" and "eog" not in name.lower() else name for name in kept]
    passband = (float(epochs.info["highpass"] or 0), float(epochs.info["lowpass"] or 0))
    return Trials(data, labels, float(epochs.info["sfreq"]), float(epochs.tmin), names, passband)


def plain_labels(y: Any) -> NDArray[Any]:
    """One-hot rows, as a neural network takes them, become the places of their ones."""
    labels = np.asarray(y)
    is_table = labels.ndim == 2 and labels.shape[1] > 1 and labels.dtype.kind in "biuf"
    if is_table and np.isin(labels, (0, 1)).all() and (labels.sum(axis=1) == 1).all():
        return np.asarray(labels.argmax(axis=1))
    return labels


def labelled_trials_of_mne(parts: list[Any], labels: NDArray[Any] | None) -> Trials:
    """`labels` may have been taken before MNE loaded the epochs, and so have one for each that it rejects."""
    selections = [np.array(epochs.selection) for epochs in parts]
    trials = joined([trials_of_mne(epochs) for epochs in parts])
    if labels is None:
        return trials
    is_kept = np.concatenate(
        [np.isin(before, epochs.selection) for before, epochs in zip(selections, parts, strict=True)]
    )
    return replace(trials, labels=labels[is_kept] if labels.shape[:1] == is_kept.shape else labels)


def occasions_of(x: Any) -> list[NDArray[np.intp]]:
    """The places of each subject's session among loaded MNE epochs, if their metadata tell several apart.

    Where one has too few trials to be aligned, as in a small fold, each subject's are pooled, or else all.
    """
    parts = [x] if is_mne(x) else x if is_list_of_mne(x) else []
    if not parts or any(epochs.metadata is None for epochs in parts):
        return []
    table = pd.concat([epochs.metadata for epochs in parts], ignore_index=True)
    for wanted in (("dataset", "subject", "session"), ("dataset", "subject")):
        columns = [name for name in table.columns if str(name).lower() in wanted]
        if not columns:
            break
        groups = [rows.index.to_numpy() for _, rows in table.groupby(columns, dropna=False, observed=True)]
        if min(map(len, groups)) >= _FEWEST_TO_ALIGN:
            return groups if len(groups) > 1 else []
    return []


def trials_of(x: Any, y: Any, layout: Layout) -> Trials:
    labels = None if y is None else plain_labels(y)
    if is_mne(x) or is_list_of_mne(x):
        return labelled_trials_of_mne([x] if is_mne(x) else list(x), labels)
    data = np.asarray(x)
    # A neural network's input has an axis of one, beside which a single channel would be ambiguous.
    if data.ndim == 4 and data.shape[1:].count(1) == 1:
        data = data.squeeze(data.shape.index(1, 1))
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
