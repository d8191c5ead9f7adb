"""The report's opening: each route against NumPy and SciPy, and its error rates on seeded samples."""

import itertools
import json
import sys

import numpy as np
import pandas as pd
import pytest
from program import ROOT, eegsweep
from recordings import Epochs
from scipy import stats

sys.path.append(str(ROOT / "benchmarks"))
import verdicts  # noqa: E402

BANDS = [[4, 8], [8, 13], [13, 20], [20, 30]]
WEAK = {"name": "weak", "base": "logvar-lda", "channels": ["Cz"]}


def summary_of(results):
    return json.loads((results.folder / "summary.json").read_text())


def page_of(results):
    return (results.folder / "report.html").read_text()


def exported(results, name):
    return pd.read_csv(results.folder / "report-exports" / f"{name}.csv")


def scores_of(results, column="accuracy"):
    return results.table.pivot(index="subject", columns=["method", "config"], values=column)


def left_out(scores):
    others = (scores.sum() - scores).round(9)
    return scores[others.eq(others.max(axis=1), axis=0)].mean(axis=1)


def unbalance(path):
    """Keeps 48 trials of one class and 12 of the other."""
    epochs = Epochs.read(path)
    kept = np.sort(np.concatenate([np.flatnonzero(epochs.labels == c)[:n] for c, n in enumerate((48, 12))]))
    kept = np.random.default_rng(0).permutation(kept)
    epochs.write(path, data=epochs.data[kept], labels=epochs.labels[kept])


@pytest.mark.parametrize("score", ["accuracy", "balanced_accuracy", "auc", "kappa"])
def test_with_many_subjects_each_is_scored_by_a_choice_on_the_others(work, score):
    work.simulate(subjects=8, effect=0.3)
    results = work.run(["csp-lda", WEAK], grid={"band": BANDS}, evaluation={"score": score})
    scores, summary = scores_of(results, score), summary_of(results)
    assert summary["score"] == score and summary["chance"] == (0 if score == "kappa" else 0.5)
    assert summary["winner"]["score"] == pytest.approx(scores.mean().max())
    own, expected = left_out(scores), summary["expected"]
    half = stats.t.ppf(0.975, 7) * own.std() * np.sqrt(1 / 8 + 1 / 7)
    assert expected["score"] == pytest.approx(own.mean())
    assert expected["low"] <= own.mean() - half + 1e-9 and expected["low"] > own.mean() - 2 * half

    differences = left_out(scores["csp-lda"]) - left_out(scores["weak"])
    signs = np.array(list(itertools.product([1, -1], repeat=8)))
    leads = np.abs((signs @ scores["csp-lda"].values).max(1) - (signs @ scores["weak"].values).max(1))
    p = max((leads >= leads[0] - 1e-9).mean(), stats.ttest_1samp(differences, 0).pvalue)
    assert summary["comparisons"] == [
        {
            "method": "weak",
            "difference": pytest.approx(differences.mean()),
            "p": pytest.approx(p),
            "significant": True,
        }
    ]
    assert summary["above_chance"]["significant"] and "csp-lda beats weak" in page_of(results)


@pytest.mark.parametrize("repeats", [1, 3])
def test_one_configuration_on_one_subject_counts_each_trial_as_half(work, repeats):
    work.simulate(effect=0.2)
    summary = summary_of(work.run(["mdm"], evaluation={"repeats": repeats}))
    score = summary["winner"]["score"]
    assert summary["above_chance"]["p"] == pytest.approx(stats.norm.sf(score, 0.5, np.sqrt(0.25 / 30)))
    z = stats.norm.ppf(0.975)
    limits = np.sort(np.roots([30 + z**2, -(60 * score + z**2), 30 * score**2]))
    assert list(summary["expected"].values()) == pytest.approx([score, *limits])


@pytest.mark.parametrize("score", ["accuracy", "balanced_accuracy", "auc", "kappa"])
def test_one_subject_can_show_a_difference_and_equal_methods_show_none(work, score):
    work.simulate(trials=200, effect=0.5)
    twin = {"name": "twin", "base": "csp-lda"}
    results = work.run(["csp-lda", twin, WEAK], grid={"band": BANDS}, evaluation={"score": score})
    assert {c["method"]: c["significant"] for c in summary_of(results)["comparisons"]} == {
        "twin": False,
        "weak": True,
    }
    assert "cannot be told from twin" in page_of(results) and "nothing about other people" in page_of(results)


