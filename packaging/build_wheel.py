"""Builds a wheel that holds every library it needs, with their notices, into build/wheel."""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# The optional modules load these on demand. They must be the machine's own, to match its driver and launcher.
NOT_SHIPPED = ["libcuda*", "libcublas*", "libcusolver*", "libcusparse*", "libnvJitLink*", "libmpi*"]


def output_of(*command: str | Path) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def python(*arguments: str | Path) -> None:
    subprocess.run([sys.executable, "-m", *arguments], check=True)


def package_of(library: Path) -> str:
    """The system package of a library that auditwheel has copied, and renamed with a hash."""
    name = re.sub(r"-[0-9a-f]{8}(?=\.)", "", library.name, count=1)
    return output_of("dpkg-query", "--search", f"*/{name}").split(":")[0]


def add_notices(unpacked: Path) -> None:
    notices = unpacked / "eegsweep/notices"
    packages = sorted({package_of(library) for library in (unpacked / "eegsweep.libs").iterdir()})
    for package in packages:
        text = Path(f"/usr/share/doc/{package}/copyright").read_text(errors="replace")
        (notices / f"{package}.txt").write_text(text)
        for licence in Path("/usr/share/common-licenses").iterdir():
            if f"common-licenses/{licence.name}" in text:
                shutil.copyfile(licence, notices / f"{licence.name}.txt")
    (notices / "packages.txt").write_text(output_of("dpkg-query", "--show", *packages))


def main() -> None:
    out = ROOT / "build/wheel"
    shutil.rmtree(out, ignore_errors=True)
    out.mkdir(parents=True)
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        python("pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", work / "plain", ROOT)
        excluded = [f"--exclude={pattern}" for pattern in NOT_SHIPPED]
        python("auditwheel", "repair", *excluded, "--wheel-dir", work / "repaired", *work.glob("plain/*.whl"))
        python("wheel", "unpack", "--dest", work / "unpacked", *work.glob("repaired/*.whl"))
        (unpacked,) = (work / "unpacked").iterdir()
        add_notices(unpacked)
        python("wheel", "pack", "--dest-dir", out, unpacked)


if __name__ == "__main__":
    main()
