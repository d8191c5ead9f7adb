"""No iteration stops in silence."""

import pytest
from numpy.testing import assert_array_equal
from program import eegsweep, method_names

PHYSIONET = {"subject": r"S\d+", "events": {"T1": "left", "T2": "right"}}


@pytest.fixture(scope="module")
def iterative():
    blocks = eegsweep("methods").stdout.split("\n\n")
    return [
        name for name in method_names() if any(b.startswith(f"{name}: ") and "max_steps" in b for b in blocks)
    ]


def test_one_step_is_not_enough_and_the_message_names_the_key(work, iterative):
    assert {"csp-l1", "csp-lp", "sparse-csp", "mcd-csp", "div-csp-kl", "pcsp", "swdcsp"} <= set(iterative)
    work.simulate(subjects=2, classes=3, trials=60)
    table = work.run(iterative, grid={"max_steps": 1}, evaluation={"folds": 2}, status=3).table
    assert table.query("status != 'not_converged'")["method"].tolist() == []
    assert table["message"].str.contains("raise max_steps").all()


def test_the_default_suffices_for_64_real_channels_and_more_changes_nothing(work, real_data, iterative):
    files = [str(real_data / f"eegmmidb/S00[27]/*R{run:02}.edf") for run in (4, 8)]
    sweep = {"files": files, "data": PHYSIONET, "evaluation": {"folds": 2}}
    table = work.run(iterative, grid={"pairs": 1}, **sweep).table
    assert (table["status"] == "ok").all()
    results = work.run(["div-csp-beta", "sparse-csp"], grid={"max_steps": [2000, 4000]}, **sweep)
    for row in results.table.query("max_steps == 4000").to_dict("records"):
        same = results.of(row["method"], subject=row["subject"], max_steps=2000)
        assert_array_equal(results.details(row).decisions, same.decisions)


def test_inner_folds_may_choose_the_robustness_which_is_never_zero(work):
    work.simulate(trials=24)
    method = {"name": "div-csp-beta", "robustness": "cv"}
    _, details = work.only_row(method, evaluation={"folds": 2, "inner_folds": 2})
    assert {*details.tuned["value"]} <= {0.001, 0.01, 0.1, 0.25, 0.5, 1} and len(details.tuned) == 2
    assert "robustness" in work.run([method | {"robustness": 0}], status=2)
