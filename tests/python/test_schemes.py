"""Evaluation schemes against scikit-learn's splitters and pyRiemann."""

import h5py
import numpy as np
import peer
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pyriemann.classification import MDM
from pyriemann.preprocessing import Whitening
from recordings import Epochs
from sklearn import model_selection


def joined(sessions, band=(8, 32)):
    matrices = [peer.covariances(peer.trials_of(epochs, band), "oas") for epochs in sessions]
    return np.concatenate(matrices), np.concatenate([epochs.targets for epochs in sessions])


def assert_mdm(details, matrices, labels, splits):
    splits = list(splits)
    assert [list(map(list, split)) for split in details.splits] == [
        list(map(list, split)) for split in splits
    ]
    distances = peer.cross_predict(MDM(), matrices, labels, splits, "transform") ** 2
    assert_allclose(details.decisions, distances[:, 0] - distances[:, 1], atol=1e-6)


def shuffled_folds(labels, folds=5):
    return model_selection.StratifiedKFold(folds, shuffle=True, random_state=0).split(labels, labels)


def test_unshuffled_folds(work):
    matrices, labels = joined(work.epochs(trials=47))
    _, details = work.only_row("mdm", evaluation={"split": "unshuffled"})
    assert_mdm(details, matrices, labels, model_selection.StratifiedKFold(5).split(labels, labels))


def test_folds_by_run(work):
    (path,) = work.simulate(runs=3)
    matrices, labels = joined([Epochs.read(path)])
    with h5py.File(path) as file:
        splits = model_selection.LeaveOneGroupOut().split(labels, groups=file["runs"][:])
    assert_mdm(work.only_row("mdm", evaluation={"split": "by-run"})[1], matrices, labels, splits)


