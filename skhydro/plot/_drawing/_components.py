"""What the pictures of components and factors share: which to show, and named rows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from skhydro._utils._typing import BoolArray, FloatArray, IntArray
from skhydro.plot._drawing._display import size_in_inches
from skhydro.plot._drawing._inputs import as_names, as_vector
from skhydro.plot._drawing._style import BLUE, GREY, name_ticks, shorten

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Inches for a row in a figure of its own, and the fewest in which a name can be read.
_ROW, _LEAST_ROW = 0.19, 0.115
_MOST_ROWS = 100


def choose_components(
    components: Sequence[int] | None, total: int, count: int, chosen: int | None = None
) -> list[int]:
    """Return the positions asked for, or else the first `count` and the one chosen."""
    if components is None:
        first = range(min(count, total))
        return sorted({*first, *([] if chosen is None else [chosen])})
    positions = np.atleast_1d(components).tolist()
    if not positions or not set(positions) <= set(range(total)):
        raise ValueError(
            f"Components are positions from 0 to {total - 1}, got {components!r}."
        )
    return [int(position) for position in positions]


def check_features(
    names: Any, selected: Any, values: Any, length: int
) -> tuple[list[str], BoolArray | None]:
    """Return the features' names, by default from a pandas index, and the selection."""
    if names is None:
        labelled = hasattr(values, "iloc")
        names = values.index if labelled else [f"x{i}" for i in range(length)]
    if selected is not None:
        selected = as_vector(selected, "selected", length) > 0
    return as_names(names, "names", length), selected


def size_for_rows(names: list[str], width: float) -> tuple[float, float]:
    """Return a figure's size, of which `width` is for all but the names."""
    longest = max(map(len, shorten(names)), default=0)
    return width + 0.07 * longest, max(3.0, 1.2 + _ROW * min(len(names), _MOST_ROWS))


def name_rows(
    ax: Axes,
    names: list[str],
    order: IntArray,
    selected: BoolArray | None,
    strength: FloatArray,
) -> IntArray:
    """Name a row for each feature from the top down, and return those features.

    If the axes cannot hold all, the selected and then the strongest stay.
    """
    height = size_in_inches(ax)[1]
    room = max(1, min(_MOST_ROWS, int(height / _LEAST_ROW)))
    bold = np.zeros(len(names), dtype=bool) if selected is None else selected
    best = np.lexsort([-np.nan_to_num(strength), ~bold])[:room]
    rows = order[np.isin(order, best)]
    size = np.clip(0.8 * 72 * height / max(1, len(rows)), 6, 9)
    short = shorten(names)
    name_ticks(ax.yaxis, [short[row] for row in rows], size=size)
    for label, row in zip(ax.get_yticklabels(), rows, strict=True):
        label.set_fontweight("bold" if bold[row] else "normal")
    ax.set_ylim(max(1, len(rows)) - 0.4, -0.6)
    if len(rows) < len(names):
        ax.set_ylabel(f"The {len(rows)} foremost of {len(names)} features")
    return rows


def draw_bars(
    ax: Axes, values: FloatArray, selected: BoolArray | None, rows: IntArray
) -> list[Any]:
    """Draw a bar in each row, hollow if not selected, and return a legend's entries."""
    from matplotlib.patches import Patch

    filled = np.ones(len(rows), dtype=bool) if selected is None else selected[rows]
    handles = []
    for mask, label, face, edge in (
        (filled, "Selected", BLUE, BLUE),
        (~filled, "Not selected", "white", GREY),
    ):
        style: dict[str, Any] = {"facecolor": face, "edgecolor": edge, "lw": 0.8}
        at = np.flatnonzero(mask & np.isfinite(values[rows]))
        ax.barh(at, values[rows[at]], 0.66, **style)
        handles.append(Patch(label=label, **style))
    ax.axvline(0, color=GREY, linewidth=0.8)
    return [] if selected is None else handles
