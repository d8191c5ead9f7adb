"""Permutation tests, class weights, and the score and the folds of inner cross-validation."""

import itertools
import json

import h5py
import numpy as np
import peer
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pyriemann.classification import MDM
from sklearn import metrics
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import LeaveOneGroupOut, StratifiedKFold, cross_val_score
from sklearn.naive_bayes import GaussianNB

BANDS = [[4, 8], [8, 13], [13, 30]]


def permuted_scores(results):
    """Rows × permutations."""
    with h5py.File(results.folder / "results.h5") as file:
        groups = [file[f"evaluations/{row['evaluation']}"] for row in results.rows()]
        places = [
            list(g["configs"].asstr()).index(c) for g, c in zip(groups, results.table["config"], strict=True)
        ]
        return np.array(
            [group["permuted_scores"][place] for group, place in zip(groups, places, strict=True)]
        )


def uneven(epochs):
    kept = np.flatnonzero((epochs.labels == 0) | (np.arange(len(epochs.labels)) % 3 == 0))
    return type(epochs)(**vars(epochs) | {"data": epochs.data[kept], "labels": epochs.labels[kept]})


@pytest.mark.parametrize("by_run", [False, True])
def test_each_shuffle_scores_as_scikit_learn_does_on_some_labels_within_runs(work, by_run):
    (epochs,) = work.epochs(channels=3)
    runs, labels = np.repeat([0, 1], 4), np.array([0, 1] * 4)
    epochs.data = epochs.data[:8]
    for run in (0, 1):
        epochs.write(work / f"run{run}.h5", data=epochs.data[runs == run], labels=labels[runs == run])
    evaluation = {"permutations": 40, "score": "auc"} | ({"split": "by-run"} if by_run else {"folds": 2})
    results = work.run(
        ["ts-lr", "csp-lda"][: 1 + (not by_run)] + ["mdm"],
        files="run*.h5",
        grid={"band": BANDS},
        evaluation=evaluation,
    )
    results.table = results.table.query("method != 'csp-lda'")
    matrices = [peer.covariances(peer.trials_of(epochs, band), "oas") for band in BANDS]

    def auc(name, own, shuffled):
        folds = LeaveOneGroupOut() if by_run else StratifiedKFold(2, shuffle=True, random_state=0)
        areas = []
        for train, test in folds.split(own, shuffled, runs if by_run else None):
            model = peer.baseline(name, exact=True).fit(own[train], shuffled[train])
            values = (
                -np.diff(model.transform(own[test]) ** 2)[:, 0]
                if name == "mdm"
                else model.decision_function(own[test])
            )
            areas.append(metrics.roc_auc_score(shuffled[test], values))
        return np.mean(areas)

    orders = set(itertools.permutations([0, 0, 1, 1]))
    possible = {
        tuple(
            round(auc(name, own, np.array(first + second)), 9)
            for name in ("ts-lr", "mdm")
            for own in matrices
        )
        for first, second in itertools.product(orders, orders)
    }
    found = set(map(tuple, permuted_scores(results).T.round(9)))
    assert found <= possible and len(found) > len(possible) / 3


def test_the_p_value_counts_the_shuffles_whose_best_is_as_good(work):
    work.simulate(subjects=2, effect=0.08)
    sweep = {"grid": {"band": BANDS, "window": [[0, 2], [1, 3]]}, "evaluation": {"permutations": 49}}
    results = work.run(["csp", "mdm"], **sweep)
    scores = permuted_scores(results)
    best = results.table[["config"]].join(results.table["accuracy"]).groupby("config").mean().values.max()
    null = scores.reshape(2, 12, 49).mean(0).max(0)
    summary = json.loads((results.folder / "summary.json").read_text())
    assert summary["above_chance"]["p"] == pytest.approx((1 + (null >= best - 1e-9).sum()) / 50)
    assert scores.mean() == pytest.approx(0.5, abs=0.02)
    assert_array_equal(
        permuted_scores(work.run(["csp", "mdm"], "--threads=1", "--memory=20MiB", **sweep)), scores
    )
    assert work.run(["csp", "mdm"], grid=sweep["grid"]).table.equals(results.table)


def test_shuffles_keep_what_the_run_gives_away(work):
    (epochs,) = work.epochs(effect=0.9)
    for run in (0, 1):
        kept = epochs.labels == run
        epochs.write(work / f"run{run}.h5", data=epochs.data[kept], labels=epochs.labels[kept])
    results = work.run(["csp"], files="run*.h5", evaluation={"permutations": 20})
    assert results.row()["accuracy"] > 0.8
    assert json.loads((results.folder / "summary.json").read_text())["above_chance"]["p"] == 1


