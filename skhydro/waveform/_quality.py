"""Blocks that a faulty sensor has spoiled."""

import warnings
from collections import Counter
from collections.abc import Mapping
from enum import IntEnum

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skhydro._utils._runs import run_edges
from skhydro._utils._typing import BoolArray, FloatArray, IntArray
from skhydro._utils._wording import count, listing
from skhydro.exceptions import SensorWarning

# Loggers mark a bad sample with 9.9e37 or the like. No sensor reads that.
LARGEST_READING = 1e30
# Others write -9999. Such a marker lies this many times the range of all other samples
# away from them. A real impulse rings, and so has samples in between.
_MARKER_RATIO, _MARKER_SHARE = 20, 0.1
# A rail holds at least this share of the samples, and this many times as many as each
# of the next levels. The crest of a rounded sine holds 2.4 times as many.
_RAIL_SHARE, _RAIL_RATIO, _RAIL_NEIGHBOURS = 0.002, 6, 3
# A frozen stretch lasts this share of a block, and this many times as long as the
# other values do on average, which in coarsely rounded data is several samples.
_FROZEN_SHARE, _FROZEN_RATIO = 0.02, 30
# Samples that are screened at a time, which fit in the processor's cache.
_CHUNK_SAMPLES = 2**17


class Status(IntEnum):
    """The verdict on a block. From MISSING on, the block has no score."""

    HEALTHY = 0
    CAVITATING = 1
    MISSING = 2
    FLAT = 3
    CLIPPED = 4
    # These need the signature of the sensors. Stored totals rest on the numbers.
    GAIN = 5
    WEAK = 6
    HUM = 7
    SWAPPED = 8
    STANDSTILL = 9


STATUS_NAMES = [status.name.lower() for status in Status]
STATUS_DTYPE = pd.CategoricalDtype(STATUS_NAMES)
# Why a block has no score, in words that follow "a block with".
FAULT_WORDS = {
    "missing": "missing samples",
    "flat": "a flat signal",
    "clipped": "clipping",
    "gain": "a changed gain",
    "weak": "too weak a signal",
    "hum": "only mains hum",
    "swapped": "a swapped cable",
    "standstill": "the unit at standstill",
}


def describe_fault(status: str, channel: str | None) -> str:
    """Return the fault and its channel, in words that follow "a block with"."""
    if status == "standstill":
        return FAULT_WORDS[status]
    others = " and every other channel" if status == "weak" else ""
    return f"{FAULT_WORDS[status]} on {channel or 'a sensor'}{others}"


def list_faults(
    status: IntArray, channel: IntArray, names: Mapping[int, str]
) -> Counter[str]:
    """Count the blocks without a score by their `describe_fault`, in order of time."""
    bad = status >= Status.MISSING
    return Counter(
        describe_fault(STATUS_NAMES[code], names.get(position))
        for code, position in zip(status[bad], channel[bad].tolist(), strict=True)
    )


def warn_of_faults(
    status: IntArray, channel: IntArray, names: Mapping[int, str]
) -> None:
    """Warn if there are blocks on which no verdict should be trusted."""
    if faults := list_faults(status, channel, names):
        found = listing(f"{count(n, 'block')} with {why}" for why, n in faults.items())
        warnings.warn(
            f"Found {found}; the first is block {(status >= Status.MISSING).argmax()}. "
            "Such blocks can hide a fault of the machine or pass for one. Check the "
            "sensors, and leave those blocks out.",
            SensorWarning,
            stacklevel=6,
        )


def check_sensor_range(given: ArrayLike | None, n_channels: int) -> FloatArray | None:
    """Return the lowest and the highest reading of each channel, if they are given."""
    if given is None:
        return None
    rails = np.asarray(given, dtype=np.float64)
    if rails.shape not in ((2,), (n_channels, 2)) or not (np.diff(rails) > 0).all():
        raise ValueError(
            "sensor_range must be (lowest, highest), or such a pair for each of the "
            f"{n_channels} channel(s); got {given!r}."
        )
    return np.broadcast_to(rails, (n_channels, 2))


