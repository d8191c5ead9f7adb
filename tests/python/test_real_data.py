"""Agreement with Python pipelines and with independent figures, on real recordings."""

import os
import subprocess

import mne
import numpy as np
import peer
import pytest
from browser import assert_sorting_and_filtering_work, opened
from program import PROGRAM, Results, inspect
from recordings import Epochs
from scipy import io
from sklearn.model_selection import RepeatedStratifiedKFold

# Mean error in percent on IV 2b, session 03T, from a separate NumPy and scikit-learn implementation.
INDEPENDENT_ERRORS = {
    "csp": 23.64,
    "fbcsp": 20.70,
    "tsm": 23.99,
    "csp-tsm": 23.96,
    "cssp": 21.00,
    "dfbcsp-fr": 20.92,
    "dfbcsp-mi": 20.62,
    "sfbcsp": 21.79,
    "sblfb": 21.88,
    "idfbcsp": 20.81,
}


def physionet_subject(folder):
    trials, labels = [], []
    for run in ("04", "08", "12"):
        raw = mne.io.read_raw_edf(folder / f"{folder.name}R{run}.edf", verbose="error")
        filtered = peer.band_pass(raw.get_data(units="uV"), (8, 32), 160)
        for cue, _, label in mne.events_from_annotations(raw, {"T1": 0, "T2": 1}, verbose="error")[0]:
            trials.append(peer.cut(filtered, cue, (0.5, 2.5), 160))
            labels.append(label)
    return np.array(trials), np.array(labels)


def assert_agreement(results, subjects):
    same = {method: [] for method in results.table["method"].unique()}
    for subject, (trials, labels) in subjects:
        splits = list(RepeatedStratifiedKFold(n_splits=5, n_repeats=1, random_state=0).split(labels, labels))
        for method, outcomes in same.items():
            matrices = peer.baseline_matrices(method, trials)
            expected = peer.cross_predict(peer.baseline(method), matrices, labels, splits)
            outcomes.extend(
                results.details(results.row(subject=subject, method=method)).predictions == expected
            )
    agreement = {method: round(float(np.mean(outcomes)), 4) for method, outcomes in same.items()}
    print("share of equal predictions:", agreement)
    assert min(agreement.values()) >= 0.99, agreement


def test_baselines_predict_as_pyriemann_does_on_iv_2b(work, real_data):
    results = work.run(peer.BASELINES, files=real_data / "bci-iv-2b/*03T.h5")
    sessions = map(Epochs.read, sorted(real_data.glob("bci-iv-2b/*03T.h5")))
    assert_agreement(results, ((e.subject, (peer.trials_of(e, (8, 32)), e.targets)) for e in sessions))


def test_baselines_predict_as_pyriemann_does_on_physionet(work, real_data):
    results = work.run(
        ["csp-lda", "mdm", "ts-lr"],
        files=[real_data / f"eegmmidb/S*/S*R{run}.edf" for run in ("04", "08", "12")],
        data={"subject": r"S\d+", "events": {"T1": "left_hand", "T2": "right_hand"}},
    )
    subjects = results.table["subject"].unique()
    assert_agreement(results, ((s, physionet_subject(real_data / "eegmmidb" / s)) for s in subjects))


def test_the_other_baselines_predict_as_pyriemann_does_on_physionet(work, real_data):
    # The peers take minutes a subject on all 64 channels.
    folders, picked = [real_data / "eegmmidb" / name for name in ("S002", "S007")], slice(7, 14)
    results = work.run(
        peer.BASELINES,
        files=[folder / "*.edf" for folder in folders],
        data={"subject": r"S\d+", "events": {"T1": "left_hand", "T2": "right_hand"}},
        channel_sets={"picked": inspect(folders[0] / "S002R04.edf")["channels"][picked]},
        grid={"channels": "picked"},
    )
    subjects = {folder.name: physionet_subject(folder) for folder in folders}
    assert_agreement(results, ((name, (x[:, picked], y)) for name, (x, y) in subjects.items()))


def test_errors_on_iv_2b_match_the_independent_ones(work, real_data):
    evaluation = {"folds": 10, "repeats": 10, "seed": 0}
    results = work.run(INDEPENDENT_ERRORS, files=real_data / "bci-iv-2b/*03T.h5", evaluation=evaluation)
    errors = 100 * (1 - results.table.groupby("method")["accuracy"].mean())
    print(errors.round(2).to_dict())
    assert errors.to_dict() == pytest.approx(INDEPENDENT_ERRORS, abs=1)


def test_mdm_on_the_four_class_covariances_of_iv_2a(work, real_data):
    stored = io.loadmat(real_data / "bci-iv-2a/A09-covariances.mat", simplify_cells=True)["data"]
    for session, key in (("T", "idxTraining"), ("E", "idxTest")):
        trials = stored[key].astype(int) - 1
        io.savemat(
            work / f"A09{session}.mat", {"C": stored["data"][..., trials], "y": stored["labels"][trials]}
        )
    data = {
        "layout": ["channels", "channels", "trials"],
        "variable": "C",
        "labels": "y",
        "subject": "A09",
        "session": "[TE]",
    }
    row, _ = work.only_row(
        "mdm", files="*.mat", data=data, evaluation={"scheme": "cross-session", "train_on": "T"}
    )
    assert round(100 * row["accuracy"], 1) == 74.3


@pytest.mark.parametrize(
    ("workload", "rows"), [("bands-2b", 2160), ("channels-physionet", 3072), ("tangent-physionet", 288)]
)
def test_each_workload_finishes_within_a_gibibyte(work, real_data, workload, rows):
    sweep = real_data.parent / "workloads" / f"{workload}.toml"
    if not sweep.exists():
        pytest.skip("there is no folder of workloads beside the recordings")
    process = subprocess.Popen([PROGRAM, "run", sweep, "--out", work / "out", "--threads", "2", "--quiet"])
    _, status, usage = os.wait4(process.pid, 0)
    assert os.waitstatus_to_exitcode(status) == 0
    assert list(Results(work / "out").table["status"]) == ["ok"] * rows
    assert usage.ru_maxrss < 1024 * 1024
    with opened(work / "out/report.html") as page:
        assert_sorting_and_filtering_work(page, "mdm" if workload.startswith("tangent") else "csp-tsm")
