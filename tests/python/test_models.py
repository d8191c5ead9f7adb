"""A sweep's fold, a Classifier and a saved model are one pipeline."""

import os
import pickle

import eegsweep as package
import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from program import NEED_EARLIER_SESSIONS, eegsweep, method_names, simulate_for_all_methods, sweep_text
from recordings import Epochs, write_edf
from untidy import EVENTS, NAMES, Run

STAGES = {
    "reference": ["none", "average"],
    "estimator": ["scm", "oas", "lwf", "local"],
    "normalize": ["none", "trace"],
    "causal": [False, True],
    "embedding": ["none", "none", "delay"],
    "spatial": ["none", "csp", "csp-pairwise", "spec-csp", "trcsp"],
    "extractor": ["logvar", "tangent", "logvar+tangent", "distances", "geodesic", "signal"],
    "selector": ["none", "mi", "lasso", "band-rfe"],
    "reduction": ["none", "lda", "band-lda"],
    "classifier": ["svm", "lda", "logistic", "gnb", "rda", "set-vote"],
}


def random_method(rng, name):
    keys = {key: values[rng.integers(len(values))] for key, values in STAGES.items()}
    if keys["embedding"] == "delay":
        keys["delay"] = 3
    if keys["spatial"] != "none":
        keys["pairs"] = 1
    if keys["extractor"] in ("distances", "geodesic"):
        keys["metric"] = str(rng.choice(["riemann", "logeuclid", "euclid"]))
    if keys["classifier"] == "svm":
        keys["kernel"] = str(rng.choice(["linear", "rbf"]))
    if keys["classifier"] == "rda":
        keys |= {"rda_pooling": 0.5, "rda_shrinkage": 0.5}
    return {"name": name, "base": "csp", "bank": "two", **keys}


def assert_one_pipeline(work, methods, epochs, sources=lambda method: []):
    """On the first fold of each row of that session."""
    config = {"banks": {"two": [[8, 13], [13, 30]]}, "evaluation": {"folds": 3}, "method": methods}
    results = package.sweep(config, work / "*.h5", out=work / "out")
    stored = work.results("out")
    rows = [
        row for row in stored.rows() if (row["subject"], row["session"]) == (epochs.subject, epochs.session)
    ]
    assert len(rows) == len(methods)
    for row in rows:
        details = stored.details(row)
        train, test = details.splits[0]
        model = results.classifier(row["config"], sources=sources(row["method"]), **epochs.layout)
        decisions = model.fit(epochs.data[train], epochs.names[train]).decision_function(epochs.data[test])
        expected = details.decisions[: len(test)]
        assert_allclose(decisions, expected, rtol=1e-5, atol=1e-5, err_msg=str(model))
        assert_array_equal(model.predict(epochs.data[test]), model.classes_[details.predictions[: len(test)]])
        model.save(work / "model")
        for copy in (package.Classifier.load(work / "model"), pickle.loads(pickle.dumps(model))):
            assert_array_equal(copy.decision_function(epochs.data[test]), decisions)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("classes", [2, 3])
def test_every_method_decides_alike_in_a_fold_a_classifier_and_a_saved_model(work, classes):
    paths = simulate_for_all_methods(work, classes=classes, trials=12 * classes)
    *others, earlier, epochs = map(Epochs.read, paths)
    # These tell one subject's sessions from several subjects, which a list of sources does not.
    by_subject = ["sscsp", "div-csp-bs"]

    def sources(method):
        if method in by_subject:
            return [(others[0].data, others[0].names)]
        return [
            (source.data, source.names)
            for source in ([earlier] if method in NEED_EARLIER_SESSIONS else others)
        ]

    assert_one_pipeline(
        work, [{"name": name} for name in method_names() if name not in by_subject], epochs, sources
    )
    paths[1].unlink()
    assert_one_pipeline(work, [{"name": name} for name in by_subject], epochs, sources)


@pytest.mark.parametrize("classes", [2, 3])
def test_so_does_a_sample_of_the_combinations_of_stages(work, classes):
    (epochs,) = work.epochs(classes=classes, trials=18 * classes)
    rng = np.random.default_rng(classes)
    vote = {"name": "vote", "base": "csp", "bank": "two", "reduction": "band-lda", "classifier": "set-vote"}
    assert_one_pipeline(work, [vote, *(random_method(rng, f"random-{k}") for k in range(75))], epochs)


