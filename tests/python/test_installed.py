"""What is installed runs a sweep in an empty folder, on real recordings if there are any."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from program import PROGRAM, ROOT, cmake_setting, sweep_text
from tutorial import follow_tutorial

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


def assert_follows_tutorial(folder, programs):
    if real := os.environ.get("EEGSWEEP_TEST_DATA"):
        folder.mkdir()
        follow_tutorial(folder, programs, Path(real).resolve())


def completions(script, *words):
    line = f"COMP_WORDS=(eegsweep {' '.join(words)}); COMP_CWORD={len(words)}"
    call = f"_eegsweep {PROGRAM} {words[-1]} {('eegsweep', *words)[-2]}"
    return run("bash", "-c", f"source {script}; {line}; {call}; echo ${{COMPREPLY[@]}}").split()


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


@pytest.mark.skipif(
    not (
        shutil.which("dpkg-shlibdeps")
        and cmake_setting("Eigen3_DIR").startswith(("/usr/lib/", "/usr/share/"))
    ),
    reason="this build is not of Debian's or Ubuntu's libraries",
)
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
    assert_follows_tutorial(work / "tutorial", work / "root/usr/bin")

    share = work / "root/usr/share"
    assert "the eegsweep authors" in (share / "doc/eegsweep/copyright").read_text()
    notices = share / "doc/eegsweep/notices"
    assert (notices / "libeigen3-dev.txt").exists()
    assert "Permission is hereby granted" in (notices / "robin-map.txt").read_text()
    if list(work.folder.glob("root/**/libeegsweep_cuda.so")):
        assert all("NVIDIA" in (notices / f"{name}.txt").read_text() for name in ("cub", "thrust"))
    page = run("zcat", share / "man/man1/eegsweep.1.gz")
    assert ".SS reproduce" in page and r"\-\-strict" in page
    script = share / "bash-completion/completions/eegsweep"
    assert completions(script, "re") == ["reproduce", "report"]
    assert ".SS gpu-report" in page and completions(script, "gp") == ["gpu-report"]
    assert completions(script, "run", "--str") == ["--strict"]
    assert completions(script, "run", "--backend", "c") == ["cpu", "cuda"]
    assert completions(script, "methods", "fbcsp-a") == ["fbcsp-ang"]


def assert_pip_installs(work, expected, source, python=sys.executable):
    programs = work / "environment/bin"
    run(python, "-m", "venv", programs.parent)
    run(programs / "pip", "install", source, cwd=work.folder)
    assert_sweeps(work, expected, programs / "eegsweep", "run", "sweep.toml")
    assert_sweeps(work, expected, programs / "python", "-c", "import eegsweep; eegsweep.sweep('sweep.toml')")
    assert_follows_tutorial(work / "tutorial", programs)


@pytest.mark.skipif(
    not os.environ.get("EEGSWEEP_TEST_WHEEL"),
    reason="EEGSWEEP_TEST_WHEEL is not set; this compiles everything again",
)
def test_pip_installs_from_git(work, expected):
    assert_pip_installs(
        work, expected, f"git+file://{ROOT}@{run('git', '-C', ROOT, 'rev-parse', 'HEAD').strip()}"
    )


@pytest.mark.skipif(not list(ROOT.glob("build/wheel/*.whl")), reason="./run wheel has not been run")
@pytest.mark.parametrize("environment", ["tools", "python3.12"])
def test_the_wheel_needs_only_glibc(work, expected, environment):
    (wheel,) = ROOT.glob("build/wheel/*-cp311-abi3-manylinux_2_28_*.whl")
    assert_pip_installs(work, expected, wheel, ROOT / "build/portable" / environment / "bin/python")
    (package,) = work.folder.glob("environment/lib/*/site-packages/eegsweep")
    for binary in (package / "eegsweep", *package.glob("_core*.so")):
        found = re.findall(r"(\S+) => (\S+)", run("ldd", binary))
        outside = {name.split(".")[0] for name, path in found if "eegsweep.libs" not in path}
        assert outside <= {"libc", "libdl", "libm", "libpthread", "libresolv", "librt", "libutil"}
    assert "hdf5" in (package / "notices/packages.txt").read_text()

    # The wheel's libstdc++ must work beside the system's, whichever comes first and however it is loaded.
    for first in (
        "import sklearn.svm",
        "import ctypes; ctypes.CDLL('libstdc++.so.6', ctypes.RTLD_GLOBAL)",
        "pass",
    ):
        script = f"{first}; import eegsweep, sklearn.svm; eegsweep.sweep('sweep.toml')"
        assert_sweeps(work, expected, work / "environment/bin/python", "-c", script)
