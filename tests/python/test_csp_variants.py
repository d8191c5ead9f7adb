"""Each variant of CSP against its definition in docs/csp-variants.md, and against plain CSP."""

import numpy as np
import peer
import pytest
import pywt
from numpy.testing import assert_allclose
from program import eegsweep
from pyriemann.channelselection import ElectrodeSelection
from pyriemann.spatialfilters import CSP
from scipy import linalg
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline

BECOMES_CSP = {
    "ccsp-count": {"borrowing": 0},
    "ccsp-kl": {"borrowing": 0},
    "glrcsp": {"borrowing": 0, "identity_weight": 0},
    "ssrcsp": {"borrowing": 0},
    "dlcsp": {"loading": 0, "classifier": "svm"},
    "mcd-csp": {"support": 1},
    "pruned-csp": {"pruned_share": 0, "pruning": ["drop", "reweight"]},
    "ssa-csp": {"removed_directions": 0},
    "trcsp": {"penalty": [0, 1e-12]},
    "wtrcsp": {"penalty": 1e-12},
    "scsp": {"chunk_trials": 1000},
    "csp-lp": {"norm": 2},
    "sscsp": {"removed_directions": 0},
    "csssp": {"tap_penalty": 1e4},
    "spec-csp": {"spectral_power": 0},
    "ltcsp": {"local_reach": 1000, "local_width": 1e12},
    "sparse-csp": {"sparsity": 0},
    "csp-rank": {},
    "rce-csp": {},
    "riemann-select": {},
    "div-csp-kl": {"within_weight": 0},
    "csp-ovr": {},
    "csp-pairwise": {},
}


def test_variants_become_plain_csp_where_theory_says_so(work):
    work.simulate(subjects=2, trials=40)
    results = work.run(["csp"] + [{"name": name, **keys} for name, keys in BECOMES_CSP.items()])
    plain = results.details(results.row(subject="sim01", method="csp")).decisions
    for row in results.rows():
        if row["subject"] == "sim01":
            assert_allclose(results.details(row).decisions, plain, atol=1e-3, err_msg=row["method"])


class Subject:
    def __init__(self, epochs):
        self.trials, self.labels = peer.trials_of(epochs, (7, 30)), epochs.targets
        self.matrices = peer.unit_trace(peer.covariances(self.trials))

    def sides(self, train=slice(None)):
        return [self.matrices[train][self.labels[train] == label] for label in (0, 1)]

    def means(self, train=slice(None)):
        return [side.mean(0) for side in self.sides(train)]

    def features(self, filters):
        return peer.log_variances(peer.unit_trace(filters @ self.matrices @ filters.T))

    def spectra(self):
        """Scaled so that the real part of Z Zᴴ is the trial's matrix."""
        bins = np.fft.rfft(self.trials)[..., 1:]
        bins[..., -1] /= np.sqrt(2)
        return bins / np.linalg.norm(bins, axis=(1, 2), keepdims=True)

    def weighted(self, weights):
        return np.einsum("tif,tjf,f->tij", self.spectra(), self.spectra().conj(), weights).real


def plain(means, basis=None):
    basis = np.eye(len(means[0])) if basis is None else basis
    return peer.paired_filters(*(basis @ mean @ basis.T for mean in means), 3) @ basis


def penalized(means, penalty):
    penalty = 0.1 * np.trace(sum(means)) / 2 * penalty / np.trace(penalty)
    first, last = (linalg.eigh(means[k], means[1 - k] + penalty)[1].T[-3:] for k in (0, 1))
    filters = np.vstack([first[::-1], last])
    return filters / np.sqrt(np.diag(filters @ sum(means) @ filters.T))[:, None]


def generic(own, others, train, beta, gamma):
    means = []
    for label, side in enumerate(own.sides(train)):
        lent = np.concatenate([other.sides()[label] for other in others])
        mean = ((1 - beta) * side.sum(0) + beta * lent.sum(0)) / ((1 - beta) * len(side) + beta * len(lent))
        means.append((1 - gamma) * mean + gamma * np.trace(mean) / 8 * np.eye(8))
    return plain(means)


def by_divergence(own, others, train):
    means = []
    for label, mean in enumerate(own.means(train)):
        lent = [other.means()[label] for other in others]
        ratios = np.array([linalg.eigvalsh(matrix, mean) for matrix in lent])
        means.append((mean + np.average(lent, 0, 1 / (ratios - 1 - np.log(ratios)).sum(1))) / 2)
    return plain(means)


def weighted_tikhonov(own, others, train):
    filters = np.vstack([plain(other.means()) for other in others])
    use = np.abs(filters / np.linalg.norm(filters, axis=1, keepdims=True)).mean(0)
    return penalized(own.means(train), np.diag(1 / use))


