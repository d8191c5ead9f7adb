"""Writes a manylinux wheel for Python 3.11 and later into build/wheel, with every library that it needs."""

import shutil
import struct
import sys
import tempfile
from pathlib import Path

from cuda_modules import build_cuda_modules
from portable import (
    GLIBC,
    MACHINE,
    PORTABLE,
    PROGRAM_BUILD,
    ROOT,
    build,
    build_program,
    libraries_to_ship,
    needs_of,
    place,
    run,
    write_notices,
)

NVIDIA_FOLDERS = [f"nvidia/{package}/lib" for package in ("cu13", "cublas", "cusolver")]


def build_extension(python: Path) -> None:
    """Before Python 3.12 the extension serves that version alone, and from then on it has the stable ABI."""
    run(python, "-m", "pip", "install", "--quiet", "nanobind>=2.4")
    forgotten = ["-U*Python*", "-Unanobind*", "-UNB_*"]
    options = ["-DEEGSWEEP_PYTHON=ON", "-DEEGSWEEP_STABLE_ABI=ON", f"-DPython_EXECUTABLE={python}"]
    build(PROGRAM_BUILD, ["_core"], *forgotten, *options)


def build_extensions() -> list[Path]:
    """Python 3.11 prefers the file with its own tag, and later versions see only the other."""
    build_extension(Path(sys.executable))
    build_extension(PORTABLE / "python3.12/bin/python")
    package = PROGRAM_BUILD / "python/eegsweep"
    return [package / f"_core.cpython-311-{MACHINE}-linux-gnu.so", package / "_core.abi3.so"]


def keep_symbols_apart(library: Path) -> None:
    """Makes a library's GNU_UNIQUE symbols weak ones.

    The loader gives a unique symbol one definition in the whole process. Our libstdc++ would so share the
    numbers of its locale's facets with the system's, which SciPy loads, and one of the two could crash in a
    stream. auditwheel cannot make this wheel, since it never ships libstdc++.
    """
    dynamic_symbols, unique, weak, symbol_bytes = 11, 10, 2, 24
    image = bytearray(library.read_bytes())
    (headers,) = struct.unpack_from("<Q", image, 0x28)
    header_bytes, count = struct.unpack_from("<HH", image, 0x3A)
    for header in range(headers, headers + count * header_bytes, header_bytes):
        kind, start, size = struct.unpack_from("<4xI16xQQ", image, header)
        if kind != dynamic_symbols:
            continue
        # The binding is the upper half of a symbol's fifth byte.
        for info in range(start + 4, start + size, symbol_bytes):
            if image[info] >> 4 == unique:
                image[info] = weak << 4 | image[info] & 0xF
    library.write_bytes(image)


def add_binaries(package: Path) -> None:
    modules = build_cuda_modules()
    binaries = [*build_program(), *build_extensions(), *modules]
    libraries = libraries_to_ship(binaries)
    # Other packages of the same process, such as h5py, bring other versions under the usual names.
    renamed = {name: name.replace(".so", "-eegsweep.so", 1) for name in libraries}

    def add(source: Path, target: Path, search_path: str) -> None:
        place(source, target, search_path)
        for name in renamed.keys() & needs_of(target):
            run("patchelf", "--replace-needed", name, renamed[name], target)
        keep_symbols_apart(target)

    for binary in binaries:
        # pip's libraries go before the machine's, so that a module gets all of them from one release.
        folders = ["eegsweep.libs", *(NVIDIA_FOLDERS if binary in modules else [])]
        add(binary, package / binary.name, ":".join(f"$ORIGIN/../{folder}" for folder in folders))
    for name, library in libraries.items():
        target = package.with_name("eegsweep.libs") / renamed[name]
        add(library, target, "$ORIGIN")
        run("patchelf", "--set-soname", renamed[name], target)
    write_notices(
        package / "notices", libraries.values(), [PROGRAM_BUILD, *(module.parent for module in modules)]
    )


def python(*arguments: str | Path) -> None:
    run(sys.executable, "-m", *arguments)


def main() -> None:
    out = ROOT / "build/wheel"
    shutil.rmtree(out, ignore_errors=True)
    out.mkdir(parents=True)
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        # This one has the Python sources and the metadata alone.
        without_binaries = ["--config-settings=wheel.cmake=false", "--config-settings=wheel.platlib=true"]
        python("pip", "wheel", "--quiet", "--no-deps", *without_binaries, "--wheel-dir", work / "plain", ROOT)
        python("wheel", "unpack", "--dest", work / "unpacked", *work.glob("plain/*.whl"))
        (unpacked,) = (work / "unpacked").iterdir()
        add_binaries(unpacked / "eegsweep")
        python("wheel", "pack", "--dest-dir", out, unpacked)

    tags = [
        "--python-tag=cp311",
        "--abi-tag=abi3",
        f"--platform-tag=manylinux_{GLIBC[0]}_{GLIBC[1]}_{MACHINE}",
    ]
    python("wheel", "tags", "--remove", *tags, *out.glob("*.whl"))


if __name__ == "__main__":
    main()
