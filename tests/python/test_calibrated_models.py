"""Models that adapt to a new user, against the folds that test_transfer.py compares with pyRiemann."""

import eegsweep as package
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from program import eegsweep, sweep_text

CALIBRATED = {"scheme": "cross-subject", "calibration": 0.4}
RECENTRED = CALIBRATED | {"recenter": True}


class NewUser:
    """The last of four subjects, whose earliest trials of each class are in a file of their own."""

    def __init__(self, work, classes=2):
        self.work = work
        *_, self.epochs = work.epochs(subjects=4, channels=5, trials=20 * classes, classes=classes)
        labels = self.epochs.labels
        self.is_early = np.array([np.sum(labels[:k] == label) < 8 for k, label in enumerate(labels)])
        (work / "user").mkdir()
        self.write("early.h5", self.is_early)
        self.write("late.h5", ~self.is_early)

    def write(self, name, kept, **changes):
        trials = {"data": self.epochs.data[kept], "labels": self.epochs.labels[kept]}
        self.epochs.write(self.work / "user" / name, **trials | changes)

    def fit(self, method, evaluation=CALIBRATED, status=0):
        (self.work / "others.toml").write_text(sweep_text([method], "sim0[123]*.h5", evaluation=evaluation))
        return eegsweep("fit", "others.toml", "--out", "model", status=status, cwd=self.work.folder)

    def run(self, *flags, tested="late.h5", status=0):
        command = ["predict", "../model", tested, "--out", "p.csv", *flags]
        return eegsweep(*command, status=status, cwd=self.work / "user")

    def predict(self, tested="late.h5"):
        assert "warning" not in self.run("--calibration", "early.h5", tested=tested).stderr
        return pd.read_csv(self.work / "user/p.csv")


@pytest.mark.parametrize(
    ("method", "evaluation", "classes"),
    [
        ({"name": "ts-lr"}, RECENTRED, 2),
        ({"name": "ts-lr"}, RECENTRED, 3),
        ({"name": "logvar-lda", "estimator": "scm"}, RECENTRED, 2),
        ({"name": "fbcsp", "reference": "average"}, RECENTRED, 2),
        ({"name": "csp-lda", "potato": 2, "embedding": "delay", "delay": 2}, RECENTRED, 2),
        ({"name": "mdm", "transfer": "rpa"}, CALIBRATED, 2),
        ({"name": "mdm", "transfer": "mdwm", "estimator": "lwf"}, CALIBRATED, 3),
        ({"name": "ts-lr", "transfer": "tsa"}, CALIBRATED, 2),
        ({"name": "ts-lr", "source_subjects": 1, "align": "riemann"}, CALIBRATED, 2),
        ({"name": "dsa-csp"}, CALIBRATED, 2),
    ],
)
def test_a_calibrated_model_decides_as_the_sweep_that_leaves_its_user_out(work, method, evaluation, classes):
    user = NewUser(work, classes)
    results = work.run([method], evaluation=evaluation)
    details = results.details(next(row for row in results.rows() if row["subject"] == "sim04"))

    user.fit(method, evaluation)
    table = user.predict()
    names = np.unique(user.epochs.names)
    assert_array_equal(table["predicted"], names[details.predictions])
    assert_array_equal(table["label"], user.epochs.names[~user.is_early])

    # The log-odds are the decision values times one slope, which is 1 for a classifier with probabilities.
    log_odds = np.log(table[names[1]] / table[names[0]])
    expected = details.decisions if classes == 2 else details.decisions[:, 1] - details.decisions[:, 0]
    slope = 1 if method["name"] in ("ts-lr", "csp-lda", "logvar-lda") else np.median(log_odds / expected)
    assert slope > 0
    assert_allclose(log_odds / slope, expected, rtol=1e-4, atol=1e-5)


def test_tested_trials_and_their_labels_affect_no_other(work):
    user = NewUser(work)
    user.fit({"name": "mdm", "transfer": "rpa"})
    before = user.predict().iloc[:, 2:5]

    data = user.epochs.data[~user.is_early].copy()
    data[0] *= np.linspace(1, 1.5, 5)[:, None]
    user.write("changed.h5", ~user.is_early, data=data, labels=1 - user.epochs.labels[~user.is_early])
    after = user.predict("changed.h5").iloc[:, 2:5]
    assert after.iloc[0, 1] != before.iloc[0, 1]
    pd.testing.assert_frame_equal(after[1:], before[1:], check_exact=True)


