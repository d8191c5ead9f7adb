"""The Python package against the command, NumPy, pyRiemann, scikit-learn and MOABB."""

import os
import signal
import subprocess
import sys
import threading
import time

import eegsweep
import matplotlib
import numpy as np
import pandas as pd
import peer
import program
import pytest
from eegsweep import kernels
from moabb.analysis import meta_analysis, plotting
from moabb.datasets.fake import FakeDataset
from moabb.evaluations import WithinSessionEvaluation
from moabb.paradigms import LeftRightImagery
from numpy.testing import assert_allclose
from pyriemann.geometry.distance import distance_riemann
from pyriemann.geometry.mean import mean_riemann
from pyriemann.geometry.tangentspace import tangent_space
from scipy import linalg
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

METHODS = [{"name": "csp-tsm", "pairs": [1, 2]}, {"name": "mdm"}]
SCORES = ["config", "accuracy", "kappa", "auc"]


def test_every_kind_of_data_gives_the_results_of_the_command(work, monkeypatch):
    sessions = work.epochs(subjects=2, effect=0.2)
    expected = work.run(METHODS).table
    monkeypatch.chdir(work.folder)
    pd.testing.assert_frame_equal(eegsweep.sweep("sweep.toml").table, expected)
    pairs = [(epochs.data, epochs.names) for epochs in sessions]
    metadata = pd.DataFrame(
        {"subject": np.repeat([1, 2], 60), "session": "0train", "run": "0"}, index=range(5, 125)
    )
    for data in [
        "sim*.h5",
        pairs,
        {"a": pairs[0], "b": sessions[1].as_mne()},
        (*map(np.concatenate, zip(*pairs, strict=True)), metadata),
    ]:
        for config in ({"method": METHODS}, work / "sweep.toml"):
            results = eegsweep.sweep(config, data, **sessions[0].layout)
            pd.testing.assert_frame_equal(results.table[SCORES], expected[SCORES])
    assert "csp-tsm" in results.summary and results.report.read_text().startswith("<!")


def test_bad_input_says_what_to_change(work):
    (epochs,) = work.epochs()
    for config, data, options, words in [
        ({"method": [{"name": "cps"}]}, work / "*.h5", {}, "csp"),
        ({"method": METHODS}, (epochs.data, epochs.labels), {}, "give sfreq"),
        ({"method": METHODS}, (epochs.data, epochs.labels[1:]), {"sfreq": 160}, "one label for each"),
        ({"method": METHODS}, (epochs.data[0], epochs.labels), {"sfreq": 160}, "trials × channels × samples"),
        ({"method": METHODS}, work / "*.h5", {"backend": "gpu"}, "choose auto"),
        (work / "absent.toml", None, {}, "absent.toml"),
    ]:
        with pytest.raises(eegsweep.BadInput, match=words):
            eegsweep.sweep(config, data, out=work / "out", **options)
    assert not (work / "out").exists()


def test_a_sweep_shows_progress_lets_other_threads_run_and_stops_on_ctrl_c(work, capsys):
    work.simulate(channels=32)
    bands = [[low, low + width] for low in range(4, 40) for width in range(2, 30)]
    config = {"evaluation": {"repeats": 5}, "method": [{"name": "ts-lr", "band": bands}]}

    def interrupt_once_it_works():
        while not (work / "out/UNFINISHED.txt").exists():
            time.sleep(0.01)
        time.sleep(1)
        os.kill(os.getpid(), signal.SIGINT)

    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt_once_it_works, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        eegsweep.sweep(config, work / "*.h5", out=work / "out", progress=True)
    signal.signal(signal.SIGINT, earlier)
    assert "elapsed" in capsys.readouterr().err
    assert (work / "out/UNFINISHED.txt").exists() and not (work / "out/results.csv").exists()


def test_the_package_is_the_command_too():
    command = [sys.executable, "-m", "eegsweep", "--version"]
    printed = subprocess.check_output(command, cwd=program.PROGRAM.parent / "python", text=True)
    assert printed == program.eegsweep("--version").stdout == f"eegsweep {eegsweep.__version__}\n"
    assert f'version = "{eegsweep.__version__}"' in (program.ROOT / "pyproject.toml").read_text()


