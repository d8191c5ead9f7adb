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
SHARE_OF_PEAK = {"product": 0.5, "gather": 1}
# cuSOLVER is reported to take 7.6, 30 and 142 µs for a matrix of order 32, 64 and 128, in float64 and in
# batches of 1,024 on an RTX 4080. That grows with n² and not with the operations, so the model scales it by
# the multiprocessors' number and clock, and not by their float64 lanes.
REPORTED_GPU = Gpu("RTX 4080", 76, 2.505e9, 2, 717e9)
REPORTED_SECONDS_PER_ENTRY = 7.4e-9
# That is the share of its peak that it reaches at order 128.
SHARE_OF_PEAK_AT_MOST = 0.17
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


def peak_of(gpu: Gpu) -> float:
    return 2 * gpu.float64_lanes * gpu.multiprocessors * gpu.hertz


def eigensolver_seconds(call: dict[str, Any], gpu: Gpu) -> float:
    """A call takes at least as long as a matrix on each multiprocessor would, however few it has."""
    # The call's bytes are those of each float64 entry, read and written.
    entries = call["bytes"] / 16
    pace = REPORTED_GPU.multiprocessors * REPORTED_GPU.hertz / (gpu.multiprocessors * gpu.hertz)
    seconds = max(
        REPORTED_SECONDS_PER_ENTRY * entries * pace,
        call["operations"] / (SHARE_OF_PEAK_AT_MOST * peak_of(gpu)),
    )
    return float(seconds * max(1, gpu.multiprocessors / call["matrices"]))


def vendor_seconds(call: dict[str, Any], gpu: Gpu) -> float:
    if call["routine"] == "eigensolver":
        return eigensolver_seconds(call, gpu)
    peak = peak_of(gpu)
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
