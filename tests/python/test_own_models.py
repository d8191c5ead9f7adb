"""A user's estimator as `model`, and predictions brought back as a file."""

import json

import eegsweep
import numpy as np
import pandas as pd
import peer
import program
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pyriemann.estimation import Covariances
from recordings import Epochs
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.pipeline import make_pipeline

FOLDS = {"folds": 3, "repeats": 2}
TS_LR = make_pipeline(Covariances("oas"), peer.baseline("ts-lr", exact=True))
OWN = {"name": "own", "model": TS_LR, "band": [8, 32]}


def sweep(work, methods, out="out", files="sim*.h5", threads=1, **tables):
    tables = {"data": {"files": str(work / files)}, "method": methods, "evaluation": FOLDS} | tables
    eegsweep.sweep(tables, out=work / out, threads=threads, backend="cpu")
    return work.results(out)


def assert_methods_agree(results, first, second, atol=1e-5):
    ours, theirs = ([row for row in results.rows() if row["method"] == name] for name in (first, second))
    assert ours
    for one, other in zip(ours, theirs, strict=True):
        assert_array_equal(results.details(one).predictions, results.details(other).predictions)
        assert_allclose(results.details(one).decisions, results.details(other).decisions, atol=atol)


@pytest.mark.parametrize(
    "tables",
    [
        {},
        {"evaluation": FOLDS | {"train_sizes": [4, 6]}},
        {"evaluation": {"scheme": "cross-session"}},
        {"evaluation": {"scheme": "online"}},
        {"evaluation": {"scheme": "cross-subject", "calibration": 0.3}},
        {"evaluation": {"scheme": "cross-subject"}, "grid": {"align": "euclidean", "estimator": "scm"}},
    ],
    ids=str,
)
def test_our_ts_lr_as_a_model_gives_our_results(work, tables):
    work.simulate(subjects=2, sessions=2, channels=4, trials=24, effect=0.3)
    of_trials = make_pipeline(Covariances("scm"), TS_LR[-1]) if "grid" in tables else TS_LR
    of_matrices = {"name": "matrices", "model": TS_LR[-1], "input": "covariances", "band": [8, 32]}
    if "grid" not in tables:
        of_matrices["estimator"] = "oas"
    results = sweep(work, [{"name": "ts-lr"}, OWN | {"model": of_trials}, of_matrices], **tables)
    assert_methods_agree(results, "ts-lr", "own")
    assert_methods_agree(results, "ts-lr", "matrices")


def test_on_real_recordings_they_agree_too_in_several_processes(work, real_data):
    results = sweep(work, [{"name": "ts-lr"}, OWN], files=real_data / "bci-iv-2b/B0[45]03T.h5", threads=2)
    assert_methods_agree(results, "ts-lr", "own")


def test_its_parameters_are_axes_that_nested_selection_chooses_among(work):
    work.simulate(channels=4, trials=30, effect=0.3)
    nested = {"folds": 3, "repeats": 1, "nested": True, "inner_folds": 2}
    ours = sweep(work, [{"name": "ts-lr", "c": [0.01, 10]}], "ours", evaluation=nested)
    theirs = sweep(work, [OWN | {"pipeline__logisticregression__C": [0.01, 10]}], evaluation=nested)
    assert list(theirs.table["accuracy"]) == list(ours.table["accuracy"]) and len(ours.table) == 3
    with pytest.raises(ValueError, match="neither eegsweep nor its model"):
        sweep(work, [OWN | {"depth": 3}])


class Constant(ClassifierMixin, BaseEstimator):
    """Notes each fit in a file."""

    def __init__(self, log="", answer=0):
        self.log, self.answer = log, answer

    def fit(self, trials, labels):
        with open(self.log, "a") as file:
            file.write(f"{len(trials)} {len(labels)}\n")
        if self.answer < 0:
            raise ArithmeticError("no luck")
        return self

    def predict(self, trials):
        return np.full(len(trials), self.answer)


def test_it_resumes_but_never_with_the_results_of_other_code(work, monkeypatch):
    work.simulate(channels=4, trials=24)
    log = work / "fits"
    methods = [{"name": "own", "model": Constant(str(log))}]
    for _ in range(2):
        results = sweep(work, methods)
        assert log.read_text() == "16 16\n" * 6
    assert not results.details(results.rows()[0]).predictions.any()
    monkeypatch.setattr(Constant, "predict", lambda self, trials: np.ones(len(trials), int))
    results = sweep(work, methods)
    assert results.details(results.rows()[0]).predictions.all()


def test_an_exception_or_a_wrong_answer_fails_its_rows_alone(work):
    work.simulate(channels=4, trials=24)
    with pytest.warns(UserWarning, match="no luck"):
        table = sweep(
            work,
            [{"name": "own", "model": Constant(str(work / "fits")), "answer": [-1, 1, 7]}, {"name": "mdm"}],
        ).table
    assert list(table["status"]) == ["model_failed", "ok", "model_failed", "ok"]
    assert "ArithmeticError: no luck" in table["message"][0] and "training labels" in table["message"][2]


