"""Which trials are kept, and why the others are not."""

from dataclasses import replace

import mne
import numpy as np
import peer
import pytest
import writers
from numpy.testing import assert_allclose
from program import eegsweep, sweep_text
from recordings import Epochs, write_edf
from scipy import io, signal
from test_formats import assert_mdm_on
from writers import CODES, WRITERS, Continuous


@pytest.mark.parametrize(
    ("write", "value"),
    [(writers.csv, np.nan), (writers.fif, np.inf), (writers.gdf, -3276.8), (writers.edf, 3276.7)],
)
def test_missing_and_saturated_samples_never_reach_a_filter(work, write, value):
    recording = Continuous.noise()
    first = recording.cues[5] + 100
    recording.signals[2, first : first + 10] = value
    results = work.run(["mdm"], files=WRITERS[write], data=write(work / WRITERS[write], recording))
    assert (results.row()["n_trials"], results.row()["dropped"]) == (19, "damaged=1")
    assert "damaged=1" in results.process.stdout
    before, after = (
        peer.band_pass(part, (8, 32), 100)
        for part in np.split(recording.signals, [first, first + 10], 1)[::2]
    )
    trials = [peer.cut(before, cue, (0.5, 2.5), 100) for cue in recording.cues[:5]]
    trials += [peer.cut(after, cue - first - 10, (0.5, 2.5), 100) for cue in recording.cues[6:]]
    assert_mdm_on(results.details(results.row()), np.array(trials), np.delete(recording.labels, 5))


def test_a_lone_peak_on_the_limit_and_a_dead_channel_cost_no_trial(work):
    recording = Continuous.noise()
    recording.signals[0, recording.cues[3] + 100] = recording.signals[2] = 3276.7
    results = work.run(["mdm"], files="a.edf", data=writers.edf(work / "a.edf", recording))
    assert (results.row()["n_trials"], results.row()["n_channels"]) == (20, 2)
    assert "such as C4" in results.process.stderr


def test_amplitude_rejection_heeds_its_window_and_excluded_channels(work):
    recording = Continuous.noise()
    recording.signals[0, recording.cues[[1, 2]] + 100] = recording.signals[2, recording.cues[3] + 280] = 900
    data = {**writers.edf(work / "a.edf", recording), "reject_uv": 500}
    for more, dropped in (
        ({}, 2),
        ({"reject_window": [0, 3]}, 3),
        ({"reject_window": [0, 3], "exclude": ["c3"]}, 1),
    ):
        assert work.only_row("mdm", files="a.edf", data=data | more)[0]["dropped"] == f"amplitude={dropped}"


@pytest.mark.parametrize("name", ["a.gdf", "a.mat", "a_raw.fif"])
def test_a_files_own_flags_are_an_option_that_survives_import(work, name):
    r = Continuous.noise()
    if name == "a.gdf":
        starts = [(cue - 200, 768) for cue in r.cues]
        data = writers.gdf(
            work / name,
            r,
            events=[(r.cues[4] - 200, 1023), *starts, *zip(r.cues, 769 + r.labels, strict=True)],
        )
    elif name == "a.mat":
        data = writers.horizon(work / name, r, artifacts=1 * (np.arange(20) == 4))
    else:
        raw, data = writers.as_raw(r), {"events": CODES}
        raw.annotations.append(raw.first_time + r.cues[4] / 100 + 1, 0.2, "BAD_blink")
        raw.save(work / name)
    assert work.only_row("mdm", files=name, data=data)[0]["n_trials"] == 20
    eegsweep("import", work / "sweep.toml", "--out", work / "epochs", "--window", 0, 2.5)
    for files, keys in ((name, data), ("epochs/*.h5", {})):
        row, details = work.only_row("mdm", files=files, data=keys | {"reject_flagged": True})
        assert (row["dropped"], list(details.labels)) == ("flagged=1", list(np.delete(r.labels, 4)))


@pytest.mark.parametrize("sfreq", [64, 250])
def test_resampling_equals_scipys(work, sfreq):
    recording = Continuous.noise(4)
    recording.signals += 500
    (work / "sweep.toml").write_text(
        sweep_text([], "a.edf", writers.edf(work / "a.edf", recording) | {"resample": sfreq})
    )
    eegsweep("import", work / "sweep.toml", "--out", work / "epochs", "--window", -3, 2)
    expected = signal.resample_poly(recording.signals, sfreq, 100, axis=1, padtype="mean")
    trials = [peer.cut(expected, round(cue * sfreq / 100), (-3, 2), sfreq) for cue in recording.cues]
    assert_allclose(Epochs.read(*(work / "epochs").iterdir()).data, trials, atol=1e-8)


def test_subjects_may_differ_in_rate_trial_count_and_channel_order(work):
    first, second = Continuous.noise(), Continuous.noise(14, ["C4", "T3", "C3"], 160)
    first.channels[1] = "EEG T7-Ref"
    for name, recording in (("a", first), ("b", second)):
        writers.edf(work / f"{name}.edf", recording)
    sweep = {"files": "*.edf", "channel_sets": {"left": ["C3", "T7"]}, "grid": {"channels": "left"}}
    results = work.run(["mdm"], data={"events": CODES}, **sweep)
    filtered = peer.band_pass(second.signals[[2, 1]], (8, 32), 160)
    trials = np.array([peer.cut(filtered, cue, (0.5, 2.5), 160) for cue in second.cues])
    assert_mdm_on(results.details(results.row(subject="b")), trials, second.labels)
    joined = {"events": CODES, "subject": "edf"}
    assert '"resample"' in work.run(["mdm"], data=joined, **sweep, status=2)
    assert work.run(["mdm"], data=joined | {"resample": 100}, **sweep).row()["n_trials"] == 34


