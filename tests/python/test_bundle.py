"""The bundle of `./run bundle`, in a root that has nothing but glibc 2.28."""

import re
import shutil
import subprocess
import tarfile
import tomllib

import pytest
from numpy.testing import assert_array_equal
from program import PROGRAM, ROOT, Results, fake_driver
from tutorial import follow_tutorial

BUNDLES = sorted(ROOT.glob("build/eegsweep-*-linux-*.tar.gz"))
TOOLS = ROOT / "build/portable/tools"
WORKLOADS = ["bands-2b", "channels-physionet", "tangent-physionet", "across-physionet", "augmented-physionet"]

pytestmark = pytest.mark.skipif(not BUNDLES, reason="./run bundle has not been run")


@pytest.fixture(scope="module")
def programs(tmp_path_factory, real_data):
    """A folder whose `eegsweep` runs the bundle's in that root, with the tests' files and the data."""
    folder = tmp_path_factory.mktemp("bundle")
    (sysroot,) = TOOLS.glob("*-conda-linux-gnu/sysroot")
    glibc = shutil.copytree(
        sysroot / "lib64",
        folder / "lib64",
        symlinks=True,
        ignore=shutil.ignore_patterns("*.a", "*.o", "gconv", "locale"),
    )
    with tarfile.open(BUNDLES[-1]) as archive:
        archive.extractall(folder / "unpacked here", filter="data")
    (top,) = (folder / "unpacked here").iterdir()

    seen = {tmp_path_factory.getbasetemp(), real_data, *(path.resolve() for path in real_data.iterdir())}
    seen |= {ROOT / "build/cuda12", ROOT / "build/cuda13"}
    mounts = " ".join(f"--bind '{path}' '{path}'" for path in sorted(seen))
    (folder / "bin").mkdir()
    (folder / "bin/eegsweep").write_text(
        f"#!/bin/sh\nexec {TOOLS}/bin/bwrap --ro-bind {glibc} /lib64 --symlink lib64 /lib "
        "--unsetenv SSL_CERT_FILE --unsetenv SSL_CERT_DIR --unsetenv CURL_CA_BUNDLE "
        f"--proc /proc --dev /dev --tmpfs /tmp {mounts} '{top}/bin/eegsweep' \"$@\"\n"
    )
    (folder / "bin/eegsweep").chmod(0o755)
    assert (glibc / "libc-2.28.so").exists()
    return folder / "bin"


def test_the_bundle_is_small_and_has_both_modules_and_the_notices():
    assert BUNDLES[-1].stat().st_size <= 40 * 2**20
    with tarfile.open(BUNDLES[-1]) as archive:
        names = {name.partition("/")[2] for name in archive.getnames()}
    assert {"bin/eegsweep", "lib/eegsweep/libeegsweep_cuda.so", "lib/eegsweep/libeegsweep_cuda12.so"} <= names
    assert {f"share/doc/eegsweep/notices/{name}" for name in ("hdf5", "eigen", "thrust.txt")} <= names


@pytest.mark.parametrize(("major", "driver", "module"), [(12, 12040, "cuda12"), (13, 13000, "cuda")])
def test_each_module_loads_with_the_libraries_of_its_toolkit_alone(work, programs, major, driver, module):
    toolkit = ROOT / f"build/cuda{major}"
    variables = fake_driver(work / "driver", driver) | {"CUDA_HOME": str(toolkit), "LD_DEBUG": "libs"}
    done = subprocess.run(
        [programs / "eegsweep", "gpu-report"], env=variables, cwd=work.folder, capture_output=True, text=True
    )
    started = re.findall(r"calling init: (.*)", done.stderr)
    assert any(path.endswith(f"/libeegsweep_{module}.so") for path in started)
    assert any(path.startswith(str(toolkit)) and "libcusolver" in path for path in started)
    # The stand-in for the driver has no GPU to offer.
    assert done.returncode == 2


def test_the_bundle_follows_the_tutorial(work, programs, real_data):
    follow_tutorial(work.folder, programs, real_data)


@pytest.mark.parametrize("workload", WORKLOADS)
def test_the_bundle_gives_the_checkouts_predictions(work, programs, real_data, workload):
    text = (ROOT / f"benchmarks/sweeps/{workload}.toml").read_text()
    # A folder with fewer subjects than the workload names gives those that it has.
    files = [pattern for pattern in tomllib.loads(text)["data"]["files"] if any(real_data.glob(pattern))]
    text = re.sub(r"^files = \[.*?\]$", f"files = {files}", text, count=1, flags=re.MULTILINE | re.DOTALL)
    (work / "sweep.toml").write_text(text.replace("~/.cache/eegsweep", str(real_data)))

    back_ends = []
    for program, out in ((programs / "eegsweep", "bundle"), (PROGRAM, "checkout")):
        command = [program, "run", work / "sweep.toml", "--out", work / out, "--backend=cpu"]
        printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        back_ends.append(re.search("Back end: .*", printed)[0])
    assert back_ends[0] == back_ends[1]

    found, expected = Results(work / "bundle"), Results(work / "checkout")
    for ours, theirs in zip(found.rows(), expected.rows(), strict=True):
        assert_array_equal(found.details(ours).predictions, expected.details(theirs).predictions)
