"""Cut chunks into blocks, keeping the rest, and find the gaps between chunks."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple, TypedDict

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from skhydro._utils._time import describe_clock, index_seconds, to_seconds, zone_of
from skhydro._utils._typing import BoolArray, FloatArray
from skhydro._utils._validation import as_table
from skhydro.monitoring._model import RATE_TOLERANCE, Geometry
from skhydro.waveform._quality import LARGEST_READING

# Samples per channel that are converted and scored at a time.
_BATCH_SAMPLES = 2**18


class Stream(TypedDict):
    """Where a stream stands. Arrays are replaced, never written to."""

    # The samples of the unfinished block, their loads, and the time of the first.
    rest: FloatArray
    rest_load: FloatArray
    rest_time: float
    # The next sample is due `n_since` samples after `anchor`: a sum of chunk lengths
    # in seconds would gather rounding errors.
    anchor: float
    n_since: int
    zone: str | None
    started: bool
    # Whether the next block follows a gap; and whether a marked one is still open.
    after_gap: bool
    gap_open: bool
    n_gaps: int
    gap_seconds: float
    columns: list[str] | None


class Batch(NamedTuple):
    """Whole blocks, with the start, mean load and gap flag of each."""

    blocks: FloatArray
    time: FloatArray
    load: FloatArray
    after_gap: BoolArray


def new_stream() -> Stream:
    """Return a stream that has seen nothing."""
    return Stream(
        rest=np.empty((0, 0)),
        rest_load=np.empty(0),
        rest_time=0.0,
        anchor=0.0,
        n_since=0,
        zone=None,
        started=False,
        after_gap=False,
        gap_open=False,
        n_gaps=0,
        gap_seconds=0.0,
        columns=None,
    )


def iter_batches(
    stream: Stream,
    chunk: Any,
    geometry: Geometry,
    time: Any = None,
    load: ArrayLike | None = None,
    tolerance: float = 0.0,
) -> Iterator[Batch]:
    """Yield the blocks that a chunk completes, and advance `stream` past it."""
    samples = check_samples(stream, chunk, geometry)
    if not len(samples):
        return
    loads = _check_load(load, len(samples))
    step = geometry.n_times * -(-_BATCH_SAMPLES // geometry.n_times)
    for start, stop, seconds in _find_segments(
        stream, chunk, time, geometry.fs, tolerance
    ):
        if seconds is not None:
            _set_clock(stream, seconds, geometry.fs, tolerance)
        stream["started"], stream["gap_open"] = True, False
        for first in range(start, stop, step):
            piece = slice(first, min(first + step, stop))
            batch = _cut(stream, samples[piece], loads[piece], geometry)
            if len(batch.blocks):
                yield batch


def open_gap(stream: Stream, fs: float) -> None:
    """Drop the unfinished block, which the next samples will not continue."""
    if stream["started"] and not stream["gap_open"]:
        stream["n_gaps"] += 1
        stream["gap_seconds"] += len(stream["rest"]) / fs
        stream["rest"], stream["rest_load"] = stream["rest"][:0].copy(), np.empty(0)
        stream["after_gap"] = stream["gap_open"] = True


def restart(stream: Stream, fs: float) -> None:
    """Make a stream at `fs` ready for samples of another rate, or of other channels."""
    open_gap(stream, fs)
    stream["anchor"], stream["n_since"] = next_time(stream, fs), 0
    stream["rest"] = np.empty((0, 0))


def next_time(stream: Stream, fs: float) -> float:
    """Return when the next sample is due."""
    return stream["anchor"] + stream["n_since"] / fs


def find_zone(chunk: Any, time: Any) -> str | None:
    """Name the clock of a chunk's times, as `zone_of` does."""
    if isinstance(time, str | np.datetime64) or hasattr(time, "year"):
        return zone_of(pd.DatetimeIndex([time]))
    return zone_of(chunk.index) if isinstance(chunk, pd.DataFrame | pd.Series) else None


