import os
from pathlib import Path

import pytest
from program import PROGRAM, MethodGroup, Workspace

# Open MPI does not start unless it finds ssh or a stand-in, though the tests' ranks are all on this machine.
os.environ["OMPI_MCA_plm_rsh_agent"] = "false"  # noqa: SIM112


@pytest.fixture
def work(tmp_path):
    return Workspace(tmp_path)


@pytest.fixture(params=[False, True], ids=["alone", "borrowing"])
def methods(request, work):
    """A test that takes this covers every method."""
    return MethodGroup(work, request.param)


@pytest.fixture(scope="session")
def real_data():
    if not os.environ.get("EEGSWEEP_TEST_DATA"):
        pytest.skip("EEGSWEEP_TEST_DATA does not name a folder of real recordings")
    return Path(os.environ["EEGSWEEP_TEST_DATA"]).resolve()


@pytest.fixture
def emulator(monkeypatch):
    monkeypatch.setenv("EEGSWEEP_CUDA_MODULE", str(PROGRAM.parent / "tests" / "libemulated_cuda_module.so"))


@pytest.fixture
def events(work, emulator, monkeypatch):
    """A function that gives what the emulator has logged since its last call."""
    log = work / "emulator.log"
    monkeypatch.setenv("EEGSWEEP_EMULATE_LOG", str(log))

    def take():
        lines = log.read_text().splitlines() if log.exists() else []
        log.unlink(missing_ok=True)
        return lines

    return take
