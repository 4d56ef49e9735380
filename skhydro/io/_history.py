"""Read a plant history from a historian's export."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from skhydro._utils._wording import enumeration, quote
from skhydro.exceptions import ReaderError
from skhydro.io._common._dates import Stamps
from skhydro.io._common._formats import identify
from skhydro.io._common._limits import check_values
from skhydro.io._common._names import words
from skhydro.io._common._request import Request, distinct
from skhydro.io._common._tables import TABLES
from skhydro.io._histories._clock import (
    check_timezone,
    note_stray_times,
    result_zone,
    to_instants,
)
from skhydro.io._histories._sheet import Sheet
from skhydro.io._histories._tags import Readings, TagReader
from skhydro.io._histories._time_columns import (
    TimeColumns,
    choose_time,
    find_times,
    no_time_column,
    read_times,
)


def read_history(
    path: str | os.PathLike[str],
    time: str | int | Sequence[str | int] | None = None,
    dayfirst: bool | None = None,
    *,
    date_format: str | None = None,
    timezone: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> pd.DataFrame:
    r"""Read a plant history from delimited text, an XLSX workbook or a Parquet file.

    The table may be wide (a time and a column for each tag), long (tag, time, value),
    or have a time column for each tag. The options are needed only where a file is
    ambiguous, and then the error names the one to pass.

    Parameters
    ----------
    path : str or path-like
        The file.
    time : str, int or a pair of them, default=None
        The time column, by name or by position from 0, or the date and time columns.
    dayfirst : bool, default=None
        Whether 05/03/2025 is in March. None finds out from a day above 12.
    date_format : str, default=None
        A `strptime` format, for dates in a form that is not recognised.
    timezone : str, default=None
        The zone of the plant's clock, such as "Europe/Zagreb". It tells apart the two
        hours that repeat when the clocks go back, and is the zone of the index. None
        leaves times as they are written, but puts those with an offset in UTC.
    decimal : {".", ","}, default=None
        The decimal mark, if the numbers do not show it.
    encoding : str, default=None
        The code page of text that is not Unicode, such as "cp1250".
    sheet : str or int, default=None
        The sheet of a workbook that has several tables.

    Returns
    -------
    DataFrame
        A column of floats for each tag, on a sorted `DatetimeIndex`. A bad value is
        NaN, and so is a tag at a time when only other tags were read.
        ``attrs["units"]`` maps each tag whose unit the file states to that unit.

    Raises
    ------
    ValueError
        If the file is corrupt, too large or ambiguous, or holds no history.

    Warns
    -----
    ReaderWarning
        Once, with the count of values that became NaN and of whatever was left out.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from skhydro.io import read_history
    >>> text = "Time;Power\n;MW\n4.12.2024. 9:10:00;70,5\n4.12.2024. 9:10:10;70,25\n"
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "export.csv")
    ...     _ = path.write_text(text)
    ...     history = read_history(path, dayfirst=True)
    >>> str(history.index[0]), history["Power"].tolist(), history.attrs["units"]
    ('2024-12-04 09:10:00', [70.5, 70.25], {'Power': 'MW'})
    """
    if dayfirst not in (None, True, False):
        raise ValueError(f"dayfirst= must be True, False or None, got {dayfirst!r}.")
    check_timezone(timezone)
    request = Request(Path(path), encoding, decimal, sheet)
    with request.refusals():
        table = _read_sheet(request)
        groups = _group_columns(table, time)
        stamps = read_times(
            table, [times for times, _ in groups], dayfirst, date_format
        )
        history = _assemble(table, groups, stamps, timezone)
    request.warn()
    return history


def _read_sheet(request: Request) -> Sheet:
    kind = identify(request.path)
    if kind not in TABLES:
        raise ReaderError(
            f"The file is {kind}, and histories are read from text, XLSX or Parquet. "
            "For a recording, use read_waveform."
        )
    table = TABLES[kind](request)
    cells = pd.concat(list(table.chunks()), ignore_index=True)
    return Sheet(cells, table.layout.names, table.layout.units, table.decimal, request)


def _group_columns(
    sheet: Sheet, time: str | int | Sequence[str | int] | None
) -> list[tuple[TimeColumns, list[int]]]:
    """Return each time column with the columns that it times."""
    found = find_times(sheet)
    chosen = None if time is None else choose_time(sheet, time)
    taken = {i for one in [*found, chosen] if one for i in one.positions}
    # A tag that was never read leaves its own time column empty.
    titles = {sheet.names[one.date] for one in found} - {""}
    taken |= {i for i in sheet.kinds if not sheet.kinds[i] and sheet.names[i] in titles}
    rest = [i for i in sheet.kinds if i not in taken]
    if chosen is None and not found:
        raise no_time_column(sheet)
    edges = [0, *_block_starts(sheet, found)[1:], len(sheet.names)]
    groups = [
        (one, [i for i in rest if start <= i < end])
        for one, start, end in zip(found, edges, edges[1:], strict=False)
    ]
    per_tag = len(found) > 1 and all(
        columns and _varies(sheet, one) for one, columns in groups
    )
    if per_tag and (chosen is None or chosen in found):
        return groups
    if chosen is None and len(found) > 1:
        labels = enumeration(sheet.label(one.date) for one in found)
        raise ReaderError(
            f"Several columns hold times: {labels}. Choose one with time=."
        )
    chosen = chosen or found[0]
    if others := [sheet.label(one.date) for one in found if one.date != chosen.date]:
        sheet.request.notes.append(f"Other times were left out: {enumeration(others)}.")
    return [(chosen, rest)]


def _block_starts(sheet: Sheet, times: Sequence[TimeColumns]) -> list[int]:
    """Return the first column of each time's block: its own, unless values lead it."""
    used, starts = list(sheet.kinds), [one.date for one in times]
    size, extra = divmod(len(used), max(len(times), 1))
    if extra or len({used.index(i) - n * size for n, i in enumerate(starts)}) != 1:
        return starts
    # Like blocks side by side, such as value, time, quality, value, time, quality.
    kinds = [sheet.kinds[i] for i in used]
    alike = all(len(set(kinds[i::size]) - {""}) <= 1 for i in range(size))
    # "Time A" and "Time B" are of one kind, and "Created" and "Updated" are not.
    others = {w for i in used if i not in starts for w in words(sheet.names[i]).split()}
    titles = {
        frozenset(filter(str.isalpha, words(sheet.names[i]).split())) - others
        for i in starts
    }
    return used[::size] if alike and len(titles) == 1 else starts


