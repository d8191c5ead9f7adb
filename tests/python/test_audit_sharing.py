"""No trial, sample or person is on both sides of a split, and unlike things are not pooled or lost."""

import re

import h5py
import numpy as np
import pytest
import writers
from numpy.testing import assert_array_equal
from program import eegsweep
from recordings import Epochs
from untidy import ARRAYS, EVENTS, NAMES, Run, check, findings_of, scored, warnings_of

ACROSS = {"scheme": "cross-subject"}


@pytest.mark.parametrize("late", [0, 1 / 128])
def test_a_cue_that_is_listed_twice_counts_once(work, late):
    run = Run.made(effect=0)
    run.edf(work / "a.edf")
    run.edf(work / "b.edf", run.timed + [(time + late, label) for time, label in run.timed])
    (tidy, _), (row, warnings) = (scored(work, name, EVENTS, "ts-lr") for name in ("a.edf", "b.edf"))
    assert (row["n_trials"], row["auc"], row["dropped"]) == (40, tidy["auc"], "duplicate=40")
    assert "b.edf: it has 40 cues twice" in warnings["duplicate-cues"]


@pytest.mark.parametrize(
    "change",
    [
        lambda x: x,
        lambda x: (1e-6 * x).astype("f4"),
        lambda x: (x - x.mean(2, keepdims=True)) / x.std(2, keepdims=True),
        lambda x: x.round(),
    ],
    ids=["same", "volts", "standardised", "coarser"],
)
def test_a_trial_that_another_file_has_too_counts_once(work, change):
    run = Run.made(effect=0)
    run.npz(work / "s1_a.npz")
    run.npz(work / "s1_b.npz", X=change(run.epochs()[::-2]), y=run.labels[::-2])
    row, warnings = scored(work, "*.npz", ARRAYS | {"subject": "s1"}, "ts-lr")
    assert (row["n_trials"], row["auc"]) == (40, scored(work, "s1_a.npz", ARRAYS, "ts-lr")[0]["auc"])
    assert re.search("s1_b.npz: it has 20 trials .* of s1_a.npz", warnings["duplicate-trials"])


def test_a_copy_in_another_format_and_channel_order_is_no_second_subject(work):
    runs = [Run.made(seed) for seed in range(2)]
    for name, run in zip("ab", runs, strict=True):
        run.edf(work / f"{name}.edf")
    Epochs(
        runs[0].epochs()[:, ::-1],
        runs[0].labels,
        NAMES[::-1],
        ["left", "right"],
        128,
        -0.5,
        "c",
        dataset="lab",
    ).write(work / "c.h5", "f4")
    sweep = {"files": ["*.edf", "*.h5"], "data": EVENTS | {"name": "lab"}}
    results = work.run(["mdm"], **sweep, evaluation=ACROSS)
    assert list(results.table["subject"]) == ["a", "b"]
    assert "count them twice" in warnings_of(check(work, **sweep))["duplicate-trials"]


def test_copies_under_two_classes_and_of_covariance_matrices(work):
    run = Run.made()
    matrices = np.array([np.cov(trial) for trial in run.epochs()])
    run.npz(
        work / "a.npz", X=matrices[[*range(40), 0, 1]], y=np.r_[run.labels, run.labels[0], 1 - run.labels[1]]
    )
    data = {"layout": ["trials", "channels", "channels"], "variable": "X", "labels": "y"}
    assert scored(work, "a.npz", data)[0]["dropped"] == "duplicate=2 conflicting=1"


def sliding(run, step=32, count=8):
    return Run(
        run.signals, (run.cues[:, None] + step * np.arange(count)).ravel(), np.repeat(run.labels, count)
    )


def assert_apart(details, cues, samples=256):
    for train, test in details.splits:
        tested = test[test < len(cues)]
        assert np.abs(cues[train][:, None] - cues[tested]).min() >= samples


@pytest.mark.parametrize("form", ["edf", "npz"])
def test_windows_that_overlap_stay_in_one_fold(work, form):
    windows = sliding(Run.made(effect=0, trials=60))
    order = np.random.default_rng(0).permutation(480) if form == "npz" else np.arange(480)
    windows.edf(work / "a.edf")
    trials = windows.epochs(64, 320)[order]
    windows.npz(work / "a.npz", X=trials - trials.mean(2, keepdims=True), y=windows.labels[order])
    results = work.run(
        ["ts-lr"],
        files=f"a.{form}",
        data=EVENTS if form == "edf" else ARRAYS | {"tmin": 0.5},
        evaluation={"repeats": 2},
    )
    details = results.details(results.row())
    assert_apart(details, windows.cues[order])
    assert all(len(train) + len(test) == 480 for train, test in details.splits)
    assert results.row()["accuracy"] < 0.65
    assert "480 of its 480" in warnings_of(findings_of(results))["overlapping-trials"]


