"""What makes each of these methods that method: its fit against SciPy or scikit-learn, or a planted truth."""

import eegsweep as package
import numpy as np
import peer
import pytest
from numpy.testing import assert_allclose
from recordings import Epochs
from scipy import linalg, optimize
from sklearn.decomposition import PCA
from sklearn.linear_model import Lasso
from sklearn.pipeline import make_pipeline


def filters_of(epochs, method, labels=None, **keys):
    model = package.Classifier(method, **epochs.layout, **keys)
    return model.fit(epochs.data, epochs.targets if labels is None else labels).filters_[0]


def matrices_of(epochs):
    return peer.unit_trace(peer.covariances(peer.trials_of(epochs, (7, 30))))


def noise(work, change, trials=80, channels=8, names=None):
    """`change(generator, data, labels)` plants an effect in three seconds of white noise at 100 Hz."""
    generator, labels = np.random.default_rng(0), np.arange(trials) % 2
    data = generator.normal(size=(trials, channels, 300))
    change(generator, data, labels)
    epochs = Epochs(data, labels, names or [f"E{k}" for k in range(channels)], ["a", "b"], 100, 0)
    epochs.write(work / "noise.h5")
    return epochs


def rhythm(generator, band, shape):
    return peer.band_pass(generator.normal(size=(*shape, 300)), band, 100)


def test_stationary_subspace_analysis_ignores_the_labels(work):
    (epochs,) = work.epochs(drift=1)
    shuffled = np.random.default_rng(0).permutation(epochs.targets)
    spans = [filters_of(epochs, "ssa-csp-kl", labels).T for labels in (None, shuffled)]
    assert spans[0].shape == (8, 6) and linalg.subspace_angles(*spans).max() < 1e-6
    assert linalg.subspace_angles(spans[0], filters_of(epochs, "csp").T).max() > 0.1


@pytest.mark.parametrize(
    "method", ["sparse-csp-yong", "sparse-csp-farquhar", "sparse-csp-arvaneh", "sparse-csp-l1"]
)
def test_a_greater_l1_weight_uses_fewer_channels(work, method):
    work.simulate(channels=22, trials=30)
    results = work.run([{"name": method, "l1_weight": [0, 0.02, 0.3], "pairs": 1}], evaluation={"folds": 2})
    used = [results.details(row).chosen_values("channels_used")[0] for row in results.rows()]
    assert 22 == used[0] >= used[1] > used[2] >= 2


def test_the_jointly_sparse_pair_is_uncorrelated_and_scipy_cannot_better_it(work):
    (epochs,) = work.epochs(channels=6)
    sides = [matrices_of(epochs)[epochs.targets == label].mean(0) for label in (0, 1)]

    def cost(values):
        w = values.reshape(2, 6)
        ratios = np.abs(w).sum(1) / np.linalg.norm(w, axis=1)
        return 0.95 * (w[0] @ sides[1] @ w[0] + w[1] @ sides[0] @ w[1]) + 0.05 * ratios.sum()

    def departures(values):
        return (values.reshape(2, 6) @ sum(sides) @ values.reshape(2, 6).T - np.eye(2))[np.triu_indices(2)]

    ours = filters_of(epochs, "sparse-csp-arvaneh", pairs=1, l1_weight=0.05).ravel()
    assert np.abs(departures(ours)).max() < 5e-3
    theirs = optimize.minimize(cost, ours, constraints={"type": "eq", "fun": departures}, method="SLSQP")
    assert cost(ours) < min(theirs.fun + 1e-3, cost(filters_of(epochs, "csp", pairs=1).ravel()) - 1e-3)


