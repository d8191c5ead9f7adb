"""A study that grows costs only what is new, and ends with the results of one that was run at once."""

import re

import h5py
import numpy as np
import pytest
from numpy.testing import assert_equal
from program import Results, eegsweep, sweep_text

METHODS = ["csp", "ts-lr"]
GRID = {"window": [[0.5, 2], [1, 2.5]]}
CONFIGURATIONS, SUBJECTS, FOLDS, INNER_FOLDS = 4, 2, 3, 2
SMALL = {"folds": FOLDS, "inner_folds": INNER_FOLDS}


def fits_of(work, *flags, methods=METHODS, grid=GRID, **evaluation):
    """How many models a run into the folder `kept` fits."""
    (work / "sweep.toml").write_text(sweep_text(methods, grid=grid, evaluation=evaluation))
    eegsweep("run", work / "sweep.toml", "--out", work / "kept", *flags)
    shard = flags[-1].replace("/", "-of-") if flags else None
    with h5py.File(work / "kept" / (f"shard-{shard}" if shard else "") / "results.h5") as file:
        return int(file["provenance"].attrs["fits"])


def arrays_in(folder):
    with h5py.File(folder / "results.h5") as file:
        groups = file["evaluations"].items()
        return {number: {name: array[:] for name, array in group.items()} for number, group in groups}


def assert_as_if_fresh(work):
    fresh = work.run_text((work / "sweep.toml").read_text()).folder
    assert (work / "kept/results.csv").read_text() == (fresh / "results.csv").read_text()
    assert_equal(arrays_in(work / "kept"), arrays_in(fresh))


def test_repeats_permutations_and_nested_selection_each_cost_only_their_own_fits(work):
    work.simulate(subjects=SUBJECTS, trials=24, channels=4)
    once = CONFIGURATIONS * SUBJECTS * FOLDS
    assert fits_of(work, **SMALL) == once
    assert fits_of(work, **SMALL, repeats=2) == once
    assert fits_of(work, **SMALL, repeats=2, permutations=3) == 2 * 3 * once
    assert fits_of(work, **SMALL, repeats=2, permutations=5) == 2 * 2 * once
    assert fits_of(work, **SMALL, repeats=2, permutations=5, nested=True) == 2 * INNER_FOLDS * once
    assert fits_of(work, **SMALL, repeats=3, permutations=5, nested=True) == (1 + 5 + INNER_FOLDS) * once
    assert_as_if_fresh(work)


def test_a_study_that_shrinks_and_grows_again_loses_nothing(work):
    work.simulate(subjects=SUBJECTS, trials=24, channels=4)
    large = SMALL | {"repeats": 3, "permutations": 4, "nested": True}
    fits_of(work, **large)
    assert fits_of(work, methods=["csp"], grid={"window": [0.5, 2]}, **SMALL, permutations=2) == 0
    assert_as_if_fresh(work)
    assert fits_of(work, **SMALL, seed=1) > 0

    assert fits_of(work, **large) == 0
    assert_as_if_fresh(work)
    (left,) = (work / "kept/earlier-runs").iterdir()
    with h5py.File(left) as file:
        assert "seed = 1" in file["provenance"].attrs["evaluation"]


def test_a_new_window_or_subject_repeats_no_shuffle(work):
    work.simulate(subjects=SUBJECTS, trials=24, channels=4)
    of_row = FOLDS * (1 + 3)
    assert fits_of(work, grid={"window": [0.5, 2]}, **SMALL, permutations=3) == 2 * SUBJECTS * of_row
    assert fits_of(work, **SMALL, permutations=3) == 2 * SUBJECTS * of_row
    work.simulate(subjects=SUBJECTS + 1, trials=24, channels=4)
    assert fits_of(work, **SMALL, permutations=3) == CONFIGURATIONS * of_row
    assert_as_if_fresh(work)


@pytest.mark.parametrize(
    "evaluation",
    [
        {"scheme": "cross-subject"},
        {"scheme": "cross-session", "calibration": 0.25},
        {"scheme": "pooled-subjects", "folds": 2},
        {"scheme": "pooled-sessions", "split": "by-run"},
        {"scheme": "online", "time_step": 1},
    ],
    ids=lambda table: table["scheme"],
)
def test_permutations_grow_under_every_scheme(work, evaluation):
    work.simulate(subjects=2, sessions=2, trials=12, channels=4)
    once = fits_of(work, **evaluation)
    assert fits_of(work, **evaluation, permutations=2) == 2 * once
    assert fits_of(work, **evaluation, permutations=3) == once
    assert_as_if_fresh(work)


