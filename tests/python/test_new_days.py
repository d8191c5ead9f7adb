"""A model, or a sweep, meets a recording that is unlike the ones before it."""

import warnings

import eegsweep as package
import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from program import eegsweep, sweep_text
from untidy import EVENTS, Run, check, warnings_of


def loose(signals):
    signals[3] += np.random.default_rng(0).normal(0, 150, signals.shape[1])
    return signals


CHANGES = {
    "times larger": lambda signals: 24 * signals,
    "times smaller": lambda signals: signals / 2.2,
    "reference": lambda signals: signals - signals.mean(0),
    "C3": loose,
}


def fit(work, method="ts-lr", files="first_raw.fif", data=EVENTS, *flags):
    (work / "sweep.toml").write_text(sweep_text([method], files, data))
    eegsweep("fit", work / "sweep.toml", "--out", work / "model.h5", *flags)


def predict(work, *arguments):
    done = eegsweep("predict", "model.h5", *arguments, "--out", "p.csv", cwd=work.folder)
    return pd.read_csv(work / "p.csv"), done


@pytest.fixture
def second(work):
    """The run of another day, beside a model of the first."""
    Run.made(1).fif(work / "first_raw.fif")
    fit(work)
    return Run.made(2)


def test_a_like_day_gets_its_true_classes_and_its_score_without_a_warning(work, second):
    second.fif(work / "a_raw.fif")
    table, done = predict(work, "a_raw.fif")
    assert list(table.columns) == ["file", "onset", "predicted", "left", "right", "label"]
    assert list(table["label"]) == [("left", "right")[k] for k in second.labels]
    right = (table["label"] == table["predicted"]).sum()
    assert right > 30 and f"{right / 40:.1%}, with {right} right of the 40" in done.stdout and not done.stderr


def test_the_true_classes_change_no_prediction(work, second):
    second.fif(work / "a_raw.fif")
    swapped, _ = predict(work, "a_raw.fif", "--events", "L=right,R=left")
    table, _ = predict(work, "a_raw.fif")
    assert (swapped["label"] != table["label"]).all()
    assert swapped.drop(columns="label").equals(table.drop(columns="label"))


@pytest.mark.parametrize("cause", CHANGES)
def test_an_unlike_signal_is_named_by_predict_by_a_sweep_and_in_python(work, second, cause):
    changed = second.changed(CHANGES[cause])
    changed.fif(work / "second_raw.fif")
    messages = [predict(work, "second_raw.fif")[1].stderr]
    data = EVENTS | {"subject": "_raw", "session": "first|second"}
    messages.append(
        warnings_of(check(work, "*.fif", data, evaluation={"scheme": "cross-session"}))["unlike-signals"]
    )
    with pytest.warns(UserWarning) as caught:
        package.Classifier.load(work / "model.h5", tmin=-0.5).predict(changed.epochs())
    messages.append(str(caught[0].message))
    for message in messages:
        assert [word for word in CHANGES if word in message.split(". ")[0]] == [cause]
    assert not warnings_of(check(work, "*.fif", data))


@pytest.mark.parametrize(
    ("cause", "method"),
    [
        ("times larger", {"name": "ts-lr", "align": "euclidean"}),
        ("times larger", "csp"),
        ("reference", {"name": "ts-lr", "reference": "average"}),
    ],
)
def test_a_model_that_undoes_a_change_does_not_warn_of_it(work, second, cause, method):
    fit(work, method)
    second.fif(work / "a_raw.fif")
    second.changed(CHANGES[cause]).fif(work / "b_raw.fif")
    (usual, _), (table, done) = predict(work, "a_raw.fif"), predict(work, "b_raw.fif")
    assert_allclose(table["left"], usual["left"], atol=1e-5)
    assert not done.stderr


