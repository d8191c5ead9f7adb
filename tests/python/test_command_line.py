"""The program's output and exit statuses."""

import contextlib
import fcntl
import os
import pty
import re
import subprocess

import pytest
from program import PROGRAM, ROOT, Results, compile_library, eegsweep, sweep_text


@pytest.mark.parametrize(
    "arguments",
    [
        [],
        ["sweep"],
        ["run"],
        ["run", "missing.toml"],
        ["run", "sweep.toml", "--threads", "0"],
        ["run", "sweep.toml", "--backend", "gpu"],
        ["run", "sweep.toml", "--memory", "lots"],
        ["run", "sweep.toml", "--out", "sweep.toml"],
        ["simulate", "more", "--channels", "2"],
        ["report", "."],
        ["methods", "cps"],
    ],
    ids=" ".join,
)
def test_bad_arguments_exit_with_2(work, arguments):
    work.simulate()
    (work / "sweep.toml").write_text(sweep_text(["csp"]))
    assert eegsweep(*arguments, status=2, cwd=work.folder).stderr.startswith("error: ")


def test_a_run_closes_with_the_best_configuration_and_the_stage_times(work):
    work.simulate(subjects=2)
    results = work.run(["csp", "mdm"], grid={"band": [[8, 13], [40, 60]]})
    winner = results.table.groupby("config")["accuracy"].mean().idxmax()
    lines = results.process.stdout.splitlines()
    assert lines[next(k for k, line in enumerate(lines) if "accuracy %" in line) + 1].endswith(winner)
    assert "filtering" in results.process.stdout
    assert eegsweep("report", results.folder).stdout.split("The report is")[0] in results.process.stdout


def test_quiet_prints_nothing_and_the_default_folder_is_named_after_the_sweep(work):
    work.simulate()
    (work / "study.toml").write_text(sweep_text(["csp"]))
    done = eegsweep("run", "study.toml", "--quiet", cwd=work.folder)
    assert done.stdout + done.stderr == ""
    assert {"results.csv", "results.h5"} < {path.name for path in (work / "study-results").iterdir()}


def test_a_short_run_shows_its_steps_on_a_terminal_only(work):
    work.simulate()
    assert work.run(["csp"]).process.stderr == ""
    controller, terminal = pty.openpty()
    subprocess.run(
        [PROGRAM, "run", "sweep.toml"],
        stdout=subprocess.DEVNULL,
        stderr=terminal,
        cwd=work.folder,
        check=True,
    )
    os.close(terminal)
    shown = b""
    with contextlib.suppress(OSError):
        shown = os.read(controller, 4096)
    assert b"Scoring [" in shown and b"left" in shown and b"Writing the results and the report" in shown


FAST_CLOCK = """
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>
int clock_gettime(clockid_t clock, struct timespec* time) {
  const int status = syscall(SYS_clock_gettime, clock, time);
  if (clock == CLOCK_MONOTONIC) time->tv_sec = 10000 * time->tv_sec + time->tv_nsec / 100000;
  return status;
}
"""


def test_a_long_run_writes_lines_of_progress_to_a_log(work, monkeypatch):
    work.simulate(subjects=2)
    monkeypatch.setenv("LD_PRELOAD", str(compile_library(work / "clock.so", FAST_CLOCK)))
    logged = work.run(["csp"], "--threads=1").process.stderr
    assert re.match(r"Scoring \[[# ]+\] +\d+%  [\d:]+ elapsed, [\d:?]+ left\n", logged)
    assert logged.endswith("Writing the results and the report…\n") and "\033" not in logged
    assert work.run(["csp"], "--threads=1", "--quiet").process.stderr == ""

    unread, log = os.pipe()
    os.close(unread)
    command = [PROGRAM, "run", "sweep.toml"]
    subprocess.run(command, stdout=subprocess.DEVNULL, stderr=log, cwd=work.folder, check=True)
    os.close(log)


def test_a_folder_in_use_is_refused_and_keeps_its_results(work):
    work.simulate()
    folder = work.run(["csp"]).folder
    before = (folder / "results.h5").read_bytes()
    descriptor = os.open(folder, os.O_RDONLY)
    fcntl.flock(descriptor, fcntl.LOCK_EX)
    assert "another run" in eegsweep("run", work / "sweep.toml", "--out", folder, status=2).stderr
    os.close(descriptor)
    assert (folder / "results.h5").read_bytes() == before


def test_the_reference_page_is_current():
    assert (ROOT / "docs/reference.md").read_text() == eegsweep("methods", "--markdown").stdout


def test_every_command_has_an_example():
    commands = re.findall(r"^  ([a-z]+)  ", eegsweep("--help").stdout, re.MULTILINE)
    assert len(commands) == 17
    for command in commands:
        assert f"Example: eegsweep {command} " in eegsweep(command, "--help").stdout


def test_init_fits_its_sweep_file_to_short_epochs_at_a_low_rate(work):
    (epochs,) = work.epochs(trials=8)
    epochs.write(work / "odd [1].h5", data=epochs.data[..., 80:320:4], sfreq=40.0, tmin=0.0)
    assert eegsweep("init", "odd [1].h5", "--out", "study/a.toml", cwd=work.folder).stderr == ""
    eegsweep("run", work / "study/a.toml", "--out", work / "out")
    assert Results(work / "out").table[["band_high", "window_end"]].drop_duplicates().values.tolist() == [
        [13, 1.5]
    ]
    assert (
        "exists already"
        in eegsweep("init", "odd [1].h5", "--out", "study/a.toml", cwd=work.folder, status=2).stderr
    )


def test_init_joins_the_runs_of_a_subject_and_finds_the_cues(work, real_data):
    eegsweep("init", *real_data.glob("eegmmidb/S00[27]/*.edf"), cwd=work.folder)
    eegsweep("run", "sweep.toml", cwd=work.folder)
    table = Results(work / "sweep-results").table
    assert table.groupby("subject")["n_trials"].max().to_dict() == {"S002": 45, "S007": 45}