def check_samples(stream: Stream, chunk: Any, geometry: Geometry) -> NDArray[Any]:
    """Return a recording as (n_samples, n_channels), if it fits the stream."""
    table = as_table(chunk)
    if isinstance(table, pd.DataFrame) and len(table):
        _check_columns(stream, [str(name) for name in table], geometry)
    samples = _as_numbers(table)
    shape = samples.shape
    if samples.ndim == 1:
        samples = samples[:, np.newaxis]
    expected = geometry.n_channels or stream["rest"].shape[1]
    if samples.ndim != 2 or (len(samples) and not samples.shape[1]):
        raise ValueError(
            f"Expected a recording of shape (n_samples, n_channels), got {shape}. Pass "
            "the samples as they were recorded, not blocks."
        )
    if len(samples) and expected and samples.shape[1] != expected:
        raise ValueError(
            f"Expected a recording of shape (n_samples, {expected}), got {shape}. Pass "
            "the model's channels in the same order, with time along the first axis."
        )
    return samples


def _as_numbers(table: Any) -> NDArray[Any]:
    try:
        samples = np.asarray(table)
        if samples.dtype == object and samples.ndim:
            samples = np.where(pd.isna(samples), np.nan, samples).astype(np.float64)
    except (TypeError, ValueError) as error:
        problem = str(error)
    else:
        if samples.dtype.kind in "iuf":
            return samples
        problem = f"its dtype is {samples.dtype}"
    raise ValueError(
        f"The recording must hold real numbers ({problem}). Leave out time and text "
        "columns, and write missing samples as NaN."
    )


def _check_columns(stream: Stream, columns: list[str], geometry: Geometry) -> None:
    expected, names = stream["columns"], geometry.channel_names or []
    # Unknown names go by position, but a name that the model knows must be in place.
    pairs = zip(columns, names, strict=False)
    if columns == names or any(ours != its and ours in names for ours, its in pairs):
        expected = names
    if expected is not None and columns != expected:
        raise ValueError(
            f"The recording has the columns {columns}, but {expected} are expected. "
            "Select those, in that order."
        )
    stream["columns"] = columns


