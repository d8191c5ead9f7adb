"""The report's statistics against SciPy, statsmodels and MOABB."""

import subprocess

import numpy as np
import pandas as pd
import pytest
from moabb.analysis import meta_analysis
from program import PROGRAM, eegsweep
from recordings import Epochs
from scipy import stats
from statsmodels.stats.multitest import multipletests

METHODS = ["csp", "mdm", "ts-lr", "logvar-lda"]


def statistics_of(differences):
    text = " ".join(map(str, differences))
    printed = subprocess.check_output(PROGRAM.parent / "tests/print_statistics", input=text, text=True)
    return {name: list(map(float, values)) for name, *values in map(str.split, printed.splitlines())}


def exported(folder, name):
    return pd.read_csv(folder / "report-exports" / f"{name}.csv")


@pytest.mark.parametrize("count", [2, 5, 9, 14, 40, 109])
@pytest.mark.parametrize("decimals", [1, 9])
def test_paired_tests_equal_scipys(count, decimals):
    differences = np.random.default_rng(count).normal(0.05, 0.3, count).round(decimals)
    ours = statistics_of(differences)
    for side, alternative in enumerate(["two-sided", "greater"]):
        assert ours["t"][side] == pytest.approx(
            stats.ttest_1samp(differences, 0, alternative=alternative).pvalue
        )
        assert ours["wilcoxon"][side] == pytest.approx(
            stats.wilcoxon(differences, alternative=alternative).pvalue
        )
        flips = stats.permutation_test(
            [differences],
            np.mean,
            permutation_type="samples",
            alternative=alternative,
            n_resamples=30_000,
            rng=0,
        )
        assert ours["permutation"][side] == pytest.approx(flips.pvalue, abs=1e-9 if count <= 14 else 0.02)
    assert ours["t"][2] == pytest.approx(differences.mean() / differences.std(ddof=1))
    assert ours["interval"] == pytest.approx(list(stats.ttest_1samp(differences, 0).confidence_interval()))


def test_identical_scores_have_a_p_value():
    ours = statistics_of([0, 1e-17, 0, 0])
    assert [ours[name][0] for name in ("t", "wilcoxon", "permutation")] == [1, 1, 1]
    assert statistics_of([0.1] * 4)["t"][0] == 0


def test_the_side_of_wilcoxons_test_comes_from_the_rank_sums():
    ours = statistics_of([0.01, 0.02, 0.03, 0.04, 0.05, 0.06, -0.5])
    assert ours["t"][2] < 0
    assert ours["wilcoxon"][2] == (21 - 7) / 28 and ours["wilcoxon"][1] < 0.5


def test_the_reports_tables_follow_from_the_results(work):
    for k, path in enumerate(work.simulate(subjects=11, effect=0.2)):
        Epochs.read(path).write(path, dataset="ab"[k % 2])
    results = work.run(METHODS, evaluation={"repeats": 2})
    scores = results.table.pivot(index=["dataset", "subject"], columns="method", values="accuracy")
    winner, *rivals = exported(results.folder, "ranking")["method"]
    assert winner == scores.mean().idxmax()
    leads = {rival: (scores[winner] - scores[rival]).round(12) for rival in rivals}

    def close(values):
        return pytest.approx(list(values), rel=6e-3)

    tests, p = exported(results.folder, "tests"), [stats.wilcoxon(lead).pvalue for lead in leads.values()]
    assert list(tests["Wilcoxon p"]) == close(p)
    assert list(tests["Wilcoxon Holm"]) == close(multipletests(p, method="holm")[1])

    ranks = scores.round(12).rank(axis=1, ascending=False).mean()[[winner, *rivals]]
    assert list(exported(results.folder, "friedman")["mean rank"]) == close(ranks)
    friedman = stats.friedmanchisquare(*scores.round(12).T.values)
    assert (
        f"is {friedman.statistic:.2f}, with p = {friedman.pvalue:.3g}"
        in (results.folder / "report.html").read_text()
    )

    p = [stats.wilcoxon(leads[rivals[0]][name], alternative="greater").pvalue for name in "ab"]
    combined = stats.combine_pvalues(p, "stouffer", np.sqrt([6, 5])).pvalue
    assert list(exported(results.folder, "stouffer")["one-sided p"][:3]) == close([*p, combined])

    folds = pd.DataFrame(
        {
            m: results.details(results.row(subject="sim01", method=m)).fold_accuracy
            for m in (winner, rivals[0])
        }
    )
    within = meta_analysis.compute_pvals_corrected_ttest(folds, 48, 12)[0, 1]
    assert [exported(results.folder, "within-subject")["one-sided p"][0]] == close([within])
    assert set(exported(results.folder, "chance")["threshold %"]) == {
        round(100 * stats.binom.ppf(0.95, 60, 0.5) / 60, 1)
    }

    moabb = meta_analysis.compute_dataset_statistics(exported(results.folder, "moabb"))
    assert set(moabb["pipe1"]) == set(METHODS)


def test_runs_are_compared_where_they_overlap_and_joined_where_they_do_not(work):
    work.simulate(subjects=4)
    first, second = (
        work.run(["csp", "mdm"], data={"subjects": subjects}).folder for subjects in ([1, 2], [3, 4])
    )
    whole = work.run(["csp", "mdm"]).folder
    eegsweep("report", first, second, "--out", work / "joined")
    for name in ("ranking", "tests", "bias-correction"):
        assert exported(work / "joined", name).equals(exported(whole, name))
    eegsweep("report", whole, work.run(["csp"], evaluation={"seed": 1}).folder, "--out", work / "compared")
    assert set(exported(work / "compared", "ranking")["method"]) == {"csp (out3)", "mdm (out3)", "csp (out4)"}