@pytest.mark.parametrize(("scheme", "size"), [("pooled-sessions", 2), ("pooled-subjects", 4)])
def test_pooled_trials(work, scheme, size):
    sessions = work.epochs(subjects=2, sessions=2, trials=20)
    results = work.run(["mdm"], evaluation={"scheme": scheme})
    assert list(results.table["n_trials"]) == [20 * size] * (4 // size)
    matrices, labels = joined(sessions[-size:])
    assert_mdm(results.details(results.rows()[-1]), matrices, labels, shuffled_folds(labels))


@pytest.mark.parametrize(
    ("rule", "sources"),
    [
        ("others", {0: [1, 2], 1: [0, 2], 2: [0, 1]}),
        ("first", {1: [0], 2: [0]}),
        ("earlier", {1: [0], 2: [0, 1]}),
        ("[23]", {0: [1, 2]}),
    ],
)
def test_cross_session(work, rule, sources):
    matrices, labels = joined(work.epochs(sessions=3, trials=20))
    results = work.run(["mdm"], evaluation={"scheme": "cross-session", "train_on": rule})
    trials = np.arange(60).reshape(3, 20)
    for row, (target, trained) in zip(results.rows(), sources.items(), strict=True):
        assert row["session"] == str(target + 1)
        assert_mdm(results.details(row), matrices, labels, [(trials[trained].ravel(), trials[target])])


def test_cross_subject_with_calibration_and_recentring(work):
    matrices, labels = joined(work.epochs(subjects=3, trials=20))
    results = work.run(["mdm"], evaluation={"scheme": "cross-subject", "calibration": 0.3, "recenter": True})
    subjects = np.repeat(range(3), 20)
    for target, row in enumerate(results.rows()):
        test = np.sort(
            np.concatenate([np.flatnonzero((subjects == target) & (labels == c))[3:] for c in (0, 1)])
        )
        train = np.setdiff1d(range(60), test)
        whitened = [
            Whitening(metric="riemann")
            .fit(matrices[train[subjects[train] == s]])
            .transform(matrices[subjects == s])
            for s in range(3)
        ]
        assert_mdm(results.details(row), np.concatenate(whitened), labels, [(train, test)])


def test_cross_dataset_matches_channels_by_name_at_any_rate(work):
    (first,) = work.epochs(trials=20)
    (second,) = work.epochs(trials=20, sfreq=100, seed=5)
    next(work.folder.glob("*.h5")).unlink()
    first.write(work / "a.h5", dataset="a")
    second.write(work / "b.h5", dataset="b", data=second.data[:, ::-1], channels=second.channels[::-1])
    results = work.run(["mdm"], evaluation={"scheme": "cross-dataset"})
    assert_mdm(
        results.details(results.row(dataset="b")), *joined([first, second]), [(range(20), range(20, 40))]
    )


def test_learning_curves_train_on_nested_subsets_and_test_on_the_same_trials(work):
    matrices, labels = joined(work.epochs())
    results = work.run(["mdm"], evaluation={"train_sizes": [3, 10, "all"]})
    small, large, whole = (results.details(results.row(train_size=size)) for size in ("3", "10", "all"))
    for few, more, every in zip(small.splits, large.splits, whole.splits, strict=True):
        assert_array_equal([np.bincount(labels[few[0]]), np.bincount(labels[more[0]])], [[3, 3], [10, 10]])
        assert set(few[0]) < set(more[0]) < set(every[0])
        assert_array_equal(few[1], every[1])
    assert_mdm(small, matrices, labels, small.splits)


def test_nested_selection_equals_a_grid_search_in_each_training_fold(work):
    sessions, bands = work.epochs(effect=0.15), [(4, 8), (8, 13), (13, 30)]
    results = work.run(["mdm"], grid={"band": bands}, evaluation={"nested": True, "inner_folds": 3})
    details, hashes = results.details(results.row(method="nested:mdm")), list(results.table["config"])
    candidates, labels = [joined(sessions, band)[0] for band in bands], sessions[0].targets
    winners, predictions = [], []
    for train, test in details.splits:
        inner = list(shuffled_folds(labels[train], 3))
        scores = [
            model_selection.cross_val_score(MDM(), m[train], labels[train], cv=inner).mean()
            for m in candidates
        ]
        winners.append(np.argmax(np.round(scores, 9)))
        predictions.extend(peer.cross_predict(MDM(), candidates[winners[-1]], labels, [(train, test)]))
    assert [hashes.index(name.decode()) for name in details.chosen["winner"]] == winners
    assert_array_equal(details.predictions, predictions)


def test_nested_selection_spans_methods_and_windows_whatever_the_memory(work):
    work.simulate(effect=0.15, channels=20)
    sweep = {"grid": {"window": [[0, 2], [0.5, 2.5]]}, "evaluation": {"nested": True, "inner_folds": 2}}
    results = work.run(["csp", "cssp"], **sweep)
    assert list(results.table["method"][4:]) == ["nested", "nested:csp", "nested:cssp"]
    nested = results.details(results.row(method="nested"))
    for fold, name in enumerate(nested.chosen["winner"]):
        assert (
            nested.fold_accuracy[fold]
            == results.details(results.row(config=name.decode())).fold_accuracy[fold]
        )
    assert work.run(["csp", "cssp"], "--memory=40MiB", **sweep).table.equals(results.table)


def test_classes_can_be_left_out(work):
    (epochs,) = work.epochs(classes=4)
    matrices, labels = joined([epochs])
    kept = np.isin(epochs.names, ["feet", "tongue"])
    labels = np.unique(labels[kept], return_inverse=True)[1]
    _, details = work.only_row("mdm", data={"classes": ["tongue", "feet"]})
    assert_mdm(details, matrices[kept], labels, shuffled_folds(labels))


@pytest.mark.parametrize(
    ("evaluation", "words"),
    [
        ({"scheme": "cross-session"}, "needs a session to train on"),
        ({"scheme": "cross-subject"}, "needs two subjects"),
        ({"scheme": "cross-dataset"}, "needs two data sets"),
        ({"scheme": "cross-subject", "recenter": True}, "calibration = 0.2"),
        ({"scheme": "cross-subject", "folds": 3}, "folds has no effect"),
        ({"scheme": "online"}, 'calibrate_on = "none"'),
        ({"split": "by-run"}, "needs several runs"),
        ({"train_sizes": [5, 500]}, "use smaller sizes"),
        ({"nested": True}, "widen the grid"),
    ],
    ids=str,
)
def test_schemes_that_the_data_cannot_serve_are_refused(work, evaluation, words):
    work.simulate(runs=1)
    message = work.run(["mdm"], evaluation=evaluation, status=2)
    assert "sweep.toml:" in message and words in message
