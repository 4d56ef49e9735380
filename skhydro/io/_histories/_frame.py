"""Put the tags of a history side by side, on one sorted index of times."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from skhydro._utils._typing import IntArray
from skhydro._utils._wording import enumeration, quote
from skhydro.exceptions import ReaderError
from skhydro.io._common._dates import Stamps
from skhydro.io._common._limits import check_values
from skhydro.io._common._request import (
    Request,
    distinct,
)
from skhydro.io._histories._clock import (
    note_stray_times,
    result_zone,
    to_instants,
)
from skhydro.io._histories._roles import Roles, record_roles
from skhydro.io._histories._sheet import Sheet
from skhydro.io._histories._tags import TagReader, TagValues


def assemble(
    sheet: Sheet,
    blocks: Sequence[Roles],
    stamps: Sequence[Stamps],
    timezone: str | None,
) -> pd.DataFrame:
    """Return the history, given the roles and the times of each block of columns."""
    request, reader = sheet.request, TagReader(sheet, per_tag=len(blocks) > 1)
    zones = {result_zone(one, timezone) for one in stamps}
    if len(zones) > 1:
        raise ReaderError(
            "Only some time columns have offsets from UTC. Pass timezone=."
        )
    if zones == {None} and len({one.in_utc for one in stamps}) > 1:
        raise ReaderError(
            "Only some time columns are in UTC. Pass timezone= for the rest."
        )
    frames, names, units = [], [], []
    for roles, times in zip(blocks, stamps, strict=True):
        _note_untimed(sheet, roles.values, times)
        for tags in reader.read(roles, times.wall):
            frames.append(_frame(tags, times, timezone, request))
            names += tags.names
            units += tags.units
    reader.report()
    record_roles(sheet, blocks)
    if not frames:
        raise ReaderError(
            f"The file has times but no tag with numbers. {sheet.describe()}"
        )

    history = _join(frames, request)
    note_stray_times(history.index.to_numpy(), request)
    spelt = distinct(names)
    if renamed := [quote(b) for a, b in zip(names, spelt, strict=True) if a != b]:
        request.notes.append(
            f"Tags with the same name were numbered: {enumeration(renamed)}."
        )
    request.note_unknown_labels(spelt)
    history.columns = request.relabel(spelt, units)[0]
    if zone := zones.pop():
        history.index = history.index.tz_localize("UTC").tz_convert(zone)
    history.index.name = "time"
    history.attrs["units"] = dict(request.found["units"])
    return history


def _note_untimed(sheet: Sheet, columns: Sequence[int], stamps: Stamps) -> None:
    untimed = np.isnat(stamps.wall)
    if not untimed.any():
        return
    numeric = [i for i in columns if sheet.kinds.get(i) == "number"]
    filled = [np.isfinite(sheet.numbers(i)[untimed]) for i in numeric]
    count = int(np.any(filled, axis=0).sum())
    if count > max((~untimed).sum(), 5) or untimed.all():
        raise ReaderError(
            f"Only {(~untimed).sum()} row(s) have a time, and {count} with values have "
            "none. Fill in the times, or name another column with time=."
        )
    if count:
        sheet.request.notes.append(
            f"{count} row(s) with values but no time, such as totals, were left out."
        )


def _frame(
    readings: TagValues, stamps: Stamps, timezone: str | None, request: Request
) -> pd.DataFrame:
    """Return readings in time order, without rows that only repeat another."""
    rows, values = readings.rows, np.array(readings.values).T
    if not (timed := ~np.isnat(stamps.wall[rows])).all():
        rows, values = np.arange(len(stamps.wall))[rows][timed], values[timed]
    times = to_instants(stamps, rows, timezone, request)
    index, ticks = pd.DatetimeIndex(times, copy=False), times.view(np.int64)
    frame = pd.DataFrame(values, index=index, copy=False)
    if (ticks[1:] < ticks[:-1]).any():
        frame = frame.sort_index(kind="stable")
    if len(_find_repeats(frame)):
        frame = frame[~frame.reset_index().duplicated().to_numpy()]
    return frame


def _find_repeats(frame: pd.DataFrame) -> IntArray:
    """Return the rows of a sorted frame whose time is also that of the next row."""
    ticks = frame.index.to_numpy().view(np.int64)
    return np.flatnonzero(ticks[1:] == ticks[:-1])


def _join(frames: Sequence[pd.DataFrame], request: Request) -> pd.DataFrame:
    """Put frames side by side, with as many rows for a time as any of them has."""
    history = frames[0]
    if len(frames) > 1:
        times = [frame.index.to_numpy() for frame in frames]
        turns = [np.arange(len(t)) - np.searchsorted(t, t) for t in times]
        distinct_times = np.unique(np.concatenate(times))
        slots = [np.searchsorted(distinct_times, t) for t in times]
        counts = np.ones(len(distinct_times), dtype=np.intp)
        for slot, turn in zip(slots, turns, strict=True):
            np.maximum.at(counts, slot[turn > 0], turn[turn > 0] + 1)
        edges = np.cumsum([0, *(frame.shape[1] for frame in frames)])
        check_values(int(counts.sum()) * int(edges[-1]), "Export fewer tags.")
        values = np.full((counts.sum(), edges[-1]), np.nan, order="F")
        firsts = np.cumsum(counts) - counts
        for i, frame in enumerate(frames):
            values[firsts[slots[i]] + turns[i], edges[i] : edges[i + 1]] = frame
        index = pd.DatetimeIndex(np.repeat(distinct_times, counts))
        history = pd.DataFrame(values, index=index, copy=False)
    repeats = _find_repeats(history)
    if len(repeats):
        cause = (
            "The times may be rounded, or the rows may be those of several machines or "
            'tags, whose column is then the "tag" in layout=. '
            if len(repeats) > len(history) / 4
            else ""
        )
        request.notes.append(
            f"{len(repeats)} row(s) repeat a time with other values, first at "
            f"{history.index[repeats[0]]}, and were kept. {cause}If the clocks went "
            "back, name their zone with timezone=."
        )
    return history
