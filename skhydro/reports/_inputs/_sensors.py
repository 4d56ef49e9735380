"""A survey's files as one table of blocks, whatever the sensors' rates."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skhydro.exceptions import SkhydroWarning
from skhydro.reports._inputs._lines import compare_lines
from skhydro.reports._inputs._recordings import Recordings, read_recordings


class Survey(NamedTuple):
    """Recordings whose `blocks` are a table, and the settings of each sensor."""

    data: Recordings
    sensors: dict[str, dict[str, Any]]


def read_survey(
    paths: Sequence[Path],
    duration: float,
    names: Sequence[str] | None,
    saved: dict[str, dict[str, Any]],
    **reading: Any,
) -> Survey:
    """Read the sensors together, or one by one if their rates may differ."""
    parts = []
    if not saved:
        try:
            parts = [read_recordings(paths, duration, channels=names, **reading)]
        except ValueError:
            if len(names or ()) < 2:
                raise
    parts = parts or [
        read_recordings(paths, duration, saved.get(name), channels=[name], **reading)
        for name in names or ()
    ]
    for doubt in compare_lines(parts[0])[1]:
        warnings.warn(doubt, SkhydroWarning, stacklevel=2)
    return join(parts)


def join(parts: Sequence[Recordings]) -> Survey:
    """Keep the blocks that all parts have, as a table with a column per sensor."""
    keys = [
        pd.MultiIndex.from_arrays(
            [
                part.rows["file"],
                (part.rows["start"] / part.settings["duration"]).round(),
            ]
        )
        for part in parts
    ]
    shared = keys[0]
    for key in keys[1:]:
        shared = shared[shared.isin(key)]
    if shared.empty:
        raise ValueError(
            "No block is usable on all the sensors. Leave out the faulty ones."
        )
    columns, sensors = {}, {}
    for part, key in zip(parts, keys, strict=True):
        rows = key.get_indexer(shared)
        for channel, name in enumerate(part.channels):
            columns[name] = np.fromiter(
                (part.blocks[row, channel] for row in rows), object
            )
            sensors[name] = part.settings | {"channels": [name]}
    table = pd.DataFrame(columns)
    table.attrs["fs"] = {name: settings["fs"] for name, settings in sensors.items()}
    first = parts[0]
    data = Recordings(
        table,
        table.attrs["fs"],
        list(table),
        first.rows[keys[0].isin(shared)].reset_index(drop=True),
        load_unit=first.load_unit,
        left_out=list(dict.fromkeys(line for part in parts for line in part.left_out)),
        n_spoiled=len(first.rows) + first.n_spoiled - len(shared),
    )
    return Survey(data, sensors)