@pytest.mark.parametrize(
    "evaluation",
    [
        {},
        {"split": "unshuffled"},
        {"train_sizes": [10]},
        {"scheme": "online", "calibrate_on": "none", "calibration": 0.3},
    ],
    ids=str,
)
def test_an_unbroken_chain_of_windows_is_cut_and_its_borders_left_out(work, evaluation):
    run = Run.made(effect=0, trials=10)
    chain = Run(run.signals, 384 + 64 * np.arange(90), np.random.default_rng(0).integers(0, 2, 90))
    chain.edf(work / "a.edf")
    assert_apart(work.only_row("mdm", files="a.edf", data=EVENTS, evaluation=evaluation)[1], chain.cues)


def test_epochs_that_share_only_their_margins_keep_the_usual_folds(work):
    run = Run.made()
    run.npz(work / "a.npz", X=run.epochs(-256, 640))
    assert check(work, "a.npz", ARRAYS | {"tmin": -2}) == []


def test_nested_selection_is_not_misled_by_overlap(work):
    """Inner folds that leaked would prefer the method that can learn the trials by heart."""
    windows = sliding(Run.made(effect=0.12, trials=50))
    windows.edf(work / "a.edf")
    results = work.run(
        [{"name": "ts-lr", "c": [0.001, 1000]}], files="a.edf", data=EVENTS, evaluation={"nested": True}
    )
    chosen = {
        entry.decode() for entry in results.details(results.row(method="nested:ts-lr")).chosen["winner"]
    }
    assert results.row(c=0.001)["config"] in chosen


def test_copies_with_added_noise_stay_with_their_originals(work):
    run = Run.made(effect=0)
    trials = np.tile(run.epochs(), (3, 1, 1))
    run.npz(
        work / "a.npz",
        X=trials + np.random.default_rng(0).normal(0, 2.5, trials.shape),
        y=np.tile(run.labels, 3),
    )
    row, details = work.only_row("ts-lr", files="a.npz", data=ARRAYS)
    assert row["n_trials"] == 120
    assert all(not set(train % 40) & set(test % 40) for train, test in details.splits)


@pytest.mark.parametrize(
    "form",
    [
        "S00{p}R0{r}.edf",
        "sub-0{p}_run-{r}.edf",
        "P{p}/take{p}{r}.edf",
        "{name}_session{r}.edf",
        "{name}/run{r}.edf",
        "day{r}/{name}.edf",
    ],
)
def test_one_persons_files_never_test_each_other(work, form):
    for p, name in enumerate(["ada", "ben", "cem"], 1):
        for r in (4, 8):
            Run.made(10 * p + r, 10).edf(work / form.format(p=p, r=r, name=name))
    assert (
        list(work.run(["mdm"], files="**/*.edf", data=EVENTS, evaluation=ACROSS).table["n_trials"])
        == [20] * 3
    )
    if advice := warnings_of(check(work, "**/*.edf", EVENTS)).get("split-person"):
        data = EVENTS | {"subject": re.search("subject = '(.*?)'", advice)[1]}
        assert list(work.run(["mdm"], files="**/*.edf", data=data).table["n_trials"]) == [20] * 3
        assert warnings_of(check(work, "**/*.edf", data)) == {}
    else:
        assert len(work.run(["mdm"], files="**/*.edf", data=EVENTS).table) == 3


def test_subjects_are_named_by_their_folders(work):
    for p in range(3):
        Run.made(p).edf(work / f"lab/S0{p}/imagery.edf")
    for data in ({}, {"subject": r"S\d+"}, {"subject": "lab/(.*)/"}):
        assert list(work.run(["mdm"], files="lab/*/*.edf", data=EVENTS | data).table["subject"]) == [
            "S00",
            "S01",
            "S02",
        ]


def test_people_under_one_name_or_one_under_two(work):
    for seed, name in enumerate(["S10", "S11", "S20", "s020"]):
        Run.made(seed).edf(work / f"{name}.edf")
    assert "S10 and S11" in warnings_of(check(work, "S*.edf", EVENTS | {"subject": r"S\d"}))["pooled-people"]
    assert "S20 and s020" in warnings_of(check(work, "*.edf", EVENTS))["split-person"]
    for name, code in (("S10", b"A"), ("S11", b"B"), ("S20", b"A")):
        (work / f"{name}.edf").write_bytes(
            (work / f"{name}.edf").read_bytes().replace(b"X X X X", code + b" X X X", 1)
        )
    assert "S10 and S20: their files' headers" in warnings_of(check(work, "S*.edf", EVENTS))["split-person"]


