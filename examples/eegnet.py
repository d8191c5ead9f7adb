"""Trains braindecode's EEGNet (Lawhern et al. 2018) on the files of `eegsweep folds`, and predicts."""

import argparse
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import torch
from braindecode import EEGClassifier
from braindecode.models import EEGNet
from numpy.typing import NDArray


def trials_of(fold: pd.DataFrame, folder: Path) -> NDArray[np.float32]:
    """Trials × channels × samples, in the order of the fold's rows."""
    sessions = {}
    for name in set(fold["file"]):
        with h5py.File(folder / name) as file:
            sessions[name] = file["data"][:].astype(np.float32)
    return np.stack([sessions[name][row] for name, row in zip(fold["file"], fold["row"], strict=True)])


def predictions_of(fold: pd.DataFrame, folder: Path) -> pd.DataFrame:
    trials, trains = trials_of(fold, folder), (fold["role"] == "train").to_numpy()
    trials /= trials[trains].std()
    classes, labels = np.unique(fold["label"][trains], return_inverse=True)
    torch.manual_seed(0)
    network = EEGNet(n_chans=trials.shape[1], n_outputs=len(classes), n_times=trials.shape[2])
    model = EEGClassifier(
        network,
        optimizer=torch.optim.Adam,
        lr=0.001,
        batch_size=32,
        max_epochs=200,
        train_split=None,
        verbose=0,
    )
    values = model.fit(trials[trains], labels).predict_proba(trials[~trains])
    answer = fold.loc[~trains, ["fold", "trial"]].assign(predicted=classes[values.argmax(axis=1)])
    answer[list(classes)] = values
    return answer


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folds", type=Path, help="the folder that eegsweep folds wrote")
    parser.add_argument("out", type=Path, help="the CSV file to write")
    options = parser.parse_args()
    folds = pd.read_csv(options.folds / "folds.csv", dtype={"label": str})
    answers = [predictions_of(fold, options.folds) for _, fold in folds.groupby("fold")]
    pd.concat(answers).to_csv(options.out, index=False)


if __name__ == "__main__":
    main()
