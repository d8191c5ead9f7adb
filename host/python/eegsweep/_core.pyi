from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

_Array = NDArray[np.float64]
_Range = tuple[float, float]

version: str

class BadInput(ValueError): ...

class Options:
    backend: str
    precision: str
    device: int
    threads: int
    memory: str

class Kernels:
    def __init__(self, options: Options, /) -> None: ...
    def covariances(self, signals: _Array, estimator: str, out: _Array, /) -> None: ...
    def eigh(self, matrices: _Array, values: _Array, vectors: _Array, /) -> list[int]: ...
    def mean(self, matrices: _Array, size: int, out: _Array, /) -> list[int]: ...
    def relate(self, matrices: _Array, reference: _Array, as_vectors: bool, out: _Array, /) -> list[int]: ...
    def csp(self, first: _Array, second: _Array, values: _Array, filters: _Array, /) -> list[int]: ...

class FittedSweep:
    def __init__(self, text: str, path: Path, options: Options, /) -> None: ...
    def warnings(self) -> list[str]: ...
    def predict(self, trials: _Array, /) -> tuple[list[int], list[float]]: ...

def sweep(
    text: str,
    path: Path,
    out: Path,
    options: Options,
    on_progress: Callable[[float], None],
    strict: bool,
    findings: Sequence[Sequence[str]],
    /,
) -> tuple[str, str, list[str], str]: ...
def read_text(path: Path, /) -> str: ...
def configuration_of(
    text: str, path: Path, config: str, /
) -> tuple[dict[str, bool | float | str | _Range], list[_Range], list[str]]: ...
def write_epochs(
    path: Path,
    data: _Array,
    labels: Sequence[int],
    runs: Sequence[int],
    channels: Sequence[str],
    classes: Sequence[str],
    sfreq: float,
    tmin: float,
    identity: Sequence[str],
    float32: bool,
    /,
) -> None: ...
def progress_line(share: float, seconds: float, /) -> str: ...
def main(arguments: Sequence[str], /) -> int: ...