def with_eye_movements(epochs):
    """Two EOG channels, in front of the EEG, which reach every channel."""
    eog = 30 * np.random.default_rng(int(epochs.session)).normal(size=epochs.data[:, :2].shape)
    spread = np.random.default_rng(0).normal(size=(len(epochs.channels), 2))
    epochs.data = np.hstack([eog, epochs.data + spread @ eog]).astype(np.float32)
    epochs.channels = ["EOG1", "EOG2", *epochs.channels]
    return epochs


def test_so_do_methods_that_take_the_eog_away(work):
    (epochs,) = work.epochs(channels=8, trials=36)
    (path,) = work.folder.glob("*.h5")
    with_eye_movements(epochs).write(path)
    variants = [
        {"base": "csp", "pairs": 1},
        {"base": "csp", "pairs": 1, "embedding": "delay", "delay": 3},
        {"base": "csp-tsm", "reference": "average", "embedding": "delay", "delay": 2},
        {"base": "csp-lda", "potato": 2},
        {"base": "fbcsp", "bank": "two"},
        {"base": "logvar-lda", "estimator": "scm"},
        {"base": "ts-lr"},
    ]
    methods = [{"name": f"eyes-{k}", "eog": "regress", **keys} for k, keys in enumerate(variants)]
    assert_one_pipeline(work, methods, epochs)


def test_predict_takes_the_eog_away_as_a_sweep_does(work):
    first, second = work.epochs(sessions=2, channels=6, trials=30)
    paths = sorted(work.folder.glob("*.h5"))
    for path, epochs in zip(paths, (first, second), strict=True):
        with_eye_movements(epochs).write(path)
    method = {"name": "ts-lr", "eog": "regress"}
    _, details = work.only_row(method, evaluation={"scheme": "cross-session", "train_on": "first"})

    (work / "first.toml").write_text(sweep_text([method], paths[0].name))
    eegsweep("fit", work / "first.toml", "--out", work / "model")
    second.data, second.channels = second.data[:, ::-1], second.channels[::-1]
    second.write(work / "reordered.h5")
    command = ["predict", work / "model", work / "reordered.h5", "--out", work / "p.csv"]
    assert "warning" not in eegsweep(*command).stderr
    probabilities = pd.read_csv(work / "p.csv").iloc[:, 4]
    assert_allclose(probabilities, 1 / (1 + np.exp(-np.ravel(details.decisions))), atol=1e-6)

    with h5py.File(work / "model") as file:
        assert file.attrs["format_version"] == 2, "release 0.2 would open it, and leave the EOG in"

    for factor in (0, 1000):
        scaled = second.data.copy()
        scaled[:, -1] *= factor
        second.write(work / "reordered.h5", data=scaled)
        assert "the size of EOG1 differs" in eegsweep(*command).stderr
        with pytest.warns(UserWarning, match="the size of EOG1 differs"):
            package.Classifier.load(work / "model").predict(scaled[:, ::-1])

    second.data, second.channels = second.data[:, :-1], second.channels[:-1]
    second.write(work / "reordered.h5")
    assert "missing: EOG1" in eegsweep(*command, status=2).stderr


@pytest.fixture
def lab(work):
    """A sweep that trains on one continuous session and tests on the next, and the model of the first."""
    Run.made(0).edf(work / "a-1.edf")
    Run.made(1).edf(work / "a-2.edf")
    data = {"subject": "^a", "session": r"-(\d)", **EVENTS}
    (work / "first.toml").write_text(sweep_text(["csp-lda"], "a-1.edf", data))
    eegsweep("fit", work / "first.toml", "--out", work / "model")
    return {"files": "a-?.edf", "data": data, "evaluation": {"scheme": "cross-session", "train_on": "first"}}


def predicted(work, *arguments, status=0):
    eegsweep("predict", work / "model", *arguments, "--out", work / "p.csv", status=status, cwd=work.folder)
    return pd.read_csv(work / "p.csv")


def refusal(work, *arguments):
    return eegsweep("predict", *arguments, "--out", "p.csv", status=2, cwd=work.folder).stderr


