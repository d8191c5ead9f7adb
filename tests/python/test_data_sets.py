"""MOABB's data sets and MNE's Raw objects, against MOABB's own trials and the same recordings as files."""

import weakref

import eegsweep
import mne
import numpy as np
import pandas as pd
import peer
import program
import pytest
from moabb.datasets import PhysionetMI
from moabb.datasets.fake import FakeDataset
from moabb.paradigms import LeftRightImagery
from numpy.testing import assert_array_equal

HANDS = ["left_hand", "right_hand"]
SWEEP = {"method": [{"name": "ts-lr"}], "evaluation": {"folds": 3, "repeats": 1}}
SCORES = ["accuracy", "auc"]


def fake(kind=FakeDataset, subjects=2):
    return kind(
        [*HANDS, "feet"], n_sessions=2, n_runs=2, n_subjects=subjects, seed=1, duration=120, n_events=24
    )


def assert_predicts_as_on_moabbs_trials(work, dataset, subject):
    """MOABB filters each run, and cuts from the start of the data set's interval."""
    eegsweep.sweep(
        SWEEP | {"data": {"classes": HANDS, "subjects": [str(subject)]}}, dataset, out=work / "out"
    )
    results = work.results("out")
    paradigm = LeftRightImagery(tmin=0.5, tmax=2.5)
    trials, names, metadata = paradigm.get_data(dataset, [subject])
    assert list(results.table["session"]) == list(metadata["session"].unique())
    for row in results.rows():
        own, details = (metadata["session"] == row["session"]).to_numpy(), results.details(row)
        assert_array_equal(np.array(HANDS)[details.labels], names[own])
        matrices = peer.covariances(trials[own, :, :-1], "oas")
        expected = peer.cross_predict(peer.baseline("ts-lr"), matrices, details.labels, details.splits)
        assert np.mean(details.predictions == expected) >= 0.99


def test_a_data_set_gives_the_predictions_of_moabbs_own_trials(work):
    assert_predicts_as_on_moabbs_trials(work, fake(), 2)


def test_physionet_from_local_files_does_too(work, real_data, monkeypatch):
    dataset = PhysionetMI()
    # The folder has the runs of the left and right hand alone.
    dataset.feet_runs = []
    local = work / "MNE-eegbci-data/files/eegmmidb"
    local.mkdir(parents=True)
    (local / "1.0.0").symlink_to(real_data / "eegmmidb")
    monkeypatch.setenv("MNE_DATASETS_EEGBCI_PATH", str(work.folder))
    # Or else it would ask a mirror first.
    monkeypatch.setenv("MOABB_DOWNLOAD_PROVIDER", "upstream")
    assert_predicts_as_on_moabbs_trials(work, dataset, 7)


def test_one_subject_is_in_memory_at_a_time(work):
    loaded = []

    class FakeWatched(FakeDataset):
        def get_data(self, subjects):
            assert len(subjects) == 1 and not any(run() is not None for run in loaded)
            data = super().get_data(subjects)
            loaded.extend(
                weakref.ref(run._data) for runs in data[subjects[0]].values() for run in runs.values()
            )
            return data

    assert len(eegsweep.sweep(SWEEP, fake(FakeWatched, 3), out=work / "out").table) == 6
    assert len(loaded) == 12


def test_written_files_give_the_command_the_same_results_from_another_place(work):
    expected = eegsweep.sweep(
        {"data": {"classes": HANDS}, "method": [{"name": "ts-lr"}]}, fake(), out=work / "python"
    )
    eegsweep.write_recordings(fake(), work / "files", classes=HANDS)
    with pytest.raises(ValueError, match="would be replaced"):
        eegsweep.write_recordings(fake(), work / "files")
    (work / "files").rename(work / "moved")
    program.eegsweep("run", work / "moved/sweep.toml", "--out", work / "out")
    pd.testing.assert_frame_equal(work.results("out").table[SCORES], expected.table[SCORES])


def test_raw_objects_give_the_results_of_their_files(work, real_data):
    paths = sorted((real_data / "eegmmidb/S007").glob("*.edf"))
    events = {"events": dict(zip(["T1", "T2"], HANDS, strict=True))}
    runs = [mne.io.read_raw_edf(path, verbose="error") for path in paths]
    table = eegsweep.sweep(SWEEP | {"data": events}, {"a/b": runs}, out=work / "raw").table
    expected = work.run(
        ["ts-lr"], files=paths, data=events | {"subject": r"S\d+"}, evaluation=SWEEP["evaluation"]
    )
    pd.testing.assert_frame_equal(table[SCORES], expected.table[SCORES])
    with pytest.raises(ValueError, match="among continuous recordings"):
        eegsweep.sweep(SWEEP, {"a": [runs[0], np.zeros(3)]}, out=work / "mixed")


def test_runs_of_other_tasks_and_a_late_interval_change_nothing(work):
    class FakeMixed(FakeDataset):
        """Like PhysioNet, it has runs without the hands' cues."""

        def _get_single_subject_data(self, subject):
            data = super()._get_single_subject_data(subject)
            feet = self.event_id["feet"]
            for runs in data.values():
                runs["0"].apply_function(lambda codes: np.where(codes > 0, feet, 0), picks=[-1])
            return data

    dataset = fake(FakeMixed)
    # As in IV 2a, the trials start some time after the event.
    dataset.interval = [1, 4]
    assert_predicts_as_on_moabbs_trials(work, dataset, 1)