def test_a_name_that_two_channels_share_is_an_error(work):
    data = writers.edf(work / "a.edf", Continuous.noise(channels=["C3.", "EEG C3", "Cz", "C4"]))
    assert "is ambiguous" in work.run(
        [{"name": "mdm", "channels": "c3-cz-c4"}], files="a.edf", data=data, status=2
    )


def test_a_cue_with_two_classes_makes_no_trial(work):
    r = Continuous.noise()
    write_edf(work / "a.edf", r.signals, r.channels, 100, [*r.timed, (r.timed[0][0], "770"), (122, "769")])
    row, _ = work.only_row("mdm", files="a.edf", data={"events": CODES})
    assert (row["n_trials"], row["dropped"]) == (19, "outside=1 duplicate=1 conflicting=1")


def test_undisclosed_cues_of_a_gdf_file_need_their_label_file(work):
    r = Continuous.noise()
    data = writers.gdf(work / "B0104E.gdf", r, events=[(cue, 783) for cue in r.cues])
    assert "B0104E.mat" in work.run(["mdm"], files="*.gdf", data=data, status=2)
    io.savemat(work / "B0104E.mat", {"classlabel": r.labels[1:] + 1})
    assert "19 labels" in work.run(["mdm"], files="*.gdf", data=data, status=2)
    io.savemat(work / "B0104E.mat", {"classlabel": r.labels[::-1] + 1})
    assert list(work.only_row("mdm", files="*.gdf", data=data)[1].labels) == list(r.labels[::-1])
    assert "true labels, and no signals" in eegsweep("inspect", work / "B0104E.mat", status=2).stderr


def test_undisclosed_trials_of_iii_iva_are_never_scored(work):
    r, sweep = Continuous.noise(), '[data]\ndataset = "bci-iii-iva"\nfolder = "."\n[[method]]\nname = "mdm"'
    writers.berlin(work / "data_set_IVa_aa.mat", r, np.where(np.arange(20) < 12, r.labels + 1, np.nan))
    results = work.run_text(sweep)
    assert results.row(dataset="bci-iii-iva", subject="aa", n_trials=12)["dropped"] == "undisclosed=8"
    assert "true_labels_aa.mat" in results.process.stderr
    io.savemat(work / "true_labels_aa.mat", {"true_y": r.labels + 1.0, "test_idx": np.arange(13, 21)})
    assert work.run_text(sweep).row()["n_trials"] == 20


def test_presets_know_the_files_sessions_channels_and_windows(work):
    def run(dataset, keys="", method='name = "logvar-lda"'):
        return work.run_text(
            f'[data]\ndataset = "{dataset}"\nfolder = "."\n{keys}\n[[method]]\n{method}'
        ).table

    r = Continuous.noise()
    r = replace(r, signals=np.hstack([r.signals, r.signals[:, :200]]))
    for name, cells in (("B01T", 3), ("B01E", 2)):
        writers.horizon(work / f"{name}.mat", r, cells)
    table = run("bci-iv-2b")
    assert list(table["session"]) == ["01T", "02T", "03T", "04E", "05E"]
    assert set(
        zip(table["subject"], table["n_trials"], table["n_channels"], table["window_end"], strict=True)
    ) == {("B01", 20, 3, 4.5)}
    assert list(run("bci-iv-2b", 'subjects = [1]\nsessions = "03T"')["session"]) == ["03T"]

    wide = Continuous.noise(channels=["EEG"] * 22 + ["EOG-left"] * 3)
    writers.gdf(work / "A07T.gdf", replace(wide, labels=np.arange(20) % 4))
    assert run("bci-iv-2a", method='name = "mdm"\nchannels = "strip"').loc[
        0, ["subject", "session", "n_trials"]
    ].tolist() == ["A07", "T", 20]
    assert run("bci-iv-2a-left-right").loc[0, ["n_trials", "n_channels"]].tolist() == [10, 22]
    writers.berlin_iv_1(work / "BCICIV_calib_ds1c.mat", r)
    assert list(run("bci-iv-1")["subject"]) == ["c"]
    assert "eegsweep fetch" in work.run_text(
        '[data]\ndataset = "physionet-left-right"\nfolder = "."', status=2
    )


def test_the_physionet_preset_finds_the_real_runs(work, real_data):
    text = f'[data]\ndataset = "physionet-hands-feet"\nfolder = "{real_data}"\nsubjects = [1]\n'
    assert (
        work.run_text(text + '[[method]]\nname = "csp"').row(subject="S001", n_channels=64, window_end=3)[
            "n_trials"
        ]
        == 45
    )


def test_joined_fif_recordings_are_filtered_apart(work):
    runs = [Continuous.noise(10, seed=seed) for seed in range(2)]
    mne.concatenate_raws([writers.as_raw(r) for r in runs]).save(work / "a_raw.fif")
    trials = np.array(
        [
            peer.cut(peer.band_pass(r.signals, (1, 8), 100), cue, (-3, 2.5), 100)
            for r in runs
            for cue in r.cues
        ]
    )
    _, details = work.only_row(
        {"name": "mdm", "band": [1, 8], "window": [-3, 2.5]}, files="*.fif", data={"events": CODES}
    )
    assert_mdm_on(details, trials, np.tile(runs[0].labels, 2))
