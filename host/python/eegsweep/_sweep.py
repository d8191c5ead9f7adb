"""Runs sweeps."""

import sys
import tempfile
import time
import tomllib
import warnings
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from . import _core
from ._errors import without_stand_ins
from ._models import Model, Workers, name_models
from ._results import PathLike, Results, read_table
from ._settings import options_of, toml_of
from ._subjects import Finding, name_files
from ._trials import Layout


class _Stopped(Exception):
    pass


def _run(
    text: str,
    path: Path,
    out: Path,
    options: _core.Options,
    shown: bool,
    strict: bool,
    findings: list[Finding],
    models: dict[str, Model],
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
            future = pool.submit(_core.sweep, text, path, out, options, on_progress, strict, findings, models)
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
    strict: bool = False,
) -> Results:
    """Scores every configuration of a sweep file, or of a dict with the same tables.

    `data` replaces the sweep's files. It is files, MNE epochs, (X, y), MOABB's (X, y, metadata), or a list or
    dict of those with one entry for each subject; or a MOABB data set, or MNE Raw objects with annotations.
    In a dict, a method may have a scikit-learn estimator as its `model`.
    Arrays are trials × channels × samples and need `sfreq`;
    `tmin` is their first sample's time from the cue. Progress shows on a terminal or in a notebook.
    Warnings about the data are Python warnings, or with `strict` a refusal.
    """
    path = Path.cwd() / "sweep" if isinstance(config, Mapping) else Path(config).absolute()
    models: dict[str, Model] = {}
    workers = Workers(threads)
    if isinstance(config, Mapping):
        config, models = name_models(config, workers)
    text = toml_of(config) if isinstance(config, Mapping) else _core.read_text(path)
    folder = Path(f"{path.stem}-results" if out is None else out).absolute()
    options = options_of(backend, precision, device, threads, memory)
    shown = sys.stderr.isatty() or "ipykernel" in sys.modules if progress is None else progress
    findings: list[Finding] = []
    # With other data, the core reads a text that has other lines than the file.
    name = "the sweep" if isinstance(config, Mapping) else str(path)
    with closing(workers), ExitStack() as stack:
        scratch = stack.enter_context(tempfile.TemporaryDirectory())
        if isinstance(config, Mapping) or data is not None:
            stack.enter_context(without_stand_ins(path, name, scratch))
        if data is not None:
            try:
                tables = tomllib.loads(text)
            except tomllib.TOMLDecodeError as error:
                raise _core.BadInput(f"{path}: {error}; correct the TOML") from None
            findings = name_files(
                data, tables.setdefault("data", {}), Layout(sfreq, tmin, channel_names), Path(scratch)
            )
            text = toml_of(tables)
        summary, chosen, remarks, failures = _run(
            text, path, folder, options, shown, strict, findings, models
        )
    for remark in filter(None, [*remarks, failures]):
        warnings.warn(remark, stacklevel=2)
    return Results(folder, read_table(folder / "results.csv"), summary, chosen, text, path)
