"""What recording programs save is read as it is, with its cues on their samples."""

import re
from dataclasses import replace

import device_writers as d
import mne
import numpy as np
import pandas as pd
import pytest
import pyxdf
import writers
from numpy.testing import assert_allclose, assert_array_equal
from program import Results, eegsweep, inspect, sweep_text
from recordings import Epochs
from scipy import io
from writers import CLASSES, CODES, Continuous

RECORDING = Continuous.noise(10, sfreq=250)
by_name = {"ids": lambda write: write.__name__}


def imported(work, files, data, window=(-1, 1)):
    (work / "sweep.toml").write_text(sweep_text([], files, data))
    eegsweep("import", work / "sweep.toml", "--out", work / "epochs", "--window", *window)
    return Epochs.read(*(work / "epochs").iterdir())


def around_cues(signals, cues, reach=250):
    return np.array([signals[:, cue - reach : cue + reach] for cue in cues])


@pytest.mark.parametrize("write", d.DEVICES, **by_name)
def test_the_trials_are_the_eeg_around_the_cues(work, write):
    epochs = imported(work, d.DEVICES[write], write(work / d.DEVICES[write], RECORDING))
    assert (epochs.sfreq, list(epochs.names)) == (250, CLASSES * 5)
    assert_allclose(epochs.data, around_cues(RECORDING.signals, RECORDING.cues), atol=1e-4)


@pytest.mark.parametrize(
    "write",
    [d.openbci, d.brainflow, d.mind_monitor, d.openvibe, d.emotiv, d.xdf, d.neuracle, d.fif_split],
    **by_name,
)
def test_init_and_run_take_a_folder_of_them_to_a_report(work, write):
    (work / "lab").mkdir()
    write(work / "lab" / d.DEVICES[write], RECORDING)
    eegsweep("init", "lab", cwd=work.folder)
    eegsweep("run", "sweep.toml", cwd=work.folder)
    table = Results(work / "sweep-results").table
    assert set(zip(table["n_trials"], table["n_channels"], strict=True)) == {(10, 3)}


def test_other_readers_agree_with_the_files_that_these_tests_write(work):
    d.xdf(work / "a.xdf", RECORDING)
    eeg, markers = pyxdf.load_xdf(work / "a.xdf")[0]
    assert_allclose(1000 * eeg["time_series"].T, RECORDING.signals)
    assert_array_equal(
        [np.abs(eeg["time_stamps"] - time).argmin() for time in markers["time_stamps"]], RECORDING.cues
    )
    d.cnt_32_bits(work / "a.cnt", RECORDING)
    raw = mne.io.read_raw_cnt(work / "a.cnt", data_format="int32", verbose="error")
    assert_allclose(raw.get_data(units="uV"), RECORDING.signals, atol=1e-4)
    assert_allclose(raw.annotations.onset * 250, RECORDING.cues, atol=1e-3)


def test_projectors_are_applied_as_mne_applies_them(work):
    epochs = imported(work, "a_raw.fif", d.fif_with_projector(work / "a_raw.fif", RECORDING))
    projected = mne.io.read_raw_fif(work / "a_raw.fif", preload=True, verbose="error").apply_proj(
        verbose="error"
    )
    assert_allclose(epochs.data, around_cues(projected.get_data(units="uV"), RECORDING.cues), atol=1e-4)


def test_the_parts_of_a_split_file_count_once_and_must_all_be_there(work):
    data = d.fif_split(work / "a_raw.fif", RECORDING)
    assert work.run(["mdm"], files="*.fif", data=data).row()["n_trials"] == 10
    (work / "a_raw-1.fif").unlink()
    assert "goes on in a_raw-1.fif" in work.run(["mdm"], files="*.fif", data=data, status=2)