def test_no_test_label_or_other_test_trial_reaches_it(work):
    path, _ = work.simulate(subjects=2, channels=4, trials=20)

    def decisions():
        results = sweep(work, [OWN], evaluation={"scheme": "cross-subject"})
        return results.details(results.row(subject="sim01")).decisions

    before = decisions()
    epochs = Epochs.read(path)
    epochs.data[0] = 5 * epochs.data[0, ::-1]
    epochs.write(path, labels=epochs.labels[::-1])
    after = decisions()
    assert_array_equal(after[1:], before[1:])
    assert after[0] != before[0]


OUTSIDE = {"name": "outside", "predictions": "predicted.csv", "band": [8, 32]}


def predict_outside(work, evaluation=FOLDS):
    """As a user would: from the files of `eegsweep folds` alone."""
    (work / "sweep.toml").write_text(program.sweep_text(["ts-lr", OUTSIDE], evaluation=evaluation))
    program.eegsweep("folds", work / "sweep.toml", "--out", work / "folds")
    folds = pd.read_csv(work / "folds/folds.csv")
    assert folds.query("role == 'test'")["label"].isna().all()
    files = {name: Epochs.read(work / "folds" / name).data for name in set(folds["file"])}
    answers = []
    for _, fold in folds.groupby("fold"):
        trials = np.stack([files[name][row] for name, row in zip(fold["file"], fold["row"], strict=True)])
        trains = (fold["role"] == "train").to_numpy()
        model = TS_LR.fit(trials[trains], fold["label"][trains].to_numpy(str))
        values = {model.classes_[0]: 0, model.classes_[1]: model.decision_function(trials[~trains])}
        answers.append(
            fold[~trains][["fold", "trial"]].assign(predicted=model.predict(trials[~trains]), **values)
        )
    answer = pd.concat(answers, ignore_index=True)
    answer.to_csv(work / "predicted.csv", index=False)
    return folds, answer


@pytest.mark.parametrize("evaluation", [FOLDS, {"scheme": "cross-subject"}], ids=str)
def test_a_models_own_predictions_come_back_as_its_results_and_are_marked(work, evaluation):
    work.simulate(subjects=2, channels=4, trials=24, effect=0.3)
    predict_outside(work, evaluation)
    outside = OUTSIDE | {"predictions": str(work / "predicted.csv")}
    results = sweep(work, [OWN, outside], evaluation=evaluation)
    assert_methods_agree(results, "own", "outside", 1e-7)
    assert list(results.table["outside"]) == list(results.table["method"] == "outside")
    findings = json.loads((results.folder / "summary.json").read_text())["findings"]
    assert "outside-predictions" in {own["kind"] for own in findings}


def test_a_changed_file_is_read_again(work):
    work.simulate(channels=4, trials=24, effect=0.8)
    _, answer = predict_outside(work)
    first = work.run(["ts-lr", OUTSIDE], evaluation=FOLDS)
    answer[["fold", "trial"]].assign(predicted=answer["predicted"][0]).to_csv(work / "predicted.csv", sep=";")
    program.eegsweep("run", work / "sweep.toml", "--out", first.folder)
    assert work.results(first.folder.name).row(method="outside")["accuracy"] == 0.5
    assert first.row(method="outside")["accuracy"] > 0.5


def test_a_missing_repeated_or_training_trial_or_another_fold_is_refused_by_name(work):
    (path,) = work.simulate(channels=4, trials=24)
    folds, answer = predict_outside(work)
    fold, trial = answer["fold"][0], answer["trial"][0]
    trained = folds[(folds["fold"] == fold) & (folds["role"] == "train")]["trial"].iloc[0]

    def refusal(table):
        table.to_csv(work / "predicted.csv", index=False)
        message = work.run([OUTSIDE], evaluation=FOLDS, status=2)
        assert "predicted.csv" in message
        return message

    assert f"lacks trial {trial} of the fold {fold}" in refusal(answer[1:])
    assert f"trial {trial} of the fold {fold} is predicted twice" in refusal(pd.concat([answer, answer[:1]]))
    assert f"trial {trained} is a training trial" in refusal(
        pd.concat([answer, answer[:1].assign(trial=trained)])
    )
    assert '"0" is no class' in refusal(answer.assign(predicted=0))
    renamed = answer.set_axis([*answer.columns[:3], "p0", "p1"], axis=1)
    assert 'the column "p0" names no class' in refusal(renamed)
    assert "no finite value" in refusal(answer.iloc[:, :-1])
    epochs = Epochs.read(path)
    epochs.write(path, data=epochs.data[:, :, ::-1])
    assert f'the fold "{fold}" is not of this sweep' in refusal(answer)
