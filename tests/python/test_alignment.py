"""`align` against NumPy and pyRiemann, and what it may and may not read."""

import json

import numpy as np
import pandas as pd
import peer
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from program import eegsweep, sweep_text
from pyriemann.transfer import TLCenter, encode_domains
from recordings import Epochs

CROSS_SUBJECT = {"scheme": "cross-subject"}
METRICS = {"euclidean": "euclid", "riemann": "riemann"}


def aligned(matrices, align, centre_of=None):
    """By pyRiemann, at the centre of the same or of other matrices."""
    known = matrices if centre_of is None else centre_of
    _, labels = encode_domains(known, np.zeros(len(known), int), np.full(len(known), "own"))
    return TLCenter("own", metric=METRICS[align]).fit(known, labels).transform(matrices)


def baseline_matrices(epochs):
    return peer.baseline_matrices("ts-lr", peer.trials_of(epochs, (8, 32)))


@pytest.mark.parametrize("align", METRICS)
def test_across_subjects_it_equals_pyriemann_for_tangent_vectors_and_csp(work, align):
    subjects = work.epochs(subjects=3, channels=6, trials=30, effect=0.3)
    results = work.run(["ts-lr", "csp"], grid={"align": align}, evaluation=CROSS_SUBJECT)
    labels = np.concatenate([epochs.targets for epochs in subjects])

    details = results.details(results.row(subject="sim02", method="ts-lr"))
    matrices = np.concatenate([aligned(baseline_matrices(epochs), align) for epochs in subjects])
    model = peer.baseline("ts-lr", exact=True)
    expected = peer.cross_predict(model, matrices, labels, details.splits, "decision_function")
    assert_allclose(details.decisions, expected, atol=1e-5)

    details = results.details(results.row(subject="sim02", method="csp"))
    normalised = [peer.unit_trace(peer.covariances(peer.trials_of(epochs, (7, 30)))) for epochs in subjects]
    matrices = np.concatenate([aligned(own, align) for own in normalised])
    expected = peer.svm_decisions(
        lambda train: peer.csp_features(matrices, labels, train), labels, details.splits
    )
    assert_allclose(details.decisions, expected, atol=1e-3)


def test_on_real_recordings_it_predicts_as_pyriemann(work, real_data):
    paths = sorted((real_data / "bci-iv-2b").glob("*03T.h5"))[:4]
    subjects = [Epochs.read(path) for path in paths]
    labels = np.concatenate([epochs.targets for epochs in subjects])
    results = work.run(["ts-lr"], files=paths, grid={"align": list(METRICS)}, evaluation=CROSS_SUBJECT)
    for align in METRICS:
        matrices = np.concatenate([aligned(baseline_matrices(epochs), align) for epochs in subjects])
        found = [results.details(row) for row in results.rows() if row["align"] == align]
        expected = peer.cross_predict(
            peer.baseline("ts-lr"), matrices, labels, [own.splits[0] for own in found]
        )
        assert np.mean(np.concatenate([own.predictions for own in found]) == expected) >= 0.99


def test_every_method_forgets_a_gain_that_it_aligns_away(methods):
    path = methods.simulate(subjects=2, channels=6, trials=24, effect=0.4)[-1]
    sweep = {"grid": {"align": "riemann"}, "evaluation": {"folds": 2, "inner_folds": 2}}
    before = methods.run(**sweep).decisions()
    epochs = Epochs.read(path)
    epochs.write(path, data=4 * epochs.data)
    after = methods.run(**sweep).decisions()
    changed = {key[2] for key in before if not np.allclose(after[key], before[key], atol=1e-4)}
    assert not changed


