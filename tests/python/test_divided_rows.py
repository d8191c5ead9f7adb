"""A sweep of one band can be stopped, and spread over shards and ranks, under every scheme."""

import json
import signal
import subprocess

import eegsweep as package
import h5py
import pandas as pd
import pytest
from numpy.testing import assert_equal
from program import PROGRAM, Results, eegsweep, ending_after
from test_growth import arrays_in
from test_scale_out import finished, mpirun, needs_mpi

METHODS = [{"name": "csp", "pairs": [1, 2]}, "ts-lr"]
SCHEMES = {
    "within": {"folds": 3, "repeats": 2, "permutations": 2},
    "pooled": {"scheme": "pooled-subjects", "folds": 6, "nested": True, "inner_folds": 2},
    "across": {"scheme": "cross-subject", "nested": True, "inner_folds": 2, "permutations": 2},
    "online": {"scheme": "online", "calibrate_on": "none", "calibration": 0.5, "time_step": 1},
}


def whole_run(work, scheme):
    work.simulate(subjects=1 if scheme in ("within", "online") else 3, trials=24, channels=4)
    return work.run(METHODS, grid={"band": [8, 30]}, evaluation=SCHEMES[scheme])


def fits_in(folder):
    with h5py.File(folder / "results.h5") as file:
        return int(file["provenance"].attrs["fits"])


def run_shards(work, count):
    for number in range(1, count + 1):
        eegsweep("run", work / "sweep.toml", "--out", work / "shards", "--shard", f"{number}/{count}")
    return [fits_in(work / f"shards/shard-{number}-of-{count}") for number in range(1, count + 1)]


@pytest.mark.parametrize("scheme", SCHEMES)
def test_shards_divide_the_folds_evenly_and_join_to_the_whole(work, scheme):
    whole = whole_run(work, scheme)
    assert run_shards(work, 3) == [fits_in(whole.folder) // 3] * 3
    loaded = package.load(work / "shards")
    assert not (work / "shards/joined-shards").exists()

    eegsweep("report", work / "shards")
    merged = Results(work / "shards")
    pd.testing.assert_frame_equal(
        merged.table.drop(columns=["shard", "evaluation"]), whole.table.drop(columns="evaluation")
    )
    assert (set(merged.table["shard"]) == {"joined-shards"}) == (scheme != "across")
    for row, own in zip(merged.rows(), whole.rows(), strict=True):
        merged.folder = work / "shards" / row["shard"]
        assert_equal(vars(merged.details(row)), vars(whole.details(own)))

    verdict = json.loads((whole.folder / "summary.json").read_text())
    for key in ("winner", "expected", "above_chance", "searched", "partial"):
        assert loaded.verdict[key] == verdict[key]
    pd.testing.assert_frame_equal(loaded.predictions(), package.load(whole.folder).predictions())
    done = eegsweep("fit", "sweep.toml", "--results", "shards", "--out", "model.h5", cwd=work.folder)
    assert verdict["winner"]["config"] in done.stdout
    assert run_shards(work, 3) == run_shards(work, 2) + [0] == [0] * 3


def test_a_row_that_lacks_a_shard_has_no_score(work):
    whole_run(work, "pooled")
    for shard in ("1/3", "3/3"):
        printed = eegsweep("run", work / "sweep.toml", "--out", work / "shards", "--shard", shard).stdout
        assert "PARTIAL" in printed and "accuracy" not in printed
    assert "lacks shard 2 of 3" in eegsweep("report", work / "shards", status=3).stdout
    summary = json.loads((work / "shards/summary.json").read_text())
    assert summary["partial"] and summary["winner"] is None


@needs_mpi
@pytest.mark.parametrize("scheme", ["pooled", "across"])
def test_ranks_divide_the_folds_too(work, scheme):
    whole = whole_run(work, scheme)
    finished(mpirun(work, 3))
    assert fits_in(work / "ranks") == fits_in(whole.folder)
    assert_equal(arrays_in(work / "ranks"), arrays_in(whole.folder))


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_run_that_is_killed_again_and_again_within_its_one_job_still_ends(work, scheme):
    whole = whole_run(work, scheme)
    environment = ending_after(work, 1, signal.SIGKILL)
    command = [PROGRAM, "run", work / "sweep.toml", "--out", work / "kept", "--threads=1", "--quiet"]
    kills = 0
    while status := subprocess.run(command, env=environment).returncode:
        kills += 1
        assert status == -signal.SIGKILL and kills < fits_in(whole.folder)

    assert kills > 0 and fits_in(work / "kept") < fits_in(whole.folder)
    assert (work / "kept/results.csv").read_text() == (whole.folder / "results.csv").read_text()
    assert_equal(arrays_in(work / "kept"), arrays_in(whole.folder))


def two_shards(work, out, *flags_of_each):
    for number, flags in enumerate(flags_of_each, 1):
        eegsweep("run", work / "sweep.toml", "--out", work / out, "--shard", f"{number}/2", *flags)


@pytest.mark.parametrize("other", ["--precision=float32", "--backend=reference"])
def test_a_comparison_of_two_sharded_runs_has_the_divided_rows_of_both(work, other):
    whole_run(work, "pooled")
    two_shards(work, "a", [], [])
    two_shards(work, "b", [other], [other])
    printed = eegsweep("report", work / "a", work / "b", "--out", work / "both").stdout
    assert "Best 6 of 6 " in printed


def test_folds_that_were_joined_from_two_back_ends_are_not_reused_as_those_of_one(work):
    whole = whole_run(work, "pooled")
    two_shards(work, "mixed", ["--backend=cpu"], ["--backend=reference"])
    eegsweep("report", work / "mixed")
    assert len(Results(work / "mixed").table) == len(whole.table)
    eegsweep("run", work / "sweep.toml", "--out", work / "mixed", "--backend=cpu")
    assert fits_in(work / "mixed") == fits_in(whole.folder) // 2
