"""The folders of the C++ sources form layers."""

import graphlib
import re
from collections import defaultdict

from program import ROOT

HOST = [
    "config",
    "data",
    "evaluation",
    "learning",
    "methods",
    "sweep",
    "plan",
    "compute",
    "record",
    "model",
    "run",
]


def includes():
    """Each folder, at any depth, and the other folders that it includes."""
    graph = defaultdict(set)
    for top in ("datasets", "host", "kernels", "reports"):
        for source in (ROOT / top).rglob("*.[ch]pp"):
            own = str(source.parent.relative_to(ROOT))
            graph[own] |= set(re.findall(r'#include "([a-z_/]+)/\w+\.hpp"', source.read_text())) - {own}
    return graph


def test_no_includes_form_a_cycle_and_nothing_includes_the_command_line():
    graph = includes()
    # A back end's SIMD headers are parts of one source file.
    graph["kernels/cpu"].discard("kernels/cpu/simd")
    order = list(graphlib.TopologicalSorter(graph).static_order())
    assert {f"host/{name}" for name in HOST} <= set(order)
    assert not [folder for folder, included in graph.items() if "host/cli" in included]
