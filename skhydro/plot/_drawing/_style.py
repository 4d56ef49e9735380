"""Colours, labels and legends."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from skhydro._utils._typing import FloatArray
from skhydro._utils._wording import amount

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.cm import ScalarMappable
    from matplotlib.colorbar import Colorbar

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY = "#CC79A7", "#56B4E9"
BLACK, GREY, LIGHT = "#222222", "#777777", "#BBBBBB"

_COLOURS = (BLUE, RED, GREEN, PURPLE, ORANGE, SKY, BLACK)
_MARKERS = "os^DvPX<>*"
_DASHES = ("-", "--", "-.", ":")


def series_style(number: int) -> dict[str, Any]:
    """Return a colour, marker and line style. No two of the first 140 are alike."""
    return {
        "color": _COLOURS[number % len(_COLOURS)],
        "marker": _MARKERS[number % len(_MARKERS)],
        "linestyle": _DASHES[number % len(_DASHES)],
    }


def with_unit(quantity: str, unit: str | None) -> str:
    """Return an axis label."""
    return f"{quantity} ({unit})" if unit else quantity


def shorten(names: Iterable[object], width: int = 48) -> list[str]:
    """Cut the middle out of long names, and number those that then look alike."""
    whole = [str(name) for name in names]
    half = (width - 1) // 2
    cut = [n if len(n) <= width else f"{n[:half]}…{n[-half:]}" for n in whole]
    return [
        f"{short} [{position}]" if short != name and cut.count(short) > 1 else short
        for position, (short, name) in enumerate(zip(cut, whole, strict=True))
    ]


def label_axes(ax: Axes, x: str | None = None, y: str | None = None) -> None:
    """Name the axes, and rule a faint grid."""
    if x:
        ax.set_xlabel(x)
    if y:
        ax.set_ylabel(y)
    ax.grid(color="#E8E8E8", linewidth=0.6)


def add_title(ax: Axes, title: str | None) -> None:
    """Write a heading above the left corner, which leaves the middle to the user."""
    if title:
        ax.set_title(title, loc="left", fontsize=10, parse_math=False, usetex=False)


def add_legend(ax: Axes, handles: Sequence[Any]) -> None:
    """Put a legend beside the axes, where it covers nothing."""
    if not handles:
        return
    # Matplotlib drops a label that starts with an underscore, so these come later.
    legend = ax.legend(
        handles,
        ["-"] * len(handles),
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        borderaxespad=0,
        frameon=False,
        fontsize=9,
    )
    for text, handle in zip(legend.get_texts(), handles, strict=True):
        text.set(text=handle.get_label(), parse_math=False, usetex=False)
    for line in legend.get_lines():
        # Dots and hairlines that suit dense data are too faint to identify.
        line.set_linewidth(max(1.2, line.get_linewidth()))
        line.set_markersize(max(4, line.get_markersize()))


def add_colorbar(
    ax: Axes, colours: ScalarMappable, label: str, height: float = 1.0
) -> Colorbar:
    """Put a colour bar beside the axes, up to a share of their height."""
    beside = ax.inset_axes((1.03, 0, 0.025, height))
    return ax.figure.colorbar(colours, cax=beside, label=label)


def name_ticks(axis: Axis, names: Sequence[str], step: int = 1, **style: Any) -> None:
    """Write names at 0, 1, 2, ..."""
    positions = np.arange(0, len(names), step)
    axis.set_ticks(positions, names[::step], parse_math=False, usetex=False, **style)


def whole_ticks(axis: Axis) -> None:
    """Put ticks at whole numbers only."""
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(
        MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True, min_n_ticks=1)
    )


def plain_log_ticks(axis: Axis) -> None:
    """Write a logarithmic axis in plain numbers, with 2 and 5 where there is room."""
    axis.set_major_formatter(_write_number)
    axis.set_minor_formatter(partial(_write_minor, axis))


def tame_spikes(ax: Axes, values: FloatArray, usual: float) -> bool:
    """Keep values far above `usual` in view, without their pressing the rest flat.

    If there are any, the top fifth of the y axis turns logarithmic, and its label says
    so. Call this after labelling the axes, and before thinning any points.
    """
    from matplotlib.ticker import MaxNLocator

    highest = float(np.nanmax(values, initial=0))
    if not 0 < 4 * usual < highest:
        return False
    ticks = [*MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]).tick_values(0, usual)]
    knee = float(ticks[-1])
    decades = np.log10(highest / knee)
    ax.set_yscale("symlog", linthresh=knee, linscale=4 * decades)
    ax.set_ylim(float(np.nanmin(values, initial=0)), highest * 10 ** (0.15 * decades))
    ax.set_yticks([*ticks, highest], [amount(tick) for tick in (*ticks, highest)])
    ax.yaxis.set_ticks([], minor=True)
    ax.set_ylabel(f"{ax.get_ylabel()},\nlogarithmic above {amount(knee)}")
    return True


def _write_number(value: float, position: float | None) -> str:
    return f"{value:g}"


def _write_minor(axis: Axis, value: float, position: int | None) -> str:
    if f"{value:e}"[:3] not in ("2.0", "5.0"):
        return ""
    decade = axis.axes.transData.transform([(value, value), (10 * value, 10 * value)])
    width, height = np.abs(decade[1] - decade[0]) / axis.axes.figure.dpi
    roomy = width > 1.3 if axis is axis.axes.xaxis else height > 0.75
    return f"{value:g}" if roomy else ""


def note_if_empty(ax: Axes, values: Any, note: str = "No data") -> None:
    """Say so if there is no number to draw, since bare axes look like a fault."""
    if not np.isfinite(values).any():
        ax.text(0.5, 0.5, note, color=GREY, ha="center", transform=ax.transAxes)
