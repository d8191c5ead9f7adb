"""The CUDA module as it is built: its architectures, its libraries and its kernels' registers."""

import os
import re
import shutil
import subprocess
import sys

import pytest
from program import PROGRAM, ROOT, needs_no_driver

MODULE = PROGRAM.with_name("libeegsweep_cuda.so")
needs_toolkit = pytest.mark.skipif(
    not (MODULE.exists() and shutil.which("nvcc")), reason="built without CUDA"
)


@pytest.mark.parametrize(
    ("present", "expected"),
    [
        ("", "75;80-real;86-real;120-real"),
        ("8.7\n6.1\n12.0", "87;120-real"),
        ("13.0", "75;80-real;86-real;120-real"),
    ],
)
def test_the_build_is_for_the_gpus_present_or_else_for_all(work, present, expected):
    for name, printed in (("nvidia-smi", present), ("nvcc", "sm_70 sm_75 sm_80 sm_86 sm_87 sm_120")):
        (work / name).write_text(f"#!/bin/sh\necho '{printed}'")
        (work / name).chmod(0o755)
    (work / "ask.cmake").write_text(
        f"cmake_minimum_required(VERSION 3.25)\ninclude({ROOT}/cmake/cuda_architectures.cmake)\n"
        'eegsweep_cuda_architectures(chosen nvcc)\nmessage("${chosen}")'
    )
    environment = os.environ | {"PATH": f"{work.folder}:{os.environ['PATH']}"}
    done = subprocess.run(
        ["cmake", "-P", work / "ask.cmake"], env=environment, capture_output=True, text=True
    )
    assert done.stderr.strip() == expected


@needs_no_driver
@needs_toolkit
def test_the_real_module_loads_and_finds_no_driver(work, monkeypatch):
    work.simulate()
    monkeypatch.setenv("EEGSWEEP_CUDA_MODULE", str(MODULE))
    assert "no NVIDIA driver is installed" in work.run(["csp"], "--backend=cuda", status=2)


def test_the_program_itself_links_no_cuda_library():
    libraries = subprocess.run(["ldd", PROGRAM], capture_output=True, text=True, check=True).stdout
    assert "libhdf5" in libraries and not re.search("libcu(da|blas|solver)", libraries)


@needs_toolkit
def test_no_kernel_spills_on_the_oldest_architecture_or_on_hopper():
    table = subprocess.run(
        [sys.executable, ROOT / "benchmarks/cuda_resources.py", "75", "90"],
        capture_output=True,
        text=True,
        check=True,
    ).stdout
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines()[2:]]
    assert len(rows) == (ROOT / "kernels/cuda/kernel_list.hpp").read_text().count("  Do(")
    assert {row[-1] for row in rows} == {"0"}, table
    assert all(row[0] in (ROOT / "docs/gpu.md").read_text() for row in rows)
