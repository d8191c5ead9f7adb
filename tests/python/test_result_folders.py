"""A result folder says truly what it holds, however its runs end, and wherever it is copied."""

import json
import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import eegsweep as package
import pytest
from program import PROGRAM, Results, compile_library, eegsweep, sweep_text
from recordings import Epochs

TRIAL_RUN = sweep_text([{"name": "csp", "band": [8, 10]}])
STUDY = sweep_text(["csp", "ts-lr"], grid={"band": [[8, 10], [8, 30]]})


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())


def run(work, text, *flags):
    (work / "sweep.toml").write_text(text)
    return eegsweep("run", "sweep.toml", "--out", "out", *flags, cwd=work.folder)


def fitted_config(work):
    done = eegsweep("fit", "sweep.toml", "--results", "out", "--out", "model.h5", cwd=work.folder)
    return done.stdout.split("(config ")[1].partition(")")[0]


@pytest.fixture
def winner(work):
    """Of the study in one piece. `out` has a trial run, and then the study's shards."""
    work.simulate(subjects=4, trials=24)
    whole = summary_in(work.run_text(STUDY).folder)
    assert whole["partial"] is False
    run(work, TRIAL_RUN)
    for shard in ("1/2", "2/2"):
        run(work, STUDY, "--shard", shard)
    return whole["winner"]


def test_shards_are_a_whole_folder_whatever_the_times_of_its_files(work, winner):
    os.utime(work / "out/results.h5", (time.time() + 100,) * 2)
    assert package.load(work / "out").verdict["winner"] == winner
    assert fitted_config(work) == winner["config"]

    assert "out of date" in (work / "out/UNFINISHED.txt").read_text()
    eegsweep("report", work / "out")
    assert summary_in(work / "out")["winner"] == winner
    assert not (work / "out/UNFINISHED.txt").exists()


def test_a_later_whole_run_takes_the_place_of_shards(work, winner):
    run(work, TRIAL_RUN)
    for shard in (work / "out").glob("shard-*"):
        os.utime(shard, (time.time() + 100,) * 2)
    assert set(package.load(work / "out").table["band_high"]) == {10}


@pytest.mark.parametrize("was_killed", [False, True])
def test_without_their_notice_shards_count_by_when_they_finished(work, was_killed):
    """Release 0.2 wrote no notice, and shards may be copied in."""
    work.simulate(subjects=2, trials=24)
    (work / "sweep.toml").write_text(TRIAL_RUN)
    run_until(work, "results.h5" if was_killed else "nothing")
    time.sleep(1)
    (work / "sweep.toml").write_text(STUDY)
    for shard in ("1/2", "2/2"):
        eegsweep("run", "sweep.toml", "--out", "scratch", "--shard", shard, cwd=work.folder)
    for shard in work.folder.glob("scratch/shard-*"):
        os.utime(shard.rename(work / "out" / shard.name), (0, 0))
    assert package.load(work / "out").table["config"].nunique() == 4

    eegsweep("report", work / "out")
    assert not (work / "out/UNFINISHED.txt").exists()
    assert package.load(work / "out").table["config"].nunique() == 4


def test_a_later_split_that_is_copied_in_is_not_passed_over(work, winner):
    time.sleep(1)
    eegsweep("run", "sweep.toml", "--out", "scratch", "--shard", "1/1", cwd=work.folder)
    (work / "scratch/shard-1-of-1").rename(work / "out/shard-1-of-1")
    assert "holds shards of 1 and of 2" in eegsweep("report", work / "out", status=2).stderr


def test_deleting_the_shards_brings_back_the_whole_run(work, winner):
    table = (work / "out/results.csv").read_text()
    eegsweep("report", work / "out")
    for shard in (work / "out").glob("shard-*"):
        shutil.rmtree(shard)
    assert set(package.load(work / "out").table["band_high"]) == {10}

    eegsweep("report", work / "out")
    assert (work / "out/results.csv").read_text() == table
    assert not (work / "out/SHARDS.txt").exists()


def test_earlier_shards_do_not_stand_in_for_a_damaged_whole_run(work, winner):
    run(work, TRIAL_RUN)
    (work / "out/results.h5").write_bytes(b"cut")
    assert "results.h5" in eegsweep("report", work / "out", status=2).stderr


