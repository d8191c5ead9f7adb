"""What earlier releases stored still opens. released/README.md says how the files were made."""

import json
import pickle
import shutil

import eegsweep as package
import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from program import ROOT, eegsweep
from recordings import Epochs


@pytest.fixture
def released(work):
    shutil.copytree(ROOT / "tests/released/0.1.0", work.folder, dirs_exist_ok=True)
    return work


@pytest.fixture
def second(work):
    shutil.copytree(ROOT / "tests/released/0.2.0", work.folder, dirs_exist_ok=True)
    return work


@pytest.mark.parametrize("release", ["released", "second"])
def test_its_epoch_file_gives_its_results(request, release):
    released = request.getfixturevalue(release)
    then, now = released.results("sweep-results"), released.run_text((released / "sweep.toml").read_text())
    pd.testing.assert_frame_equal(now.table[then.table.columns], then.table)
    for row in then.rows():
        assert_array_equal(now.details(row).predictions, then.details(row).predictions)


def test_its_result_folder_gives_a_report_and_a_winner_and_takes_a_new_run(released):
    table = released.results("sweep-results").table
    best = table.loc[table["accuracy"].idxmax()]
    assert f"{100 * best['accuracy']:.1f}" in eegsweep("report", "sweep-results", cwd=released.folder).stdout
    assert best["config"] in eegsweep("fit", "sweep.toml", "--out", "model", cwd=released.folder).stdout
    eegsweep("run", "sweep.toml", cwd=released.folder)
    pd.testing.assert_frame_equal(released.results("sweep-results").table[table.columns], table)


def test_its_pickle_decides_as_it_did_and_sheds_its_trials(released):
    content, trials = (released / "classifier.pickle").read_bytes(), Epochs.read(released / "sim01-1.h5").data
    model = pickle.loads(content)
    assert_allclose(model.decision_function(trials), np.loadtxt(released / "decisions.txt"), atol=1e-8)
    assert isinstance(model, package.Classifier) and model.get_params()["pairs"] == 1
    assert len(pickle.dumps(model)) < len(content)


def test_the_second_releases_folder_gives_its_verdict_and_predictions(second):
    then, loaded = second.results("sweep-results"), package.load(second / "sweep-results")
    verdict = json.loads((second / "sweep-results/summary.json").read_text())
    assert {key: loaded.verdict[key] for key in verdict} == verdict
    pd.testing.assert_frame_equal(loaded.table, then.table)
    decisions = np.concatenate([then.details(row).decisions for row in then.rows()])
    assert_array_equal(loaded.predictions()["decision"], decisions)


def test_its_search_is_remembered_by_a_narrower_run(second):
    text = (second / "sweep.toml").read_text().replace("[8, 13], ", "").replace("nested = true", "")
    (second / "sweep.toml").write_text(text)
    eegsweep("run", "sweep.toml", cwd=second.folder)
    loaded = package.load(second / "sweep-results")
    assert loaded.table["config"].nunique() == 1 and loaded.verdict["searched"] == 2


def test_its_interrupted_run_gives_a_partial_report_and_is_finished(second):
    then = second.results("sweep-results").table
    loaded = package.load(second / "interrupted-results")
    assert loaded.verdict["partial"] and sorted(loaded.table["accuracy"]) == sorted(then["accuracy"])
    eegsweep("run", "sweep.toml", "--out", "interrupted-results", cwd=second.folder)
    pd.testing.assert_frame_equal(second.results("interrupted-results").table, then)


def test_its_model_predicts_as_it_did(second):
    eegsweep("predict", "model.h5", "sim02-1.h5", "--out", "now.csv", cwd=second.folder)
    then = pd.read_csv(second / "predicted.csv")
    pd.testing.assert_frame_equal(pd.read_csv(second / "now.csv")[then.columns], then, atol=1e-8)


def test_a_run_with_other_folds_keeps_the_rows_of_a_release(second):
    before = (second / "sweep-results/results.h5").read_bytes()
    text = (second / "sweep.toml").read_text()
    assert "folds = 3" in text
    (second / "sweep.toml").write_text(text.replace("folds = 3", "folds = 4"))
    eegsweep("run", "sweep.toml", cwd=second.folder)
    assert (second / "sweep-results/earlier-runs/1.h5").read_bytes() == before


def test_a_run_leaves_the_folder_of_a_later_format_alone(second):
    path = second / "sweep-results/results.h5"
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99
    before = path.read_bytes()
    assert "update eegsweep" in eegsweep("run", "sweep.toml", cwd=second.folder, status=2).stderr
    assert path.read_bytes() == before
