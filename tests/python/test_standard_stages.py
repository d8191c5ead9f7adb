"""The stages of standard pipelines, against MNE, pyRiemann and scikit-learn."""

import mne
import numpy as np
import pandas as pd
import peer
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from program import eegsweep
from pyriemann.artifact_detection import Potato
from pyriemann.classification import KNearestNeighbor
from recordings import Epochs
from scipy import signal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

GRID = ["FC3", "FCz", "FC4", "C3", "Cz", "C4", "CP3", "CPz", "CP4"]
FOLDS = {"folds": 5, "repeats": 1}


@pytest.fixture(params=["simulated", "real"])
def epochs(request, work):
    """Nine channels over the motor cortex, as the work's one file."""
    if request.param == "simulated":
        (path,) = work.simulate(channels=9, trials=50, effect=0.3)
        Epochs.read(path).write(path, channels=GRID)
        return Epochs.read(path)
    runs = sorted((request.getfixturevalue("real_data") / "eegmmidb/S007").glob("*.edf"))
    raw = mne.concatenate_raws([mne.io.read_raw_edf(path, preload=True, verbose="error") for path in runs])
    mne.datasets.eegbci.standardize(raw)
    events, _ = mne.events_from_annotations(raw, {"T1": 0, "T2": 1}, verbose="error")
    data = 1e6 * raw.get_data(GRID)
    trials = np.stack([data[:, cue - 160 : cue + 560] for cue in events[:, 0]])
    Epochs(trials, events[:, 2], GRID, ["left", "right"], 160.0, -1.0).write(work / "real.h5")
    return Epochs.read(work / "real.h5")


def assert_as(work, method, model, features, labels, atol=1e-5):
    _, details = work.only_row(method, evaluation=FOLDS)
    expected = peer.cross_predict(model, features, labels, details.splits, "decision_function")
    assert_allclose(details.decisions, expected, atol=atol)
    assert_array_equal(details.predictions, expected > 0)


def assert_ts_lr_as(work, keys, trials, labels, estimator="oas", atol=1e-5):
    method = {"name": "ts-lr", "estimator": estimator} | keys
    matrices = peer.covariances(trials, {"tyler": "tyl", "huber": "hub"}.get(estimator, estimator))
    assert_as(work, method, peer.baseline("ts-lr", exact=True), matrices, labels, atol)


def test_the_notch_is_scipys_band_stop_and_predicts_as_mnes(work, epochs):
    seconds = np.arange(epochs.data.shape[-1]) / epochs.sfreq
    gains = np.random.default_rng(0).normal(0, 10, (*epochs.data.shape[:2], 1))
    epochs.data += gains * np.sin(2 * np.pi * 50 * seconds)
    (path,) = work.folder.glob("*.h5")
    epochs.write(path)
    keys, cue = {"band": [8, 70], "notch": 50}, -round(epochs.tmin * epochs.sfreq)
    sections = [
        signal.butter(4, edges, kind, fs=epochs.sfreq, output="sos")
        for edges, kind in (([8, 70], "bandpass"), ([49.375, 50.625], "bandstop"))
    ]
    trials = peer.cut(signal.sosfiltfilt(np.vstack(sections), epochs.data), cue, (0.5, 2.5), epochs.sfreq)
    assert_ts_lr_as(work, keys, trials, epochs.targets)

    epochs.data = mne.filter.notch_filter(epochs.data, epochs.sfreq, 50, method="iir", verbose="error")
    _, details = work.only_row({"name": "ts-lr"} | keys, evaluation=FOLDS)
    matrices = peer.covariances(peer.trials_of(epochs, (8, 70)), "oas")
    assert_array_equal(
        details.predictions,
        peer.cross_predict(peer.baseline("ts-lr"), matrices, epochs.targets, details.splits),
    )


def on_the_sphere(names):
    """Where the project puts some electrodes of the central line and the midline."""
    angles = {
        "T7": (-5, 0),
        "C5": (-3.75, 0),
        "C3": (-2.5, 0),
        "C1": (-1.25, 0),
        "Cz": (0, 0),
        "C2": (1.25, 0),
        "C4": (2.5, 0),
        "Fz": (0, 2.5),
        "Pz": (0, -2.5),
    }
    right, front = np.radians(18 * np.array([angles[name] for name in names])).T
    return np.stack([np.sin(right), np.sin(front), np.cos(right + front)], axis=1)


CROSS = ["T7", "C5", "C3", "C1", "Cz", "C2", "C4", "Fz", "Pz"]


@pytest.mark.parametrize("estimator", ["oas", "lwf"])
def test_the_current_source_density_is_mnes(work, epochs, estimator):
    (path,) = work.folder.glob("*.h5")
    epochs.write(path, channels=CROSS)
    info = mne.create_info(CROSS, epochs.sfreq, "eeg")
    info.set_montage(
        mne.channels.make_dig_montage(
            dict(zip(CROSS, on_the_sphere(CROSS) / 10, strict=True)), coord_frame="head"
        )
    )
    filtered = mne.EpochsArray(peer.trials_of(epochs, (8, 32)), info, verbose="error")
    sources = mne.preprocessing.compute_current_source_density(
        filtered, sphere=(0, 0, 0, 0.1), verbose="error"
    )
    assert_ts_lr_as(work, {"reference": "csd"}, sources.get_data(), epochs.targets, estimator)


def test_the_laplacian_takes_the_nearest_channels(work, epochs):
    (path,) = work.folder.glob("*.h5")
    epochs.write(path, channels=CROSS)
    positions = on_the_sphere(CROSS)
    nearest = np.argsort(np.linalg.norm(positions[:, None] - positions, axis=2).round(6), kind="stable")[
        :, 1:3
    ]
    trials = peer.trials_of(epochs, (8, 32))
    assert_ts_lr_as(
        work, {"reference": "laplacian", "neighbours": 2}, trials - trials[:, nearest].mean(2), epochs.targets
    )


