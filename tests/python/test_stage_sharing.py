"""No two configurations share a stage that they should not.

A shared stage is made for the first configuration that needs it. If a later one wrongly got it too, then
in the reverse order the first would get the later one's, and the results of both would depend on the order.
"""

import re
import subprocess

import h5py
import pytest
from eegsweep import _core
from numpy.testing import assert_array_equal
from program import BORROWERS, PROGRAM, SHORT_SEARCH, add_eog, sweep_text

WITHIN = {"folds": 2, "inner_folds": 2}
ACROSS = {"scheme": "cross-subject", "calibration": 0.5, "inner_folds": 2}
TRANSFER_KEYS = {"transfer", "source_subjects"}
# The first three name the user's own files and objects. test_csp_variants.py compares artefacts.
NOT_VARIED = {"model", "predictions", "input", "artefacts"}


def variants(evaluation):
    """Each as its method's name and its changed keys."""
    text = sweep_text([], files=None, evaluation=evaluation).partition("[evaluation]\n")[2]
    lines = subprocess.check_output(
        [PROGRAM.parent / "tests/print_key_variants", text], text=True
    ).splitlines()
    return {line: (line.split('"')[1], set(re.findall(r"; (\w+) =", line))) for line in lines}


def decisions_of(work, lines, evaluation):
    tables = {
        "channel_sets": {"other": ["C3", "Cz", "C4", "P3", "P4"]},
        "banks": {"other": [[8, 14], [14, 20], [20, 30]]},
        "grid": SHORT_SEARCH if any("bssfo" in line for line in lines) else {},
    }
    methods = "".join("[[method]]\n" + line.replace("; ", "\n") + "\n" for line in lines)
    results = work.run_text(sweep_text([], evaluation=evaluation, **tables) + methods, status=3)
    assert results.table["status"].eq("ok").mean() > 0.7

    decisions = {}
    with h5py.File(results.folder / "results.h5") as file:
        for group in file["evaluations"].values():
            session = group.attrs["subject"], group.attrs["session"]
            for config, values in zip(group["configs"].asstr(), group["decision_values"][:], strict=True):
                decisions[*session, config] = values
    return decisions


@pytest.mark.parametrize("part", ["alone", "borrowing", "transfer"])
def test_the_order_of_configurations_that_differ_in_one_key_changes_no_result(work, part):
    evaluation = ACROSS if part == "transfer" else WITHIN
    is_in_part = {
        "alone": lambda method, keys: method not in BORROWERS,
        "borrowing": lambda method, keys: method in BORROWERS,
        "transfer": lambda method, keys: not keys or keys & TRANSFER_KEYS or method == "dsa-csp",
    }[part]
    lines = [line for line, variant in variants(evaluation).items() if is_in_part(*variant)]
    layout = {"alone": {}, "borrowing": {"subjects": 2, "sessions": 2}, "transfer": {"subjects": 3}}[part]
    for path in work.simulate(channels=7, classes=3, trials=18, sfreq=128, **layout):
        add_eog(path)

    forward, backward = (decisions_of(work, order, evaluation) for order in (lines, lines[::-1]))
    assert forward.keys() == backward.keys()
    for row, values in forward.items():
        assert_array_equal(values, backward[row], err_msg=str(row))


def test_every_key_is_varied():
    varied = {key for table in (WITHIN, ACROSS) for _, keys in variants(table).values() for key in keys}
    assert set(_core.method_keys()) - varied == NOT_VARIED
