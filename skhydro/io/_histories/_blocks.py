"""Which time column belongs to which values, in a table that has several."""

from collections.abc import Sequence

import numpy as np

from skhydro._utils._wording import enumeration
from skhydro.exceptions import ReaderError
from skhydro.io._common._dates import read_stamps
from skhydro.io._common._names import (
    VALUE,
    bare_words,
    is_generic_name,
    is_time_name,
    words,
)
from skhydro.io._histories._sheet import Sheet
from skhydro.io._histories._time_columns import TimeColumns, find_times, no_time_column

Block = tuple[TimeColumns, list[int]]

_STARTS = {"start", "begin", "from", "von", "beginn", "debut", "inicio", "desde", "fra"}
_ENDS = {"end", "stop", "to", "bis", "ende", "fin", "fim", "hasta", "til"}


def find_blocks(
    sheet: Sheet, chosen: TimeColumns | None, may_split: bool
) -> list[Block]:
    """Return each time column with the columns that it times.

    Unless the table `may_split` into blocks, the `chosen` time is that of every column.
    """
    found = find_times(sheet)
    taken = {i for one in [*found, chosen] if one for i in one.positions}
    # A tag that was never read leaves its own time column empty.
    titles = {sheet.names[one.date] for one in found} - {""}
    taken |= {i for i in sheet.kinds if not sheet.kinds[i] and sheet.names[i] in titles}
    rest = [i for i in sheet.kinds if i not in taken]
    if chosen is None and not found:
        raise no_time_column(sheet)
    edges = [0, *_block_starts(sheet, found)[1:], len(sheet.names)]
    blocks = [
        (one, [i for i in rest if start <= i < end])
        for one, start, end in zip(found, edges, edges[1:], strict=False)
    ]
    if len(found) > 1 and may_split:
        is_split = all(columns and _varies(sheet, one) for one, columns in blocks)
        events = [block for block in blocks[1:] if _is_event(sheet, block, found[0])]
        if is_split and not events and (chosen is None or chosen in found):
            return blocks
        if is_split and events and is_time_name(sheet.names[found[0].date]):
            chosen = chosen or found[0]
    if chosen is None and _is_period(sheet, found):
        return [(found[0], rest)]
    if chosen is None and len(found) == 3:
        # A query may repeat the bounds of its range in every row.
        fixed = [t for t in found if (sheet.cells[t.positions].nunique() == 1).all()]
        if _is_period(sheet, fixed):
            chosen = next(one for one in found if one not in fixed)
    if chosen is None and len(found) > 1:
        labels = enumeration(sheet.label(one.date) for one in found)
        raise ReaderError(
            f"Several columns hold times: {labels}. Choose one with time=."
        )
    chosen = chosen or found[0]
    if others := [sheet.label(one.date) for one in found if one.date != chosen.date]:
        sheet.request.notes.append(f"Other times were left out: {enumeration(others)}.")
    return [(chosen, rest)]


def _is_period(sheet: Sheet, times: Sequence[TimeColumns]) -> bool:
    """Tell whether two time columns are named as the start and the end of each row."""
    names = [set(words(sheet.names[one.date]).split()) for one in times]
    return len(names) == 2 and bool(names[0] & _STARTS and names[1] & _ENDS)


def _is_event(sheet: Sheet, block: Block, first: TimeColumns) -> bool:
    """Tell the time of a peak within each row from the time of the next columns.

    Its name has nothing to do with those columns or with the first time, and it keeps
    within about a step of the first time, row by row.
    """
    time, columns = block

    def own_words(position: int) -> set[str]:
        found = bare_words(sheet.names[position]).split()
        return {word for word in found if word.isalpha() and not is_time_name(word)}

    own, names = own_words(time.date), [sheet.names[i] for i in columns[:1]]
    is_title = any(is_generic_name(n) or VALUE.fullmatch(bare_words(n)) for n in names)
    # "Time A" and "Time B" are of one kind.
    first_words = set(words(sheet.names[first.date]).split())
    is_alike = own_words(first.date) and first_words & set(
        words(sheet.names[time.date]).split()
    )
    if not own or is_title or is_alike or any(own <= own_words(i) for i in columns):
        return False
    if first.clock is not None or "number" in (
        sheet.kinds[first.date],
        sheet.kinds[time.date],
    ):
        return False
    pair = []
    for i in (first.date, time.date):
        try:
            pair.append(read_stamps(sheet.cells[i].head(1000), None).wall)
        except ReaderError:
            # The order of day and month makes no difference within a day.
            pair.append(read_stamps(sheet.cells[i].head(1000), True).wall)
    known = ~np.isnat(pair[0]) & ~np.isnat(pair[1])
    if known.sum() < 2:
        return False
    times, events = (wall[known].view(np.int64) for wall in pair)
    return bool(np.median(np.abs(events - times)) <= np.median(np.abs(np.diff(times))))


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
