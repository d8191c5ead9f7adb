"""MPI ranks and shards give the results of one process."""

import shutil
import signal
import subprocess
import sys
from argparse import Namespace

import h5py
import pandas as pd
import pytest
from program import PROGRAM, ROOT, Results, eegsweep, ending_after, sweep_text
from test_resume import LONG, assert_same

needs_mpi = pytest.mark.skipif(
    not PROGRAM.with_name("libeegsweep_mpi.so").exists(), reason="built without MPI"
)


def mpirun(work, ranks, *flags, wrapper=()):
    launcher = [
        "mpirun",
        "--allow-run-as-root",
        "--oversubscribe",
        "--bind-to",
        "none",
        "--mca",
        "btl",
        "self,vader",
        "-n",
        str(ranks),
    ]
    command = [*launcher, *wrapper, PROGRAM, "run", work / "sweep.toml", "--out", work / "ranks", *flags]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


def finished(process, status=0):
    printed = process.communicate()[0]
    assert process.returncode == status, printed
    return printed


@needs_mpi
@pytest.mark.parametrize("ranks", [2, 5])
def test_ranks_give_the_results_of_one_process(work, ranks):
    work.simulate(subjects=3)
    alone = work.run(["csp", "fbcsp", "mdm"], **LONG)
    assert finished(mpirun(work, ranks)).count("Finished in") == 1
    assert_same(Results(work / "ranks"), alone)


@needs_mpi
def test_a_killed_job_resumes_with_another_number_of_ranks(work):
    work.simulate(subjects=4, channels=16)
    alone = work.run(["cssp", "csp-tsm"], **LONG)
    shim = ending_after(work, 10, signal.SIGKILL)["LD_PRELOAD"]
    job = mpirun(work, 2, wrapper=["env", f"LD_PRELOAD={shim}"])
    job.communicate()
    assert job.wait() != 0 and not (work / "ranks/results.csv").exists()
    finished(mpirun(work, 3))
    assert_same(Results(work / "ranks"), alone)
    with h5py.File(work / "ranks/results.h5") as file:
        assert 0 < int(file["provenance"].attrs["rows_reused"]) < 80


@needs_mpi
def test_each_rank_takes_a_gpu_of_its_own(work, emulator):
    work.simulate(subjects=2, channels=3, trials=12)
    alone = work.run(["csp"], "--backend=cpu").table["accuracy"]
    printed = finished(mpirun(work, 2))
    assert "Rank 0. Back end: cuda (emulator 0" in printed and "Rank 1. Back end: cuda (emulator 1" in printed
    assert Results(work / "ranks").table["accuracy"].equals(alone)


@needs_mpi
@pytest.mark.parametrize(("visible", "sharing"), [("01", 0), ("00", 2), ("010", 2)])
def test_only_ranks_on_one_gpu_divide_its_memory(work, emulator, visible, sharing):
    """Slurm shows each task its own GPU as device 0."""
    work.simulate(subjects=2, channels=3, trials=12)
    (work / "sweep.toml").write_text(sweep_text(["csp"], evaluation={"folds": 2, "repeats": 1}))
    script = f'all={visible}; CUDA_VISIBLE_DEVICES=${{all:OMPI_COMM_WORLD_RANK:1}} exec "$0" "$@"'
    printed = finished(mpirun(work, len(visible), wrapper=["bash", "-c", script]))
    for rank, device in enumerate(visible):
        assert f"Rank {rank}. Back end: cuda (emulator {device}" in printed
    assert printed.count("divide its memory") == printed.count("2 ranks divide its memory") == sharing


@needs_mpi
def test_bad_input_is_reported_once(work):
    (work / "sweep.toml").write_text(sweep_text(["csp"]))
    assert finished(mpirun(work, 3), 2).count("no file matches") == 1


@pytest.mark.parametrize(("subjects", "shards", "nested"), [(2, 3, False), (2, 4, True)])
def test_report_merges_shards_and_names_the_missing(work, subjects, shards, nested):
    work.simulate(subjects=subjects)
    alone = work.run(["csp", "mdm"], grid=LONG["grid"], evaluation={"nested": nested, "inner_folds": 2})

    def run_shard(number):
        eegsweep("run", work / "sweep.toml", "--out", work / "shards", "--shard", f"{number}/{shards}")

    for number in range(2, shards + 1):
        run_shard(number)
    assert f"lacks shard 1 of {shards}" in eegsweep("report", work / "shards", status=3).stdout
    run_shard(1)
    eegsweep("report", work / "shards")
    merged, whole = (
        t.drop(columns="evaluation").set_index(["subject", "config"]).sort_index()
        for t in (Results(work / "shards").table, alone.table)
    )
    pd.testing.assert_frame_equal(merged.drop(columns="shard"), whole)
    assert merged["shard"].nunique() == (1 if nested else shards)
    corrections = (
        pd.read_csv(folder / "report-exports/bias-correction.csv")
        for folder in (work / "shards", alone.folder)
    )
    pd.testing.assert_frame_equal(*corrections, atol=1e-3)

    work.simulate(subjects=subjects, seed=9)
    run_shard(1)
    assert "differ in their data_hash" in eegsweep("report", work / "shards", status=2).stderr
    assert "K from 1 to N" in eegsweep("run", work / "sweep.toml", "--shard", "0/2", status=2).stderr


