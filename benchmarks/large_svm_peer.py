"""Times the linear SVM of `tsm` beside scikit-learn's, with each of 50 PhysioNet subjects left out in turn.

Both get one thread. eegsweep's time is its classifier stage, scaling included, over all folds. scikit-learn's
is that of fitting and predicting on tangent vectors that are standardised already, over a few folds.
"""

import argparse
import json
import re
import tempfile
import time
from pathlib import Path

import numpy as np
import python_pipeline as pipeline
from compare import WORKLOADS, stored_predictions, with_data
from pyriemann.tangentspace import TangentSpace
from python_pipeline import Array
from sklearn.svm import SVC
from sweep_costs import Run, measure
from threadpoolctl import threadpool_limits

# eegsweep works within the rank that the subjects have in common, and the peer does not. These subjects lack
# the full rank on the 21 channels, so with them the two would solve different problems.
OF_LOWER_RANK = {18, 26, 29, 30, 37, 42, 47, 51}
SUBJECTS = [subject for subject in range(1, 59) if subject not in OF_LOWER_RANK]


def time_peer(features: Array, labels: Array, tested: Array) -> tuple[float, float, Array]:
    """The seconds with the linear kernel and with a precomputed one, and the predictions of the first."""
    train, test, known = features[~tested], features[tested], labels[~tested]
    start = time.perf_counter()
    predictions = SVC(kernel="linear").fit(train, known).predict(test)
    middle = time.perf_counter()
    SVC(kernel="precomputed").fit(train @ train.T, known).predict(test @ train.T)
    return middle - start, time.perf_counter() - middle, predictions


def compare(path: Path, folds: int) -> tuple[list[str], float]:
    """The table's cells and the share of equal predictions, for a sweep file with one configuration."""
    sweep = pipeline.Sweep(path)
    (configuration,) = sweep.configurations
    names = list(sweep.files)
    subjects = [pipeline.band_matrices(sweep, name, configuration["band"]) for name in names]
    labels = np.concatenate([of_subject for of_subject, _ in subjects])
    matrices = np.concatenate([by_place[0] for _, by_place in subjects])
    owners = np.repeat(names, [len(of_subject) for of_subject, _ in subjects])

    sample = [names[k] for k in np.unique(np.arange(folds) * len(names) // folds)]
    timed = []
    with threadpool_limits(1):
        for name in sample:
            train = np.flatnonzero(owners != name)
            features = pipeline.standardized(TangentSpace().fit(matrices[train]).transform(matrices), train)
            timed.append(time_peer(features, labels, owners == name))
    linear, precomputed, predictions = zip(*timed, strict=True)

    out = path.with_name("out")
    ours = measure(Run(path, threads=1), out).stage_seconds["classifier"] / len(names)
    stored = [stored_predictions(out, name, configuration) for name in sample]
    agreement = float(np.mean(np.concatenate(stored) == np.concatenate(predictions)))

    cells = [f"{len(train)} × {features.shape[1]}", f"{ours:.3f}"]
    for seconds in (np.mean(linear), np.mean(precomputed)):
        cells += [f"{seconds:.2f}", f"{seconds / ours:.1f}×"]
    return [*cells, f"{len(sample)} of {len(names)}", f"{agreement:.2%}"], agreement


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path.home() / ".cache" / "eegsweep")
    parser.add_argument("--folds", type=int, default=4, help="those that scikit-learn times")
    # `./run compare` passes on the flags of compare.py.
    options, _ = parser.parse_known_args()

    with tempfile.TemporaryDirectory() as folder:
        path = with_data(WORKLOADS[0].with_stem("across-physionet"), options.data, Path(folder))
        files = [f"eegmmidb/S{subject:03}/S*R{run:02}.edf" for subject in SUBJECTS for run in (4, 8, 12)]
        text = re.sub(r"files = \[.*?\n\]", f"files = {json.dumps(files)}", path.read_text(), flags=re.DOTALL)
        path.write_text(text.split("[[method]]")[0] + '[[method]]\nname = "tsm"\n')
        cells, agreement = compare(path, options.folds)

    heading = ["Training trials × features", "eegsweep, s a fold", "`SVC`, s", "Ratio"]
    heading += ["`SVC` on a precomputed kernel, s", "Ratio", "Python's sample", "Equal predictions"]
    print(f"\n| {' | '.join(heading)} |\n{'|---' * len(heading)}|\n| {' | '.join(cells)} |\n")
    # LIBSVM stops at a tolerance of 0.001, which can change a trial or two that lie at the boundary.
    return 0 if agreement >= 0.98 else 1


if __name__ == "__main__":
    raise SystemExit(main())
