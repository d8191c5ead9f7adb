"""The Classifier as scikit-learn and MNE see it."""

import pickle

import eegsweep
import numpy as np
import peer
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg
from sklearn.base import clone
from sklearn.exceptions import DataConversionWarning, NotFittedError
from sklearn.metrics import log_loss
from sklearn.model_selection import GridSearchCV
from sklearn.utils import estimator_checks


@pytest.mark.parametrize(
    "check",
    [
        "check_do_not_raise_errors_in_init_or_set_params",
        "check_estimator_cloneable",
        "check_estimator_repr",
        "check_estimator_tags_renamed",
        "check_estimators_unfitted",
        "check_get_params_invariance",
        "check_mixin_order",
        "check_no_attributes_set_in_init",
        "check_parameters_default_constructible",
        "check_set_params",
        "check_valid_tag_types",
    ],
)
def test_scikit_learns_checks_that_need_no_table_of_features(check):
    getattr(estimator_checks, check)("Classifier", eegsweep.Classifier())


def test_what_its_other_checks_ask_holds_for_trials(work):
    (epochs,) = work.epochs(classes=3)
    x, y = epochs.data, np.array([10, 9, 30])[epochs.labels]
    x.flags.writeable = False
    model = eegsweep.Classifier("csp-tsm", pairs=2, **epochs.layout)
    with pytest.raises(NotFittedError):
        model.predict_proba(x)
    parameters = model.get_params()
    assert model.fit(x, y) is model and model.get_params() == parameters
    assert (list(model.classes_), model.n_features_in_) == ([9, 10, 30], 8)
    decisions, order = model.decision_function(x), np.random.default_rng(0).permutation(len(x))[:9]
    assert_array_equal(model.decision_function(x[order]), decisions[order])
    assert_array_equal(model.predict_proba(x).argmax(1), decisions.argmax(1))
    assert_allclose(model.predict_proba(x).sum(1), 1)
    with pytest.warns(DataConversionWarning):
        assert_array_equal(clone(model).fit(x.tolist(), y[:, None]).decision_function(x), decisions)
    for trials, labels in [
        (x, None),
        (x, x[:, 0, 0]),
        (x, 0 * y),
        (x * np.nan, y),
        (x[:0], y[:0]),
        (x + 1j, y),
    ]:
        with pytest.raises(ValueError):
            clone(model).fit(trials, labels)
    for trials in (x[:, 1:], x[0], x * np.inf, x[..., :100]):
        with pytest.raises(ValueError):
            model.predict(trials)
    model.save(work / "model")
    assert_array_equal(eegsweep.Classifier.load(work / "model").predict(x), model.predict(x))


def test_the_filters_patterns_and_weights_are_those_of_csp_and_give_the_decisions(work):
    (epochs,) = work.epochs()
    keys = {"filter": "none", "window": (-0.5, 2), "normalize": "none", "estimator": "scm", "pairs": 1}
    model = eegsweep.Classifier("csp", **keys, **epochs.layout).fit(epochs.data, epochs.labels)
    matrices = peer.covariances(epochs.data[..., :400], "scm")
    means = [matrices[epochs.labels == label].mean(0) for label in (0, 1)]
    expected = linalg.eigh(means[0], sum(means))[1].T[[-1, 0]]
    ((filters,), (patterns,)) = model.filters_, model.patterns_
    assert_allclose(np.abs(filters), np.abs(expected), atol=1e-8)
    assert_allclose(patterns, filters @ matrices.mean(0), atol=1e-8)
    features = np.log(np.einsum("fi,kij,fj->kf", filters, matrices, filters))
    assert_allclose(
        features @ model.coef_[0] + model.intercept_, model.decision_function(epochs.data), atol=1e-8
    )
    assert not hasattr(clone(model).set_params(kernel="rbf").fit(epochs.data, epochs.labels), "coef_")


def test_only_the_selected_bands_are_kept(work):
    (epochs,) = work.epochs(effect=0.7)
    model = eegsweep.Classifier(
        "csp", bank=[(50, 60), (8, 30), (60, 70)], selector="mi", features=1, **epochs.layout
    )
    assert model.fit(epochs.data, epochs.labels).bands_ == [(8, 30)] and len(model.filters_) == 1


@pytest.mark.parametrize("method", ["csp", "mdm"])
def test_calibrated_probabilities_are_modest_about_noise_and_sure_of_an_effect(work, method):
    (epochs,) = work.epochs(trials=240, effect=0.5)
    for labels, bounds in [
        (epochs.labels, (0, 0.4)),
        (np.random.default_rng(0).permutation(epochs.labels), (0.6, 0.74)),
    ]:
        model = eegsweep.Classifier(method, **epochs.layout).fit(epochs.data[::2], labels[::2])
        assert bounds[0] < log_loss(labels[1::2], model.predict_proba(epochs.data[1::2])) < bounds[1]


def test_a_pickle_holds_no_trials_and_lenders_are_sources(work):
    other, epochs = work.epochs(subjects=2)
    models = [
        eegsweep.Classifier("ccsp-kl", **{key: [(other.data, other.labels)]}, **epochs.layout)
        for key in ("sources", "lenders")
    ]
    assert len(pickle.loads(pickle.dumps(models[0])).sources) == 1
    first, second = (model.fit(epochs.data, epochs.labels).decision_function(epochs.data) for model in models)
    assert_array_equal(first, second)
    assert all(len(pickle.dumps(model)) < 3 * epochs.data[0].astype(float).nbytes for model in models)


def test_mne_epochs_go_through_a_parameter_search_and_are_matched_by_name(work):
    (epochs,) = work.epochs(effect=0.2)
    grid, mne_epochs = {"band": [(8, 13), (50, 60)]}, epochs.as_mne()
    on_arrays = GridSearchCV(eegsweep.Classifier(**epochs.layout), grid).fit(epochs.data, epochs.names)
    search = GridSearchCV(eegsweep.Classifier(), grid).fit(mne_epochs, epochs.names)
    assert_allclose(search.cv_results_["mean_test_score"], on_arrays.cv_results_["mean_test_score"])
    assert GridSearchCV(eegsweep.Classifier(), grid).fit(mne_epochs).best_params_ == {"band": (8, 13)}
    reordered = mne_epochs.copy().reorder_channels(epochs.channels[::-1])
    assert_allclose(search.decision_function(reordered), on_arrays.decision_function(epochs.data), atol=1e-6)
    with pytest.raises(eegsweep.BadInput, match="80 Hz"):
        search.predict(mne_epochs.resample(80))
