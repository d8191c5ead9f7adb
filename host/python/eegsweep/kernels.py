"""The batched kernels on NumPy arrays. Any leading dimensions are a batch."""

import functools
import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._core import BadInput
from ._settings import options_of

Array = NDArray[np.float64]

__all__ = ["covariances", "csp", "eigh", "riemannian_distance", "riemannian_mean", "tangent_vectors"]

_FAULTS = ["", "did not converge", "is not positive definite", "is not finite"]


@functools.cache
def _kernels(backend: str) -> _core.Kernels:
    return _core.Kernels(options_of(backend))


def _batch(values: ArrayLike, symmetric: bool = True, least_ndim: int = 2) -> tuple[Array, tuple[int, ...]]:
    """In three dimensions, and the leading shape."""
    array = np.asarray(values)
    if array.ndim < least_ndim or array.size == 0 or array.dtype.kind not in "fiu":
        raise BadInput(
            f"the array is {array.dtype} of shape {array.shape}; give {least_ndim} or more axes of reals"
        )
    batch = np.ascontiguousarray(array, float).reshape(-1, *array.shape[-2:])
    if symmetric and batch.shape[1] != batch.shape[2]:
        raise BadInput(f"the matrices have shape {array.shape[-2:]}; give square ones")
    if (
        symmetric
        and (np.abs(batch - batch.swapaxes(1, 2)).max((1, 2)) > 1e-5 * np.abs(batch).max((1, 2))).any()
    ):
        raise BadInput("a matrix is not symmetric; give covariance matrices")
    return batch, array.shape[:-2]


def _check(codes: list[int]) -> None:
    failed = np.flatnonzero(codes)
    if failed.size:
        raise np.linalg.LinAlgError(
            f"{failed.size} of {len(codes)} problems failed; number {failed[0]} {_FAULTS[codes[failed[0]]]}"
        )


def covariances(signals: ArrayLike, estimator: str = "scm", *, backend: str = "cpu") -> Array:
    """From (..., channels, samples). `estimator` is "scm", "oas" or "lwf"."""
    if estimator not in ("scm", "oas", "lwf"):
        raise BadInput(f'there is no estimator "{estimator}"; choose scm, oas or lwf')
    batch, leading = _batch(signals, symmetric=False)
    out = np.empty((len(batch), batch.shape[1], batch.shape[1]))
    _kernels(backend).covariances(batch, estimator, out)
    return out.reshape(leading + out.shape[1:])


def eigh(matrices: ArrayLike, *, backend: str = "cpu") -> tuple[Array, Array]:
    """As numpy.linalg.eigh: ascending eigenvalues, and eigenvectors in columns."""
    batch, leading = _batch(matrices)
    values, rows = np.empty((len(batch), 1, batch.shape[1])), np.empty_like(batch)
    _check(_kernels(backend).eigh(batch, values, rows))
    return values.reshape(*leading, -1), rows.swapaxes(1, 2).reshape(leading + rows.shape[1:])


def riemannian_mean(matrices: ArrayLike, *, backend: str = "cpu") -> Array:
    """From (..., members, n, n) to (..., n, n)."""
    batch, leading = _batch(matrices, least_ndim=3)
    out = np.empty((math.prod(leading[:-1]), *batch.shape[1:]))
    _check(_kernels(backend).mean(batch, leading[-1], out))
    return out.reshape(leading[:-1] + out.shape[1:])


def _relate(matrices: ArrayLike, reference: ArrayLike, as_vectors: bool, backend: str) -> Array:
    (batch, leading), (one, _) = _batch(matrices), _batch(reference)
    n = batch.shape[1]
    if one.shape != (1, n, n):
        raise BadInput(f"the reference has shape {np.shape(reference)}; give one matrix of shape {(n, n)}")
    out = np.empty((len(batch), 1, n * (n + 1) // 2 if as_vectors else 1))
    _check(_kernels(backend).relate(batch, one, as_vectors, out))
    return out.reshape((*leading, -1) if as_vectors else leading)


def riemannian_distance(matrices: ArrayLike, reference: ArrayLike, *, backend: str = "cpu") -> Array:
    """The affine-invariant distance from each matrix to the one reference."""
    return _relate(matrices, reference, False, backend)


def tangent_vectors(matrices: ArrayLike, reference: ArrayLike, *, backend: str = "cpu") -> Array:
    """As pyRiemann's tangent_space: (..., n (n + 1) / 2)."""
    return _relate(matrices, reference, True, backend)


def csp(first: ArrayLike, second: ArrayLike, *, backend: str = "cpu") -> tuple[Array, Array]:
    """The descending λ and the rows w with A w = λ (A + B) w, for class means A and B; zero past the rank."""
    (a, leading), (b, _) = _batch(first), _batch(second)
    if np.shape(first) != np.shape(second):
        raise BadInput(f"the means have shapes {np.shape(first)} and {np.shape(second)}; give them alike")
    values, filters = np.empty((len(a), 1, a.shape[1])), np.empty_like(a)
    _check(_kernels(backend).csp(a, b, values, filters))
    return values.reshape(*leading, -1), filters.reshape(leading + a.shape[1:])
