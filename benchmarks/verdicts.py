"""Measures how often the report's verdicts are wrong: on shuffled real labels, and with planted effects.

With --combined, it measures the permutation test that combines the subjects' shuffles.
"""

import argparse
import json
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import signal, stats

PROGRAM = Path(__file__).resolve().parents[1] / "build" / "eegsweep"
SUBJECT_COUNTS = (1, 4, 9, 12)
MOTOR_CHANNELS = {"FC3", "FCZ", "FC4", "C3", "CZ", "C4", "CP3", "CPZ", "CP4"}
Outcome = dict[str, float]

# 54 configurations of 3 methods.
SHUFFLED_GRID = """
[grid]
band = { from = 4, to = 36, width = 8, step = 3 }
window = [[0.5, 2.5], [1.5, 3.5]]
""" + "".join(f'[[method]]\nname = "{name}"\n' for name in ("csp-lda", "ts-lr", "mdm"))

# 51 configurations of 3 methods. Each reads channels of its own, so their errors are independent,
# which makes a difference as hard to find as it can be.
PLANTED_CHANNELS = {"a": ["C3", "C4"], "b": ["FC3", "FC4"], "c": ["CP3", "CP4"]}
PLANTED_GRID = """
[grid]
band = { from = 4, to = 24, width = 4, step = 1 }
window = [0, 2]
""" + "".join(
    f'[[method]]\nname = "{name}"\nbase = "logvar-lda"\nchannels = {json.dumps(channels)}\n'
    for name, channels in PLANTED_CHANNELS.items()
)

# The combined permutation test, on 4 configurations.
COMBINED_COUNTS = (3, 9, 24)
COMBINED_GRID = """
[[method]]
name = "csp-lda"
band = [[8, 13], [13, 30], [8, 30], [18, 26]]
"""
PERMUTATIONS = 1000
# To weaken a real signal, these shares of the trials have their labels shuffled.
SHUFFLED_SHARES = np.arange(10) / 10
LABELLINGS_OF_EACH_SHARE = 8
Scores = NDArray[np.float64]


@dataclass(frozen=True)
class Session:
    data: NDArray[np.float32]
    labels: NDArray[np.int64]
    runs: NDArray[np.int64]
    channels: list[str]
    sfreq: float
    tmin: float

    @classmethod
    def read(cls, path: Path) -> "Session":
        """Only the motor channels, for speed."""
        with h5py.File(path) as file:
            names, labels = list(file["channels"].asstr()), file["labels"][:]
            kept = [k for k, name in enumerate(names) if name.upper().strip(".") in MOTOR_CHANNELS]
            runs = file["runs"][:] if "runs" in file else np.zeros_like(labels)
            data = file["data"][:, kept].astype(np.float32)
            return cls(data, labels, runs, [names[k] for k in kept], file.attrs["sfreq"], file.attrs["tmin"])

    def write(self, path: Path, labels: NDArray[np.int64]) -> Path:
        with h5py.File(path, "w") as file:
            file["data"], file["labels"], file["runs"] = self.data, labels, self.runs
            file["channels"], file["classes"] = self.channels, [f"class {k}" for k in range(labels.max() + 1)]
            file.attrs.update(sfreq=self.sfreq, tmin=self.tmin, subject=path.stem, session="1")
            file.attrs.update(dataset="benchmark", format_version=1)
        return path

    def shuffled_labels(self, generator: np.random.Generator) -> NDArray[np.int64]:
        labels = self.labels.copy()
        for run in np.unique(self.runs):
            labels[self.runs == run] = generator.permutation(labels[self.runs == run])
        return labels

    def partly_shuffled_labels(self, share: float, generator: np.random.Generator) -> NDArray[np.int64]:
        labels, is_drawn = self.labels.copy(), generator.random(len(self.labels)) < share
        for run in np.unique(self.runs):
            trials = is_drawn & (self.runs == run)
            labels[trials] = generator.permutation(labels[trials])
        return labels


def sweep(files: Sequence[Path], tables: str, folder: Path) -> dict[str, Any]:
    """Returns summary.json and the verdict on tuning. The folder keeps its work for the next sweep."""
    folder.mkdir(exist_ok=True)
    (folder / "sweep.toml").write_text(f"[data]\nfiles = {json.dumps(list(map(str, files)))}\n{tables}")
    command: list[str | Path] = [PROGRAM, "run", folder / "sweep.toml", "--out", folder / "out"]
    subprocess.run([*command, "--quiet", "--threads=1", "--backend=cpu"], check=True, capture_output=True)
    summary = dict(json.loads((folder / "out" / "summary.json").read_text()))
    tuning = folder / "out" / "report-exports" / "tuning.csv"
    summary["tuning_wins"] = tuning.exists() and not pd.read_csv(tuning).query("p < 0.05 and gain > 0").empty
    return summary


