"""The channels that a file offers: choosing among them, and reading them in step."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skhydro._utils._typing import FloatArray
from skhydro._utils._wording import enumeration, quote
from skhydro.exceptions import ReaderError
from skhydro.io._common._limits import check_columns
from skhydro.io._common._request import Request, as_list, distinct, find_name
from skhydro.io._waveforms._rate import Rate

# Yields the given columns of one stored matrix from top to bottom, in pieces.
Block: TypeAlias = Callable[[list[int]], Iterable[NDArray[Any]]]
Selection: TypeAlias = str | int | Sequence[str | int] | None


@dataclass
class Channel:
    """A column of a block, whose full name is `path`.

    `start` is in seconds from any origin that the file's channels share, and `began` is
    the clock time of the first sample. `alias` is the name that the layout gives it.
    """

    name: str
    length: int
    block: Block
    column: int = 0
    rate: Rate | None = None
    unit: str = ""
    path: str = ""
    start: float | None = None
    by_default: bool = True
    began: pd.Timestamp | None = None
    alias: str = ""

    def describe(self) -> str:
        """Return the name, the length and the rate, for a message."""
        known = self.rate is not None and np.isfinite(self.rate.value)
        rate = f" at {self.rate.value:.7g} Hz" if self.rate and known else ""
        return f"{quote(self.name)} ({self.length} samples{rate})"


@dataclass
class Contents:
    """A file's channels, and a description of each thing in it that is not one."""

    channels: list[Channel] = field(default_factory=list)
    others: list[str] = field(default_factory=list)


def block_of(matrix: NDArray[Any]) -> Block:
    """Offer an array of shape (n_samples, n_columns) that is already in memory."""
    return lambda columns: [matrix[:, columns]]


def choose(contents: Contents, wanted: Selection, request: Request) -> list[Channel]:
    """Return the channels that were asked for, if they make one recording."""
    check_columns(len(contents.channels))
    channels = [channel for channel in contents.channels if channel.length]
    others = contents.others + [c.describe() for c in contents.channels if not c.length]
    if not channels:
        found = f"only {enumeration(others)}" if others else "and nothing else"
        raise ReaderError(f"The file holds no waveform, {found}.")
    _name_apart(channels)
    # Positions count the channels that are read by default first.
    channels.sort(key=lambda channel: not channel.by_default)
    names = [channel.name for channel in channels]
    request.note_unknown_labels(names)
    for channel, name in zip(channels, names, strict=True):
        channel.alias = request.given.get("rename", {}).get(name, "")
    if (wanted := request.option("channels", wanted)) is None:
        ignored = as_list(request.given.get("ignore", []))
        kept = [c for c in channels if not {c.name, c.path or c.name} & set(ignored)]
        chosen = [channel for channel in kept if channel.by_default] or kept or channels
    else:
        chosen = [_find(channels, item) for item in as_list(wanted)]
        if not chosen:
            raise ReaderError("channels= is empty. Leave it out to read every channel.")
    _check_together(chosen, request)
    request.found["channels"] = names = [channel.name for channel in chosen]
    labels = zip(*request.relabel(names, [c.unit for c in chosen]), strict=True)
    return [
        replace(c, name=name, unit=unit)
        for c, (name, unit) in zip(chosen, labels, strict=True)
    ]


def read_pieces(channels: Sequence[Channel], size: int) -> Iterator[FloatArray]:
    """Yield new arrays of `size` samples of these channels, and then the rest."""
    places: dict[Block, list[int]] = {}
    for place, channel in enumerate(channels):
        places.setdefault(channel.block, []).append(place)
    cursors = {
        block: _Cursor(block([channels[place].column for place in group]))
        for block, group in places.items()
    }
    length = channels[0].length
    for start in range(0, length, size):
        piece = np.empty((min(size, length - start), len(channels)))
        for block, cursor in cursors.items():
            cursor.fill(piece, places[block])
        yield piece


class _Cursor:
    """Hands out a block's rows in other portions than those in which they arrive."""

    def __init__(self, pieces: Iterable[NDArray[Any]]) -> None:
        self._pieces = iter(pieces)
        self._rest: NDArray[Any] = np.empty((0, 0))

    def fill(self, target: FloatArray, columns: list[int]) -> None:
        # A slice is copied several times as fast as a list of columns.
        place = slice(None) if len(columns) == target.shape[1] else columns
        done = 0
        while done < len(target):
            if not len(self._rest):
                piece = next(self._pieces, None)
                if piece is None:
                    raise ReaderError("The file is truncated: it has too few samples.")
                self._rest = piece
            count = min(len(self._rest), len(target) - done)
            with np.errstate(invalid="ignore"):
                target[done : done + count, place] = self._rest[:count]
            self._rest, done = self._rest[count:], done + count


def _name_apart(channels: Sequence[Channel]) -> None:
    names = [channel.name for channel in channels]
    if len(set(names)) < len(names):
        full = distinct(channel.path or channel.name for channel in channels)
        for channel, name in zip(channels, full, strict=True):
            channel.name = name


def _find(channels: Sequence[Channel], wanted: object) -> Channel:
    for channel in channels:
        if wanted and wanted in (channel.path, channel.alias):
            return channel
    names = [channel.name for channel in channels]
    return channels[find_name(names, wanted, "channels", "channel")]


def _check_together(channels: Sequence[Channel], request: Request) -> None:
    rates = [c.rate for c in channels if c.rate and np.isfinite(c.rate.value)]
    same_rate = all(
        abs(rate.value / rates[0].value - 1)
        <= rate.tolerance + rates[0].tolerance + 1e-6
        for rate in rates
    )
    if not same_rate or len({channel.length for channel in channels}) > 1:
        raise ReaderError(
            f"The channels have different {'lengths' if same_rate else 'rates'}: "
            f"{enumeration((channel.describe() for channel in channels), 20)}. "
            "Choose some that belong together with channels=."
        )
    starts = [channel.start for channel in channels if channel.start is not None]
    if rates and starts and np.ptp(starts) > 1 / rates[0].value:
        request.notes.append(
            f"The channels start up to {np.ptp(starts):.6g} s apart, so the samples "
            "in one row are not simultaneous."
        )
