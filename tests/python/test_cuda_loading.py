"""How the program finds the CUDA module and NVIDIA's libraries, with stand-ins for all of them."""

import os
import shutil
import subprocess

import pytest
from program import PROGRAM, cmake_setting, compile_library, fake_driver

EMULATOR = PROGRAM.parent / "tests/libemulated_cuda_module.so"


def module_that_needs(path, *libraries):
    """The emulator, behind a module that needs these libraries too."""
    return compile_library(
        path, "", "-Wl,--no-as-needed", *libraries, EMULATOR, f"-Wl,-rpath,{EMULATOR.parent}"
    )


def gpus_line(program, variables, cwd=None):
    """What the program says when it is asked for a GPU that no machine has."""
    command = [program, "plan", "--device=99", "sweep.toml"]
    return subprocess.run(command, env=os.environ | variables, cwd=cwd, capture_output=True, text=True).stderr


@pytest.fixture
def program(work):
    """A copy, which has no module beside it."""
    (work / "site-packages/eegsweep").mkdir(parents=True)
    return shutil.copy(PROGRAM, work / "site-packages/eegsweep")


@pytest.mark.parametrize(
    ("variable", "value", "folder"),
    [
        ("CUDA_HOME", "toolkit", "toolkit/lib64"),
        ("CUDA_PATH", "toolkit", "toolkit/targets/sbsa-linux/lib"),
        ("PATH", "toolkit/bin", "toolkit/lib64"),
        ("CONDA_PREFIX", "conda", "conda/lib"),
        ("VIRTUAL_ENV", "venv", "venv/lib/python3.13/site-packages/nvidia/cu13/lib"),
        ("PATH", "venv/bin", "venv/lib/python3.12/site-packages/nvidia/cusolver/lib"),
        ("PYTHONPATH", "target", "target/nvidia/cu13/lib"),
        ("HOME", "home", "home/.local/lib/python3.11/site-packages/nvidia/cu13/lib"),
        ("UNRELATED", "", "site-packages/nvidia/cu13/lib"),
    ],
)
def test_nvidias_libraries_are_found_in_a_toolkit_in_conda_and_in_pip(work, program, variable, value, folder):
    # The first needs the second, and does not know where that is.
    second = compile_library(work / folder / "libnvStandIn.so.99", "")
    first = compile_library(work / folder / "libcuStandIn.so.99", "", "-Wl,--no-as-needed", second)
    module_that_needs(work / "site-packages/eegsweep/libeegsweep_cuda.so", first)
    variables = fake_driver(work / "driver", 13000) | {variable: str(work / value)}
    assert "device 0 is emulator 0" in gpus_line(program, variables)


def test_a_missing_library_is_named_and_not_taken_from_the_working_folder(work, program):
    library = compile_library(work / "here/lib/libcuStandIn.so.99", "")
    shutil.copy(library, work / "here")
    module_that_needs(work / "site-packages/eegsweep/libeegsweep_cuda.so", library)
    variables = fake_driver(work / "driver", 13000) | {"PATH": ":.:bin", "CUDA_HOME": "."}
    refusal = gpus_line(program, variables, work / "here")
    assert "libcuStandIn.so.99: cannot open shared object file" in refusal and "LD_LIBRARY_PATH" in refusal


def test_a_driver_that_cannot_be_loaded_gives_the_loaders_reason(work, program):
    (work / "libcuda.so.1").write_text("cut short")
    assert "libcuda.so.1: file too short" in gpus_line(program, {"LD_LIBRARY_PATH": str(work.folder)})


@pytest.mark.parametrize(("driver", "tries_13"), [(12040, False), (13000, True)])
def test_the_module_for_cuda_12_serves_an_older_driver_or_older_libraries(work, program, driver, tries_13):
    absent = compile_library(work / "nowhere/libcuStandIn.so.99", "")
    module_that_needs(work / "site-packages/eegsweep/libeegsweep_cuda.so", absent)
    module_that_needs(work / "site-packages/eegsweep/libeegsweep_cuda12.so")
    printed = gpus_line(program, fake_driver(work / "driver", driver) | {"LD_DEBUG": "files"})
    assert "device 0 is emulator 0" in printed
    assert ("libeegsweep_cuda.so" in printed) == tries_13


@pytest.mark.skipif(cmake_setting("EEGSWEEP_CUDA") == "OFF", reason="the build declined CUDA")
def test_the_gpu_tests_fail_where_there_is_a_driver_and_the_module_does_not_load(work):
    tests = shutil.copy(PROGRAM.with_name("gpu_tests"), work.folder)
    (work / "libeegsweep_cuda.so").write_text("cut short")
    variables = os.environ | fake_driver(work / "driver", 13000)
    done = subprocess.run(
        [tests, "--gtest_filter=*AwkwardSizes*"], env=variables, capture_output=True, text=True
    )
    assert done.returncode == 1 and "file too short" in done.stdout and "SKIPPED" not in done.stdout
