"""Families of methods, and what is said of each method's fidelity."""

import re

import pandas as pd
import pytest
from program import eegsweep, method_names


def test_each_method_has_one_family_and_a_fidelity():
    listing = eegsweep("methods").stdout
    members = []
    for family in re.findall(r'^Family "(.*)"', listing, re.MULTILINE):
        members += re.findall(
            r"^([a-z0-9-]+): .*\n    fidelity: ", eegsweep("methods", family).stdout, re.MULTILINE
        )
    assert sorted(members) == sorted([*method_names(), "dsa-csp"]) and len(members) == 120
    for name, phrase in (("mdm", "independent"), ("fbcsp-ang", "published"), ("isspl", "our reading")):
        assert phrase in eegsweep("methods", name).stdout.splitlines()[1]


def test_a_sweep_names_a_family_and_its_report_gives_the_fidelity(work):
    work.simulate(trials=20)
    family = {"family": "Beamforming", "except": ["roi-filter"], "roi_depth": [0.2, 0.3]}
    results = work.run([family, "mdm", {"name": "mine", "base": "isspl"}])
    assert results.table["method"].tolist() == ["beamformer", "beamformer", "csp-patches", "mdm", "mine"]
    exports = results.folder / "report-exports"
    fidelity = pd.read_csv(exports / "fidelity.csv").set_index("method")["fidelity"]
    assert "independent" in fidelity["mdm"] and "based on isspl, which is our reading" in fidelity["mine"]
    assert "as eegsweep reads it" in (exports / "methods.txt").read_text()
    assert work.run_text((exports / "resolved-sweep.toml").read_text()).table.equals(results.table)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"family": "divergenze"}, "divergence"),
        ({"name": "divergence"}, 'write family = "divergence"'),
        ({"family": "divergence", "name": "mine"}, "both a name and a family"),
        ({"family": "divergence", "taps": 3}, "no method of this family"),
        ({"family": "divergence", "except": ["mdm"]}, "is not in the family"),
        ({"name": "beamformer", "regions": ["C3", "hand"]}, '"hand" is no electrode'),
        ({"name": "roi-filter", "spatial": "csp"}, 'spatial = "none"'),
    ],
)
def test_mistakes_are_refused_with_their_remedy(work, table, message):
    work.simulate(trials=20)
    assert message in work.run([table], status=2)


def test_missing_inputs_fail_their_methods_alone(work):
    (epochs,) = work.epochs(trials=20)
    epochs.write(work / "sim01-1.h5", channels=[f"E{k}" for k in range(8)])
    needs = dict.fromkeys(["beamformer", "roi-filter", "csp-patches", "bssfo-laplacian"], "position")
    needs |= dict.fromkeys(["mkl-csp", "mtcsp", "div-csp-bs", "bayes-mtcsp"], "other subjects")
    needs |= {"stft-csp": "stft_channel", "zero-training-csp": "earlier session", "dsa-csp": "calibration"}
    results = work.run(["csp", *needs], status=3)
    assert results.row(method="csp")["status"] == "ok"
    for name, need in needs.items():
        row = results.row(method=name)
        assert row["status"] == "lacks_data" and need in row["message"], name
