"""Nothing is fitted on test trials, in any registered method."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from program import method_names
from recordings import Epochs

METHODS = method_names()


def test_shuffled_labels_score_at_chance(work):
    # With 22 channels and 40 trials, a spatial filter that saw the test trials would score near 100%.
    generator = np.random.default_rng(0)
    for path in work.simulate(subjects=10, channels=22, trials=40, effect=0.6):
        epochs = Epochs.read(path)
        epochs.write(path, labels=generator.permutation(epochs.labels))
    results = work.run(METHODS, evaluation={"folds": 4, "inner_folds": 2})
    accuracy = results.table.groupby("method")["accuracy"].mean()
    assert accuracy.to_dict() == pytest.approx(dict.fromkeys(METHODS, 0.5), abs=0.09)


def test_a_test_trial_does_not_affect_the_others_of_its_fold(work):
    (path,) = work.simulate(trials=40)
    before = work.run(METHODS, evaluation={"inner_folds": 3})
    test = before.details(before.rows()[0]).splits[0][1]
    epochs = Epochs.read(path)
    epochs.data[test[0]] = 5 * epochs.data[test[0], ::-1]
    epochs.write(path, "f4")
    after = work.run(METHODS, evaluation={"inner_folds": 3}).decisions()
    for key, decisions in before.decisions().items():
        assert_allclose(after[key][1 : len(test)], decisions[1 : len(test)], rtol=0, atol=0)


@pytest.mark.parametrize("classes", [2, 3, 4])
def test_true_labels_score_above_chance(work, classes):
    work.simulate(subjects=2, classes=classes, channels=12, trials=30 * classes, effect=0.7)
    results = work.run(METHODS, evaluation={"folds": 3, "inner_folds": 2})
    kappas = results.table.groupby("method")["kappa"].mean()
    assert kappas.min() > 0.25, kappas
