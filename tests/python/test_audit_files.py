"""Cues are read rightly, what a file says is heeded, and a faulty signal is mended or named."""

import json
import re

import numpy as np
import pandas as pd
import pytest
import writers
from numpy.testing import assert_allclose, assert_array_equal
from program import eegsweep, inspect
from recordings import Epochs, write_edf
from scipy import io, signal
from test_formats import assert_mdm_on
from untidy import ARRAYS, CODES, EVENTS, NAMES, Run, check, findings_of, scored, warnings_of


def csv(path, run, **columns):
    pd.DataFrame({**dict(zip(NAMES, run.signals, strict=True)), **columns}).to_csv(path, index=False)


def assert_as_tidy(work, run, files, data):
    run.edf(work / "tidy.edf")
    expected = work.only_row("mdm", files="tidy.edf", data=EVENTS)[1]
    found = work.only_row("mdm", files=files, data=data)[1]
    assert_array_equal(found.labels, expected.labels)
    assert_allclose(found.decisions, expected.decisions, atol=1e-6)


@pytest.mark.parametrize("fault", ["early line", "late line", "spike", "response"])
@pytest.mark.parametrize("form", ["edf", "csv"])
def test_trigger_steps_that_are_no_cue(work, fault, form):
    run = Run.made()
    line = run.line((1, 3), 40)
    left, right = run.cues[run.labels == 0][:4], run.cues[run.labels == 1][:8]
    if fault == "response":
        line[left[:, None] + np.arange(10, 20)] |= 8
    else:
        line[{"early line": right - 1, "late line": right + 40, "spike": right[:3] + 400}[fault]] = 1
    run.edf(work / "a.edf", [], {"Trigger": line})
    csv(work / "a.csv", run, trigger=line)
    assert_as_tidy(work, run, f"a.{form}", {"events": {"1": "left", "3": "right"}, "sfreq": 128})


@pytest.mark.parametrize("rest", [-1, np.nan])
def test_zero_is_a_class_where_the_sweep_names_it(work, rest):
    run = Run.made()
    csv(work / "a.csv", run, label=run.line((0, 1), 512, rest))
    assert_as_tidy(work, run, "a.csv", {"events": {"0": "left", "1": "right"}, "sfreq": 128})


@pytest.mark.parametrize("column", ["value", "hand"])
def test_the_class_in_another_column_of_an_event_file(work, column):
    run = Run.made()
    run.edf(work / "a.edf", [])
    rows = pd.DataFrame(
        {"onset": run.cues / 128, "trial_type": "cue", "number": range(1, 41), column: run.labels + 1}
    )
    pd.concat([rows, pd.DataFrame({"trial_type": ["response"]})]).to_csv(
        work / "a.tsv", sep="\t", index=False, na_rep="n/a"
    )
    for keys in ({}, {"marker_column": column}):
        assert_as_tidy(work, run, "a.*f", CODES | {"event_file": "{}.tsv"} | keys)


def test_a_value_that_responses_share_with_cues_is_not_guessed(work):
    run = Run.made()
    run.edf(work / "a.edf", [])
    rows = pd.DataFrame({"onset": run.cues / 128, "trial_type": "cue", "value": run.labels + 1})
    pd.concat([rows, rows.assign(onset=rows["onset"] + 2, trial_type="key")]).to_csv(
        work / "a.tsv", sep="\t", index=False
    )
    assert '"cue/1" and "key/1"' in work.run(
        ["mdm"], files="a.edf", data=CODES | {"event_file": "a.tsv"}, status=2
    )
    assert_as_tidy(work, run, "a.edf", {"event_file": "a.tsv", "events": {"cue/1": "left", "cue/2": "right"}})


def test_the_class_in_another_column_of_the_signals(work):
    run = Run.made()
    csv(work / "a.csv", run, marker=run.line((1, 1)), label=run.line(length=512))
    csv(work / "b.csv", run, marker=run.line(), label=run.line((2, 1)))
    assert_as_tidy(work, run, "a.csv", CODES | {"sfreq": 128})
    assert "marker_column" in warnings_of(check(work, "b.csv", CODES | {"sfreq": 128}))["conflicting-sources"]
    assert_as_tidy(work, run, "b.csv", CODES | {"sfreq": 128, "marker_column": "marker"})