def test_a_damaged_earlier_shard_stops_no_whole_run(work, winner):
    (work / "out/shard-1-of-2/results.h5").write_bytes(b"cut")
    run(work, STUDY)
    assert package.load(work / "out").verdict["winner"] == summary_in(work / "out")["winner"] == winner


def test_what_lacks_a_shard_says_so_and_trains_no_model(work, winner):
    assert summary_in(work / "out/shard-1-of-2")["partial"] is True
    eegsweep("report", *sorted((work / "out").glob("shard-*")), "--out", work / "both")
    assert summary_in(work / "both")["partial"] is False

    shutil.rmtree(work / "out/shard-2-of-2")
    eegsweep("report", work / "out", status=3)
    assert summary_in(work / "out")["partial"] is True and (work / "out/UNFINISHED.txt").exists()
    for folder, cause in (("out", "lacks shard 2 of 2"), ("out/shard-1-of-2", "one shard of several")):
        command = ["fit", "sweep.toml", "--results", folder, "--out", "model.h5"]
        assert cause in eegsweep(*command, cwd=work.folder, status=2).stderr


def test_unlike_shards_are_refused_by_every_reader(work, winner):
    run(work, STUDY + "c = 3\n", "--shard", "2/2")
    for command in (
        ["report", "out"],
        ["report", "out", "out1"],
        ["fit", "sweep.toml", "--results", "out", "--out", "model.h5"],
    ):
        assert "differ in their sweep_file" in eegsweep(*command, cwd=work.folder, status=2).stderr
    with pytest.raises(package.BadInput, match="differ in their sweep_file"):
        package.load(work / "out")


DIES_AT_A_FILE = """
#include <signal.h>
#include <string.h>
int renameat(int, const char*, int, const char*);
int rename(const char* from, const char* to) {
  if (strstr(to, NAME)) raise(SIGKILL);
  return renameat(-100, from, -100, to);
}
"""


def run_until(work, name):
    """The run is killed just before a file of that name appears."""
    shim = compile_library(work / "shim.so", DIES_AT_A_FILE, f'-DNAME="{name}"')
    command = [PROGRAM, "run", "sweep.toml", "--out", "out"]
    return subprocess.run(command, cwd=work.folder, env=os.environ | {"LD_PRELOAD": str(shim)})


@pytest.mark.parametrize("name", ["results.csv", "report.html", "summary.json"])
def test_a_notice_stays_until_the_report_is_that_of_the_results(work, name):
    work.simulate(subjects=2, trials=24)
    run(work, sweep_text(["mdm"]))
    (work / "sweep.toml").write_text(STUDY)
    assert run_until(work, name).returncode == -signal.SIGKILL
    assert summary_in(work / "out")["winner"]["method"] == "mdm" and (work / "out/UNFINISHED.txt").exists()

    eegsweep("report", work / "out")
    is_whole = name != "results.csv"
    assert summary_in(work / "out")["partial"] != is_whole
    assert (work / "out/UNFINISHED.txt").exists() != is_whole


FILLS_THE_DISK = """
#include <errno.h>
#include <sys/syscall.h>
#include <unistd.h>
#include <stdlib.h>
static int writes;
long failing(int file, const void* bytes, unsigned long count, long at) {
  const int number = __sync_fetch_and_add(&writes, 1), first = atoi(getenv("FIRST_TO_FAIL"));
  if (number == first) write(1, "[failed]", 8);
  if (number == first || (number > first && getenv("STAYS_FULL"))) return errno = ENOSPC, -1;
  return syscall(SYS_pwrite64, file, bytes, count, at);
}
__asm__(".globl pwrite, pwrite64\\n.set pwrite, failing\\n.set pwrite64, failing");
"""


@pytest.mark.parametrize("lasts", [{}, {"STAYS_FULL": "1"}], ids=["for a moment", "for good"])
def test_whichever_write_fails_a_run_says_why_or_is_whole(work, lasts):
    """HDF5 and SQLite write through pwrite."""
    work.simulate(trials=12, channels=3)
    whole = work.run(["mdm"], evaluation={"folds": 2})
    shim = compile_library(work / "shim.so", FILLS_THE_DISK)
    for first in range(500):
        out = work / f"full{first}"
        variables = os.environ | lasts | {"LD_PRELOAD": str(shim), "FIRST_TO_FAIL": str(first)}
        command = [PROGRAM, "run", work / "sweep.toml", "--out", out]
        done = subprocess.run(command, env=variables, capture_output=True, text=True)
        if "[failed]" not in done.stdout:
            break
        if done.returncode == 0:
            assert (Results(out).of("mdm").decisions == whole.of("mdm").decisions).all()
            continue
        assert done.returncode in (1, 2) and done.stderr.count("\n") == 1, done.stderr
        assert "No space left" in done.stderr or "disk is full" in done.stderr
        assert not list(out.glob("*.partial"))
    assert first > 20 and done.returncode == 0


