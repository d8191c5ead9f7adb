"""A finished sweep, and what its report found."""

import io
import json
import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from . import _core
from ._settings import keywords_of

if TYPE_CHECKING:
    from ._classifier import Classifier

PathLike = str | os.PathLike[str]


def read_table(source: Path | io.StringIO) -> pd.DataFrame:
    names = dict.fromkeys(["dataset", "data set", "subject", "session", "config", "pipeline", "class"], str)
    return pd.read_csv(source, dtype=names, keep_default_na=False, na_values=[""])


@dataclass(frozen=True, eq=False)
class Results:
    """A finished sweep. `table` is results.csv."""

    folder: Path
    table: pd.DataFrame = field(repr=False)
    summary: str = field(repr=False)
    backend: str
    _text: str = field(repr=False)
    _path: Path = field(repr=False)

    @cached_property
    def _files(self) -> dict[str, str]:
        return _core.report_files(self.folder)

    @property
    def verdict(self) -> dict[str, Any]:
        """The report's opening, as in summary.json."""
        return dict(json.loads(self._files["summary.json"]))

    @property
    def findings(self) -> list[dict[str, str]]:
        """What the audit of the data and the scores showed: each has a kind, a severity and a message."""
        return list(self.verdict["findings"])

    @property
    def methods_text(self) -> str:
        """A methods paragraph with citations, for a paper."""
        return self._files.get("methods.txt", "")

    @property
    def report(self) -> Path:
        return self.folder / "report.html"

    def report_table(self, name: str) -> pd.DataFrame:
        """A table of the report by its export's name, such as "best-by-subject", "importance" or "erd"."""
        if f"{name}.csv" not in self._files:
            names = ", ".join(file.removesuffix(".csv") for file in self._files if file.endswith(".csv"))
            raise _core.BadInput(f"{self.folder}: its report has no table {name!r}; choose one of {names}")
        return read_table(io.StringIO(self._files[f"{name}.csv"]))

    def to_moabb(self) -> pd.DataFrame:
        """The table that MOABB's statistics and plots take."""
        return self.report_table("moabb")

    def predictions(self, config: str | Iterable[str] | None = None) -> pd.DataFrame:
        """One row for each test of a trial, by the configurations named, or by all.

        `trial` counts the cues of the sessions that meet in one model, dropped ones included. `decision` is
        positive for the second of two classes; with more, each class has a column `decision_CLASS`.
        """
        rows = self.table["status"].eq("ok")
        if config is not None:
            wanted = [config] if isinstance(config, str) else list(config)
            if unknown := sorted(set(wanted) - set(self.table["config"])):
                raise _core.BadInput(f"{self.folder}: has no config {unknown[0]}; take one from the table")
            rows &= self.table["config"].isin(wanted)
        found = _core.predictions(self.folder, np.flatnonzero(rows).tolist())
        numbers = {
            name: np.frombuffer(found[name], np.intc)
            for name in ("row", "fold", "trial", "label", "predicted")
        }
        names = [
            name
            for name in (
                "dataset",
                "subject",
                "session",
                "config",
                "method",
                "train_size",
                "calibration_size",
            )
            if name in self.table
        ]
        trials = self.table[names].iloc[numbers["row"]].reset_index(drop=True)
        classes = np.array(found["classes"], dtype=object)
        trials["fold"], trials["trial"] = numbers["fold"], numbers["trial"]
        trials["label"], trials["predicted"] = classes[numbers["label"]], classes[numbers["predicted"]]
        decisions = np.frombuffer(found["decisions"]).reshape(len(trials), len(classes) + 1)
        for name, values in zip(
            ["decision", *(f"decision_{name}" for name in classes)], decisions.T, strict=True
        ):
            if not np.isnan(values).all():
                trials[name] = values
        return trials

    def classifier(self, config: str | None = None, **layout: Any) -> "Classifier":
        """An unfitted classifier of one configuration: by default the winner."""
        from ._classifier import Classifier

        if config is None:
            config = (self.verdict["winner"] or {}).get("config", "")
            statuses = self.table["status"][self.table["config"].eq(config)]
            if statuses.empty or statuses.ne("ok").any():
                raise _core.BadInput("no configuration succeeded on every subject; name one as config")
        keywords = keywords_of(*_core.configuration_of(self._text, self._path, config))
        if "sources" in keywords and "sources" in layout:
            layout["lenders"] = [*layout.pop("sources"), *layout.get("lenders", ())]
        return Classifier(**keywords, **layout)


def load(folder: PathLike) -> Results:
    """The results that `sweep` or `eegsweep run` wrote, whole or in shards. It changes no file."""
    path = Path(folder).absolute()
    files = _core.report_files(path)
    facts = next(iter(json.loads(files["provenance.json"]).values()))
    table = read_table(io.StringIO(files["results.csv"]))
    results = Results(
        path, table, files["summary.txt"], facts["backend"], facts["sweep_file"], Path(facts["sweep_path"])
    )
    vars(results)["_files"] = files
    return results