def scores_in(folder: Path) -> pd.DataFrame:
    """Subjects × (method, config)."""
    table = pd.read_csv(folder / "out" / "results.csv")
    return table.pivot(index="subject", columns=["method", "config"], values="accuracy")


def outcome_of(summary: dict[str, Any], subjects: int, truth: float) -> Outcome:
    expected = summary["expected"]
    return {
        "subjects": subjects,
        "above chance": summary["above_chance"]["significant"],
        "any difference": any(comparison["significant"] for comparison in summary["comparisons"]),
        "tuning wins": summary["tuning_wins"],
        "covered": expected["low"] <= truth <= expected["high"],
        "winner's bias": summary["winner"]["score"] - truth,
        "expected's bias": expected["score"] - truth,
        "interval's width": expected["high"] - expected["low"],
    }


def rates(experiment: Callable[[int], list[Outcome]], repeats: int, jobs: int) -> pd.DataFrame:
    """Each outcome's mean over seeded experiments in percent, by the number of subjects."""
    with ThreadPoolExecutor(jobs) as pool:
        outcomes = [outcome for found in pool.map(experiment, range(repeats)) for outcome in found]
    return 100 * pd.DataFrame(outcomes).astype(float).astype({"subjects": int}).groupby("subjects").mean()


def write_shuffled(sessions: Sequence[Session], count: int, seed: int, folder: Path) -> list[Path]:
    """Draws that many of the sessions, and writes each with its labels shuffled."""
    generator = np.random.default_rng(seed)
    return [
        sessions[k].write(folder / f"s{k}.h5", sessions[k].shuffled_labels(generator))
        for k in generator.permutation(len(sessions))[:count]
    ]


def shuffled_rates(
    files: Sequence[Path], repeats: int, counts: Sequence[int] = SUBJECT_COUNTS, keys: str = "", jobs: int = 2
) -> pd.DataFrame:
    """Each file is a subject, since shuffles make them independent. `keys` go in [evaluation]."""
    sessions = [Session.read(path) for path in files]

    def experiment(seed: int) -> list[Outcome]:
        outcomes: list[Outcome] = []
        with tempfile.TemporaryDirectory() as name:
            paths = write_shuffled(sessions, max(counts), seed, Path(name))
            for count in counts:
                summary = sweep(paths[:count], f"[evaluation]\n{keys}\n{SHUFFLED_GRID}", Path(name) / "sweep")
                outcomes.append(outcome_of(summary, count, summary["chance"]))
        return outcomes

    return rates(experiment, repeats, jobs)


