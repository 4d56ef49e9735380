"""Read a plant history from a historian's export."""

import os
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from skhydro.exceptions import ReaderError
from skhydro.io._common._formats import find_format
from skhydro.io._common._header import Table
from skhydro.io._common._layout import ROLES, GivenLayout, Layout, in_order, load_layout
from skhydro.io._common._names import is_time_name
from skhydro.io._common._request import (
    Request,
    as_list,
    find_columns,
    find_name,
)
from skhydro.io._common._tables import TABLES
from skhydro.io._histories._blocks import Block, find_blocks
from skhydro.io._histories._clock import (
    check_timezone,
)
from skhydro.io._histories._frame import assemble
from skhydro.io._histories._roles import find_roles
from skhydro.io._histories._sheet import Sheet
from skhydro.io._histories._time_columns import choose_time, find_times
from skhydro.io._histories._time_values import read_times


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
    layout: GivenLayout = None,
) -> pd.DataFrame:
    r"""Read a plant history from delimited text, a workbook or a Parquet file.

    The table may be wide (a time and a column for each tag), long (tag, time, value),
    or have a time column for each tag. The options are needed only where a file is
    ambiguous, and then the error names the one to pass.

    Parameters
    ----------
    path : str or path-like
        The file.
    time : str, int or a list of them, default=None
        The time column, by name or by position from 0. A list gives the date and the
        time of day, or the year, month, day, hour, minute and second.
    dayfirst : bool, default=None
        Whether 05/03/2025 is in March. None finds out from a day above 12.
    date_format : str, default=None
        A `strptime` format, for dates in a form that is not recognised. "epoch" says
        that numbers such as 2025031400 are counts since 1970, and not dates.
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
    layout : dict, str or path-like, default=None
        Corrections to how the file is read: some or all parts of ``attrs["layout"]``,
        as a dict, as JSON text or in a JSON file. The other arguments take precedence.

    Returns
    -------
    DataFrame
        A column of floats for each tag, on a sorted `DatetimeIndex`. A bad value is
        NaN, and so is a tag at a time when only other tags were read.
        ``attrs["units"]`` maps each tag whose unit the file states to that unit, and
        ``attrs["layout"]`` says how the file was read.

    Raises
    ------
    ValueError
        If the file is corrupt, too large or ambiguous, or holds no history.

    Warns
    -----
    ReaderWarning
        Once, with the count of values that became NaN and of whatever was left out.

    See Also
    --------
    inspect_file : Show how a file is read, with its first rows.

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
    request = Request(Path(path), encoding, decimal, sheet, given=load_layout(layout))
    history = read_requested_history(request, time, dayfirst, date_format, timezone)
    request.warn()
    return history


def read_requested_history(
    request: Request,
    time: str | int | Sequence[str | int] | None,
    dayfirst: bool | None,
    date_format: str | None,
    timezone: str | None,
) -> pd.DataFrame:
    """Read a history, and leave the notes and the layout so far in the request."""
    dayfirst = request.option("dayfirst", dayfirst)
    date_format = request.option("date_format", date_format)
    check_timezone(timezone := request.option("timezone", timezone))
    request.found["kind"] = "history"
    with request.refusals():
        table = _open_table(request)
        sheet = Sheet.of(table, table.whole(), request)
        blocks, given = _find_blocks(sheet, time, date_format is not None)
        times = [columns for columns, _ in blocks]
        stamps = read_times(sheet, times, dayfirst, date_format, timezone)
        roles = [
            find_roles(sheet, *block, one.wall, parts)
            for block, one, parts in zip(blocks, stamps, given, strict=True)
        ]
        history = assemble(sheet, roles, stamps, timezone)
    history.attrs["layout"] = in_order(request.found)
    return history


def _open_table(request: Request) -> Table:
    kind = find_format(request)
    if kind not in TABLES:
        raise ReaderError(
            f"The file is {kind}, and histories are read from text, XLSX, XLS or "
            "Parquet. For a recording, use read_waveform."
        )
    return TABLES[kind](request)


def _find_blocks(
    sheet: Sheet, time: str | int | Sequence[str | int] | None, has_format: bool
) -> tuple[list[Block], list[Layout]]:
    """Return each time with its columns, and the roles that the layout gives those."""
    given = sheet.request.given
    if time is not None:
        columns = [
            find_name(sheet.names, item, "time", "column") for item in as_list(time)
        ]
        blocks = find_blocks(sheet, choose_time(sheet, columns, has_format), True)
    elif parts := given.get("blocks") or [given] * ("time" in given):
        wanted = (find_columns(sheet.names, part, "time") or [] for part in parts)
        times = [choose_time(sheet, columns, has_format) for columns in wanted]
        if len(times) == 1:
            return find_blocks(sheet, times[0], False), parts
        # A block that does not list its values has the columns up to the next time.
        starts = sorted([one.date for one in times] + [len(sheet.names)])
        ends = [starts[starts.index(one.date) + 1] for one in times]
        return [
            (
                one,
                [
                    i
                    for i in sheet.kinds
                    if max(one.positions) < i < end and "values" not in part
                ],
            )
            for one, end, part in zip(times, ends, parts, strict=True)
        ], parts
    elif has_format and sheet.kinds and not find_times(sheet):
        # Dates that only their format explains are under a name for times, or first.
        named = [i for i in sheet.kinds if is_time_name(sheet.names[i])]
        columns = named[:2] or list(sheet.kinds)[:1]
        blocks = find_blocks(sheet, choose_time(sheet, columns, True), False)
    else:
        blocks = find_blocks(sheet, None, True)
    if len(blocks) > 1 and set(ROLES[1:]) & set(given):
        raise ReaderError(
            'The table has several time columns. In layout=, give one as "time", or '
            'the roles of each under "blocks".'
        )
    return blocks, [given] * len(blocks)