def test_the_multitask_filter_is_a_maximum_of_the_joint_objective(work):
    own, other = work.epochs(subjects=2, channels=4)
    sides = [[matrices_of(e)[e.targets == label].mean(0) for label in (0, 1)] for e in (own, other)]

    def loss(values):
        shared, *filters = values.reshape(3, 4)
        total = 0
        for w, (a, b) in zip(filters, sides, strict=True):
            penalty = np.trace(a + b) / 8 * (0.001 * shared @ shared + 0.1 * (w - shared) @ (w - shared))
            total -= w @ a @ w / (w @ b @ w + penalty)
        return total

    starts = np.random.default_rng(0).normal(size=(8, 12))
    best = min((optimize.minimize(loss, start) for start in starts), key=lambda found: found.fun).x[4:8]
    ours = filters_of(own, "mtcsp", sources=[(other.data, other.targets)], pairs=1)[0]
    assert linalg.subspace_angles(ours[:, None], best[:, None])[0] < 0.01


def test_adaptive_local_matrices_are_those_of_scikit_learns_lasso(work):
    (epochs,) = work.epochs(channels=4, trials=12)
    keys = {"window": [1, 1.25], "local_reach": 2}
    matrices = []
    for x in peer.trials_of(epochs, (7, 30), keys["window"]):
        x, count = x - x.mean(1, keepdims=True), x.shape[1]
        x, weights = x / x.std(), np.zeros((count, count))
        for t in range(count):
            near = [u for u in range(max(0, t - 2), min(count, t + 3)) if u != t]
            penalty = 0.1 * np.abs(x[:, near].T @ x[:, t]).max() / 4
            lasso = Lasso(penalty, fit_intercept=False, tol=1e-12, max_iter=100_000)
            weights[t, near] = np.abs(lasso.fit(x[:, near], x[:, t]).coef_)
        weights += weights.T
        matrices.append(x @ (np.diag(weights.sum(1)) - weights) @ x.T)
    means = [peer.unit_trace(np.array(matrices))[epochs.targets == label].mean(0) for label in (0, 1)]
    assert_allclose(
        np.abs(filters_of(epochs, "altcsp", **keys)),
        np.abs(peer.paired_filters(*means, 2)),
        rtol=1e-3,
        atol=1e-3,
    )


def test_a_beamformer_of_one_dipole_is_the_inverse_covariance_times_its_gains(work):
    # On the unit sphere C3 and C4 lie halfway from the vertex to the ears.
    half = np.sqrt(0.5)
    places = {
        "C3": (-half, 0, half),
        "Cz": (0, 0, 1),
        "C4": (half, 0, half),
        "T7": (-1, 0, 0),
        "Oz": (0, -1, 0),
    }
    epochs = noise(
        work, lambda _, data, __: data.__imul__(np.arange(1, 6)[:, None]), channels=5, names=list(places)
    )
    mean = peer.covariances(peer.trials_of(epochs, (7, 30))).mean(0)
    for row, name in zip(filters_of(epochs, "beamformer", roi_radius=0), ("C3", "C4"), strict=True):
        offsets = np.array(list(places.values())) - 0.8 * np.array(places[name])
        gains = offsets @ places[name] / np.linalg.norm(offsets, axis=1) ** 3
        assert linalg.subspace_angles(row[:, None], linalg.solve(mean, gains)[:, None])[0] < 1e-6


def test_a_signal_common_to_all_channels_does_not_pass_the_laplacian(work):
    (epochs,) = work.epochs(trials=30)
    methods, evaluation = ["bssfo-laplacian", "bssfo-suk"], {"folds": 2}
    before = work.run(methods, evaluation=evaluation)
    epochs.write(
        work / "sim01-1.h5",
        data=epochs.data + 20 * np.random.default_rng(0).normal(size=epochs.data[:, :1].shape),
    )
    after = work.run(methods, evaluation=evaluation)
    same = [np.allclose(after.of(name).decisions, before.of(name).decisions, atol=1e-3) for name in methods]
    assert same == [True, False]


