"""Every route shows the same findings, tidy data get none, and the user's own files are safe."""

import html
import re
import warnings

import eegsweep as package
import h5py
import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from program import ROOT, eegsweep, sweep_text
from untidy import EVENTS, NAMES, Run, check, findings_of, warnings_of

LAYOUT = {"sfreq": 128, "tmin": -0.5}
MDM = {"method": [{"name": "mdm"}]}


def test_every_route_shows_the_same_findings(work):
    run = Run.made()
    run.edf(work / "<a>.edf", run.timed + run.timed[:5], {"EOG": run.signals[0] / 2})
    findings = check(work, "*.edf", EVENTS)
    assert [(finding["kind"], finding["severity"]) for finding in findings] == [
        ("duplicate-cues", "warning"),
        ("not-eeg", "note"),
    ]
    lines = [f"{finding['severity']}: {finding['message']}" for finding in findings]
    results = work.run(["mdm"], files="*.edf", data=EVENTS)
    assert (
        results.process.stderr.splitlines()
        == eegsweep("plan", work / "sweep.toml").stderr.splitlines()
        == lines
    )
    assert work.run(["mdm"], "--quiet", files="*.edf", data=EVENTS).process.stderr.splitlines() == lines[:1]
    assert lines[0] in work.run(["mdm"], "--strict", files="*.edf", data=EVENTS, status=2)
    assert lines[0] in eegsweep("check", work / "sweep.toml").stdout
    eegsweep("report", results.folder)
    page = (results.folder / "report.html").read_text()
    assert "<a>.edf" not in page and all(
        finding["message"] in html.unescape(page).split("Data quality</h2>")[1] for finding in findings
    )
    with pytest.warns(UserWarning, match="5 cues twice"):
        assert (
            package.sweep(work / "sweep.toml", out=work / "python").findings
            == findings_of(results)
            == findings
        )
    with pytest.raises(package.BadInput, match="5 cues twice"):
        package.sweep(work / "sweep.toml", out=work / "strict", strict=True)


def test_check_names_every_file_that_is_refused(work):
    for name in "ab":
        (work / f"{name}.edf").write_text("version https://git-lfs.github.com/spec/v1\n")
    assert [
        (finding["severity"], "git lfs pull" in finding["message"]) for finding in check(work, "*.edf")
    ] == [("error", True)] * 2


def test_the_manual_explains_every_kind():
    sources = "".join(
        path.read_text()
        for folder in ("datasets", "host", "reports")
        for path in (ROOT / folder).rglob("*.[ch]pp")
    )
    kinds = set(
        re.findall(r'(?:\.note\(|\.warn\()\s*"([a-z-]+)"|\{"([a-z]+-[a-z-]+)",\s+[^"]*?[Ss]everity', sources)
    )
    listed = set(re.findall(r"^\| `([a-z-]+)` \|", (ROOT / "docs/findings.md").read_text(), re.MULTILINE))
    assert {first or second for first, second in kinds} | {
        "refused-input",
        "note",
        "warning",
        "error",
    } == listed


@pytest.mark.parametrize(
    "options",
    [{"channels": 3}, {"channels": 64, "sessions": 2, "runs": 3}, {"classes": 4, "effect": 1, "drift": 1}],
    ids=str,
)
def test_simulated_data_raise_no_alarm(work, options):
    work.simulate(subjects=3, **options)
    assert check(work, "*.h5", evaluation={"scheme": "cross-subject"}) == []


def test_tidy_real_data_raise_no_alarm(work, real_data):
    assert (
        warnings_of(check(work, str(real_data / "bci-iv-2b/*.h5"), evaluation={"scheme": "cross-subject"}))
        == {}
    )
    assert warnings_of(check(work, None, {"dataset": "physionet-left-right", "folder": real_data})) == {}


