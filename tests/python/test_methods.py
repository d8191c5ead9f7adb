"""Decision values against the same methods in SciPy, scikit-learn and pyRiemann."""

import numpy as np
import peer
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pyriemann.classification import MDM
from recordings import Epochs
from scipy import signal
from sklearn import metrics
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import RepeatedStratifiedKFold


@pytest.mark.parametrize(("classes", "folds", "seed"), [(2, 5, 0), (3, 7, 1), (4, 3, 4_000_000_000)])
def test_folds_equal_scikit_learns(work, classes, folds, seed):
    (path,) = work.simulate(classes=classes, trials=83)
    epochs = Epochs.read(path)
    epochs.labels = np.random.default_rng(seed).choice(classes, 83)
    epochs.write(path)
    _, details = work.only_row("csp", evaluation={"folds": folds, "repeats": 3, "seed": seed})
    expected = RepeatedStratifiedKFold(n_splits=folds, n_repeats=3, random_state=seed)
    assert_array_equal(details.labels, epochs.targets)
    for ours, theirs in zip(details.splits, expected.split(epochs.data, epochs.names), strict=True):
        assert_array_equal(ours[0], theirs[0])
        assert_array_equal(ours[1], theirs[1])


@pytest.mark.parametrize("classes", [2, 3])
def test_scores_equal_scikit_learns(work, classes):
    work.simulate(classes=classes, trials=67, effect=0.15)
    row, details = work.only_row("csp-lda")
    ends = np.cumsum([len(test) for _, test in details.splits])[:-1]
    truths = [details.labels[test] for _, test in details.splits]
    folds = list(zip(truths, np.split(details.predictions, ends), strict=True))
    values = np.split(details.decisions if classes == 2 else np.exp(details.decisions), ends)
    accuracies = [metrics.accuracy_score(*fold) for fold in folds]
    areas = [metrics.roc_auc_score(t, v, multi_class="ovr") for t, v in zip(truths, values, strict=True)]
    assert_allclose(details.fold_accuracy, accuracies)
    assert_allclose([row["accuracy"], row["accuracy_sd"]], [np.mean(accuracies), np.std(accuracies)])
    assert_allclose(row["kappa"], np.mean([metrics.cohen_kappa_score(*fold) for fold in folds]))
    assert_allclose(row["balanced_accuracy"], np.mean([metrics.balanced_accuracy_score(*f) for f in folds]))
    assert_allclose(row["auc"], np.mean(areas))
    assert_array_equal(
        details.confusion, metrics.confusion_matrix(np.concatenate(truths), details.predictions)
    )


@pytest.mark.parametrize("classes", [2, 4])
@pytest.mark.parametrize("method", ["csp-lda", "mdm", "fgmdm", "ts-lr", "ts-el", "logvar-lda"])
def test_baselines_give_pyriemanns_probabilities(work, method, classes):
    epochs = Epochs.read(*work.simulate(classes=classes, channels=12, effect=0.2))
    _, details = work.only_row(method)
    matrices = peer.baseline_matrices(method, peer.trials_of(epochs, (8, 32)))
    model = peer.baseline(method, exact=True)
    expected = peer.cross_predict(model, matrices, epochs.targets, details.splits, "predict_proba")
    if classes == 2:
        assert_allclose(1 / (1 + np.exp(-details.decisions)), expected[:, 1], atol=1e-6)
    else:
        assert_allclose(np.exp(details.decisions), expected, atol=1e-6)
    assert_array_equal(details.predictions, expected.argmax(1))


@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize("method", ["csp-svm", "ts-svm", "acm-ts-svm"])
def test_svm_baselines_give_scikit_learns_decisions(work, method, classes):
    epochs = Epochs.read(*work.simulate(classes=classes, effect=0.2))
    _, details = work.only_row(method)
    matrices = peer.baseline_matrices(method, peer.trials_of(epochs, (8, 32)))
    arguments = peer.baseline(method, exact=True), matrices, epochs.targets, details.splits
    assert_allclose(details.decisions, peer.cross_predict(*arguments, "decision_function"), atol=2e-4)
    assert_array_equal(details.predictions, peer.cross_predict(*arguments))


