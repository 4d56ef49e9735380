"""The names of bands, above a spectrum."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.isotonic import isotonic_regression

from skhydro._utils._typing import Band, FloatArray
from skhydro.plot._drawing._display import size_in_inches
from skhydro.plot._drawing._style import GREY, shorten

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Inches that a letter takes along its line, and across it.
_LETTER_WIDTH, _LETTER_HEIGHT = 0.075, 0.15
_LEADER: dict[str, Any] = {
    "arrowstyle": "-",
    "color": GREY,
    "linewidth": 0.6,
    "relpos": (0.5, 0),
    "shrinkA": 0,
    "shrinkB": 0,
    "patchA": None,
}


def label_bands(ax: Axes, bands: dict[str, Band]) -> None:
    """Write names above the axes, moved apart as needed, each with a line to its band.

    Bands that are too many to name in that width go unnamed.
    """
    scale, limits = ax.xaxis.get_transform(), ax.get_xlim()
    shown = sorted(
        (scale.transform(np.clip(band, *limits)).mean(), name)
        for band, name in zip(bands.values(), shorten(bands, 24), strict=True)
        if band[1] > limits[0] and band[0] < limits[1]
    )
    width, height = size_in_inches(ax)
    if not 0 < len(shown) * _LETTER_HEIGHT < width:
        return
    middles = np.array([middle for middle, _ in shown])
    start, stop = scale.transform(np.array(limits))
    wanted = (middles - start) / (stop - start)
    sizes = np.array([len(name) + 2 for _, name in shown]) * _LETTER_WIDTH / width
    upright = sizes.sum() > 0.9 or (abs(_spread(wanted, sizes) - wanted) > sizes).any()
    if upright:
        sizes[:] = _LETTER_HEIGHT / width
    for (_, name), x, place in zip(
        shown, scale.inverted().transform(middles), _spread(wanted, sizes), strict=True
    ):
        ax.annotate(
            name,
            (x, 1),
            (place, 1 + (0.2 if upright else 0.1) / height),
            xycoords=("data", "axes fraction"),
            textcoords="axes fraction",
            annotation_clip=True,
            arrowprops=dict(_LEADER),
            ha="center",
            va="bottom",
            rotation=90 if upright else 0,
            size=8 if upright else 9,
        )


def _spread(wanted: FloatArray, sizes: FloatArray) -> FloatArray:
    """Return the nearest places from 0 to 1 at which labels do not overlap."""
    packed = np.cumsum(sizes) - sizes / 2
    # The free room to the left of a label can only grow from one to the next.
    return packed + isotonic_regression(wanted - packed, y_min=0, y_max=1 - sizes.sum())
