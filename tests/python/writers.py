"""One continuous recording, written in every format by programs other than eegsweep."""

import json
import struct
from dataclasses import dataclass

import mne
import numpy as np
import pandas as pd
import pybv
from eeglabio.raw import export_set
from recordings import write_edf
from scipy import io

CLASSES = ["left_hand", "right_hand"]
CODES = {"769": "left_hand", "770": "right_hand"}


@dataclass
class Continuous:
    """Signals in whole tenths of a microvolt, which every format can hold."""

    signals: np.ndarray
    channels: list
    sfreq: int
    cues: np.ndarray
    labels: np.ndarray

    @classmethod
    def noise(cls, trials=20, channels=("C3", "Cz", "C4"), sfreq=100, seconds=6, seed=0):
        labels, cues = np.arange(trials) % 2, (3 + seconds * np.arange(trials)) * sfreq + 7
        signals = np.random.default_rng(seed).normal(0, 20, (len(channels), (seconds * trials + 3) * sfreq))
        for cue, label in zip(cues, labels, strict=True):
            signals[label, cue : cue + 3 * sfreq] *= 0.9
        return cls(signals.round(1), list(channels), sfreq, cues, labels)

    @property
    def codes(self):
        return [str(769 + label) for label in self.labels]

    @property
    def timed(self):
        return list(zip(self.cues / self.sfreq, self.codes, strict=True))

    @property
    def tenths(self):
        return np.round(10 * self.signals).astype("<i2")


def edf(path, r):
    write_edf(path, r.signals, r.channels, r.sfreq, r.timed)
    return {"events": CODES}


