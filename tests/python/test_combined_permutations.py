"""Subjects that share no model have few shuffles each, which the test against chance combines."""

import itertools
import json

import h5py
import numpy as np
import pytest
from program import eegsweep
from scipy import stats
from test_growth import assert_as_if_fresh, fits_of
from test_permutations import BANDS, permuted_scores
from test_verdicts import page_of, summary_of, verdicts

SMALL = {"trials": 24, "channels": 4}
COMBINED = {"folds": 2, "permutations": 1000}


def combinations_of(results):
    with h5py.File(results.folder / "results.h5") as file:
        return int(file["provenance"].attrs.get("combined_permutations", 0))


def methods_text_of(results):
    return (results.folder / "report-exports/methods.txt").read_text()


def scores_by_labelling(results):
    """Subjects × labellings × configurations, with the true labels first and the mean over sessions."""
    table = results.table
    scores = np.column_stack([table["accuracy"], permuted_scores(results)])
    return np.array(
        [
            np.transpose([scores[rows.index].mean(0) for _, rows in of_subject.groupby("config")])
            for _, of_subject in table.groupby("subject")
        ]
    )


@pytest.mark.parametrize("sessions", [1, 2])
def test_the_p_value_is_that_of_all_combinations_of_the_labellings(work, sessions):
    work.simulate(subjects=3, sessions=sessions, effect=0.12, **SMALL)
    draws = 100_000
    evaluation = {"folds": 2, "permutations": draws, "score": "accuracy"}
    results = work.run(["csp", "mdm"], grid={"band": BANDS}, evaluation=evaluation)
    scores = scores_by_labelling(results)
    assert scores.shape == (3, 201, 6) and combinations_of(results) == draws

    first, second, third = scores
    best = np.array([(own + second[:, None] + third).max(-1) / 3 for own in first])
    exact = np.mean(best >= best[0, 0, 0] - 1e-6)
    assert 0.001 < exact < 0.9, "the signal must be weak"
    low, high = stats.binom.interval(0.9999, draws, exact)
    assert low <= summary_of(results)["above_chance"]["p"] * (draws + 1) - 1 <= high


def test_the_true_labels_are_among_those_that_are_drawn(work):
    # Only the first subject has a signal, and no shuffle comes near it. Without its true labels p would be 0.
    strong = work.simulate(trials=60, channels=4, effect=0.9)[0].read_bytes()
    work.simulate(subjects=3, trials=60, channels=4, effect=0)[0].write_bytes(strong)
    results = work.run(["csp"], evaluation={"folds": 2, "permutations": 100_000, "score": "accuracy"})
    first, second, third = scores_by_labelling(results)[..., 0]
    reaches = first[:, None, None] + second[:, None] + third >= first[0] + second[0] + third[0] - 1e-6
    assert reaches.mean() > 2 * reaches[1:].mean()
    assert summary_of(results)["above_chance"]["p"] == pytest.approx(reaches.mean(), rel=0.2)


@pytest.mark.parametrize(
    ("subjects", "method", "evaluation"),
    [
        (2, "csp", {"folds": 2, "permutations": 210}),
        (3, "csp", {"folds": 2, "permutations": 200}),
        (3, "csp", {"scheme": "cross-subject", "permutations": 210}),
        (3, "ccsp-count", {"folds": 2, "permutations": 210}),
    ],
    ids=["two subjects", "few permutations", "one model", "borrowing"],
)
def test_other_studies_compute_every_shuffle_and_join_them(work, subjects, method, evaluation):
    work.simulate(subjects=subjects, effect=0.12, **SMALL)
    results = work.run([method, "mdm"], evaluation=evaluation | {"score": "accuracy"})
    count = evaluation["permutations"]
    assert permuted_scores(results).shape[1] == count and combinations_of(results) == 0

    best = scores_by_labelling(results).mean(0).max(1)
    assert summary_of(results)["above_chance"]["p"] == pytest.approx(np.mean(best >= best[0] - 1e-6))
    assert f"from {count} permutations of the labels)" in page_of(results)
    assert f"the whole search on {count} permutations" in methods_text_of(results)