def test_predict_gives_the_sweeps_decisions_on_a_continuous_recording(work, lab):
    _, details = work.only_row("csp-lda", **lab)
    table = predicted(work, "a-2.edf")
    assert list(table) == ["file", "onset", "predicted", "left", "right", "label"]
    assert set(table["file"]) == {"a-2.edf"}
    assert_allclose(table["onset"], Run.made(1).cues / 128)
    assert_allclose(table["right"], 1 / (1 + np.exp(-details.decisions)), atol=1e-9)
    assert_array_equal(table["predicted"], np.array(["left", "right"])[details.predictions])


def test_channels_are_matched_by_name_and_cues_need_no_class(work, lab):
    run, expected = Run.made(1), predicted(work, "a-2.edf").drop(columns=["file", "label"])
    names = [f"EEG {name.upper()}" for name in ["Oz", *NAMES[::-1]]]
    cues = [(time, "go") for time, _ in run.timed]
    write_edf(work / "b[1].edf", np.vstack([-run.signals[0], run.signals[::-1]]), names, 128, cues)
    assert "--events" in refusal(work, "model", "b[1].edf")
    pd.testing.assert_frame_equal(
        predicted(work, "b[1].edf", "--events", "go").drop(columns="file"), expected
    )


def test_a_trial_without_its_window_keeps_its_row(work, lab):
    run = Run.made(1)
    run.edf(work / "b.edf", [*run.timed, (run.signals.shape[1] / 128 - 0.25, "L")])
    assert list(predicted(work, "b.edf", status=3)["predicted"].isna()) == [False] * 40 + [True]


def test_what_does_not_suit_the_model_is_refused(work, lab):
    run = Run.made(1)
    write_edf(work / "fast.edf", run.signals, NAMES, 256, run.timed[:10])
    write_edf(work / "few.edf", run.signals[1:], NAMES[1:], 128, run.timed)
    assert "256 Hz, and the model's is 128 Hz" in refusal(work, "model", "a-2.edf", "fast.edf")
    assert "missing: FC3" in refusal(work, "model", "few.edf")
    assert "is no model file" in refusal(work, "a-1.edf", "a-2.edf")
    with h5py.File(work / "model", "r+") as file:
        file["classifier/weights"][0] = 1
    assert "damaged" in refusal(work, "model", "a-2.edf")
    with h5py.File(work / "model", "r+") as file:
        file.attrs["format_version"] = 3
    assert "upgrade" in refusal(work, "model", "a-2.edf")
    assert not (work / "p.csv").exists()


def test_neither_command_replaces_a_users_file(work, lab):
    (work / "p.csv").write_text("mine")
    assert "would be replaced" in refusal(work, "model", "a-2.edf")
    eegsweep("fit", work / "first.toml", "--out", work / "p.csv", status=2)
    assert (work / "p.csv").read_text() == "mine"
    os.mkfifo(work / "pipe")
    eegsweep("predict", work / "model", work / "a-2.edf", "--out", work / "pipe", status=2)
    eegsweep("fit", work / "first.toml", "--out", work / "pipe", status=2)


def test_fit_takes_the_winner_a_config_or_a_subject(work):
    first, second = work.epochs(subjects=2)
    (work / "s.toml").write_text(sweep_text([{"name": "csp", "band": [[60, 70], [8, 30]]}]))

    def fitted(*flags):
        eegsweep("fit", "s.toml", "--out", "model", *flags, cwd=work.folder)
        return package.Classifier.load(work / "model")

    assert "--config" in eegsweep("fit", "s.toml", "--out", "model", status=2, cwd=work.folder).stderr
    eegsweep("run", "s.toml", cwd=work.folder)
    assert fitted("--config", work.results("s-results").rows()[0]["config"]).bands_ == [(60, 70)]
    both = np.vstack([first.data, second.data]), np.hstack([first.names, second.names])
    for flags, training in [([], both), (["--subject", "sim02"], (second.data, second.names))]:
        expected = package.Classifier("csp", band=(8, 30), **first.layout).fit(*training)
        assert_allclose(
            fitted(*flags).predict_proba(first.data), expected.predict_proba(first.data), atol=1e-6
        )
    expected.save(work / "model")
    table = predicted(work, "sim01-1.h5")
    assert_allclose(table[expected.classes_], expected.predict_proba(first.data), atol=1e-9)
