"""`eegsweep gpu-report`, on the emulator."""

import re
import subprocess

import pytest
from program import PROGRAM, eegsweep, needs_no_driver, sweep_text


def sections_of(path):
    """Each step's text by its title, in their order."""
    return dict(re.findall(r"^== (.*?) ==\n(.*?)(?=^== |\Z)", path.read_text(), re.MULTILINE | re.DOTALL))


@pytest.fixture
def scratch(work, emulator, monkeypatch):
    """The report's temporary folder, which it must leave empty."""
    (work / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(work / "scratch"))
    monkeypatch.setenv("EEGSWEEP_EMULATE_GIB", "1")
    yield
    assert not list((work / "scratch").iterdir())


def test_the_whole_gpu_report_passes_on_the_emulator(work, scratch):
    # The emulator is too slow to reach the largest batches, and the status says so.
    assert ", 0 failed and " in eegsweep("gpu-report", cwd=work.folder, status=3).stdout
    sections = sections_of(work / "gpu-report.txt")
    titles = list(sections)
    assert titles[:2] == ["Self-test, float64", "Self-test, float32"] and titles[-1] == "Summary"
    for title in titles[:-1]:
        is_incomplete = "arge batch" in title and "-> INCOMPLETE" in sections[title]
        assert is_incomplete or "-> passed" in sections[title], title

    limits = sections["cuSOLVER's limits and workspaces"]
    assert re.search(r"float64 +20 +26305 +16384 ", limits) and re.search(
        r"float32 +88 +14476 +14476 ", limits
    )
    assert "n = 34, 2 problems: ok" in sections["Large batches, float32"]
    assert "the eigenvalues are the CPU's" in sections["A large batch of order 88"]

    methods = eegsweep("methods").stdout
    families = [
        sections[f"Predictions of the family {name}"] for name in re.findall('^Family "(.*?)"', methods, re.M)
    ]
    assert sum(int(text.split()[0]) for text in families) == len(re.findall(r"^[a-z0-9-]+: ", methods, re.M))
    sweeps = [sections[f"Time of a simulated sweep at n = {n}"] for n in (22, 64, 88, 256)]
    for text in families + sweeps:
        assert re.search(r"float64: (\d+) of \1 predictions equal", text) and re.search(
            r"float32: \d+ of", text
        )
    assert all("core-seconds, so the GPU has" in text for text in sweeps)

    for precision in ("float64", "float32"):
        times = sections[f"Time of each kernel, {precision}"]
        assert re.search(r"Measured peaks: [\d.]+ GFLOP/s .* [\d.]+ GB/s", times)
        for kernel in ("riemannian_mean", "filter_bank", "svm", "gather"):
            assert re.search(f"^{kernel} .*%.*%", times, re.MULTILINE)


def test_the_gpu_report_goes_on_after_a_crash_and_a_hang_and_ends_in_time(work, scratch, monkeypatch):
    # The self-tests give cuSOLVER a matrix of order 161, and only the search for its limits has order 20.
    monkeypatch.setenv("EEGSWEEP_EMULATE_CRASH_AT", "161")
    monkeypatch.setenv("EEGSWEEP_EMULATE_HANG_AT", "20")
    eegsweep("gpu-report", "--minutes=0.75", "--out", work / "report.txt", status=1)
    sections = sections_of(work / "report.txt")
    crashed = "riemannian_mean .* ok.*-> CRASHED .*, in eigendecompose at n = 161: Segmentation fault"
    assert re.search(crashed, sections["Self-test, float64"], re.S)
    hung = r"float64 +8 +29915 .*-> HUNG.*, in the queries at n = 20"
    assert re.search(hung, sections["cuSOLVER's limits and workspaces"], re.S)
    assert "-> CRASHED" in sections["Two threads, float64"]
    assert (
        all("-> " in text for title, text in sections.items() if title != "Summary") and len(sections) == 27
    )
    assert re.search(r"Failed: Self-test, float64; .*cuSOLVER's limits", sections["Summary"])
    assert int(re.match(r"In (\d+) s", sections["Summary"])[1]) <= 46


def test_a_gpu_report_that_is_terminated_still_ends_in_order(work, scratch, monkeypatch):
    monkeypatch.setenv("EEGSWEEP_EMULATE_HANG_AT", "161")
    with subprocess.Popen([PROGRAM, "gpu-report"], cwd=work.folder, stdout=subprocess.PIPE) as report:
        report.stdout.read(1)
        report.terminate()
        report.communicate()
    sections = sections_of(work / "gpu-report.txt")
    assert report.returncode == 3 and "0 steps passed, 0 failed and 26 ran out of time" in sections["Summary"]


def test_the_gpu_report_times_the_users_sweep_and_shows_a_gpu_that_miscalculates(work, scratch, monkeypatch):
    work.simulate(channels=3, trials=12)
    (work / "tiny.toml").write_text(sweep_text(["csp"], evaluation={"folds": 2, "repeats": 1}))
    monkeypatch.setenv("EEGSWEEP_EMULATE_FAULT", "1")
    eegsweep("gpu-report", "tiny.toml", "--device=1", "--no-kernels", cwd=work.folder, status=1)
    sections = sections_of(work / "gpu-report.txt")
    assert "Tested: device 1" in (work / "gpu-report.txt").read_text()
    assert re.search(r"^  csp .*FAILED$", sections["Self-test, float64"], re.MULTILINE)
    assert "the self-test fails" in sections["Time of tiny.toml"]
    assert list(sections)[-2:] == ["Time of tiny.toml", "Summary"]


def test_the_gpu_report_refuses_bad_input_before_it_writes(work, scratch):
    (work / "notes.txt").write_text("mine")
    for arguments, cause in [
        (["--out=notes.txt"], "would be replaced"),
        (["--out=nowhere/report.txt"], "cannot be written"),
        (["missing.toml"], "missing.toml"),
        (["--device=2"], "older than sm_75"),
        (["--minutes=0"], "--minutes"),
    ]:
        assert cause in eegsweep("gpu-report", *arguments, cwd=work.folder, status=2).stderr
    assert (work / "notes.txt").read_text() == "mine" and not (work / "gpu-report.txt").exists()


@needs_no_driver
def test_without_a_gpu_the_report_exits_with_the_reason(work):
    assert "no NVIDIA driver is installed" in eegsweep("gpu-report", cwd=work.folder, status=2).stderr
    assert not list(work.folder.iterdir())
