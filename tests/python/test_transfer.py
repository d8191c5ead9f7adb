"""The methods that learn from a calibration share, and EOG regression, against pyRiemann and MNE."""

import mne
import numpy as np
import peer
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from program import add_eog
from pyriemann.classification import MDM
from pyriemann.geometry.distance import distance_riemann
from pyriemann.geometry.mean import mean_riemann
from pyriemann.geometry.tangentspace import tangent_space
from pyriemann.transfer import MDWM, TLCenter, TLRotate, TLScale, encode_domains
from recordings import Epochs
from scipy import linalg
from sklearn.linear_model import LogisticRegression

CALIBRATED = {"scheme": "cross-subject", "calibration": 0.4}


class Subjects:
    """Their matrices end to end, as the folds count them."""

    def __init__(self, work, paths):
        self.work, self.paths = work, paths
        own = [Epochs.read(path) for path in paths]
        self.matrices = np.concatenate([peer.covariances(peer.trials_of(e, (8, 32)), "oas") for e in own])
        self.labels = np.concatenate([e.targets for e in own])
        self.domains = np.concatenate([np.full(len(e.labels), e.subject) for e in own])

    def folds(self, method):
        """For each tested subject: its name, the training and test trials, and our results."""
        results = self.work.run([method], files=self.paths, evaluation=CALIBRATED)
        for row in results.rows():
            details = results.details(row)
            yield row["subject"], *details.splits[0], details

    def encoded(self, trials):
        return encode_domains(self.matrices[trials], self.labels[trials], self.domains[trials])[1]


@pytest.fixture(params=["simulated", "real"])
def subjects(request, work):
    if request.param == "simulated":
        return Subjects(work, work.simulate(subjects=3, channels=3, trials=40, effect=0.5))
    return Subjects(work, sorted((request.getfixturevalue("real_data") / "bci-iv-2b").glob("*03T.h5"))[3:7])


def logistic():
    return LogisticRegression(tol=1e-12, solver="newton-cg")


def test_mdwm_equals_pyriemanns(subjects):
    for target, train, test, details in subjects.folds(
        {"name": "mdm", "transfer": "mdwm", "target_weight": 0.7}
    ):
        model = MDWM(0.7, target).fit(subjects.matrices[train], subjects.encoded(train))
        assert_array_equal(details.predictions, model.predict(subjects.matrices[test]).astype(int))


def test_procrustes_analysis_predicts_as_pyriemanns(subjects):
    same = []
    for target, train, test, details in subjects.folds({"name": "mdm", "transfer": "rpa"}):
        known, tested = subjects.matrices[train], subjects.matrices[test]
        for step in (TLCenter(target), TLScale(target, centered_data=True), TLRotate(target)):
            known = step.fit_transform(known, subjects.encoded(train))
            tested = step.transform(tested)
        same.extend(MDM().fit(known, subjects.labels[train]).predict(tested) == details.predictions)
    assert np.mean(same) >= 0.99


def test_tangent_space_alignment_has_pyriemanns_rotations(subjects):
    for target, train, test, details in subjects.folds({"name": "ts-lr", "transfer": "tsa"}):
        labels, centre, scale = subjects.encoded(train), TLCenter(target), TLScale(target)
        known = tangent_space(centre.fit_transform(subjects.matrices[train], labels), np.eye(3))
        known = scale.fit_transform(known, labels)
        tested = scale.transform(tangent_space(centre.transform(subjects.matrices[test]), np.eye(3)))
        for source, rotation in TLRotate(target).fit(known, labels).rotations_.items():
            own = subjects.domains[train] == source
            # pyRiemann 0.12 multiplies from the other side, which takes the target to the source.
            known[own] = known[own] @ rotation.T
        expected = logistic().fit(known, subjects.labels[train]).decision_function(tested)
        assert_allclose(details.decisions, expected, atol=1e-4)


@pytest.mark.parametrize("transfer", ["rpa", "tsa"])
def test_a_rotation_undoes_sources_whose_channels_are_in_another_order(work, transfer):
    (epochs,) = work.epochs(channels=4, trials=120, effect=0.8)
    epochs.data = (
        np.linalg.inv(linalg.sqrtm(peer.covariances(peer.trials_of(epochs, (8, 32))).mean(0))) @ epochs.data
    )
    epochs.write(work / "sim01-1.h5")
    own = work.only_row({"name": "ts-lr"})[0]["accuracy"]
    for k in range(2, 8):
        epochs.write(work / f"sim0{k}-1.h5", data=epochs.data[:, [1, 2, 3, 0]], subject=f"sim0{k}")
    table = work.run([{"name": "ts-lr", "transfer": ["none", transfer]}], evaluation=CALIBRATED).table
    plain, turned = table.query("subject == 'sim01'")["accuracy"]
    assert turned > own - 0.07 and turned > plain


