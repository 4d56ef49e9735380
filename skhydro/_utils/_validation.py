"""Input checks shared by every estimator that takes waveforms."""

import warnings
from collections.abc import Iterator, Sequence
from numbers import Integral, Real
from typing import Any, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_array, validate_data

from skhydro._utils._block_table import TableBlocks, check_table_rate, is_block_table
from skhydro._utils._sklearn_private import Interval
from skhydro._utils._typing import FloatArray
from skhydro.exceptions import SkhydroWarning

POSITIVE = Interval(Real, 0, None, closed="neither")
NON_NEGATIVE = Interval(Real, 0, None, closed="left")
COUNT = Interval(Integral, 1, None, closed="left")

# Half a megabyte of float64: a chunk and its spectrum fit in the CPU's cache.
_CHUNK_SAMPLES = 2**16


def as_table(X: Any) -> Any:
    """Return a Series as a frame, and a masked array with NaN for its mask."""
    if np.ma.isMaskedArray(X):
        return np.ma.filled(X.astype(np.float64), np.nan)
    return X.to_frame() if isinstance(X, pd.Series) else X


def refuse_masked(array: Any) -> None:
    """Raise for masked samples, whose mask a conversion would silently drop."""
    if np.ma.isMaskedArray(array) and np.ma.is_masked(array):
        raise ValueError(
            "The waveform has masked samples. Cut them out, or call .filled(np.nan) "
            "and drop the blocks that hold NaN."
        )


def check_blocks(X: ArrayLike) -> NDArray[Any]:
    """Return `X` as (n_blocks, n_channels, n_times), without copying an array.

    The values are not read here, since `X` may be larger than memory: see
    `check_finite`. A block table is wrapped, and can only be read chunk by chunk.
    """
    if is_block_table(X):
        return cast(NDArray[Any], TableBlocks(X))
    refuse_masked(X)
    blocks = check_array(
        X, dtype="numeric", ensure_2d=False, allow_nd=True, ensure_all_finite=False
    )
    if blocks.ndim not in (2, 3):
        raise ValueError(
            "Expected blocks of shape (n_blocks, n_channels, n_times), or "
            f"(n_blocks, n_times) for one channel, got shape {blocks.shape}. Reshape "
            "your data with skhydro.make_blocks if it is a continuous recording."
        )
    if blocks.size == 0:
        raise ValueError(
            f"The blocks are empty: their shape is {blocks.shape}. Pass at least one "
            "channel and one sample."
        )
    if blocks.dtype == object:
        blocks = blocks.astype(np.float64)
    return blocks[:, np.newaxis] if blocks.ndim == 2 else blocks


def validate_blocks(
    estimator: BaseEstimator, X: ArrayLike, *, reset: bool
) -> NDArray[Any]:
    """Check blocks, and record their geometry (`reset`) or compare it with fit's.

    Sets `n_channels_in_`, `n_times_in_` and scikit-learn's `n_features_in_`.
    """
    blocks = check_blocks(X)
    _, n_channels, n_times = blocks.shape
    has_columns, has_sensors = hasattr(X, "columns"), is_block_table(X)
    if has_sensors:
        check_table_rate(X, getattr(estimator, "fs", None))
    if reset:
        validate_data(estimator, X, skip_check_array=True)
        estimator.n_channels_in_, estimator.n_times_in_ = n_channels, n_times
        return blocks

    name = type(estimator).__name__
    if n_channels != estimator.n_channels_in_:
        raise ValueError(
            f"X has {n_channels} channel(s), but {name} was fitted on "
            f"{estimator.n_channels_in_}. Pass the same channels in the same order, "
            "or fit again. If X is a recording, cut it with make_blocks."
        )
    if has_sensors and hasattr(estimator, "feature_names_in_"):
        validate_data(estimator, X, skip_check_array=True, reset=False)
    # scikit-learn fixes the width of 2-D input, which here is the block length.
    is_table = not has_sensors and (has_columns or np.asarray(X).ndim == 2)
    if is_table and estimator.n_features_in_ == estimator.n_times_in_:
        validate_data(estimator, X, skip_check_array=True, reset=False)
    elif n_times != estimator.n_times_in_:
        warnings.warn(
            f"The blocks have {n_times} samples, but {name} was fitted on blocks of "
            f"{estimator.n_times_in_}. Features scatter differently at another block "
            "length, so learned thresholds may not hold. Use the sampling rate and "
            "duration of the training data.",
            SkhydroWarning,
            stacklevel=4,
        )
    return blocks


def iter_chunks(
    blocks: NDArray[Any], channels: Sequence[int], size: int = _CHUNK_SAMPLES
) -> Iterator[tuple[slice, int]]:
    """Yield (rows, channel) pairs that cover `blocks` in pieces of `size` samples."""
    n_blocks, _, n_times = blocks.shape
    # A multiple of eight rows fills the FFT's vector lanes.
    step = 8 * -(-size // (8 * n_times)) if n_times <= _CHUNK_SAMPLES else 1
    for start in range(0, n_blocks, step):
        for channel in channels:
            yield slice(start, start + step), channel


def check_finite_chunk(blocks: NDArray[Any], rows: slice, channel: int) -> None:
    """Raise an error that locates a NaN or an infinity in one chunk."""
    chunk = blocks[rows, channel]
    finite = np.isfinite(chunk)
    if finite.all():
        return
    row, sample = np.unravel_index(finite.argmin(), finite.shape)
    what = "NaN" if np.isnan(chunk[row, sample]) else "infinity"
    raise ValueError(
        f"X contains {what} in block {rows.start + row}, channel {channel}, at sample "
        f"{sample}. Repair the recording, or drop such blocks: "
        "X[np.isfinite(X).reshape(len(X), -1).all(axis=1)]."
    )


def iter_checked_rows(
    blocks: NDArray[Any], channels: Sequence[int]
) -> Iterator[FloatArray]:
    """Yield finite float64 copies of these channels together, a few rows at a time."""
    for rows, _ in iter_chunks(blocks, [0]):
        for channel in channels:
            check_finite_chunk(blocks, rows, channel)
        yield blocks[rows].take(channels, axis=1).astype(np.float64, copy=False)


def check_finite(blocks: NDArray[Any], channels: Sequence[int]) -> None:
    """Raise an error that locates a NaN or an infinity, in constant memory."""
    if blocks.dtype.kind == "f":
        for rows, channel in iter_chunks(blocks, channels):
            check_finite_chunk(blocks, rows, channel)