def find_faults(
    blocks: FloatArray,
    channels: list[int] | None,
    sensor_range: FloatArray | None = None,
) -> tuple[IntArray, IntArray]:
    """Return each block's fault or HEALTHY, and the first channel at fault or -1."""
    status = np.full(len(blocks), Status.HEALTHY, dtype=np.int8)
    culprit = np.full(len(blocks), -1, dtype=np.int64)
    _, n_channels, n_times = blocks.shape
    used = np.array(channels or range(n_channels))
    is_all = used.tolist() == list(range(n_channels))
    rails = None if sensor_range is None else sensor_range[used]
    step = max(_CHUNK_SAMPLES // (n_channels * n_times), 1)
    for start in range(0, len(blocks), step):
        chunk = blocks[start : start + step]
        chunk = chunk if is_all else chunk[:, used]
        if chunk.strides[2] != chunk.itemsize or chunk.dtype.kind != "f":
            chunk = np.ascontiguousarray(chunk, np.result_type(chunk, np.float32))
        for row, i in np.argwhere(_may_be_faulty(chunk, rails)).tolist():
            if status[start + row] != Status.HEALTHY:
                continue
            if fault := _find_fault(chunk[row, i], None if rails is None else rails[i]):
                status[start + row], culprit[start + row] = fault, used[i]
    return status, culprit


def _may_be_faulty(chunk: FloatArray, rails: FloatArray | None) -> BoolArray:
    """Rule out at once the channels of blocks in which `_find_fault` finds nothing.

    Each test here is a necessary condition of one there, and far cheaper.
    """
    n_times = chunk.shape[2]
    low, high = chunk.min(axis=2, keepdims=True), chunk.max(axis=2, keepdims=True)
    # A frozen stretch holds at least four of these samples in a row.
    stride = int(_FROZEN_SHARE * n_times / 4)
    few = chunk[..., :: max(stride, 1)]
    same = few[..., 1:] == few[..., :-1]
    doubtful = (same[..., 2:] & same[..., 1:-1] & same[..., :-2]).any(axis=2)

    is_extreme = (chunk == low) | (chunk == high)
    fewest = min(max(_RAIL_RATIO, _RAIL_SHARE * n_times), n_times - 1)
    # Every channel has two extreme samples, and most have no more.
    if np.count_nonzero(is_extreme) - 2 * (low.size - 1) > fewest or (low != low).any():
        doubtful |= is_extreme.sum(axis=2, dtype=np.int32) > fewest

    is_inner = (low < few) & (few < high)
    top, bottom = np.where(is_inner, few, low), np.where(is_inner, few, high)
    low, high = low[..., 0].astype(np.float64), high[..., 0].astype(np.float64)
    with np.errstate(invalid="ignore", over="ignore"):
        spread = top.max(axis=2) - bottom.min(axis=2)
        is_plain = (high - low < _MARKER_RATIO * spread) & (-low < LARGEST_READING)
    is_plain &= high < LARGEST_READING
    if rails is not None:
        is_plain &= (rails[:, 0] < low) & (high < rails[:, 1])
    return np.asarray(doubtful | ~is_plain)


def _find_fault(samples: FloatArray, rails: FloatArray | None) -> Status | None:
    low, high = float(samples.min()), float(samples.max())
    if not -LARGEST_READING < low <= high < LARGEST_READING:
        return Status.MISSING
    if low == high:
        return Status.FLAT
    if rails is not None and (low <= rails[0] or high >= rails[1]):
        return Status.CLIPPED
    n_low, n_high = np.count_nonzero(samples == low), np.count_nonzero(samples == high)
    # A dead input flickers in its last bit.
    if n_low + n_high == len(samples):
        return Status.FLAT
    if max(n_low, n_high) > max(_RAIL_RATIO, _RAIL_SHARE * len(samples)):
        counts = _count_levels(samples)
        if _is_rail(counts) or _is_rail(counts[::-1]):
            return Status.CLIPPED
    if _freezes(samples):
        return Status.FLAT
    return Status.MISSING if _has_marker(samples, low, high) else None


def _has_marker(samples: FloatArray, low: float, high: float) -> bool:
    """Say whether the lowest value, the highest or both lie far from all others."""
    # In nearly every block, a few ordinary samples lie far enough apart to rule it out.
    few = [x for x in samples[:: len(samples) // 8 + 1].tolist() if low < x < high]
    if few and high - low <= _MARKER_RATIO * (max(few) - min(few)):
        return False
    inner = samples[(samples > low) & (samples < high)]
    # Extremes that hold many of the samples are a part of the signal.
    if len(inner) < (1 - _MARKER_SHARE) * len(samples):
        return False
    bottom, top = float(inner.min()), float(inner.max())
    near, far = sorted((bottom - low, high - top))
    reach = _MARKER_RATIO * (top - bottom)
    return reach > 0 and (near > reach or far > reach + _MARKER_RATIO * near)


def _count_levels(samples: FloatArray) -> IntArray:
    """Count the samples at each level, from the lowest, ignoring rounding errors."""
    ordered = np.sort(samples)
    steps = np.diff(ordered) > 1e-9 * (ordered[-1] - ordered[0])
    return np.diff(np.r_[0, np.flatnonzero(steps) + 1, len(samples)])


def _is_rail(counts: IntArray) -> bool:
    """Say whether samples pile up at the first level.

    Ties alone prove nothing: integers tie at every level.
    """
    beside = counts[1 : 1 + _RAIL_NEIGHBOURS].max(initial=0)
    return bool(counts[0] > max(_RAIL_RATIO * beside, _RAIL_SHARE * counts.sum()))


def _freezes(samples: FloatArray) -> bool:
    """Say whether the reading sticks for part of the block, as in a filled dropout."""
    shortest = _FROZEN_SHARE * len(samples)
    if np.count_nonzero(samples[1:] == samples[:-1]) + 1 < shortest:
        return False
    runs = np.diff(run_edges(samples))
    longest = runs.max()
    usual = (len(samples) - longest) / (len(runs) - 1)
    return bool(longest >= max(shortest, _FROZEN_RATIO * usual))