def test_the_report_and_the_methods_paragraph_say_that_shuffles_were_combined(work):
    work.simulate(subjects=3, **SMALL)
    results = work.run(["csp"], evaluation=COMBINED)
    assert "permutations of the labels, which combine 200 shuffles of each subject" in page_of(results)
    text = methods_text_of(results)
    for words in ("200 shuffles of each subject", "1000 random combinations", "Stelzer et al. 2013"):
        assert words in text


def test_more_combinations_cost_no_fit(work):
    work.simulate(subjects=3, effect=0.9, **SMALL)
    once = 3 * 4 * 2
    assert fits_of(work, folds=2, permutations=20) == 21 * once
    assert fits_of(work, folds=2, permutations=300) == 180 * once
    assert fits_of(work, folds=2, permutations=1000) == 0
    assert summary_of(work.results("kept"))["above_chance"]["p"] < 1 / 301
    assert_as_if_fresh(work)


def test_merged_shards_give_the_same_p_value(work):
    work.simulate(subjects=3, effect=0.12, **SMALL)
    whole = work.run(["csp", "mdm"], grid={"band": BANDS}, evaluation=COMBINED)
    # A shard holds fewer than three subjects.
    for shard in ("1/3", "2/3", "3/3"):
        eegsweep("run", work / "sweep.toml", "--out", work / "shards", "--shard", shard)
    eegsweep("report", work / "shards")
    merged = json.loads((work / "shards/summary.json").read_text())
    assert merged["above_chance"] == summary_of(whole)["above_chance"]


def test_init_turns_the_test_on(work):
    work.simulate(subjects=3, **SMALL)
    eegsweep("init", ".", cwd=work.folder)
    eegsweep("run", "sweep.toml", cwd=work.folder)
    results = work.results("sweep-results")
    assert permuted_scores(results).shape[1] == 200 and combinations_of(results) == 1000


def test_init_leaves_the_test_off_where_each_permutation_costs_a_sweep(work):
    work.simulate(subjects=2, **SMALL)
    eegsweep("init", ".", cwd=work.folder)
    assert "\n# permutations = 1000" in (work / "sweep.toml").read_text()


def test_folders_with_different_numbers_of_shuffles_are_combined(work):
    files = work.simulate(subjects=7, effect=0.9, **SMALL)
    folders = []
    for name, some in (("a", files[:3]), ("b", files[3:])):
        (work / name).mkdir()
        for path in some:
            path.rename(work / name / path.name)
        folders.append(work.run(["csp"], files=f"{name}/*.h5", evaluation=COMBINED).folder)
    eegsweep("report", *folders, "--out", work / "both")
    assert json.loads((work / "both/summary.json").read_text())["above_chance"]["p"] == pytest.approx(
        1 / 1001, rel=0.01
    )


def test_the_benchmark_of_power_combines_as_an_enumeration_does():
    generator = np.random.default_rng(0)
    labellings = generator.normal(size=(3, 6, 2))
    best = [labellings[range(3), drawn].mean(0).max() for drawn in itertools.product(range(6), repeat=3)]
    found = verdicts.combined_p(labellings[:, 0], labellings[:, 1:], generator, 20_000)
    assert found == pytest.approx(np.mean(np.array(best) >= best[0]), abs=0.015)


def test_the_benchmark_of_error_rates_runs(work):
    files = work.simulate(subjects=3, effect=0.6, **SMALL)
    rates = verdicts.combined_null_rates(files, 2, [3], jobs=1)
    power = verdicts.combined_power(files, 50, [3], jobs=1)
    assert list(rates.index) == list(power.index) == [3]
    assert power["joined"][3] > 20 and abs(power["loss"][3]) < 20