def _varies(sheet: Sheet, time: TimeColumns) -> bool:
    """Tell the times of readings from a date such as that of the last overhaul."""
    cells = sheet.cells[time.positions].head(1000).dropna()
    return 2 * len(cells.drop_duplicates()) >= len(cells)


def _assemble(
    sheet: Sheet,
    groups: Sequence[tuple[TimeColumns, list[int]]],
    stamps: Sequence[Stamps],
    timezone: str | None,
) -> pd.DataFrame:
    request, reader = sheet.request, TagReader(sheet, per_tag=len(groups) > 1)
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
    for (time, columns), times in zip(groups, stamps, strict=True):
        _note_untimed(sheet, columns, times)
        for readings in reader.read(time, columns, times.wall):
            frames.append(_frame(readings, times, timezone, request))
            names += readings.names
            units += readings.units
    reader.report()
    if not frames:
        raise ReaderError(
            f"The file has times but no tag with numbers. {sheet.describe()}"
        )

    history = _join(frames, request)
    note_stray_times(history.index.to_numpy(), request)
    history.columns = spelt = distinct(names)
    if renamed := [quote(b) for a, b in zip(names, spelt, strict=True) if a != b]:
        request.notes.append(
            f"Tags with the same name were numbered: {enumeration(renamed)}."
        )
    if zone := zones.pop():
        history.index = history.index.tz_localize("UTC").tz_convert(zone)
    history.index.name = "time"
    history.attrs["units"] = {n: u for n, u in zip(spelt, units, strict=True) if u}
    return history


def _note_untimed(sheet: Sheet, columns: Sequence[int], stamps: Stamps) -> None:
    untimed = np.isnat(stamps.wall)
    if not untimed.any():
        return
    numeric = [i for i in columns if sheet.kinds[i] == "number"]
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
    readings: Readings, stamps: Stamps, timezone: str | None, request: Request
) -> pd.DataFrame:
    """Return readings in time order, without rows that only repeat another."""
    rows, values = readings.rows, np.array(readings.values).T
    if not (timed := ~np.isnat(stamps.wall[rows])).all():
        rows, values = np.arange(len(stamps.wall))[rows][timed], values[timed]
    index = pd.DatetimeIndex(to_instants(stamps, rows, timezone, request))
    frame = pd.DataFrame(values, index=index, copy=False)
    if not index.is_monotonic_increasing:
        frame = frame.sort_index(kind="stable")
    if (np.diff(frame.index.to_numpy()) == np.timedelta64(0, "s")).any():
        frame = frame[~frame.reset_index().duplicated().to_numpy()]
    return frame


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
    repeats = np.flatnonzero(
        np.diff(history.index.to_numpy()) == np.timedelta64(0, "s")
    )
    if len(repeats):
        cause = (
            "The times may be rounded, or the rows may be those of several machines. "
            if len(repeats) > len(history) / 4
            else ""
        )
        request.notes.append(
            f"{len(repeats)} row(s) repeat a time with other values, first at "
            f"{history.index[repeats[0]]}, and were kept. {cause}If the clocks went "
            "back, name their zone with timezone=."
        )
    return history
