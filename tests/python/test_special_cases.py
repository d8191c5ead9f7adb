"""A method equals a simpler one where theory says so, and differs from it with its defaults."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

CSP = {"name": "csp"}
WANG, FISHER, JOINT, ANG = ({"name": name} for name in ("csp-l1-wang", "fcsp", "csp-jad", "fbcsp-ang"))

# The keys that make a method equal another.
LIMITS = {
    "sparse-csp-yong": ({"l1_weight": 0}, CSP | {"pairs": 1}),
    "sparse-csp-arvaneh": ({"l1_weight": 0}, CSP),
    "sparse-csp-farquhar": ({"l1_weight": 0}, CSP),
    "maxmin-csp": ({"tolerance": 0}, CSP),
    "maxmin-csp-pca": ({"tolerance": 0}, CSP),
    "robust-mean-csp": ({"norm": 2}, CSP),
    "dssa-csp": ({"within_weight": 1}, {"name": "gssa-csp"}),
    "mtcsp": ({"penalty": 0, "shared_penalty": 0}, CSP),
    "csp-l1-wl": ({"penalty": 0}, WANG),
    "sparse-csp-l1": ({"l1_weight": 0}, WANG),
    "comprehensive-csp": ({"penalty": 0}, CSP),
    "sbcsp-gabor": ({"filter": "butterworth"}, {"name": "sbcsp"}),
    "fwm-csp": ({"spectral_power": 0}, CSP),
    "isspl": ({"rounds": 0}, CSP),
    "fcssp": ({"rounds": 0}, FISHER),
    "dltcsp": ({"local_reach": 1000, "local_width": 1e12}, FISHER),
    "fbcsp-ostp": ({"segments": 1, "window": [0.5, 2.5]}, ANG),
    "klcsp": ({"within_weight": 0}, CSP),
    "beta-mean-csp": ({"robustness": 1e-6}, CSP),
    "div-csp-bs": ({"borrowing": 0}, CSP),
    "div-csp-as": ({"borrowing": 0}, CSP),
    "div-csp-ms": ({"borrowing": 0}, CSP),
    "div-csp-beta-ws": ({"within_weight": 0}, {"name": "div-csp-beta"}),
    "scsp-jad": ({"penalty": 0}, JOINT),
    "csp-jad-segments": ({"intervals": 1}, JOINT),
    "bss-csp": ({"intervals": 1}, CSP),
    "csp-patches": ({"pairs": 1, "neighbours": 13}, CSP | {"pairs": 1}),
    "pcsp": ({"noise": 0, "sources": 14}, CSP),
    "bayes-csp": ({"gamma_shape": 10}, CSP),
}

# These differ in the optimiser's path, and not by a shortcut for zero.
NEAR_LIMITS = {
    "sparse-csp-yong": ({"l1_weight": 1e-7}, CSP | {"pairs": 1}),
    "sparse-csp-farquhar": ({"l1_weight": 1e-7}, CSP),
    "sparse-csp-arvaneh": ({"l1_weight": 1e-7}, CSP),
    "mtcsp": ({"penalty": 1e-9, "shared_penalty": 0}, CSP),
}

PRESETS = {
    "csp-guger": CSP | {"band": [8, 30], "pairs": 2, "classifier": "lda"},
    "fbcsp-ovr": ANG,
    "fbcsp-pw": ANG,
    "fbcsp-dc": ANG,
    "harmonic-kl-csp": {"name": "csp", "spatial": "csp-extremes"},
}


def renamed(method, name):
    return method | {"base": method["name"], "name": name}


def decisions_by_name(work, methods):
    work.simulate(subjects=2, channels=14, trials=40)
    results = work.run(methods, evaluation={"folds": 3})
    return {method["name"]: results.of(method["name"], subject="sim01").decisions for method in methods}


@pytest.mark.parametrize(("limits", "tolerance"), [(LIMITS, 1e-3), (NEAR_LIMITS, 0.05)], ids=["at", "near"])
def test_a_method_in_its_limit_is_the_simpler_one(work, limits, tolerance):
    methods = []
    for name, (keys, simpler) in limits.items():
        own = {"name": name}
        methods += [own, renamed(own | keys, f"{name} limit"), renamed(simpler, f"{name} simpler")]
    found = decisions_by_name(work, methods)
    for name in limits:
        assert_allclose(found[f"{name} limit"], found[f"{name} simpler"], atol=tolerance, err_msg=name)
        assert not np.allclose(found[name], found[f"{name} simpler"], atol=1e-2), name


def test_presets_and_methods_for_more_classes_add_nothing_to_two(work):
    methods = [{"name": name} for name in PRESETS]
    found = decisions_by_name(
        work, methods + [renamed(same, f"{name} same") for name, same in PRESETS.items()]
    )
    for name in PRESETS:
        assert_allclose(found[name], found[f"{name} same"], atol=1e-3, err_msg=name)
