"""Each variant of CSP beats plain CSP on simulated data with the fault that it was made for."""

import numpy as np
import peer
from recordings import Epochs

CHANNELS, SAMPLES, RATE = 16, 128, 64


def write_subjects(work, spoil, trials, subjects=6, sessions=1, contrast=1.3, order=None):
    """Two rhythms at 10 Hz that each class strengthens in turn, and noise, in heads that are nearly alike.

    `spoil(generator, data, labels, session, mixing)` adds the fault in place, and may return an EOG channel.
    """
    generator = np.random.default_rng(0)
    common = generator.normal(size=(CHANNELS, 2))
    for subject in range(subjects):
        mixing = common + 0.1 * generator.normal(size=common.shape)
        for session in range(sessions):
            labels = np.arange(trials) % 2 if order is None else order
            rhythms = peer.band_pass(generator.normal(size=(trials, 2, SAMPLES)), (8, 12), RATE)
            rhythms[np.arange(trials), labels] *= contrast
            data = 0.7 * mixing @ rhythms + generator.normal(size=(trials, CHANNELS, SAMPLES))
            eog = spoil(generator, data, labels, session, mixing)
            names = [f"E{k}" for k in range(CHANNELS)] + ([] if eog is None else ["EOG"])
            data = data if eog is None else np.hstack([data, eog])
            epochs = Epochs(data, labels, names, ["left", "right"], RATE, 0, f"s{subject}", str(session + 1))
            epochs.write(work / f"s{subject}-{session}.h5")


def accuracies(work, methods, grid=None, **evaluation):
    grid = {"window": [0, 2], "band": [7, 30], "pairs": 1, **(grid or {})}
    return work.run(methods, grid=grid, evaluation=evaluation).table.groupby("method")["accuracy"].mean()


def assert_better(work, methods, than=("csp",), **sweep):
    accuracy = accuracies(work, [*than, *methods], **sweep)
    assert (accuracy.drop(list(than)) > accuracy[list(than)].max() + 0.03).all(), accuracy


def test_few_trials(work):
    write_subjects(work, lambda *_: None, trials=40, contrast=1.6)
    methods = ["ccsp-count", "ccsp-kl", "glrcsp", "rcsp-a", "ssrcsp"]
    methods += [{"name": name, "penalty": 10} for name in ("trcsp", "wtrcsp")]
    methods.append({"name": "dlcsp", "loading": 0.9, "classifier": "svm"})
    assert_better(work, methods, grid={"window": [0, 1]}, train_sizes=[4])
    assert_better(work, ["bayes-mtcsp"], than=["csp", "pcsp"], grid={"window": [0, 1]}, train_sizes=[4])


def test_few_trials_where_half_of_the_other_subjects_mislead(work):
    subjects = iter(range(7))

    def scramble_the_last_three(generator, data, labels, session, mixing):
        if next(subjects) > 3:
            data[:] = data[:, generator.permutation(CHANNELS)]

    write_subjects(work, scramble_the_last_three, trials=60, subjects=7, contrast=1.7)
    results = work.run(
        ["csp", "mkl-csp"], grid={"window": [0, 1], "pairs": 1}, evaluation={"train_sizes": [4]}
    )
    accuracy = results.table.query("subject < 's4'").groupby("method")["accuracy"].mean()
    assert accuracy["mkl-csp"] > accuracy["csp"] + 0.03
    of_folds = [results.of("mkl-csp", subject=f"s{k}").tuned["value"] for k in range(4)]
    weights = np.reshape(of_folds, (-1, 7)).mean(0)
    assert weights[4:].mean() < weights[1:4].mean()


def test_useless_channels(work):
    def silence_most(generator, data, labels, session, mixing):
        data[:] = generator.normal(size=data.shape)
        data[np.arange(len(data)), labels] *= 1.7

    write_subjects(work, silence_most, trials=60)
    methods = [{"name": name, "kept_channels": 4} for name in ("csp-rank", "rce-csp", "riemann-select")]
    methods.append({"name": "sparse-csp", "sparsity": 0.4})
    methods.append({"name": "sparse-select", "l1_weight": 0.1})
    assert_better(work, methods, grid={"window": [0.5, 1]}, train_sizes=[4])
    kept = work.run(["sparse-select"], grid={"window": [0, 2]}).of("sparse-select", subject="s0")
    assert {0, 1} <= {*kept.chosen_values("channel")} < {*range(CHANNELS)}


