"""What the first release stored still opens. released/README.md says how the files were made."""

import pickle
import shutil

import eegsweep as package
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


def test_its_epoch_file_gives_its_results(released):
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
