"""Thresholds that separate quiet rows from loud ones, in one dimension.

There is one rule: the threshold lies a margin above the scatter of the quiet rows. If
nobody says which rows those are, they are the lowest cluster. Every function here is
indifferent to the unit and the origin of its values, so raw and standardised distances
give the same labels.
"""

import numpy as np
from scipy import stats

from skhydro._utils._typing import FloatArray
from skhydro.cavitation._ties import spread_ties

# Standard deviations of the quiet rows' distances, above their median. Normal features
# pass it less than once in 10,000 rows. It also exceeds what a cut through a single
# mode gives, whose halves lie 2.5 (normal) to 5 (exponential) deviations apart.
MARGIN = 5.5
# Once there is cavitation, its mildest rows lie just above the quiet ones, and a false
# row in 1,000 is a smaller error than missing them.
_MARGIN_ONCE_FOUND = 4.5
# Fewer rows than this are outliers or a passing knock, and no state of the machine.
FEWEST_ROWS = 3
# The chance that a single mode thins out as abruptly as an accepted cluster does.
_SIGNIFICANCE = 1e-4


def threshold_from_quiet(values: FloatArray, quiet: FloatArray) -> float:
    """Return the threshold on values, given some that are known to be quiet."""
    is_found = (values > margin_above(quiet)).sum() >= FEWEST_ROWS
    return margin_above(quiet, _MARGIN_ONCE_FOUND if is_found else MARGIN)


def margin_above(quiet: FloatArray, margin: float = MARGIN) -> float:
    """Return the threshold that these quiet values set."""
    core = _core(quiet)
    return float(np.median(core) + margin * core.std())


def _core(values: FloatArray) -> FloatArray:
    """Leave out a knock, or the mildest cavitation, which would widen the margin."""
    return values[values <= robust_limit(values, MARGIN)]


def robust_limit(values: FloatArray, n_deviations: float) -> float:
    """Return the median plus a number of robustly estimated standard deviations."""
    deviation = stats.median_abs_deviation(values, scale="normal") or values.std()
    return float(np.median(values) + n_deviations * deviation)


def two_means(values: FloatArray) -> float:
    """Return the boundary of two k-means clusters seeded at the extremes."""
    boundary = (values.min() + values.max()) / 2
    for _ in range(len(values)):
        upper = values > boundary
        if upper.all() or not upper.any():
            break
        previous = boundary
        boundary = (values[upper].mean() + values[~upper].mean()) / 2
        if boundary == previous:
            break
    return float(boundary)


def robust_threshold(values: FloatArray, fewest: int = FEWEST_ROWS) -> float:
    """Return the threshold above the lowest cluster of at least `fewest` values.

    The logarithms are cut in two by k-means, then the lower part again, and so on.
    The lowest cut that stands out is kept, so that severe cavitation does not hide
    mild cavitation. With no such cut, all the values are one cluster.
    """
    rest = spread_ties(values)
    threshold = margin_above(rest)
    while rest[0] < rest[-1]:
        boundary = _log_two_means(rest)
        lower = rest[rest <= boundary]
        if not fewest <= len(lower) < len(rest):
            break
        if _stands_out(rest, len(lower)) or _stands_out(rest, len(_core(lower))):
            threshold = min(boundary, margin_above(lower))
            # Where a gap follows the margin, the middle of the gap is the safer place.
            after = np.searchsorted(rest, threshold, side="right")
            if len(rest) - after >= FEWEST_ROWS:
                middle = float(rest[after - 1 : after + 1].mean())
                threshold = min(boundary, max(threshold, middle))
        rest = lower
    return float(threshold)


def _log_two_means(values: FloatArray) -> float:
    """Return the k-means boundary of sorted values on a logarithmic scale."""
    above = values - values[0]
    # The scale turns linear among the lowest sixth of the values, or the logarithm
    # would stretch the very smallest into a cluster of their own.
    knee = np.quantile(above, 1 / 6) or above[above > 0][0]
    return float(values[0] + knee * np.expm1(two_means(np.log1p(above / knee))))


def _stands_out(values: FloatArray, n_lower: int) -> bool:
    """Tell whether sorted values lie beyond what the lowest `n_lower` explain."""
    if np.median(values[n_lower:]) <= robust_limit(values[:n_lower], MARGIN):
        return False
    # The bottom slice of any mode looks narrow beside the rest, so the values must
    # also thin out beyond it. In an exponential sample, each spacing times the number
    # of values above it has the same distribution, and the ratio of two means of them
    # follows an F law. A mode with a lighter tail gives smaller ratios.
    spacings = np.diff(values) * np.arange(len(values) - 1, 0, -1)
    inside, beyond = np.split(spacings, [n_lower - 1])
    counts = np.geomspace(1, (len(beyond) + 1) // 2, 6).round().astype(int)
    critical = stats.f.isf(_SIGNIFICANCE, 2 * counts, 2 * len(inside))
    means = np.cumsum(beyond)[counts - 1] / counts
    return bool((means > critical * inside.mean()).any())
