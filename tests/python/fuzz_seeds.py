"""Writes small valid inputs for the fuzzers into the given folder."""

import gzip
import sys
import tempfile
from pathlib import Path

import device_writers as d
import mne
import numpy as np
import writers as w
from eeglabio.epochs import export_set


def fif_epochs(path, r):
    events = np.column_stack([r.cues, 0 * r.cues, 1 + r.labels])
    mne.Epochs(w.as_raw(r), events, tmin=0, tmax=0.5, baseline=None, verbose="error").save(
        path, verbose="error"
    )


def eeglab_epochs(path, r):
    export_set(str(path), np.ones((2, 3, 5)), r.sfreq, np.array([[0, 0, 1], [5, 0, 2]]), 0, 0.2, r.channels)


def arrays(path, r):
    np.save(path, r.signals[:, :10].reshape(2, 3, 5))
    np.save(path.with_name("labels.npy"), np.array(w.CLASSES))


def archive(path, r):
    arrays(path, r)
    np.savez_compressed(path.with_suffix(".npz"), x=np.load(path))
    path.with_suffix(".npz").replace(path)


def text(path, r):
    w.csv(path, r)
    path.with_name("events.csv").write_text('Title\nonset;label\n1,5;"left"\n')


def fif_gzipped(path, r):
    w.fif(path, r)
    path.write_bytes(gzip.compress(path.read_bytes()))


def events_as(name):
    def write(path, r):
        w.edf(path, r)
        w.as_raw(r).annotations.save(path.with_name(name))
        path.with_name(name).replace(path.with_name("events"))

    write.__name__ = name
    return write


SEEDS = {
    "edf": (["a.edf"], [w.edf, w.edf_starting_late, w.bdf]),
    "gdf": (["a.gdf"], [w.gdf, w.gdf_1]),
    "brainvision": (["a.vhdr", "a.vmrk", "a.eeg"], [w.brainvision, w.brainvision_text]),
    "fif": (["a.fif"], [w.fif, w.fif_with_stimulus_channel, fif_epochs, d.fif_with_projector, fif_gzipped]),
    "mat": (["a.mat"], [w.eeglab, eeglab_epochs, w.berlin, w.berlin_iv_1, w.horizon, d.fieldtrip]),
    "numpy": (["a.npy", "labels.npy"], [arrays, archive]),
    "csv": (["a.csv", "events.csv"], [text]),
    "table": (["a.txt"], d.TABLES),
    "events": (["a.edf", "events"], [events_as(name) for name in ("e.txt", "e.csv", "e-annot.fif")]),
    "xdf": (["a.xdf"], [d.xdf]),
    "bci2000": (["a.dat"], [d.bci2000]),
    "cnt": (["a.cnt"], [d.cnt, d.cnt_32_bits]),
}

if __name__ == "__main__":
    for name, (files, makers) in SEEDS.items():
        corpus = Path(sys.argv[1]) / name
        corpus.mkdir(parents=True, exist_ok=True)
        for make in makers:
            with tempfile.TemporaryDirectory() as folder:
                make(Path(folder) / files[0], w.Continuous.noise(2, sfreq=20, seconds=1))
                (corpus / make.__name__).write_bytes(
                    b"<next file>".join((Path(folder) / f).read_bytes() for f in files)
                )
