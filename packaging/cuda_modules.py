"""Compiles the CUDA module with the toolkit of a major version, such as 12, for every generation of GPU."""

import shutil
import sys
from pathlib import Path

from portable import PORTABLE, ROOT, build

# kernels/cuda/loader.cpp looks for these names.
MODULE_NAMES = {"13": "libeegsweep_cuda.so", "12": "libeegsweep_cuda12.so"}
# The machine code of one generation also runs on its later minor versions, and the PTX on any later one.
ARCHITECTURES = "75;80-real;86-real;89-real;90-real;100-real;120-real"


def build_cuda_module(major: str) -> Path:
    toolkit = ROOT / f"build/cuda{major}"
    folder = PORTABLE / f"module{major}"
    build(
        folder,
        ["eegsweep_cuda"],
        "-DEEGSWEEP_CUDA=ON",
        f"-DCMAKE_CUDA_COMPILER={toolkit}/bin/nvcc",
        f"-DCMAKE_CUDA_ARCHITECTURES={ARCHITECTURES}",
    )
    module = folder / MODULE_NAMES[major]
    if module.name != "libeegsweep_cuda.so":
        shutil.copy(folder / "libeegsweep_cuda.so", module)
    return module


def build_cuda_modules() -> list[Path]:
    return [build_cuda_module(major) for major in MODULE_NAMES]


if __name__ == "__main__":
    print(f"The module is {build_cuda_module(sys.argv[1])}. Copy it beside the program to use it.")
