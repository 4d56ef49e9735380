"""Draw millions of points as the few thousand that can be seen."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from skhydro._utils._runs import number_runs, run_edges
from skhydro._utils._typing import BoolArray, FloatArray, IntArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

# More than a figure has pixels across.
_COLUMNS = 2000
# Finer than a marker.
_GRID = 400
_FEW = 4 * _COLUMNS
# A gap is a step of more than so many usual steps: on a regular clock, and on one that
# jitters. Neither is whole, so that rounding decides nothing.
_GAP, _JITTERY_GAP = 1.5, 3.5


def usual_step(x: FloatArray) -> float:
    """Return the median step of sorted positions, or 0 if they are all one."""
    steps = np.diff(x)
    steps = steps[steps > 0]
    return float(np.quantile(steps, 0.5, method="lower")) if len(steps) else 0.0


def find_gaps(x: FloatArray) -> BoolArray:
    """Tell which of the sorted positions come after a gap."""
    steps = np.diff(x, prepend=x[:1]) / (usual_step(x) or 1)
    # Missing samples leave whole steps, and jitter does not.
    jitter = (steps < _JITTERY_GAP) & (np.abs(steps - steps.round()) > 0.15)
    return steps > (_JITTERY_GAP if jitter.sum() > 0.05 * len(x) else _GAP)


def to_cells(values: FloatArray, n_cells: int) -> IntArray:
    """Divide the range of finite values evenly, and return the cell of each."""
    scaled = (values - values.min()) * (n_cells / (np.ptp(values) or 1))
    return np.minimum(scaled.astype(np.intp), n_cells - 1)


def draw_line(
    ax: Axes, x: FloatArray, y: FloatArray, gaps: BoolArray | None = None, **style: Any
) -> Line2D:
    """Draw y over sorted x, with its extremes, broken at NaN and before each gap.

    A stretch too short to show as a line is drawn as dots.
    """
    known = ~np.isnan(y)
    starts = (find_gaps(x) if gaps is None else gaps) | np.r_[True, ~known][:-1]
    x, y, stretch = x[known], y[known], np.cumsum(starts[known])
    if len(x) > _FEW:
        columns = to_cells(x, _COLUMNS)
        if ax.get_xscale() == "log" and x[0] > 0:
            columns = columns + to_cells(np.log(x), _COLUMNS)
        if stretch[-1] > _FEW:
            # Only so many breaks can be seen: keep those between two columns.
            is_new = np.diff([stretch, columns], prepend=0) > 0
            stretch = np.cumsum(is_new.all(axis=0))
        kept = _outline(y, run_edges(columns + stretch))
        x, y, stretch = x[kept], y[kept], stretch[kept]

    edges = run_edges(stretch)
    widths = x[edges[1:] - 1] - x[edges[:-1]]
    is_short = widths <= (np.ptp(x) / _COLUMNS if len(x) else 0)
    dots = np.insert(is_short[number_runs(edges)], edges[1:-1], False)
    x, y = (np.insert(values, edges[1:-1], np.nan) for values in (x, y))
    style = {"linewidth": 1.0, **style}
    if "marker" not in style and dots.any():
        size = 1 + (1.5 if dots.sum() < 200 else 0) + style["linewidth"] / 2
        style |= {"marker": "o", "markersize": size, "markeredgewidth": 0}
        style["markevery"] = np.flatnonzero(dots).tolist()
    return ax.plot(x, y, **style)[0]


def visible_points(x: FloatArray, y: FloatArray) -> IntArray:
    """Return the rows to draw: one in each place where there are any, and the extremes.

    Of several in one place, the last is kept.
    """
    rows = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
    if len(rows) <= _FEW:
        return rows
    x, y = x[rows], y[rows]
    last = np.full(2 * _GRID * _GRID, -1)
    places = to_cells(x, 2 * _GRID) * _GRID + to_cells(y, _GRID)
    np.maximum.at(last, places, np.arange(len(rows)))
    extremes = [x.argmin(), x.argmax(), y.argmin(), y.argmax()]
    return rows[np.union1d(last[last >= 0], extremes)]


def draw_points(ax: Axes, x: FloatArray, y: FloatArray, **style: Any) -> Line2D:
    """Draw markers, less those that others would hide. Set the y scale first."""
    rows = visible_points(x, ax.yaxis.get_transform().transform(y))
    style = {"marker": "o", "markersize": 4, "markeredgewidth": 0, **style}
    style |= {"linestyle": "none", "rasterized": len(rows) > _FEW}
    return ax.plot(x[rows], y[rows], **style)[0]


def _outline(y: FloatArray, edges: IntArray) -> IntArray:
    """Return the first, lowest, highest and last row of each run, in order."""
    run, kept = number_runs(edges), [edges[:-1], edges[1:] - 1]
    for extreme in (np.minimum, np.maximum):
        rows = np.flatnonzero(y == extreme.reduceat(y, edges[:-1])[run])
        kept.append(rows[run_edges(run[rows])[:-1]])
    return np.unique(np.concatenate(kept))
