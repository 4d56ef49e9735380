"""A robust line in time plus a free curve in load, and its uncertainty."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, stats

from skhydro._utils._typing import BoolArray, FloatArray, IntArray
from skhydro.operation._trending._wander import wander_variance

_HUBER = 1.345
# Load may change vibration by about this share of its size from one knot to the next,
# and so may a condition that moves by its standard deviation.
_LOAD_EFFECT = 0.25


class Line(NamedTuple):
    """Coefficients and their covariance.

    They are the slope at load 0, its change with load, the level at each knot, and the
    terms of the conditions.
    """

    coef: FloatArray
    covariance: FloatArray
    dof: int

    def estimate(self, row: FloatArray) -> tuple[float, float]:
        """Return a combination of the coefficients, and its variance."""
        return float(row @ self.coef), max(0.0, float(row @ self.covariance @ row))

    def quantile(self, confidence: float) -> float:
        """Return the half-width of an interval, in standard errors."""
        return float(stats.t.ppf((1 + confidence) / 2, self.dof))


def make_knots(load: FloatArray) -> FloatArray:
    """Return the whole numbers on either side of each load."""
    return np.unique(np.r_[np.floor(load), np.floor(load) + 1])


def is_covered(load: FloatArray, seen: FloatArray) -> BoolArray:
    """Tell which loads are within half a knot spacing of one in `seen`, sorted."""
    return np.searchsorted(seen, load + 0.5, "right") > np.searchsorted(
        seen, load - 0.5
    )


def design_matrix(days: FloatArray, load: FloatArray, knots: FloatArray) -> FloatArray:
    """Return time, time by load, and the weights that interpolate between knots."""
    hats = [np.interp(load, knots, peak) for peak in np.eye(len(knots))]
    return np.column_stack([days, days * load, *hats])


def condition_terms(
    conditions: FloatArray, usual: FloatArray, spread: FloatArray
) -> FloatArray:
    """Return each condition's distance from its usual value, and the square of that."""
    distances = (conditions - usual) / spread
    return np.column_stack([distances, distances**2])


def fit_line(
    design: FloatArray,
    values: FloatArray,
    weights: FloatArray,
    blocks: IntArray,
    knots: FloatArray,
    *,
    wanders: bool,
) -> Line:
    """Fit by Huber's M-estimator, with a jackknife that leaves out one block at a time.

    Neighbouring values are correlated, so the usual standard errors would be far too
    small. A weak prior on the load curve stops a tiny drift of load from explaining a
    large rise. Where load and time cannot be told apart, that prior decides, and its
    spread is added to the covariance.
    """
    size = float(np.median(np.abs(values))) or 1.0
    values = values / size
    terms = np.arange(2 + len(knots), design.shape[1])
    levels = np.eye(design.shape[1])[2 : 2 + len(knots)]
    steps = np.diff(levels, axis=0) / np.diff(knots)[:, np.newaxis]
    # Neighbouring steps of the curve tend to go the same way.
    alike = np.exp(-np.abs(knots[1:] - knots[1:, np.newaxis]) / 10)
    prior = steps.T @ np.linalg.solve(np.eye(len(steps)) + alike, steps)
    prior[1, 1] = np.ptp(design[:, 0]) ** 2
    prior[terms, terms] = 1
    prior /= _LOAD_EFFECT**2

    def huber(
        rows: slice | BoolArray, coef: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        X, y, w = design[rows], values[rows], weights[rows]
        for _ in range(50):
            errors = np.abs(y - X @ coef) * np.sqrt(w)
            scale = max(np.median(errors) / 0.6745, 1e-5)
            weighted = X.T * (w / np.maximum(errors / (_HUBER * scale), 1))
            inverse = linalg.pinvh(weighted @ X + scale**2 * prior, rtol=1e-15)
            previous, coef = coef, inverse @ (weighted @ y)
            if np.abs(X @ (coef - previous)).max() < 1e-3 * scale:
                break
        return coef, scale**2 * inverse

    coef, posterior = huber(
        slice(None), np.r_[0, 0, np.full(len(knots), np.median(values)), 0 * terms]
    )
    n_blocks = int(blocks.max()) + 1
    refits = np.array([huber(blocks != block, coef)[0] for block in range(n_blocks)])
    spread = refits - coef
    covariance = spread.T @ spread * (n_blocks - 1) / n_blocks
    covariance += posterior @ prior @ posterior
    if wanders:
        covariance += _allow_for_wander(
            design, values, coef, covariance, prior, len(knots)
        )
    return Line(coef * size, covariance * size**2, n_blocks - 2)


def fit_slope_and_offset(days: FloatArray, values: FloatArray) -> FloatArray:
    """Fit a bare straight line by Huber's estimator."""
    weights = np.ones(len(days))
    for _ in range(20):
        coef = np.polyfit(days, values, 1, w=np.sqrt(weights))
        errors = np.abs(values - np.polyval(coef, days))
        scale = np.median(errors) / 0.6745 or 1.0
        weights = 1 / np.maximum(errors / (_HUBER * scale), 1)
    return coef


def _allow_for_wander(
    design: FloatArray,
    values: FloatArray,
    coef: FloatArray,
    covariance: FloatArray,
    prior: FloatArray,
    n_knots: int,
) -> FloatArray:
    """Return what the covariance lacks if the residuals wander for longer than a block.

    Wander tilts the line about the middle of the record.
    """
    days, residuals = design[:, 0], values - design @ coef
    scale = max(np.median(np.abs(residuals)) / 0.6745, 1e-5)
    inverse = linalg.pinvh(design.T @ design + scale**2 * prior, rtol=1e-15)
    terms = design[:, 2 + n_knots :]
    variance = wander_variance(days, residuals, design @ inverse[0], terms)
    tilt = np.zeros(len(coef))
    tilt[0], tilt[2 : 2 + n_knots] = 1, -days.mean()
    return max(0, variance - covariance[0, 0]) * np.outer(tilt, tilt)


def days_to_limit(
    line: Line, row: FloatArray, slope_row: FloatArray, limit: float, confidence: float
) -> tuple[float, float, float]:
    """Return when a rising line, and then the edges of its band, reach a limit.

    `row` is the design row of time 0, and `slope_row` its change in a day. The edges
    are Fieller's interval, and need a slope that is significant at this confidence.
    """
    level, variance = line.estimate(row)
    slope, slope_variance = line.estimate(slope_row)
    gap, t2 = limit - level, line.quantile(confidence) ** 2
    a = slope**2 - t2 * slope_variance
    b = slope * gap + t2 * float(slope_row @ line.covariance @ row)
    root = max(0.0, float(b**2 - a * (gap**2 - t2 * variance))) ** 0.5
    return gap / slope, (b - root) / a, (b + root) / a
