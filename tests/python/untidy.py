"""Recordings with a known effect, to be spoilt by the tests of the audit."""

import json
import subprocess
from dataclasses import dataclass

import numpy as np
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
    """At 128 Hz, with a cue every five seconds."""

    signals: np.ndarray
    cues: np.ndarray
    labels: np.ndarray

    @classmethod
    def made(cls, seed=0, trials=40, effect=0.35, labels=None):
        rng = np.random.default_rng(seed)
        labels = rng.permutation(np.arange(trials) % 2) if labels is None else np.asarray(labels)
        cues = 128 * (3 + 5 * np.arange(len(labels)))
        sources = rng.normal(0, 10, (8, cues[-1] + 7 * 128))
        for cue, label in zip(cues, labels, strict=True):
            sources[:, cue : cue + 512] *= rng.lognormal(0, 0.15, (8, 1))
            sources[label, cue : cue + 512] *= 1 - effect
        mixing = np.eye(8) + np.random.default_rng(0).normal(0, 0.3, (8, 8))
        return cls((mixing @ sources).round(1), cues, labels)

    @property
    def timed(self):
        return [(cue / 128, "LR"[label]) for cue, label in zip(self.cues, self.labels, strict=True)]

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
            128,
            self.timed if events is None else events,
        )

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
