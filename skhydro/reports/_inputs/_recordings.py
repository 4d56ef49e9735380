"""From users' files to blocks, with an account of what was left out."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skhydro.cli._messages import count, listing, nearest
from skhydro.io import Waveform
from skhydro.io._common._paths import number_in_name
from skhydro.reports._inputs._matching import check_alike, check_matches
from skhydro.reports._inputs._reading import read_channels, read_each, read_load
from skhydro.waveform import make_blocks
from skhydro.waveform._quality import STATUS_NAMES, find_faults

_FAULTS = {"missing": "missing samples", "flat": "a flat signal", "clipped": "clipping"}


@dataclass
class Recordings:
    """Blocks, and for each its `file`, its `start` there in seconds, and any `load`."""

    blocks: Any
    fs: Any
    channels: list[str]
    rows: pd.DataFrame
    unit: str | None = None
    load_unit: str | None = None
    left_out: list[str] = field(default_factory=list)
    n_spoiled: int = 0
    files: list[str] = field(default_factory=list)

    @property
    def settings(self) -> dict[str, Any]:
        """What a model that is trained on these blocks expects of others."""
        duration = self.blocks.shape[2] / self.fs
        return {
            "fs": self.fs,
            "duration": duration,
            "channels": self.channels,
            "unit": self.unit,
        }

    def drop(self, bad: NDArray[Any]) -> None:
        """Take out the blocks that cannot be judged, and count them."""
        self.blocks = self.blocks[~bad]
        self.rows = self.rows[~bad].reset_index(drop=True)
        self.n_spoiled += int(bad.sum())

    @property
    def spoiled(self) -> str:
        """The end of a finding: how many blocks it cannot speak for."""
        n = self.n_spoiled
        return f"; {count(n, 'block')} could not be judged" if n else ""


def describe_blocks(
    name: str,
    n_blocks: int,
    duration: float,
    load: Waveform | None,
    pattern: str | None,
) -> pd.DataFrame:
    """Return the `rows` of one file's blocks."""
    rows = pd.DataFrame({"file": name, "start": duration * np.arange(n_blocks)})
    if load is not None and pattern is not None:
        raise ValueError("Give --load-channel or --load-pattern, not both.")
    if pattern is not None:
        rows["load"] = number_in_name(name, pattern)
    elif load is not None:
        values = pd.Series(load.signal[:, 0])
        # A slow channel's reading holds until the next one.
        held = values.reindex((rows["start"] * load.fs).astype(int)).to_numpy()
        means = values.groupby((values.index / load.fs // duration).astype(int)).mean()
        rows["load"] = means.reindex(rows.index).fillna(pd.Series(held))
    return rows


def read_recordings(
    paths: Sequence[Path],
    duration: float | None,
    saved: dict[str, Any] | None = None,
    *,
    channels: Sequence[str] | None = None,
    unit: str | None = None,
    load_channel: str | None = None,
    load_pattern: str | None = None,
    load_unit: str | None = None,
    keyphasor: str | None = None,
    **reading: Any,
) -> Recordings:
    """Cut files into blocks of `duration`, or with None into one block each.

    `saved` holds the settings of a model, which the files must match. A `keyphasor`
    becomes the last channel. It is not checked: its pulses would pass for clipping.
    """
    saved = saved or {}
    wanted, left_out = channels or saved.get("channels"), list[str]()
    duration = saved.get("duration", duration)
    if wanted and keyphasor:
        wanted = [*(name for name in wanted if name != keyphasor), keyphasor]

    def read(path: Path) -> tuple[Waveform, Waveform | None]:
        load = read_load(path, load_channel, **reading) if load_channel else None
        try:
            waveform = read_channels(path, wanted, **reading)
        except ValueError as error:
            if reading.get("fs") or "fs" not in saved or "Pass fs=" not in str(error):
                raise
            waveform = read_channels(path, wanted, **reading | {"fs": saved["fs"]})
        if len(waveform.signal) < round((duration or 0) * waveform.fs):
            raise ValueError(
                f"{path}: The recording lasts {len(waveform.signal) / waveform.fs:g} "
                f"s, less than a block of {duration:g} s (--duration)."
            )
        return waveform, load

    files = read_each(paths, read, left_out)
    first, load = next(iter(files.values()))
    check_alike({name: waveform for name, (waveform, _) in files.items()})
    fs = saved.get("fs", first.fs)
    duration = duration or min(len(w.signal) for w, _ in files.values()) / fs
    parts = {
        name: make_blocks(w.signal, fs, duration) for name, (w, _) in files.items()
    }
    duration = next(iter(parts.values())).shape[2] / fs
    rows = pd.concat(
        describe_blocks(name, len(parts[name]), duration, load, load_pattern)
        for name, (_, load) in files.items()
    )
    rest = sum(len(w.signal) for w, _ in files.values()) / fs - len(rows) * duration
    if rest > 0.5 / fs:
        left_out.append(f"{rest:.3g} s in all at the ends of files, short of a block.")

    used = list(range(len(first.channels)))
    if wanted:
        pulses = used[-1:] if keyphasor else []
    else:
        pulses = [find_channel(first, keyphasor)] if keyphasor else []
        used = [i for i in used if not load or [first.channels[i]] != load.channels]
    used = [i for i in used if i not in pulses]
    if not wanted and not saved:
        dead = [i for i in used if all(is_dead(p[:, i]) for p in parts.values())]
        left_out += [f"The channel {first.channels[i]}, which is dead." for i in dead]
        used = [i for i in used if i not in dead]
    if not used:
        raise ValueError("No channel of these files carries a signal.")
    units, sensors = {first.units[i] or unit for i in used}, list(range(len(used)))
    if unit and units != {unit}:
        raise ValueError(
            f"--unit {unit} contradicts the files, which say {listing(units - {unit})}."
        )
    used += pulses
    check_matches(first.fs, len(used), units, saved)
    data = Recordings(
        np.concatenate([part[:, used] for part in parts.values()]),
        fs,
        [first.channels[i] for i in used],
        rows.reset_index(drop=True),
        (units.pop() if len(units) == 1 else None) or saved.get("unit"),
        load_unit or (load.units[0] if load else None) or None,
        left_out,
        files=list(files),
    )
    drop_spoiled(data, *find_faults(data.blocks, sensors))
    return data


def find_channel(waveform: Waveform, name: str) -> int:
    """Return the position of a channel, given by its name or by that position."""
    if name in waveform.channels:
        return waveform.channels.index(name)
    if name.isdecimal() and int(name) < len(waveform.channels):
        return int(name)
    raise ValueError(
        f"There is no channel {name!r}. {nearest(name, waveform.channels)}"
    )


def is_dead(blocks: NDArray[Any]) -> bool:
    """Return whether a channel holds one value, or none."""
    values = blocks[np.isfinite(blocks)]
    return not values.size or bool(values.min() == values.max())


def drop_spoiled(data: Recordings, status: NDArray[Any], culprit: NDArray[Any]) -> None:
    """Take out the blocks that a sensor has spoiled, and say which they were."""
    bad = status > 0
    reasons = [
        f"{count(len(rows), 'block')} with {_FAULTS[STATUS_NAMES[fault]]} on "
        f"{data.channels[channel] if channel >= 0 else 'a sensor'}, in "
        f"{listing(rows['file'].unique(), 3)}."
        for (fault, channel), rows in data.rows[bad].groupby(
            [status[bad], culprit[bad]]
        )
    ]
    if bad.all():
        raise ValueError(f"No block can be used: {reasons[0]} Choose other --channels.")
    if bad.any():
        data.drop(bad)
        data.left_out[:0] = reasons