def edf_starting_late(path, r):
    onsets = np.arange(r.signals.shape[1] // r.sfreq) + 0.375
    write_edf(path, r.signals, r.channels, r.sfreq, [(t + 0.375, code) for t, code in r.timed], onsets)
    return {"events": CODES}


def bdf(path, r):
    status = np.full(r.signals.shape[1], 0x150000)
    for step in range(5):
        status[r.cues + step] += 769 + r.labels
    stored, count = np.vstack([r.tenths, status]).astype("<i4"), len(r.channels) + 1
    records = stored.shape[1] // r.sfreq
    fixed = [
        (160, ""),
        (8, "01.01.20"),
        (8, "00.00.00"),
        (8, 256 * (count + 1)),
        (44, "24BIT"),
        (8, records),
        (8, 1),
        (4, count),
    ]
    each = [
        (80, ""),
        (8, "uV"),
        (8, -800000),
        (8, 800000),
        (8, -8000000),
        (8, 8000000),
        (80, ""),
        (8, r.sfreq),
        (32, ""),
    ]
    fields = (
        fixed
        + [(16, name) for name in [*r.channels, "Status"]]
        + [field for field in each for _ in range(count)]
    )
    body = stored.reshape(count, records, -1).swapaxes(0, 1).copy().view("u1").reshape(-1, 4)[:, :3]
    path.write_bytes(
        b"\xffBIOSEMI" + "".join(str(value).ljust(width) for width, value in fields).encode() + body.tobytes()
    )
    return {"events": CODES}


def gdf(path, r, version=1.99, events=None):
    count, old = len(r.channels), version < 1.9
    events = events or list(zip(r.cues, 769 + r.labels, strict=True))
    header = bytearray(256 * (count + 1))
    header[:8] = f"GDF {version:.2f}".encode()
    if old:
        header[8:184] = b"X X".ljust(160) + b"2020010100000000"
    struct.pack_into("<q" if old else "<H", header, 184, len(header) if old else count + 1)
    struct.pack_into("<qIII", header, 236, r.signals.shape[1], 1, r.sfreq, count)
    digital = "q" if old else "d"
    for k, name in enumerate(r.channels):
        fields = [(0, "16s", name.encode()), (104, "d", -3276.8), (112, "d", 3276.7), (120, digital, -32768)]
        fields += [
            (128, digital, 32767),
            (216, "I", 1),
            (220, "I", 3),
            (96, "8s", b"uV") if old else (102, "H", 4275),
        ]
        for place, code, value in fields:
            struct.pack_into("<" + code, header, 256 + place * count + k * struct.calcsize(code), value)
    table = (
        struct.pack("<II", 1 | r.sfreq << 8, len(events))
        if old
        else struct.pack("<If", 1 | len(events) << 8, r.sfreq)
    )
    positions, codes = np.array(events).T
    path.write_bytes(
        header
        + r.tenths.T.tobytes()
        + table
        + (positions + 1).astype("<u4").tobytes()
        + codes.astype("<u2").tobytes()
    )
    return {"events": CODES}


def gdf_1(path, r):
    return gdf(path, r, 1.25)


def brainvision(path, r):
    events = np.column_stack([r.cues, 1 + r.labels])
    pybv.write_brainvision(
        data=r.signals * 1e-6,
        sfreq=r.sfreq,
        ch_names=r.channels,
        fname_base=path.stem,
        folder_out=path.parent,
        events=events,
    )
    return {"events": {"S1": "left_hand", "Stimulus/S  2": "right_hand"}}


def brainvision_text(path, r):
    keys = brainvision(path, r)
    text = path.read_text().replace("=BINARY", "=ASCII").replace("=MULTIPLEXED", "=VECTORIZED")
    path.write_text(text.replace("[Binary Infos]", "[ASCII Infos]\nSkipColumns=1"))
    path.with_suffix(".eeg").write_text(
        "".join(f"{n} {' '.join(map(str, row))}\n" for n, row in zip(r.channels, r.tenths, strict=True))
    )
    return keys


def eeglab(path, r):
    onsets = r.cues / r.sfreq
    export_set(
        str(path), r.signals * 1e-6, r.sfreq, r.channels, annotations=[np.array(r.codes), onsets, 0 * onsets]
    )
    return {"events": CODES}


def as_raw(r):
    raw = mne.io.RawArray(
        r.signals * 1e-6, mne.create_info(r.channels, r.sfreq, "eeg"), first_samp=123, verbose="error"
    )
    return raw.set_annotations(mne.Annotations(r.cues / r.sfreq, 0, r.codes))


def fif(path, r):
    as_raw(r).save(path, verbose="error")
    return {"events": CODES}


def fif_with_stimulus_channel(path, r):
    pulses = np.zeros((1, r.signals.shape[1]))
    pulses[0, r.cues] = 769 + r.labels
    info = mne.create_info([*r.channels, "STI 014"], r.sfreq, ["eeg"] * len(r.channels) + ["stim"])
    mne.io.RawArray(np.vstack([r.signals * 1e-6, pulses]), info, first_samp=9, verbose="error").save(
        path, verbose="error"
    )
    return {"events": CODES}


def bids(path, r):
    folder = path / "sub-01" / "ses-a" / "eeg"
    folder.mkdir(parents=True)
    (path / "dataset_description.json").write_text(json.dumps({"Name": "test"}))
    write_edf(
        folder / "sub-01_ses-a_task-mi_eeg.edf",
        np.vstack([r.signals, r.signals[:2]]),
        [*r.channels, "X", "Y"],
        r.sfreq,
    )
    events = pd.DataFrame(
        {"onset": r.cues / r.sfreq, "duration": "n/a", "trial_type": np.array(CLASSES)[r.labels], "value": 5}
    )
    events.to_csv(folder / "sub-01_ses-a_task-mi_events.tsv", sep="\t", index=False)
    (path / "task-mi_channels.tsv").write_text("name\ttype\tstatus\nX\tMISC\tgood\nY\tEEG\tbad\n")
    return {"events": {name: name for name in CLASSES}}


def berlin(path, r, labels=None):
    about = {"fs": float(r.sfreq), "clab": np.array(r.channels, object)}
    marks = {
        "pos": r.cues + 1.0,
        "y": r.labels + 1.0 if labels is None else labels,
        "className": np.array(["left", "right"], object),
    }
    io.savemat(path, {"cnt": r.tenths.T, "mrk": marks, "nfo": about}, do_compression=True)
    return {}


def berlin_iv_1(path, r):
    about = {
        "fs": float(r.sfreq),
        "clab": np.array(r.channels, object),
        "classes": np.array(["left", "right"], object),
    }
    io.savemat(path, {"cnt": r.tenths.T, "mrk": {"pos": r.cues + 1.0, "y": 2.0 * r.labels - 1}, "nfo": about})
    return {}


def berlin_text(path, r):
    np.savetxt(path, r.tenths.T, "%d", "\t")
    np.savetxt(
        str(path).replace("_cnt.", "_mrk."), np.column_stack([r.cues + 1, 2 * r.labels - 1]), "%d", "\t"
    )
    path.with_name(path.name.replace("_cnt.", "_nfo.")).write_text(
        f"fs: {r.sfreq}\nclasses: left, right\nclab: {', '.join(r.channels)}\n"
    )
    return {}


def horizon(path, r, cells=1, artifacts=None):
    delay = (3 if len(r.channels) == 3 else 2) * r.sfreq
    cell = {
        "X": np.vstack([r.signals, r.signals[:3]]).T,
        "trial": r.cues + 1.0 - delay,
        "y": r.labels + 1.0,
        "fs": float(r.sfreq),
    }
    cell |= {
        "classes": np.array(["left hand", "right hand"], object),
        "artifacts": 0 * r.labels if artifacts is None else artifacts,
    }
    io.savemat(path, {"data": np.array([cell] * cells, object)}, do_compression=True)
    return {}


def event_file(path, r, count_from):
    name = path.with_name(f"{path.stem}_events.csv")
    pd.DataFrame({"sample": r.cues + count_from, "label": r.codes}).to_csv(name, index=False)
    return {
        "events": CODES,
        "event_file": "{}_events.csv",
        "count_from": count_from,
        "sfreq": r.sfreq,
        "channel_names": r.channels,
    }


def npy(path, r):
    np.save(path, np.asfortranarray(r.signals * 1e-6).astype(">f8"))
    return {"layout": ["channels", "samples"], "unit": "V", **event_file(path, r, 0)}


def plain_mat(path, r):
    io.savemat(path, {"eeg": {"x": r.signals.T}, "other": 1})
    return {"layout": ["samples", "channels"], "variable": "eeg.x", **event_file(path, r, 1)}


def csv(path, r):
    table = pd.DataFrame(r.signals.T, columns=r.channels).assign(Marker=0)
    table.loc[r.cues, "Marker"] = 769 + r.labels
    table.assign(Time=np.arange(len(table)) / r.sfreq).to_csv(path)
    return {"events": CODES}


def tsv(path, r):
    pd.DataFrame(r.signals.T, columns=r.channels).to_csv(path, sep="\t", index=False)
    pd.DataFrame(r.timed, columns=["onset", "trial_type"]).to_csv(
        path.with_name("events.tsv"), sep="\t", index=False
    )
    return {"events": CODES, "event_file": "events.tsv", "sfreq": r.sfreq}


# Each writer returns the keys of [data] that its file needs.
WRITERS = {
    edf: "a.edf",
    edf_starting_late: "a.edf",
    bdf: "a.bdf",
    gdf: "a.gdf",
    gdf_1: "a.gdf",
    brainvision: "a.vhdr",
    brainvision_text: "a.vhdr",
    eeglab: "a.set",
    fif: "a_raw.fif",
    fif_with_stimulus_channel: "a_raw.fif",
    bids: "study",
    berlin: "a.mat",
    berlin_iv_1: "a.mat",
    berlin_text: "a_cnt.txt",
    horizon: "a.mat",
    npy: "a.npy",
    plain_mat: "a.mat",
    csv: "a.csv",
    tsv: "a.tsv",
}
