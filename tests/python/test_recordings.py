"""Epoch files, EDF, and the simulator."""

import h5py
import mne
import numpy as np
import peer
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from program import eegsweep, inspect
from recordings import Epochs, write_edf
from scipy import signal

EVENTS = {"events": {"L": "left", "R": "right"}}


def continuous(epochs):
    """The epochs end to end, with one second to spare, and their cues."""
    signals = np.hstack([*epochs.data, np.zeros((len(epochs.channels), 160))])
    return signals, [(4.5 * k + 0.5, "LR"[label]) for k, label in enumerate(epochs.labels)]


def test_edf_reads_as_in_mne(work):
    epochs = Epochs.read(*work.simulate(trials=10))
    signals, events = continuous(epochs)
    write_edf(
        work / "a.edf", signals / 1000, epochs.channels, 160, [*events, (1, "Füße")], unit="mV", limit=1
    )
    found, raw = inspect(work / "a.edf"), mne.io.read_raw_edf(work / "a.edf", verbose="error")
    assert (found["channels"], found["sfreq"], found["n_samples"]) == (raw.ch_names, 160, raw.n_times)
    assert found["events"] == {"L": 5, "R": 5, "Füße": 1}
    assert_allclose(found["mean_uv"], raw.get_data(units="uV").mean(1), atol=1e-9)
    assert_allclose(found["std_uv"], raw.get_data(units="uV").std(1))


def test_runs_are_joined_by_channel_name_and_filtered_before_they_are_cut(work):
    epochs = Epochs.read(*work.simulate(trials=20))
    signals, events = continuous(epochs)
    signals = signals.round(1)
    spelt = [f"EEG {name.upper()}-Ref" for name in epochs.channels]
    write_edf(work / "p1_a.edf", np.vstack([signals, signals[:1]]), [*spelt, "EOG left"], 160, events)
    other = 2 * np.random.default_rng(0).normal(0, 10, signals.shape).round(1)
    write_edf(work / "p1_b.edf", other[::-1], [name + "." for name in epochs.channels[::-1]], 160, events)
    results = work.run(["ts-lr"], files="*.edf", data={"subject": r"p(\d)", **EVENTS})
    row = results.row(dataset=work.folder.name, subject="1", session="1", n_channels=8, n_trials=40)
    details = results.details(row)
    filtered = [peer.band_pass(run, (8, 32), 160) for run in (signals, other)]
    trials = np.array([peer.cut(run, round(t * 160), (0.5, 2.5), 160) for run in filtered for t, _ in events])
    model, matrices = peer.baseline("ts-lr", exact=True), peer.covariances(trials, "oas")
    expected = peer.cross_predict(
        model, matrices, np.tile(epochs.labels, 2), details.splits, "decision_function"
    )
    assert_allclose(details.decisions, expected, atol=1e-6)