def test_the_nearest_sources_alone_train(subjects):
    for target, train, test, details in subjects.folds({"name": "mdm", "source_subjects": 1}):
        domains, labels = subjects.domains[train], subjects.labels[train]
        means = {
            name: np.stack(
                [mean_riemann(subjects.matrices[train[(domains == name) & (labels == c)]]) for c in (0, 1)]
            )
            for name in set(domains)
        }
        nearest = min(
            set(domains) - {target},
            key=lambda name: np.sum(distance_riemann(means[name], means[target]) ** 2),
        )
        kept = train[np.isin(domains, [target, nearest])]
        expected = MDM().fit(subjects.matrices[kept], subjects.labels[kept]).predict(subjects.matrices[test])
        assert_array_equal(details.predictions, expected)


def test_a_calibration_curve_adds_the_first_trials_to_all_sources_and_keeps_its_tests(work):
    first, *_ = work.epochs(subjects=3, channels=4, trials=40)
    results = work.run(
        [{"name": "mdm", "transfer": "mdwm"}], evaluation=CALIBRATED | {"calibration_sizes": [2, 5, 8]}
    )
    for size in (2, 5, 8):
        ((train, test),) = results.details(results.row(subject="sim01", calibration_size=size)).splits
        by_class = [np.flatnonzero(first.targets == c) for c in (0, 1)]
        assert set(train) == {*range(40, 120), *by_class[0][:size], *by_class[1][:size]}
        assert set(test) == {*by_class[0][8:], *by_class[1][8:]}
    assert "calibration trials per class" in (results.folder / "report.html").read_text()
    assert "a larger share" in work.run(["mdm"], evaluation=CALIBRATED | {"calibration_sizes": [9]}, status=2)


@pytest.mark.parametrize("data", ["simulated", "real"])
def test_eog_regression_is_mnes_on_the_training_trials(request, work, data):
    if data == "simulated":
        (epochs,) = work.epochs(channels=6, trials=40, effect=0.4)
    else:
        epochs = Epochs.read(request.getfixturevalue("real_data") / "bci-iv-2b/B0403T.h5")
    generator = np.random.default_rng(0)
    eog = 10 * generator.normal(size=epochs.data[:, :2].shape)
    eeg = len(epochs.channels)
    epochs.data = np.hstack([epochs.data + generator.normal(size=(eeg, 2)) @ eog, eog])
    epochs.channels += ["EOG1", "EOG2"]
    epochs.write(work / "eyes.h5")
    _, details = work.only_row(
        {"name": "ts-lr", "eog": "regress"}, files="eyes.h5", evaluation={"folds": 4, "repeats": 1}
    )

    info = mne.create_info(epochs.channels, epochs.sfreq, ["eeg"] * eeg + ["eog"] * 2)
    trials = mne.EpochsArray(peer.trials_of(epochs, (8, 32)), info, verbose="error").set_eeg_reference(
        [], verbose="error"
    )
    expected = []
    for split in details.splits:
        cleaned = mne.preprocessing.EOGRegression().fit(trials[split[0]]).apply(trials).get_data("eeg")
        matrices, model = peer.covariances(cleaned, "oas"), peer.baseline("ts-lr", exact=True)
        expected.extend(peer.cross_predict(model, matrices, epochs.targets, [split], "decision_function"))
    assert_allclose(details.decisions, expected, atol=1e-4)


def test_no_test_trial_or_label_reaches_them(work):
    paths = work.simulate(subjects=3, channels=4, trials=30, effect=0.4)
    for path in paths:
        add_eog(path)
    methods = [
        {"name": "ts-lr", "transfer": ["rpa", "tsa"], "source_subjects": [1, "all"]},
        {"name": "mdm", "transfer": "mdwm", "eog": ["none", "regress"]},
        {"name": "csp", "pairs": 1, "transfer": "rpa", "eog": ["none", "regress"], "potato": 2},
    ]

    def decisions():
        found = work.run(methods, evaluation=CALIBRATED).decisions()
        return np.stack([values for key, values in found.items() if key[0] == "sim01"])

    before = decisions()
    epochs = Epochs.read(paths[0])
    epochs.data[-1] = 5 * epochs.data[-1, ::-1]
    # The classes keep their sizes, and so their calibration trials.
    epochs.labels[-10:] = np.roll(epochs.labels[-10:], 1)
    epochs.write(paths[0])
    assert_array_equal(decisions()[:, :-1], before[:, :-1])


@pytest.mark.parametrize(
    ("method", "evaluation", "remedy"),
    [
        ({"name": "mdm", "transfer": "rpa"}, {}, "calibration = 0.2"),
        ({"name": "mdm", "source_subjects": 1}, {"scheme": "cross-subject"}, "calibration = 0.2"),
        ({"name": "mdm", "transfer": "tsa"}, CALIBRATED, "as ts-lr has"),
        ({"name": "ts-lr", "transfer": "mdwm"}, CALIBRATED, "as mdm has"),
        ({"name": "ts-lr", "transfer": "rpa", "c": "cv"}, CALIBRATED, "inner folds"),
        ({"name": "mdm", "eog": "regress"}, {}, "EOG in its name"),
        ({"name": "mdm"}, {"scheme": "cross-subject", "calibration_sizes": [2]}, "set one aside"),
    ],
)
def test_what_they_cannot_do_is_refused_with_the_remedy(work, method, evaluation, remedy):
    work.simulate(subjects=3, channels=4, trials=20)
    assert remedy in work.run([method], evaluation=evaluation, status=2)