def swept(work, data, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return package.sweep(MDM, data, out=work / "out", **LAYOUT | keywords)


def test_the_entries_of_a_list_or_dict_stay_different_people(work):
    runs = [Run.made(seed) for seed in range(2)]

    def entry(recorded, **columns):
        return (
            recorded.epochs(),
            recorded.labels,
            pd.DataFrame({"subject": 1, "session": "a", "run": 0} | columns, index=range(40)),
        )

    for data in (
        [entry(run) for run in runs],
        {"ada": entry(runs[0]), "ben": entry(runs[1])},
        [entry(runs[0], subject=2), entry(runs[1])[:2]],
        {1: entry(runs[0])[:2], "1": entry(runs[1])[:2]},
    ):
        table = swept(work, data).table
        assert (table["subject"].nunique(), list(table["n_trials"])) == (2, [40, 40])
    assert list(swept(work, [entry(runs[0]), entry(runs[1], run=1)]).table["n_trials"]) == [80]
    trials, labels = np.vstack([run.epochs() for run in runs]), np.hstack([run.labels for run in runs])
    events = np.column_stack([1000 * np.arange(80), 0 * labels, labels + 1])
    epochs = mne.EpochsArray(
        1e-6 * trials,
        mne.create_info(NAMES, 128, "eeg"),
        events,
        -0.5,
        metadata=pd.DataFrame({"Subject": np.repeat(["ada", "ben"], 40)}),
        verbose="error",
    )
    results = swept(work, epochs, sfreq=250)
    assert (list(results.table["subject"]), list(warnings_of(results.findings))) == (
        ["ada", "ben"],
        ["conflicting-rate"],
    )


def test_arrays_from_python_are_audited_too(work):
    run = Run.made()
    labels = np.array([None, np.nan, *run.labels[2:], *run.labels[-3:]], object)
    results = swept(work, (1e-6 * run.epochs()[[*range(40), 37, 38, 39]], labels))
    assert results.table["dropped"][0] == "unlabelled=2 duplicate=3"
    assert {finding["kind"] for finding in results.findings} == {
        "unlabelled-trials",
        "duplicate-trials",
        "unit",
    }


@pytest.mark.parametrize("method", ["csp", "mdm", "ts-lr"])
def test_a_classifier_predicts_alike_in_volts_and_microvolts(method):
    run = Run.made()
    trials, train, test = run.epochs(), slice(24), slice(24, None)
    expected = (
        package.Classifier(method, **LAYOUT).fit(trials[train], run.labels[train]).predict(trials[test])
    )
    assert np.mean(expected == run.labels[test]) > 0.7
    for fitted, given in ((1e-6, 1), (1, 1e-6)):
        model = package.Classifier(method, **LAYOUT).fit(fitted * trials[train], run.labels[train])
        assert_array_equal(model.predict(fitted * trials[test]), expected)
        with pytest.warns(UserWarning, match="volts"):
            assert_array_equal(model.predict(given * trials[test]), expected)


@pytest.fixture
def sweep(work):
    Run.made().edf(work / "a.edf")
    (work / "sweep.toml").write_text(sweep_text(["mdm"], "a.edf", EVENTS))
    (work / "out").mkdir()
    return ["run", work / "sweep.toml", "--out", work / "out"]


@pytest.mark.parametrize(
    "name", ["results.csv", "results.h5", "report.html", "summary.json", "UNFINISHED.txt", "SHARDS.txt"]
)
def test_a_users_file_under_one_of_our_names_is_refused_before_any_work(work, sweep, name):
    (work / "out" / name).write_text("mine")
    assert f"{name}: was not written by eegsweep" in eegsweep(*sweep, status=2).stderr
    assert {path.name: path.read_text() for path in (work / "out").iterdir()} == {name: "mine"}


@pytest.mark.parametrize("listed", [True, False], ids=["with a list", "from the first release"])
def test_a_rerun_keeps_what_the_user_added_or_changed(work, sweep, listed):
    eegsweep(*sweep)
    exports = work / "out/report-exports"
    own = [exports / "mine.svg", work / "out/notes.txt"] + [exports / "accuracy.svg"] * listed
    for path in own:
        path.write_text("mine")
    if not listed:
        for name in (".eegsweep-files", "summary.json"):
            (work / "out" / name).unlink()
    (work / "sweep.toml").write_text(sweep_text(["csp"], "a.edf", EVENTS))
    for _ in range(2):
        assert ("accuracy.svg" in eegsweep(*sweep).stdout) == listed
    assert [path.read_text() for path in own] == ["mine"] * len(own)
    assert "csp" in (exports / "ranking.csv").read_text()
    with open(work / "out/results.csv", "a") as file:
        file.write("my row\n")
    assert "changed since" in eegsweep(*sweep, status=2).stderr


def test_the_other_commands_replace_nothing_of_the_users(work, sweep):
    with h5py.File(work / "out/sim01-1.h5", "w") as file:
        file["mine"] = 1
    for name in ("sweep.toml", f"{work.folder.name}-a-1.h5"):
        (work / "out" / name).write_text("mine")
    before = {path: path.read_bytes() for path in (work / "out").iterdir()}
    for command in (
        ["simulate", "--subjects", 1],
        ["scaling", "--channels", 3],
        ["import", work / "sweep.toml"],
    ):
        assert "would be replaced" in eegsweep(*command, "--out", work / "out", status=2).stderr
    assert {path: path.read_bytes() for path in (work / "out").iterdir()} == before
