"""Builds the program with the tools of build/portable, and gathers all that it needs but glibc 2.28."""

import json
import os
import platform
import re
import shutil
import subprocess
import sys
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
PORTABLE = ROOT / "build/portable"
TOOLS = PORTABLE / "tools"
PROGRAM_BUILD = PORTABLE / "program"
VERSION = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
MACHINE = platform.machine()
GLIBC = (2, 28)

PART_OF_GLIBC = re.compile(r"(ld-linux.*|lib(c|dl|m|pthread|resolv|rt|util))\.so\.\d+")
# The optional modules load these on demand. They must be the machine's own, to match its driver and launcher.
LEFT_TO_THE_MACHINE = re.compile(r"lib(cublas|cusolver|mpi)\.so\.\d+")
# These leave code in the program, but no library beside it.
COMPILED_IN = ("cli11", "eigen", "libboost-headers", "libhwy", "nlohmann_json", "tomlplusplus", "xxhash")
# GCC keeps its licence elsewhere, and SQLite is in the public domain.
WITHOUT_LICENCE_FILES = ("libgcc", "libsqlite", "libstdcxx")


def run(*command: str | Path) -> None:
    subprocess.run(command, check=True)


def output_of(*command: str | Path) -> str:
    environment = os.environ | {"LC_ALL": "C"}
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, env=environment).stdout


def build(folder: Path, targets: list[str], *options: str) -> None:
    run("cmake", "-S", ROOT, "-B", folder, "-G", "Ninja", "--log-level=NOTICE", *options)
    run("cmake", "--build", folder, "--target", *targets)


def build_program() -> list[Path]:
    """The program and its MPI module."""
    build(PROGRAM_BUILD, ["eegsweep", "eegsweep_mpi"], "-DEEGSWEEP_CUDA=OFF", "-DEEGSWEEP_PYTHON=OFF")
    return [PROGRAM_BUILD / "eegsweep", PROGRAM_BUILD / "libeegsweep_mpi.so"]


def needs_of(binary: Path) -> list[str]:
    return output_of("patchelf", "--print-needed", binary).split()


def libraries_to_ship(binaries: Iterable[Path]) -> dict[str, Path]:
    """The files, by the names under which they are needed, directly or not."""
    found: dict[str, Path] = {}
    waiting = list(binaries)
    while waiting:
        binary = waiting.pop()
        for name in needs_of(binary):
            if name in found or PART_OF_GLIBC.fullmatch(name) or LEFT_TO_THE_MACHINE.fullmatch(name):
                continue
            if not (TOOLS / "lib" / name).exists():
                sys.exit(f"error: {binary} needs {name}, which environment.yml lacks; add it there")
            found[name] = (TOOLS / "lib" / name).resolve()
            waiting.append(found[name])
    return found


def require_old_glibc(binary: Path) -> None:
    versions = re.findall(r"Name: GLIBC_(\d+)\.(\d+)", output_of("readelf", "--version-info", binary))
    newest = max(((int(major), int(minor)) for major, minor in versions), default=GLIBC)
    if newest > GLIBC:
        sys.exit(f"error: {binary} needs glibc {newest[0]}.{newest[1]}; delete {PORTABLE}, and build again")


def place(source: Path, target: Path, search_path: str) -> None:
    """Copies a binary, which then looks for its libraries in `search_path` first."""
    require_old_glibc(source)
    target.parent.mkdir(parents=True, exist_ok=True)
    run("strip", "--strip-unneeded", "-o", target, source)
    target.chmod(0o755)
    # Unlike RUNPATH, RPATH goes before LD_LIBRARY_PATH, where a cluster's modules put older libraries.
    run("patchelf", "--force-rpath", "--set-rpath", search_path, target)


def licences_of(package: dict[str, Any]) -> Path:
    folder = Path(package["extracted_package_dir"]) / "info/licenses"
    if not folder.exists():
        sys.exit(f"error: {folder} is not in conda's cache; delete {TOOLS}, and build again")
    return folder


def write_notices(folder: Path, libraries: Iterable[Path], builds: Iterable[Path]) -> None:
    """The licences of the libraries' packages and of what is compiled in, and the notices of those builds."""
    folder.mkdir(parents=True)
    shipped = {str(library.relative_to(TOOLS.resolve())) for library in libraries}
    lines = []
    packages = [json.loads(record.read_text()) for record in sorted((TOOLS / "conda-meta").glob("*.json"))]
    for package in packages:
        if package["name"] not in COMPILED_IN and shipped.isdisjoint(package["files"]):
            continue
        lines.append(f"{package['name']} {package['version']} {package['build']}: {package['license']}\n")
        if package["name"] not in WITHOUT_LICENCE_FILES:
            shutil.copytree(licences_of(package), folder / package["name"])
    (folder / "packages.txt").write_text("These are conda-forge's packages.\n\n" + "".join(lines))

    # GCC's libraries are under the GPL, whose text comes with binutils, and an exception to it.
    shutil.copytree(TOOLS / "share/licenses/libstdc++", folder / "gcc")
    binutils = next(package for package in packages if package["name"].startswith("binutils_impl"))
    shutil.copy(licences_of(binutils) / "COPYING3", folder / "gcc")

    for build_folder in builds:
        shutil.copytree(build_folder / "notices", folder, dirs_exist_ok=True)
