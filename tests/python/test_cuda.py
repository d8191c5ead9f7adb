"""Sweeps on the CUDA back end beside the CPU: on the emulator, and on a GPU if there is one."""

import os
import re
import subprocess
import tomllib
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from program import PROGRAM, ROOT, cmake_setting, eegsweep, has_driver, sweep_text
from recordings import Epochs
from test_permutations import permuted_scores

# Their `tuned` holds weights or informations, which differ by rounding. The others' holds choices.
RECORD_FITTED_NUMBERS = ("bssfo-laplacian", "bssfo-suk", "mkl-csp", "ossfn")


@pytest.fixture(params=["emulator", "gpu"])
def device(request):
    if request.param == "emulator":
        request.getfixturevalue("emulator")
    elif not has_driver() or cmake_setting("EEGSWEEP_CUDA") == "OFF":
        pytest.skip("there is no NVIDIA driver, or the build declined CUDA")
    # With a driver, only the lack of a GPU is an excuse: a module that does not load must fail.
    elif "no CUDA-capable device" in gpu_refusal():
        pytest.skip("there is no GPU")


def gpu_refusal():
    command = [PROGRAM, "plan", "--backend=cuda", "no-such-file.toml"]
    return subprocess.run(command, capture_output=True, text=True).stderr


def assert_same_as_on_the_cpu(run, **sweep):
    cpu, gpu = (run(f"--backend={name}", **sweep) for name in ("cpu", "cuda"))
    assert "Back end: cuda" in gpu.process.stdout
    pd.testing.assert_frame_equal(gpu.table, cpu.table, atol=1e-4)
    for ours, theirs in zip(gpu.rows(), cpu.rows(), strict=True):
        found, expected = gpu.details(ours), cpu.details(theirs)
        assert_array_equal(found.predictions, expected.predictions)
        assert_array_equal(found.selected, expected.selected)
        assert_array_equal(found.tuned[["fold", "parameter"]], expected.tuned[["fold", "parameter"]])
        if ours["method"] in RECORD_FITTED_NUMBERS:
            assert_allclose(found.tuned["value"], expected.tuned["value"], atol=1e-5)
        else:
            assert_array_equal(found.tuned["value"], expected.tuned["value"])
        # Rounding decides where the climbs of these two end. The first one's filters are orthogonal only to a
        # thousandth.
        tolerance = {"sparse-csp-arvaneh": 1e-2, "ossfn": 1e-3}.get(ours["method"], 1e-4)
        assert_allclose(found.decisions, expected.decisions, atol=tolerance, err_msg=ours["method"])
    return gpu.process.stdout


def test_a_sweep_of_every_method_predicts_as_on_the_cpu(methods, device):
    methods.simulate(subjects=2, channels=6, trials=24, effect=0.25)
    assert_same_as_on_the_cpu(methods.run, evaluation={"folds": 3, "inner_folds": 2})


def test_a_sweep_of_large_matrices_predicts_as_on_the_cpu(work, device):
    work.simulate(channels=35, trials=16)
    methods = [{"name": "csp-tsm", "reference": "average"}, {"name": "ts-lr", "estimator": "lwf"}, "mdm"]
    assert_same_as_on_the_cpu(partial(work.run, methods), evaluation={"folds": 2})


ON_THE_DEVICE = [
    "csp",
    "fbcsp",
    "tsm",
    "csp-tsm",
    "mdm",
    "ts-lr",
    "ts-svm",
    "logvar-lda",
    "csp-lda",
    "csp-svm",
]


@pytest.mark.parametrize(
    ("classes", "evaluation"),
    [
        (3, {"folds": 2}),
        (2, {"folds": 2, "nested": True, "inner_folds": 2}),
        (2, {"folds": 2, "permutations": 2}),
        (2, {"scheme": "cross-subject"}),
    ],
)
def test_the_device_takes_the_common_methods_to_their_predictions(work, device, classes, evaluation):
    work.simulate(subjects=2, channels=4, trials=24, classes=classes, effect=0.3)
    # With more than two classes, the last two need a joint diagonalisation.
    methods = [*ON_THE_DEVICE[: 8 if classes > 2 else None], {"name": "csp-tsm", "features": 3, "pairs": 1}]
    methods += [{"name": "mdm", "classifier": "lda", "reference": "average", "class_weight": "balanced"}]
    printed = assert_same_as_on_the_cpu(
        partial(work.run, methods),
        evaluation={"repeats": 1} | evaluation if "folds" in evaluation else evaluation,
    )
    assert "The GPU took all" in printed


@pytest.mark.parametrize("classes", [2, 3])
def test_the_device_takes_the_rbf_svm_the_elastic_net_and_shrinkage_lda(work, device, classes):
    work.simulate(channels=4, trials=24, classes=classes, effect=0.3)
    methods = [
        {"name": "csp", "kernel": "rbf", "c": [1, 100], "gamma": ["scale", 0.5]},
        {"name": "ts-svm", "kernel": "rbf"},
        "ts-el",
        {"name": "ts-lr", "classifier": "shrunk-lda"},
    ]
    sweep = {"grid": {"class_weight": ["none", "balanced"]}, "evaluation": {"folds": 2, "repeats": 1}}
    assert "The GPU took all" in assert_same_as_on_the_cpu(partial(work.run, methods), **sweep)