@pytest.mark.parametrize(
    "command", [["run", "sweep.toml"], ["fit", "sweep.toml"], ["folds", "sweep.toml"], ["simulate"]], ids=str
)
def test_a_limit_on_the_size_of_files_is_named_by_every_command(work, command):
    work.simulate(trials=20)
    (work / "sweep.toml").write_text(sweep_text(["ts-lr"], "sim*.h5"))
    for kib in (0, 1, 4, 12, 24) if command[0] == "fit" else (0, 1, 24, 60, 100):
        done = subprocess.run(
            [PROGRAM, *command, "--out", f"out{kib}"],
            cwd=work.folder,
            capture_output=True,
            text=True,
            preexec_fn=lambda size=1024 * kib: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size)),
        )
        assert done.returncode in (1, 2) and "(File too large); free some space" in done.stderr
    assert not list(work.folder.rglob("*.partial"))


GOES_ON_AFTER_A_FULL_DISK = """
import resource, eegsweep
for size in (1024, 12288, 30000, 90000, resource.RLIM_INFINITY):
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))
    try:
        print(eegsweep.sweep("sweep.toml", out="out").table["accuracy"][0])
    except (RuntimeError, ValueError) as error:
        assert "File too large" in str(error), error
        print("full")
"""


def test_python_goes_on_once_there_is_space(work):
    work.simulate(trials=20)
    expected = work.run(["ts-lr"]).row()["accuracy"]
    variables = os.environ | {"PYTHONPATH": str(Path(package.__file__).parents[1])}
    command = [sys.executable, "-B", "-c", GOES_ON_AFTER_A_FULL_DISK]
    printed = subprocess.check_output(command, cwd=work.folder, env=variables, text=True).split()
    assert printed[0] == "full" and float(printed[-1]) == expected


@pytest.mark.parametrize("command", [["complexity"], ["scaling", "--channels=3,4"]], ids=str)
def test_a_study_of_costs_leaves_a_sweeps_report_alone(work, command):
    work.simulate(trials=20)
    folder = work.run(["csp"]).folder
    before = {path: path.read_bytes() for path in [folder / "report.html", *folder.glob("report-exports/*")]}
    done = eegsweep(command[0], work / "sweep.toml", *command[1:], "--out", folder)
    report = folder / f"{command[0]}-report/report.html"
    assert str(report) in done.stdout and report.exists() and (folder / f"{command[0]}.csv").exists()
    assert {path: path.read_bytes() for path in before} == before


def test_a_run_with_findings_finishes_though_no_one_reads_its_output(work):
    (path,) = work.simulate(trials=24)
    epochs = Epochs.read(path)
    epochs.data[:, 0] = 0
    epochs.write(path)
    assert "warning" in run(work, sweep_text(["mdm"])).stderr

    unread, pipe = os.pipe()
    os.close(unread)
    command = [PROGRAM, "run", "sweep.toml", "--out", "piped"]
    subprocess.run(command, cwd=work.folder, stdout=pipe, stderr=pipe)
    os.close(pipe)
    assert summary_in(work / "piped")["winner"] == summary_in(work / "out")["winner"]


def is_running(process):
    try:
        return Path(f"/proc/{process}/stat").read_text().split()[2] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_stopping_a_command_stops_its_children(work, ending):
    work.simulate()
    (work / "sweep.toml").write_text(sweep_text(["bssfo-suk"], evaluation={"repeats": 100}))
    parent = subprocess.Popen([PROGRAM, "complexity", "sweep.toml", "--out", "out"], cwd=work.folder)
    children = []
    while parent.poll() is None and not children:
        time.sleep(0.02)
        if (work / "out/finished.sqlite").exists():
            children = subprocess.run(["pgrep", "-P", str(parent.pid)], capture_output=True).stdout.split()
    parent.send_signal(ending)
    parent.wait()

    (child,) = map(int, children)
    deadline = time.monotonic() + 5
    while is_running(child) and time.monotonic() < deadline:
        time.sleep(0.02)
    assert not is_running(child)
