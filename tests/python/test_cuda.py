"""The program with its CUDA back end: on the emulator, on a GPU if there is one, and without either."""

import ctypes
import os
import re
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from program import PROGRAM, ROOT, eegsweep, sweep_text

MODULE = PROGRAM.with_name("libeegsweep_cuda.so")


def has_driver():
    try:
        return ctypes.CDLL("libcuda.so.1") is not None
    except OSError:
        return False


needs_no_driver = pytest.mark.skipif(has_driver(), reason="this machine has an NVIDIA driver")
needs_toolkit = pytest.mark.skipif(
    not (MODULE.exists() and shutil.which("nvcc")), reason="built without CUDA"
)


@pytest.fixture(params=["emulator", "gpu"])
def device(request):
    if request.param == "emulator":
        request.getfixturevalue("emulator")
    elif not (has_driver() and MODULE.exists()):
        pytest.skip("there is no GPU")


def assert_same_as_on_the_cpu(run, **sweep):
    cpu, gpu = (run(f"--backend={name}", **sweep) for name in ("cpu", "cuda"))
    assert "Back end: cuda" in gpu.process.stdout
    for ours, theirs in zip(gpu.rows(), cpu.rows(), strict=True):
        assert_array_equal(gpu.details(ours).predictions, cpu.details(theirs).predictions)
        assert_allclose(
            gpu.details(ours).decisions, cpu.details(theirs).decisions, atol=1e-4, err_msg=ours["method"]
        )


def test_a_sweep_of_every_method_predicts_as_on_the_cpu(methods, device):
    methods.simulate(subjects=2, channels=6, trials=24, effect=0.25)
    assert_same_as_on_the_cpu(methods.run, evaluation={"folds": 3, "inner_folds": 2})


def test_a_sweep_of_large_matrices_predicts_as_on_the_cpu(work, device):
    work.simulate(channels=35, trials=16)
    methods = [{"name": "csp-tsm", "reference": "average"}, {"name": "ts-lr", "estimator": "lwf"}, "mdm"]
    assert_same_as_on_the_cpu(partial(work.run, methods), evaluation={"folds": 2})


@pytest.mark.parametrize("backend", ["cpu", "cuda"])
def test_float32_changes_decision_values_only_slightly(work, emulator, backend):
    work.simulate(channels=6, trials=24)
    exact = work.run(["csp", "ts-lr", "mdm"], "--backend=cpu").decisions()
    for key, rounded in (
        work.run(["csp", "ts-lr", "mdm"], f"--backend={backend}", "--precision=float32").decisions().items()
    ):
        assert 0 < np.abs(rounded - exact[key]).max() < 1e-2


def test_work_is_not_reused_after_the_module_is_rebuilt(work, emulator, monkeypatch):
    work.simulate(channels=3, trials=12)
    out = work.run(["csp"], "--backend=cuda").folder
    command = ["run", work / "sweep.toml", "--out", out, "--backend=cuda"]
    assert "from earlier runs" in eegsweep(*command).stdout
    module = bytearray(Path(os.environ["EEGSWEEP_CUDA_MODULE"]).read_bytes())
    # The note of type 3 from "GNU" is the build ID.
    module[module.index(b"\3\0\0\0GNU\0") + 8] ^= 1
    (work / "rebuilt.so").write_bytes(module)
    monkeypatch.setenv("EEGSWEEP_CUDA_MODULE", str(work / "rebuilt.so"))
    assert "from earlier runs" not in eegsweep(*command).stdout


def test_a_model_is_fitted_and_applied_on_the_device(work, device):
    (path,) = work.simulate(channels=6, trials=16)
    (work / "sweep.toml").write_text(sweep_text(["csp-tsm"]))
    for backend in ("cpu", "cuda"):
        eegsweep("fit", work / "sweep.toml", "--out", work / "model", "--backend", backend)
        eegsweep("predict", work / "model", path, "--out", work / backend, "--backend", backend)
    pd.testing.assert_frame_equal(pd.read_csv(work / "cuda"), pd.read_csv(work / "cpu"), atol=1e-5)


def test_auto_takes_the_largest_usable_gpu_and_device_picks_another(work, emulator):
    work.simulate(channels=3, trials=12)
    assert re.search(r"cuda \(emulator 1.*most memory", work.run(["csp"]).process.stdout)
    assert "cuda (emulator 0" in work.run(["csp"], "--device=0").process.stdout
    assert "older than sm_75" in work.run(["csp"], "--device=2", status=2)
    assert "--device 7 is no usable GPU" in work.run(["csp"], "--device=7", status=2)


def test_a_gpu_that_miscalculates_stops_the_sweep_and_fails_the_selftest(work, emulator, monkeypatch):
    work.simulate()
    (work / "sweep.toml").write_text('[data]\nfiles = "*.h5"\n[[method]]\nname = "csp"')
    monkeypatch.setenv("EEGSWEEP_EMULATE_FAULT", "1")
    assert (
        "failed its self-test" in eegsweep("run", work / "sweep.toml", "--out", work / "out", status=1).stderr
    )
    assert not (work / "out").exists()
    assert re.search(r"^  csp .*FAILED$", eegsweep("selftest", "--device=0", status=1).stdout, re.MULTILINE)


def test_selftest_lists_every_kernel_in_both_precisions():
    report = eegsweep("selftest").stdout
    assert "Processor: " in report and "GPUs: " in report and ", and 0 do not." in report
    assert report.count("riemannian_mean") == report.count(", float64:") + report.count(", float32:") >= 2


@needs_no_driver
def test_without_a_driver_auto_says_so_and_cuda_is_refused(work):
    work.simulate()
    assert "no usable GPU: no NVIDIA driver" in work.run(["csp"]).process.stdout
    assert "no NVIDIA driver is installed" in work.run(["csp"], "--backend=cuda", status=2)


@needs_no_driver
@needs_toolkit
def test_the_real_module_loads_and_finds_no_driver(work, monkeypatch):
    work.simulate()
    monkeypatch.setenv("EEGSWEEP_CUDA_MODULE", str(MODULE))
    assert "no NVIDIA driver is installed" in work.run(["csp"], "--backend=cuda", status=2)


def test_the_program_itself_links_no_cuda_library():
    libraries = subprocess.run(["ldd", PROGRAM], capture_output=True, text=True, check=True).stdout
    assert "libhdf5" in libraries and not re.search("libcu(da|blas|solver)", libraries)


@needs_toolkit
def test_no_kernel_spills_on_any_architecture():
    table = subprocess.run(
        [sys.executable, ROOT / "benchmarks/cuda_resources.py"], capture_output=True, text=True, check=True
    ).stdout
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines()[2:]]
    assert len(rows) == (ROOT / "kernels/cuda/kernel_list.hpp").read_text().count("  Do(")
    assert {row[-1] for row in rows} == {"0"}, table
    assert all(row[0] in (ROOT / "docs/gpu.md").read_text() for row in rows)
