"""What is installed runs a sweep in an empty folder, on real recordings if there are any."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from program import PROGRAM, ROOT, sweep_text

METHODS = ["csp", "mdm"]


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def expected(work):
    """results.csv of the sweep file that it leaves in the folder."""
    real = os.environ.get("EEGSWEEP_TEST_DATA")
    files = [Path(real).resolve() / "bci-iv-2b/B0403T.h5"] if real else work.simulate()
    return (work.run_text(sweep_text(METHODS, files)).folder / "results.csv").read_text()


def assert_sweeps(work, expected, *command):
    run(*command, cwd=work.folder)
    assert (work / "sweep-results/results.csv").read_text() == expected
    shutil.rmtree(work / "sweep-results")


def test_the_cmake_project_of_the_manual_links_the_installed_library(work, expected):
    run("cmake", "--install", PROGRAM.parent, "--prefix", work / "prefix")
    assert_sweeps(work, expected, work / "prefix/bin/eegsweep", "run", "sweep.toml")
    page = (ROOT / "docs/install.md").read_text()
    for name, language in [("CMakeLists.txt", "cmake"), ("main.cpp", "cpp")]:
        (work / name).write_text(re.search(f"```{language}\n(.*?)```", page, re.DOTALL)[1])
    run("cmake", "-S", work.folder, "-B", work / "b", "-GNinja", f"-DCMAKE_PREFIX_PATH={work / 'prefix'}")
    run("cmake", "--build", work / "b")
    run(work / "b/study", cwd=work.folder)
    (work / "main.cpp").write_text(re.findall("```cpp\n(.*?)```", page, re.DOTALL)[1])
    run("cmake", "--build", work / "b")
    assert run(work / "b/study", cwd=work.folder).strip() in ("left_hand", "right_hand")
    assert (work / "sweep-results/results.csv").read_text() == expected


@pytest.mark.skipif(not shutil.which("dpkg-shlibdeps"), reason="this is not Debian or Ubuntu")
def test_the_deb_holds_the_program_and_needs_neither_cuda_nor_mpi(work, expected):
    run(
        "cpack",
        "--config",
        PROGRAM.parent / "CPackConfig.cmake",
        "-B",
        work / "packed",
        "-D",
        "CPACK_DEBIAN_COMPRESSION_LEVEL=1",
    )
    (package,) = (work / "packed").glob("*.deb")
    needed = run("dpkg-deb", "--field", package, "Depends")
    assert "libtbb" in needed and not re.search("cuda|cublas|mpi", needed)
    run("dpkg-deb", "--extract", package, work / "root")
    assert_sweeps(work, expected, work / "root/usr/bin/eegsweep", "run", "sweep.toml")


@pytest.mark.skipif(
    not os.environ.get("EEGSWEEP_TEST_WHEEL"),
    reason="EEGSWEEP_TEST_WHEEL is not set; this compiles everything again",
)
def test_pip_installs_from_git_and_from_the_wheel_that_it_built(work, expected):
    commit = run("git", "-C", ROOT, "rev-parse", "HEAD").strip()
    environment = os.environ | {"PIP_CACHE_DIR": str(work / "cache")}
    environment.pop("PIP_NO_CACHE_DIR", None)
    for name in ("from-git", "from-wheel"):
        source = (
            f"git+file://{ROOT}@{commit}"
            if name == "from-git"
            else next((work / "cache").rglob("eegsweep-*.whl"))
        )
        run(sys.executable, "-m", "venv", work / name)
        run(work / name / "bin/pip", "install", source, env=environment, cwd=work.folder)
        assert_sweeps(work, expected, work / name / "bin/eegsweep", "run", "sweep.toml")
        assert_sweeps(
            work, expected, work / name / "bin/python", "-c", "import eegsweep; eegsweep.sweep('sweep.toml')"
        )
