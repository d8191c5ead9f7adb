"""Times every reader, or the named ones, on a recording of the usual size and of ten times that."""

import os
import sys
import tempfile
import time
from pathlib import Path

import device_writers as d
import numpy as np
import pandas as pd
import writers as w
from program import eegsweep, sweep_text

CHANNELS = ["FC3", "FCz", "FC4", "C3", "Cz", "C4", "CP3", "CP4"]
SKIPPED = ["edf_starting_late", "gdf_1", "fif_split", "fif_with_projector"]


def eeglab_73(path, r):
    """With ten more events for each cue, each of which is three arrays of the file."""
    others = [(str(k), cue + 20.0 * k) for cue in r.cues for k in range(1, 11)]
    events = [*zip(r.codes, r.cues + 1.0, strict=True), *others]
    variables = {
        "data": r.signals,
        "srate": r.sfreq,
        "nbchan": len(r.channels),
        "pnts": r.signals.shape[1],
        "trials": 1,
        "xmin": 0,
        "chanlocs": np.array([(name,) for name in r.channels], [("labels", object)]),
        "event": np.array(events, [("type", object), ("latency", object)]),
    }
    d.save_mat_73(path, {"EEG": variables})
    return d.NEEDS_EVENTS


def least_seconds(work):
    times = []
    for _ in range(3):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def measure(write, name, trials):
    """Megabytes, and the seconds of `eegsweep check` and, for a plain table, of pandas."""
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        channels = CHANNELS[3:6] if write in (w.horizon, d.mind_monitor, d.muse_lsl) else CHANNELS
        data = write(folder / name, w.Continuous.noise(trials, channels, sfreq=250))
        size = sum(file.stat().st_size for file in folder.rglob("*")) / 1e6
        (folder / "sweep.toml").write_text(sweep_text(["mdm"], name, data))
        seconds = least_seconds(lambda: eegsweep("check", folder / "sweep.toml", "--threads", 1))
        return size, seconds, least_seconds(lambda: pd.read_csv(folder / name)) if write is w.csv else None


if __name__ == "__main__":
    # pandas would otherwise read on every core.
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    print("| Reader | MB | ms | MB at 10× | ms at 10× |\n|---|---|---|---|---|")
    for write, name in {**w.WRITERS, **d.DEVICES, eeglab_73: "a.set"}.items():
        if write.__name__ in SKIPPED or (sys.argv[1:] and write.__name__ not in sys.argv[1:]):
            continue
        usual, large = (measure(write, name, trials) for trials in (40, 400))
        for reader, column in [(write.__name__, 1), ("pandas.read_csv", 2)]:
            if usual[column] is not None:
                cells = [f"{size[0]:.1f} | {1000 * size[column]:.0f}" for size in (usual, large)]
                print(f"| {reader} | {' | '.join(cells)} |", flush=True)
