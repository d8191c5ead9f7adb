"""Runs the catalogue's sweeps, and prints the tables of docs/catalogue.md."""

import argparse
import json
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import stats

ROOT = Path(__file__).resolve().parents[1]
SWEEPS = ["catalogue-physionet", "catalogue-physionet-slow", "catalogue-2b", "catalogue-2b-later"]
SOME_FAILED = 3


def run(program: Path, name: str, data: Path, out: Path) -> None:
    text = (ROOT / f"benchmarks/sweeps/{name}.toml").read_text()
    sweep = out / f"{name}.toml"
    sweep.write_text(text.replace('"~/.cache/eegsweep"', json.dumps(str(data.expanduser().resolve()))))
    done = subprocess.run([program, "run", sweep, "--out", out / name, "--quiet"])
    if done.returncode != SOME_FAILED:
        done.check_returncode()


def holm(p: NDArray[np.float64]) -> NDArray[np.float64]:
    order = np.argsort(p)
    adjusted = np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(adjusted, 1)


def with_interval(values: "pd.Series[float]", sign: str = "") -> str:
    """The mean over subjects, and its 95% interval by Student's t."""
    reach = stats.t.ppf(0.975, len(values) - 1) * values.sem()
    low, mean, high = (f"{values.mean() + offset:{sign}.1f}" for offset in (-reach, 0, reach))
    return f"{mean} ({low} to {high})".replace("-", "−")


def table_of(folder: Path) -> str:
    """A method that failed on some subjects is compared on the others, and says so."""
    rows = pd.read_csv(folder / "results.csv", low_memory=False)
    scores = 100 * rows.pivot_table(index="subject", columns="method", values="accuracy")
    scores = scores[scores.mean().sort_values(ascending=False, kind="stable").index]
    costs = pd.read_csv(folder / "report-exports/cost.csv").set_index("method").reindex(scores.columns)
    leads = {name: (scores[name] - scores["csp"]).dropna() for name in scores}
    # A method that equals csp here is no rival of it.
    rivals = [name for name in scores if leads[name].abs().max() > 1e-9]
    tests = np.array([stats.ttest_1samp(leads[name], 0).pvalue for name in rivals])
    p = dict(zip(rivals, holm(tests), strict=True))
    lines = ["| Method | Accuracy, % | Lead over `csp` | p | Training, ms | Latency, ms |", "|---" * 6 + "|"]
    cheapest = np.inf
    for name in scores:
        own, (training, latency) = scores[name].dropna(), costs.loc[name, ["training ms", "latency ms"]]
        marks = (" ★" if training < cheapest else "") + (
            f" ({len(own)} subjects)" if len(own) < len(scores) else ""
        )
        cheapest = np.fmin(cheapest, training)
        lead = f"{with_interval(leads[name], '+')} | {p[name]:.2g}" if name in p else "0 | "
        cost = " | " if np.isnan(training) else f"{training:,.1f} | {latency:.2f}"
        lines.append(f"| `{name}`{marks} | {with_interval(own)} | {lead} | {cost} |")
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sweeps", nargs="*", default=SWEEPS, help="names in benchmarks/sweeps")
    parser.add_argument(
        "--data", type=Path, default=Path("~/.cache/eegsweep"), help="holds eegmmidb and bci-iv-2b"
    )
    parser.add_argument("--program", type=Path, default=ROOT / "build/eegsweep")
    parser.add_argument("--out", type=Path, default=ROOT / "build/catalogue")
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    for name in options.sweeps:
        run(options.program, name, options.data, options.out)
        print(f"\n## {name}\n\n{table_of(options.out / name)}", flush=True)


if __name__ == "__main__":
    main()
