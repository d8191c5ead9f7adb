"""Writes the archive of the program, its modules and its libraries, which runs wherever it is unpacked."""

import shutil
import sys
import tarfile
import tempfile
from pathlib import Path

from cuda_modules import build_cuda_modules
from portable import MACHINE, ROOT, VERSION, build_program, libraries_to_ship, place, run, write_notices

LARGEST_BYTES = 40 * 2**20


def fill(top: Path) -> None:
    modules = build_cuda_modules()
    binaries = [*build_program(), *modules]
    libraries = libraries_to_ship(binaries)

    # The program finds its modules beside itself, so bin/ holds a link to it.
    for name, source in ({binary.name: binary for binary in binaries} | libraries).items():
        place(source, top / "lib/eegsweep" / name, "$ORIGIN")
    (top / "bin").mkdir()
    (top / "bin/eegsweep").symlink_to("../lib/eegsweep/eegsweep")

    documents = top / "share/doc/eegsweep"
    write_notices(documents / "notices", libraries.values(), [module.parent for module in modules])
    shutil.copytree(ROOT / "docs", documents / "docs")
    for name in ("README.md", "LICENSE", "CITATION.cff"):
        shutil.copy(ROOT / name, documents)
    (top / "share/man/man1").mkdir(parents=True)
    run(ROOT / "packaging/manual-page", top / "bin/eegsweep", top / "share/man/man1/eegsweep.1.gz")
    (top / "share/bash-completion/completions").mkdir(parents=True)
    shutil.copy(ROOT / "packaging/completion.bash", top / "share/bash-completion/completions/eegsweep")


def for_any_user(member: tarfile.TarInfo) -> tarfile.TarInfo:
    """Without the builder's name and umask."""
    member.uid = member.gid = 0
    member.uname = member.gname = ""
    member.mode = 0o755 if member.mode & 0o100 else 0o644
    return member


def main() -> None:
    name = f"eegsweep-{VERSION}-linux-{MACHINE}"
    archive = ROOT / f"build/{name}.tar.gz"
    with tempfile.TemporaryDirectory() as folder:
        fill(Path(folder) / name)
        with tarfile.open(archive, "w:gz") as packed:
            packed.add(Path(folder) / name, name, filter=for_any_user)

    size = archive.stat().st_size
    print(f"The bundle is {archive}, of {size / 2**20:.1f} MiB.")
    if size > LARGEST_BYTES:
        sys.exit(
            "error: that is over 40 MiB; look in it for a new library, and pin its user in environment.yml"
        )


if __name__ == "__main__":
    main()