def test_kernels_equal_numpy_and_pyriemann():
    signals = np.random.default_rng(0).normal(size=(2, 70, 5, 40)) * np.arange(1, 6)[:, None]
    for estimator in ("scm", "oas", "lwf"):
        matrices = kernels.covariances(signals, estimator)
        assert_allclose(matrices[1], peer.covariances(signals[1], estimator), atol=1e-12)
    values, vectors = kernels.eigh(matrices)
    assert_allclose(values, np.linalg.eigvalsh(matrices))
    assert_allclose(matrices @ vectors, vectors * values[..., None, :], atol=1e-12)
    means = kernels.riemannian_mean(matrices)
    assert_allclose(means, [mean_riemann(group, tol=1e-12) for group in matrices], atol=1e-7)
    assert_allclose(
        kernels.riemannian_distance(matrices[0], means[1]),
        [distance_riemann(m, means[1]) for m in matrices[0]],
    )
    assert_allclose(
        kernels.tangent_vectors(matrices, means[0])[1], tangent_space(matrices[1], means[0]), atol=1e-12
    )
    shares, filters = kernels.csp(*means)
    assert_allclose(shares, linalg.eigvalsh(means[0], means.sum(0))[::-1])
    assert_allclose(filters @ means[0] @ filters.T, np.diag(shares), atol=1e-12)
    with pytest.raises(np.linalg.LinAlgError, match="number 1 is not positive definite"):
        kernels.riemannian_distance([np.eye(2), -np.eye(2)], np.eye(2))
    with pytest.raises(eegsweep.BadInput, match="not symmetric"):
        kernels.eigh([[1, 2], [3, 4]])


@pytest.mark.parametrize("classes", [2, 3])
def test_the_classifier_of_any_configuration_scores_as_the_sweep_does(work, classes):
    (epochs,) = work.epochs(classes=classes, effect=0.2)
    own = {"name": "own", "base": "ts-lr", "bank": "two", "channels": "hands"}
    config = {
        "channel_sets": {"hands": ["C4", "C3"]},
        "banks": {"two": [[8, 13], [13, 30]]},
        "evaluation": {"folds": 3},
        "method": [*METHODS, own, {"name": "spec-csp"}, {"name": "sfbcsp"}],
    }
    results = eegsweep.sweep(config, work / "*.h5", out=work / "out")
    stored = program.Results(results.folder)
    for row in stored.rows():
        details, model = stored.details(row), results.classifier(row["config"], **epochs.layout)
        assert_allclose(
            cross_val_score(model, epochs.data, epochs.names, cv=details.splits), details.fold_accuracy
        )
    best = results.table.loc[results.table["accuracy"].idxmax(), "config"]
    assert results.classifier().get_params() == results.classifier(best).get_params()


@pytest.mark.filterwarnings("ignore")
def test_moabb_runs_the_classifier_and_reads_the_results(work, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.setenv("MNE_DATA", str(work.folder))
    monkeypatch.setenv("_MNE_FAKE_HOME_DIR", str(work.folder))
    dataset = FakeDataset(
        ["left_hand", "right_hand"], n_subjects=3, n_sessions=1, n_runs=1, paradigm="imagery", seed=0
    )
    paradigm, keys = LeftRightImagery(), {"filter": "none", "window": [0, 2]}
    pipelines = {
        "ours": make_pipeline(eegsweep.Classifier("ts-lr", sfreq=128, **keys)),
        "theirs": make_pipeline(
            peer.FunctionTransformer(lambda x: peer.covariances(x[..., :256], "oas")),
            peer.baseline("ts-lr", exact=True),
        ),
    }
    evaluation = WithinSessionEvaluation(
        paradigm=paradigm, datasets=[dataset], hdf5_path=str(work.folder), random_state=0
    )
    scores = evaluation.process(pipelines).pivot(index="subject", columns="pipeline", values="score")
    assert_allclose(scores["ours"], scores["theirs"], atol=1e-6)

    config = {"grid": keys, "method": [{"name": "ts-lr"}, {"name": "csp-lda"}]}
    table = eegsweep.sweep(config, paradigm.get_data(dataset), sfreq=128, out=work / "out").to_moabb()
    statistics = meta_analysis.compute_dataset_statistics(table)
    p_values, effects = meta_analysis.find_significant_differences(statistics)
    assert p_values.shape == (2, 2) and len(table) == 6
    assert plotting.score_plot(table)[0].axes and plotting.paired_plot(table, *p_values.columns).axes
    assert plotting.summary_plot(p_values, effects).axes
