"""What the report and Python answer beyond the verdict, and the grids that ask it."""

import json
import re
import shutil

import eegsweep
import numpy as np
import pandas as pd
import pytest
from browser import opened
from numpy.testing import assert_allclose, assert_array_equal
from program import ROOT
from program import eegsweep as command
from recordings import Epochs
from scipy import signal, stats
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm


def test_a_range_stands_for_its_bands_or_windows(work):
    work.simulate()
    ranges = {
        "band": [{"from": 8, "to": 16, "width": [4, 8], "step": 2}, [20, 30]],
        "window": {"from": -0.3, "to": 1.9, "width": 2, "step": 0.1},
    }
    spelt = {
        "band": [[8, 12], [10, 14], [12, 16], [8, 16], [20, 30]],
        "window": [[-0.3, 1.7], [-0.2, 1.8], [-0.1, 1.9]],
    }
    assert work.run(["mdm"], grid=ranges).table.equals(work.run(["mdm"], grid=spelt).table)


@pytest.mark.parametrize(
    ("band", "words"),
    [
        ({"from": 8, "to": 16, "width": 4}, 'lacks "step"'),
        ({"from": 8, "to": 10, "width": 4, "step": 1}, "no band of that width fits"),
        ({"from": 0, "to": 10, "width": 4, "step": 1}, "must start above 0"),
        ({"from": 1, "to": 900, "width": 4, "step": 0.001}, "take a longer step"),
        ({"from": 8, "to": 16, "width": 4, "stride": 1}, 'unknown key "stride"'),
    ],
)
def test_a_wrong_range_is_refused_with_its_line(work, band, words):
    message = work.run(["mdm"], grid={"band": band}, status=2)
    assert words in message and "sweep.toml:4" in message


def test_channels_may_be_listed_in_place(work):
    work.simulate()
    named = work.run(
        ["mdm"], channel_sets={"a": ["C3", "C4"], "b": ["Cz"]}, grid={"channels": ["a", "b", "all"]}
    ).table
    mixed = work.run(["mdm"], grid={"channels": [["C3", "C4"], ["Cz"], "all"]}).table
    assert list(mixed["channels"]) == ["C3 C4", "Cz", "all"] and mixed["auc"].equals(named["auc"])
    assert work.run(["mdm"], grid={"channels": ["C3", "C4"]}).row()["auc"] == named["auc"][0]
    assert 'channel "C33"' in work.run(["mdm"], grid={"channels": ["C33", "C4"]}, status=2)


def test_best_settings_importance_and_ranks_follow_from_the_table(work):
    work.simulate(subjects=8, effect=0.3)
    grid = {"band": [[8, 13], [13, 20], [35, 45]], "window": [[0.5, 2.5], [1, 3]]}
    results = eegsweep.load(work.run(["csp-lda", "mdm", "logvar-lda"], grid=grid).folder)
    table = results.table
    best = results.report_table("best-by-subject").merge(table, on=["subject", "config"])
    assert_allclose(best["accuracy"], table.groupby("subject")["accuracy"].max())

    means = (
        table.query("method == 'mdm'")
        .groupby(["band_low", "window_start"], as_index=False)["accuracy"]
        .mean()
    )
    squares = anova_lm(ols("accuracy ~ C(band_low) + C(window_start)", means).fit())["sum_sq"]
    ours = results.report_table("importance").query("method == 'mdm'").set_index("parameter")
    assert_allclose(
        ours["share of variance %"][["band", "window", "band × window"]],
        100 * squares / squares.sum(),
        atol=0.06,
    )
    assert ours["Holm"]["band"] < 0.05 < ours["Holm"]["window"]

    difference = stats.studentized_range.ppf(0.95, 3, np.inf) * np.sqrt(3 * 4 / (12 * 8))
    assert (
        f"critical difference {difference:.2f}"
        in (results.folder / "report-exports/critical-difference.svg").read_text()
    )
    with pytest.raises(eegsweep.BadInput, match="choose one of .*importance"):
        results.report_table("nothing")


def test_tuning_by_subject_wins_where_subjects_differ_in_their_band(work):
    generator, labels = np.random.default_rng(0), np.arange(60) % 2
    for subject in range(9):
        rhythm = np.sin(2 * np.pi * (10 + 10 * (subject % 3)) * np.arange(300) / 100)
        data = 10 * generator.normal(size=(60, 2, 300))
        data[:, 0] += 4 * labels[:, None] * rhythm
        Epochs(data, labels, ["C3", "C4"], ["a", "b"], 100, 0, f"s{subject}").write(work / f"{subject}.h5")
    results = eegsweep.load(work.run(["logvar-lda"], grid={"band": [[8, 12], [18, 22], [28, 32]]}).folder)
    assert (
        list(results.report_table("best-by-subject")["band"])
        == ["8 to 12 Hz", "18 to 22 Hz", "28 to 32 Hz"] * 3
    )
    assert "Tuning by subject beats one configuration for all" in results.report.read_text()


