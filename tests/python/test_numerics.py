"""Lost rank, singular trials, units, and results that must not depend on how they were computed."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from recordings import Epochs

WITHOUT_SHRINKAGE = ["csp", "fbcsp", "tsm", "csp-tsm"]


def lose_rank(data, cause):
    data = data.copy()
    if cause == "average reference":
        data -= data.mean(1, keepdims=True)
    if cause == "ica":
        mixing = np.random.default_rng(0).normal(size=(8, 8))
        data = mixing[:, :7] @ np.linalg.inv(mixing)[:7] @ data
    if cause == "flat":
        data[:, 6] = 12.5
    if cause == "repeated":
        data[:, 6] = data[:, 0]
    return data


def predictions_of(results):
    return np.stack([results.details(row).predictions for row in results.rows()])


@pytest.mark.parametrize("dtype", ["f8", "f4", "i2"])
@pytest.mark.parametrize("cause", ["average reference", "ica", "flat", "repeated"])
def test_lost_rank_is_worked_within_and_mentioned_once(methods, cause, dtype):
    for path in methods.simulate(subjects=2, effect=0.6, trials=40):
        epochs = Epochs.read(path)
        data = lose_rank(10 * epochs.data + 300, cause)
        epochs.write(path, dtype, data=data.round() if dtype == "i2" else data)
    results = methods.run(evaluation={"folds": 3, "inner_folds": 2})
    assert set(results.table["rank"]) == {7}
    assert np.isfinite(results.table[["accuracy", "kappa", "auc"]]).all(axis=None)
    assert results.table["accuracy"].mean() > 0.8
    assert results.process.stderr.count("have rank 7") == 1


def test_across_subjects_lost_rank_is_not_blamed_on_a_sound_subject(work):
    _, last = work.simulate(subjects=2)
    epochs = Epochs.read(last)
    epochs.write(last, data=lose_rank(epochs.data, "repeated"))
    results = work.run(["ts-lr"], evaluation={"scheme": "cross-subject"})
    (warning,) = [line for line in results.process.stderr.splitlines() if "have rank 7" in line]
    assert "the subjects together" in warning
    assert "subject sim01" not in warning


def test_a_flat_channel_changes_no_decision(work):
    (path,) = work.simulate()
    epochs = Epochs.read(path)
    epochs.write(path, data=np.delete(epochs.data, 6, 1), channels=np.delete(epochs.channels, 6).tolist())
    without = work.run(WITHOUT_SHRINKAGE).decisions()
    epochs.write(path, data=lose_rank(epochs.data, "flat"))
    for key, decisions in work.run(WITHOUT_SHRINKAGE).decisions().items():
        assert_allclose(decisions, without[key], atol=1e-4)


def test_the_average_reference_equals_one_applied_beforehand(work):
    (path,) = work.simulate()
    ours = predictions_of(work.run(WITHOUT_SHRINKAGE, grid={"reference": "average"}))
    epochs = Epochs.read(path)
    epochs.write(path, data=lose_rank(epochs.data, "average reference"))
    assert_array_equal(ours, predictions_of(work.run(WITHOUT_SHRINKAGE)))


def test_full_rank_is_kept_at_a_condition_number_of_1e10(work):
    (path,) = work.simulate()
    epochs = Epochs.read(path)
    expected = predictions_of(work.run([{"name": "mdm", "estimator": "scm"}]))
    rotation = np.linalg.qr(np.random.default_rng(1).normal(size=(8, 8)))[0]
    epochs.write(path, data=rotation * np.logspace(0, -4.5, 8) @ epochs.data)
    results = work.run([{"name": "mdm", "estimator": "scm"}])
    assert results.row()["rank"] == 8
    assert_array_equal(predictions_of(results), expected)


def test_too_few_samples_names_the_cause_and_the_remedy(work):
    work.simulate(channels=32)
    results = work.run(
        [{"name": "tsm", "estimator": ["scm", "oas"]}, "csp"], grid={"window": [1, 1.2]}, status=3
    )
    assert list(results.table["status"]) == ["too_few_samples", "ok", "ok"]
    assert "no more samples than there are channels" in results.process.stderr
    assert 'estimator = "oas"' in results.process.stderr


def test_one_singular_trial_fails_its_configuration_and_changes_nothing_else(work):
    _, path = work.simulate(subjects=2)
    epochs = Epochs.read(path)
    sweep = {"grid": {"channels": ["all", "few"]}, "channel_sets": {"few": epochs.channels[:4]}}
    before = work.run(["tsm"], **sweep).decisions()
    epochs.data[17, 6] = 0
    epochs.write(path, "f4")
    results = work.run(["tsm"], status=3, **sweep)
    assert list(results.table["status"]) == ["ok", "ok", "singular", "ok"]
    assert np.isnan(results.row(status="singular")["accuracy"])
    unchanged = [np.array_equal(before[key], decisions) for key, decisions in results.decisions().items()]
    assert unchanged == [True, True, False, True]


def test_silent_data_get_a_status_from_every_method(methods):
    for path in methods.simulate():
        epochs = Epochs.read(path)
        epochs.write(path, data=0 * epochs.data)
    assert set(methods.run(status=3).table["status"]) == {"rank_too_low"}


def test_volts_and_microvolts_give_the_same_predictions(methods):
    paths = methods.simulate(effect=0.2)
    microvolts = predictions_of(methods.run(evaluation={"inner_folds": 3}))
    for path in paths:
        epochs = Epochs.read(path)
        epochs.write(path, data=epochs.data * 1e-6)
    assert_array_equal(predictions_of(methods.run(evaluation={"inner_folds": 3})), microvolts)


def test_many_windows_and_methods_that_need_whole_matrices_change_no_bit(work):
    """So many windows are made in parts, and CSP's matrices are packed unless another stage reads them."""
    work.simulate(channels=64, trials=40)
    windows = [[start, start + width] for start in (0, 0.25, 0.5, 1, 1.5) for width in (1, 1.3, 1.5)]

    def decisions(methods, **grid):
        results = work.run(methods, grid=grid, evaluation={"folds": 3})
        return {row["config"]: results.details(row).decisions for row in results.rows()}

    together = decisions(["csp", "csp-lda"], window=windows)
    assert len(together) == 30
    beside_others = ["csp", "csp-lda", {"name": "potatoes", "base": "csp", "potato": 3}, "ts-lr"]
    for window in (windows[0], windows[7], windows[-1]):
        alone = decisions(beside_others, window=window)
        shared = alone.keys() & together.keys()
        assert len(shared) == 2
        for config in shared:
            assert_array_equal(alone[config], together[config])


