"""Files as people's own scripts save them are read as the tidy recording is."""

import re
import tomllib

import h5py
import mne
import numpy as np
import pandas as pd
import pytest
import scipy.io
from program import eegsweep, inspect
from recordings import write_edf
from untidy import ARRAYS, CODES, EVENTS, NAMES, Run, check, scored, warnings_of

RUN = Run.made()


def tidy_auc(work, epoched=False, method="mdm"):
    RUN.npz(work / "tidy.npz")
    RUN.fif(work / "tidy.fif")
    files, data = ("tidy.npz", ARRAYS) if epoched else ("tidy.fif", EVENTS)
    return pytest.approx(scored(work, files, data, method)[0]["auc"])


def drafted(work, *paths):
    """The [data] that init writes, and what it says."""
    done = eegsweep("init", *paths, "--out", "s.toml", cwd=work.folder)
    return tomllib.loads((work / "s.toml").read_text())["data"], done.stderr


def table_of(run, **columns):
    return pd.DataFrame(dict(zip(NAMES, run.signals, strict=True)) | columns)


@pytest.mark.parametrize("form", ["{}-A1", "EEG {}-CPz", "{} - M2"])
def test_a_reference_in_the_channels_names(work, form):
    write_edf(work / "a.edf", RUN.signals, [form.format(name) for name in NAMES], 128, RUN.timed)
    method = {"name": "mdm", "channels": "c3-cz-c4"}
    assert scored(work, "a.edf", EVENTS, method)[0]["auc"] == tidy_auc(work, method=method)


def test_one_electrode_against_two_references_is_two_channels(work):
    names = ["C3-Cz", "C3-Pz", "C4-Cz", "C4-Pz"]
    other = Run.made(1)
    write_edf(work / "s1_a.edf", RUN.signals[:4], names, 128, RUN.timed)
    scores = []
    for order in ([0, 1, 2, 3], [1, 0, 3, 2]):
        write_edf(work / "s1_b.edf", other.signals[order], [names[c] for c in order], 128, other.timed)
        row, _ = scored(work, "s1_*.edf", EVENTS | {"subject": "s1", "exclude": ["C4-Pz"]})
        scores.append((row["n_channels"], row["auc"]))
    assert scores[0] == scores[1] and scores[0][0] == 3


def test_a_bipolar_channel_is_not_its_electrode(work):
    write_edf(work / "a.edf", RUN.signals, [f"{name}-P3" for name in NAMES], 128, RUN.timed)
    assert '"C3"' in work.run([{"name": "mdm", "channels": "c3-cz-c4"}], files="a.edf", data=EVENTS, status=2)


@pytest.mark.parametrize(
    "labels", [("1.000000000000000", "2.0"), ("1.000e+00", "2.000e+00"), ("1/cue", "2/cue")]
)
def test_codes_with_decimals_or_tags(work, labels):
    RUN.edf(work / "a.edf", [(time, labels["LR".index(label)]) for time, label in RUN.timed])
    assert scored(work, "a.edf", CODES)[0]["auc"] == tidy_auc(work)


@pytest.mark.parametrize(
    "names", [["left/a", "right/a", "left/b", "right/b"], ["a/left", "a/right", "b/left", "b/right"]]
)
def test_epochs_named_by_tags(work, names):
    run = Run(RUN.signals, RUN.cues, RUN.labels + 2 * (np.arange(40) >= 20))
    run.mne_epochs(names).save(work / "a-epo.fif")
    assert scored(work, "a-epo.fif", {"events": {"left": "l", "right": "r"}})[0]["auc"] == tidy_auc(
        work, True
    )
    assert "would be of the classes" in work.run(
        ["mdm"], files="a-epo.fif", data={"events": {"left": "l", "a": "a"}}, status=2
    )


@pytest.mark.parametrize("saved", ["npz", "mat"])
@pytest.mark.parametrize("axis", [1, 3])
def test_arrays_for_a_neural_network(work, saved, axis):
    arrays = {"X": np.expand_dims(RUN.epochs(), axis), "y": np.eye(2)[RUN.labels]}
    np.savez(work / "a.npz", **arrays)
    scipy.io.savemat(work / "a.mat", arrays)
    assert scored(work, f"a.{saved}", ARRAYS)[0]["auc"] == tidy_auc(work, True)