def _check_load(load: ArrayLike | None, n_samples: int) -> FloatArray:
    """Return a load for each sample."""
    try:
        loads = np.asarray(as_table(np.nan if load is None else load), dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"load must hold numbers ({error}).") from error
    if not loads.size or n_samples % loads.size or loads.squeeze().ndim > 1:
        raise ValueError(
            f"load has shape {loads.shape}, for {n_samples} samples. Give one number, "
            "one per sample, or one for each of several equal parts of the chunk."
        )
    loads = np.where(np.abs(loads) < LARGEST_READING, loads, np.nan).ravel()
    if loads.size == 1:
        return np.broadcast_to(loads, n_samples)
    return loads.repeat(n_samples // loads.size)


def _find_segments(
    stream: Stream, chunk: Any, time: Any, fs: float, tolerance: float
) -> list[tuple[int, int, float | None]]:
    """Return the start, the end and the time of each stretch without a gap."""
    seconds = _read_index(chunk)
    if seconds is None:
        if time is None:
            return [(0, len(chunk), None)]
        if np.ndim(time):
            raise ValueError(
                "time is that of the chunk's first sample. For a time per sample, pass "
                "a frame with a DatetimeIndex or a TimedeltaIndex."
            )
        _check_clock(stream, find_zone(chunk, time))
        return [(0, len(chunk), float(to_seconds(time, stream["zone"], "time")[0]))]

    if time is not None:
        raise ValueError("The chunk's index holds its times already. Leave out time.")
    if np.isnan(seconds).any():
        raise ValueError("The chunk's index holds a missing time. Drop those rows.")
    _check_clock(stream, find_zone(chunk, time))
    jumps = np.flatnonzero(np.abs(np.diff(seconds) - 1 / fs) > tolerance) + 1
    segments = list(pairwise([0, *jumps.tolist(), len(seconds)]))
    if len(jumps) > max(1, len(seconds) / 2):
        # So many jumps are not gaps, but another rate: judge the chunk as a whole.
        segments = [(0, len(seconds))]
    for start, stop in segments:
        span, due = seconds[stop - 1] - seconds[start], (stop - 1 - start) / fs
        if abs(span - due) > tolerance + RATE_TOLERANCE * due:
            raise ValueError(
                f"By the chunk's index, {stop - start} samples span {span:g} s, but at "
                f"fs={fs:g} Hz they would span {due:g} s. Check fs, and that numbers "
                "in the index are seconds; or if the times are rounded, raise "
                "time_tolerance."
            )
    return [(start, stop, float(seconds[start])) for start, stop in segments]


def _read_index(chunk: Any) -> FloatArray | None:
    """Return the time of each sample in seconds, if the chunk's index holds times."""
    if not isinstance(chunk, pd.DataFrame | pd.Series):
        return None
    if chunk.index.dtype.kind == "f":
        return np.asarray(chunk.index.to_numpy(np.float64, na_value=np.nan))
    if chunk.index.dtype.kind in "iu" and len(chunk) > 2:
        steps = np.diff(chunk.index.to_numpy(np.int64))
        if steps.max() > 1 and np.median(steps) == 1:
            raise ValueError(
                f"The chunk's index skips rows after {chunk.index[steps.argmax()]}, "
                "and a block would span the hole. Keep missing samples as NaN, or give "
                "the frame an index of times."
            )
    return index_seconds(chunk.index)


def _check_clock(stream: Stream, zone: str | None) -> None:
    if not stream["started"]:
        stream["zone"] = zone
    given, known = (describe_clock(z, "seconds") for z in (zone, stream["zone"]))
    if given != known:
        raise ValueError(
            f"The chunk's time is in {given}, but the stream's is in {known}. Keep to "
            "one kind from the first chunk on."
        )


def _set_clock(stream: Stream, seconds: float, fs: float, tolerance: float) -> None:
    late = seconds - next_time(stream, fs) if stream["started"] else 0.0
    if late < -tolerance and not stream["gap_open"]:
        raise ValueError(
            f"The chunk starts {-late:g} s before the end of what was already seen, "
            "and would be counted twice. If its time only jitters, raise "
            "time_tolerance. If the clock was set back, call mark_gap() first."
        )
    if late > tolerance:
        open_gap(stream, fs)
        stream["gap_seconds"] += late
    stream["anchor"], stream["n_since"] = seconds, 0


def _cut(
    stream: Stream, samples: NDArray[Any], loads: FloatArray, geometry: Geometry
) -> Batch:
    n_times, n_rest = geometry.n_times, len(stream["rest"])
    # Channel by channel, so that the samples of a block lie side by side.
    joined = np.empty((samples.shape[1], n_rest + len(samples)))
    joined[:, n_rest:] = samples.T
    if n_rest:
        joined[:, :n_rest] = stream["rest"].T
    n_blocks = joined.shape[1] // n_times
    end = n_blocks * n_times

    starts = stream["n_since"] - n_rest + n_times * np.arange(n_blocks + 1)
    times = stream["anchor"] + starts / geometry.fs
    if n_rest:
        times[0] = stream["rest_time"]
    after_gap = (np.arange(n_blocks) == 0) & stream["after_gap"]

    means, stream["rest_load"] = _split_loads(stream["rest_load"], loads, n_times)
    stream["rest"] = joined[:, end:].T.copy()
    stream["rest_time"] = float(times[-1])
    stream["n_since"] += len(samples)
    stream["after_gap"] &= not n_blocks
    return Batch(
        blocks=joined[:, :end].reshape(len(joined), n_blocks, n_times).swapaxes(0, 1),
        time=times[:-1],
        load=means,
        after_gap=after_gap,
    )


def _split_loads(
    rest: FloatArray, loads: FloatArray, n_times: int
) -> tuple[FloatArray, FloatArray]:
    """Return the mean load of each whole block, and the loads that are left over."""
    n_blocks, n_left = divmod(len(rest) + len(loads), n_times)
    if not loads.strides[0] and n_blocks > 2:
        # One number stands for all samples, so every block after the first is alike.
        short = loads[: len(loads) - (n_blocks - 2) * n_times]
        means, left = _split_loads(rest, short, n_times)
        return means.repeat([1, n_blocks - 1]), left
    joined = np.concatenate([rest, loads])
    whole, left = np.split(joined, [len(joined) - n_left])
    return _mean_of_known(whole.reshape(n_blocks, n_times)), left.copy()


def _mean_of_known(values: FloatArray) -> FloatArray:
    known = ~np.isnan(values)
    with np.errstate(invalid="ignore", over="ignore"):
        return np.where(known, values, 0).sum(axis=1) / known.sum(axis=1)
