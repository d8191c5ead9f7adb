"""The 38 features of Sreeja et al. against SciPy, PyWavelets and statsmodels."""

import subprocess

import numpy as np
import peer
import pytest
import pywt
from numpy.testing import assert_allclose
from program import PROGRAM
from scipy import signal, stats
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from statsmodels.regression.linear_model import burg


def time_domain(x, sfreq):
    def mobility(series):
        return np.std(np.diff(series)) / np.std(series)

    vertices = np.sort(np.concatenate([signal.argrelmax(x)[0], signal.argrelmin(x)[0]]))
    amplitudes = np.abs(np.diff(x[vertices]))
    features = {"activity": np.var(x), "mobility": mobility(x), "variation": stats.variation(x)}
    features["complexity"] = mobility(np.diff(x)) / mobility(x)
    features["zero_crossings"] = np.count_nonzero(np.diff(np.sign(x)))
    for name, values in (("difference", np.abs(np.diff(x))), ("difference2", np.abs(np.diff(x, 2)))):
        features |= {f"{name}_mean": values.mean(), f"{name}_max": values.max()}
    for name, values in (("amplitude", amplitudes), ("slope", amplitudes * sfreq / np.diff(vertices))):
        features |= {f"{name}_mean": values.mean(), f"{name}_variance": values.var()}
    return features


def features_of(x, sfreq):
    features = {"mean": x.mean(), "median": np.median(x), "deviation": x.std(), **time_domain(x, sfreq)}
    features |= {
        "skewness": stats.skew(x),
        "kurtosis": stats.kurtosis(x),
        "maximum": x.max(),
        "minimum": x.min(),
    }
    hertz, density = signal.periodogram(x, sfreq)
    hertz = hertz.round(9)
    for name, inside in (("alpha", (hertz >= 7) & (hertz < 13)), ("beta", (hertz >= 13) & (hertz <= 30))):
        features[f"{name}_power"] = density[inside].sum() * sfreq / len(x)
        features[f"{name}_peak"] = density[inside].max()
    for name, values in zip(("approximation", "detail"), pywt.dwt(x, "coif1"), strict=True):
        features |= {f"{name}_mean": values.mean(), f"{name}_deviation": values.std()}
        features |= {f"{name}_energy": values @ values, f"{name}_entropy": stats.entropy(values**2)}
    return features | {f"ar{k}": value for k, value in enumerate(burg(x, 6)[0], 1)}


@pytest.mark.parametrize(("samples", "sfreq"), [(200, 100), (333, 250), (60, 60)])
def test_each_feature(samples, sfreq):
    x = signal.lfilter([1], [1, -0.9, 0.5], np.random.default_rng(samples).normal(0.3, 5, samples))
    text = " ".join(map(str, [sfreq, *x]))
    printed = subprocess.check_output(PROGRAM.parent / "tests/print_signal_features", input=text, text=True)
    ours = {name: float(value) for name, value in map(str.split, printed.splitlines())}
    assert len(ours) == 38
    assert ours == pytest.approx(features_of(x, sfreq), rel=1e-8, abs=1e-9)


def test_the_fixed_choice_feeds_naive_bayes(work):
    (epochs,) = work.epochs(trials=30, effect=0.2)
    method = {"name": "features-gnb", "selector": "beta+wavelet", "pairs": 2}
    row, details = work.only_row(method, evaluation={"folds": 2})
    kinds = ["beta_power", "approximation_energy", "detail_energy"]
    assert row["usual_kinds"].split() == kinds
    trials, labels, expected = peer.trials_of(epochs, (7, 30), (0, 2)), epochs.targets, []
    matrices = peer.unit_trace(peer.covariances(trials))
    for train, test in details.splits:
        filters = peer.paired_filters(*(matrices[train][labels[train] == c].mean(0) for c in (0, 1)), 2)
        described = [[features_of(x, epochs.sfreq) for x in trial] for trial in filters @ trials]
        table = np.array([[one[kind] for kind in kinds for one in trial] for trial in described])
        model = make_pipeline(StandardScaler(), GaussianNB()).fit(table[train], labels[train])
        expected.extend(np.diff(model.predict_log_proba(table[test]))[:, 0])
    assert_allclose(details.decisions, expected, rtol=1e-6, atol=1e-6)


def test_mrmr_and_the_lasso_find_the_kinds_that_differ(work):
    (epochs,) = work.epochs(trials=200, channels=3, effect=0)
    generator = np.random.default_rng(0)
    # The classes are mirror images, so only features of asymmetry tell them apart.
    noise = generator.exponential(1, epochs.data.shape) - 1
    epochs.write(next(work.folder.glob("*.h5")), data=noise * (2 * epochs.labels - 1)[:, None, None])
    row, _ = work.only_row({"name": "features-gnb", "filter": "none", "spatial": "none", "kinds": 1})
    assert set(row["usual_kinds"].split()) <= {"skewness", "minimum", "maximum", "median"}
    assert row["accuracy"] == 1


def test_lambda_is_reported_wherever_the_lasso_had_a_say(work):
    work.simulate(channels=4, trials=24)
    shared = {"lambda": "cv", "spatial": "csp-extremes", "filters": 1}
    evaluation = {"folds": 2, "repeats": 1, "inner_folds": 2}
    _, all_kinds = work.only_row({"name": "features-gnb", "kinds": 38} | shared, evaluation=evaluation)
    _, all_features = work.only_row({"name": "csp-tsm", "features": 10} | shared, evaluation=evaluation)
    assert (len(all_kinds.tuned), len(all_features.tuned)) == (2, 0)