def test_a_trial_that_fails_spoils_no_other(work):
    user = NewUser(work)
    user.fit({"name": "ts-lr", "estimator": "scm"}, RECENTRED)
    before = user.predict()

    data = user.epochs.data[~user.is_early].copy()
    data[5, 1] = data[5, 0]
    user.write("late.h5", ~user.is_early, data=data)
    assert "stay empty" in user.run("--calibration", "early.h5", status=3).stderr
    after = pd.read_csv(work / "user/p.csv")
    assert list(after["predicted"].isna()) == [k == 5 for k in range(len(data))]
    pd.testing.assert_frame_equal(after.drop(5), before.drop(5))

    data[:, 1] = data[:, 0]
    user.write("late.h5", ~user.is_early, data=data)
    assert "Classified 0 of 24" in user.run("--calibration", "early.h5", status=3).stdout


def test_new_recordings_are_compared_with_the_calibration(work):
    user = NewUser(work)
    user.fit({"name": "ts-lr"}, RECENTRED)
    before = user.predict()

    user.write("late.h5", ~user.is_early, data=30 * user.epochs.data[~user.is_early])
    assert "times larger" in user.run("--calibration", "early.h5").stderr
    user.write("early.h5", user.is_early, data=30 * user.epochs.data[user.is_early])
    pd.testing.assert_frame_equal(user.predict(), before, atol=1e-6)
    assert "it trained this model" in user.run("--calibration", "early.h5", tested="early.h5").stderr


def test_alignment_undoes_no_change_within_what_it_takes_for_one_session(work):
    user = NewUser(work)
    user.fit({"name": "ts-lr", "source_subjects": 1, "align": "riemann"})
    user.write("louder.h5", ~user.is_early, data=30 * user.epochs.data[~user.is_early])
    assert "than that of the calibration" in user.run("--calibration", "early.h5", tested="louder.h5").stderr
    assert "than that of early.h5" in user.run("--calibration", "early.h5", "louder.h5").stderr


def test_a_calibration_of_lower_rank_needs_shrinkage(work):
    user = NewUser(work)
    data = user.epochs.data[user.is_early]
    user.write("early.h5", user.is_early, data=data - data.mean(axis=1, keepdims=True))
    user.fit({"name": "csp", "embedding": "delay", "delay": 2}, RECENTRED)
    assert "early.h5: has 4 independent signals" in user.run("--calibration", "early.h5", status=2).stderr

    for keys in ({"estimator": "oas"}, {"reference": "average"}):
        user.fit({"name": "csp", **keys}, RECENTRED)
        user.run("--calibration", "early.h5")


def test_a_calibration_that_is_missing_useless_or_incomplete_is_refused(work):
    user = NewUser(work)
    user.fit({"name": "mdm", "transfer": "mdwm"})
    assert "--calibration" in user.run(status=2).stderr
    with pytest.raises(ValueError, match="--calibration"):
        package.Classifier.load(work / "model")

    user.write("one.h5", user.is_early & (user.epochs.labels == 0))
    user.write("other.h5", user.is_early & (user.epochs.labels == 1))
    missing = user.epochs.classes[1]
    assert f'no usable trial of the class "{missing}"' in user.run("--calibration", "one.h5", status=2).stderr
    assert "16 calibration trials" in user.run("--calibration", "one.h5", "other.h5").stdout

    user.fit("mdm")
    assert "leave out --calibration" in user.run("--calibration", "early.h5", status=2).stderr


@pytest.mark.parametrize(
    ("method", "cause"),
    [
        ("spec-csp", "reads more"),
        ({"name": "dfbcsp-fr", "fisher_channel": "C3"}, "a channel of its own"),
        ({"name": "csp", "c": "cv"}, "tunes a parameter"),
    ],
)
def test_a_method_that_needs_more_than_matrices_is_refused(work, method, cause):
    assert cause in NewUser(work).fit(method, RECENTRED, status=2).stderr
    assert not (work / "model").exists()
