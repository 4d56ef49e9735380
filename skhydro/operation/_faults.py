"""Readings of a vibration tag that are not measurements."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from skhydro._runs import run_edges
from skhydro._typing import FloatArray, IntArray

# A reading's code is its position here.
REASONS = ("used", "missing", "zero", "frozen")
USED, MISSING, ZERO, FROZEN = range(4)


def find_faults(
    values: FloatArray, interval: float, frozen_duration: float | None
) -> IntArray:
    """Return a code for each reading of a running unit, given in time order."""
    codes = np.full(len(values), MISSING)
    present = ~np.isnan(values)
    readings = values[present]
    if not len(readings):
        return codes
    # A dead channel may flicker: a reading among mostly zeros is no better than they.
    zero = readings == 0
    zero |= uniform_filter1d(zero.astype(np.float64), 31) > 0.5

    edges = run_edges(readings)
    lengths = np.diff(edges)
    if frozen_duration is None:
        least = max(600 / interval, 20)
        # A rounded or slowly updated tag repeats itself when healthy.
        usual = lengths[readings[edges[:-1]] != 0]
        if len(usual) >= 30:
            least = max(least, 8 * np.quantile(usual, 0.9))
    else:
        least = max(frozen_duration / interval, 2)
    frozen = np.repeat(lengths >= least, lengths)
    codes[present] = np.select([zero, frozen], [ZERO, FROZEN], USED)
    return codes
