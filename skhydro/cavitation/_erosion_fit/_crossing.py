"""Find when a forecast first reaches a limit."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq
from sklearn.utils import gen_batches

from skhydro._utils._typing import FloatArray

# Where to look for the end of life, in multiples of the inspected intensity.
HORIZONS = np.r_[0, np.geomspace(1e-3, 1e9, 61)]


def first_time(excess: Callable[[FloatArray], FloatArray], times: FloatArray) -> float:
    """Return when a function first reaches zero; infinity if not within `times`."""
    # Most lives end early among the times, so the later ones are tried only if needed.
    for batch in gen_batches(len(times), 20):
        reached = batch.start + np.flatnonzero(excess(times[batch]) >= 0)
        if len(reached):
            break
    else:
        return np.inf
    if reached[0] == 0:
        return 0.0
    low, high = times[reached[0] - 1 : reached[0] + 1]
    # The margin keeps a root that lies on a grid point inside, whatever the rounding.
    low, high = low * (1 - 1e-9), high * (1 + 1e-9)
    return float(
        brentq(lambda t: excess(np.array([t]))[0], low, high, xtol=1e-12 * high)
    )