def test_unlike_tasks_and_classes_are_named(work):
    for number in (4, 6):
        run = Run.made(number)
        run.edf(
            work / f"S001R0{number}.edf",
            [(time, "T1" if label == "L" else "T2") for time, label in run.timed],
        )
    data = {"subject": r"S\d+", "events": {"T1": "left", "T2": "right"}}
    assert "imagined fists or feet" in warnings_of(check(work, "*.edf", data))["pooled-tasks"]
    eegsweep("init", ".", cwd=work.folder)
    assert re.findall(r"R\d\d", (work / "sweep.toml").read_text()) == ["R04"]
    Run.made(1).npz(work / "a.npz")
    Run.made(2, 60).npz(work / "b.npz", y=np.arange(60) % 3)
    assert "0, 1 and 2" in warnings_of(check(work, "*.npz", ARRAYS))["unlike-classes"]
    assert check(work, "*.npz", ARRAYS | {"classes": ["0", "1"]}) == []


def test_runs_and_sessions_are_in_the_order_of_recording(work):
    runs = [Run.made(number, 6) for number in range(11)]
    for number, run in enumerate(runs, 1):
        run.edf(work / f"P1_run{number}.edf")
    details = work.only_row("mdm", files="P*.edf", data=EVENTS | {"subject": "P1"})[1]
    assert_array_equal(details.labels, np.concatenate([run.labels for run in runs]))
    for first, second in (("T", "E"), ("train", "test"), ("pre", "post"), ("9", "10")):
        runs[0].edf(work / first / f"A01_{first}.edf")
        runs[1].edf(work / first / f"A01_{second}.edf")
        data = EVENTS | {"subject": "A01", "session": r"_(\w+)"}
        assert (
            scored(work, f"{first}/*.edf", data, evaluation={"scheme": "cross-session", "train_on": "first"})[
                0
            ]["session"]
            == second
        )


def test_no_subject_drops_out_without_a_word(work):
    for seed, name in enumerate(["S1/a.edf", "S2/a.EDF", "S3/a.bdf", "S5/a.edf"]):
        Run.made(seed).edf(work / name)
    (work / "S4").mkdir()
    (work / "S4/a.edf").symlink_to("annex/absent")
    said = " ".join(
        finding["message"] for finding in check(work, "S*/*.edf", EVENTS) if finding["kind"] == "missed-files"
    )
    assert all(name in said for name in ("S2/a.EDF", "S3", "S4/a.edf"))


def test_classes_confounded_with_runs_or_time(work):
    for k in range(4):
        Run.made(k, labels=[k % 2] * 15).edf(work / f"s1_{k}.edf")
    data = EVENTS | {"subject": "s1"}
    assert '"by-run"' in warnings_of(check(work, "*.edf", data))["class-by-run"]
    assert warnings_of(check(work, "*.edf", data, evaluation={"split": "by-run"})) == {}
    Run.made(labels=np.repeat([0, 1, 0, 1], 12)).npz(work / "a.npz")
    assert list(warnings_of(check(work, "a.npz", ARRAYS))) == ["class-by-time"]


def test_classes_that_data_sets_spell_differently_meet(work):
    for seed, (dataset, classes) in enumerate(
        [("berlin", ["right", "foot"]), ("graz", ["right_hand", "feet"])]
    ):
        run = Run.made(seed)
        Epochs(run.epochs(), run.labels, NAMES, classes, 128, -0.5, dataset=dataset).write(
            work / f"{dataset}.h5"
        )
    assert work.run(["mdm"], evaluation={"scheme": "cross-dataset"}).table["accuracy"].min() > 0.85
    with h5py.File(work.run(["mdm"], files="berlin.h5").folder / "results.h5") as file:
        assert list(file["evaluations/0/classes"].asstr()) == ["foot", "right"]


def test_bids_tasks_are_not_pooled_in_silence(work):
    data = writers.bids(work / "study", writers.Continuous.noise())
    folder = work / "study/sub-01/ses-a/eeg"
    Run.made().edf(
        folder / "sub-01_ses-a_task-move_eeg.edf",
        [(time, writers.CLASSES[label == "R"]) for time, label in Run.made().timed],
    )
    assert '"mi" and "move"' in warnings_of(check(work, "study", data | {"resample": 100}))["pooled-tasks"]
    assert "pooled-tasks" not in warnings_of(check(work, "study", data | {"task": "mi"}))
