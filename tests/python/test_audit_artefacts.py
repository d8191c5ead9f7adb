"""Hum, drift, offsets and blinks are no cause for the audit to drop, join or blame anything."""

import numpy as np
import pytest
from untidy import ARRAYS, EVENTS, Run, check, scored, warnings_of

RATES = [100, 125, 128, 160, 200, 250, 256, 500]
GAINS = np.linspace(0.7, 1.3, 8)[:, None]


def hum(size, mains):
    def add(run):
        phase = 2 * np.pi * mains * np.arange(run.signals.shape[1]) / run.sfreq
        return size * GAINS * (np.sin(phase) + 0.1 * np.sin(2 * phase) + 0.1 * np.sin(3 * phase))

    return add


def drift(run):
    return 1e5 * GAINS + 2000 * np.arange(run.signals.shape[1]) / run.sfreq


def blinks(run):
    """The same one after each cue."""
    seconds = np.arange(run.signals.shape[1]) / run.sfreq
    return 400 * GAINS * np.exp(-(((seconds - 4.2) % 5 - 0.4) ** 2) / 0.02)


ARTEFACTS = {
    "50 Hz": hum(300, 50.02),
    "60 Hz": hum(300, 60),
    "strong": hum(5000, 50),
    "drift": drift,
    "blinks": blinks,
}


def spoilt(artefact, sfreq, seed=0):
    run = Run.made(seed, sfreq=sfreq)
    return run.changed(lambda signals: signals + ARTEFACTS[artefact](run))


@pytest.mark.parametrize("sfreq", RATES)
@pytest.mark.parametrize("artefact", ARTEFACTS)
def test_an_artefact_causes_no_finding_in_recordings_or_epochs(work, artefact, sfreq):
    run = spoilt(artefact, sfreq)
    Run.made(1, sfreq=sfreq).fif(work / "s1_a_raw.fif")
    run.fif(work / "s1_b_raw.fif")
    run.npz(work / "a.npz", X=run.epochs(0, 3 * sfreq))
    for files, data in (
        ("*.fif", EVENTS | {"subject": "s1"}),
        ("a.npz", ARRAYS | {"sfreq": sfreq, "tmin": 0}),
    ):
        kinds = set(warnings_of(check(work, files, data)))
        # Where a harmonic folds into the band, the signal has changed indeed.
        folds_in = sfreq in (100, 125, 128, 160, 200) and artefact not in ("drift", "blinks")
        assert kinds <= {"doubtful-unit"} | ({"unlike-signals"} if folds_in else set())
        assert "doubtful-unit" not in kinds or artefact == "strong"


@pytest.mark.parametrize("artefact", ARTEFACTS)
def test_copies_and_shared_windows_are_still_found_under_it(work, artefact):
    run = spoilt(artefact, 128)
    run.npz(work / "a.npz", X=run.epochs()[[*range(40), 7, 20]], y=run.labels[[*range(40), 7, 20]])
    assert scored(work, "a.npz", ARRAYS)[0]["dropped"] == "duplicate=2"
    windows = np.concatenate([run.epochs(), run.epochs(64, 576)[:3]])
    run.npz(work / "b.npz", X=windows - windows.mean(2, keepdims=True), y=np.r_[run.labels, run.labels[:3]])
    assert "6 of its 43" in scored(work, "b.npz", ARRAYS)[1]["overlapping-trials"]


@pytest.mark.parametrize("rounding", [lambda x: x.astype("f2").astype("f4"), lambda x: x.round(2)])
def test_windows_that_were_rounded_apart_still_overlap(work, rounding):
    run = Run.made()
    windows = np.concatenate([run.epochs(0, 384), run.epochs(64, 448)])
    run.npz(work / "a.npz", X=rounding(windows - windows.mean(2, keepdims=True)), y=np.tile(run.labels, 2))
    assert "80 of its 80" in scored(work, "a.npz", ARRAYS)[1]["overlapping-trials"]


def test_hum_that_all_channels_share_bridges_only_those_that_are_bridged(work):
    run = Run.made()
    run.signals[1] = run.signals[0]
    run.changed(lambda signals: signals + 2e4 * np.sin(2.45 * np.arange(signals.shape[1]))).npz(
        work / "a.npz"
    )
    assert "them: Ch1–Ch2. List" in warnings_of(check(work, "a.npz", ARRAYS))["bridged-electrodes"]


@pytest.mark.parametrize("split", ["by-run", "shuffled"])
def test_a_run_of_two_trials_is_named_where_it_is_a_fold(work, split):
    for k, trials in enumerate((40, 40, 2)):
        Run.made(k, trials).edf(work / f"s1_run{k}.edf")
    evaluation = {"split": split} if split == "by-run" else {}
    warnings = warnings_of(check(work, "*.edf", EVENTS | {"subject": "s1"}, evaluation=evaluation))
    assert ("s1_run2.edf: a run of 2 trials" in warnings.get("few-trials", "")) == (split == "by-run")


def test_a_session_of_four_trials_is_named(work):
    for k, trials in enumerate((40, 40, 4)):
        Run.made(k, trials).edf(work / f"s{k}.edf")
    warnings = warnings_of(check(work, "*.edf", EVENTS, evaluation={"folds": 2}))
    assert "s2.edf: this session has 4 trials" in warnings["few-trials"]
