"""The counts of what the CUDA back end asks of a GPU meet their targets on small sweeps."""

import importlib
import subprocess
import sys

import pytest
from program import PROGRAM, ROOT, sweep_text

pytestmark = pytest.mark.skipif(not PROGRAM.with_name("gpu_counts").exists(), reason="built without CUDA")


@pytest.fixture
def benchmark(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return importlib.import_module("gpu_counts")


def counted(benchmark, work, methods, blocks=3, **tables):
    (work / "sweep.toml").write_text(sweep_text(methods, **tables))
    counts = benchmark.counts_of(work / "sweep.toml", blocks)
    assert counts["equal_predictions"] == 1 and counts["fits_on_device"] == counts["fits"]
    assert counts["sample_bytes"] <= counts["bytes_uploaded"] <= 2 * counts["sample_bytes"]
    return counts


def test_a_band_sweep_waits_once_and_keeps_the_lanes_and_multiprocessors_busy(benchmark, work):
    work.simulate(subjects=4, channels=3, trials=100)
    grid = {"band": [[low, 30] for low in range(6, 14)]}
    counts = counted(benchmark, work, ["csp", "csp-tsm"], grid=grid, evaluation={"folds": 10, "repeats": 10})
    # Each of the two workers has a job.
    assert counts["waits"] == [1, 1]
    assert benchmark.active_lanes(counts["launches"]) >= 0.75
    assert benchmark.filling_share(counts["launches"]) >= 0.8


def test_means_of_middling_matrices_wait_once_for_each_step_and_need_no_cusolver(benchmark, work):
    work.simulate(subjects=3, channels=21, trials=16)
    counts = counted(benchmark, work, ["ts-lr", "mdm"], evaluation={"scheme": "cross-subject"})
    # Each of two searches takes about four passes and eight Hessian products.
    assert max(counts["waits"]) <= 32
    # A warp has 21 of its 32 lanes on the rows of a matrix.
    assert benchmark.active_lanes(counts["launches"]) >= 0.6
    assert benchmark.solver_batches(counts) == []


def test_cusolver_gets_the_folds_of_a_workers_subjects_and_bands_at_once(benchmark, work):
    work.simulate(subjects=4, channels=96, trials=16, sfreq=100)
    grid = {"band": [[8, 30], [13, 30]]}
    counts = counted(benchmark, work, ["csp"], grid=grid, evaluation={"folds": 8, "repeats": 4})
    # A Cholesky factor whitens, so each of the two jobs has one call.
    assert benchmark.solver_batches(counts) == [128] * 2
    assert max(counts["waits"]) <= 5


def test_a_sample_of_the_blocks_estimates_the_count_of_all(benchmark, work):
    work.simulate(channels=3, trials=24)
    sample, whole = (
        counted(benchmark, work, ["csp-tsm"], blocks, evaluation={"folds": 4, "repeats": 3})["launches"]
        for blocks in (3, 0)
    )
    assert benchmark.active_lanes(sample) == pytest.approx(benchmark.active_lanes(whole), abs=0.03)


def test_the_model_takes_the_worse_of_arithmetic_and_memory(benchmark):
    roofline = importlib.import_module("roofline")
    gpu = roofline.Gpu("toy", multiprocessors=10, hertz=1e9, float64_lanes=2, bytes_per_second=1e9)
    launch = {
        "blocks": 5,
        "warp_instructions": 1e9,
        "float64": 0,
        "slow_float64": 0,
        "slow_others": 0,
        "bytes": 0,
    }
    assert roofline.launch_seconds(launch, gpu) == pytest.approx(1 / 4 / 5)
    assert roofline.launch_seconds(launch | {"float64": 1e9, "blocks": 99}, gpu) == pytest.approx(32 / 2 / 10)
    assert roofline.launch_seconds(launch | {"bytes": 3e9}, gpu) == pytest.approx(3)


def test_the_model_gives_cusolver_its_reported_times_and_a_floor_for_each_call(benchmark):
    roofline = importlib.import_module("roofline")

    def seconds(n, count):
        call = {
            "routine": "eigensolver",
            "matrices": count,
            "operations": 9 * count * n**3,
            "bytes": 16 * count * n**2,
        }
        return roofline.vendor_seconds(call, roofline.REPORTED_GPU)

    assert [1e6 * seconds(n, 1024) / 1024 for n in (32, 64, 128)] == pytest.approx([7.6, 30, 142], rel=0.05)
    assert seconds(64, 1) == pytest.approx(seconds(64, 76)) and seconds(64, 152) == pytest.approx(
        2 * seconds(64, 76)
    )


def test_the_benchmark_prints_the_counts_and_the_model(work):
    work.simulate(channels=3, trials=12)
    (work / "tiny.toml").write_text(sweep_text(["csp"], evaluation={"folds": 2, "repeats": 1}))
    command = [sys.executable, ROOT / "benchmarks/gpu_counts.py", work / "tiny.toml"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "| Most waits in a job | 1 |" in printed and "RTX 4090, modelled" in printed
