"""Finished work is kept, and stale work is never served."""

import shutil
import signal
import subprocess

import h5py
import pytest
from numpy.testing import assert_equal
from program import PROGRAM, Results, eegsweep, ending_after, sweep_text
from recordings import Epochs

LONG = {
    "grid": {"band": [[low, low + 6] for low in range(4, 34, 3)]},
    "evaluation": {"folds": 4, "inner_folds": 3, "nested": True},
}


def run_into(work, methods, *flags, status=0, **sweep):
    """The results, and how many rows earlier runs gave."""
    (work / "sweep.toml").write_text(sweep_text(methods, **sweep))
    eegsweep("run", work / "sweep.toml", "--out", work / "kept", *flags, status=status)
    with h5py.File(work / "kept/results.h5") as file:
        return Results(work / "kept"), int(file["provenance"].attrs["rows_reused"])


def assert_same(results, others):
    assert (results.folder / "results.csv").read_text() == (others.folder / "results.csv").read_text()
    for row in results.rows()[::7]:
        assert_equal(vars(results.details(row)), vars(others.details(row)))


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL, "full disk"])
def test_an_interrupted_run_says_so_and_resumes_to_the_same_results(work, ending):
    work.simulate(subjects=4, channels=16)
    methods = ["cssp", "csp-tsm"]
    unbroken = work.run(methods, **LONG)

    command = [PROGRAM, "run", work / "sweep.toml", "--out", work / "kept", "--quiet"]
    process = subprocess.run(
        command,
        stderr=subprocess.PIPE,
        text=True,
        env=ending_after(work, 12, ending),
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    message = process.stderr
    assert process.returncode == (1 if ending == "full disk" else -ending), message
    assert "same command" in message or ending == signal.SIGKILL
    assert not (work / "kept/results.csv").exists()
    assert "PARTIAL" in eegsweep("report", work / "kept").stdout

    resumed, reused = run_into(work, methods, **LONG)
    assert 0 < reused < 80
    assert_same(resumed, unbroken)
    assert "PARTIAL" not in eegsweep("report", work / "kept").stdout


@pytest.mark.parametrize("damage", ["cut short", "a byte changed", "zeros at the end", "empty"])
def test_work_that_a_power_cut_has_damaged_is_computed_again(work, damage):
    work.simulate(subjects=4, channels=16)
    methods = ["cssp", "csp-tsm"]
    unbroken = work.run(methods, **LONG)
    command = [PROGRAM, "run", work / "sweep.toml", "--out", work / "kept", "--threads=1"]
    assert subprocess.run(command, env=ending_after(work, 12, signal.SIGKILL)).returncode == -signal.SIGKILL

    (log,) = (work / "kept/finished-work").iterdir()
    content = bytearray(log.read_bytes())
    if damage == "a byte changed":
        content[-100] ^= 0x40
    elif damage == "zeros at the end":
        content[-3000:] = bytes(5000)
    else:
        del content[-3000 if damage == "cut short" else 0 :]
    log.write_bytes(content)
    (work / "kept/finished-work/notes.txt").write_text("mine")

    resumed, reused = run_into(work, methods, **LONG)
    assert (reused == 0) == (damage == "empty")
    assert_same(resumed, unbroken)
    assert [path.name for path in (work / "kept/finished-work").iterdir()] == ["notes.txt"]


def test_a_wider_grid_or_another_subject_computes_only_what_is_new(work):
    work.simulate(subjects=2)
    assert run_into(work, ["fbcsp"], grid={"pairs": [2]})[1] == 0
    assert run_into(work, ["mdm", "fbcsp"], grid={"pairs": [1, 2]})[1] == 2
    work.simulate(subjects=3)
    widened, reused = run_into(work, ["mdm", "fbcsp"], grid={"pairs": [1, 2]})
    assert reused == 6
    assert_same(widened, work.run(["mdm", "fbcsp"], grid={"pairs": [1, 2]}))
    assert run_into(work, ["mdm"], evaluation={"scheme": "cross-subject"})[1] == 0
    work.simulate(subjects=4)
    assert run_into(work, ["mdm"], evaluation={"scheme": "cross-subject"})[1] == 0


def test_a_failed_row_is_kept_with_its_cause(work):
    work.simulate(channels=20)
    failing = [{"name": "tsm", "window": [0, 0.1]}]
    before = run_into(work, failing, status=3)[0].table
    after, reused = run_into(work, failing, status=3)
    assert reused == 1 and after.table.equals(before)


def test_nothing_that_changed_is_served_from_old_results(work, monkeypatch):
    (path,) = work.simulate()
    epochs, sweep = Epochs.read(path), {"channel_sets": {"few": ["C3", "C4"]}, "grid": {"channels": "few"}}
    epochs.write(path)
    assert [run_into(work, ["csp"], **sweep)[1] for _ in range(2)] == [0, 1]
    changes = [
        {"evaluation": {"seed": 1}},
        {"evaluation": {"inner_folds": 3}},
        {"channel_sets": {"few": ["C3", "Cz"]}},
        {"data": {"resample": 128}},
    ]
    for change in changes:
        assert run_into(work, ["csp"], **sweep | change)[1] == 0
    assert run_into(work, [{"name": "csp", "c": 2}], **sweep)[1] == 0
    for flag in ("--precision=float32", "--backend=reference"):
        assert run_into(work, ["csp"], flag, **sweep)[1] == 0

    # Another version is another build ID.
    program = bytearray(PROGRAM.read_bytes())
    program[program.index(b"\x14\0\0\0\x03\0\0\0GNU\0") + 12] ^= 1
    shutil.copy(PROGRAM, work / "other")
    (work / "other").write_bytes(program)
    with monkeypatch.context() as patch:
        patch.setattr("program.PROGRAM", work / "other")
        assert run_into(work, ["csp"], **sweep)[1] == 0

    epochs.write(path, labels=1 - epochs.labels)
    assert run_into(work, ["csp"], **sweep)[1] == 0
    epochs.data[7, 0, 300] += 1e-3
    epochs.write(path)
    assert run_into(work, ["csp"], **sweep)[1] == 0


def test_two_runs_at_one_folder_leave_whole_results(work):
    work.simulate(subjects=2)
    alone = work.run(["csp", "csp-tsm"], **LONG)
    command = [PROGRAM, "run", work / "sweep.toml", "--out", work / "kept", "--quiet"]
    statuses = [process.wait() for process in [subprocess.Popen(command) for _ in range(3)]]
    assert {0} <= set(statuses) <= {0, 2}
    assert_same(Results(work / "kept"), alone)
