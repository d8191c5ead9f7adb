"""Peak memory stays within the budget, plus the constant that the manual states."""

import subprocess

import pytest
from program import PROGRAM, SHORT_SEARCH, method_names, simulate_for_all_methods, sweep_text

BEYOND_THE_BUDGET_MIB = 100


def peak_mib(work, budget, methods, status=0, **sweep):
    (work / "sweep.toml").write_text(sweep_text(methods, **sweep))
    command = [
        PROGRAM,
        "run",
        work / "sweep.toml",
        "--out",
        work / "out",
        f"--memory={budget}MiB",
        "--threads=2",
    ]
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
