"""The methods that carry earlier sessions over to a later one."""

import numpy as np
import peer
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, optimize
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

LATER = {"scheme": "cross-session", "train_on": "first", "calibration": 0.3}


class Transfer:
    """Two sessions, of which the second is seen through another mixing."""

    def __init__(self, work, method):
        self.first, second = work.epochs(sessions=2, channels=6, effect=0.5)
        second.data = (np.eye(6) + 0.2 * np.random.default_rng(0).normal(size=(6, 6))) @ second.data
        second.write(work / "sim01-2.h5")
        self.second, self.details = second, work.only_row(method, evaluation=LATER)[1]
        trials = np.concatenate([peer.trials_of(epochs, (7, 30)) for epochs in (self.first, second)])
        self.matrices, self.labels = peer.unit_trace(peer.covariances(trials)), self.details.labels
        train, self.test = self.details.splits[0]
        self.earlier, self.calibration = train[train < 60], train[train >= 60]

    def class_means(self, trials):
        return [self.matrices[trials][self.labels[trials] == label].mean(0) for label in (0, 1)]


def test_zero_training_fits_the_earlier_session_and_moves_only_the_threshold(work):
    own = Transfer(work, "zero-training-csp")
    # Both halves of the filters are that session's CSP, and LDA ignores the repeat.
    features = peer.csp_features(own.matrices, own.labels, own.earlier)
    lda = LinearDiscriminantAnalysis().fit(features[own.earlier], own.labels[own.earlier])
    scores = lda.decision_function(features)
    middle = np.mean([scores[own.calibration][own.labels[own.calibration] == c].mean() for c in (0, 1)])
    assert_allclose(own.details.decisions, scores[own.test] - middle, atol=1e-4)


@pytest.mark.parametrize("supervised", [False, True])
def test_data_space_adaptation_maps_the_tested_trials_alone(work, supervised):
    own = Transfer(work, {"name": "dsa-csp", "supervised": supervised})
    target, source = own.matrices[own.calibration].mean(0), own.matrices[own.earlier].mean(0)
    mapping = linalg.inv(linalg.sqrtm(target @ linalg.inv(source))).real
    assert_allclose(mapping @ target @ mapping.T, source, atol=1e-9)

    def divergence(values):
        pairs = zip(own.class_means(own.calibration), own.class_means(own.earlier), strict=True)
        m = values.reshape(6, 6)
        ratios = np.concatenate([linalg.eigvalsh(m @ tested @ m.T, other) for tested, other in pairs])
        return (ratios - 1 - np.log(ratios)).sum()

    if supervised:
        mapping = optimize.minimize(divergence, mapping.ravel(), tol=1e-9).x.reshape(6, 6)
    own.matrices[own.test] = mapping @ own.matrices[own.test] @ mapping.T
    features = peer.csp_features(own.matrices, own.labels, own.earlier)
    machine = peer.svm().fit(features[own.earlier], own.labels[own.earlier])
    expected = machine.decision_function(features[own.test])
    assert_allclose(own.details.decisions, expected, atol=0.05 if supervised else 1e-3)


@pytest.mark.parametrize("method", ["dsa-csp", "zero-training-csp"])
def test_a_tested_trial_does_not_affect_the_others(work, method):
    own = Transfer(work, method)
    own.second.data[own.test[0] - 60] *= np.arange(1, 7)[:, None]
    own.second.write(work / "sim01-2.h5")
    after = work.only_row(method, evaluation=LATER)[1].decisions
    assert after[0] != own.details.decisions[0]
    assert_array_equal(after[1:], own.details.decisions[1:])