@pytest.mark.parametrize("metric", ["logeuclid", "euclid"])
def test_mdm_in_flat_metrics(work, metric):
    epochs = Epochs.read(*work.simulate())
    _, details = work.only_row({"name": "mdm", "metric": metric})
    matrices = peer.covariances(peer.trials_of(epochs, (8, 32)), "oas")
    distances = peer.cross_predict(MDM(metric=metric), matrices, epochs.targets, details.splits, "transform")
    assert_allclose(details.decisions, distances[:, 0] ** 2 - distances[:, 1] ** 2, rtol=1e-6)


@pytest.mark.parametrize(
    ("method", "classes"), [("csp", 2), ("csp", 3), ("fbcsp", 2), ("tsm", 2), ("tsm", 4), ("csp-tsm", 2)]
)
def test_the_papers_methods_follow_their_definitions(work, method, classes):
    epochs = Epochs.read(*work.simulate(classes=classes, effect=0.2))
    _, details = work.only_row(method)
    labels, wide = epochs.targets, peer.covariances(peer.trials_of(epochs, (7, 30)))
    bank = [peer.covariances(peer.trials_of(epochs, (low, low + 6))) for low in range(4, 40, 6)]
    features_of = {
        "csp": lambda train: peer.csp_features(wide, labels, train),
        "fbcsp": lambda train: peer.fbcsp_features(bank, labels, train),
        "tsm": lambda train: peer.tangent_vectors(peer.unit_trace(wide), train),
        "csp-tsm": lambda train: peer.csp_tsm_features(wide, labels, train),
    }[method]
    assert_allclose(details.decisions, peer.svm_decisions(features_of, labels, details.splits), atol=2e-4)


@pytest.mark.parametrize(
    "options",
    [
        {"filter_order": 3},
        {"filter_order": 6, "causal": True},
        {"filter": "chebyshev2", "filter_order": 5, "attenuation": 30},
        {"filter": "none"},
        {"window": [0.253125, 1.996875]},
        {"estimator": "scm"},
        {"estimator": "lwf", "channels": "few"},
        {"estimator": "lwf", "channels": "few", "reference": "average"},
        {"estimator": "shrunk", "shrinkage": 0.3},
    ],
    ids=str,
)
def test_filters_and_estimators_equal_scipys_and_scikit_learns(work, options):
    epochs = Epochs.read(*work.simulate())
    method = {"name": "own", "base": "csp-lda", "spatial": "none", **options}
    few = [5, 0, 2, 1]
    _, details = work.only_row(method, channel_sets={"few": [epochs.channels[c] for c in few]})

    data = epochs.data[:, few] if "channels" in options else epochs.data
    if "reference" in options:
        data = data - data.mean(1, keepdims=True)
    family = {"butterworth": "butter", "chebyshev2": "cheby2"}.get(options.get("filter", "butterworth"))
    if family:
        order, stop = options.get("filter_order", 4), options.get("attenuation")
        sections = signal.iirfilter(order, (8, 32), rs=stop, ftype=family, fs=epochs.sfreq, output="sos")
        data = (signal.sosfilt if options.get("causal") else signal.sosfiltfilt)(sections, data)
    trials = peer.cut(data, 80, options.get("window", (0.5, 2.5)), epochs.sfreq)
    if "shrinkage" in options:
        matrices = peer.covariances(trials)
        matrices = 0.7 * matrices + 0.3 * np.trace(matrices, axis1=1, axis2=2)[:, None, None] * np.eye(8) / 8
    else:
        matrices = peer.covariances(trials, options.get("estimator", "oas"))
    model, features = LinearDiscriminantAnalysis(), peer.log_variances(matrices)
    expected = peer.cross_predict(model, features, epochs.targets, details.splits, "decision_function")
    assert_allclose(details.decisions, expected, atol=1e-7)