def changes(own, train):
    return [chunk.mean(0) - side.mean(0) for side in own.sides(train) for chunk in np.split(side, 4)]


def stationary(own, others, train):
    return penalized(own.means(train), sum(linalg.sqrtm(d @ d).real for d in changes(own, train)))


def subspace_analysis(own, others, train):
    total = sum(own.means(train))
    scatter = sum(d @ linalg.solve(total, d) for d in changes(own, train))
    return plain(own.means(train), linalg.eigh(scatter, total)[1].T[:6])


def shared_changes(own, others, train):
    directions = []
    for other in others:
        values, vectors = linalg.eigh(other.matrices[25:].mean(0) - other.matrices[:25].mean(0))
        directions.append(vectors[:, np.argsort(-np.abs(values))[:2]])
    return plain(own.means(train), linalg.svd(np.hstack(directions))[0].T[2:])


def pruned(own, others, train):
    means = []
    for side in own.sides(train):
        distances = [np.sum((linalg.eigvalsh(matrix, side.mean(0)) - 1) ** 2) for matrix in side]
        means.append(side[np.argsort(distances)[:-2]].mean(0))
    return plain(means)


def riemann_selected(own, others, train):
    kept = ElectrodeSelection(6).fit(own.matrices[train], own.labels[train]).subelec_
    return plain(own.means(train), np.eye(8)[kept])


def channel_weights(means):
    return np.abs(peer.paired_filters(*means, 1)) * np.sqrt(np.diag(sum(means)))


def ranked(own, others, train):
    weights, kept = channel_weights(own.means(train)), []
    for turn in range(6):
        kept.append(next(c for c in np.argsort(-weights[turn % 2]) if c not in kept))
    return plain(own.means(train), np.eye(8)[kept])


def eliminated(own, others, train):
    kept = list(range(8))
    while len(kept) > 6:
        squares = channel_weights([mean[np.ix_(kept, kept)] for mean in own.means(train)]) ** 2
        kept.pop(np.argmin((squares / squares.sum(1, keepdims=True)).sum(0)))
    return plain(own.means(train), np.eye(8)[kept])


DEFINITIONS = {
    "ccsp-count": lambda own, others, train: generic(own, others, train, 0.5, 0),
    "glrcsp": lambda own, others, train: generic(own, others, train, 0.5, 0.1),
    "ccsp-kl": by_divergence,
    "trcsp": lambda own, others, train: penalized(own.means(train), np.eye(8)),
    "wtrcsp": weighted_tikhonov,
    "scsp": stationary,
    "ssa-csp": subspace_analysis,
    "sscsp": shared_changes,
    "pruned-csp": pruned,
    "riemann-select": riemann_selected,
    "csp-rank": ranked,
    "rce-csp": eliminated,
}


def assert_decisions(details, features_of):
    assert_allclose(
        details.decisions, peer.svm_decisions(features_of, details.labels, details.splits), atol=2e-3
    )


def test_variants_equal_their_definitions(work):
    sessions = work.epochs(subjects=3, trials=50, effect=0.2)
    # Lenders are matched by their channels' names.
    sessions[1].write(
        work / "sim02-1.h5", data=sessions[1].data[:, ::-1], channels=sessions[1].channels[::-1]
    )
    own, *others = map(Subject, sessions)
    results = work.run(DEFINITIONS, grid={"kept_channels": 6})
    for name, filters_of in DEFINITIONS.items():
        details = results.details(results.row(subject="sim01", method=name))
        assert_decisions(details, lambda train, f=filters_of: own.features(f(own, others, train)))


def test_aggregation_is_a_vote_of_thirty_nearest_neighbours(work):
    own, other = map(Subject, work.epochs(subjects=2, trials=30, effect=0.15))
    results = work.run(["rcsp-a"])
    details = results.details(results.row(subject="sim01"))
    train, test = details.splits[0]
    model, votes = make_pipeline(LinearDiscriminantAnalysis(), KNeighborsClassifier(1)), 0
    for beta in (0, 0.01, 0.1, 0.2, 0.4, 0.6):
        for gamma in (0, 0.001, 0.01, 0.1, 0.2):
            features = own.features(generic(own, [other], train, beta, gamma))
            votes += 2 * model.fit(features[train], own.labels[train]).predict(features[test]) - 1
    assert_allclose(details.decisions[: len(test)], votes)


