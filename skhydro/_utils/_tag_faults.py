"""Readings of a historian's tag that are not measurements."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from skhydro._utils._runs import run_edges
from skhydro._utils._typing import BoolArray, FloatArray, IntArray

# A reading's code is its position here.
REASONS = ("used", "missing", "zero", "frozen")
USED, MISSING, ZERO, FROZEN = range(4)

# What loggers write for a broken circuit: rows of nines, the ends of 16-bit numbers in
# whole units and tenths, and the top of a Pt100's range.
_CODES = (850, 999, 999.9, 9999, 99_999, 3276.7, 3276.8, 32_767, 32_768, 6553.5, 65_535)


def is_error_code(values: FloatArray) -> BoolArray:
    """Mark the values, of either sign, that loggers write in place of a reading."""
    sizes = np.minimum(np.abs(values), 1e30)
    return np.isin(sizes.round(1), _CODES) | (sizes == 1e30)


def find_faults(
    values: FloatArray, interval: float, frozen_duration: float | None
) -> IntArray:
    """Return a code for each reading of a running unit, given in time order."""
    codes = np.full(len(values), MISSING)
    # A level cannot be negative, so that is a historian's code for a bad value.
    present = values >= 0
    distinct = np.unique(values[present])
    if len(distinct) > 2 and distinct[-1] > 100 * np.quantile(distinct[:-1], 0.9):
        present &= values < distinct[-1]
    readings = values[present]
    if not len(readings):
        return codes
    # A dead channel reads its own noise, or flickers: a reading among mostly zeros is
    # no better than they.
    usual = min(np.quantile(readings, 0.9), np.quantile(distinct, 0.9))
    zero = readings <= 0.02 * usual
    zero |= uniform_filter1d(zero.astype(np.float64), 31) > 0.5

    edges = run_edges(readings)
    lengths = np.diff(edges)
    if frozen_duration is None:
        least = max(600 / interval, 20)
        # A rounded or slowly updated tag repeats itself when healthy.
        repeats = lengths[~zero[edges[:-1]]]
        if len(repeats) >= 30:
            least = max(least, 8 * np.quantile(repeats, 0.9))
            # With so few steps in its range, it may rightly stay on one for weeks.
            least = least if len(distinct) > 5 else np.inf
    else:
        least = max(frozen_duration / interval, 2)
    frozen = np.repeat(lengths >= least, lengths)
    codes[present] = np.select([zero, frozen], [ZERO, FROZEN], USED)
    return codes
