"""What is done to a block before it is measured: detrending and tapering."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np
import scipy
from numpy.typing import DTypeLike, NDArray
from scipy.linalg.blas import get_blas_funcs

from skhydro._utils._typing import FloatArray, Window
from skhydro._utils._validation import check_finite_chunk

_LONGEST_CACHED = 100_000


def iter_detrended(
    blocks: NDArray[Any],
    chunks: Iterable[tuple[slice, int]],
    dtype: DTypeLike = np.float64,
) -> Iterator[tuple[slice, int, FloatArray]]:
    """Yield (rows, channel, data): each chunk in `dtype`, less its straight lines.

    `data` is a buffer that the caller may overwrite, and that the next chunk reuses:
    allocating one per chunk costs as much in page faults as the detrending itself.
    """
    n_times = blocks.shape[2]
    basis = np.stack([np.ones(n_times), np.linspace(-1, 1, n_times)])[:n_times]
    basis /= np.linalg.norm(basis, axis=1, keepdims=True)
    basis = basis.astype(dtype, copy=False)
    gemm = get_blas_funcs("gemm", [basis])
    buffer: FloatArray = np.empty((0, n_times), dtype)
    for rows, channel in chunks:
        chunk = blocks[rows, channel]
        if len(buffer) < len(chunk):
            buffer = np.empty(chunk.shape, dtype)
        data = buffer[: len(chunk)]
        with np.errstate(invalid="ignore"):
            # Taking off the first sample makes a flat block exactly zero. Rounding
            # noise would look like a signal to estimators that have no unit.
            np.subtract(chunk, chunk[:, :1], dtype=dtype, out=data)
            trend = np.array([data @ line for line in basis])
        # NaN and infinity reach the trend, so finding them needs no pass of its own.
        if not np.isfinite(trend).all():
            check_finite_chunk(blocks, rows, channel)
        # data -= trend.T @ basis, in one pass and with no temporary array.
        data = gemm(-1.0, basis.T, trend, 1.0, data.T, overwrite_c=True).T
        yield rows, channel, data


def make_taper(window: Window, n_times: int) -> FloatArray:
    """Return the periodic form of a scipy window."""
    try:
        if isinstance(window, str) and n_times <= _LONGEST_CACHED:
            return _named_taper(window, n_times).copy()
        taper: FloatArray = scipy.signal.get_window(window, n_times)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"window={window!r} is not a window of scipy.signal.get_window ({error}). "
            "Use 'hann', 'boxcar' or ('tukey', 0.25), for example."
        ) from error
    return taper


@lru_cache(maxsize=4)
def _named_taper(window: str, n_times: int) -> FloatArray:
    """Keep a window, which a stream would otherwise compute again for each block."""
    return scipy.signal.get_window(window, n_times)