def test_erd_and_spectra_recover_a_planted_rhythm(work):
    generator, labels, times = np.random.default_rng(0), np.arange(40) % 2, np.arange(-2, 4, 1 / 200)
    data = 20 * np.sin(2 * np.pi * (10 * times + generator.random((40, 3, 1))))
    # One class halves the amplitude at C3 after the cue, which leaves a quarter of the power.
    data[np.ix_(labels == 1, [1], times > 0)] /= 2
    data += generator.normal(size=data.shape)
    Epochs(data, labels, ["C4", "c3", "Pz"], ["left", "right"], 200, -2).write(work / "a.h5")
    results = eegsweep.load(work.run(["mdm"]).folder)
    course = results.report_table("erd").query("band == '8 to 13 Hz' and abs(time_s) > 0.6")
    planted = (course["channel"] == "C3") & (course["class"] == "right") & (course["time_s"] > 0)
    assert set(course["channel"]) == {"C3", "C4"} and planted.sum() > 10
    assert_allclose(course["change_percent"], -75 * planted, atol=5)

    hertz, density = signal.welch(data[labels == 1, 1, 500:900], 200, nperseg=200, noverlap=0)
    spectrum = results.report_table("spectra").query("channel == 'C3' and `class` == 'right'")
    assert_array_equal(spectrum["frequency_hz"], hertz[3:41])
    assert_allclose(spectrum["power_db"], 10 * np.log10(density.mean(0)[3:41]), atol=0.001)


def test_the_methods_paragraph_says_what_was_done(work):
    work.simulate(subjects=2)
    methods = [{"name": "csp", "pairs": [1, 2]}, {"name": "mine", "base": "ts-lr", "c": 10}]
    text = eegsweep.load(
        work.run(methods, evaluation={"folds": 3, "repeats": 2, "permutations": 5}).folder
    ).methods_text
    for words in (
        "2 simulated subjects",
        "60 trials",
        "Ramoser et al. 2000",
        "pairs = 1 / 2",
        "based on ts-lr",
        "c = 10",
        "3-fold cross-validation repeated 2 times",
        "5 permutations",
    ):
        assert words in text


@pytest.mark.parametrize("classes", [2, 3])
def test_predictions_are_those_of_results_h5_whole_or_in_shards(work, classes):
    work.simulate(subjects=3, classes=classes)
    stored = work.run(["csp", "mdm"], evaluation={"repeats": 2})
    results = eegsweep.load(stored.folder)
    trials = results.predictions()
    for row in stored.rows():
        own, details = trials.query("subject == @row.subject and config == @row.config"), stored.details(row)
        assert_array_equal(own["trial"], np.concatenate([test for _, test in details.splits]))
        assert_array_equal(own.filter(like="decision").values.squeeze(), details.decisions)
        assert_allclose((own["label"] == own["predicted"]).groupby(own["fold"]).mean(), details.fold_accuracy)
    assert results.verdict == json.loads((stored.folder / "summary.json").read_text())
    assert set(results.predictions(results.verdict["winner"]["config"])["method"]) == {
        results.verdict["winner"]["method"]
    }
    for shard in ("1/2", "2/2"):
        command("run", work / "sweep.toml", "--out", work / "shards", "--shard", shard)
    pd.testing.assert_frame_equal(eegsweep.load(work / "shards").predictions(), trials)


def test_load_opens_a_released_folder_without_changing_it_and_refuses_others(work):
    (source,) = (ROOT / "tests/released/0.1.0").glob("**/results.h5")
    folder = shutil.copytree(source.parent, work / "old")
    before = sorted(folder.rglob("*"))
    results = eegsweep.load(folder)
    assert results.verdict["expected"]["low"] < results.verdict["expected"]["high"]
    assert (
        len(results.predictions()) == results.table["n_trials"].sum() and sorted(folder.rglob("*")) == before
    )
    with pytest.raises(eegsweep.BadInput, match="holds no results.h5"):
        eegsweep.load(work / "nothing")


def test_scalp_maps_are_contours_and_the_page_is_legible(work):
    work.simulate(subjects=7, channels=32)
    results = work.run(["csp", "mdm", "logvar-lda"], grid={"band": [[8, 13], [13, 30]]})
    maps = (results.folder / "report-exports/patterns.svg").read_text()
    assert len(re.findall(r'<path d="M[^"]{200,}Z"', maps)) > 30 and len(maps) < 400_000
    with opened(results.folder / "report.html") as page:
        assert "chance level" in page.locator(".lead").first.inner_text()
