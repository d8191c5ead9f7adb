"""Writes and reads recordings without the program."""

from dataclasses import dataclass, replace

import h5py
import numpy as np


@dataclass
class Epochs:
    data: np.ndarray
    labels: np.ndarray
    channels: list
    classes: list
    sfreq: float
    tmin: float
    subject: str = "s"
    session: str = "1"
    dataset: str = "test"

    @classmethod
    def read(cls, path):
        with h5py.File(path) as file:
            names = [list(file[key].asstr()) for key in ("channels", "classes")]
            attributes = [file.attrs[key] for key in ("sfreq", "tmin", "subject", "session", "dataset")]
            return cls(file["data"][:].astype(float), file["labels"][:], *names, *attributes)

    def write(self, path, dtype="f8", **changes):
        changed = replace(self, **changes)
        with h5py.File(path, "w") as file:
            file["data"] = changed.data.astype(dtype)
            for key in ("labels", "channels", "classes"):
                file[key] = getattr(changed, key)
            for key in ("sfreq", "tmin", "subject", "session", "dataset"):
                file.attrs[key] = getattr(changed, key)
            file.attrs["format_version"] = 1

    @property
    def layout(self):
        """The keywords that describe `data` to the package."""
        return {"sfreq": self.sfreq, "tmin": self.tmin, "channel_names": self.channels}

    def as_mne(self):
        import mne

        info = mne.create_info(self.channels, self.sfreq, "eeg")
        events = np.column_stack([1000 * np.arange(len(self.labels)), 0 * self.labels, self.labels + 1])
        codes = {name: k + 1 for k, name in enumerate(self.classes)}
        return mne.EpochsArray(self.data * 1e-6, info, events, self.tmin, codes, verbose=False)

    @property
    def names(self):
        return np.array(self.classes)[self.labels]

    @property
    def targets(self):
        """The labels with the classes in alphabetical order."""
        return np.unique(self.names, return_inverse=True)[1]


def write_edf(path, signals, channels, sfreq, events=(), onsets=None, unit="uV", limit=3276.7):
    """EDF+ with records of one second. `onsets` gives each record's start, where there are gaps."""
    records = signals.shape[1] // sfreq
    kind = "EDF+C" if onsets is None else "EDF+D"
    onsets = range(records) if onsets is None else onsets
    notes = [f"+{onset}\x14\x14\0" for onset in onsets]
    notes[0] += "".join(f"+{time}\x14{label}\x14\0" for time, label in events)
    note_samples = len(notes[0].encode()) // 2 + 16
    count = len(channels) + 1

    def field(width, *values):
        return b"".join(str(value).encode().ljust(width) for value in values)

    def each(value, last):
        return [value] * (count - 1) + [last]

    header = field(8, 0) + field(80, "X X X X", "Startdate X X X X") + field(8, "01.01.20", "00.00.00")
    header += field(8, 256 * (count + 1)) + field(44, kind) + field(8, records, 1) + field(4, count)
    header += field(16, *channels, "EDF Annotations") + field(80, *each("", "")) + field(8, *each(unit, ""))
    header += field(8, *each(-limit, -1), *each(limit, 1), *each(-32767, -32768), *each(32767, 32767))
    header += field(80, *each("", "")) + field(8, *each(sfreq, note_samples)) + field(32, *each("", ""))
    stored = np.round(signals / limit * 32767).astype("<i2")
    body = b"".join(
        stored[:, k * sfreq : (k + 1) * sfreq].tobytes() + notes[k].encode().ljust(2 * note_samples, b"\0")
        for k in range(records)
    )
    path.write_bytes(header + body)
