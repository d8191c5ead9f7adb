"""The methods of docs/methods.md in SciPy, scikit-learn and pyRiemann."""

import numpy as np
from pyriemann.classification import MDM, FgMDM
from pyriemann.estimation import Covariances
from pyriemann.spatialfilters import CSP
from pyriemann.tangentspace import TangentSpace
from scipy import linalg, signal, stats
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import Lasso, LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.svm import SVC

BASELINES = ["csp-lda", "csp-svm", "mdm", "fgmdm", "ts-lr", "ts-svm", "ts-el", "acm-ts-svm", "logvar-lda"]


def band_pass(data, band, sfreq):
    return signal.sosfiltfilt(signal.butter(4, band, "bandpass", fs=sfreq, output="sos"), data)


def cut(data, cue, window, sfreq):
    return data[..., cue + round(window[0] * sfreq) : cue + round(window[1] * sfreq)]


def trials_of(epochs, band, window=(0.5, 2.5)):
    filtered = band_pass(epochs.data, band, epochs.sfreq)
    return cut(filtered, -round(epochs.tmin * epochs.sfreq), window, epochs.sfreq)


def covariances(trials, estimator="scm"):
    return Covariances(estimator).transform(trials)


def unit_trace(matrices):
    return matrices / np.trace(matrices, axis1=1, axis2=2)[:, None, None]


def svm(**options):
    return make_pipeline(StandardScaler(), SVC(**{"kernel": "linear", "tol": 1e-8, **options}))


def baseline_matrices(name, trials):
    if name == "acm-ts-svm":
        trials = np.hstack([trials[..., shift : shift - 8] for shift in (0, 2, 4, 6)])
    return covariances(trials, "scm" if name == "logvar-lda" else "oas")


def baseline(name, exact=False):
    """With `exact`, iterations go far past scikit-learn's default tolerances."""
    logistic = LogisticRegression(tol=1e-12, solver="newton-cg") if exact else LogisticRegression()
    machine = SVC(kernel="linear", tol=1e-9 if exact else 1e-3)
    # The default penalty is L2 before scikit-learn 1.8, and follows l1_ratio since.
    penalty = {"penalty": "elasticnet"} if LogisticRegression().get_params().get("penalty") == "l2" else {}
    elastic = LogisticRegression(
        l1_ratio=0.5, solver="saga", max_iter=100_000, tol=1e-10 if exact else 1e-4, random_state=0, **penalty
    )
    return {
        "csp-lda": make_pipeline(CSP(6), LinearDiscriminantAnalysis()),
        "csp-svm": make_pipeline(CSP(6), machine),
        "mdm": MDM(),
        "fgmdm": FgMDM(),
        "ts-lr": make_pipeline(TangentSpace(), logistic),
        "ts-svm": make_pipeline(TangentSpace(), machine),
        "ts-el": make_pipeline(TangentSpace(), elastic),
        "acm-ts-svm": make_pipeline(TangentSpace(), machine),
        "logvar-lda": make_pipeline(FunctionTransformer(log_variances), LinearDiscriminantAnalysis()),
    }[name]


def cross_predict(model, features, labels, splits, method="predict"):
    fitted = ((model.fit(features[train], labels[train]), test) for train, test in splits)
    return np.concatenate([getattr(model, method)(features[test]) for model, test in fitted])


def paired_filters(own, rest, pairs):
    filters = linalg.eigh(own, own + rest)[1].T[::-1]
    return np.concatenate([filters[:pairs], filters[-pairs:]])


def csp_matrices(matrices, labels, train, pairs=3):
    """For each contrast of one class with the rest, every trial's projected, normalised matrix."""
    matrices, classes = unit_trace(matrices), np.unique(labels[train])
    for positive in classes[:1] if len(classes) == 2 else classes:
        own = matrices[train][labels[train] == positive].mean(0)
        rest = matrices[train][labels[train] != positive].mean(0)
        filters = paired_filters(own, rest, min(pairs, matrices.shape[1] // 2))
        yield unit_trace(filters @ matrices @ filters.T)


def log_variances(matrices):
    return np.log(np.diagonal(matrices, axis1=1, axis2=2))


def csp_features(matrices, labels, train, pairs=3):
    return np.hstack([log_variances(m) for m in csp_matrices(matrices, labels, train, pairs)])


def tangent_vectors(matrices, train):
    return TangentSpace().fit(matrices[train]).transform(matrices)


def parzen_information(feature, labels):
    classes, counts = np.unique(labels, return_counts=True)
    densities = [stats.gaussian_kde(feature[labels == c], "silverman")(feature) for c in classes]
    return stats.entropy(counts, base=2) - stats.entropy(counts[:, None] * densities, base=2).mean()


def lasso_weights(features, labels, penalty=0.15):
    model = Lasso(penalty, tol=1e-12, max_iter=1_000_000)
    return np.abs(model.fit(StandardScaler().fit_transform(features), 2.0 * labels - 1).coef_)


def best(merit, count):
    return np.sort(np.argsort(-np.asarray(merit), kind="stable")[:count])


def lda_score(features, labels, train):
    return (
        LinearDiscriminantAnalysis().fit(features[train], labels[train]).decision_function(features)[:, None]
    )


def fbcsp_features(bank, labels, train):
    features = np.stack([csp_features(matrices, labels, train) for matrices in bank], axis=1)
    flat = features.reshape(len(features), -1)
    chosen = np.zeros(features.shape[1:], bool)
    chosen.flat[best([parzen_information(column, labels[train]) for column in flat[train].T], 4)] = True
    return features[:, chosen | chosen[:, ::-1]]


def csp_tsm_features(matrices, labels, train):
    (projected,) = csp_matrices(matrices, labels, train)
    features = np.hstack([log_variances(projected), tangent_vectors(projected, train)])
    return lda_score(features[:, best(lasso_weights(features[train], labels[train]), 10)], labels, train)


def svm_decisions(features_of, labels, splits, model=None):
    """`features_of(train)` gives every trial's features as fitted on `train`."""
    decisions = []
    for train, test in splits:
        features = features_of(train)
        decisions.append(
            (model or svm()).fit(features[train], labels[train]).decision_function(features[test])
        )
    return np.concatenate(decisions)