@pytest.mark.parametrize(
    "evaluation",
    [
        {"scheme": "cross-session"},
        {"scheme": "cross-subject", "calibration": 0.2},
        {"scheme": "online"},
        {"nested": True, "inner_folds": 2, "train_sizes": [8, "all"]},
    ],
)
def test_every_scheme_scores_shuffles_at_chance(work, evaluation):
    work.simulate(subjects=2, sessions=2, trials=40, channels=4, effect=0.8)
    results = work.run(["ts-lr", "csp-lda"], evaluation=evaluation | {"permutations": 24})
    results.table = results.table[~results.table["method"].str.startswith("nested")]
    assert permuted_scores(results).mean() == pytest.approx(0.5, abs=0.03)
    assert json.loads((results.folder / "summary.json").read_text())["above_chance"]["p"] == 1 / 25


@pytest.mark.parametrize("classes", [2, 3])
def test_balanced_class_weights_equal_scikit_learns(work, classes):
    epochs = uneven(*work.epochs(classes=classes, trials=120, effect=0.15))
    epochs.write(work / "sim01-1.h5")
    features, equal = (
        peer.log_variances(peer.covariances(peer.trials_of(epochs, (8, 32)))),
        [1 / classes] * classes,
    )
    models = {
        ("lda", None): LinearDiscriminantAnalysis(priors=equal),
        ("gnb", None): GaussianNB(priors=equal),
        ("logistic", None): LogisticRegression(class_weight="balanced", solver="newton-cg", tol=1e-12),
        ("elastic-net", None): peer.baseline("ts-el", exact=True)[-1].set_params(
            class_weight="balanced", tol=1e-7
        ),
        ("svm", "linear"): peer.svm(class_weight="balanced"),
        ("svm", "rbf"): peer.svm(class_weight="balanced", kernel="rbf"),
    }
    for (classifier, kernel), model in models.items():
        method = {"name": "mine", "base": "logvar-lda", "classifier": classifier} | (
            {"kernel": kernel} if kernel else {}
        )
        results = work.run([method], grid={"class_weight": ["none", "balanced"]})
        plain, balanced = map(results.details, results.rows())
        assert_array_equal(
            balanced.predictions,
            peer.cross_predict(model, features, epochs.targets, balanced.splits),
            classifier,
        )
        assert (plain.predictions != balanced.predictions).any()
        if classes == 2 and classifier in ("logistic", "svm"):
            values = peer.cross_predict(model, features, epochs.targets, balanced.splits, "decision_function")
            assert_allclose(balanced.decisions, values, atol=1e-3)


def assert_nested_choice(results, matrices, labels, inner_folds, scoring):
    details, hashes = results.details(results.row(method="nested:mdm")), list(results.table["config"])
    for (train, _), winner in zip(details.splits, details.chosen["winner"], strict=True):
        scores = [
            cross_val_score(MDM(), own[train], labels[train], cv=inner_folds(train), scoring=scoring).mean()
            for own in matrices
        ]
        assert hashes.index(winner.decode()) == np.argmax(np.round(scores, 9))


NARROW = [[low, low + 3] for low in range(4, 34, 3)]


@pytest.mark.parametrize("score", ["auto", "kappa"])
def test_nested_selection_goes_by_the_score(work, score):
    epochs = uneven(*work.epochs(trials=90, effect=0.05, channels=4))
    epochs.write(work / "sim01-1.h5")
    results = work.run(
        ["mdm"], grid={"band": NARROW}, evaluation={"nested": True, "inner_folds": 3, "score": score}
    )
    matrices = [peer.covariances(peer.trials_of(epochs, band), "oas") for band in NARROW]
    scoring = "balanced_accuracy" if score == "auto" else metrics.make_scorer(metrics.cohen_kappa_score)
    assert_nested_choice(
        results, matrices, epochs.targets, lambda _: StratifiedKFold(3, shuffle=True, random_state=0), scoring
    )


@pytest.mark.parametrize("unit", ["run", "session", "subject"])
def test_inner_folds_keep_apart_what_the_outer_ones_do(work, unit):
    (epochs,) = work.epochs(trials=96, effect=0.05, channels=4)
    groups, epochs.labels = np.arange(96) // 24, np.arange(96) % 2
    for k in range(4):
        identity = {} if unit == "run" else {unit: f"{k + 1}"}
        epochs.write(
            work / f"part{k}.h5", data=epochs.data[groups == k], labels=epochs.labels[groups == k], **identity
        )
    evaluation = {"split": "by-run"} if unit == "run" else {"scheme": f"cross-{unit}"}
    results = work.run(
        ["mdm"], files="part*.h5", grid={"band": NARROW}, evaluation=evaluation | {"nested": True}
    )
    matrices = [peer.covariances(peer.trials_of(epochs, band), "oas") for band in NARROW]
    for _, rows in results.table.groupby(["subject", "session"]):
        results.table = rows
        assert_nested_choice(
            results,
            matrices,
            epochs.targets,
            lambda train: list(LeaveOneGroupOut().split(train, groups=groups[train])),
            "accuracy",
        )