def test_trials_across_a_gap_or_past_the_end_are_dropped_and_counted(work):
    epochs = Epochs.read(*work.simulate(trials=20))
    signals, events = continuous(epochs)
    onsets = [second + (100 if second >= 47 else 0) for second in range(signals.shape[1] // 160)]
    events = [(time + (100 if time >= 47 else 0), label) for time, label in events] + [(190, "L"), (80, "R")]
    write_edf(work / "a.edf", signals, epochs.channels, 160, events, onsets)
    results = work.run(["csp"], files="*.edf", data=EVENTS)
    assert (results.row()["n_trials"], results.row()["n_dropped"]) == (19, 3)
    assert "dropped" in results.process.stderr


def test_an_epoch_with_nan_is_dropped_and_counted(work):
    (path,) = work.simulate()
    epochs = Epochs.read(path)
    epochs.data[3, 2, 5] = np.nan
    epochs.write(path)
    row = work.run(["csp"]).row()
    assert (row["n_trials"], row["n_dropped"], row["status"]) == (59, 1, "ok")


@pytest.mark.parametrize(
    ("data", "words"),
    [({}, 'its events include "L", "R"'), ({"events": {"L": "a", "T2": "b"}}, 'has no event "T2"')],
)
def test_wrong_events_are_refused_with_those_that_exist(work, data, words):
    write_edf(work / "a.edf", np.zeros((2, 1600)), ["C3", "C4"], 160, [(1, "L"), (5, "R")])
    assert words in work.run(["csp"], files="*.edf", data=data, status=2)


@pytest.mark.parametrize("name", ["a.edf", "sim01-1.h5"])
@pytest.mark.parametrize("kept", [0, 100, 700, -50])
def test_a_truncated_file_is_refused_by_name(work, name, kept):
    work.simulate(trials=4)
    write_edf(work / "a.edf", np.zeros((2, 1600)), ["C3", "C4"], 160)
    (work / name).write_bytes((work / name).read_bytes()[:kept])
    assert eegsweep("inspect", work / name, status=2).stderr.startswith(f"error: {work / name}: ")


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("format_version", 2, "update eegsweep"),
        ("sfreq", 0.0, "sfreq is not positive"),
        ("labels", [0, 1, 2, 1], "labels include 2"),
        ("labels", [0, 1], "2 labels for 4 trials"),
        ("channels", ["C3"], "names 1 channels"),
        ("data", np.zeros((4, 8)), "has 2 dimensions"),
    ],
)
def test_an_inconsistent_epoch_file_is_refused(work, key, value, words):
    (path,) = work.simulate(trials=4)
    with h5py.File(path, "r+") as file:
        place = file if key in file else file.attrs
        del place[key]
        place[key] = value
    assert words in eegsweep("inspect", path, status=2).stderr


def test_epoch_files_may_hold_integers_and_fixed_length_names(work):
    (path,) = work.simulate(trials=4)
    epochs = Epochs.read(path)
    epochs.write(path, ">i2", channels=np.array(epochs.channels, "S"), subject=np.bytes_("s7"))
    found = inspect(path)
    assert (found["channels"], found["subject"], found["n_samples"]) == (epochs.channels, "s7", 720)
    assert_allclose(found["std_uv"], epochs.data.astype("i2").std(axis=(0, 2)))


def test_simulated_imagery_desynchronises_the_opposite_hemisphere(work):
    for path in work.simulate(subjects=3, trials=100, effect=0.5):
        epochs = Epochs.read(path)
        for band in ((8, 14), (17, 27)):
            power = peer.trials_of(epochs, band).var(-1)
            ratio = power[epochs.names == "left_hand"].mean(0) / power[epochs.names == "right_hand"].mean(0)
            assert ratio[epochs.channels.index("C4")] < 0.95 < 1.05 < ratio[epochs.channels.index("C3")]


def test_simulated_background_falls_as_one_over_f(work):
    epochs = Epochs.read(*work.simulate(channels=19))
    hertz, density = signal.welch(epochs.data[:, epochs.channels.index("O1")], epochs.sfreq, nperseg=320)
    kept = (hertz >= 1) & (hertz <= 45)
    assert np.polyfit(np.log(hertz[kept]), np.log(density.mean(0)[kept]), 1)[0] == pytest.approx(-1, abs=0.2)


def test_simulation_is_seeded_and_uses_real_electrodes(work):
    first, again, other = (
        Epochs.read(*work.simulate(channels=256, trials=4, classes=4, seed=s)) for s in (1, 1, 2)
    )
    assert_array_equal(first.data, again.data)
    assert not np.allclose(first.data, other.data)
    assert len(set(first.channels)) == 256
    assert set(first.channels) <= set(mne.channels.make_standard_montage("spherical_1005").ch_names)


def test_output_from_simulated_data_says_so(work):
    (path,) = work.simulate()
    results = work.run(["csp"])
    assert results.row()["simulated"] and results.row()["dataset"] == "simulated"
    for command in (["inspect", path], ["plan", work / "sweep.toml"], ["report", results.folder]):
        assert "simulated" in eegsweep(*command).stdout.lower()
    assert "SIMULATED" in results.process.stdout
    with h5py.File(results.folder / "results.h5") as file:
        assert file["provenance"].attrs["simulated"] == "true"
