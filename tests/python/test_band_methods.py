"""The methods that select among bands or delays, against SciPy and scikit-learn."""

import numpy as np
import peer
import pytest
from numpy.testing import assert_allclose
from sklearn.feature_selection import RFE, f_classif
from sklearn.linear_model import ARDRegression, Lasso
from sklearn.model_selection import StratifiedKFold
from sklearn.preprocessing import StandardScaler, scale
from sklearn.svm import SVC

EVALUATION = {"folds": 3, "inner_folds": 3}


class Subject:
    def __init__(self, epochs):
        self.epochs, self.labels = epochs, epochs.targets

    def bank(self, first, last):
        return [
            peer.covariances(peer.trials_of(self.epochs, (low, low + 4))) for low in range(first, last - 3, 2)
        ]

    def band_features(self, bank, train):
        return [peer.csp_features(matrices, self.labels, train, 1) for matrices in bank]

    def delayed(self, delay):
        trials = peer.trials_of(self.epochs, (7, 30))
        return peer.covariances(np.hstack([trials[..., delay:], trials[..., :-delay]]))

    def inner_splits(self, train):
        folds = StratifiedKFold(3, shuffle=True, random_state=0).split(train, self.labels[train])
        return [(train[a], train[b]) for a, b in folds]

    def best_delay(self, train):
        def accuracy(matrices, split):
            decisions = peer.svm_decisions(
                lambda t: peer.csp_features(matrices, self.labels, t), self.labels, [split]
            )
            return np.mean((decisions > 0) == self.labels[split[1]])

        candidates = map(self.delayed, range(1, 16))
        return 1 + np.argmax(
            [round(sum(accuracy(m, s) for s in self.inner_splits(train)), 9) for m in candidates]
        )

    def most_informative(self, blocks, train):
        merit = [
            max(peer.parzen_information(f, self.labels[train]) for f in block[train].T) for block in blocks
        ]
        return [blocks[band] for band in peer.best(merit, 4)]

    def lda_scores(self, blocks, train):
        return np.hstack([peer.lda_score(block, self.labels, train) for block in blocks])

    def assert_decisions(self, details, features_of):
        assert_allclose(
            details.decisions, peer.svm_decisions(features_of, self.labels, details.splits), atol=5e-4
        )


@pytest.fixture
def subject(work):
    return Subject(*work.epochs(effect=0.25, channels=6))


def test_cssp(work, subject):
    _, details = work.only_row("cssp", evaluation=EVALUATION)
    assert list(details.tuned["value"]) == [subject.best_delay(train) for train, _ in details.splits]
    delays = iter(details.tuned["value"].astype(int))
    subject.assert_decisions(
        details, lambda t: peer.csp_features(subject.delayed(next(delays)), subject.labels, t)
    )


def test_dfbcsp_by_fisher_ratio(work, subject):
    _, details = work.only_row("dfbcsp-fr", evaluation=EVALUATION)
    bank, c3 = subject.bank(6, 32), subject.epochs.channels.index("C3")
    power = np.array(bank)[:, :, c3, c3].T

    def features_of(train):
        bands = peer.best(f_classif(power[train], subject.labels[train])[0], 4)
        return np.hstack(subject.band_features([bank[band] for band in bands], train))

    subject.assert_decisions(details, features_of)


def test_dfbcsp_by_mutual_information(work, subject):
    _, details = work.only_row("dfbcsp-mi", evaluation=EVALUATION)
    bank = subject.bank(6, 32)
    subject.assert_decisions(
        details, lambda t: np.hstack(subject.most_informative(subject.band_features(bank, t), t))
    )


def test_sbcsp(work, subject):
    _, details = work.only_row("sbcsp", evaluation=EVALUATION)
    bank = subject.bank(4, 54)

    def features_of(train):
        scores = subject.lda_scores(subject.band_features(bank, train), train)
        elimination = RFE(SVC(kernel="linear", tol=1e-9), n_features_to_select=10)
        return elimination.fit(scale(scores[train]), subject.labels[train]).transform(scores)

    subject.assert_decisions(details, features_of)


def test_sbcsp_leaves_out_bands_past_nyquist(work):
    work.simulate(sfreq=100)
    results = work.run(["sbcsp"])
    assert results.rows()[0]["band_high"] == 48
    assert "Nyquist" in results.process.stderr


def test_sfbcsp(work, subject):
    _, details = work.only_row("sfbcsp", evaluation=EVALUATION)
    bank, signs, penalties = subject.bank(4, 40), 2.0 * subject.labels - 1, np.arange(99, 0, -1) / 100

    def squared_errors(features, train, test):
        standard = StandardScaler().fit(features[train]).transform(features)
        model = Lasso(tol=1e-10, max_iter=1_000_000, warm_start=True)
        fits = (model.set_params(alpha=penalty).fit(standard[train], signs[train]) for penalty in penalties)
        return [np.mean((fit.predict(standard[test]) - signs[test]) ** 2) for fit in fits]

    def features_of(train):
        features = np.hstack(subject.band_features(bank, train))
        errors = np.sum([squared_errors(features, *split) for split in subject.inner_splits(train)], 0)
        return features[
            :, peer.lasso_weights(features[train], subject.labels[train], penalties[errors.argmin()]) > 0
        ]

    subject.assert_decisions(details, features_of)


def test_sblfb(work, subject):
    _, details = work.only_row("sblfb", evaluation=EVALUATION)
    bank = subject.bank(4, 40)

    def features_of(train):
        features = np.hstack(subject.band_features(bank, train))
        return features[
            :, ARDRegression().fit(scale(features[train]), 2.0 * subject.labels[train] - 1).coef_ != 0
        ]

    subject.assert_decisions(details, features_of)


def test_idfbcsp(work, subject):
    row, details = work.only_row("idfbcsp", evaluation=EVALUATION)
    bank, wide = subject.bank(4, 30), peer.covariances(peer.trials_of(subject.epochs, (7, 30)))

    def features_of(train):
        blocks = subject.band_features(bank, train)
        blocks += [
            peer.csp_features(m, subject.labels, train)
            for m in (wide, subject.delayed(subject.best_delay(train)))
        ]
        return subject.lda_scores(subject.most_informative(blocks, train), train)

    subject.assert_decisions(details, features_of)
    folds = np.bincount([band for _, band in set(details.selected[["fold", "band"]].tolist())])
    assert row["usual_bands"] == " ".join(map(str, peer.best(folds, 4) + 1))


def test_dropping_the_worst_of_four_bands_leaves_the_best_three(work, subject):
    three = work.only_row({"name": "dfbcsp-mi", "top_bands": 3})[1]
    assert_allclose(
        work.only_row({"name": "dfbcsp-mi", "drop_band": 4})[1].decisions, three.decisions, rtol=0
    )
