"""Signs that a survey has chosen features of draft tube swirl, which does not erode."""

import re
from collections.abc import Sequence

import numpy as np

from skhydro._utils._typing import FloatArray
from skhydro.cavitation._survey._conditions import Conditions

# The vortex rope of a Francis turbine is strongest near half of the rated load. The
# erosive component of Gregg et al. (2017) peaks at 0.65 of their highest load.
_PART_LOAD = 0.6
# The same paper gives swirl the band from 1 to 40 Hz (its Table 4).
_HIGHEST_SWIRL_HZ = 40.0


def sign_of_swirl(
    scores: FloatArray, conditions: Conditions | None, selected: Sequence[str]
) -> str | None:
    """Say why the selected features may follow swirl, or return None if nothing does.

    `scores` holds the mean, at each condition, of the component that they follow.
    """
    tops = [re.search(r"-([\d.]+)Hz", name) for name in selected]
    if tops and all(top and float(top[1]) <= _HIGHEST_SWIRL_HZ for top in tops):
        return f"they all measure frequencies of at most {_HIGHEST_SWIRL_HZ:g} Hz"
    if conditions is None or not selected:
        return None
    # Of several variables, the one with the most set points is taken to be the load.
    loads = max(conditions.columns, key=lambda column: len(np.unique(column)))
    # Two values are labels, or too few loads to show where the score peaks.
    if loads.dtype.kind != "f" or len(np.unique(loads)) <= 2:
        return None
    peak, highest = loads[scores.argmax()], loads.max()
    if 0 <= peak < _PART_LOAD * highest:
        return f"they are highest at part load ({peak:.3g} of {highest:.3g})"
    return None