def test_fieldtrip_trials_may_differ_in_length_and_keep_the_class_in_any_column(work):
    r, data = RECORDING, {"label": np.array(RECORDING.channels, object)}
    data["trial"], data["time"] = np.empty((2, 10), object)
    for k, cue in enumerate(r.cues):
        span = np.arange(-250 - k, 260 + 2 * k)
        data["trial"][k], data["time"][k] = r.signals[:, cue + span], span[None] / 250
    io.savemat(
        work / "a.mat", {"clean": data | {"trialinfo": np.column_stack([np.arange(10), 769 + r.labels])}}
    )
    epochs = imported(work, "a.mat", {"events": CODES, "marker_column": "trialinfo2"})
    assert_allclose(epochs.data, around_cues(r.signals, r.cues))
    assert_array_equal(epochs.labels, r.labels)


@pytest.mark.parametrize(
    ("dataset", "name", "channels", "delay"),
    [("bnci-2014-002", "S01T", 15, 3), ("bnci-2015-001", "S01A", 13, 0), ("bnci-2015-004", "A", 30, 3)],
)
def test_bnci_horizons_other_sets(work, dataset, name, channels, delay):
    r = Continuous.noise(4, range(channels), 250)
    cell = {
        "X": r.signals.T,
        "trial": r.cues + 1.0 - delay * 250,
        "y": r.labels + 1.0,
        "fs": 250.0,
        "classes": np.array(["right hand", "feet"], object),
    }
    io.savemat(work / f"{name}.mat", {"data": np.array([cell], object)})
    epochs = imported(work, None, {"dataset": dataset, "folder": "."})
    assert (epochs.subject, list(epochs.names)) == (name[:3], ["right_hand", "feet"] * 2)
    assert_allclose(epochs.data, around_cues(r.signals, r.cues))


@pytest.mark.parametrize("burst", [1, 10, 120])
def test_lost_samples_are_a_gap_and_late_ones_are_not(work, burst):
    r = RECORDING
    times = d.arrival_times(r, burst)
    # After a stall of a second, the samples that were held back come at once.
    times[3000:3250] = times[3250]
    table = pd.DataFrame(
        {"timestamp": times, **dict(zip(r.channels, r.signals, strict=True)), "marker": d.marker_line(r)}
    )
    table[:15_720].drop(range(r.cues[4] + 200, r.cues[4] + 500)).to_csv(work / "a.csv", index=False)
    found = inspect(work / "a.csv")
    assert (found["sfreq"], found["n_segments"]) == (250, 2)
    assert (
        work.run(["mdm"], files="a.csv", data={"events": CODES}, evaluation={"folds": 2}).row()["dropped"]
        == "outside=1"
    )


def test_a_counter_shows_the_gap_where_there_are_no_times(work):
    d.unicorn(work / "a.csv", RECORDING)
    pd.read_csv(work / "a.csv").drop(range(2000, 2100)).to_csv(work / "a.csv", index=False)
    assert inspect(work / "a.csv")["n_segments"] == 2


def test_mind_monitors_default_of_a_row_a_second_is_refused(work):
    d.mind_monitor(work / "a.csv", RECORDING)
    pd.read_csv(work / "a.csv")[::250].to_csv(work / "a.csv", index=False)
    assert "Recording Interval" in eegsweep("inspect", work / "a.csv", status=2).stderr


def test_a_table_of_epochs_has_its_cues_at_time_zero(work):
    events = np.column_stack([RECORDING.cues + 123, 0 * RECORDING.cues, 1 + RECORDING.labels])
    epochs = mne.Epochs(
        writers.as_raw(RECORDING), events, {"left_hand": 1, "right_hand": 2}, -1.2, 1.2, None, verbose="error"
    )
    epochs.to_data_frame(verbose="error").to_csv(work / "a.csv", index=False)
    found = imported(work, "a.csv", {"events": {name: name for name in CLASSES}})
    assert_allclose(found.data, around_cues(RECORDING.signals, RECORDING.cues), atol=1e-9)