def test_it_reads_test_trials_but_not_their_labels_and_says_so(work):
    path = work.simulate(subjects=2, channels=5, trials=20)[0]
    sweep = {"grid": {"align": ["none", "euclidean", "riemann"]}, "evaluation": CROSS_SUBJECT}

    def decisions():
        results = work.run(["ts-lr", "csp"], **sweep)
        return results, {
            (r["method"], r["align"]): results.details(r).decisions
            for r in results.rows()
            if r["subject"] == "sim01"
        }

    results, before = decisions()
    assert list(results.table["transductive"]) == list(results.table["align"] != "none")
    assert "transductive" in {
        own["kind"] for own in json.loads((results.folder / "summary.json").read_text())["findings"]
    }
    assert "Alignment was transductive" in (results.folder / "report.html").read_text()

    epochs = Epochs.read(path)
    epochs.write(path, labels=epochs.labels[::-1])
    for key, found in decisions()[1].items():
        assert_array_equal(found, before[key])
    epochs.data[0] = 3 * epochs.data[0, ::-1]
    epochs.write(path)
    for key, found in decisions()[1].items():
        assert np.array_equal(found[1:], before[key][1:]) == (key[1] == "none")


def test_the_opening_calls_an_aligned_winner_transductive(work):
    work.simulate(subjects=2, channels=4, trials=16)
    printed = work.run([{"name": "mdm", "align": "euclidean"}], evaluation=CROSS_SUBJECT).process.stdout
    assert "That score is transductive" in " ".join(printed.split())
    plain = work.run(["mdm"], evaluation=CROSS_SUBJECT)
    assert "transductive" not in plain.process.stdout and "transductive" not in plain.table


@pytest.mark.parametrize("align", METRICS)
def test_a_replay_aligns_each_trial_by_those_before_it(work, align):
    first, second = work.epochs(sessions=2, channels=4, trials=16, effect=0.4)
    row, details = work.only_row(
        {"name": "ts-lr", "align": align, "adapt": False}, evaluation={"scheme": "online"}
    )
    assert not row["transductive"]
    calibration, stream = baseline_matrices(first), baseline_matrices(second)
    tested = np.concatenate(
        [aligned(stream[k : k + 1], align, stream[:k] if k else calibration) for k in range(16)]
    )
    model = peer.baseline("ts-lr", exact=True).fit(aligned(calibration, align), first.targets)
    assert_allclose(details.decisions, model.decision_function(tested), atol=1e-5)


@pytest.mark.parametrize("method", ["ts-lr", "csp-lda", "features-gnb"])
def test_a_saved_model_aligns_a_new_subject_as_the_sweep_did(work, method):
    *_, new = work.simulate(subjects=3, channels=8, trials=24, effect=0.3)
    methods = [{"name": method, "align": "riemann"}]
    results = work.run(methods, evaluation=CROSS_SUBJECT)
    details = results.details(results.row(subject="sim03"))
    (work / "two.toml").write_text(sweep_text(methods, files="sim0[12]*.h5"))
    eegsweep("fit", work / "two.toml", "--out", work / "model")
    eegsweep("predict", work / "model", new, "--out", work / "new.csv")
    assert_allclose(
        pd.read_csv(work / "new.csv")["right_hand"], 1 / (1 + np.exp(-details.decisions)), atol=1e-5
    )

    epochs = Epochs.read(new)
    epochs.write(work / "few.h5", data=epochs.data[:2], labels=epochs.labels[:2])
    refusal = eegsweep("predict", work / "model", work / "few.h5", "--out", work / "few.csv", status=2).stderr
    assert "few.h5" in refusal and "whole session" in refusal


def test_a_session_without_full_rank_is_aligned_within_it(work):
    work.simulate(subjects=2, channels=5, trials=20, effect=0.6)
    grid = {"align": "euclidean", "reference": "average", "estimator": "scm"}
    assert (work.run(["ts-lr", "logvar-lda"], grid=grid, evaluation=CROSS_SUBJECT).table["rank"] == 4).all()


def test_the_emulated_gpu_aligns_as_the_cpu_does(work, emulator):
    work.simulate(subjects=2, channels=4, trials=16)
    sweep = {"grid": {"align": list(METRICS), "potato": 2}, "evaluation": CROSS_SUBJECT}
    cpu, gpu = (work.run(["ts-lr", "csp"], f"--backend={name}", **sweep) for name in ("cpu", "cuda"))
    assert "The GPU took all" in gpu.process.stdout
    for key, expected in cpu.decisions().items():
        assert_allclose(gpu.decisions()[key], expected, atol=1e-4)
