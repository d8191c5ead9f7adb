"""Scaling studies, and comparisons of cost."""

import numpy as np
import pandas as pd
import peer
import pytest
from browser import opened
from program import eegsweep, sweep_text
from sklearn.feature_selection import f_classif


def measured(work, command, *flags, status=0):
    done = eegsweep(
        command, work / "sweep.toml", "--backend=cpu", "--out", work / command, *flags, status=status
    )
    return pd.read_csv(work / command / f"{command}.csv"), done.stdout


def test_scaling_measures_nested_subsets_of_a_recording(work):
    work.simulate(subjects=2, channels=24)
    sweep = {"channel_sets": {"three": ["C3", "C4", "Cz"]}, "grid": {"channels": "three"}}
    small = work.run(["csp", "tsm"], **sweep).table.groupby("method")["accuracy"].mean()
    work.run(["csp", "tsm"])
    eegsweep(
        "scaling", work / "sweep.toml", "--channels", "3,12,24", "--backend", "cpu", "--out", work / "scaling"
    )
    points = pd.read_csv(work / "scaling/scaling.csv").set_index(["method", "n_channels"])
    np.testing.assert_allclose(points["accuracy"][:, 3], small)
    assert points["channel_names"]["csp", 24].startswith(points["channel_names"]["csp", 12])
    assert (points["latency_p99_s"] >= points["latency_median_s"]).all() and (
        points["peak_bytes"] > 1e6
    ).all()
    exponents = pd.read_csv(work / "scaling/report-exports/exponents.csv").set_index("method")
    slope = np.polyfit(np.log([12, 24]), np.log(points["training_s"]["tsm"][[12, 24]]), 1)[0]
    assert (exponents["training, fitted"]["tsm"], list(exponents["latency, theory"])) == (
        round(slope, 2),
        [1, 3],
    )
    assert "share 24 channels" in eegsweep("scaling", work / "sweep.toml", "--channels", 25, status=2).stderr
    with opened(work / "scaling/report.html") as page:
        assert page.locator("svg").count() == 5


def test_scaling_simulates_its_subjects_and_covers_each_back_end(work, emulator):
    printed = eegsweep("scaling", "--methods", "logvar-lda", "--channels", 3, cwd=work.folder).stdout
    points = pd.read_csv(work / "scaling-results/scaling.csv")
    assert "SIMULATED" in printed and list(points["backend"]) == ["cpu", "cuda"]
    assert points["accuracy"].nunique() == 1


def test_the_peak_memory_on_a_gpu_leaves_out_its_start(work, emulator):
    work.simulate(channels=3, trials=12)
    (work / "sweep.toml").write_text(sweep_text(["logvar-lda"], evaluation={"folds": 2, "repeats": 1}))
    eegsweep("complexity", "sweep.toml", cwd=work.folder)
    on_cpu, on_gpu = pd.read_csv(work / "complexity-results/complexity.csv")["peak_bytes"]
    # The emulator's module, its libraries and one block of pinned memory take over 20 MiB.
    assert abs(on_gpu - on_cpu) < 10 * 2**20


def test_scaling_names_curves_gives_intervals_and_resumes(work):
    work.simulate(subjects=4, effect=0.3)
    whole = work.run([{"name": "csp", "pairs": [1, 2]}]).table.query("pairs == 2")["accuracy"]
    first, _ = measured(work, "scaling", "--channels=4,8")
    assert list(first["method"]) == ["csp pairs=1"] * 2 + ["csp pairs=2"] * 2
    half = 3.182446 * whole.sem()
    assert list(first.iloc[-1][["score_low", "score"]]) == pytest.approx([whole.mean() - half, whole.mean()])
    assert (first["training_low_s"] <= first["training_s"]).all() and (
        first["training_s"] <= first["training_high_s"]
    ).all()
    wider, printed = measured(work, "scaling", "--channels=2,4,8")
    assert "earlier runs: 4 points" in printed
    assert wider.query("n_channels > 2").reset_index(drop=True).equals(first)
    enough = wider[wider["score"] >= wider.groupby("method")["score"].transform("max") - 0.01]
    assert list(pd.read_csv(work / "scaling/report-exports/enough.csv")["fewest channels"]) == list(
        enough.groupby("method")["n_channels"].min()
    )
    work.simulate(subjects=4, effect=0.3, seed=9)
    assert "earlier runs" not in measured(work, "scaling", "--channels=4")[1]