def test_an_eeglab_epoch_takes_the_class_from_any_event_at_time_zero(work):
    run = Run.made()
    marks = [(kind, 512.0 * k + 65) for k, label in enumerate(run.labels) for kind in ("trial", label + 1.0)]
    eeg = {
        "nbchan": 8.0,
        "trials": 40.0,
        "pnts": 512.0,
        "srate": 128.0,
        "xmin": -0.5,
        "data": run.epochs().transpose(1, 2, 0),
    }
    io.savemat(
        work / "a.set",
        {"EEG": eeg | {"event": np.array(marks, [("type", object), ("latency", object)])}},
        appendmat=False,
    )
    assert_array_equal(work.only_row("mdm", files="a.set", data=CODES)[1].labels, run.labels)


@pytest.mark.parametrize("missing", [np.nan, "", "n/a"])
def test_trials_without_a_label_are_no_class(work, missing):
    run = Run.made()
    run.npz(work / "a.npz", y=np.array([missing if k < 6 else label for k, label in enumerate(run.labels)]))
    row, warnings = scored(work, "a.npz", ARRAYS)
    assert (row["n_trials"], row["dropped"], list(warnings)) == (34, "unlabelled=6", ["unlabelled-trials"])


def test_two_sources_of_one_fact_are_compared(work):
    run = Run.made()
    run.edf(work / "a.edf")
    csv(work / "a.csv", run, time=np.arange(run.signals.shape[1]) / 128, marker=run.line())
    run.npz(work / "a.npz", sfreq=128)
    for name, data in (("a.edf", EVENTS), ("a.csv", CODES), ("a.npz", ARRAYS)):
        assert re.search(
            "100 Hz.*128", warnings_of(check(work, name, data | {"sfreq": 100}))["conflicting-rate"]
        )
    assert (
        "FC3 to CP4"
        in warnings_of(check(work, "a.edf", EVENTS | {"channel_names": NAMES[::-1]}))["conflicting-sources"]
    )
    table = pd.DataFrame(run.timed, columns=["onset", "label"])
    for changed, keys, kind in [
        (table.assign(onset=table["onset"] + 0.5), {}, "conflicting-sources"),
        (table.assign(sample=2 * run.cues), {}, "conflicting-sources"),
        (table.assign(sample=2 * run.cues), {"count_from": 0}, "events-out-of-range"),
        (table.assign(sample=run.cues // 2), {"count_from": 0}, "events-out-of-range"),
        (table.assign(onset=table["onset"].where(table.index > 0)), {}, "events-without-onset"),
        (table.assign(duration=2), {}, "window-past-trial"),
    ]:
        changed.to_csv(work / "e.csv", index=False)
        assert kind in warnings_of(check(work, "a.edf", EVENTS | {"event_file": "e.csv"} | keys))


def test_a_header_that_was_never_updated_or_is_rounded(work):
    run = Run.made()
    run.edf(work / "a.edf")
    content = (work / "a.edf").read_bytes()
    (work / "a.edf").write_bytes(content[:236] + b"50      " + content[244:])
    (work / "padded.edf").write_bytes(content + bytes(20_000))
    for name in ("a.edf", "padded.edf"):
        assert_as_tidy(work, run, name, EVENTS)
    writers.brainvision(work / "a.vhdr", writers.Continuous.noise(4, sfreq=300))
    (work / "a.vhdr").write_text(
        re.sub("SamplingInterval=.*", "SamplingInterval=3333.33", (work / "a.vhdr").read_text())
    )
    assert inspect(work / "a.vhdr")["sfreq"] == 300


def test_a_measured_rate_can_be_resampled(work):
    times = np.arange(30_000) / 499.987
    pd.DataFrame(
        {"C3": 20 * np.sin(2 * np.pi * 5 * times), "marker": (np.arange(30_000) == 25_000) * 1}
    ).to_csv(work / "a.csv", index=False)
    (work / "s.toml").write_text(
        '[data]\nfiles = "a.csv"\nsfreq = 499.987\nresample = 100\nevents = { 1 = "a" }'
    )
    eegsweep("import", work / "s.toml", "--out", work / "out", "--window", 0, 1)
    wave = (
        Epochs.read(*(work / "out").iterdir()).data.ravel() @ np.exp(-2j * np.pi * np.arange(100) / 20) / 50
    )
    assert abs(wave) == pytest.approx(20, rel=0.01)
    # The cue moves to the nearest sample, by 5 ms at most.
    assert abs(np.angle(1j * wave / np.exp(2j * np.pi * 5 * times[25_000]))) < 2 * np.pi * 5 * 0.005


def test_bad_marks_and_amplitudes_are_checked_in_each_analysed_window(work):
    run = Run.made()
    run.signals[0, run.cues[:3] + 400] = 900
    run.edf(work / "a.edf", [])
    rows = [(time, 0, label) for time, label in run.timed] + [
        (cue / 128 + 3, 0.5, "BAD_muscle") for cue in run.cues[5:10]
    ]
    pd.DataFrame(rows, columns=["onset", "duration", "trial_type"]).to_csv(work / "e.csv", index=False)
    data, grid = EVENTS | {"event_file": "e.csv"}, {"window": [[0.5, 2.5], [0.5, 4]]}
    assert "5 trials" in warnings_of(check(work, "a.edf", data, grid=grid))["flagged-trials"]
    assert check(work, "a.edf", data | {"reject_flagged": False}, grid=grid) == []
    results = work.run(
        ["mdm"], "--strict", files="a.edf", data=data | {"reject_flagged": True, "reject_uv": 500}, grid=grid
    )
    assert list(results.table["dropped"].fillna("")) == ["", "amplitude=3 flagged=5"]


def test_what_is_not_eeg_is_left_out_by_name_or_by_shape(work):
    run = Run.made(effect=0)
    noise = np.random.default_rng(1).normal(0, 1, run.signals.shape[1])
    counter = np.arange(len(noise)) / 10
    run.edf(
        work / "a.edf",
        more={"handSpeed": noise + 50 * run.line(length=300), "Ch9": run.line(length=512), "Ch10": counter},
    )
    assert_as_tidy(work, run, "a.edf", EVENTS)
    said = " ".join(finding["message"] for finding in check(work, "a.edf", EVENTS))
    assert all(name in said for name in ("handSpeed", "Ch9", "Ch10"))
    assert check(work, "a.edf", EVENTS | {"exclude": ["handSpeed", "Ch9", "Ch10"]}) == []


@pytest.mark.parametrize("by", ["level", "power"])
def test_a_channel_that_gives_the_class_away_is_named(work, by):
    run = Run.made(effect=0)
    trials = run.epochs()
    trials[run.labels == 1, 5] = (
        trials[run.labels == 1, 5] + 100 if by == "level" else trials[run.labels == 1, 5] * 10
    )
    run.npz(work / "a.npz", X=trials)
    assert " of Ch6 alone" in warnings_of(check(work, "a.npz", ARRAYS))["giveaway-channels"]
    assert check(work, "a.npz", ARRAYS | {"exclude": ["Ch6"]}) == []


@pytest.mark.parametrize("samples", [6, 50])
@pytest.mark.parametrize("form", ["csv", "npz"])
def test_a_rail_costs_its_trials_in_a_format_without_a_range(work, form, samples):
    run = Run.made()
    run.signals += 30_000
    run.signals[6, run.cues[:5, None] + 150 + np.arange(samples)] = -187500.02
    csv(work / "a.csv", run, marker=run.line())
    run.npz(work / "a.npz")
    row, _ = scored(work, f"a.{form}", ARRAYS if form == "npz" else CODES | {"sfreq": 128})
    assert (row["dropped"], row["accuracy"] > 0.9) == ("damaged=5", True)


def test_flat_stretches_of_all_channels_and_of_one(work):
    run = Run.made()
    run.signals[:, run.cues[-3] + 200 :] = 0
    run.signals[2, run.cues[:6, None] + np.arange(100, 200)] = 3
    run.edf(work / "a.edf")
    run.npz(work / "a.npz")
    for name, data in (("a.edf", EVENTS), ("a.npz", ARRAYS | {"channel_names": NAMES})):
        row, warnings = scored(work, name, data, "ts-lr")
        assert (row["status"], row["dropped"]) == ("ok", "flat=3")
        assert re.search("6 of 40 trials.*: FC4", warnings["flat-stretches"])


def test_bridged_electrodes_are_named(work):
    run = Run.made()
    run.signals[4] = run.signals[3] + np.random.default_rng(1).normal(0, 0.3, run.signals.shape[1])
    run.edf(work / "a.edf")
    assert "them: C3–Cz. " in warnings_of(check(work, "a.edf", EVENTS))["bridged-electrodes"]
    assert check(work, "a.edf", EVENTS | {"exclude": ["Cz"]}) == []


@pytest.mark.parametrize(("factor", "keys"), [(1e-6, {}), (1e6, {}), (1e-3, {"unit": "mV"})])
def test_the_unit_is_corrected_where_it_is_evident_or_given(work, factor, keys):
    run = Run.made()
    trials = run.epochs()
    trials[:4, 0, 200] = 500
    sweep = {"files": "a.h5", "data": {"reject_uv": 300} | keys}
    epochs, found = Epochs(trials, run.labels, NAMES, ["a", "b"], 128, -0.5), []
    for scale in (1, factor):
        epochs.write(work / "a.h5", data=trials * scale)
        found.append(work.only_row({"name": "mdm"}, **sweep))
    assert [row["dropped"] for row, _ in found] == ["amplitude=4"] * 2
    assert_allclose(found[1][1].decisions, found[0][1].decisions, atol=1e-6)
    assert ("doubtful-unit" in warnings_of(check(work, "a.h5"))) == bool(keys)


def test_a_causal_filter_starts_settled_on_an_offset(work):
    run = Run.made()
    trials = run.epochs(0, 384)
    run.npz(work / "a.npz", X=trials + np.linspace(2e4, 6e4, 8)[:, None])
    details = work.only_row(
        {"name": "mdm", "causal": True, "band": [8, 12], "filter_order": 4},
        files="a.npz",
        data=ARRAYS | {"tmin": 0},
    )[1]
    filtered = signal.sosfilt(
        signal.butter(4, (8, 12), "bandpass", fs=128, output="sos"), trials - trials[..., :1]
    )
    assert_mdm_on(details, filtered[..., 64:320], run.labels)


def test_recentring_weighs_uneven_classes_alike(work):
    for person in range(4):
        labels = np.random.default_rng(person).permutation(100) < (15 if person == 3 else 50)
        Run.made(person, labels=labels.astype(int)).npz(work / f"P{person}.npz")
    scheme = {"scheme": "cross-subject", "calibration": 0.4}
    plain, recentred = (
        work.run(["mdm"], files="*.npz", data=ARRAYS, evaluation=scheme | {"recenter": on})
        for on in (False, True)
    )
    assert (
        recentred.row(subject="P3")["balanced_accuracy"] > plain.row(subject="P3")["balanced_accuracy"] - 0.05
    )
    assert "P3.npz" in warnings_of(findings_of(recentred))["uneven-classes"]


def test_suspect_scores_are_named(work):
    for session in (0, 1):
        run = Run.made(session)
        run.npz(work / f"s1_{session}.npz", y=run.labels ^ session)
    results = work.run(
        ["mdm"],
        files="s*.npz",
        data=ARRAYS | {"subject": "s1", "session": "_(.)"},
        evaluation={"scheme": "cross-session"},
    )
    assert "swapped" in warnings_of(findings_of(results))["below-chance"]
    Run.made(effect=0, labels=np.random.default_rng(0).permutation([0] * 64 + [1] * 16)).npz(work / "a.npz")
    results = work.run(["ts-lr"], files="a.npz", data=ARRAYS, evaluation={"score": "accuracy"})
    assert json.loads((results.folder / "summary.json").read_text())["chance"] == 0.8
    assert "scores 80.0%" in warnings_of(findings_of(results))["at-chance"]
    assert "80.0%, which is the chance level" in (results.folder / "report.html").read_text()


def test_swapped_axes_and_a_pause_in_a_continuous_edf_file(work):
    run = Run.made()
    run.npz(work / "a.npz", X=run.epochs().transpose(0, 2, 1))
    assert "layout" in work.run(["mdm"], files="a.npz", data=ARRAYS, status=2).splitlines()[0]
    onsets = [second + (60 if second >= 102 else 0) for second in range(run.signals.shape[1] // 128)]
    write_edf(
        work / "a.edf",
        run.signals,
        NAMES,
        128,
        [(time + (60 if time > 102 else 0), label) for time, label in run.timed],
        onsets,
    )
    (work / "a.edf").write_bytes((work / "a.edf").read_bytes().replace(b"EDF+D", b"EDF+C"))
    row, _ = scored(work, "a.edf", EVENTS)
    assert (row["n_trials"], row["accuracy"] > 0.9) == (40, True)
