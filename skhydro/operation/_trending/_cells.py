"""Steady readings, condensed to one value per hour, working period and load."""

from typing import NamedTuple

import numpy as np

from skhydro._utils._runs import number_runs, run_edges
from skhydro._utils._typing import FloatArray, IntArray

_PIECE = 1_000_000
_N_BLOCKS = 10
LEAST_BLOCKS = 4


class Cells(NamedTuple):
    """In time order. `load` is measured in knot spacings."""

    seconds: FloatArray
    load: FloatArray
    value: FloatArray
    n_readings: IntArray
    period: IntArray
    # A column for each condition.
    conditions: FloatArray


def make_cells(
    seconds: FloatArray,
    load: FloatArray,
    values: FloatArray,
    periods: IntArray,
    interval: float,
    conditions: FloatArray,
) -> Cells:
    """Condense readings by a trimmed mean, which unlike a median undoes rounding."""
    # A short record gets shorter cells, so that there are enough of them.
    span = min(3600, len(values) * interval / 200)
    # Pieces of whole cells keep the sort of a long record small.
    hours = np.floor((seconds - seconds[0]) / span)
    cuts = np.unique(np.searchsorted(hours, hours[::_PIECE]))
    columns = (seconds, load, values, *conditions.T)
    pieces = [
        _condense([column[rows] for column in columns], hours[rows], periods[rows])
        for rows in map(slice, cuts, [*cuts[1:], len(hours)])
    ]
    table = np.vstack(pieces)
    count, period, *means = table[np.argsort(table[:, 2], kind="stable")].T
    return Cells(
        seconds=means[0],
        load=means[1],
        value=means[2],
        n_readings=count.astype(np.intp),
        period=period.astype(np.intp),
        conditions=np.reshape(means[3:], (-1, len(count))).T,
    )


def _condense(
    columns: list[FloatArray], hours: FloatArray, periods: IntArray
) -> FloatArray:
    """Return each cell's count and period, and its means of time, load, value, ..."""
    keys = (np.round(columns[1]), hours, periods)
    order = np.lexsort((columns[2], *keys))
    changed = np.any([np.diff(key[order]) != 0 for key in keys], axis=0)
    edges = np.r_[0, np.flatnonzero(changed) + 1, len(order)]
    cell, count = number_runs(edges), np.diff(edges)
    rank = np.arange(len(order)) - edges[cell]
    kept = np.minimum(rank, count[cell] - 1 - rank) >= count[cell] // 4
    means = [
        np.bincount(cell[kept], column[order][kept]) / np.bincount(cell[kept])
        for column in columns
    ]
    return np.column_stack([count, periods[order][edges[:-1]], *means])


def time_blocks(periods: IntArray) -> IntArray:
    """Divide cells into up to ten consecutive blocks, nearly independent of each other.

    Vibration settles a little differently after each start, so a working period stays
    in one block, unless there are too few periods for that.
    """
    n = len(periods)
    edges = run_edges(periods)
    if len(edges) - 1 >= LEAST_BLOCKS:
        middles = (edges[:-1] + edges[1:]) / 2
        blocks = np.floor(middles * _N_BLOCKS / n)[number_runs(edges)]
        if len(np.unique(blocks)) >= LEAST_BLOCKS:
            return number_runs(run_edges(blocks))
    return number_runs(run_edges(np.arange(n) * min(_N_BLOCKS // 2, n // 3) // n))