def test_selected_subjects_are_those_that_resemble_the_target(work):
    twin, stranger = work.epochs(subjects=2, trials=80, effect=0.6)
    stranger.write(work / "sim02-1.h5", labels=1 - stranger.labels)
    twin.write(work / "sim01-1.h5", data=twin.data[:40], labels=twin.labels[:40])
    twin.write(work / "twin.h5", data=twin.data[40:], labels=twin.labels[40:], subject="twin")
    results = work.run(["ssrcsp"])
    lenders = results.details(results.row(subject="sim01")).tuned
    assert list(lenders["value"]) == [1] * 5


@pytest.mark.parametrize("source", ["eog", "{}-eyes.h5"])
def test_invariant_csp_penalises_the_artefacts(work, source):
    (epochs,) = work.epochs(trials=40)
    generator = np.random.default_rng(0)
    eog = 20 * generator.normal(size=epochs.data[:, :1].shape)
    spread = generator.normal(size=(8, 1)) * eog
    epochs.write(work / "sim01-eyes.h5", data=spread)
    epochs.data, epochs.channels = np.hstack([epochs.data + spread, eog]), [*epochs.channels, "EOG-left"]
    epochs.write(work / "sim01-1.h5")
    joint = peer.covariances(Subject(epochs).trials)
    epochs.data = epochs.data[:, :8]
    own = Subject(epochs)

    def features_of(train):
        pattern = joint[train].mean(0)[:8, 8] if source == "eog" else spread[0, :, 0]
        return own.features(penalized(own.means(train), np.outer(pattern, pattern)))

    assert_decisions(work.only_row({"name": "icsp", "artefacts": source}, files="*-1.h5")[1], features_of)


def test_missing_data_fails_its_method_alone_and_says_what_is_needed(work):
    work.simulate()
    table = work.run(["csp", "icsp", "ccsp-kl", "prototype-csp"], status=3).table.set_index("method")
    assert table["status"].to_dict() == {"csp": "ok"} | dict.fromkeys(table.index[1:], "lacks_data")
    assert all(
        word in text
        for word, text in zip(["EOG", "other subjects", "earlier"], table["message"][1:], strict=True)
    )
    assert "absent.edf" in work.run([{"name": "icsp", "artefacts": "absent.edf"}], status=2)


def test_a_changed_lender_is_never_served_from_old_results(work):
    _, lender = work.epochs(subjects=2)
    before = work.run(["ccsp-count"])
    stale = before.details(before.row(subject="sim01")).decisions
    lender.write(work / "sim02-1.h5", labels=1 - lender.labels)
    eegsweep("run", work / "sweep.toml", "--out", before.folder)
    assert not np.allclose(before.details(before.row(subject="sim01")).decisions, stale)


@pytest.mark.parametrize("evaluation", [{}, {"scheme": "cross-session", "train_on": "earlier"}])
def test_the_prototypes_of_one_earlier_session_are_its_filters(work, evaluation):
    earlier, later = map(Subject, work.epochs(sessions=2))
    results = work.run(["prototype-csp", "csp"], evaluation=evaluation, status=0 if evaluation else 3)
    details = results.details(results.row(session="2", method="prototype-csp"))
    if evaluation:
        assert_allclose(details.decisions, results.details(results.row(method="csp")).decisions, atol=1e-4)
    else:
        assert_decisions(details, lambda train: later.features(plain(earlier.means())))


def test_local_temporal_covariances(work):
    own = Subject(*work.epochs(trials=20))
    lags = np.abs(np.subtract.outer(np.arange(320), np.arange(320)))
    for k, trial in enumerate(own.trials - own.trials.mean(2, keepdims=True)):
        squares = np.sum(trial**2, 0)
        weights = np.exp((2 * trial.T @ trial - np.add.outer(squares, squares)) / (7 * squares.std())) * (
            lags <= 5
        )
        own.matrices[k] = trial @ (np.diag(weights.sum(0)) - weights) @ trial.T
    assert_decisions(
        work.only_row("ltcsp")[1], lambda train: peer.csp_features(own.matrices, own.labels, train)
    )


def test_segments_are_half_overlapping_windows(work):
    (epochs,) = work.epochs(trials=30)
    bands = [(low, low + 6) for low in range(4, 40, 6)]
    bank = [
        peer.covariances(peer.trials_of(epochs, band, (t, t + 1))) for band in bands for t in (0.5, 1, 1.5)
    ]
    assert_decisions(
        work.only_row("fbcsp-segments")[1], lambda train: peer.fbcsp_features(bank, epochs.targets, train)
    )


def wavelet_gains(path):
    """The squared response of PyWavelets' undecimated transform, along a path of filters."""
    signal = np.eye(320)[0]
    for level, kind in enumerate(path):
        signal = pywt.swt(signal, "db4", 1, level)[0]["ad".index(kind)] / np.sqrt(2)
    return np.abs(np.fft.rfft(signal)[1:]) ** 2


