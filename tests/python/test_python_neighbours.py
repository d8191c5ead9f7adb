"""The package beside MNE, joblib, scikit-learn, MOABB and the user's own modules."""

import importlib
import sys
import threading
from pathlib import Path

import eegsweep
import joblib
import mne
import numpy as np
import pytest
from eegsweep._fingerprint import fingerprint
from numpy.testing import assert_array_equal
from sklearn.base import clone
from sklearn.dummy import DummyClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.svm import SVC
from untidy import CODES, EVENTS, NAMES, Run

RUN = Run.made()
LAYOUT = {"sfreq": 128, "tmin": -0.5}
MDM = {"method": [{"name": "mdm"}]}


def auc_of(work, data, keys=None, **options):
    config = MDM | {"data": keys or {}}
    return eegsweep.sweep(config, data, out=work / "out", **options).table["auc"].item()


def test_arrays_for_a_neural_network(work):
    x, y = RUN.epochs(), RUN.labels
    assert auc_of(work, (x[:, None], np.eye(2)[y]), **LAYOUT) == auc_of(work, (x, y), **LAYOUT)
    model = eegsweep.Classifier("mdm", **LAYOUT).fit(x[..., None], np.eye(2)[y])
    assert model.score(x[:, None], np.eye(2)[y]) == model.score(x, y) > 0.8


@pytest.mark.parametrize("keys", [{}, {"marker_column": "STI"}])
def test_a_raws_stimulus_channel(work, keys):
    info = mne.create_info([*NAMES, "STI"], 128, ["eeg"] * 8 + ["stim"])
    raw = mne.io.RawArray(np.vstack([1e-6 * RUN.signals, RUN.line()]), info, verbose="error")
    assert auc_of(work, raw, CODES | keys) == auc_of(work, RUN.raw(), EVENTS)


def test_current_source_density_epochs(work):
    epochs = RUN.mne_epochs().set_montage("standard_1005")
    epochs = mne.preprocessing.compute_current_source_density(epochs, (0, 0, 0, 0.09), verbose="error")
    assert auc_of(work, epochs, strict=True) == auc_of(work, (1e4 * epochs.get_data(), RUN.labels), **LAYOUT)


def test_epochs_say_how_they_were_filtered(work):
    with pytest.warns(UserWarning, match="filtered to 35–45 Hz"):
        auc_of(work, RUN.mne_epochs().filter(35, 45, verbose="error"))


def test_labels_from_before_mne_rejects_an_epoch():
    raw = RUN.changed(lambda x: x + 900 * (np.arange(x.shape[1]) == RUN.cues[7] + 100)).raw()
    events = np.c_[RUN.cues, 0 * RUN.cues, RUN.labels + 1]
    lazy = mne.Epochs(raw, events, None, -0.5, 3.5, None, reject={"eeg": 500e-6}, verbose="error")
    model = eegsweep.Classifier("ts-lr").fit(lazy, RUN.labels)
    expected = eegsweep.Classifier("ts-lr").fit(lazy, np.delete(RUN.labels, 7))
    assert_array_equal(model.coef_, expected.coef_)


def test_a_parameter_is_an_attribute():
    model = eegsweep.Classifier("csp", pairs=3, **LAYOUT)
    model.pairs, model.band = 1, (8, 12)
    assert clone(model).get_params()["pairs"] == model.pairs == 1
    assert len(model.fit(RUN.epochs(), RUN.labels).filters_[0]) == 2 and model.bands_ == [(8, 12)]
    assert not hasattr(model, "depth")


def test_joblib_works_before_and_after_a_sweep(work):
    for _ in range(2):
        assert joblib.Parallel(2)(joblib.delayed(abs)(k) for k in (-1, -2)) == [1, 2]
        config = {"method": [{"name": "mine", "model": DummyClassifier(random_state=_)}]}
        results = eegsweep.sweep(config, (RUN.epochs(), RUN.labels), out=work / "out", threads=2, **LAYOUT)
    row = results.to_moabb().iloc[0]
    assert (row["n_classes"], row["samples"] + row["samples_test"]) == (2, 40)


