"""The papers' protocols, on small stand-ins for the competitions' data."""

import numpy as np
import pandas as pd
import pytest
from program import Results, eegsweep
from recordings import Epochs

SIDES = [f"{row}{place}" for row in ("FC", "CFC", "C", "CCP", "CP") for place in range(1, 7)]
IVA_CHANNELS = [*SIDES, "F3", "Fz", "F4", "FCz", "Cz", "CPz", "Pz"]


def stand_in(path, channels, trials=20, classes=2, seed=0, **identity):
    data = np.random.default_rng(seed).normal(size=(trials, len(channels), 400))
    labels = np.arange(trials) % classes
    data[:, 0] *= 1 + 0.2 * labels[:, None]
    path.parent.mkdir(exist_ok=True)
    Epochs(data, labels, channels, list("abcd"[:classes]), 100, 0, **identity).write(path)


def reproduce(work, name):
    printed = eegsweep("reproduce", name, "--data", work / "data", "--out", work / "out").stdout
    return printed, pd.read_csv(work / "out/comparison.csv", dtype=str).set_index(
        ["table", "row", "subject"]
    ).sort_index()


def test_figures_stand_beside_the_published_ones(work):
    for session in ("03T", "04E"):
        stand_in(
            work / f"data/{session}.h5",
            ["C3", "Cz", "C4"],
            dataset="bci-iv-2b",
            subject="B05",
            session=session,
        )
    stand_in(work / "data/b.h5", ["C3", "Cz", "C4", "Pz"], dataset="bci-iv-1", subject="ds1b")
    printed, figures = reproduce(work, "kumar-filter-bank")
    errors = figures.loc["Tables 1 to 3, error in %"]
    assert list(errors.loc["idfbcsp", "published"]) == ["9.42", "43"]
    for dataset, reference in (("bci-iv-2b", "none"), ("bci-iv-1", "average")):
        row = Results(work / f"out/methods-{dataset}").row(method="cssp")
        assert row["reference"] == reference
        assert float(errors.loc[("cssp", row["subject"]), "ours"]) == pytest.approx(
            100 - 100 * row["accuracy"]
        )
    assert len(figures.loc["Figure 5, error in % by number of bands"]) == 2 * 14
    assert "bci-iii-iva: Tables 1 to 3" in printed.split("Not run")[1]
    assert "bci-iv-2b" not in printed.split("Not run")[1]

    eegsweep("run", work / "out/methods-bci-iv-2b.toml", "--out", work / "again")
    assert Results(work / "again").table.equals(Results(work / "out/methods-bci-iv-2b").table)


@pytest.mark.parametrize(
    ("name", "table", "row", "published"),
    [
        ("kumar-csp-tsm", "Tables 4 to 6, kappa", "csp-tsm", "0.543"),
        ("sreeja-gnb", "Table II, accuracy in % with 118 and 30 channels", "fixed-choice motor30", "93.75"),
    ],
)
def test_every_experiment_on_iii_iva_runs(work, name, table, row, published):
    stand_in(work / "data/av.h5", IVA_CHANNELS, dataset="bci-iii-iva", subject="av")
    printed, figures = reproduce(work, name)
    assert figures.loc[(table, row, "av"), "published"] == published
    assert figures["ours"].notna().all()
    assert "bci-iii-iva" not in printed.partition("Not run")[2]


def test_costas_protocol_replays_the_evaluation_session(work):
    for session, trials in (("T", 240), ("E", 12)):
        stand_in(
            work / f"data/{session}.h5",
            SIDES[:4],
            trials,
            4,
            seed=trials,
            dataset="bci-iv-2a",
            subject="A09",
            session=session,
        )
    _, figures = reproduce(work, "costa-acsp")
    assert list(figures["published"].dropna()) == ["0.771", "0.565"]
    assert len(figures) == 2 + 2 * 4
    assert set(Results(work / "out/transfer-bci-iv-2a").table["session"]) == {"E"}


def test_missing_data_is_named(work):
    work.simulate()
    message = eegsweep("reproduce", "sreeja-gnb", "--data", work.folder, status=2, cwd=work.folder).stderr
    assert "needs bci-iii-iva" in message and "simulated" in message
    assert "kumar-csp-tsm" in eegsweep("reproduce", "kumar", "--data", work.folder, status=2).stderr
    assert "costa-acsp" in eegsweep("reproduce").stdout
