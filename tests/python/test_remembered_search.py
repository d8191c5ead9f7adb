"""The verdict allows for all that a folder has ever scored on the same data and folds."""

import json
import shutil

import eegsweep as package
import numpy as np
import pytest
from program import Results, eegsweep, sweep_text
from test_result_folders import run_until

BANDS = [[low, low + 4] for low in range(4, 34)]


def verdict_of(work, bands, *flags, methods=("csp-lda",), out="out", **evaluation):
    (work / "sweep.toml").write_text(sweep_text(methods, grid={"band": bands}, evaluation=evaluation))
    eegsweep("run", work / "sweep.toml", "--out", work / out, *flags)
    return None if flags else json.loads((work / out / "summary.json").read_text())


def winning_band(work, verdict):
    row = Results(work / "out").table.set_index("config").loc[verdict["winner"]["config"]].iloc[0]
    return [float(row["band_low"]), float(row["band_high"])]


def scores_by_band(folder):
    return Results(folder).table.pivot(index="band_low", columns="subject", values="accuracy")


def left_out_mean(scores):
    """Each subject's score with the band that is best on the others."""
    others = (scores.sum(axis=1).to_numpy()[:, None] - scores).round(9)
    return np.mean([scores[s][others[s] == others[s].max()].mean() for s in scores])


@pytest.fixture
def noise(work):
    work.simulate(subjects=6, trials=30, channels=4, effect=0)
    return work


def test_narrowing_a_grid_on_noise_changes_no_claim(noise):
    wide = verdict_of(noise, BANDS)
    expected, band = left_out_mean(scores_by_band(noise / "out")), winning_band(noise, wide)
    narrow, naive = verdict_of(noise, band), verdict_of(noise, band, out="fresh")

    assert (wide["searched"], narrow["searched"], naive["searched"]) == (30, 30, 1)
    assert Results(noise / "out").table["config"].nunique() == 1
    assert (
        narrow["expected"]["score"] == pytest.approx(expected)
        and naive["expected"]["score"] > expected + 0.03
    )
    assert narrow["above_chance"]["p"] == pytest.approx(wide["above_chance"]["p"], abs=0.005)
    assert naive["above_chance"]["p"] < narrow["above_chance"]["p"] / 3
    assert "has scored 30 configurations" in (noise / "out/report.html").read_text()

    # It needs neither the journal nor the folder's name.
    shutil.copytree(noise / "out", noise / "copy", ignore=shutil.ignore_patterns("finished*"))
    assert package.load(noise / "copy").verdict == narrow


def test_other_windows_count_and_other_folds_or_data_do_not(noise):
    verdict_of(noise, BANDS[:5], methods=[{"name": "csp-lda", "window": [1, 3]}])
    assert verdict_of(noise, BANDS[:2])["searched"] == 7
    assert verdict_of(noise, BANDS[:2], repeats=2)["searched"] == 7
    assert verdict_of(noise, BANDS[5:8], seed=1)["searched"] == 3
    assert verdict_of(noise, BANDS[:1])["searched"] == 7
    noise.simulate(subjects=6, trials=30, channels=4, effect=0, seed=5)
    assert verdict_of(noise, BANDS[:1])["searched"] == 1


def test_subjects_that_join_after_the_narrowing_judge_without_its_bias(noise):
    band = winning_band(noise, verdict_of(noise, BANDS))
    on_first = left_out_mean(scores_by_band(noise / "out"))
    noise.simulate(subjects=8, trials=30, channels=4, effect=0)
    grown = verdict_of(noise, band)

    on_new = scores_by_band(noise / "out").iloc[0, 6:].mean()
    assert grown["searched"] == 30
    assert grown["expected"]["score"] == pytest.approx((6 * on_first + 2 * on_new) / 8)


def test_permutations_after_the_narrowing_do_not_hide_the_search(noise):
    wide = verdict_of(noise, BANDS, permutations=40)
    band = winning_band(noise, wide)
    assert verdict_of(noise, band, permutations=40)["above_chance"] == wide["above_chance"]
    more, naive = (verdict_of(noise, band, permutations=60, out=out) for out in ("out", "fresh"))
    assert more["above_chance"]["p"] > 2 * naive["above_chance"]["p"]


def test_a_better_earlier_configuration_lends_the_winner_nothing(work):
    work.simulate(subjects=6, trials=30, channels=4, effect=0.8)
    good = verdict_of(work, [8, 30])
    poor, alone = (verdict_of(work, [60, 70], out=out) for out in ("out", "fresh"))
    assert poor["searched"] == 2 and good["expected"]["score"] > poor["expected"]["score"] + 0.1
    assert poor["expected"] == alone["expected"] and not poor["above_chance"]["significant"]


def test_methods_that_were_each_narrowed_compare_as_their_searches_do(noise):
    wide = verdict_of(noise, BANDS, methods=["csp-lda", "mdm"])
    table = Results(noise / "out").table
    best = table.groupby(["method", "band_low"])["accuracy"].mean().groupby("method").idxmax()
    methods = [{"name": name, "band": [float(low), float(low) + 4]} for name, low in best]
    (noise / "sweep.toml").write_text(sweep_text(methods))
    eegsweep("run", noise / "sweep.toml", "--out", noise / "out")
    (narrow,) = package.load(noise / "out").verdict["comparisons"]
    assert narrow["p"] >= wide["comparisons"][0]["p"] - 0.005


def test_shards_and_the_runs_before_them_are_one_search(noise):
    verdict_of(noise, BANDS[:4])
    for bands in (BANDS[4:7], BANDS[:1]):
        for shard in ("1/2", "2/2"):
            verdict_of(noise, bands, "--shard", shard)
    assert package.load(noise / "out").verdict["searched"] == 7
    assert verdict_of(noise, BANDS[7:8])["searched"] == 8


def test_the_rows_of_an_interrupted_run_count_and_are_not_computed_again(noise):
    (noise / "sweep.toml").write_text(sweep_text(["csp-lda"], grid={"band": BANDS}))
    run_until(noise, "results.h5")
    assert verdict_of(noise, BANDS[0])["searched"] == 30
    assert "0 of 900 fits" in eegsweep("plan", write_wide(noise), "--out", noise / "out").stdout


def write_wide(work):
    (work / "wide.toml").write_text(sweep_text(["csp-lda"], grid={"band": BANDS}))
    return work / "wide.toml"


def test_an_earlier_file_that_is_damaged_gets_a_warning(noise):
    verdict_of(noise, BANDS[:3])
    verdict_of(noise, BANDS[0])
    (noise / "out/earlier-runs/1.h5").write_bytes(b"cut")
    verdict = verdict_of(noise, BANDS[0])
    (finding,) = [one for one in verdict["findings"] if one["kind"] == "unread-search"]
    assert verdict["searched"] == 1 and "1.h5" in finding["message"]
