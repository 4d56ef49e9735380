"""From the user's recordings to blocks, with an account of what was left out."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from skhydro._utils._runs import run_edges
from skhydro._utils._typing import FloatArray, IntArray
from skhydro._utils._wording import listing, nearest
from skhydro.exceptions import RateMismatchError, ReaderError
from skhydro.io import Waveform
from skhydro.io._common._paths import number_in_name
from skhydro.io._common._request import as_list
from skhydro.io._sources import Source, is_path, open_source
from skhydro.reports._inputs._blocks import Recordings
from skhydro.reports._inputs._matching import check_alike, check_matches
from skhydro.reports._inputs._reading import read_each
from skhydro.reports._inputs._samples import Samples, ScratchFolder
from skhydro.waveform._quality import find_faults

# Chooses a block's seconds from the number of samples in each file, and their rate.
ChooseDuration: TypeAlias = Callable[[list[int], float], float]


class _File(NamedTuple):
    signal: Samples
    load: Samples | None

    @property
    def layout(self) -> Any:
        return self.signal.header.layout


def read_recordings(
    sources: Sequence[Source],
    duration: float | ChooseDuration | None,
    saved: dict[str, Any] | None = None,
    *,
    channels: Sequence[str | int] | None = None,
    unit: str | None = None,
    load_channel: str | None = None,
    load_pattern: str | None = None,
    load_unit: str | None = None,
    keyphasor: str | None = None,
    jobs: int | None = None,
    **reading: Any,
) -> Recordings:
    """Cut recordings into blocks of `duration`, or with None into one block each.

    `saved` holds the settings of a model, which the files must match. A `keyphasor`
    becomes the last channel. It is not checked: its pulses would pass for clipping.
    """
    if load_channel is not None and load_pattern is not None:
        raise ValueError("Give load_channel= or load_pattern=, not both.")
    saved, left_out = saved or {}, list[str]()
    wanted = saved.get("channels") if channels is None else as_list(channels)
    duration = saved.get("duration", duration)
    if wanted and keyphasor:
        wanted = [*(name for name in wanted if name != keyphasor), keyphasor]

    scratch = ScratchFolder()
    read = partial(
        _read_file,
        folder=scratch.path,
        channels=wanted,
        load_channel=load_channel,
        shortest=0.0 if callable(duration) else duration or 0.0,
        assumed_fs=saved.get("fs"),
        **reading,
    )
    files = read_each(sources, read, left_out, jobs)
    headers = {name: file.signal.header for name, file in files.items()}
    check_alike(headers)
    first, load = next(iter(headers.values())), next(iter(files.values())).load
    fs = saved.get("fs", first.fs)
    lengths = [len(file.signal) for file in files.values()]
    n_times = _block_length(duration, lengths, fs)
    rows = pd.concat(
        _describe_blocks(name, file, n_times, fs, load_pattern)
        for name, file in files.items()
    )
    if rest := sum(lengths) - len(rows) * n_times:
        left_out.append(
            f"{rest / fs:.3g} s in all at the ends of files, short of a block."
        )

    used = list(range(len(first.channels)))
    if wanted:
        pulses = used[-1:] if keyphasor else []
    else:
        pulses = [_find_channel(first, keyphasor)] if keyphasor else []
        taken = load.header.channels if load else []
        used = [i for i in used if first.channels[i] not in taken]
    used = [i for i in used if i not in pulses]
    if not wanted and not saved:
        signals = [file.signal for file in files.values()]
        varies = np.any([each.highest > each.lowest for each in signals], axis=0)
        dead = [i for i in used if not varies[i]]
        left_out += [f"The channel {first.channels[i]}, which is dead." for i in dead]
        used = [i for i in used if i not in dead]
    if not used:
        raise ValueError("No channel of these files carries a signal.")
    units, sensors = {first.units[i] or unit for i in used}, list(range(len(used)))
    if unit and units != {unit}:
        raise ValueError(
            f"unit={unit} contradicts the files, which say {listing(units - {unit})}."
        )
    used += pulses
    check_matches(first.fs, len(used), units, saved)
    data = Recordings(
        _BlockLoader([file.signal for file in files.values()], n_times, used, scratch),
        n_times / fs,
        fs,
        [first.channels[i] for i in used],
        rows.reset_index(drop=True),
        (units.pop() if len(units) == 1 else None) or saved.get("unit"),
        load_unit or (_unit_of_load(load.header) if load else None),
        left_out,
        headers=headers,
    )
    faults = data.apply(lambda blocks: np.column_stack(find_faults(blocks, sensors)))
    data.drop_spoiled(*faults.T)
    return data


class _BlockLoader:
    """Loads blocks by their number, counted through all the recordings."""

    def __init__(
        self,
        recordings: list[Samples],
        n_times: int,
        channels: list[int],
        scratch: ScratchFolder,
    ) -> None:
        self._recordings, self._n_times, self._channels = recordings, n_times, channels
        self._firsts = np.cumsum([0, *(len(each) // n_times for each in recordings)])
        # The samples are deleted with the last reference to their folder.
        self._scratch = scratch

    def __call__(self, numbers: IntArray) -> FloatArray:
        n_channels, n_times = len(self._channels), self._n_times
        blocks = np.empty((len(numbers), n_channels, n_times))
        files = np.searchsorted(self._firsts, numbers, "right") - 1
        # This stays the same along blocks that follow one another in one file, and
        # such blocks are read in one go.
        stretches = numbers - np.arange(len(numbers)) + 2 * self._firsts[-1] * files
        for start, stop in pairwise(run_edges(stretches)):
            first = (numbers[start] - self._firsts[files[start]]) * n_times
            samples = self._recordings[files[start]].read(
                first, first + (stop - start) * n_times, self._channels
            )
            blocks[start:stop] = samples.reshape(n_channels, -1, n_times).swapaxes(0, 1)
        return blocks


def _read_file(
    content: Any,
    folder: Path,
    channels: list[Any] | None,
    load_channel: str | None,
    shortest: float,
    **reading: Any,
) -> _File:
    place, load = folder if is_path(content) else None, None
    if load_channel is not None:
        try:
            pieces = open_source(content, [load_channel], **reading)[1]
        except RateMismatchError:
            # The load is often logged at a slower rate of its own.
            pieces = open_source(content, [load_channel], **reading | {"fs": None})[1]
        load = Samples(pieces, place)
    signal = Samples(open_source(content, channels, **reading)[1], place)
    if len(signal) < max(round(shortest * signal.header.fs), 1):
        raise ReaderError(
            f"The recording lasts {len(signal) / signal.header.fs:g} s, less than a "
            f"block of {shortest:g} s. Give a shorter duration=.",
            content if is_path(content) else None,
        )
    return _File(signal, load)


def _block_length(
    duration: float | ChooseDuration | None, lengths: list[int], fs: float
) -> int:
    if duration is None:
        return min(lengths)
    seconds = duration(lengths, fs) if callable(duration) else duration
    n_times = round(seconds * fs)
    if not 1 <= n_times <= max(lengths):
        raise ValueError(
            f"At {fs:g} Hz, the recordings hold no block of {seconds:g} s. Give "
            "duration= in seconds and fs= in Hz."
        )
    return n_times


def _describe_blocks(
    name: str, file: _File, n_times: int, fs: float, pattern: str | None
) -> pd.DataFrame:
    """Return the `rows` of one file's blocks."""
    duration = n_times / fs
    starts = duration * np.arange(len(file.signal) // n_times)
    rows = pd.DataFrame({"file": name, "start": starts})
    if pattern is not None:
        rows["load"] = number_in_name(name, pattern)
    elif file.load is not None:
        rows["load"] = _mean_loads(
            file.load, len(rows), n_times * file.load.header.fs / fs
        )
    return rows


def _mean_loads(load: Samples, n_blocks: int, block_length: float) -> FloatArray:
    """Return the mean load in each block, whose length is in samples of the load."""
    sums, counts = np.zeros((2, n_blocks))
    held = np.full(n_blocks, np.nan)
    firsts = (np.arange(n_blocks) * block_length).astype(np.intp)
    for start, (values,) in load:
        blocks = (np.arange(start, start + len(values)) // block_length).astype(np.intp)
        counted = np.isfinite(values) & (blocks < n_blocks)
        sums += np.bincount(blocks[counted], values[counted], n_blocks)
        counts += np.bincount(blocks[counted], minlength=n_blocks)
        inside = (firsts >= start) & (firsts < start + len(values))
        held[inside] = values[firsts[inside] - start]
    # A block may fall between two readings of a slow channel. The earlier one holds.
    return np.divide(sums, counts, out=held, where=counts > 0)


def _unit_of_load(load: Waveform) -> str | None:
    """Return the unit that the file states, or that ends the name, as in "P_MW"."""
    named = re.search(r"(?<![A-Za-z])(MW|kW)$", load.channels[0])
    return load.units[0] or (named[1] if named else None)


def _find_channel(waveform: Waveform, name: str | int) -> int:
    """Return the position of a channel, given by its name or by that position."""
    if name in waveform.channels:
        return waveform.channels.index(str(name))
    if str(name).isdecimal() and int(name) < len(waveform.channels):
        return int(name)
    raise ValueError(
        f"There is no channel {name!r}. {nearest(name, waveform.channels)}"
    )
