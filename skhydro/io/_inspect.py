"""Show how a file is read, so that a wrong guess can be seen and corrected."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skhydro._utils._plain import as_plain
from skhydro._utils._warnings import collect_warnings
from skhydro._utils._wording import listing, one_line, quote
from skhydro.exceptions import ChannelError, ReaderError
from skhydro.io._common._formats import find_format
from skhydro.io._common._layout import GivenLayout, Layout, in_order, load_layout
from skhydro.io._common._request import Request, as_list
from skhydro.io._common._tables import TABLES
from skhydro.io._common._workbook import top_rows
from skhydro.io._histories._sheet import Sheet
from skhydro.io._histories._time_columns import find_times
from skhydro.io._histories._time_values import read_times
from skhydro.io._history import read_requested_history
from skhydro.io._waveform import Waveform, check_fs, iter_pieces
from skhydro.io._waveforms._channels import Selection

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", " ": "spaces"}
_TOP_LINES = 15
# Historians log at most about ten times a second, and waveforms are sampled faster.
_SHORTEST_HISTORY_STEP = np.timedelta64(100, "ms")


@dataclass(frozen=True, eq=False)
class Inspection:
    """How a file is read. Printing it gives what ``skhydro inspect`` shows.

    Attributes
    ----------
    layout : dict
        The layout, or the parts of it that were found before the file was refused.
    rows : DataFrame or None
        The first rows of the result, or None if the file was refused.
    warnings : list of str
        What was left out, became NaN, or could be read in another way.
    error : str or None
        Why the file was refused, if it was.
    lines : list of str
        The top lines of a table that was refused, as they stand in the file.
    start : Timestamp or None
        The clock time of the first row, if the file states it.
    """

    layout: Layout
    rows: pd.DataFrame | None = None
    warnings: list[str] = field(default_factory=list)
    error: str | None = None
    lines: list[str] = field(default_factory=list)
    start: pd.Timestamp | None = None

    def to_dict(self) -> dict[str, Any]:
        """Return the same in plain values, as ``skhydro inspect --json`` prints it."""
        rows = None
        if self.rows is not None:
            is_dated = self.rows.index.dtype.kind == "M"
            rows = {
                "time": [t.isoformat() if is_dated else t for t in self.rows.index],
                "columns": list(self.rows),
                "values": self.rows.to_numpy().tolist(),
            }
        start = None if self.start is None else self.start.isoformat()
        plain: dict[str, Any] = as_plain({**vars(self), "rows": rows, "start": start})
        return plain

    def __str__(self) -> str:
        lines = describe_layout(self.layout)
        if self.start is not None and self.layout["kind"] == "waveform":
            lines.append(f"The first sample was taken at {self.start}.")
        if self.rows is not None:
            shown = self.rows.rename(columns=one_line)
            lines += ["", shown.to_string(max_cols=12, line_width=88)]
        if self.lines:
            lines += ["", "The file begins:"]
            lines += [f"{n:3}  {line}" for n, line in enumerate(self.lines, 1)]
        return "\n".join(lines)


def inspect_file(
    path: str | os.PathLike[str],
    kind: str | None = None,
    *,
    rows: int = 5,
    fs: float | None = None,
    channels: Selection = None,
    time: str | int | Sequence[str | int] | None = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    timezone: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    layout: GivenLayout = None,
) -> Inspection:
    r"""Find out how a file is read, and what its first rows become.

    A file that the readers refuse raises no error here. The result then holds the
    reason, what was found up to that point, and the top lines of the file.

    Parameters
    ----------
    path : str or path-like
        The file.
    kind : {"history", "waveform"}, default=None
        How to read it. None takes a table for a history if it has dates that are at
        least 0.1 s apart, and anything else for a waveform.
    rows : int, default=5
        How many rows to show.
    fs, channels
        As in `read_waveform`.
    time, dayfirst, date_format, timezone, decimal, encoding, sheet, layout
        As in `read_history`.

    Returns
    -------
    Inspection
        With the `layout`, the first `rows`, and any `warnings` or `error`.

    See Also
    --------
    describe_layout : The sentences for a layout that came with the data.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from skhydro.io import inspect_file
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "run.txt")
    ...     _ = path.write_text("Time;Guide\nms;g\n0,0;0,1\n0,5;0,3\n1,0;-0,2\n")
    ...     found = inspect_file(path)
    >>> found.layout["time_unit"], found.layout["fs"], found.rows.shape
    ('ms', 2000.0, (3, 1))
    """
    if kind not in (None, "history", "waveform"):
        raise ValueError(f"kind= must be 'history' or 'waveform', got {kind!r}.")
    if not isinstance(rows, int) or rows < 1:
        raise ValueError(f"rows= must be a whole number from 1, got {rows!r}.")
    check_fs(fs)
    request = Request(
        Path(path), encoding, decimal, sheet, True, fs, load_layout(layout)
    )
    if fs is not None or channels is not None:
        kind = kind or "waveform"
    elif (time, date_format, timezone) != (None, None, None):
        kind = kind or "history"
    kind = kind or request.given.get("kind") or _guess_kind(request, dayfirst)
    try:
        if kind == "history":
            top = read_requested_history(request, time, dayfirst, date_format, timezone)
            top, start = top.head(rows).copy(), top.index[0]
        else:
            arguments = {"time": time, "dayfirst": dayfirst, "date_format": date_format}
            request.given |= {k: v for k, v in arguments.items() if v is not None}
            with collect_warnings():
                first = _first_piece(request, channels, rows)
            seconds = pd.Index(np.arange(len(first.signal)) / first.fs, name="seconds")
            top, start = (
                pd.DataFrame(first.signal, seconds, first.channels),
                first.start,
            )
    except ReaderError as error:
        lines = _top_lines(request)
        return Inspection(in_order(request.found), error=error.reason, lines=lines)
    notes = list(dict.fromkeys(request.notes))
    return Inspection(in_order(request.found), top, notes, start=start)


def describe_layout(layout: Mapping[str, Any]) -> list[str]:
    """Say in a few sentences how a file was read.

    Parameters
    ----------
    layout : dict
        `Waveform.layout`, or ``attrs["layout"]`` of a history.

    Returns
    -------
    list of str
        A line each for the format, the header, the times, the values and the units.

    Examples
    --------
    >>> from skhydro.io import describe_layout
    >>> describe_layout({"format": "WAV", "fs": 48000, "fs_source": "its header"})
    ['The file is WAV.', 'The rate is 48,000 Hz, from its header.']
    """
    lines = [_describe_format(layout), _describe_header(layout)]
    blocks = layout.get("blocks") or [layout]
    lines.append(
        _describe_times(layout, [i for b in blocks for i in b.get("time", [])])
    )
    if "fs" in layout:
        lines.append(f"The rate is {layout['fs']:,.7g} Hz, from {layout['fs_source']}.")
    if tags := [i for block in blocks for i in block.get("tag", [])]:
        lines.append(f"The tag of each row is in {_columns(tags)}.")
    if values := [i for block in blocks for i in block.get("values", [])]:
        lines.append(f"Values are in {_columns(values)}.")
    if grades := [i for block in blocks for i in block.get("quality", {})]:
        graded = [int(i) if str(i).isdecimal() else i for i in grades]
        lines.append(f"Their quality is in {_columns(graded)}.")
    if channels := layout.get("channels"):
        verb = "channels are" if channels[1:] else "channel is"
        lines.append(f"The {verb} {listing(map(quote, channels))}.")
    if layout.get("ignore"):
        lines.append(f"Nothing is read from {_columns(layout['ignore'])}.")
    if units := layout.get("units"):
        pairs = (f"{unit} for {quote(name)}" for name, unit in units.items())
        lines.append(f"Units: {listing(pairs)}.")
    elif "units" in layout:
        lines.append("The file states no units.")
    return [one_line(line) for line in lines if line]


def _describe_format(layout: Mapping[str, Any]) -> str:
    if "format" not in layout:
        return ""
    text = f"The file is {layout['format']}"
    text += f" in {layout['encoding']}" if "encoding" in layout else ""
    text += (
        f", read from the sheet {quote(layout['sheet'])}" if "sheet" in layout else ""
    )
    marks = []
    if separator := layout.get("separator"):
        marks.append(
            f"{_SEPARATORS.get(separator, quote(separator))} between the fields"
        )
    if layout.get("decimal") == ",":
        marks.append("decimal commas")
    return f"{text}, with {listing(marks)}." if marks else f"{text}."


def _describe_header(layout: Mapping[str, Any]) -> str:
    if "data_line" not in layout:
        return ""
    names, units = layout.get("names_line"), layout.get("units_line")
    parts = [f"The names are in line {names}" if names else "The columns have no names"]
    parts += [
        f"the units in line {units}" if names else f"the units are in line {units}"
    ] * bool(units)
    end = f" and ends in line {layout['last_line']}" if layout.get("last_line") else ""
    return (
        f"{', '.join(parts)}, and the data starts in line {layout['data_line']}{end}."
    )


def _describe_times(layout: Mapping[str, Any], columns: list[str | int]) -> str:
    if not columns:
        return ""
    is_table = layout.get("format") in TABLES
    place = _columns(columns) if is_table else listing(map(quote, columns))
    text = f"Times are in {place}"
    if form := layout.get("time_unit"):
        text += f", in {form}"
    if (form := layout.get("time_form", "dates")) != "dates":
        text += f", as {form}"
    if layout.get("dayfirst") is not None:
        text += f", with the {'day' if layout['dayfirst'] else 'month'} first"
    if "written_in" not in layout:
        return f"{text}."
    zones = {"local": "on the plant's clock", None: "with their offsets from UTC"}
    written = zones.get(layout["written_in"], f"in {layout['written_in']}")
    shown = f", and shown in {layout['timezone']}" if layout.get("timezone") else ""
    return f"{text}. They are written {written}{shown}."


def _columns(columns: Sequence[str | int]) -> str:
    names = listing(quote(c) if isinstance(c, str) else c for c in columns)
    counted = " (counted from 0)" * any(isinstance(c, int) for c in columns)
    return f"{'columns' if columns[1:] else 'column'} {names}{counted}"


def _first_piece(request: Request, channels: Selection, size: int) -> Waveform:
    """Return the top of a recording. Digits that name no channel are a position."""
    try:
        return next(iter_pieces(request, channels, size))
    except ChannelError:
        wanted = [] if channels is None else as_list(channels)
        positions = [int(c) if str(c).isdecimal() else c for c in wanted]
        if positions == wanted:
            raise
        return next(iter_pieces(request, positions, size))


def _guess_kind(request: Request, dayfirst: bool | None) -> str:
    """Tell a history from a waveform by the top of the file."""
    trial, is_dated = replace(request, found={}, notes=[]), False
    with suppress(ReaderError), trial.refusals():
        if (name := find_format(trial)) not in TABLES:
            return "waveform"
        table = TABLES[name](trial)
        sheet = Sheet.of(table, next(table.chunks()).head(1000).copy(), trial)
        times = find_times(sheet)[:1]
        if is_dated := bool(times):
            try:
                (stamps,) = read_times(sheet, times, dayfirst, None, None)
            except ReaderError:
                (stamps,) = read_times(sheet, times, True, None, None)
            steps = np.diff(np.unique(stamps.wall[~np.isnat(stamps.wall)]))
            # The tags of a long table may be logged a few milliseconds apart.
            is_dated = (
                not len(steps) or np.percentile(steps, 99) >= _SHORTEST_HISTORY_STEP
            )
    return "history" if is_dated else "waveform"


def _top_lines(request: Request) -> list[str]:
    """Return the top lines of a table, down to its first rows of data."""
    found = request.found
    count = min(max(found.get("data_line", 0) + 2, _TOP_LINES), 100)
    lines = []
    if found.get("format") == "text" and "encoding" in found:
        with request.path.open(encoding=found["encoding"]) as file:
            lines = [line.rstrip("\n") for line in islice(file, count)]
    elif "sheet" in found:
        with suppress(ReaderError), request.refusals():
            lines = [
                " | ".join(row) for row in top_rows(request.path, found["sheet"], count)
            ]
    return [one_line(line[:200]) for line in lines]
