"""A y axis on which a few far readings do not press all the others flat."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from skhydro._utils._typing import FloatArray
from skhydro._utils._wording import amount

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The height of a folded end, as a share of the part that stays linear.
_FOLD = 0.2


def fold_spikes(ax: Axes, values: FloatArray, low: float, high: float) -> bool:
    """Turn the axis logarithmic beyond the usual range, if values lie far beyond it.

    Far is further than the range from `low` to `high` is wide. Call this after
    labelling the axes, and before thinning points. It returns whether it set the axis.
    """
    from matplotlib.ticker import MaxNLocator

    values = values[np.isfinite(values)]
    if not len(values) or not high > low:
        return False
    lowest, highest, width = float(values.min()), float(values.max()), high - low
    folds_low, folds_high = lowest < low - width, highest > high + width
    if not (folds_low or folds_high):
        return False
    locator = MaxNLocator(5, steps=[1, 2, 2.5, 5, 10])
    ticks = [
        *locator.tick_values(
            low if folds_low else min(low, lowest),
            high if folds_high else max(high, highest),
        )
    ]
    bottom, top = float(ticks[0]), float(ticks[-1])
    width = top - bottom
    gains = [
        _FOLD * width / np.log1p(max(reach, _FOLD * width) / width)
        for reach in (bottom - lowest, highest - top)
    ]
    shape: dict[str, Any] = {"bottom": bottom, "top": top, "gains": gains}
    ax.set_yscale(
        "function", functions=(partial(_fold, **shape), partial(_unfold, **shape))
    )
    ticks = [lowest] * (lowest < bottom) + ticks + [highest] * (highest > top)
    ends = _fold(np.array([ticks[0], ticks[-1]]), bottom, top, gains)
    ax.set_ylim(*_unfold(ends + 0.04 * width * np.array([-1, 1]), bottom, top, gains))
    ax.set_yticks(ticks, [amount(tick) for tick in ticks])
    beyond = [f"above {amount(top)}"] * (highest > top)
    beyond += [f"below {amount(bottom)}"] * (lowest < bottom)
    if beyond:
        ax.set_ylabel(f"{ax.get_ylabel()},\nlogarithmic {' and '.join(beyond)}")
    return True


def _fold(y: FloatArray, bottom: float, top: float, gains: list[float]) -> FloatArray:
    below, above = (
        gain * np.log1p(np.maximum(excess, 0) / (top - bottom))
        for gain, excess in zip(gains, (bottom - y, y - top), strict=True)
    )
    return np.clip(y, bottom, top) - below + above


def _unfold(y: FloatArray, bottom: float, top: float, gains: list[float]) -> FloatArray:
    # The cap only spares an overflow, far outside the picture.
    below, above = (
        (top - bottom) * np.expm1(np.clip(excess / gain, 0, 300))
        for gain, excess in zip(gains, (bottom - y, y - top), strict=True)
    )
    return np.clip(y, bottom, top) - below + above