def test_a_marked_channel_a_renamed_cue_and_the_training_recording_are_named(work, second):
    second.fif(work / "a_raw.fif", bads=["C3"])
    said = predict(work, "a_raw.fif")[1].stderr
    assert "bad or excluded, so its classes may be wrong: C3" in said and "left out" not in said
    second.edf(work / "b.edf", [(time, label.replace("R", "RH")) for time, label in second.timed])
    assert 'no cue "R", but there are the labels L and RH' in predict(work, "b.edf")[1].stderr
    assert 'b.edf: there is no cue "R"' in predict(work, "a_raw.fif", "b.edf")[1].stderr
    table, done = predict(work, "b.edf", "--events", "L,RH=right")
    assert len(table) == table["label"].count() == 40 and not done.stderr
    (work / "first_raw.fif").rename(work / "renamed_raw.fif")
    assert "renamed_raw.fif: it trained this model" in predict(work, "renamed_raw.fif")[1].stderr


def test_fit_keeps_the_other_sessions_out(work):
    for day in (1, 2):
        Run.made(day).edf(work / f"s1_day{day}.edf")
    data = EVENTS | {"subject": "s1", "session": r"day(\d)"}
    results = work.run(["ts-lr"], files="*.edf", data=data, evaluation={"scheme": "cross-session"})
    fit(work, "ts-lr", "*.edf", data, "--session", "1")
    table, done = predict(work, "s1_day2.edf")
    assert_allclose(
        np.log(table["right"] / table["left"]), results.of("ts-lr", session="2").decisions, atol=1e-3
    )
    assert not done.stderr


def test_the_files_of_one_session_are_aligned_together_as_in_a_sweep(work):
    Run.made().edf(work / "P1.edf")
    for k in range(2):
        Run.made(5 + k, labels=[k] * 20).edf(work / f"P2_run{k}.edf")
    method, data = {"name": "ts-lr", "align": "euclidean"}, EVENTS | {"subject": r"P\d"}
    results = work.run([method], files="*.edf", data=data, evaluation={"scheme": "cross-subject"})
    fit(work, method, "P1.edf", data)
    table, done = predict(work, "P2_run0.edf", "P1.edf", "P2_run1.edf")
    assert list(table["file"].unique()) == ["P2_run0.edf", "P1.edf", "P2_run1.edf"]
    own = table[table["file"] != "P1.edf"]
    assert_allclose(
        np.log(own["right"] / own["left"]), results.of("ts-lr", subject="P2").decisions, atol=1e-3
    )
    assert "align" not in done.stderr
    Run.made(3).changed(CHANGES["times larger"]).edf(work / "P1_louder.edf")
    alone, _ = predict(work, "P1.edf")
    assert predict(work, "P1.edf", "P1_louder.edf")[0][:40].equals(alone)
    assert "of one class, and the model aligns" in predict(work, "P2_run0.edf")[1].stderr


def test_a_classifier_aligns_each_subject_of_the_metadata_as_a_sweep_does(work):
    people = [
        Run.made(k, 20).changed(lambda x, k=k: x * np.random.default_rng(k).lognormal(0, 1, (8, 1)))
        for k in range(4)
    ]
    epochs = mne.concatenate_epochs(
        [run.mne_epochs(Subject=f"P{k}") for k, run in enumerate(people)], verbose="error"
    )
    config = {"evaluation": {"scheme": "cross-subject"}, "method": [{"name": "ts-lr", "align": "euclidean"}]}
    swept = package.sweep(config, epochs, out=work / "out").predictions().query("subject == 'P3'")
    model = package.Classifier("ts-lr", align="euclidean").fit(epochs[:60])
    with warnings.catch_warnings(action="ignore"):
        assert_allclose(model.decision_function(epochs[60:]), swept["decision"], atol=1e-5)
        mixed = np.r_[40:80].reshape(2, 20).T.ravel()
        assert_allclose(model.decision_function(epochs[mixed])[1::2], swept["decision"], atol=1e-5)
    with pytest.warns(UserWarning, match="aligns a session .* 4 trials"):
        model.predict(epochs[:4])
    with pytest.warns(UserWarning, match="are of one class"):
        model.predict(epochs["left"])
    with warnings.catch_warnings(action="ignore"):
        assert len(model.predict(epochs[57:])) == 23


@pytest.mark.parametrize("subject", range(1, 10))
def test_a_model_of_one_real_session_meets_the_other_without_a_warning(work, real_data, subject):
    first, second = (real_data / f"bci-iv-2b/B0{subject}{session}.h5" for session in ("03T", "04E"))
    fit(work, "ts-lr", first, None)
    assert "unlike" not in predict(work, second)[1].stderr
