"""A roofline model of a GPU's time, from the counts of gpu_counts.cpp; see docs/gpu-counts.md."""

from collections import defaultdict
from typing import Any, NamedTuple

Counts = dict[str, Any]


class Gpu(NamedTuple):
    name: str
    multiprocessors: int
    hertz: float
    float64_lanes: int
    """Of one multiprocessor."""
    bytes_per_second: float


GPUS = (Gpu("RTX 4090", 128, 2.52e9, 2, 1008e9), Gpu("A100", 108, 1.41e9, 32, 2039e9))
WARPS_ISSUED_PER_CYCLE = 4
INSTRUCTIONS_PER_DIVISION = 10
SECONDS_PER_LAUNCH, SECONDS_PER_WAIT, LINK_BYTES_PER_SECOND = 5e-6, 20e-6, 25e9
SHARE_OF_PEAK = {"product": 0.5, "eigensolver": 0.05, "gather": 1}
VENDOR_NAMES = {"product": "cuBLAS", "eigensolver": "cuSOLVER", "gather": "Thrust"}


def fills_gpu(launch: dict[str, Any], multiprocessors: int = 100) -> bool:
    """Whether it has as many blocks as multiprocessors of sm_75 can hold at once."""
    resident = min(16, 1024 // launch["threads"], 65536 // max(1, launch["shared_bytes"]))
    return bool(launch["blocks"] >= multiprocessors * resident)


def launch_seconds(launch: dict[str, Any], gpu: Gpu) -> float:
    divisions = INSTRUCTIONS_PER_DIVISION * (launch["slow_float64"] + launch["slow_others"])
    float64 = launch["float64"] + INSTRUCTIONS_PER_DIVISION * launch["slow_float64"]
    cycles = max(
        (launch["warp_instructions"] + divisions) / WARPS_ISSUED_PER_CYCLE, 32 * float64 / gpu.float64_lanes
    )
    at_work = min(gpu.multiprocessors, launch["blocks"])
    return float(max(cycles / at_work / gpu.hertz, launch["bytes"] / gpu.bytes_per_second))


def vendor_seconds(call: dict[str, Any], gpu: Gpu) -> float:
    peak = 2 * gpu.float64_lanes * gpu.multiprocessors * gpu.hertz
    return float(
        max(
            call["operations"] / (SHARE_OF_PEAK[call["routine"]] * peak), call["bytes"] / gpu.bytes_per_second
        )
    )


def modelled_seconds(counts: Counts, gpu: Gpu) -> dict[str, float]:
    """By what takes them. Nothing overlaps."""
    parts: dict[str, float] = defaultdict(float)
    for launch in counts["launches"]:
        parts[f"`{launch['kernel']}`"] += launch_seconds(launch, gpu)
    for call in counts["vendor_calls"]:
        parts[VENDOR_NAMES[call["routine"]]] += vendor_seconds(call, gpu)
    calls = len(counts["launches"]) + len(counts["vendor_calls"])
    parts["launches and waits"] = SECONDS_PER_LAUNCH * calls + SECONDS_PER_WAIT * sum(counts["waits"])
    parts["copies"] = (counts["bytes_uploaded"] + counts["bytes_downloaded"]) / LINK_BYTES_PER_SECOND
    return parts