CUE_VARIABLES = {
    "samples and codes": (np.c_[RUN.cues + 1, RUN.labels + 1], {"count_from": 1}),
    "codes and seconds in rows": (np.array([RUN.labels + 1, RUN.cues / 128]), {}),
    "as in MNE": (np.c_[RUN.cues, 0 * RUN.cues, RUN.labels + 1], {"count_from": 0}),
    "a code for each sample": (RUN.line(), {}),
    "a structure": ({"POS": RUN.cues + 1, "TYP": RUN.labels + 1}, {"count_from": 1}),
    "a structure for each": (
        np.array(
            [(cue + 1, str(k + 1)) for cue, k in zip(RUN.cues, RUN.labels, strict=True)],
            [("latency", "O"), ("type", "O")],
        ),
        {"count_from": 1},
    ),
}


@pytest.mark.parametrize("form", CUE_VARIABLES)
def test_cues_in_a_variable(work, form):
    cues, keys = CUE_VARIABLES[form]
    scipy.io.savemat(work / "a.mat", {"eeg": RUN.signals, "marks": cues})
    data = CODES | {
        "layout": ["channels", "samples"],
        "variable": "eeg",
        "sfreq": 128,
        "event_variable": "marks",
    }
    results = work.run(["mdm"], files="a.mat", data=data | keys)
    RUN.fif(work / "tidy.fif")
    expected = work.run(["mdm"], files="tidy.fif", data=EVENTS).of("mdm").decisions
    np.testing.assert_allclose(results.of("mdm").decisions, expected, atol=1e-5)
    if keys:
        assert "count_from" in work.run(["mdm"], files="a.mat", data=data, status=2)


def test_the_class_of_epochs_in_their_files_name(work):
    for k, name in enumerate(["left", "right"]):
        np.save(work / f"s1_{name}.npy", RUN.epochs()[RUN.labels == k])
    data = {key: ARRAYS[key] for key in ("layout", "sfreq", "tmin")} | {
        "class": "left|right",
        "subject": "s1",
    }
    results = work.run(["mdm"], files="*.npy", data=data)
    assert list(results.of("mdm").labels) == [0] * 20 + [1] * 20 and results.row()["accuracy"] > 0.8
    assert "class = 'up'" in work.run(["mdm"], files="*.npy", data=data | {"class": "up"}, status=2)


def test_init_on_a_file_for_each_trial_whose_stamps_count_the_rows(work):
    (work / "mine").mkdir()
    for k, (trial, label) in enumerate(zip(RUN.epochs(0, 512), RUN.labels, strict=True)):
        columns = {"timestamp": np.arange(1, 513)} | {
            f"RAW_{n}": trial[c] for c, n in enumerate(["TP9", "AF7", "AF8", "TP10"])
        }
        pd.DataFrame(columns).to_csv(
            work / f"mine/{('Left', 'Right')[label]}.2023-01-29 19_{k:02}_59.258.csv", index=False
        )
    data, said = drafted(work, "mine")
    assert "sfreq" in said and "record again" not in said
    row, warnings = scored(work, None, data | {"sfreq": 128})
    assert not warnings
    assert (row["subject"], row["n_trials"]) == ("mine", 40) and row["accuracy"] > 0.8


@pytest.mark.parametrize(("shift", "trials"), [(-1.5, 40), (2.5, 80), (3.6, 80)])
def test_a_code_that_is_sent_twice_is_named_and_a_warning_is_no_trial(work, shift, trials):
    RUN.edf(work / "a.edf", sorted(RUN.timed + [(time + shift, label) for time, label in RUN.timed]))
    row, warnings = scored(work, "a.edf", EVENTS)
    assert row["n_trials"] == trials and "doubled-cues" in warnings
    assert trials == 80 or row["auc"] == tidy_auc(work)


def test_two_trials_of_a_class_in_a_row_are_two(work):
    Run.made(labels=np.repeat([0, 1, 1, 0, 1, 0, 0, 1], 2)).edf(work / "a.edf")
    assert scored(work, "a.edf", EVENTS)[0]["n_trials"] == 16


@pytest.mark.parametrize("labels", [RUN.labels, np.arange(40) % 2], ids=["random", "alternating"])
def test_init_takes_neither_frames_nor_heartbeats_for_cues(work, labels):
    run = Run.made(labels=labels)
    events = [(time, f"{'LR'.index(label) + 1}.000") for time, label in run.timed]
    events += [(time + shift, code) for time, _ in run.timed for shift, code in ((-1, "1111"), (4, "9"))]
    run.edf(work / "a.edf", sorted(events + [(second, "77") for second in range(200)]))
    assert drafted(work, "a.edf")[0]["events"] == {"1.000": "1", "2.000": "2"}


