"""Which back end and which GPUs the program takes, and what it says of that."""

import re
import subprocess
import time

from program import PROGRAM, eegsweep, needs_no_driver, sweep_text


def test_cuda_takes_every_usable_gpu_and_device_picks_one(work, emulator):
    work.simulate(channels=3, trials=12, subjects=3)
    # The budget keeps the subjects in jobs of their own.
    both, one = (
        work.run(["csp"], flag, "--threads=2", "--memory=24MiB") for flag in ("--backend=cuda", "--device=1")
    )
    assert re.search(r"cuda \(emulator 0.* and cuda \(emulator 1", both.process.stdout)
    assert "emulator 0" not in one.process.stdout
    assert both.table.equals(one.table)
    assert "older than sm_75" in work.run(["csp"], "--device=2", status=2)
    assert "--device 7 is no usable GPU" in work.run(["csp"], "--device=7", status=2)


def planned_choice(work, permutations, *flags, method="csp"):
    (work / "sweep.toml").write_text(
        sweep_text([method], evaluation={"folds": 3, "repeats": 200, "permutations": permutations})
    )
    return re.search("Back end: .*", eegsweep("plan", work / "sweep.toml", "--threads=1", *flags).stdout)[0]


def test_auto_measures_and_says_which_it_takes_and_why(work, emulator, monkeypatch):
    work.simulate(channels=3, trials=12)
    assert re.search(r": cpu .*too short for a GPU", planned_choice(work, 0))
    assert re.search(r": cpu .*measurement gives the GPU 0\.", planned_choice(work, 100_000))
    monkeypatch.setenv("EEGSWEEP_EMULATE_SPEED", "1")
    # The other GPU has more memory, but less of it free.
    assert re.search(r": cuda \(emulator 0.*measurement gives", planned_choice(work, 100_000))
    # However fast the kernels are, they do not shorten a classifier on the host.
    with_host = planned_choice(work, 100_000, method={"name": "csp", "classifier": "gnb"})
    assert re.search(r": cpu .*methods that need the host", with_host)


def test_auto_goes_on_with_the_back_end_of_an_interrupted_run(work, emulator):
    work.simulate(channels=3, trials=12)
    (work / "sweep.toml").write_text(sweep_text(["csp"], evaluation={"repeats": 100, "permutations": 10_000}))
    command = [PROGRAM, "run", work / "sweep.toml", "--out", work / "out", "--threads=1"]
    with subprocess.Popen([*command, "--backend=cuda"], stdout=subprocess.DEVNULL) as run:
        while run.poll() is None and not (work / "out/UNFINISHED.txt").exists():
            time.sleep(0.05)
        run.kill()
    (work / "sweep.toml").write_text(sweep_text(["csp"], evaluation={"folds": 2, "repeats": 1}))
    assert re.search(r": cuda .*as the interrupted run", eegsweep(*command[1:]).stdout)
    assert "too short for a GPU" in eegsweep(*command[1:]).stdout


def test_a_gpu_that_miscalculates_is_refused_or_passed_over(work, emulator, monkeypatch):
    work.simulate(channels=3, trials=12)
    monkeypatch.setenv("EEGSWEEP_EMULATE_FAULT", "1")
    assert re.search(r": cpu .*failed its self-test", planned_choice(work, 100_000))
    refusal = eegsweep("run", work / "sweep.toml", "--out", work / "out", "--backend=cuda", status=1)
    assert "failed its self-test" in refusal.stderr and not (work / "out").exists()


def contexts_left_open(lines):
    return {line[5:] for line in lines if line.startswith("open ")} - {
        line[6:] for line in lines if line.startswith("close ")
    }


def test_auto_loads_no_module_for_short_work(work, events):
    (path,) = work.simulate(channels=3, trials=12)
    assert "too short for a GPU" in work.run(["csp"]).process.stdout
    assert "too short for a GPU" in eegsweep("fit", work / "sweep.toml", "--out", work / "model").stdout
    assert "too short for a GPU" in eegsweep("predict", work / "model", path, "--out", work / "p.csv").stdout
    eegsweep("folds", work / "sweep.toml", "--out", work / "folds")
    assert events() == []


def test_a_gpu_that_is_not_taken_is_given_up(work, events, monkeypatch):
    work.simulate(channels=3, trials=12)
    assert ": cpu " in planned_choice(work, 100_000)
    lines = events()
    assert "open 0" in lines and contexts_left_open(lines) == set()
    monkeypatch.setenv("EEGSWEEP_EMULATE_SPEED", "1")
    assert ": cuda (emulator 0" in planned_choice(work, 100_000)
    assert contexts_left_open(events()) == {"0"}


@needs_no_driver
def test_without_a_driver_auto_says_so_and_cuda_is_refused(work):
    work.simulate()
    assert "no usable GPU: no NVIDIA driver" in work.run(["csp"]).process.stdout
    assert "no NVIDIA driver is installed" in work.run(["csp"], "--backend=cuda", status=2)
