"""An axis of loads, or of operating conditions that have names."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from skhydro._utils._typing import FloatArray
from skhydro.plot._drawing._display import size_in_inches
from skhydro.plot._drawing._inputs import as_vector
from skhydro.plot._drawing._style import name_ticks, shorten

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def place_conditions(conditions: Any) -> tuple[FloatArray, list[str] | None]:
    """Return positions, and the names at 0, 1, ... if the conditions are no numbers."""
    series = pd.Series(conditions).infer_objects()
    if series.dtype.kind in "iuf":
        return as_vector(series, "conditions"), None
    codes, names = pd.factorize(series, sort=series.dtype == "category")
    return np.where(codes < 0, np.nan, codes), shorten(names, 28)


def name_conditions(ax: Axes, names: list[str] | None) -> None:
    """Write the names under the axes, slanted if they would touch."""
    if not names:
        return
    inches = 0.8 * size_in_inches(ax)[0] / len(names)
    style: dict[str, Any] = {"size": 9}
    if 0.08 * max(map(len, names)) > inches:
        style |= {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
    name_ticks(ax.xaxis, names, int(np.ceil(0.22 / inches)), **style)
    ax.set_xlim(-0.5, len(names) - 0.5)