def test_the_estimate_for_one_subject_equals_random_halves_of_its_trials(work):
    work.simulate(effect=0.12)
    results = work.run(["csp"], grid={"band": {"from": 4, "to": 44, "width": 4, "step": 2}})
    details = [results.details(row) for row in results.rows()]
    labels = details[0].labels[np.concatenate([test for _, test in details[0].splits])]
    hits = np.array([own.predictions == labels for own in details], float)
    errors = hits - np.array([hits[:, labels == c].mean(1) for c in (0, 1)]).T[:, labels]
    noise = np.sqrt(1.5) * np.random.default_rng(0).choice([-1, 1], (20_000, 60)) @ errors.T / 60
    chosen = (hits.mean(1) + noise).argmax(1)
    estimate = (hits.mean(1) - noise)[np.arange(20_000), chosen].mean()
    assert summary_of(results)["expected"]["score"] == pytest.approx(estimate, abs=0.01)


def test_few_subjects_are_told_how_many_would_do(work):
    work.simulate(subjects=4, effect=0.2)
    page = page_of(work.run(["csp", "mdm", "ts-lr", "csp-lda"]))
    assert "no normal distribution needs 6" in page
    # Two-sided and for three rivals: 3 × 2 / 2⁷ is the first below 0.05.
    assert "whatever the scores; 7 subjects could" in page


def test_nested_rows_give_the_estimate_the_comparisons_and_the_gain_of_tuning(work):
    work.simulate(subjects=6, effect=0.3)
    results = work.run(["csp-lda", WEAK], grid={"band": BANDS}, evaluation={"nested": True, "inner_folds": 3})
    scores, summary = scores_of(results), summary_of(results)
    assert summary["expected"]["score"] == pytest.approx(scores["nested"].values.mean())
    lead = scores["nested:csp-lda"].values.mean() - scores["nested:weak"].values.mean()
    assert summary["comparisons"][0]["difference"] == pytest.approx(lead)
    gain = scores["nested"].values.mean() - left_out(scores[["csp-lda", "weak"]]).mean()
    assert exported(results, "tuning")["gain"][0] == pytest.approx(gain)
    assert "From the nested rows" in page_of(results)


def test_a_constant_prediction_does_not_win_on_uneven_classes(work):
    for path in work.simulate(subjects=2, trials=120, effect=0.12):
        unbalance(path)
    constant = {"name": "constant", "base": "ts-lr", "c": 1e-9}
    weighted = {"name": "weighted", "base": "ts-lr", "class_weight": "balanced"}
    summary = summary_of(work.run([constant, weighted]))
    assert (summary["score"], summary["chance"], summary["winner"]["method"]) == (
        "balanced_accuracy",
        0.5,
        "weighted",
    )
    summary = summary_of(work.run([constant], evaluation={"score": "accuracy"}))
    assert summary["chance"] == pytest.approx(0.8) and not summary["above_chance"]["significant"]


def test_a_score_that_no_fold_can_give_is_refused(work):
    (epochs,) = work.epochs()
    for run in range(4):
        kept = np.flatnonzero(epochs.labels == run % 2)[run // 2 :: 2]
        epochs.write(work / f"run{run}.h5", data=epochs.data[kept], labels=epochs.labels[kept])
    message = work.run(["mdm"], files="run*.h5", evaluation={"split": "by-run", "score": "auc"}, status=2)
    assert "needs two classes in a test fold" in message


def test_shards_give_the_verdict_of_the_whole_run(work):
    work.simulate(subjects=3, effect=0.1)
    whole = work.run(["csp", "mdm"], grid={"band": BANDS}, evaluation={"permutations": 25})
    for shard in ("1/2", "2/2"):
        eegsweep("run", work / "sweep.toml", "--out", work / "shards", "--shard", shard)
    eegsweep("report", work / "shards")
    assert json.loads((work / "shards/summary.json").read_text()) == summary_of(whole)
    assert (work / "shards/report-exports/erd.csv").exists()


def test_on_shuffled_real_labels_the_verdicts_stay_silent(real_data):
    rates = verdicts.shuffled_rates(sorted(real_data.glob("bci-iv-2b/*.h5")), 12, [1, 4, 12], jobs=1)
    assert (rates["winner's bias"] > 1).all(), "the search must tempt"
    assert (rates[["above chance", "any difference", "tuning wins"]].mean() < 9).all()
    assert rates["covered"].mean() >= 90 and abs(rates["expected's bias"].mean()) < 2


def test_a_planted_lead_of_ten_points_is_found():
    lead, rates = verdicts.planted_rates(0.10, 20, [12], population=120, jobs=1)
    assert lead == pytest.approx(0.10, abs=0.015)
    assert rates["covered"][12] >= 90 and rates["a beats a given rival"][12] >= 75