def shuffles_of_each(subjects: int) -> int:
    """As many as the program computes for the combined test."""
    return max(50, 600 // subjects)


def combined_tables(permutations: int, seed: int = 0) -> str:
    return f'[evaluation]\nscore = "accuracy"\npermutations = {permutations}\nseed = {seed}\n{COMBINED_GRID}'


def combined_null_rates(
    files: Sequence[Path], repeats: int, counts: Sequence[int] = COMBINED_COUNTS, jobs: int = 2
) -> pd.DataFrame:
    """How often the program finds shuffled labels above chance, and the standard error of a true 5%."""
    sessions = [Session.read(path) for path in files]

    def experiment(seed: int) -> list[Outcome]:
        outcomes: list[Outcome] = []
        with tempfile.TemporaryDirectory() as name:
            paths = write_shuffled(sessions, max(counts), seed, Path(name))
            for count in counts:
                summary = sweep(paths[:count], combined_tables(PERMUTATIONS, seed), Path(name) / "sweep")
                outcomes.append({"subjects": count, "rejected": summary["above_chance"]["significant"]})
        return outcomes

    return rates(experiment, repeats, jobs).assign(error=100 * np.sqrt(0.05 * 0.95 / repeats))


def subject_scores(session: Session, seed: int) -> tuple[Scores, Scores]:
    """The program's scores as shares × labellings × configurations, and as shuffles × configurations.

    A shuffle within runs is distributed alike whichever labelling it starts from, so one set serves all.
    """
    generator = np.random.default_rng(seed)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        paths = [
            session.write(folder / f"s{k:03}.h5", session.partly_shuffled_labels(share, generator))
            for k, share in enumerate(np.repeat(SHUFFLED_SHARES, LABELLINGS_OF_EACH_SHARE))
        ]
        sweep(paths, combined_tables(0), folder / "weakened")
        weakened = scores_in(folder / "weakened")["csp-lda"]

        # A subject that is alone keeps all of its shuffles. Its name seeds them.
        alone = session.write(folder / f"alone{seed}.h5", session.labels)
        sweep([alone], combined_tables(PERMUTATIONS), folder / "alone")
        with h5py.File(folder / "alone" / "out" / "results.h5") as file:
            (group,) = file["evaluations"].values()
            shuffled = pd.DataFrame(group["permuted_scores"][:].T, columns=list(group["configs"].asstr()))
    by_share = weakened.to_numpy().reshape(len(SHUFFLED_SHARES), LABELLINGS_OF_EACH_SHARE, -1)
    return by_share, shuffled[weakened.columns].to_numpy()


def p_of_search(real: Scores, searches: Scores) -> float:
    """From scores as subjects × configurations, and as subjects × searches × configurations."""
    # results.csv rounds its scores.
    reaches = searches.mean(0).max(1) >= real.mean(0).max() - 1e-6
    return float((1 + reaches.sum()) / (1 + len(reaches)))


def combined_p(
    real: Scores, shuffled: Scores, generator: np.random.Generator, searches: int = PERMUTATIONS
) -> float:
    """Each search draws one of each subject's labellings, the true one among them."""
    labellings = np.concatenate([real[:, None], shuffled], axis=1)
    drawn = generator.integers(labellings.shape[1], size=(len(real), searches))
    return p_of_search(real, labellings[np.arange(len(real))[:, None], drawn])


def combined_power(
    files: Sequence[Path], repeats: int, counts: Sequence[int] = COMBINED_COUNTS, jobs: int = 2
) -> pd.DataFrame:
    """The power in percent of the combined test, and of the one that joins shuffle p of every subject.

    A loss of one point shows only in thousands of experiments, so both tests are made here, from the
    program's scores. The labels are shuffled as far as brings the joined test's power nearest to 65%.
    """
    with ThreadPoolExecutor(jobs) as pool:
        found = list(pool.map(subject_scores, map(Session.read, files), range(len(files))))
    weakened, shuffled = (np.array(scores) for scores in zip(*found, strict=True))
    generator = np.random.default_rng(0)

    def rejections(count: int, share: int) -> tuple[bool, bool]:
        subjects = generator.permutation(len(files))[:count]
        real = weakened[subjects, share, generator.integers(LABELLINGS_OF_EACH_SHARE, size=count)]
        searches = np.array([shuffled[k, generator.permutation(PERMUTATIONS)] for k in subjects])
        few = searches[:, : shuffles_of_each(count)]
        return p_of_search(real, searches) < 0.05, combined_p(real, few, generator) < 0.05

    def percentages(count: int, share: int, experiments: int) -> Scores:
        return np.where([rejections(count, share) for _ in range(experiments)], 100.0, 0.0).T

    rows = {}
    for count in counts:
        pilots = [percentages(count, k, min(repeats, 100))[0].mean() for k in range(len(SHUFFLED_SHARES))]
        share = int(np.abs(np.array(pilots) - 65).argmin())
        joined, combined = percentages(count, share, repeats)
        rows[count] = {
            "labels shuffled": 100 * SHUFFLED_SHARES[share],
            "joined": joined.mean(),
            "combined": combined.mean(),
            "loss": (joined - combined).mean(),
            "loss's error": stats.sem(joined - combined),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("subjects")


def planted_session(subject: int, recording: int, lead: float) -> Session:
    """120 trials, whose rhythm tells the class to each method as well as the subject's figures say.

    Subjects differ by 8 points, and the lead of method a over each other by 5 points, in standard deviations.
    """
    trials, sfreq = 120, 64
    own, generator = np.random.default_rng(subject), np.random.default_rng([subject, recording + 1])
    accuracies = own.normal(0.66, 0.08) + own.normal([lead, 0, 0], 0.05 / np.sqrt(2))
    peak = own.normal(11, 1)
    labels = generator.permutation(np.arange(trials) % 2)
    shape = (trials, 2 * len(PLANTED_CHANNELS), 2 * sfreq)
    band_pass = signal.butter(2, [peak - 1.5, peak + 1.5], "bandpass", fs=sfreq, output="sos")
    rhythm = signal.sosfiltfilt(band_pass, generator.normal(size=shape))
    rhythm /= rhythm.std(axis=2, keepdims=True)
    # Two channels, each with an independent log-amplitude, share the evidence.
    separations = np.repeat(stats.norm.ppf(accuracies.clip(0.5, 0.99)), 2) / np.sqrt(2)
    strengths = np.outer(2 * labels - 1, separations) + generator.normal(size=shape[:2])
    data = 10 * np.exp(0.5 * strengths)[..., None] * rhythm + 5 * generator.normal(size=shape)
    channels = [name for pair in PLANTED_CHANNELS.values() for name in pair]
    return Session(data.astype(np.float32), labels, np.zeros_like(labels), channels, sfreq, 0.0)


def planted_rates(
    lead: float, repeats: int, counts: Sequence[int] = SUBJECT_COUNTS, population: int = 400, jobs: int = 2
) -> tuple[float, pd.DataFrame]:
    """Returns the lead of method a in the whole population, and the rates.

    The truth is the winner's mean score on all other subjects, or for one subject on its further recordings.
    """

    def write(subject: int, recording: int, path: Path) -> Path:
        session = planted_session(subject, recording, lead)
        return session.write(path, session.labels)

    def experiment(seed: int) -> list[Outcome]:
        drawn, outcomes = np.random.default_rng(seed).permutation(population), []
        with tempfile.TemporaryDirectory() as own:
            for count in counts:
                summary = sweep([paths[k] for k in drawn[:count]], PLANTED_GRID, Path(own) / "sweep")
                fresh = scores.drop([f"s{k}" for k in drawn[:count]])
                if count == 1:
                    again = [write(int(drawn[0]), r, Path(own) / f"r{r}.h5") for r in range(1, 11)]
                    sweep(again, PLANTED_GRID, Path(own) / "again")
                    fresh = scores_in(Path(own) / "again")
                winner = summary["winner"]
                outcome = outcome_of(summary, count, fresh[winner["method"], winner["config"]].mean())
                found = [c["significant"] and c["difference"] > 0 for c in summary["comparisons"]]
                outcome["a beats a given rival"] = float(np.mean(found)) if winner["method"] == "a" else 0
                outcome["a beats both"] = winner["method"] == "a" and all(found)
                outcomes.append(outcome)
        return outcomes

    with tempfile.TemporaryDirectory() as name:
        paths = [write(k, 0, Path(name) / f"s{k}.h5") for k in range(population)]
        sweep(paths, PLANTED_GRID, Path(name) / "all")
        scores = scores_in(Path(name) / "all")
        best = scores.mean().groupby("method").max()
        return best["a"] - best[["b", "c"]].mean(), rates(experiment, repeats, jobs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "files", nargs="*", type=Path, help="real epoch files; without them, effects are planted"
    )
    parser.add_argument("--combined", action="store_true", help="the combined permutation test, on the files")
    parser.add_argument("--repeats", type=int, help="by default 200, and 400 with --combined")
    parser.add_argument("--power-repeats", type=int, default=4000, help="with --combined")
    parser.add_argument(
        "--subjects", type=int, nargs="+", help="by default 1 4 9 12, and 3 9 24 with --combined"
    )
    parser.add_argument("--keys", default="", help="lines of [evaluation], for the real files")
    parser.add_argument(
        "--leads", type=float, nargs="+", default=[0.10, 0], help="of the planted rhythm's accuracy"
    )
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    options.repeats = options.repeats or (400 if options.combined else 200)
    options.subjects = options.subjects or (COMBINED_COUNTS if options.combined else SUBJECT_COUNTS)
    if (options.files or options.combined) and len(options.files) < max(options.subjects):
        parser.error(f"{max(options.subjects)} subjects need as many files; give more, or set --subjects")

    if options.combined:
        table = combined_null_rates(options.files, options.repeats, options.subjects, options.jobs)
        print(
            f"{options.repeats} shuffles of the labels, in percent\n{table.round(1).to_string()}", flush=True
        )
        table = combined_power(options.files, options.power_repeats, options.subjects, options.jobs)
        print(f"Power in {options.power_repeats} experiments, in percent\n{table.round(1).to_string()}")
    elif options.files:
        table = shuffled_rates(options.files, options.repeats, options.subjects, options.keys, options.jobs)
        print(f"{options.repeats} shuffles of the labels, in percent\n{table.round(1).to_string()}")
    for lead in [] if options.files else options.leads:
        measured, table = planted_rates(lead, options.repeats, options.subjects, jobs=options.jobs)
        print(f"{options.repeats} experiments with a lead of {100 * measured:.1f} points, in percent")
        print(table.round(1).to_string())


if __name__ == "__main__":
    main()
