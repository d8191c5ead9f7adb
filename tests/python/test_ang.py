"""Ang's FBCSP and its relatives, against SciPy and a NumPy version of their definitions."""

import itertools

import numpy as np
import peer
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from recordings import Epochs
from scipy import signal, special, stats

BANDS = [(low, low + 4) for low in range(4, 40, 4)]


def band_matrices(epochs, window=(0.5, 2.5)):
    bank = []
    for low, high in BANDS:
        order, edges = signal.cheb2ord([low, high], [low - 2, high + 2], 3, 30, fs=epochs.sfreq)
        sections = signal.cheby2(order, 30, edges, "bandpass", fs=epochs.sfreq, output="sos")
        cue = -round(epochs.tmin * epochs.sfreq)
        bank.append(
            peer.covariances(peer.cut(signal.sosfilt(sections, epochs.data), cue, window, epochs.sfreq))
        )
    return bank


def log_odds(bank, labels, train):
    """Of label 1 for every trial, and the information of the selected features."""
    features = np.hstack([peer.csp_features(matrices, labels, train, 2) for matrices in bank])
    bits = np.array([peer.parzen_information(column[train], labels[train]) for column in features.T])
    best = peer.best(bits, 4)
    kept = sorted({*best, *(best ^ 3)})
    scores = []
    for label in (0, 1):
        own = features[train][labels[train] == label]
        densities = [stats.gaussian_kde(own[:, j], "silverman").logpdf(features[:, j]) for j in kept]
        scores.append(np.log(len(own)) + sum(densities))
    return scores[1] - scores[0], bits[kept].sum()


def first_fold(work, method, **options):
    (epochs,) = work.epochs(effect=0.3, **options)
    _, details = work.only_row(method)
    train, test = details.splits[0]
    return epochs, details, train, test


def test_fbcsp_ang_equals_its_definition(work):
    epochs, details, train, test = first_fold(work, "fbcsp-ang")
    expected = log_odds(band_matrices(epochs), epochs.targets, train)[0]
    assert_allclose(details.decisions[: len(test)], expected[test], rtol=1e-4, atol=1e-4)


def test_only_the_most_informative_segment_decides(work):
    epochs, details, train, test = first_fold(work, "fbcsp-ostp")
    parts = [log_odds(band_matrices(epochs, (t, t + 2)), epochs.targets, train) for t in (0.5, 1, 1.5)]
    expected = max(parts, key=lambda part: part[1])[0]
    assert_allclose(details.decisions[: len(test)], expected[test], rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("rule", ["ovr", "pw", "dc"])
def test_four_classes_equal_the_rule_on_separate_binary_fits(work, rule):
    epochs, details, train, test = first_fold(work, f"fbcsp-{rule}", classes=4, trials=80)
    bank, labels = band_matrices(epochs), epochs.targets

    def against(own, others):
        part = train[np.isin(labels[train], [own, *others])]
        return log_odds(bank, (labels != own).astype(int), part)[0][test]

    if rule == "ovr":
        expected = np.argmax([special.log_expit(-against(c, {0, 1, 2, 3} - {c})) for c in range(4)], 0)
    elif rule == "pw":
        winners = [np.where(against(a, [b]) > 0, b, a) for a, b in itertools.combinations(range(4), 2)]
        expected = [np.bincount(votes).argmax() for votes in np.transpose(winners)]
    else:
        chain = details.chosen_values("chain").astype(int)
        expected = np.full(len(test), chain[3])
        for step in (2, 1, 0):
            expected[against(chain[step], chain[step + 1 :]) <= 0] = chain[step]
    assert_array_equal(details.predictions[: len(test)], expected)


def test_the_chain_starts_with_the_class_that_stands_out(work):
    data, labels = np.random.default_rng(0).normal(size=(60, 4, 300)), np.arange(60) % 3
    data[labels == 2, 0] *= 3
    Epochs(data, labels, list("abcd"), list("xyz"), 100, 0).write(work / "a.h5")
    assert work.only_row("fbcsp-dc")[1].chosen_values("chain")[0] == 2


def test_joint_information_takes_a_weaker_band_before_a_copy(work):
    generator, labels = np.random.default_rng(0), np.arange(200) % 2
    data = generator.normal(size=(200, 2, 300))
    for band, gain in (((9, 11), 3), ((21, 23), 1.5)):
        data[np.arange(200), labels] += gain * peer.band_pass(generator.normal(size=(200, 300)), band, 100)
    Epochs(data, labels, list("ab"), list("xy"), 100, 0).write(work / "a.h5")
    # A bank drops an exact repeat.
    sweep = {"banks": {"twice": [[8, 12], [8, 12 + 1e-9], [20, 24]]}, "grid": {"bank": "twice"}}
    results = work.run([{"name": "fbcsp-rmi", "features": 2}, {"name": "fbcsp-ang", "features": 2}], **sweep)
    bands = {name: set(results.of(name).selected["band"]) for name in ("fbcsp-rmi", "fbcsp-ang")}
    assert 2 in bands["fbcsp-rmi"] and 2 not in bands["fbcsp-ang"]