def test_a_result_does_not_depend_on_the_grid_the_threads_or_the_memory(methods):
    channels = Epochs.read(methods.simulate(subjects=2, channels=13, trials=30)[0]).channels
    shared = {"channel_sets": {"few": channels[8:1:-1]}, "evaluation": {"folds": 3, "inner_folds": 2}}
    point = {"band": [8, 12], "window": [0.5, 2.5], "channels": "few", "pairs": 2, "features": 4}
    grid = {
        "band": [[4, 10], [8, 12]],
        "window": [[0, 3], [0.5, 2.5]],
        "channels": ["all", "few"],
        "pairs": [1, 2],
        "features": [4, 6],
    }
    if methods.borrows:
        del point["features"], grid["features"]
    else:
        point["stft_channel"] = grid["stft_channel"] = channels[2]
    alone = methods.run("--threads=1", grid=point, **shared).decisions()
    runs = [
        methods.run(*flags, grid=grid, **shared)
        for flags in (["--threads=1"], ["--threads=5", "--memory=64M"])
    ]
    assert (runs[0].folder / "results.csv").read_text() == (runs[1].folder / "results.csv").read_text()
    for results in runs:
        for row in results.rows():
            if (key := (row["subject"], row["session"], row["config"])) in alone:
                assert_array_equal(results.details(row).decisions, alone[key])
    assert {key[2] for key in alone} <= set(runs[0].table["config"])


def test_the_reference_back_end_predicts_as_the_cpu_one(methods):
    methods.simulate(effect=0.2)
    reference = methods.run("--backend=reference", evaluation={"inner_folds": 3})
    cpu = methods.run("--backend=cpu", evaluation={"inner_folds": 3})
    assert_array_equal(predictions_of(reference), predictions_of(cpu))


@pytest.mark.parametrize("backend", ["cpu", "cuda"])
def test_extreme_filters_with_equal_eigenvalues_exist_whatever_the_grid(work, emulator, backend):
    (path,) = work.simulate(channels=16, trials=24)
    epochs = Epochs.read(path)
    # Ten eigenvalues are zero, and only the two outermost filters are computed unless the grid wants more.
    epochs.data[epochs.targets == 0, :10] = 0
    epochs.write(path)
    sweep = {"evaluation": {"folds": 2, "repeats": 1}}
    alone, beside = (
        work.run(
            [{"name": "csp-lda", "filters": filters, "estimator": "scm"}], f"--backend={backend}", **sweep
        )
        for filters in (2, [2, 16])
    )
    assert alone.table["accuracy"].tolist() == [1]
    found, expected = (results.details(results.rows()[0]).decisions for results in (alone, beside))
    assert_allclose(found, expected, rtol=1e-6)