def test_scaling_in_trials_and_bands_scores_as_the_like_sweep(work):
    work.simulate(subjects=2, effect=0.2)
    halves = {"name": "halves", "base": "logvar-lda", "bank": "two"}
    by_bands = work.run([halves], banks={"two": [[8, 20], [20, 32]]}).table["accuracy"].mean()
    by_trials = work.run(["logvar-lda"], evaluation={"train_sizes": [10]}).table["accuracy"].mean()
    points, _ = measured(work, "scaling", "--trials=10,20", "--bands=1,2")
    assert list(points["axis"]) == ["trials"] * 2 + ["bands"] * 2 and list(points["n_trials"]) == [
        20,
        40,
        48,
        48,
    ]
    assert list(points["accuracy"][[0, 3]]) == pytest.approx([by_trials, by_bands])
    with opened(work / "scaling/report.html") as page:
        assert page.locator("svg").count() == 10
    assert (
        "use smaller sizes"
        in eegsweep("scaling", work / "sweep.toml", "--trials=99", "--out", work / "no", status=2).stderr
    )


def test_channels_are_ordered_at_random_or_selected_on_training_trials(work):
    (epochs,) = work.epochs(channels=16, effect=0.15)
    _, details = work.only_row("logvar-lda")
    matrices, labels = peer.covariances(peer.trials_of(epochs, (8, 32))), epochs.targets
    hits = []
    for train, test in details.splits:
        kept = peer.best(f_classif(peer.log_variances(matrices)[train], labels[train])[0], 3)
        predicted = peer.cross_predict(
            peer.baseline("logvar-lda"), matrices[:, kept][:, :, kept], labels, [(train, test)]
        )
        hits.extend(predicted == labels[test])
    assert measured(work, "scaling", "--channels=3", "--order=selection")[0]["accuracy"][0] == pytest.approx(
        np.mean(hits)
    )
    few, all_of_them = measured(work, "scaling", "--channels=3,16", "--order=random")[0]["channel_names"]
    assert (
        all_of_them.startswith(few)
        and few != "C3 C4 Cz"
        and sorted(all_of_them.split()) == sorted(epochs.channels)
    )


def test_complexity_gives_sizes_the_pareto_front_and_latex(work):
    work.simulate(subjects=2, channels=12, effect=0.2)
    accuracy = work.run(["mdm", "logvar-lda", "csp-lda"]).table.groupby("method")["accuracy"].mean()
    work.run(["fbcsp"])
    points = measured(work, "complexity", "--methods=mdm,logvar-lda,csp-lda")[0].set_index("method")
    np.testing.assert_allclose(points["score"][accuracy.index], accuracy)
    # Two class means; and for each class a weight for each channel and a bias, and a floor for variances.
    assert list(points["model_bytes"][:2] / 8) == [2 * 12 * 12, 2 * 13 + 1]
    table = pd.read_csv(work / "complexity/report-exports/complexity.csv").set_index("method")
    for name, own in points.iterrows():
        beaten = ((points["model_bytes"] < own["model_bytes"]) & (points["score"] >= own["score"])).any()
        assert ("size" in str(table["Pareto front of"][name])) != beaten
    latex = (work / "complexity/report-exports/complexity.tex").read_text()
    assert latex.isascii() and "O(n$^2$ T + n$^3$)" in latex
    with opened(work / "complexity/report.html") as page:
        assert page.locator("svg").count() == 4


def test_a_methods_cost_is_measured_on_the_same_work_whatever_else_is_swept(work):
    work.simulate(subjects=3, channels=64)
    small = {"name": "csp", "channels": ["C3", "Cz", "C4"]}
    costs = [
        pd.read_csv(work.run(methods).folder / "report-exports/cost.csv").set_index("method")
        for methods in ([small], [small, "ts-lr"])
    ]
    assert costs[0]["timed on"]["csp"] == costs[1]["timed on"]["csp"] == "subject sim01, session 1"
