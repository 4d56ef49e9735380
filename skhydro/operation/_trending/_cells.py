"""Steady readings, condensed to one value per hour, working period and load."""

from typing import NamedTuple

import numpy as np

from skhydro._utils._runs import number_runs, run_edges
from skhydro._utils._typing import FloatArray, IntArray

_N_BLOCKS = 10
LEAST_BLOCKS = 4


class Cells(NamedTuple):
    """In time order. `load` is measured in knot spacings."""

    seconds: FloatArray
    load: FloatArray
    value: FloatArray
    n_readings: IntArray
    period: IntArray


def make_cells(
    seconds: FloatArray,
    load: FloatArray,
    values: FloatArray,
    periods: IntArray,
    interval: float,
) -> Cells:
    """Condense readings by a trimmed mean, which unlike a median undoes rounding."""
    # A short record gets shorter cells, so that there are enough of them.
    span = min(3600, len(values) * interval / 200)
    keys = (np.round(load), np.floor((seconds - seconds[0]) / span), periods)
    order = np.lexsort((values, *keys))
    changed = np.any([np.diff(key[order]) != 0 for key in keys], axis=0)
    edges = np.r_[0, np.flatnonzero(changed) + 1, len(order)]
    cell, count = number_runs(edges), np.diff(edges)
    rank = np.arange(len(order)) - edges[cell]
    kept = np.minimum(rank, count[cell] - 1 - rank) >= count[cell] // 4
    mean_time, mean_load, value = (
        np.bincount(cell[kept], column[order][kept]) / np.bincount(cell[kept])
        for column in (seconds, load, values)
    )
    by_time = np.argsort(mean_time, kind="stable")
    columns = (mean_time, mean_load, value, count, periods[order][edges[:-1]])
    return Cells._make(column[by_time] for column in columns)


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
