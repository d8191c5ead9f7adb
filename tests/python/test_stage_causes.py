"""A key sets one stage, and a method fails only for its own reasons."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from program import eegsweep, sweep_text
from pyriemann.artifact_detection import Potato
from scipy.linalg import null_space
from untidy import ARRAYS, Run, check, warnings_of


def decisions(work, method, **sweep):
    return work.only_row(method, **sweep)[1].decisions


def test_the_laplacian_has_its_own_neighbours(work):
    work.simulate(channels=20, trials=24)
    patches = {"name": "csp-patches", "reference": "laplacian"}
    usual = decisions(work, patches)
    assert_array_equal(usual, decisions(work, patches | {"laplacian_neighbours": 4}))
    assert not np.allclose(usual, decisions(work, patches | {"laplacian_neighbours": 12}))
    plain = {"name": "csp", "reference": "laplacian"}
    assert_array_equal(
        decisions(work, plain | {"neighbours": 7}), decisions(work, plain | {"laplacian_neighbours": 7})
    )
    assert not np.allclose(decisions(work, plain), decisions(work, plain | {"neighbours": 7}))


def test_pruning_has_its_own_gamma(work):
    work.simulate(effect=0.2)

    def dropped(**keys):
        return list(
            work.only_row({"name": "csp", "trial_pruning": "rde"} | keys)[1].chosen_values("dropped_trial")
        )

    assert dropped(kernel="rbf", gamma=2) == dropped() != dropped(pruning_gamma=2)
    assert dropped(gamma=2) == dropped(pruning_gamma=2) == dropped(kernel="rbf", pruning_gamma=2)


@pytest.mark.parametrize(
    "keys",
    [
        {"align": "euclidean"},
        {"align": "riemann"},
        {"estimator": "tyler"},
        {"potato": 2.5},
        {"recenter": True},
    ],
    ids=str,
)
def test_methods_that_keep_their_channels_work_within_the_rank(work, keys):
    work.simulate(subjects=2, trials=40, effect=0.8)
    across = {"scheme": "cross-subject", "calibration": 0.3}
    tables = {"evaluation": across | keys, "grid": {}} if "recenter" in keys else {"grid": dict(keys)}
    tables["grid"]["reference"] = "average"
    table = work.run(["csp-rank", "sparse-csp", "logvar-lda"], **tables).table
    assert (table["status"] == "ok").all() and table["auc"].mean() > 0.6


def test_the_potato_drops_what_pyriemanns_does_within_the_rank(work):
    run = Run.made()
    trials = run.epochs() * np.where(np.arange(40) % 13 == 0, 9, 1)[:, None, None]
    run.npz(work / "a.npz", X=trials)
    keys = {"name": "logvar-lda", "reference": "average", "filter": "none", "normalize": "none", "potato": 2}
    _, details = work.only_row(keys, files="a.npz", data=ARRAYS)
    basis = null_space(np.ones((1, 8))).T
    matrices = np.array([np.cov(basis @ trial[:, 128:384]) for trial in trials[details.splits[0][0]]])
    outliers = (Potato(threshold=2).fit(matrices).predict(matrices) == 0).sum()
    assert list(details.chosen_values("potato_outliers")) == [outliers] and outliers > 0


def test_alignment_within_the_rank_undoes_a_gain(work):
    run = Run.made()
    method = {"name": "csp-rank", "reference": "average", "align": "riemann", "normalize": "none"}
    run.npz(work / "a.npz")
    run.npz(work / "b.npz", X=7 * run.epochs())
    first, second = (decisions(work, method, files=name, data=ARRAYS) for name in ("a.npz", "b.npz"))
    assert_allclose(first, second, atol=1e-5)


def test_one_channel_is_too_few_once_its_size_is_divided_away(work):
    run = Run.made(effect=0.6)
    run.npz(work / "a.npz", X=run.epochs()[:, :1])
    table = work.run(["ts-lr", "tsm", "csp-jad-segments"], files="a.npz", data=ARRAYS, status=3).table
    assert list(table["status"]) == ["ok", "rank_too_low", "rank_too_low"]


def test_float32_is_named_where_it_may_be_the_cause(work):
    run = Run.made()
    run.signals[7] = run.signals[:7].mean(0) + 1e-4 * run.signals[7]
    run.npz(work / "a.npz")
    method, sweep = {"name": "mdm", "estimator": "scm"}, {"files": "a.npz", "data": ARRAYS}
    assert work.run([method], **sweep).row()["status"] == "ok"
    assert "float32" in work.run([method], "--precision=float32", status=3, **sweep).row()["message"]


@pytest.mark.parametrize("columns", [["left", "right"], ["right", "left"]])
def test_predictions_that_contradict_their_columns_are_named(work, columns):
    run = Run.made()
    run.npz(work / "a.npz", y=np.array(["left", "right"])[run.labels])
    method = {"name": "net", "predictions": "p.csv"}
    (work / "sweep.toml").write_text(sweep_text([method], "a.npz", ARRAYS))
    eegsweep("folds", work / "sweep.toml", "--out", work / "folds")
    tests = pd.read_csv(work / "folds/folds.csv").query("role == 'test'")[["fold", "trial"]]
    # The threshold is not the middle, so most rows' largest value is not that of their class.
    right = np.random.default_rng(0).uniform(0.5, 1, len(tests))
    tests = tests.assign(
        predicted=np.where(right > 0.85, "right", "left"), **{columns[0]: 1 - right, columns[1]: right}
    )
    tests.to_csv(work / "p.csv", index=False)
    found = warnings_of(check(work, "a.npz", ARRAYS, [method]))
    assert ("contradictory-predictions" in found) == (columns[0] == "right")