def test_wavelet_sub_bands_are_those_of_pywavelets(work):
    own = Subject(*work.epochs(trials=30))

    def features_of(paths, train):
        features = []
        for path in paths:
            matrices = own.weighted(wavelet_gains(path))
            filters = plain([matrices[train][own.labels[train] == label].mean(0) for label in (0, 1)])
            features.append(peer.log_variances(peer.unit_trace(filters @ matrices @ filters.T)))
        return np.hstack(features)

    assert_decisions(work.only_row("wavelet-csp")[1], lambda train: features_of(["aaad", "aad", "ad"], train))
    packets = [node.path for node in pywt.WaveletPacket(np.zeros(320), "db4").get_level(5, "freq")[3:12]]
    details = work.only_row({"name": "wpd-csp", "sub_bands": 64})[1]
    assert_decisions(details, lambda train: features_of(packets, train))


def test_spectral_weights_follow_the_iteration_of_tomioka_et_al(work):
    own = Subject(*work.epochs(trials=30))
    passed = (np.arange(1, 161) / 2 >= 7) & (np.arange(1, 161) / 2 <= 30)

    def features_of(train):
        sides, filters = [train[own.labels[train] == label] for label in (0, 1)], plain(own.means(train))
        for _ in range(3):
            powers = np.abs(filters @ own.spectra()) ** 2
            (first, second), spread = (
                (powers[s].mean(0) for s in sides),
                sum(powers[s].var(0, ddof=1) for s in sides),
            )
            weights = passed * np.abs(first**2 - second**2) / spread
            weights /= weights.sum(1, keepdims=True)
            pencils = [[own.weighted(row)[side].mean(0) for side in sides] for row in weights]
            values = np.array([linalg.eigvalsh(a, a + b) for a, b in pencils])
            filters = np.vstack(
                [plain(pencils[values[:, -1].argmax()])[:3], plain(pencils[values[:, 0].argmin()])[3:]]
            )
        variances = (powers * weights).sum(2)
        return np.log(variances / variances.sum(1, keepdims=True))

    assert_decisions(work.only_row("spec-csp")[1], features_of)


def test_separable_csp_keeps_more_products_than_there_are_channels(work):
    own = Subject(*work.epochs(channels=3, trials=30))
    frequencies, edges = np.arange(1, 161) / 2, np.linspace(7, 30, 7)
    masks = (frequencies >= edges[:-1, None]) & (frequencies < edges[1:, None])

    def features_of(train):
        sides = [train[own.labels[train] == label] for label in (0, 1)]
        first, second = (own.weighted(masks.any(0))[side].mean(0) for side in sides)
        shares, filters = linalg.eigh(first, first + second)
        power = np.array([[np.trace(own.weighted(mask)[side].mean(0)) for mask in masks] for side in sides])
        order = np.argsort(np.outer(shares / (1 - shares), power[0] / power[1]), axis=None)
        products = np.abs(filters.T @ own.spectra()) ** 2 @ (masks.T / power.sum(0))
        variances = products.reshape(len(products), -1)[:, [*order[:3], *order[-3:]]]
        return np.log(variances / variances.sum(1, keepdims=True))

    row, details = work.only_row("scssp")
    assert row["pairs_used"] == 3
    assert_decisions(details, features_of)


def test_pairwise_and_joint_filters_of_three_classes(work):
    own = Subject(*work.epochs(classes=3))

    def pairwise(train):
        means = [own.matrices[train][own.labels[train] == label].mean(0) for label in range(3)]
        return np.hstack([own.features(plain([means[a], means[b]])) for a, b in [(0, 1), (0, 2), (1, 2)]])

    assert_decisions(work.only_row("csp-pairwise")[1], pairwise)
    details = work.only_row("csp-jad")[1]
    assert_decisions(
        details, lambda train: own.features(CSP(6).fit(own.matrices[train], own.labels[train]).filters_)
    )


def test_any_variant_goes_with_any_features_selector_and_classifier(work):
    work.simulate(subjects=2, trials=40, effect=0.7)
    stages = {"extractor": ["tangent", "signal"], "selector": "mi", "classifier": "lda", "pairs": 2}
    spatial = ["glrcsp", "scsp", "spec-csp", "wpd-csp", "div-csp-gamma", "csp-rank"]
    methods = [{"name": "own", "base": "csp", "spatial": spatial, **stages}]
    methods.append(
        {"name": "riemann-select", "after_selection": "none", "kept_channels": 4, "extractor": "tangent"}
    )
    assert work.run(methods).table.groupby("config")["accuracy"].mean().min() > 0.75