def test_every_number_is_read_as_python_reads_it(work):
    rng = np.random.default_rng(0)
    values = rng.normal(0, 30, 3000) * 10.0 ** rng.integers(-2, 3, 3000)
    texts = [f"{value:.{rng.integers(0, 17)}{rng.choice(['f', 'e'])}}" for value in values]
    markers = (np.arange(3000) == 1500) * 1
    pd.DataFrame({"C3": texts, "marker": markers}).to_csv(work / "a.csv", index=False)
    epochs = imported(work, "a.csv", {"events": {"1": "a"}, "sfreq": 100}, (-15, 15))
    assert_array_equal(epochs.data.ravel(), [float(text) for text in texts])


@pytest.mark.parametrize("write", [d.bci2000, d.cnt, d.fieldtrip_73, d.fif_gzipped], **by_name)
@pytest.mark.parametrize("share", [0.001, 0.5, 0.99])
def test_a_truncated_file_is_refused_by_name(work, write, share):
    path = work / d.DEVICES[write]
    write(path, RECORDING)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size) | 1])
    assert eegsweep("inspect", path, status=2).stderr.startswith(f"error: {path}")


def test_an_xdf_file_that_breaks_off_is_read_as_far_as_it_is_whole(work):
    d.xdf(work / "a.xdf", replace(RECORDING, cues=RECORDING.cues[:0], labels=RECORDING.labels[:0]))
    (work / "a.xdf").write_bytes((work / "a.xdf").read_bytes()[:100_000])
    assert inspect(work / "a.xdf")["n_samples"] == 3000
    assert "breaks off" in eegsweep("inspect", work / "a.xdf").stdout


def assert_moments(found, signals):
    assert found["n_samples"] == signals.shape[1]
    assert_allclose(found["mean_uv"][: len(signals)], signals.mean(1), rtol=1e-6, atol=1e-6)
    assert_allclose(found["std_uv"][: len(signals)], signals.std(1), rtol=1e-6)


def test_real_tables_read_as_in_pandas(real_data):
    path = real_data / "devices/openbci-v5.txt"
    assert_moments(
        inspect(path), pd.read_csv(path, skiprows=5, header=None).to_numpy()[:, 1:9].astype(float).T
    )
    path = real_data / "devices/muse-lsl.csv"
    found, table = inspect(path), pd.read_csv(path)
    assert_moments(found, table.to_numpy()[:, 1:5].T)
    assert (found["sfreq"], found["is_eeg"]) == (256, [True] * 4 + [False])
    assert found["events"] == {
        str(code): count for code, count in table["Marker0"].value_counts().items() if code
    }


def test_real_binary_files_read_as_by_others(real_data):
    devices = real_data / "devices"
    assert_moments(
        inspect(devices / "minimal.xdf"), pyxdf.load_xdf(devices / "minimal.xdf")[0][0]["time_series"].T * 1.0
    )
    for name, trials in (("fieldtrip-raw.mat", 1), ("fieldtrip-epochs.mat", 3)):
        stored = io.loadmat(devices / name, simplify_cells=True)["data"]["trial"]
        found = inspect(devices / name)
        assert_allclose(found["std_uv"], (stored if trials == 1 else np.hstack(stored)).std(1), rtol=1e-6)
    content = (devices / "bci2000.dat").read_bytes()
    gains, offsets = (
        np.array(re.search(rb"SourceCh%s= 64 (.*)" % key, content)[1].split()[:64], float)
        for key in (b"Gain", b"Offset")
    )
    frames = np.frombuffer(content[8110:], [("eeg", "<i2", 64), ("states", "u1", 11)])
    found, codes = inspect(devices / "bci2000.dat"), frames["states"][:, 9]
    assert_moments(found, ((frames["eeg"] - offsets) * gains).T)
    assert found["events"] == {
        str(code): np.sum((codes == code) & (np.diff(codes, prepend=0) != 0)) for code in (1, 2)
    }


@pytest.mark.parametrize("name", ["devices/bci2000.dat", "devices/muse-lsl.csv", "formats/gdf/sample.gdf"])
def test_init_and_run_take_real_recordings_to_a_report(work, real_data, name):
    eegsweep("init", real_data / name, cwd=work.folder)
    eegsweep("run", "sweep.toml", cwd=work.folder)
    assert set(Results(work / "sweep-results").table["status"]) == {"ok"}
