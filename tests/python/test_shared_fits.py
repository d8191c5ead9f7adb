"""Configurations that share an elimination or a kernel get the numbers that each would get alone."""

import itertools

import peer
import pytest
from numpy.testing import assert_allclose, assert_array_equal

EVALUATION = {"folds": 3}


@pytest.mark.parametrize("method", ["rce-csp", "rce-svm", "riemann-select"])
def test_each_count_of_channels_is_as_alone_in_either_order(work, method):
    work.simulate(channels=10, trials=40, effect=0.25)
    counts = [2, 4, 7, 10]

    def run(kept):
        return work.run([{"name": method, "kept_channels": kept}], evaluation=EVALUATION)

    rising, falling = run(counts), run(counts[::-1])
    for count in counts:
        alone = run(count).of(method)
        assert len(alone.chosen_values("channel")) == count
        for results in (rising, falling):
            found = results.of(method, kept_channels=count)
            assert_array_equal(found.predictions, alone.predictions)
            assert_array_equal(found.decisions, alone.decisions)
            for field in ("fold", "parameter", "value"):
                assert_array_equal(found.tuned[field], alone.tuned[field])


@pytest.mark.parametrize("classes", [2, 3])
def test_each_rbf_svm_of_a_grid_is_as_alone_and_as_in_scikit_learn(work, classes):
    (epochs,) = work.epochs(channels=4, classes=classes, effect=0.2)
    features = peer.log_variances(peer.covariances(peer.trials_of(epochs, (8, 32))))
    method = {"name": "logvar-lda", "classifier": "svm", "kernel": "rbf"}
    costs, gammas = [0.1, 10, 1000], [0.01, 0.3, 10]
    results = work.run([method | {"c": costs, "gamma": gammas}], evaluation=EVALUATION)

    for c, gamma in itertools.product(costs, gammas):
        found = results.of("logvar-lda", c=c, gamma=gamma)
        _, alone = work.only_row(method | {"c": c, "gamma": gamma}, evaluation=EVALUATION)
        assert_array_equal(found.decisions, alone.decisions)
        assert_array_equal(found.predictions, alone.predictions)
        if classes == 2:
            model = peer.svm(kernel="rbf", C=c, gamma=gamma)
            expected = peer.svm_decisions(lambda _: features, epochs.targets, found.splits, model)
            assert_allclose(found.decisions, expected, atol=5e-3)
