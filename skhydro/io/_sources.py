"""The one path from what a user gives, files or data in memory, to samples."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skhydro._utils._validation import refuse_masked
from skhydro.exceptions import ChannelError, MissingRateError, ReaderError
from skhydro.io._common._paths import expand, find_files, short_names
from skhydro.io._common._request import find_name
from skhydro.io._waveform import Waveform, iter_waveform

# A piece of four channels then takes 4 MB, so memory stays flat at little cost.
PIECE_SAMPLES = 2**17
# A rate that is worked out from a column of rounded times is about this far off.
RATE_TOLERANCE = 1e-3


class Source(NamedTuple):
    """A file, or an array, frame or `Waveform` in memory, with a short name.

    A file that was only found in a folder is not `is_required` to be readable, since a
    folder may hold notes and other files beside the measurements.
    """

    name: str
    content: Any
    is_required: bool = True


def is_path(item: object) -> bool:
    """Return whether something names a file, a folder or a pattern."""
    return isinstance(item, str | os.PathLike)


def as_items(given: Any) -> list[Any]:
    """Return an argument that holds one input, or a list of them, as a list."""
    is_many = isinstance(given, list | tuple | Iterator)
    return list(given) if is_many else [given]


def find_sources(given: Any) -> list[Source]:
    """Return the sources in a report's `files` argument, in the order given.

    That is a path, a folder or a pattern; data in memory; a list of either; or a dict
    whose keys stand in for the names of files.
    """
    if isinstance(given, Mapping):
        sources = [
            Source(str(name), Path(item) if is_path(item) else item)
            for name, item in given.items()
        ]
    elif all(map(is_path, items := as_items(given))):
        files = find_files(expand(map(os.fspath, items)))
        names = short_names(list(files)) if files else []
        sources = list(map(Source, names, files, files.values()))
    elif any(map(is_path, items)):
        raise ValueError("Give either files or data in memory, and not both at once.")
    else:
        names = [f"recording {n + 1}" for n in range(len(items))]
        sources = list(map(Source, names if items[1:] else ["the data"], items))
    if not sources:
        raise ValueError("No file and no data were given.")
    return sources


def open_source(
    content: Any,
    channels: Sequence[str | int] | None = None,
    fs: float | None = None,
    assumed_fs: float | None = None,
    **reading: Any,
) -> tuple[Waveform, Iterator[Waveform]]:
    """Return a recording's first piece, and an iterator over all of its pieces.

    Whatever stops a file from being opened is raised here, and not during iteration.

    Parameters
    ----------
    content : path, array, DataFrame or Waveform
        The recording. A 3-D array holds blocks that follow one another.
    channels : list of str or int, default=None
        Names or positions. Digits that are no channel's name count as a position.
    fs : float, default=None
        The sampling rate in Hz, which the recording must not contradict.
    assumed_fs : float, default=None
        The rate to use only if neither the recording nor `fs` gives one.
    **reading
        Further arguments of `iter_waveform`.
    """
    try:
        if not is_path(content):
            first = _from_memory(content, channels, fs)
            return first, iter([first])
        options = {name: value for name, value in reading.items() if value is not None}
        pieces = iter_waveform(
            content, fs, channels, chunk_size=PIECE_SAMPLES, **options
        )
        first = next(pieces)
        return first, chain([first], pieces)
    except ChannelError:
        positions = [int(c) if str(c).isdecimal() else c for c in channels or ()]
        if positions == list(channels or ()):
            raise
        return open_source(content, positions, fs, assumed_fs, **reading)
    except MissingRateError:
        if assumed_fs is None:
            raise
        return open_source(content, channels, assumed_fs, **reading)


def _from_memory(
    content: Any, channels: Sequence[str | int] | None, fs: float | None
) -> Waveform:
    whole = content if isinstance(content, Waveform) else _as_waveform(content, fs)
    if fs is not None and not np.isclose(fs, whole.fs, RATE_TOLERANCE, 0):
        raise ReaderError(
            f"fs={fs:g} contradicts the data, whose rate is {whole.fs:.7g} Hz."
        )
    if channels is None:
        return whole
    chosen = [find_name(whole.channels, c, "channels", "channel") for c in channels]
    return replace(
        whole,
        signal=whole.signal[:, chosen],
        channels=[whole.channels[i] for i in chosen],
        units=[whole.units[i] for i in chosen],
    )


def _as_waveform(content: Any, fs: float | None) -> Waveform:
    """Wrap an array or a frame. An index of evenly spaced times gives the rate."""
    if isinstance(content, pd.Series):
        content = content.to_frame("ch0" if content.name is None else content.name)
    refuse_masked(content)
    try:
        signal = np.asarray(content)
        signal = signal.astype(np.float64) if signal.dtype == object else signal
    except (TypeError, ValueError):
        signal = np.empty(())
    if signal.dtype.kind not in "iuf" or signal.ndim not in (1, 2, 3):
        raise ReaderError(
            "Data in memory must be an array or a frame of numbers, with a row for "
            "each sample and a column for each channel. Leave out columns of time or "
            "text."
        )
    if signal.ndim == 3:
        signal = signal.transpose(0, 2, 1).reshape(-1, signal.shape[1])
    signal = signal[:, np.newaxis] if signal.ndim == 1 else signal
    if signal.shape[1] > len(signal):
        raise ReaderError(
            f"The data has {len(signal)} samples of {signal.shape[1]} channels. Time "
            "must run down the rows, so transpose it."
        )
    names = [f"ch{i}" for i in range(signal.shape[1])]
    stated: Mapping[str, str] = {}
    start = None
    if isinstance(content, pd.DataFrame):
        if not isinstance(content.columns, pd.RangeIndex):
            names = [str(name) for name in content.columns]
        stated = content.attrs.get("units", {})
        fs = _rate_of_index(content.index) or fs
        start = content.index[0] if content.index.dtype.kind == "M" else None
    if fs is None:
        raise MissingRateError("The data has no sampling rate. Pass fs=, in Hz.")
    return Waveform(signal, float(fs), names, [stated.get(n, "") for n in names], start)


def _rate_of_index(index: pd.Index) -> float | None:
    if index.dtype.kind not in "mM" or len(index) < 2:
        return None
    steps = np.diff((index - index[0]).total_seconds())
    if not (np.abs(steps - steps.mean()) < steps.mean() / 2).all():
        raise ReaderError(
            "The frame's times are not evenly spaced. Split it at its gaps, or drop "
            "the index and pass fs=."
        )
    return float(f"{1 / steps.mean():.7g}")