def test_the_device_has_a_part_in_every_fit_of_the_two_papers(work, device):
    work.simulate(channels=4, trials=24, effect=0.3)
    papers = sorted((ROOT / "host/reproduce/papers").glob("kumar-*/methods.toml"))
    methods = [method for path in papers for method in tomllib.loads(path.read_text())["method"]]
    # The papers share some methods, with other settings. tsm is the tenth of the full protocol.
    methods = [{**method, "base": method["name"], "name": f"m{k}"} for k, method in enumerate(methods)]
    printed = assert_same_as_on_the_cpu(
        partial(work.run, [*methods, "tsm"]), evaluation={"folds": 2, "repeats": 1, "inner_folds": 2}
    )
    if "The GPU took all" not in printed:
        counts = re.search(r"took (\d+) of (\d+) fits .* a selector or classifier of (\d+) more", printed)
        whole, fits, partial_fits = map(int, counts.groups())
        assert whole > 0 and whole + partial_fits == fits, printed


@pytest.mark.parametrize("evaluation", [{"folds": 2, "repeats": 1}, {"split": "by-run"}], ids=str)
def test_shuffled_labels_are_fitted_on_the_device(work, device, evaluation):
    (epochs,) = work.epochs(channels=4, trials=24, effect=0.3)
    for run in (0, 1):
        kept = np.concatenate([np.flatnonzero(epochs.labels == label)[run::2] for label in (0, 1)])
        epochs.write(work / f"run{run}.h5", data=epochs.data[kept], labels=epochs.labels[kept])
    sweep = {"files": "run*.h5", "evaluation": evaluation | {"permutations": 3}}
    cpu, gpu = (work.run(["csp", "ts-lr", "mdm"], f"--backend={name}", **sweep) for name in ("cpu", "cuda"))
    assert "The GPU took all" in gpu.process.stdout
    assert_allclose(permuted_scores(gpu), permuted_scores(cpu))


def test_a_run_says_which_methods_needed_the_host(work, device):
    work.simulate(channels=4, trials=16)
    methods = ["csp", "fgmdm", {"name": "ts-lr", "classifier": "gnb"}]
    results = work.run(methods, "--backend=cuda", evaluation={"folds": 2, "repeats": 1})
    assert re.search("took 2 of 6 fits .* as for fgmdm, ts-lr", results.process.stdout)


def test_a_fold_that_fails_on_the_device_gets_the_fault_or_the_result_of_the_cpu(work, device):
    (path,) = work.simulate(channels=4, trials=16)
    epochs = Epochs.read(path)
    # One channel follows another in all but one trial, so the fold that tests it trains without full rank.
    epochs.data[1:, 3] = 2 * epochs.data[1:, 2]
    epochs.write(path)
    sweep = {"evaluation": {"folds": 2, "repeats": 1}, "status": 3}
    cpu, gpu = (work.run(["csp", "tsm"], f"--backend={name}", **sweep) for name in ("cpu", "cuda"))
    assert list(gpu.table["status"]) == ["ok", "singular"]
    pd.testing.assert_frame_equal(gpu.table, cpu.table, atol=1e-4)
    assert "took 1 of 4 fits" in gpu.process.stdout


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


def test_a_job_that_runs_out_of_device_memory_is_split(work, emulator, monkeypatch):
    work.simulate(channels=4, trials=240)
    sweep = {"grid": {"band": [[low, 30] for low in range(6, 12)]}, "evaluation": {"folds": 2}}
    # There is room for three bands of the trials' 240 × 4 × 720 samples, and not for all six.
    monkeypatch.setenv("EEGSWEEP_EMULATE_LARGEST_ALLOCATION", "20000000")
    assert_same_as_on_the_cpu(partial(work.run, ["csp"]), **sweep)


def test_a_later_session_that_never_fits_the_device_is_a_clear_error(work, emulator, monkeypatch):
    large = work.simulate(subjects=2, channels=4, trials=1200)[1].read_bytes()
    for path in work.folder.glob("sim*.h5"):
        path.unlink()
    work.simulate(subjects=2, channels=4, trials=12)[1].write_bytes(large)
    # The second session has 1,200 × 4 × 720 samples. The job is tried again from the first, which did fit.
    monkeypatch.setenv("EEGSWEEP_EMULATE_LARGEST_ALLOCATION", "20000000")
    (work / "sweep.toml").write_text(sweep_text(["csp"], evaluation={"scheme": "cross-subject"}))
    refusal = eegsweep("run", work / "sweep.toml", "--out", work / "out", "--backend=cuda", status=1)
    assert "the GPU is out of memory" in refusal.stderr


def test_a_sweep_of_matrices_too_large_for_shared_memory_goes_to_cusolver(work, events):
    work.simulate(channels=96, trials=12, sfreq=100)
    sweep = {"evaluation": {"folds": 2, "repeats": 2}, "grid": {"estimator": "oas"}}
    assert_same_as_on_the_cpu(partial(work.run, ["mdm"]), **sweep)
    assert any(line.startswith("eigensolver 96 ") for line in events())


def test_selftest_lists_every_kernel_in_both_precisions():
    report = eegsweep("selftest").stdout
    assert "Processor: " in report and "GPUs: " in report and ", and 0 do not." in report
    assert report.count("riemannian_mean") == report.count(", float64:") + report.count(", float32:") >= 2


def test_leaders_that_need_the_host_are_timed_within_the_device_memory(work, emulator, monkeypatch):
    # Each training has its own copy of the 1,500 × 24 × 720 samples, and the GPU has room for about four.
    work.simulate(channels=24, trials=1500)
    monkeypatch.setenv("EEGSWEEP_EMULATE_GIB", "1")
    methods = [
        {"base": "logvar-lda", "name": f"m{k}", "classifier": "rda", "window": [0.5, 0.61 + k / 100]}
        for k in range(8)
    ]
    results = work.run(methods, "--device=0", "--threads=8", evaluation={"folds": 2, "repeats": 1})
    assert list(results.table["status"]) == ["ok"] * 8
