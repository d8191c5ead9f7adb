"""report.html and its exports."""

import json
from xml.etree import ElementTree

import h5py
import numpy as np
import pandas as pd
import peer
from browser import assert_sorting_and_filtering_work, opened
from program import Results, eegsweep
from recordings import Epochs


def test_a_report_opens_with_the_answer_and_has_every_figure(work):
    work.simulate(subjects=3, channels=19, classes=3)
    grid = {"band": [[8, 12], [8, 30], [12, 30], [12, 20]], "pairs": [1, 2]}
    results = work.run(["csp-tsm", "fbcsp", "mdm"], grid=grid, evaluation={"train_sizes": [5, "all"]})
    exports, before = results.folder / "report-exports", (results.folder / "report.html").read_text()
    figures = {
        path.stem for path in exports.glob("*.svg") if ElementTree.parse(path).getroot().tag.endswith("svg")
    }
    assert figures >= {
        "accuracy",
        "learning-curves",
        "bands-mdm",
        "effects-csp-tsm",
        "selected-fbcsp",
        "patterns",
        "cost",
        "stages",
        "confusion-mdm",
    }
    assert all(
        (exports / f"{name}.{kind}").exists()
        for name in ("ranking", "error", "kappa", "tests")
        for kind in ("csv", "md", "tex")
    )
    (results.folder / "report.html").unlink()
    eegsweep("report", results.folder)
    assert (results.folder / "report.html").read_text() == before
    with opened(results.folder / "report.html") as page:
        best = results.table.groupby(["config", "train_size"])["accuracy"].mean().max()
        assert "SIMULATED" in page.locator("p").first.inner_text()
        assert f"scores {100 * best:.1f}%" in page.locator("p").nth(1).inner_text()
        assert_sorting_and_filtering_work(page, "fbcsp")


def test_patterns_equal_the_mean_covariance_times_the_filters(work):
    (epochs,) = work.epochs(channels=19)
    results = work.run([{"name": "csp", "pairs": 1}])
    train, _ = results.details(results.row()).splits[0]
    matrices, labels = (
        peer.unit_trace(peer.covariances(peer.trials_of(epochs, (7, 30))))[train],
        epochs.targets[train],
    )
    expected = peer.paired_filters(
        matrices[labels == 0].mean(0), matrices[labels == 1].mean(0), 1
    ) @ matrices.mean(0)
    with h5py.File(results.folder / "results.h5") as file:
        weights, x = (
            file[f"extras/patterns/{name}"].asstr()[:].astype(float).reshape(2, 19)
            for name in ("weight", "x")
        )
    np.testing.assert_allclose(np.abs(weights), np.abs(expected), atol=1e-9)
    np.testing.assert_allclose(
        x[0, [epochs.channels.index(name) for name in ("C3", "Cz", "T8")]], [-0.5, 0, 1], atol=1e-9
    )


def test_the_resolved_sweep_gives_the_same_rows_from_anywhere(work):
    work.simulate()
    results = work.run(
        ["cssp", {"name": "mine", "base": "ts-lr", "classifier": ["lda", "svm"]}], grid={"band": [8, 13]}
    )
    resolved = results.folder / "report-exports/resolved-sweep.toml"
    assert "filter_order = 4" in resolved.read_text() and "folds = 5" in resolved.read_text()
    eegsweep("run", resolved, "--out", work / "again")
    assert Results(work / "again").table.equals(results.table)
    (provenance,) = json.loads((results.folder / "report-exports/provenance.json").read_text()).values()
    assert (
        provenance["files"][32:].strip() == str(work / "sim01-1.h5") and provenance["precision"] == "float64"
    )


def test_names_from_files_stay_text(work):
    name = "=1+1</td><script>alert(1)</script>\\input{x}_&%|[a](b)"
    for k, path in enumerate(work.simulate(subjects=2)):
        Epochs.read(path).write(path, dataset=name, subject=f"@{k}{name}", classes=[name, "<b>"])
    results = work.run(["csp", {"name": name, "base": "mdm"}])
    exports = results.folder / "report-exports"
    assert (
        set(results.table["dataset"])
        == set(pd.read_csv(exports / "error.csv")["data set"].dropna())
        == {"'" + name}
    )
    assert all(
        "script" not in element.tag
        for path in exports.glob("*.svg")
        for element in ElementTree.parse(path).iter()
    )
    assert r"\textbackslash{}input\{x\}\_\&\%\textbar{}" in (exports / "error.tex").read_text()
    assert (
        r"\<script\>" in (exports / "error.md").read_text()
        and r"\|\[a\]" in (exports / "error.md").read_text()
    )
    with opened(results.folder / "report.html") as page:
        assert page.locator("#error td").first.inner_text() == name
        assert page.locator("script").count() == 1