@pytest.mark.parametrize("estimator", ["tyler", "huber"])
def test_robust_estimators_equal_pyriemanns(work, epochs, estimator):
    assert_ts_lr_as(work, {}, peer.trials_of(epochs, (8, 32)), epochs.targets, estimator)


def test_shrinkage_lda_equals_scikit_learns(work, epochs):
    matrices = peer.covariances(peer.trials_of(epochs, (8, 32)), "oas")
    model = make_pipeline(peer.TangentSpace(), LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto"))
    assert_as(work, {"name": "ts-lr", "classifier": "shrunk-lda"}, model, matrices, epochs.targets, 1e-4)


def test_the_filter_bank_tangent_space_joins_each_bands_vectors(work, epochs):
    bank = [peer.covariances(peer.trials_of(epochs, band), "oas") for band in ((8, 13), (13, 30))]
    _, details = work.only_row(
        {"name": "fb-ts-lr", "bank": "two"}, banks={"two": [[8, 13], [13, 30]]}, evaluation=FOLDS
    )
    expected = peer.svm_decisions(
        lambda train: np.hstack([peer.tangent_vectors(matrices, train) for matrices in bank]),
        epochs.targets,
        details.splits,
        LogisticRegression(tol=1e-12, solver="newton-cg"),
    )
    assert_allclose(details.decisions, expected, atol=1e-5)


@pytest.mark.parametrize("voters", [1, 4, 5])
def test_nearest_neighbours_equal_pyriemanns(work, epochs, voters):
    _, details = work.only_row({"name": "knn", "voters": voters}, evaluation=FOLDS)
    matrices = peer.covariances(peer.trials_of(epochs, (8, 32)), "oas")
    assert_array_equal(
        details.predictions,
        peer.cross_predict(KNearestNeighbor(voters), matrices, epochs.targets, details.splits),
    )


def test_the_potato_drops_the_training_trials_that_pyriemanns_does(work, epochs):
    epochs.data[[3, 20], 2] *= 12
    (path,) = work.folder.glob("*.h5")
    epochs.write(path)
    _, details = work.only_row({"name": "ts-lr", "potato": 2.5}, evaluation=FOLDS)
    matrices = peer.covariances(peer.trials_of(epochs, (8, 32)), "oas")
    cleaned = [
        (train[Potato(threshold=2.5).fit(matrices[train]).predict(matrices[train]) == 1], test)
        for train, test in details.splits
    ]
    expected = peer.cross_predict(
        peer.baseline("ts-lr", exact=True), matrices, epochs.targets, cleaned, "decision_function"
    )
    assert_allclose(details.decisions, expected, atol=1e-5)
    dropped = [len(whole[0]) - len(own[0]) for whole, own in zip(details.splits, cleaned, strict=True)]
    assert list(details.tuned["value"]) == dropped and min(dropped) > 0


KEYS = [
    {"notch": 20},
    {"reference": "laplacian"},
    {"reference": "csd", "estimator": "lwf"},
    {"estimator": "tyler"},
    {"estimator": "huber", "reference": "average"},
    {"potato": 1.5},
    {"classifier": "shrunk-lda"},
    {"extractor": "votes"},
]


@pytest.mark.parametrize("keys", KEYS, ids=str)
def test_no_test_trial_or_label_reaches_them_and_a_saved_model_repeats_the_sweep(work, keys):
    *_, new = work.simulate(subjects=2, channels=8, trials=24, effect=0.3)
    methods = [{"name": "csp-lda", "estimator": "scm"} | keys]

    def decisions():
        results = work.run(methods, evaluation={"scheme": "cross-subject"})
        return results.details(results.row(subject="sim02")).decisions

    before = decisions()
    eegsweep("fit", work / "sweep.toml", "--subject=sim01", "--out", work / "model")
    eegsweep("predict", work / "model", new, "--out", work / "new.csv")
    assert_allclose(pd.read_csv(work / "new.csv")["right_hand"], 1 / (1 + np.exp(-before)), atol=1e-5)
    epochs = Epochs.read(new)
    epochs.data[0] = 5 * epochs.data[0, ::-1]
    epochs.write(new, labels=epochs.labels[::-1])
    assert_array_equal(decisions()[1:], before[1:])


def test_what_they_cannot_do_is_refused_with_the_remedy(work):
    (path,) = work.simulate(channels=4, trials=12, sfreq=100)
    assert "Nyquist" in work.run([{"name": "mdm", "notch": 50}], status=2)
    assert "at least 5 channels" in work.run([{"name": "mdm", "reference": "laplacian"}], status=2)
    Epochs.read(path).write(path, channels=["C3", "C4", "Cz", "left ear"])
    refusal = work.run(
        [{"name": "mdm", "reference": "csd", "channels": "own"}],
        channel_sets={"own": ["C3", "C4", "Cz", "left ear"]},
        status=2,
    )
    assert path.name in refusal and "10-5 system" in refusal


def test_a_robust_estimate_of_a_trial_without_full_rank_serves_csp_and_no_riemannian_mean(work):
    (path,) = work.simulate(channels=4, trials=20)
    epochs = Epochs.read(path)
    epochs.data[5, 3] = epochs.data[5, 2]
    epochs.write(path)
    table = work.run(["csp", "mdm"], grid={"estimator": "tyler"}, status=3).table
    assert list(table["status"]) == ["ok", "singular"]
