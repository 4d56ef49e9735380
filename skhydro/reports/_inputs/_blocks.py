"""Blocks of recordings, which are loaded a batch at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from skhydro._utils._progress import progress
from skhydro._utils._typing import IntArray
from skhydro._utils._wording import count, listing
from skhydro.waveform._quality import FAULT_WORDS, STATUS_NAMES, describe_fault

# A batch takes 16 MB, and a sample of the blocks 64 MB. Memory then stays flat.
_BATCH_VALUES, _SAMPLE_VALUES = 2**21, 2**23


@dataclass
class Recordings:
    """Equal blocks of one or more recordings, and what is known about each.

    The blocks may not fit in memory together. Use `apply` to get features from all of
    them, and `sample` or `take` where a picture or a fit needs the waveforms.

    Attributes
    ----------
    load_blocks : callable
        Returns the blocks that have these numbers: an array of shape (n_blocks,
        n_channels, n_times), or a table with a column per sensor.
    duration : float
        The length of a block in seconds.
    fs : float or dict
        The sampling rate in Hz, or that of each sensor of a table.
    channels : list of str
        The names of the channels.
    rows : DataFrame
        For each block its `file`, its `start` there in seconds, and any `load`.
    unit, load_unit : str or None
        The units of the signal and of the load, where they are known.
    left_out : list of str
        A sentence on each part of the input that is not in the blocks.
    spoiled_rows : DataFrame
        The `rows` of the dropped blocks, with their `number`, `fault` and `channel`.
    headers : dict
        For each file that was read, its `Waveform` without the samples.
    numbers : ndarray
        The number of each row's block in the recordings as they were cut.
    """

    load_blocks: Callable[[IntArray], Any]
    duration: float
    fs: Any
    channels: list[str]
    rows: pd.DataFrame
    unit: str | None = None
    load_unit: str | None = None
    left_out: list[str] = field(default_factory=list)
    spoiled_rows: pd.DataFrame = field(default_factory=pd.DataFrame)
    headers: dict[str, Any] = field(default_factory=dict)
    numbers: IntArray = field(init=False)

    def __post_init__(self) -> None:
        self.numbers = np.arange(len(self.rows))

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def settings(self) -> dict[str, Any]:
        """What a model that is trained on these blocks expects of others."""
        names = ("fs", "duration", "channels", "unit")
        return {name: getattr(self, name) for name in names}

    @property
    def spoiled(self) -> str:
        """The end of a finding: how many blocks it cannot speak for."""
        n = len(self.spoiled_rows)
        return f"; {count(n, 'block')} could not be judged" if n else ""

    def take(self, rows: ArrayLike | slice) -> Any:
        """Return the blocks of these rows, given by position, by slice or as a mask."""
        chosen = rows if isinstance(rows, slice) else np.asarray(rows)
        return self.load_blocks(self.numbers[chosen])

    def spread_rows(self) -> IntArray:
        """Return all rows if their blocks fit in memory, or else evenly spread ones."""
        most = max(_SAMPLE_VALUES // self._block_size, 2)
        if len(self) <= most:
            return np.arange(len(self))
        return np.linspace(0, len(self) - 1, most).round().astype(np.intp)

    def sample(self) -> Any:
        """Return the blocks of `spread_rows`."""
        return self.take(self.spread_rows())

    def batches(self) -> Iterator[Any]:
        """Yield all the blocks in order, a few at a time."""
        size = max(_BATCH_VALUES // self._block_size, 1)
        for start in progress(range(0, len(self), size), "Blocks"):
            yield self.take(slice(start, start + size))

    def apply(self, function: Callable[[Any], Any]) -> Any:
        """Return the array or frame, a row per block, that a function makes of them."""
        parts = [function(batch) for batch in self.batches()]
        if isinstance(parts[0], pd.DataFrame):
            return pd.concat(parts, ignore_index=True)
        return np.concatenate(parts)

    def fit_transform(self, transformer: Any) -> Any:
        """Fit a transformer on the `sample`, and return its output for all blocks."""
        if len(self.spread_rows()) == len(self):
            return transformer.fit_transform(self.sample())
        return self.apply(transformer.fit(self.sample()).transform)

    def keep(self, rows: NDArray[Any]) -> None:
        """Keep only these rows, given as a mask or as positions in their new order."""
        self.numbers = self.numbers[rows]
        self.rows = self.rows.iloc[rows].reset_index(drop=True)

    def drop(self, bad: NDArray[Any], fault: Any, channel: Any = None) -> None:
        """Take out the blocks that cannot be judged, and remember why."""
        dropped = self.rows[bad].assign(
            number=self.numbers[bad], fault=fault, channel=channel
        )
        earlier = [self.spoiled_rows] if len(self.spoiled_rows) else []
        self.spoiled_rows = pd.concat([*earlier, dropped], ignore_index=True)
        self.keep(~bad)

    def drop_spoiled(
        self, status: NDArray[Any], culprit: NDArray[Any], may_drop_all: bool = False
    ) -> None:
        """Take out the blocks whose status is a fault, and say which they were."""
        bad = status > 0
        if not bad.any():
            return
        names = [STATUS_NAMES[code] for code in status[bad]]
        channels = [self.channels[i] if i >= 0 else None for i in culprit[bad]]
        faults = np.array(list(map(describe_fault, names, channels)))
        reasons = [
            f"{count(len(rows), 'block')} with {fault}, in "
            f"{listing(rows['file'].unique(), 3)}."
            for fault, rows in self.rows[bad].groupby(faults)
        ]
        if bad.all() and not may_drop_all:
            raise ValueError(
                f"No block can be used: {reasons[0]} Choose other channels=."
            )
        self.drop(bad, [FAULT_WORDS[name] for name in names], channels)
        self.left_out[:0] = reasons

    @property
    def _block_size(self) -> int:
        is_table = isinstance(self.fs, dict)
        rate = sum(self.fs.values()) if is_table else self.fs * len(self.channels)
        return max(round(rate * self.duration), 1)
