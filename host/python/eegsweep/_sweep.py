"""Sweeps, and what they return."""

import os
import sys
import tempfile
import time
import tomllib
import warnings
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from . import _core
from ._settings import options_of, patterns_for, toml_of
from ._trials import Layout, is_mne, sessions_of

if TYPE_CHECKING:
    from ._classifier import Classifier

PathLike = str | os.PathLike[str]


def _read_table(path: Path) -> pd.DataFrame:
    names = dict.fromkeys(["dataset", "subject", "session", "config", "pipeline"], str)
    return pd.read_csv(path, dtype=names, keep_default_na=False, na_values=[""])


@dataclass(frozen=True, eq=False)
class Results:
    """A finished sweep. `table` is results.csv."""

    folder: Path
    table: pd.DataFrame = field(repr=False)
    summary: str = field(repr=False)
    backend: str
    _text: str = field(repr=False)
    _path: Path = field(repr=False)

    @property
    def report(self) -> Path:
        return self.folder / "report.html"

    def to_moabb(self) -> pd.DataFrame:
        """The table that MOABB's statistics and plots take."""
        return _read_table(self.folder / "report-exports" / "moabb.csv")

    def classifier(self, config: str | None = None, **layout: Any) -> "Classifier":
        """An unfitted classifier of one configuration: by default the most accurate over all subjects."""
        from ._classifier import Classifier

        if config is None:
            rows = self.table[~self.table["method"].str.startswith("nested")]
            rows = rows[rows.groupby("config")["status"].transform(lambda status: status.eq("ok").all())]
            if rows.empty:
                raise _core.BadInput("no configuration succeeded on every subject; name one as config")
            by_subject = rows.groupby(["config", "dataset", "subject"], sort=False)["accuracy"].mean()
            config = str(by_subject.groupby("config", sort=False).mean().idxmax())
        settings, bands, channels = _core.configuration_of(self._text, self._path, config)
        keys: dict[str, Any] = {
            key: int(value) if isinstance(value, float) and value.is_integer() else value
            for key, value in settings.items()
        }
        keys |= {"channels": channels or "all"} | ({"bank": bands} if "bank" in keys else {})
        return Classifier(**keys, **layout)


def _files_for(data: Any, name: str, layout: Layout, folder: Path) -> list[str]:
    """Trials in memory become epoch files in the folder."""
    if isinstance(data, str | os.PathLike) or is_mne(data):
        data = [data]
    if isinstance(data, list | tuple) and all(isinstance(item, str | os.PathLike) for item in data):
        return [os.path.abspath(os.path.expanduser(item)) for item in data]
    if not isinstance(data, Mapping):
        data = dict(enumerate(data if isinstance(data, list) else [data], 1))
    sessions = [
        session for subject, item in data.items() for session in sessions_of(item, str(subject), layout)
    ]
    return patterns_for(
        trials.write(folder / f"{k:06}.h5", [name, subject, session], runs)
        for k, (trials, subject, session, runs) in enumerate(sessions)
    )


class _Stopped(Exception):
    pass


def _run(
    text: str, path: Path, out: Path, options: _core.Options, shown: bool
) -> tuple[str, str, list[str], str]:
    """Works on another thread, so that this one hears Ctrl-C."""
    share, stopping, start, width = 0.0, False, time.monotonic(), 0

    def on_progress(done: float) -> None:
        nonlocal share
        share = done
        if stopping:
            raise _Stopped

    with ThreadPoolExecutor(1) as pool:
        try:
            future = pool.submit(_core.sweep, text, path, out, options, on_progress)
            while not wait([future], 0.25).done:
                if shown:
                    line = _core.progress_line(share, time.monotonic() - start).ljust(width)
                    print("\r" + line, end="", file=sys.stderr, flush=True)
                    width = len(line)
        finally:
            stopping = True
            if width:
                print("\r" + " " * width + "\r", end="", file=sys.stderr, flush=True)
    return future.result()


def sweep(
    config: PathLike | Mapping[str, Any],
    data: Any = None,
    *,
    out: PathLike | None = None,
    sfreq: float | None = None,
    tmin: float = 0.0,
    channel_names: Sequence[str] | None = None,
    backend: str = "auto",
    precision: str = "float64",
    device: int | None = None,
    threads: int | None = None,
    memory: str | None = None,
    progress: bool | None = None,
) -> Results:
    """Scores every configuration of a sweep file, or of a dict with the same tables.

    `data` replaces the sweep's files. It is files, MNE epochs, (X, y), MOABB's (X, y, metadata), or a list or
    dict of those with one entry for each subject. Arrays are trials × channels × samples and need `sfreq`;
    `tmin` is their first sample's time from the cue. Progress shows on a terminal or in a notebook.
    """
    path = Path.cwd() / "sweep" if isinstance(config, Mapping) else Path(config).absolute()
    text = toml_of(config) if isinstance(config, Mapping) else _core.read_text(path)
    folder = Path(f"{path.stem}-results" if out is None else out).absolute()
    options = options_of(backend, precision, device, threads, memory)
    shown = sys.stderr.isatty() or "ipykernel" in sys.modules if progress is None else progress
    with tempfile.TemporaryDirectory() as scratch:
        if data is not None:
            try:
                tables = tomllib.loads(text)
            except tomllib.TOMLDecodeError as error:
                raise _core.BadInput(f"{path}: {error}; correct the TOML") from None
            own = tables.setdefault("data", {})
            own["files"] = _files_for(
                data, own.get("name", "data"), Layout(sfreq, tmin, channel_names), Path(scratch)
            )
            text = toml_of(tables)
        summary, chosen, remarks, failures = _run(text, path, folder, options, shown)
    for remark in filter(None, [*remarks, failures]):
        warnings.warn(remark, stacklevel=2)
    return Results(folder, _read_table(folder / "results.csv"), summary, chosen, text, path)
