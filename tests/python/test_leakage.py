"""Nothing is fitted on test trials, in any registered method."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from program import NEED_EARLIER_SESSIONS, SHORT_SEARCH, method_names, simulate_for_all_methods
from recordings import Epochs

METHODS = method_names()


def run_all(work, **evaluation):
    results = work.run(METHODS, grid=SHORT_SEARCH, evaluation={"inner_folds": 2, **evaluation}, status=3)
    failed = results.table.query("status != 'ok'")
    assert set(zip(failed["method"], failed["session"], strict=True)) == {
        (name, "1") for name in NEED_EARLIER_SESSIONS
    }
    return results


def test_shuffled_labels_score_at_chance(work):
    # With 21 channels and 40 trials, a spatial filter that saw the test trials would score near 100%.
    generator = np.random.default_rng(0)
    for path in simulate_for_all_methods(work, subjects=6, channels=22, trials=40, effect=0.6):
        epochs = Epochs.read(path)
        epochs.write(path, labels=generator.permutation(epochs.labels))
    accuracy = run_all(work, folds=2).table.groupby("method")["accuracy"].mean()
    assert accuracy.to_dict() == pytest.approx(dict.fromkeys(METHODS, 0.5), abs=0.09)


def test_a_test_trial_does_not_affect_the_others_of_its_fold(work):
    path = simulate_for_all_methods(work, trials=30)[1]
    before = run_all(work, folds=3)
    test = before.details(before.row(subject="sim01", session="2", method="csp")).splits[0][1]
    epochs = Epochs.read(path)
    epochs.data[test[0]] = 5 * epochs.data[test[0], ::-1]
    epochs.write(path)
    after = run_all(work, folds=3).decisions()
    for key, decisions in before.decisions().items():
        if key[:2] == ("sim01", "2"):
            assert_array_equal(after[key][1 : len(test)], decisions[1 : len(test)])


@pytest.mark.parametrize("classes", [2, 3, 4])
def test_true_labels_score_above_chance(work, classes):
    simulate_for_all_methods(work, classes=classes, channels=13, trials=24 * classes, effect=0.7)
    kappas = run_all(work, folds=2).table.groupby("method")["kappa"].mean()
    # One channel says little of the further classes, and on so few trials ossfn overfits every band.
    kappas = kappas.drop(["stft-csp", "ossfn"]) if classes > 2 else kappas
    assert kappas.min() > 0.2, kappas.sort_values()