def test_a_learning_curve_gains_a_point_for_its_own_cost(work):
    work.simulate(trials=24, channels=4)
    once = fits_of(work, **SMALL)
    assert fits_of(work, **SMALL, train_sizes=[4, "all"]) == once
    assert_as_if_fresh(work)


def test_shards_use_the_work_of_a_whole_run_and_of_each_other(work):
    work.simulate(subjects=2, trials=24, channels=4)
    of_subject = fits_of(work, **SMALL) // 2
    for subjects in (4, 6):
        work.simulate(subjects=subjects, trials=24, channels=4)
        assert sum(fits_of(work, "--shard", shard, **SMALL) for shard in ("1/2", "2/2")) == 2 * of_subject
    assert fits_of(work, **SMALL) == 0
    assert_as_if_fresh(work)


def test_a_finished_run_keeps_its_work_once_and_in_compressed_arrays(work):
    work.simulate(subjects=2, trials=200, channels=3, sfreq=80)
    grid = {"band": [[low, low + 4] for low in range(4, 34)]}
    fits_of(work, methods=["csp-lda"], grid=grid, repeats=10)
    with h5py.File(work / "kept/results.h5") as file:
        groups = list(file["evaluations"].values())
        decision_bytes = sum(group["decision_values"].nbytes for group in groups)
        assert {groups[0][name].compression for name in ("predictions", "train_trials")} == {"gzip"}
    stored = [work / "kept/results.h5", *(work / "kept").glob("finished*")]
    assert sum(path.stat().st_size for path in stored) < 1.5 * decision_bytes

    for path in stored[1:]:
        path.unlink()
    assert fits_of(work, methods=["csp-lda"], grid=grid, repeats=10) == 0


def test_an_evaluation_too_large_to_hold_is_written_in_slices(work):
    work.simulate(trials=200, channels=3, sfreq=80)
    methods = [{"name": "ts-lr", "c": [1 + k / 8 for k in range(150)]}]
    evaluation = {"folds": 2, "repeats": 12, "inner_folds": 2, "nested": True}
    grid = {"band": [[8, 12], [12, 30]]}
    fits_of(work, methods=methods, grid=grid, **evaluation)
    assert fits_of(work, methods=methods, grid=grid, **evaluation) == 0

    kept = Results(work / "kept")
    alone = work.run([{"name": "ts-lr", "c": [1.5, 19]}], grid=grid, evaluation=evaluation)
    for row in alone.rows()[:4]:
        assert_equal(vars(alone.details(row)), vars(kept.details(kept.row(config=row["config"]))))
    arrays = arrays_in(work / "kept")["0"]
    hits = arrays["predictions"] == arrays["labels"][arrays["test_trials"]]
    np.testing.assert_allclose(hits.mean(axis=1), kept.table["accuracy"])


def test_plan_says_what_is_left_and_changes_no_result(work):
    work.simulate(subjects=SUBJECTS, trials=24, channels=4)

    def left(folder):
        printed = eegsweep("plan", work / "sweep.toml", "--out", work / folder).stdout
        assert re.search(r"Time\n  about [\d.]+ s, by a short probe", printed)
        return tuple(map(int, re.search(r"(\d+) of (\d+) fits, in (\d+) of (\d+) rows", printed).groups()))

    once = fits_of(work, **SMALL)
    assert left("kept") == (0, once, 0, 8)
    assert left("absent") == (once, once, 8, 8) and not (work / "absent").exists()

    before = {path: path.read_bytes() for path in (work / "kept").rglob("*") if path.is_file()}
    (work / "sweep.toml").write_text(sweep_text(METHODS, grid=GRID, evaluation=SMALL | {"repeats": 3}))
    assert left("kept") == (2 * once, 3 * once, 8, 8)
    assert {path: path.read_bytes() for path in (work / "kept").rglob("*") if path.is_file()} == before
    assert fits_of(work, **SMALL, repeats=3) == 2 * once


@pytest.mark.parametrize(
    "evaluation", [{"repeats": 4}, {"permutations": 40}, {"scheme": "cross-subject"}], ids=str
)
def test_plan_gives_the_size_of_the_folder_within_a_factor_of_two(work, evaluation):
    work.simulate(subjects=6, channels=3, sfreq=80)
    grid = {"band": {"from": 4, "to": 36, "width": [4, 8], "step": 1}, "window": [[0, 2], [1, 3]]}
    folder = work.run(["csp-lda", "mdm"], grid=grid, evaluation=evaluation).folder
    amount, unit = re.search(
        r"Disk\n  about ([\d.]+) (\w)iB", eegsweep("plan", work / "sweep.toml").stdout
    ).groups()
    planned = float(amount) * {"K": 2**10, "M": 2**20}[unit]
    assert 0.5 < planned / sum(path.stat().st_size for path in folder.rglob("*")) < 2
