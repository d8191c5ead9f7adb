"""The build's flags, its choice of tools, and the headers that must stand alone."""

import importlib
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from program import PROGRAM, ROOT, cmake_setting


def compile_commands():
    return json.loads((PROGRAM.parent / "compile_commands.json").read_text())


@pytest.mark.parametrize("header", sorted(path.name for path in (ROOT / "kernels/cpu/simd").iterdir()))
def test_each_simd_header_includes_what_it_uses(header):
    entry = next(entry for entry in compile_commands() if entry["file"].endswith("cpu/cpu_learner.cpp"))
    command = f"{entry['command'].split(' -o ')[0]} -fsyntax-only -x c++ -"
    source = f'#include "kernels/cpu/simd/{header}"\n'
    done = subprocess.run(
        command, shell=True, input=source, cwd=entry["directory"], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.skipif(cmake_setting("CMAKE_BUILD_TYPE") != "Release", reason="this is no release build")
def test_a_release_optimises_every_source_that_is_not_listed_as_cold(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "cmake")
    sources_in = importlib.import_module("tidy").sources_in
    cold = set(re.findall(r"^  (\S+\.cpp)", (ROOT / "cmake/cold_sources.cmake").read_text(), re.MULTILINE))
    levels = {
        str(source.relative_to(ROOT)): re.findall(r" (-O\w)", entry["command"])[-1]
        for entry in compile_commands()
        if re.search(
            r" -o (datasets|host|reports)/CMakeFiles/(host|eegsweep)_(?!\w*sanitized)", entry["command"]
        )
        for source in sources_in(Path(entry["file"]))
    }
    assert {source for source, level in levels.items() if level != "-O2"} == cold
    assert levels["host/plan/plan.cpp"] == levels["reports/store/result_store.cpp"] == "-O2"


@pytest.fixture
def bare_machine(work):
    """Runs a script with packaging/tools.sh, where PATH has neither apt nor conda."""
    (work / "bin").mkdir()
    for name in ("cat", "cmp", "cp", "mkdir", "rm"):
        (work / "bin" / name).symlink_to(shutil.which(name))
    shutil.copy(ROOT / "environment.yml", work.folder)

    def run(script):
        command = [shutil.which("bash"), "-euc", f"source {ROOT}/packaging/tools.sh; {script}"]
        return subprocess.run(
            command, cwd=work.folder, env={"PATH": str(work / "bin")}, capture_output=True, text=True
        )

    return run


def test_without_apt_and_conda_the_message_says_how_to_get_one(bare_machine):
    done = bare_machine("provide g++")
    assert done.returncode == 1 and "micromamba is one file and needs no root" in done.stderr
    assert bare_machine("EEGSWEEP_TOOLS=system provide g++").returncode == 0


@pytest.mark.parametrize(
    ("program", "verb"), [("micromamba", "create"), ("mamba", "env create"), ("conda", "env create")]
)
def test_without_apt_the_tools_come_from_the_environment_file_once(work, bare_machine, program, verb):
    (work / "bin" / program).write_text('#!/bin/sh\necho "$*" >>calls; mkdir -p build/environment')
    (work / "bin" / program).chmod(0o755)
    for _ in range(2):
        assert bare_machine("provide g++; echo $CXX").stdout.endswith(
            f"{work.folder}/build/environment/bin/g++\n"
        )
    (call,) = (work / "calls").read_text().splitlines()
    assert call.startswith(verb) and call.endswith("--file environment.yml")


@pytest.mark.skipif(not shutil.which("clang-tidy-19"), reason="./run lint has not installed clang-tidy")
def test_lint_checks_a_source_again_when_a_header_that_it_includes_changes(work):
    shutil.copy(ROOT / ".clang-tidy", work.folder)
    (work / "build").mkdir()
    (work / "host").mkdir()
    (work / "host/a.cpp").write_text('#include "host/a.hpp"\n')
    entry = {"file": str(work / "host/a.cpp"), "command": f"c++ -I{work.folder} -o a.dir/a.o"}
    (work / "build/compile_commands.json").write_text(json.dumps([entry]))
    subprocess.run(["git", "init", "--quiet"], cwd=work.folder, check=True)

    def passes(header):
        (work / "host/a.hpp").write_text(header)
        command = ["python3", ROOT / "cmake/tidy.py", "host/a.cpp"]
        variables = os.environ | {"XDG_CACHE_HOME": str(work / "cache")}
        return subprocess.run(command, cwd=work.folder, env=variables, capture_output=True).returncode == 0

    assert [passes(f"void {name}();") for name in ("good", "Bad", "Bad", "good")] == [
        True,
        False,
        False,
        True,
    ]
    assert len(list((work / "cache/eegsweep-lint").iterdir())) == 1
