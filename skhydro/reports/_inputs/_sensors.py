"""A survey's files as one table of blocks, whatever the sensors' rates."""

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skhydro._utils._typing import IntArray
from skhydro.exceptions import SkhydroWarning
from skhydro.io._sources import Source
from skhydro.reports._inputs._blocks import Recordings
from skhydro.reports._inputs._lines import compare_lines
from skhydro.reports._inputs._recordings import read_recordings


class Survey(NamedTuple):
    """Recordings whose `blocks` are a table, and the settings of each sensor."""

    data: Recordings
    sensors: dict[str, dict[str, Any]]


def read_survey(
    sources: Sequence[Source],
    duration: float,
    names: Sequence[str] | None,
    saved: dict[str, dict[str, Any]],
    **reading: Any,
) -> Survey:
    """Read the sensors together, or one by one if their rates may differ."""
    parts = []
    if not saved:
        try:
            parts = [read_recordings(sources, duration, channels=names, **reading)]
        except ValueError:
            if len(names or ()) < 2:
                raise
    parts = parts or [
        read_recordings(sources, duration, saved.get(name), channels=[name], **reading)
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
    rows = [key.get_indexer(shared) for key in keys]
    sensors = {
        name: part.settings | {"channels": [name]}
        for part in parts
        for name in part.channels
    }
    rates = {name: settings["fs"] for name, settings in sensors.items()}

    def load_table(numbers: IntArray) -> pd.DataFrame:
        columns = {}
        for part, own in zip(parts, rows, strict=True):
            blocks = part.take(own[numbers])
            for channel, name in enumerate(part.channels):
                columns[name] = np.fromiter(blocks[:, channel], object, len(blocks))
        table = pd.DataFrame(columns)
        table.attrs["fs"] = rates
        return table

    first = parts[0]
    spoiled = [part.spoiled_rows for part in parts if len(part.spoiled_rows)]
    data = Recordings(
        load_table,
        first.duration,
        rates,
        list(sensors),
        first.rows.iloc[rows[0]].reset_index(drop=True),
        load_unit=first.load_unit,
        left_out=list(dict.fromkeys(line for part in parts for line in part.left_out)),
        headers=first.headers,
    )
    if spoiled:
        data.spoiled_rows = pd.concat(spoiled).drop_duplicates(["file", "number"])
    return Survey(data, sensors)
