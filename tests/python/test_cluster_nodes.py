"""What a cluster's node has: Slurm's variables, file systems without locks, and foreign libraries."""

import re
import subprocess

import pytest
from program import PROGRAM, Results, compile_library, eegsweep, sweep_text

NO_LOCKS = """
#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>
static int refuses(int file) {
  struct stat status;
  if (LOCKS_FOLDERS && fstat(file, &status) == 0 && S_ISDIR(status.st_mode)) return 0;
  errno = CAUSE;
  return 1;
}
int flock(int file, int operation) { return refuses(file) ? -1 : 0; }
int refusing(int file, int command, long value) {
  if ((command == F_SETLK || command == F_SETLKW || command == F_GETLK) && refuses(file)) return -1;
  return syscall(SYS_fcntl, file, command, value);
}
__asm__(".globl fcntl, fcntl64\\n.set fcntl, refusing\\n.set fcntl64, refusing");
"""


@pytest.mark.parametrize("locks_folders", [0, 1], ids=["nowhere", "folders_only"])
@pytest.mark.parametrize("cause", ["ENOLCK", "ENOSYS", "EOPNOTSUPP"])
def test_a_file_system_without_locks_is_no_obstacle(work, monkeypatch, cause, locks_folders):
    """NFS and Lustre lock a folder locally, even where they refuse to lock a file."""
    shim = compile_library(work / "shim.so", NO_LOCKS, f"-DCAUSE={cause}", f"-DLOCKS_FOLDERS={locks_folders}")
    monkeypatch.setenv("LD_PRELOAD", str(shim))
    work.simulate(channels=3)
    (work / "sweep.toml").write_text(sweep_text(["mdm"]))
    eegsweep("run", "sweep.toml", cwd=work.folder)
    assert "from earlier runs" in eegsweep("run", "sweep.toml", cwd=work.folder).stdout
    eegsweep("report", "sweep-results", cwd=work.folder)
    assert Results(work / "sweep-results").row()["status"] == "ok"
    assert not list(work.folder.glob("**/.eegsweep-lock-*"))


@pytest.mark.parametrize("pmi", [{}, {"PMI_SIZE": "2", "PMI_RANK": "0"}], ids=["plain", "pmi2"])
def test_shards_under_srun_do_not_start_mpi(work, monkeypatch, pmi):
    """With these variables, an Open MPI that was built without Slurm's PMI aborts as it starts."""
    work.simulate(subjects=2)
    whole = work.run(["csp"]).table
    slurm = {
        "SLURM_JOBID": "7",
        "SLURM_NODELIST": "localhost",
        "SLURM_STEP_ID": "0",
        "SLURM_STEP_NUM_TASKS": "2",
    }
    for name, value in (slurm | pmi).items():
        monkeypatch.setenv(name, value)
    monkeypatch.setenv("LD_DEBUG", "files")
    for shard in ("1/2", "2/2"):
        assert (
            "libmpi"
            not in eegsweep("run", work / "sweep.toml", "--out", work / "out", "--shard", shard).stderr
        )
    eegsweep("report", work / "out")
    assert Results(work / "out").table[["subject", "accuracy"]].equals(whole[["subject", "accuracy"]])


def test_a_library_in_the_working_folder_is_not_loaded(work):
    for name in ("libstdc++.so.6", "libgcc_s.so.1", "libm.so.6", "libcuda.so.1"):
        (work / name).touch()
    assert eegsweep("--version", cwd=work.folder).stdout.startswith("eegsweep ")


def test_no_binary_searches_the_working_folder():
    build = PROGRAM.parent
    binaries = [PROGRAM, *build.glob("*.so"), *build.glob("python/eegsweep/*.so")]
    assert len(binaries) >= 3
    for binary in binaries:
        section = subprocess.run(["readelf", "-d", binary], capture_output=True, text=True, check=True).stdout
        for paths in re.findall(r"R(?:UN)?PATH.*\[(.*)\]", section):
            assert all(path.startswith(("/", "$ORIGIN")) for path in paths.split(":")), binary