def test_outliers(work):
    def add_bursts(generator, data, labels, session, mixing):
        for trial in generator.choice(len(data), len(data) // 12, replace=False):
            data[trial, :, 60:64] += 8 * generator.normal(size=(CHANNELS, 1)) * generator.normal(size=4)

    write_subjects(work, add_bursts, trials=96, contrast=1.6)
    methods = [
        "mcd-csp",
        {"name": "pruned-csp", "pruned_share": 0.2},
        "csp-l1",
        "l1-svd-csp",
        {"name": "csp-lp", "norm": 1.2},
    ]
    methods += [{"name": "ltcsp", "local_width": 1}, "div-csp-beta", "div-csp-gamma", "div-csp-bhattacharyya"]
    assert_better(work, methods, grid={"normalize": "none"}, folds=3)


def test_bursts_in_the_tested_trials_alone(work):
    def add_bursts(generator, data, labels, session, mixing):
        if session == 1:
            data[..., 60:63] += (
                12 * generator.normal(size=(len(data), CHANNELS, 1)) * generator.normal(size=3)
            )

    write_subjects(work, add_bursts, trials=40, subjects=3, sessions=2, contrast=2.5)
    for robust, plain in (("csp-l1-wang", "csp-l1"), ("mcd-csp-mad", "mcd-csp")):
        assert_better(work, [robust], than=[plain], scheme="cross-session", train_on="first")


def test_a_strong_decoy_in_a_tenth_of_the_trials(work):
    def add_decoys(generator, data, labels, session, mixing):
        for label in (0, 1):
            active = np.flatnonzero(labels == label)[::10]
            data[active] += (
                2 * generator.normal(size=(CHANNELS, 1)) * generator.normal(size=(len(active), 1, SAMPLES))
            )

    write_subjects(work, add_decoys, trials=120, subjects=3, contrast=2)
    assert_better(work, ["fcsp"], grid={"normalize": "none"})


def test_each_class_recorded_in_one_block(work):
    write_subjects(work, lambda *_: None, trials=80, subjects=3, contrast=2, order=np.arange(80) // 40)
    accuracy = accuracies(work, ["csp", "gssa-csp", "ssa-csp-kl"])
    assert accuracy["csp"] - 0.03 < accuracy["gssa-csp"] > accuracy["ssa-csp-kl"] + 0.03, accuracy


def test_a_strong_source_that_moves_from_trial_to_trial(work):
    generator = np.random.default_rng(0)
    for subject, epochs in enumerate(work.epochs(subjects=3, channels=22, effect=0.5)):
        # Its pattern is random, and so has little in common with the regions'.
        patterns = generator.normal(size=(len(epochs.data), 22, 1)) * 2 * epochs.data.std()
        data = epochs.data + patterns * generator.normal(size=epochs.data[:, :1].shape)
        epochs.write(work / f"sim0{subject + 1}-1.h5", data=data)
    assert_better(work, ["roi-filter"], than=["csp", "beamformer"], grid={"window": [0.5, 2.5]})


def test_drift(work):
    """A source that all heads share waxes through a session, and spares one class until the next."""
    pattern = np.random.default_rng(1).normal(size=(CHANNELS, 1))

    def add_drift(generator, data, labels, session, mixing):
        strength = np.linspace(0, 1, len(data)) ** 2 * (labels != session) * (1 + 2 * session)
        data += pattern * (strength[:, None, None] * generator.normal(size=(len(data), 1, SAMPLES)))

    write_subjects(work, add_drift, trials=60, sessions=2, contrast=1.8)
    methods = [{"name": name, "removed_directions": 1} for name in ("ssa-csp", "sscsp")]
    methods += [{"name": "scsp", "penalty": 10}, {"name": "div-csp-kl", "within_weight": 0.9}]
    assert_better(work, methods, scheme="cross-session")


def test_an_artefact_that_follows_the_class_only_in_training(work):
    pattern = np.random.default_rng(1).normal(size=(CHANNELS, 1))

    def add_blinks(generator, data, labels, session, mixing):
        eog = (labels != session)[:, None, None] * generator.normal(size=(len(data), 1, SAMPLES))
        data += pattern * eog
        return eog + 0.01 * generator.normal(size=eog.shape)

    write_subjects(work, add_blinks, trials=60, sessions=2, contrast=1.8)
    assert_better(work, [{"name": "icsp", "penalty": 10}], scheme="cross-session")


def test_an_unknown_band(work):
    def add_beta_rhythms(generator, data, labels, session, mixing):
        rhythms = peer.band_pass(generator.normal(size=(len(data), 2, SAMPLES)), (20, 28), RATE)
        data += 0.7 * mixing @ (rhythms * np.exp(0.4 * generator.normal(size=(len(data), 2, 1))))

    write_subjects(work, add_beta_rhythms, trials=80, subjects=3, contrast=1.8)
    methods = [
        "csssp",
        "spec-csp",
        "wavelet-csp",
        "wpd-csp",
        "scssp",
        "bssfo",
        "bssfo-suk",
        "isspl",
        "fwm-csp",
    ]
    assert_better(work, [*methods, "ossfn", "str-csp"])


def test_an_unknown_time(work):
    def drown_the_end(generator, data, labels, session, mixing):
        data[..., 70:] = 5 * generator.normal(size=data[..., 70:].shape)

    write_subjects(work, drown_the_end, trials=80, subjects=3, contrast=2)
    segmented = {"name": "fbcsp-segments", "bank": "dfbcsp", "past_nyquist": "drop"}
    assert_better(work, [segmented])


def test_one_earlier_session_with_an_artefact(work):
    def spoil_the_first(generator, data, labels, session, mixing):
        if session == 0:
            data[labels == 0] += (
                2 * generator.normal(size=(CHANNELS, 1)) * generator.normal(size=data[::2, :1].shape)
            )

    write_subjects(work, spoil_the_first, trials=40, sessions=5, subjects=3, contrast=2)
    assert_better(work, ["prototype-csp"], scheme="cross-session", train_on="[1-4]")
