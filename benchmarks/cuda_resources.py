"""Prints what ptxas gives each CUDA kernel, as the most over some architectures, such as 75 and 90.

Without arguments it takes all that are supported.
"""

import re
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ARCHITECTURES = (75, 80, 86, 89, 90, 100, 120)
ENTRY = re.compile(
    r"Function properties for (\S*run_body\S*)\s+(\d+) bytes stack frame, (\d+) bytes spill stores"
    r".*?Used (\d+) registers",
    re.DOTALL,
)


def output_of(*command: str | Path) -> str:
    return subprocess.run(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, check=True
    ).stdout


def compiler_report(architectures: Iterable[int]) -> str:
    known = output_of("nvcc", "--list-gpu-code").split()
    targets = [f"-gencode=arch=compute_{a},code=sm_{a}" for a in architectures if f"sm_{a}" in known]
    flags = ["-std=c++20", "--expt-relaxed-constexpr", "-O3", "-Xptxas=-v", "-fatbin", f"-I{ROOT}"]
    with tempfile.TemporaryDirectory() as folder:
        return output_of(
            "nvcc", *flags, *targets, ROOT / "kernels/cuda/launch.cu", "-o", Path(folder) / "out"
        )


def name_and_precision(signature: str) -> tuple[str, str]:
    """The precision is empty for a kernel that has none."""
    words = re.findall(r"\w+", signature.partition("(")[0].replace("eegsweep::kernels::cuda::", ""))
    name, *arguments = (word for word in words if word not in ("void", "run_body", "ForEach", "ForEachFold"))
    precision = next((word for word in arguments if word in ("double", "float")), "")
    variant = " ".join(word for word in arguments if word != precision)
    return f"{name}, {variant}" if variant else name, precision


def main() -> None:
    most: dict[str, dict[str, int]] = defaultdict(lambda: defaultdict(int))
    report = compiler_report([int(word) for word in sys.argv[1:]] or ARCHITECTURES)
    for symbol, stack, spills, registers in ENTRY.findall(report):
        kernel, precision = name_and_precision(output_of("c++filt", symbol))
        columns = dict.fromkeys([precision] if precision else ["double", "float"], registers)
        for column, value in (columns | {"stack": stack, "spills": spills}).items():
            most[kernel][column] = max(most[kernel][column], int(value))
    print("| Kernel | Registers, float64 | Registers, float32 | Stack bytes | Spilled bytes |")
    print("|---|---|---|---|---|")
    for kernel, row in sorted(most.items()):
        print(f"| `{kernel}` | {row['double']} | {row['float']} | {row['stack']} | {row['spills']} |")


if __name__ == "__main__":
    main()