def test_init_finds_a_column_of_words(work):
    words = np.array(["Rest", "Left", "Right"])[RUN.line(length=512)]
    table_of(RUN, Time=np.arange(len(words)) / 128, Direction=words).to_csv(work / "a.csv", index=False)
    data, _ = drafted(work, "a.csv")
    assert work.run(["mdm"], files=None, data=data).row()["auc"] == tidy_auc(work)


@pytest.mark.parametrize(
    ("form", "sessions"),
    [
        ("2024-03-0{day}--10-15-00_{name}{attempt}/raw.edf", 3),
        ("{name[0]}-group/2024-03-0{day}_{name}/raw.edf", 3),
        ("lab{name[0]}/{name}_2024030{day}.edf", 1),
        ("{name}_2024030{day}.edf", 1),
        ("March2{day}_{name}/task.edf", 1),
    ],
)
def test_init_finds_the_people_in_dated_names(work, form, sessions):
    for k in range(6):
        Run.made(k, 20).edf(
            work / "lab" / form.format(day=1 + k // 2, attempt=k // 2 or "", name=("Alex", "Robin")[k % 2])
        )
    table = work.run(["mdm"], files=None, data=drafted(work, "lab")[0]).table
    assert (
        list(table["subject"]) == ["Alex"] * sessions + ["Robin"] * sessions
        and table["n_trials"].sum() == 120
    )


@pytest.mark.parametrize("keys", [{}, {"sfreq": 250}])
def test_lost_packets_do_not_lower_the_rate(work, keys):
    run, rng = Run.made(trials=20, sfreq=250), np.random.default_rng(0)
    packet = np.arange(run.signals.shape[1]) // 10
    arrival = 1.6e12 + (40 * np.arange(packet[-1] + 1) + rng.uniform(0, 35, packet[-1] + 1)).round()
    table = table_of(run, Time=arrival[packet], marker=run.line(length=1000))
    table[(rng.random(packet[-1] + 1) > 0.07)[packet]].to_csv(work / "a.csv", index=False)
    assert inspect(work / "a.csv")["sfreq"] == 250
    row, warnings = scored(work, "a.csv", CODES | keys)
    assert row["n_trials"] == 20 and re.search(r"250 Hz with [678]% lost", warnings["lost-samples"])


@pytest.mark.parametrize(
    ("rate", "others", "inputs"),
    [(250, "resistances", 4), (250, "eeg and battery", 8), (256, "eeg", 4), (250, "eeg", 8)],
    ids=["BrainBit", "Notion", "Athena", "PiEEG"],
)
def test_brainflows_boards_of_equal_width(work, rate, others, inputs):
    signals, k = Run.made(trials=4, sfreq=rate).signals, np.arange(25 * rate)
    rows = [
        k % 256,
        *signals[:4],
        *(1e5 * (1 + k // 1000) + np.arange(4)[:, None] if others == "resistances" else signals[4:]),
    ]
    rows += [80 + 0 * k] * (others != "eeg") + [1.7e9 + k / rate, 0 * k]
    np.savetxt(work / "a.csv", np.array(rows).T, "%.6f", "\t")
    shown = eegsweep("inspect", work / "a.csv").stdout
    assert len(re.findall(r"EXG Channel \d +EEG", shown)) == inputs


def test_the_end_of_an_emotiv_interval_in_edf_is_no_cue(work):
    codes = RUN.line(length=1)
    ends = np.roll(codes, 320)
    RUN.edf(
        work / "a.edf", [], {"MarkerIndex": np.sign(codes) - np.sign(ends), "MarkerValueInt": codes + ends}
    )
    row, _ = scored(work, "a.edf", CODES)
    assert (row["n_trials"], row["auc"]) == (40, tidy_auc(work))


def test_a_band_that_the_files_own_filter_has_removed(work):
    RUN.raw().filter(8, 13, verbose="error").save(work / "a_raw.fif")
    RUN.edf(work / "a.edf")
    content = bytearray((work / "a.edf").read_bytes())
    at = 256 + 136 * int(content[252:256])
    content[at : at + 16] = b"HP:8Hz LP:13.0Hz"
    (work / "a.edf").write_bytes(content)
    eegsweep("import", work / "a_raw.fif", "--events", "L,R", "--out", work / "cut")
    for files in ("a_raw.fif", "a.edf", "cut/*.h5"):
        warnings = warnings_of(check(work, files, EVENTS, grid={"band": [[8, 13], [30, 40]]}))
        assert "8–13 Hz, which leaves little or nothing of [30, 40]" in warnings["filtered-band"]


AMPLIFIER = (
    "#     Name      Phys. Chn.    Resolution / Unit   Low Cutoff [s]   High Cutoff [Hz]   Notch [Hz]\n"
    "1     FC3         1                0.5 µV             {}              250              Off\n"
)
SOFTWARE = "#     Low Cutoff [s]   High Cutoff [Hz]\n1      0.9              13\n"


@pytest.mark.parametrize(
    ("tables", "passed"),
    [
        (AMPLIFIER.format("DC"), None),
        (AMPLIFIER.format("DC") + SOFTWARE, f"{1 / (2 * np.pi * 0.9):g}–13"),
        (AMPLIFIER.format("0.1") + SOFTWARE, f"{1 / (2 * np.pi * 0.1):g}–13"),
    ],
    ids=["wide", "software", "both"],
)
def test_the_filters_in_a_brainvision_header(work, tables, passed):
    write_brainvision(work, RUN, "a", "a", f"[Comment]\n{tables}")
    warnings = warnings_of(check(work, "a.vhdr", EVENTS, grid={"band": [[8, 13], [30, 40]]}))
    assert f"to {passed} Hz" in warnings["filtered-band"] if passed else not warnings


def test_the_filter_in_a_bids_table_of_channels(work):
    RUN.edf(work / "sub-1_eeg.edf")
    rows = "".join(f"{name}\tEEG\tn/a\t13\n" for name in NAMES)
    (work / "sub-1_channels.tsv").write_text(f"name\ttype\tlow_cutoff\thigh_cutoff\n{rows}")
    warnings = warnings_of(check(work, "*.edf", EVENTS, grid={"band": [30, 40]}))
    assert "to 0–13 Hz" in warnings["filtered-band"]


def test_the_subjects_and_sessions_in_a_files_metadata(work):
    runs = {(who, day): Run.made(2 * who + day, 20) for who in (1, 2) for day in (1, 2)}
    parts = [run.mne_epochs(Subject=who, session=f"d{day}") for (who, day), run in runs.items()]
    mne.concatenate_epochs(parts, verbose="error").save(work / "all-epo.fif")
    results = work.run(["mdm"], files="all-epo.fif")
    for (who, day), run in runs.items():
        run.npz(work / "a.npz")
        row = results.row(subject=str(who), session=f"d{day}")
        assert row["auc"] == pytest.approx(scored(work, "a.npz", ARRAYS)[0]["auc"])


def write_brainvision(work, run, stem, stem_in_header, comment=""):
    run.signals.T.astype("<f4").tofile(work / f"{stem}.eeg")
    channels = "".join(f"Ch{k + 1}={name},,1,uV\n" for k, name in enumerate(NAMES))
    (work / f"{stem}.vhdr").write_text(
        "Brain Vision Header\n[Common Infos]\n"
        f"DataFile={stem_in_header}.eeg\nMarkerFile={stem_in_header}.vmrk\nNumberOfChannels=8\n"
        f"SamplingInterval=7812.5\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\n{channels}{comment}"
    )
    marks = "".join(
        f"Mk{k}=Stimulus,{label},{128 * time + 1:.0f},1,0\n" for k, (time, label) in enumerate(run.timed)
    )
    (work / f"{stem}.vmrk").write_text(f"Brain Vision Markers\n[Marker Infos]\n{marks}")


def test_brainvision_recordings_that_swapped_names(work):
    write_brainvision(work, Run.made(0), "a", "b")
    write_brainvision(work, Run.made(1), "b", "a")
    row, warnings = scored(work, "a.vhdr", EVENTS)
    assert row["auc"] == tidy_auc(work) and "its header names b." in warnings["conflicting-sources"]


def test_our_own_outputs_are_no_recordings(work):
    work.simulate(subjects=2, trials=20, effect=0)
    clean = work.run(["mdm"], files=["**/*.h5"]).table
    eegsweep("folds", work / "sweep.toml", "--out", work / "folds")
    eegsweep("fit", work / "sweep.toml", "--out", work / "model.h5")
    (work / "folds/trials-1.h5").rename(work / "moved.h5")
    with h5py.File(work / "folds/trials-2.h5", "r+") as file:
        del file.attrs["derived"]
    assert work.run(["mdm"], files=["**/*.h5", "**/*.csv"]).table.equals(clean)
    assert work.run(["mdm"], files="moved.h5").row()["n_trials"] == 20
    assert len(drafted(work, ".")[0]["files"]) == 2


def test_a_result_folder_that_was_copied_without_its_hidden_file_is_still_ours(work):
    work.simulate(trials=20)
    folder = work.run(["mdm"]).folder
    before = (folder / "summary.json").read_text()
    (folder / ".eegsweep-files").unlink()
    eegsweep("report", folder)
    assert (folder / "summary.json").read_text() == before
