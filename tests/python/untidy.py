"""Recordings with a known effect, to be spoilt by the tests of the audit."""

import json
import subprocess
from dataclasses import dataclass, replace

import mne
import numpy as np
import pandas as pd
from program import PROGRAM, sweep_text
from recordings import write_edf

NAMES = ["FC3", "FCz", "FC4", "C3", "Cz", "C4", "CP3", "CP4"]
EVENTS = {"events": {"L": "left", "R": "right"}}
CODES = {"events": {"1": "left", "2": "right"}}
ARRAYS = {
    "layout": ["trials", "channels", "samples"],
    "variable": "X",
    "labels": "y",
    "sfreq": 128,
    "tmin": -0.5,
}


@dataclass
class Run:
    """With a cue every five seconds."""

    signals: np.ndarray
    cues: np.ndarray
    labels: np.ndarray
    sfreq: int = 128

    @classmethod
    def made(cls, seed=0, trials=40, effect=0.35, labels=None, sfreq=128):
        rng = np.random.default_rng(seed)
        labels = rng.permutation(np.arange(trials) % 2) if labels is None else np.asarray(labels)
        cues = sfreq * (3 + 5 * np.arange(len(labels)))
        sources = rng.normal(0, 10, (8, cues[-1] + 7 * sfreq))
        for cue, label in zip(cues, labels, strict=True):
            sources[:, cue : cue + 4 * sfreq] *= rng.lognormal(0, 0.15, (8, 1))
            sources[label, cue : cue + 4 * sfreq] *= 1 - effect
        mixing = np.eye(8) + np.random.default_rng(0).normal(0, 0.3, (8, 8))
        return cls((mixing @ sources).round(1), cues, labels, sfreq)

    @property
    def timed(self):
        return [(cue / self.sfreq, "LR"[label]) for cue, label in zip(self.cues, self.labels, strict=True)]

    def epochs(self, start=-64, end=448):
        return np.array([self.signals[:, cue + start : cue + end] for cue in self.cues])

    def line(self, codes=(1, 2), length=6, rest=0):
        line = np.full(self.signals.shape[1], rest)
        for cue, label in zip(self.cues, self.labels, strict=True):
            line[cue : cue + length] = codes[label]
        return line

    def edf(self, path, events=None, more=None):
        path.parent.mkdir(parents=True, exist_ok=True)
        more = more or {}
        write_edf(
            path,
            np.vstack([self.signals, *more.values()]),
            [*NAMES, *more],
            self.sfreq,
            self.timed if events is None else events,
        )

    def raw(self, bads=()):
        raw = mne.io.RawArray(1e-6 * self.signals, mne.create_info(NAMES, self.sfreq, "eeg"), verbose="error")
        raw.info["bads"] = list(bads)
        onsets, labels = zip(*self.timed, strict=True)
        return raw.set_annotations(mne.Annotations(onsets, 0, labels))

    def fif(self, path, bads=()):
        self.raw(bads).save(path, fmt="double", overwrite=True, verbose="error")

    def mne_epochs(self, names=("left", "right"), **metadata):
        events = np.c_[self.cues, 0 * self.cues, self.labels + 1]
        info = mne.create_info(NAMES, self.sfreq, "eeg")
        table = pd.DataFrame(metadata, index=range(len(events))) if metadata else None
        codes = {name: k + 1 for k, name in enumerate(names)}
        return mne.EpochsArray(
            1e-6 * self.epochs(), info, events, -0.5, codes, metadata=table, verbose="error"
        )

    def changed(self, change):
        return replace(self, signals=change(self.signals.copy()))

    def npz(self, path, **changes):
        np.savez(path, **{"X": self.epochs(), "y": self.labels} | changes)


def check(work, files, data=None, methods=("mdm",), **tables):
    """The findings of `eegsweep check`."""
    (work / "checked.toml").write_text(sweep_text(methods, files, data, **tables))
    done = subprocess.run(
        [PROGRAM, "check", work / "checked.toml", "--json", "--strict"], capture_output=True, text=True
    )
    findings = json.loads(done.stdout)["findings"]
    assert done.returncode == (2 if any(finding["severity"] != "note" for finding in findings) else 0)
    return findings


def warnings_of(findings):
    return {finding["kind"]: finding["message"] for finding in findings if finding["severity"] != "note"}


def findings_of(results):
    return json.loads((results.folder / "summary.json").read_text())["findings"]


def scored(work, files, data=None, method="mdm", **tables):
    """The one row, and the warnings by their kinds."""
    results = work.run([method], files=files, data=data, **tables)
    return results.row(), warnings_of(findings_of(results))
