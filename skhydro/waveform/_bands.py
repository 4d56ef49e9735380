"""Frequency bands: their spellings, their names and what a block can resolve."""

import math
import warnings
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from skhydro._utils._block_table import is_block_table
from skhydro._utils._typing import BoolArray, FloatArray
from skhydro.exceptions import ResolutionWarning

# The main lobe of a Hann window, in bins. A narrower band cannot hold a whole tone.
MIN_BAND_BINS = 4
# A longer row is a block, since no logger has so many channels. It gets a warning.
_MOST_CHANNELS = 256


def require_rate(fs: float | None) -> float:
    """Return the sampling rate, which may be left out only where there is no band."""
    if fs is None:
        raise ValueError("Bands in Hz need the sampling rate. Set fs.")
    return fs


def check_bands(bands: Any, fs: float) -> tuple[FloatArray, list[str]]:
    """Return the edges, of shape (n_bands, 2), and the names of the given bands."""
    pairs = list(bands.values()) if isinstance(bands, Mapping) else bands
    try:
        edges = np.array(pairs, dtype=np.float64)
    except (TypeError, ValueError):
        edges = np.empty(0)
    if edges.ndim != 2 or edges.shape[1] != 2 or not len(edges):
        raise ValueError(
            f"bands must hold one or more (low, high) pairs in Hz, got {bands!r}. "
            "Write [(50, 90)] or {'erosive': (50, 90)}, for example."
        )

    for low, high in edges:
        band = f"The band ({low:g}, {high:g}) Hz"
        if not (low >= 0 and high >= 0):
            raise ValueError(
                f"{band} has a negative or missing edge. Use edges from 0 to fs / 2."
            )
        if low >= high:
            raise ValueError(
                f"{band} is reversed or empty. Write it as (low, high), with low "
                "below high."
            )
        if high > fs / 2:
            raise ValueError(
                f"{band} reaches above the Nyquist frequency, {fs / 2:g} Hz at "
                f"fs={fs:g}. Lower the band, or record at {2 * high:g} Hz or more."
            )

    if isinstance(bands, Mapping):
        names = [str(name) for name in bands]
    else:
        names = [f"{low:.10g}-{high:.10g}Hz" for low, high in edges]
    check_unique(names, "band")
    return edges, names


def check_unique(names: list[str], kind: str) -> None:
    """Raise if a name stands twice, since it would name two output columns."""
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise ValueError(f"The {kind} {name!r} is given {count} times. Keep one.")


def warn_if_short(n_times: int) -> None:
    """Warn of blocks so short that they are probably the samples of a recording."""
    if n_times < 16:
        warnings.warn(
            f"Blocks of {n_times} sample(s) leave little after detrending. If X is a "
            "recording, cut it with make_blocks.",
            ResolutionWarning,
            stacklevel=5,
        )


def round_up(seconds: float) -> float:
    """Return a duration to recommend, rounded up to three digits."""
    unit = 10.0 ** (math.floor(math.log10(seconds)) - 2)
    return math.ceil(round(seconds / unit, 6)) * unit


def seconds_needed(low: float, high: float) -> float:
    """Return the length of the shortest block that resolves a band."""
    # Detrending removes what completes less than one cycle within the block, and
    # distorts what completes less than three.
    centre = (low + high) / 2
    return max(MIN_BAND_BINS / (high - low), 3 / centre, 1 / low if low else 0)


def refuse_recording(X: Any, bands: Any, fs: float | None) -> None:
    """Raise if 2-D input has rows that resolve no band, as a recording's rows do."""
    shape: tuple[int, ...] = getattr(X, "shape", ())
    if len(shape) != 2 or not all(shape) or is_block_table(X):
        return
    if fs is None or bands is None:
        return
    edges = [(0, fs / 2)] if isinstance(bands, str) else check_bands(bands, np.inf)[0]
    needed = min(seconds_needed(low, high) for low, high in edges)
    if shape[1] + 0.5 < needed * fs and shape[1] <= _MOST_CHANNELS:
        raise ValueError(
            f"X has the shape {shape}, so each row is taken for a block of {shape[1]} "
            f"sample(s), which is too short for any band at {fs:g} Hz. If X is a "
            f"recording, cut it into blocks of at least {round_up(needed):g} s with "
            "make_blocks(X, fs)."
        )


def warn_if_unresolved(edges: FloatArray, fs: float, n_times: int) -> BoolArray:
    """Warn of bands that need longer blocks, and return which they are."""
    unresolved = np.zeros(len(edges), dtype=bool)
    for band, (low, high) in enumerate(edges):
        needed = seconds_needed(low, high)
        # A block is rounded to whole samples, so allow it half a sample.
        if n_times + 0.5 >= needed * fs:
            continue
        unresolved[band] = True
        warnings.warn(
            f"Blocks of {n_times / fs:g} s ({n_times} samples) cannot resolve the band "
            f"({low:g}, {high:g}) Hz, so its level is unreliable. Widen the band, or "
            f"use make_blocks with a duration of at least {round_up(needed):g} s "
            "(more, for tones near the band's edges).",
            ResolutionWarning,
            stacklevel=4,
        )
    return unresolved


def width_inside(
    start: FloatArray,
    stop: FloatArray,
    low: FloatArray | float,
    high: FloatArray | float,
) -> FloatArray:
    """Return how much of each spectral bin, from `start` to `stop`, lies in a band."""
    return np.maximum(np.minimum(stop, high) - np.maximum(start, low), 0)
