"""Each tag against load and head, with its rough zones."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from skhydro._utils._wording import amount
from skhydro.operation._load_map import rough_zones
from skhydro.plot._drawing._display import Display, split
from skhydro.plot._drawing._style import (
    ORANGE,
    add_legend,
    add_title,
    label_axes,
    note_if_empty,
    series_style,
    shorten,
    with_unit,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NEEDED = ["tag", "head_low", "head_high", "power_low", "power_high", "power"]
_NEEDED += ["median", "low", "high", "ratio", "rough"]


class LoadMapDisplay(Display):
    """The steady level of each tag against power, with the rough zones shaded.

    Each tag has a panel, and each band of head a line. A bar spans the 10th to the 90th
    percentile. The line is broken across loads at which the unit did not run steadily.

    Parameters
    ----------
    load_map : DataFrame
        The table of :func:`~skhydro.summarize_loads`, or some of its rows.
    unit : str or dict of str to str, default=None
        The unit of all tags, or of each by name.
    power_unit, head_unit : str, default=None
        The units of power and of head.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skhydro import OperatingStateLabeler, make_plant_history
    >>> from skhydro.operation import summarize_loads
    >>> from skhydro.plot import LoadMapDisplay
    >>> data = make_plant_history(n_periods=10, interval=60, random_state=0)
    >>> labeled = OperatingStateLabeler("power").fit_transform(data.history)
    >>> table = summarize_loads(labeled, "vibration")
    >>> display = LoadMapDisplay(table, power_unit="MW").plot(Figure().subplots())
    >>> display.ax_.get_xlabel()
    'Power (MW)'
    """

    def __init__(
        self,
        load_map: pd.DataFrame,
        *,
        unit: str | Mapping[str, str | None] | None = None,
        power_unit: str | None = None,
        head_unit: str | None = None,
    ) -> None:
        if not set(_NEEDED) <= set(getattr(load_map, "columns", ())):
            raise ValueError("load_map must be the table that summarize_loads returns.")
        self.load_map = load_map
        self.unit = unit
        self.power_unit = power_unit
        self.head_unit = head_unit

    @property
    def figsize(self) -> tuple[float, float]:
        """Width and height, in inches, of a figure that suits this picture."""
        return 10.0, max(3.8, 0.8 + 1.7 * self.load_map["tag"].nunique())

    def _draw(self, ax: Axes) -> list[Axes]:
        tags = list(self.load_map["tag"].unique())
        panels = split(ax, [1] * max(1, len(tags)))
        for panel, tag in zip(panels, tags, strict=False):
            self._draw_tag(panel, tag)
        note_if_empty(panels[0], self.load_map["median"].to_numpy(float))
        label_axes(panels[-1], x=with_unit("Power", self.power_unit))
        return panels

    def _draw_tag(self, ax: Axes, tag: str) -> None:
        table = self.load_map[self.load_map["tag"] == tag]
        heads = sorted(self.load_map["head_low"].dropna().unique())
        handles: list[Any] = []
        for head, band in table.groupby("head_low", dropna=False):
            style = series_style(heads.index(head) if head in heads else 0)
            label = "Median, and 10 to 90 %"
            if pd.notna(head):
                high = f"{band['head_high'].iloc[0]:g} {self.head_unit or ''}"
                label = f"Head {head:g} to {high}".strip()
            lows, highs = band[["power_low", "power_high"]].to_numpy().T
            breaks = np.flatnonzero(lows[1:] != highs[:-1]) + 1
            x, y = (
                np.insert(band[name].to_numpy(float), breaks, np.nan)
                for name in ("power", "median")
            )
            handles += ax.plot(x, y, **style, markersize=4, linewidth=1.2, label=label)
            ax.vlines(band["power"], band["low"], band["high"], style["color"], lw=1)
        zones = rough_zones(table, across_heads=True)
        for low, high in zones[["power_low", "power_high"]].to_numpy():
            label = f"Rough, {amount(low)} to {amount(high, self.power_unit)}"
            handles.append(
                ax.axvspan(
                    low, high, color=ORANGE, alpha=0.2, lw=0, zorder=0, label=label
                )
            )
        unit = self.unit.get(tag) if isinstance(self.unit, Mapping) else self.unit
        label_axes(ax, y=with_unit("Level", unit))
        add_title(ax, shorten([tag], 80)[0])
        add_legend(ax, handles)
