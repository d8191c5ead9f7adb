"""Peak memory stays within the budget, plus the constant that the manual states."""

import re
import subprocess

import pytest
from program import PROGRAM, SHORT_SEARCH, eegsweep, method_names, simulate_for_all_methods, sweep_text
from untidy import EVENTS, Run

BEYOND_THE_BUDGET_MIB = 100


def peak_mib(work, budget, methods, status=0, **sweep):
    (work / "sweep.toml").write_text(sweep_text(methods, **sweep))
    return peak_of_command(work, budget, "run", work / "sweep.toml", status=status)


def peak_of_command(work, budget, *words, status=0):
    command = [PROGRAM, *words, "--out", work / "out", f"--memory={budget}MiB", "--threads=2"]
    # A child of this process would start from the peak of its parent, so GNU time stands between.
    measured = ["time", "-f", "%M", "-o", work / "peak", *command]
    done = subprocess.run(measured, capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return int((work / "peak").read_text().split()[-1]) / 1024


def test_every_method_keeps_to_the_budget(work):
    simulate_for_all_methods(work, channels=33, trials=24)
    # Those that need an earlier session fail on the first.
    peak = peak_mib(
        work, 60, method_names(), status=3, grid=SHORT_SEARCH, evaluation={"folds": 2, "inner_folds": 2}
    )
    assert peak < 60 + BEYOND_THE_BUDGET_MIB


def test_methods_that_borrow_keep_to_the_budget(work):
    work.simulate(subjects=16, channels=48, trials=8)
    grid = {"band": [[low, low + 6] for low in range(4, 28, 2)], "window": [0.5, 1.5]}
    peak = peak_mib(work, 60, ["ccsp-count", "glrcsp"], grid=grid, evaluation={"folds": 2})
    assert peak < 60 + BEYOND_THE_BUDGET_MIB


@pytest.mark.parametrize(
    "evaluation",
    [
        {"scheme": "cross-subject", "recenter": True, "calibration": 0.25},
        {"scheme": "pooled-subjects", "nested": True, "inner_folds": 2, "folds": 2},
        {"scheme": "online", "calibrate_on": "none", "calibration": 0.5},
    ],
    ids=lambda table: table["scheme"],
)
def test_the_schemes_keep_to_the_budget(work, evaluation):
    work.simulate(subjects=4, channels=32, trials=24)
    peak = peak_mib(work, 60, ["csp", "fbcsp", "mdm", "trcsp"], evaluation=evaluation)
    assert peak < 60 + BEYOND_THE_BUDGET_MIB


def test_the_folds_of_many_subjects_keep_to_the_budget(work):
    work.simulate(subjects=130, channels=3, trials=40, sfreq=80)
    (work / "sweep.toml").write_text(sweep_text(["mdm"], evaluation={"scheme": "cross-subject"}))
    assert peak_of_command(work, 50, "folds", work / "sweep.toml") < 50 + BEYOND_THE_BUDGET_MIB
    assert (work / "out/folds.csv").read_bytes().count(b"\n") == 1 + 130 * 130 * 40


@pytest.mark.parametrize("method", ["csp", "ts-lr"])
def test_predict_keeps_to_the_budget_or_says_what_it_needs(work, method):
    Run.made(1, trials=12, sfreq=1024).edf(work / "short.edf")
    Run.made(2, trials=200, sfreq=1024).edf(work / "long.edf")
    (work / "sweep.toml").write_text(sweep_text([method], "short.edf", EVENTS))
    eegsweep("fit", work / "sweep.toml", "--out", work / "model.h5")
    words = ["predict", work / "model.h5", work / "long.edf"]
    refusal = eegsweep(*words, "--out", work / "out", "--memory=50MiB", status=2).stderr
    needed = 1 + int(re.search(r"long.edf: filtering it needs about (\d+) MiB", refusal)[1])
    assert peak_of_command(work, needed, *words) < needed + BEYOND_THE_BUDGET_MIB
