"""From Python values to what the compiled core takes."""

import glob
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from . import _core


def options_of(
    backend: str,
    precision: str = "float64",
    device: int | None = None,
    threads: int | None = None,
    memory: str | None = None,
) -> _core.Options:
    options = _core.Options()
    options.backend, options.precision, options.memory = backend, precision, memory or ""
    options.device, options.threads = -1 if device is None else device, threads or 0
    return options


def plain(value: Any) -> Any:
    """Without NumPy's types, ranges, paths, and keys that are None."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def toml_of(tables: Mapping[str, Any]) -> str:
    try:
        return str(tomli_w.dumps(plain(tables)))
    except TypeError as error:
        raise _core.BadInput(f"{error}; a sweep holds numbers, strings, lists and dicts") from None


def patterns_for(files: Iterable[Path]) -> list[str]:
    return [glob.escape(str(file.absolute())) for file in files]


def keywords_of(settings: Mapping[str, Any], bands: list[Any], channels: list[str]) -> dict[str, Any]:
    """The keywords of a Classifier, from a configuration as the core gives it."""
    keys = {
        key: int(value) if isinstance(value, float) and value.is_integer() else value
        for key, value in settings.items()
    }
    return keys | {"channels": channels or "all"} | ({"bank": bands} if "bank" in keys else {})