def test_a_shard_needs_no_mpi_under_srun(work, monkeypatch):
    work.simulate(subjects=2)
    (work / "sweep.toml").write_text(sweep_text(["csp"]))
    monkeypatch.setenv("SLURM_STEP_NUM_TASKS", "2")
    # A copy finds no module beside it.
    command = [shutil.copy(PROGRAM, work.folder), "run", work / "sweep.toml", "--out", work / "out"]
    assert "use --shard" in subprocess.run(command, capture_output=True, text=True).stderr
    for shard in ("1/2", "2/2"):
        subprocess.run([*command, "--shard", shard], check=True)
    eegsweep("report", work / "out")
    assert list(Results(work / "out").table["subject"]) == ["sim01", "sim02"]


@needs_mpi
def test_ranks_with_different_shards_work_alone(work):
    work.simulate(subjects=2)
    (work / "sweep.toml").write_text(sweep_text(["csp"]))
    second = [":", "-n", "1", PROGRAM, "run", work / "sweep.toml", "--out", work / "ranks", "--shard", "2/2"]
    assert finished(mpirun(work, 1, "--shard", "1/2", *second)).count("Finished in") == 2
    eegsweep("report", work / "ranks")
    assert list(Results(work / "ranks").table["subject"]) == ["sim01", "sim02"]


def test_the_python_pipeline_of_the_benchmark_predicts_as_eegsweep_does(work):
    work.simulate(subjects=2)
    grid = {"band": [[8, 13], [8, 30]], "channels": ["all", "few"]}
    methods = ["csp", {"name": "csp-tsm", "pairs": [1, 3]}, "ts-lr", "mdm"]
    (work / "sweep.toml").write_text(
        sweep_text(methods, ["*.h5"], grid=grid, channel_sets={"few": ["C3", "Cz", "C4"]})
    )
    command = [
        sys.executable,
        ROOT / "benchmarks/compare.py",
        work / "sweep.toml",
        "--repeats=1",
        "--out",
        work / "comparison.md",
    ]
    subprocess.run(command, check=True)
    assert "| 4 of 4 |" in (work / "comparison.md").read_text()


def test_the_python_pipeline_knows_svm_grids_filter_banks_and_permutations(work, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    import compare

    work.simulate(subjects=3, channels=4, trials=40, effect=0.4)
    rbf = {"kernel": "rbf", "c": [1, 100], "gamma": [0.1, 1]}
    methods = [{"name": "csp"} | rbf, {"name": "fbcsp"} | rbf, "sfbcsp", "sblfb", "csp-lda", "tsm"]
    evaluation = {"folds": 2, "inner_folds": 2, "permutations": 1}
    (work / "sweep.toml").write_text(sweep_text(methods, evaluation=evaluation))
    options = Namespace(sample=0, threads=1, repeats=1, baseline=None)
    assert compare.compare(work / "sweep.toml", options)[1] > 0.995

    (work / "sweep.toml").write_text(sweep_text(["csp"], evaluation={"permutations": 1000}))
    shuffles = compare.pipeline.shuffled_labels(compare.pipeline.Sweep(work / "sweep.toml"), "sim01")
    assert len([*shuffles]) == 600 // 3


def test_the_peer_of_the_large_svm_predicts_as_eegsweep_does(work, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    import large_svm_peer

    work.simulate(subjects=3, channels=4)
    (work / "sweep.toml").write_text(sweep_text(["tsm"], evaluation={"scheme": "cross-subject"}))
    cells, agreement = large_svm_peer.compare(work / "sweep.toml", 2)
    assert cells[0] == "120 × 10" and agreement == 1


def test_the_batched_peer_predicts_as_eegsweep_does(work, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    import batched_peer

    work.simulate(subjects=2)
    grid = {"band": [[8, 13], [8, 30]], "window": [[0.5, 2.5], [1, 2]]}
    (work / "sweep.toml").write_text(sweep_text(["csp-lda"], ["*.h5"], grid=grid, evaluation={"folds": 3}))
    _, agreement = batched_peer.compare(work / "sweep.toml", Namespace(sample=0, threads=1, repeats=1))
    assert agreement == 1


def test_the_peer_agrees_across_subjects_and_on_augmented_matrices(work):
    work.simulate(subjects=3, trials=100)
    (work / "sweeps").mkdir()
    (work / "sweeps/across.toml").write_text(
        sweep_text(
            ["ts-lr", "acm-ts-svm"], data={"folder": "nowhere"}, evaluation={"scheme": "cross-subject"}
        )
    )
    flags = ["--data", work.folder, "--baseline", PROGRAM, "--repeats=1", "--out", work / "comparison.md"]
    subprocess.run(
        [sys.executable, ROOT / "benchmarks/compare.py", work / "sweeps/across.toml", *flags], check=True
    )
    assert "| 3 of 3 |" in (work / "comparison.md").read_text()