def test_a_refusal_cites_no_file_that_does_not_exist(work):
    data = RUN.epochs(), RUN.labels
    with pytest.raises(eegsweep.BadInput, match=r"^the sweep: window") as swept:
        eegsweep.sweep(MDM | {"grid": {"window": [0, 9]}}, data, out=work / "out", **LAYOUT)
    with pytest.raises(eegsweep.BadInput, match=r"^Classifier: channel") as fitted:
        eegsweep.Classifier(channels=["C5"], **LAYOUT).fit(*data)
    assert "/" not in str(swept.value) + str(fitted.value)


@pytest.mark.parametrize("classes", [3, 4])
def test_decision_values_for_pairs_are_not_taken_for_those_of_classes(work, classes):
    run = Run.made(labels=np.random.default_rng(0).permutation(48) % classes, effect=0.3)
    powers = FunctionTransformer(lambda x: np.log(np.diagonal(x, axis1=1, axis2=2)))
    pipeline = make_pipeline(powers, SVC(kernel="linear"))
    methods = [
        {
            "name": shape,
            "input": "covariances",
            "model": GridSearchCV(pipeline, {"svc__decision_function_shape": [shape]}, cv=2),
        }
        for shape in ("ovo", "ovr")
    ]
    config = {"method": methods, "evaluation": {"folds": 4, "repeats": 1}}
    table = eegsweep.sweep(config, (run.epochs(), run.labels), out=work / "out", threads=1, **LAYOUT).table
    pairs, each = (table.set_index("method").loc[shape] for shape in ("ovo", "ovr"))
    # From classes alone, the AUC is the mean of the rates of hits and of correct rejections.
    assert pairs["auc"] == pytest.approx(
        (pairs["accuracy"] + 1 - (1 - pairs["accuracy"]) / (classes - 1)) / 2, abs=1e-4
    )
    assert each["auc"] > pairs["auc"]


USES = {
    "imported inside": "def use(x):\n    from helper import wanted\n    return wanted()",
    "dispatched": "import functools, helper\nuse = functools.singledispatch(lambda x: helper.wanted())",
    "cached": "from helper import cached\ndef use(x): return cached()",
    "without __init__": "import loose.part\ndef use(x): return loose.part.wanted()",
    "a part imported inside": "def use(x):\n    from loose import part\n    return part.wanted()",
}


@pytest.mark.parametrize("use", USES)
def test_the_fingerprint_follows_the_users_code_and_only_that(work, monkeypatch, use):
    monkeypatch.syspath_prepend(work.folder)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (work / "loose").mkdir()
    (work / "study.py").write_text(USES[use])

    def fingerprint_with(value):
        code = f"import functools\ndef wanted(): return {value}\ncached = functools.cache(wanted)"
        for name in ("helper.py", "loose/part.py"):
            (work / name).write_text(code)
        importlib.invalidate_caches()
        found = fingerprint([FunctionTransformer(importlib.import_module("study").use), threading.Lock()])
        for name in ("study", "helper", "loose", "loose.part"):
            sys.modules.pop(name, None)
        return found

    assert fingerprint_with(1) == fingerprint_with(1) != fingerprint_with(2)


@pytest.mark.parametrize(
    "unseen",
    [
        lambda: np.load("weights.npy"),
        lambda: list(Path("list.txt").open()),  # noqa: SIM115
        lambda: importlib.import_module("a"),
        (k for k in ""),
    ],
    ids=["array", "text", "import", "state"],
)
def test_what_the_fingerprint_cannot_follow_is_computed_again(unseen):
    assert fingerprint(unseen) != fingerprint(unseen)


def test_a_networks_eval_is_no_cause_to_compute_again():
    def predict(net):
        return net.eval()

    assert fingerprint(predict) == fingerprint(predict)
