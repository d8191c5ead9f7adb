"""No channel is used against the user's word, and a bad one is interpolated as MNE does it."""

from dataclasses import replace

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from program import eegsweep, sweep_text
from recordings import Epochs
from untidy import EVENTS, NAMES, Run, check, scored, warnings_of

THREE = {"name": "ts-lr", "channels": "c3-cz-c4"}


def on_sphere(from_vertex, from_nose):
    down, round_ = np.radians([from_vertex, from_nose])
    return 0.09 * np.array([np.sin(down) * np.sin(round_), np.sin(down) * np.cos(round_), np.cos(down)])


# Those on the midline, the line from ear to ear and the equator have simple angles in degrees.
ANGLES = {
    "Cz": (0, 0), "C3": (45, -90), "C4": (45, 90), "C1": (22.5, -90), "T7": (90, -90), "Fz": (45, 0),
    "Pz": (45, 180), "Fp1": (90, -18),
}  # fmt: skip


def test_bad_channels_are_interpolated_as_by_mne_in_their_subject_alone(work):
    raw = Run.made().raw()
    raw.rename_channels(dict(zip(raw.ch_names, (f"x{name}" for name in ANGLES), strict=True)))
    raw.rename_channels(lambda name: name[1:])
    raw.set_montage(
        mne.channels.make_dig_montage({k: on_sphere(*v) for k, v in ANGLES.items()}, coord_frame="head")
    )
    raw.save(work / "S02_raw.fif", fmt="double")
    broken = raw.copy().apply_function(lambda x: np.nan * x, picks=["C3"])
    broken.info["bads"] = ["Fz"]
    broken.save(work / "S01_raw.fif", fmt="double")
    data = EVENTS | {"subject": r"S\d+", "name": "lab", "bad_channels": {"1": ["c3", "Fz"]}}
    (work / "sweep.toml").write_text(sweep_text(["mdm"], "*.fif", data))
    eegsweep("import", work / "sweep.toml", "--out", work / "epochs")

    def epochs_of(source):
        return np.array([1e6 * source.get_data()[:, cue - 64 : cue + 512] for cue in Run.made().cues])

    assert_allclose(Epochs.read(work / "epochs/lab-S02-1.h5").data, epochs_of(raw), atol=1e-4)
    raw.info["bads"] = ["C3", "Fz"]
    expected = epochs_of(raw.interpolate_bads(origin=(0, 0, 0), verbose="error"))
    assert_allclose(Epochs.read(work / "epochs/lab-S01-1.h5").data, expected, atol=1e-4)


@pytest.mark.parametrize(
    ("bad", "cause"), [({"b": ["C3"]}, '"b", which the files do not have'), ({"a": ["C5"]}, '"C5" is not in')]
)
def test_an_unknown_subject_or_channel_is_refused(work, bad, cause):
    Run.made().edf(work / "a.edf")
    assert cause in work.run(["mdm"], files="a.edf", data=EVENTS | {"bad_channels": bad}, status=2)


@pytest.mark.parametrize("level", [np.nan, 0])
def test_a_dead_neighbour_has_no_part_in_the_interpolation(work, level):
    Run.made().fif(work / "a.fif", bads=["CP3"])
    Run.made().changed(lambda x: np.where(np.arange(8)[:, None] == 6, level, x)).fif(work / "b.fif")
    first, second = (scored(work, f"{n}.fif", EVENTS | {"bad_channels": {n: ["C3"]}}, THREE)[0] for n in "ab")
    assert first["auc"] == second["auc"]


def test_a_set_that_has_a_marked_channel_is_named_until_that_is_interpolated(work):
    Run.made().fif(work / "a.fif", bads=["C3"])
    assert 'set "c3-cz-c4" uses' in warnings_of(check(work, "a.fif", EVENTS, [THREE]))["bad-channels"]
    assert not warnings_of(check(work, "a.fif", EVENTS))
    assert not warnings_of(check(work, "a.fif", EVENTS | {"bad_channels": {"a": ["C3"]}}, [THREE]))


def test_an_excluded_channel_leaves_every_set_and_is_refused_as_a_guide(work):
    Run.made().edf(work / "a.edf")
    data = EVENTS | {"exclude": ["cz"]}
    row, _ = scored(work, "a.edf", data, THREE)
    assert row["auc"] == scored(work, "a.edf", EVENTS, THREE | {"channels": ["C3", "C4"]})[0]["auc"]
    assert row["n_channels"] == 2
    guided = {"name": "fbcsp", "selector": "band-fisher", "fisher_channel": "Cz"}
    assert "under exclude" in work.run([guided], files="a.edf", data=data, status=2)
    assert "leaves no channel" in work.run([THREE | {"channels": ["Cz"]}], files="a.edf", data=data, status=2)


def test_a_model_interpolates_its_subjects_bad_channel_on_a_later_day(work):
    for day in (1, 2):
        run = Run.made(day)
        signals = run.signals.copy()
        signals[[3, 7]] = np.random.default_rng(day).normal(0, 40 * day**2, (2, signals.shape[1]))
        replace(run, signals=signals).fif(work / f"S1_day{day}_raw.fif")
    data = EVENTS | {"subject": r"S\d", "session": r"day\d", "bad_channels": {"S1": ["C3"]}}
    data["exclude"] = [NAMES[7]]
    swept = work.run([THREE], files="*.fif", data=data, evaluation={"scheme": "cross-session"})
    eegsweep("fit", work / "sweep.toml", "--session", "day1", "--out", work / "model.h5")

    done = eegsweep("predict", "model.h5", "S1_day2_raw.fif", "--out", "p.csv", cwd=work.folder)
    assert "interpolated" in done.stderr and "warning" not in done.stderr
    right = pd.read_csv(work / "p.csv")["right"]
    assert_allclose(np.log(right / (1 - right)), swept.of("ts-lr", session="day2").decisions, atol=1e-4)


def test_a_model_warns_of_a_channel_that_is_excluded_now(work):
    Run.made(1).fif(work / "a_raw.fif")
    Run.made(2).fif(work / "b_raw.fif")
    (work / "sweep.toml").write_text(sweep_text(["mdm"], "a_raw.fif", EVENTS))
    (work / "later.toml").write_text(sweep_text(["mdm"], "b_raw.fif", EVENTS | {"exclude": ["C3"]}))
    eegsweep("fit", "sweep.toml", "--out", "model.h5", cwd=work.folder)
    command = ["predict", "model.h5", "b_raw.fif", "--sweep", "later.toml", "--out", "p.csv"]
    assert "so its classes may be wrong: C3" in eegsweep(*command, cwd=work.folder).stderr
