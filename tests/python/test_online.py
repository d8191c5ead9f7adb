"""Online replay, and the methods of Costa et al."""

import numpy as np
import peer
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from recordings import Epochs
from sklearn.covariance import ledoit_wolf, shrunk_covariance
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis, QuadraticDiscriminantAnalysis
from sklearn.metrics import cohen_kappa_score

REPLAY = {"scheme": "online", "calibrate_on": "none", "calibration": 0.5, "time_step": 0.5}


def test_each_trial_is_classified_and_then_learnt(work):
    (epochs,) = work.epochs(trials=40, effect=0.25)
    row, details = work.only_row("logvar-lda", evaluation=REPLAY)
    labels = epochs.targets

    def features(end):
        return peer.log_variances(peer.covariances(peer.trials_of(epochs, (8, 32), (end - 2, end))))

    def replay(end, method):
        seen = features(end)
        return np.concatenate([getattr(model, method)(seen[[k]]) for k, model in enumerate(models, 20)])

    models = [LinearDiscriminantAnalysis().fit(features(2.5)[:k], labels[:k]) for k in range(20, 40)]
    assert_allclose(details.decisions, replay(2.5, "decision_function"), atol=1e-6)
    assert len(details.course) > 2
    kappas = {end: cohen_kappa_score(labels[20:], replay(end, "predict")) for end in details.course}
    assert details.course == pytest.approx(kappas)
    assert row["max_kappa"] == pytest.approx(max(kappas.values())) == kappas[row["max_kappa_time"]]
    assert row["kappa"] == pytest.approx(kappas[2.5])


def test_no_method_looks_ahead(methods):
    path = methods.simulate(trials=32, channels=4)[-1]
    evaluation = {**REPLAY, "calibration": 0.75, "time_step": 4, "inner_folds": 2}
    sweep = {"evaluation": evaluation, "grid": {"adapt": True}}
    before = methods.run(**sweep).decisions()
    epochs = Epochs.read(path)
    epochs.labels[28:] = 1 - epochs.labels[28:]
    epochs.data[29:] *= np.arange(1, 1 + len(epochs.channels))[:, None]
    epochs.write(path, "f4")
    for key, after in methods.run(**sweep).decisions().items():
        if key[:2] != (epochs.subject, epochs.session):
            continue
        assert_array_equal(after[:5], before[key][:5])
        assert not np.array_equal(after[5:], before[key][5:])


@pytest.mark.parametrize("loading", ["lwf", 0.2])
def test_dlcsp_with_unregularised_rda_is_loaded_csp_with_qda(work, loading):
    (epochs,) = work.epochs(effect=0.2)
    method = {"name": "dlcsp", "loading": loading, "pairs": 1, "rda_pooling": 0, "rda_shrinkage": 0}
    _, details = work.only_row(method)
    trials, labels = peer.trials_of(epochs, (7, 30)), epochs.targets
    trials = trials - trials.mean(2, keepdims=True)
    trials /= np.sqrt(trials.var(2).sum(1))[:, None, None]

    def loaded(chosen):
        samples = np.hstack(trials[chosen]).T
        if loading == "lwf":
            return ledoit_wolf(samples)[0]
        return shrunk_covariance(np.cov(samples.T, bias=True), loading)

    def features_of(train):
        filters = peer.paired_filters(*(loaded(train[labels[train] == c]) for c in (0, 1)), 1)
        return peer.log_variances(peer.unit_trace(peer.covariances(filters @ trials)))

    model = QuadraticDiscriminantAnalysis(solver="eigen", tol=0)
    assert_allclose(
        details.decisions,
        peer.svm_decisions(features_of, labels, details.splits, model),
        rtol=1e-5,
        atol=1e-5,
    )


def test_fully_pooled_rda_is_lda(work):
    work.simulate(classes=3)
    method = {"name": "dlcsp", "pairs": 1}
    pooled = work.only_row({**method, "rda_pooling": 1, "rda_shrinkage": 0})[1]
    assert_array_equal(pooled.predictions, work.only_row({**method, "classifier": "lda"})[1].predictions)


def test_acsp_beats_dlcsp_under_drift_after_a_short_calibration(work):
    work.simulate(subjects=6, channels=16, trials=160, drift=0.6)
    results = work.run(["dlcsp", "acsp"], evaluation={**REPLAY, "calibration": 0.125, "time_step": 2})
    kappas = results.table.pivot(index="subject", columns="method", values="max_kappa")
    print(kappas.mean().round(3).to_dict())
    assert (kappas["acsp"] > kappas["dlcsp"]).sum() >= 5
    assert kappas["acsp"].mean() > kappas["dlcsp"].mean() + 0.05