def test_the_searches_find_the_planted_bands(work):
    def plant(generator, data, labels):
        for channel, band in enumerate(((8, 12), (20, 24))):
            gains = 1 + 1.5 * (labels == channel)
            data[:, channel] += gains[:, None] * rhythm(generator, band, (len(data),))

    noise(work, plant, trials=400, channels=4)
    results = work.run([{"name": "swdcsp", "top_bands": 2}, "bssfo-suk", "ossfn"])
    exemplars = results.of("swdcsp").selected
    first, second = sorted({*exemplars["band"][exemplars["fold"] == 0] + 4})
    assert first <= 10 <= first + 4 and second <= 22 <= second + 4
    particles, network = results.of("bssfo-suk"), results.of("ossfn")
    heaviest = particles.chosen_values("sub_band_weight").argmax()
    low, high = (particles.chosen_values(f"sub_band_{edge}")[heaviest] for edge in ("low", "high"))
    assert low < 10 < high or low < 22 < high
    assert_allclose(
        particles.chosen_values("set_weight"), particles.chosen_values("sub_band_weight"), atol=1e-6
    )
    assert (network.chosen_values("information_after") > network.chosen_values("information_before")).all()


def test_most_trials_that_are_dropped_have_a_flipped_label(work):
    flipped = np.random.default_rng(1).choice(120, 18, replace=False)

    def plant(_, data, labels):
        data[np.arange(len(data)), labels] *= 3
        labels[flipped] ^= 1

    noise(work, plant, trials=120, channels=4)
    dropped = work.only_row("rde-csp")[1].chosen_values("dropped_trial")
    assert len(dropped) >= 10 and np.isin(dropped, flipped).mean() >= 0.8


def test_autoregression_finds_channels_that_differ_in_frequency_alone(work):
    def plant(generator, data, labels):
        for label, band in enumerate(((9, 12), (19, 22))):
            data[labels == label, 3:5] += 3 * rhythm(generator, band, (len(data) // 2, 2))

    noise(work, plant, channels=16)
    results = work.run(["csp", "rce-svm", "zero-norm-svm"])
    for name in ("rce-svm", "zero-norm-svm"):
        channels = results.of(name).chosen_values("channel")
        assert len(channels) == 8 and {3, 4} <= {*channels}
        assert results.row(method=name)["accuracy"] > results.row(method="csp")["accuracy"] + 0.03


def test_one_channel_is_enough_for_csp_of_its_spectrogram(work):
    def plant(generator, data, labels):
        for label, band in enumerate(((9, 11), (19, 21))):
            data[labels == label] += 4 * rhythm(generator, band, (len(data) // 2, 1))

    noise(work, plant, channels=1, names=["C3"])
    results = work.run(["csp", "stft-csp"], status=3)
    assert results.row(method="csp")["status"] == "rank_too_low"
    assert results.row(method="stft-csp")["accuracy"] > 0.8


def test_variational_bayes_keeps_about_as_many_sources_as_there_are(work):
    def plant(generator, data, labels):
        sources = 3 * generator.normal(size=(len(data), 4, 300))
        sources[np.arange(len(data)), labels] *= 1.5
        data *= generator.uniform(0.5, 2, size=(16, 1))
        data += generator.normal(size=(16, 4)) @ sources

    noise(work, plant, trials=40, channels=16)
    row, details = work.only_row({"name": "pcsp-vb", "filter": "none", "normalize": "none"})
    assert row["accuracy"] > 0.9 and ((details.tuned["value"] >= 3) & (details.tuned["value"] <= 5)).all()


def test_tuned_sparse_selection_takes_the_sparsest_that_loses_nothing(work):
    def plant(_, data, labels):
        data[np.arange(len(data)), labels] *= 3

    noise(work, plant, trials=30, channels=12)
    method = {"name": "sparse-select", "l1_weight": "cv"}
    _, details = work.only_row(method, evaluation={"folds": 2, "inner_folds": 2})
    assert details.chosen_values("l1_weight") == [0.3] and {*details.chosen_values("channel")} == {0, 1}


def test_principal_components_are_those_of_scikit_learn(work):
    (epochs,) = work.epochs(channels=6)
    _, details = work.only_row({"name": "tsm", "reduction": "pca"})
    (train, test), model = details.splits[0], make_pipeline(PCA(0.95, svd_solver="full"), peer.svm())
    features = peer.tangent_vectors(matrices_of(epochs), train)
    expected = model.fit(features[train], epochs.targets[train]).decision_function(features[test])
    assert_allclose(details.decisions[: len(test)], expected, atol=1e-3)
