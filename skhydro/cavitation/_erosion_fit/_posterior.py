"""A curve of erosion against intensity, with four sources of scatter.

    erosion  = coef * curve(intensity) + a random walk + the sum of a drifting rate
    measured = erosion + an error of constant size, or in proportion to the wear

All start anew after each repair. For a given curve and given shares of the sources,
this is generalised least squares, and every quantity has Student's distribution. A few
inspections can settle neither. So many are kept, each weighted by its restricted
likelihood, and every quantity is a mixture.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax, stdtr, stdtrit

from skhydro._utils._typing import FloatArray, IntArray

# The walk's share at eight quantiles of the arcsine distribution, which favours neither
# the walk nor the measurement.
_WALK = np.sin((np.arange(8) + 0.5) * np.pi / 16) ** 2
# Columns: constant error, proportional error, random walk.
SHARES = {
    "auto": [(1 - w, 0, w) for w in _WALK] + [(0, 1 - w, w) for w in _WALK],
    "constant": [(1, 0, 0)],
    "proportional": [(0, 1, 0)],
    "increments": [(0, 0, 1)],
}
# A curve is a ** power * exp(gain * (a - 1)), for an age a that is 1 at the oldest
# inspection. Powers bend it early, as an incubation does, and gains bend it late, as
# erosion does that feeds itself.
_OCTAVES, _GAINS = np.r_[-6:0, 0:10:2] / 6, np.arange(1, 9) / 6
_CURVES = np.r_[np.c_[2**_OCTAVES, 0 * _OCTAVES], np.c_[_GAINS**0, _GAINS]]
# Before any inspection, the final rate is believed to lie within about a third of the
# mean rate. Their ratio is the power plus the gain.
_PRIOR = softmax(-((np.log(_CURVES.sum(axis=1)) / 0.3) ** 2) / 2)
_STRAIGHT = np.array([[1.0, 0.0]])
# The scatter from a drift of the rate, over that from the other sources. Inspections
# can hardly tell it from the walk, so it is set where the intervals hold in simulation.
_DRIFT_SHARE = 0.25
# Beyond this multiple of the inspected age, a gain's rate rises no further.
_GAIN_ENDS = 3.0
_LEAST_WEIGHT = 1e-6
# Keeps the covariance invertible when two inspections have the same intensity.
_LEAST_SHARE = 1e-10
_ROUNDING = 1e-10


class Points(NamedTuple):
    """Moments in a runner's life, each with its intensity since the last repair."""

    design: FloatArray
    age: FloatArray
    cycle: IntArray


class Mixture(NamedTuple):
    """Student's distributions. The first axis runs over the models that are mixed."""

    weights: FloatArray
    centres: FloatArray
    scales: FloatArray
    dof: int

    def mean(self) -> FloatArray:
        """Return the estimate of each quantity."""
        return self.weights @ self.centres

    def cdf(self, values: FloatArray | float) -> FloatArray:
        """Return the chance that each quantity is below its value."""
        return self.weights @ stdtr(self.dof, (values - self.centres) / self.scales)

    def interval(self, confidence: float) -> FloatArray:
        """Return each quantity's central interval; NaN without a degree of freedom."""
        if not self.dof:
            return np.full((self.centres.shape[1], 2), np.nan)
        tail = (1 - confidence) / 2
        return np.column_stack([self._quantile(tail), self._quantile(1 - tail)])

    def _quantile(self, share: float) -> FloatArray:
        """Bisect between the components' own quantiles, for all quantities at once."""
        own = self.centres + self.scales * stdtrit(self.dof, share)
        low, high = own.min(axis=0), own.max(axis=0)
        for _ in range(30):
            middle = (low + high) / 2
            is_below = self.cdf(middle) < share
            low, high = (
                np.where(is_below, middle, low),
                np.where(is_below, high, middle),
            )
        return (low + high) / 2


class Posterior:
    """What the inspections say, given flat priors on `coef` and on the log variance.

    Arrays have an axis for the curves, then one for the sets of shares. The first
    `n_rates` columns of the design are intensities, and any other is the intercept.
    """

    def __init__(
        self,
        seen: Points,
        erosion: FloatArray,
        shares: FloatArray,
        n_rates: int,
        rate_changes: bool,
    ) -> None:
        self.seen, self._n_rates = seen, n_rates
        n_rows, n_unknowns = seen.design.shape
        self.dof = n_rows - n_unknowns
        is_curved = rate_changes and self.dof > 0
        self.curves: FloatArray = _CURVES if is_curved else _STRAIGHT
        prior = _PRIOR if is_curved else np.ones(1)
        shares = np.c_[shares, np.full(len(shares), _DRIFT_SHARE * is_curved)]
        design = self._design(seen)

        sources = np.array(
            [
                np.eye(n_rows),
                np.diag(seen.age**2),
                _walk(seen, seen),
                _drift(seen, seen),
            ]
        )
        # A share is one of the scatter that a plain straight line would leave.
        off_line = np.eye(n_rows) - seen.design @ np.linalg.pinv(seen.design)
        sizes = np.einsum("ij,sji->s", off_line, sources) if self.dof else np.ones(4)
        self.variances = shares / np.maximum(sizes, _LEAST_SHARE)
        self.variances[:, 0] += _LEAST_SHARE * self.variances.max(axis=1)
        covariance = np.tensordot(self.variances, sources, axes=1)

        self.precision = np.linalg.inv(covariance)
        self.weighted_design = self.precision @ design
        self.coef_covariance = np.linalg.inv(
            design.swapaxes(2, 3) @ self.weighted_design
        )
        self.coef = _apply(self.coef_covariance, erosion @ self.weighted_design)
        self.residuals = erosion - _apply(design, self.coef)

        least = _ROUNDING * (np.abs(erosion).max() or 1.0)
        self.has_scatter = bool(np.abs(off_line @ erosion).max() > least)
        squares = np.sum(
            self.residuals * _apply(self.precision, self.residuals), axis=-1
        )
        squares = np.maximum(squares, least**2)
        self.scale = np.sqrt(squares / max(self.dof, 1))[..., np.newaxis]
        deviance = (
            np.linalg.slogdet(covariance)[1]
            - np.linalg.slogdet(self.coef_covariance)[1]
            + self.dof * np.log(squares)
        )
        if self.dof == 1:
            # Some curve fits any two inspections exactly, which is no evidence.
            self.weights = prior[:, np.newaxis] * softmax(-deviance / 2, axis=1)
        else:
            self.weights = softmax(np.log(prior)[:, np.newaxis] - deviance / 2)

    def coefficients(self) -> Mixture:
        """Return the distribution of each coefficient."""
        return self._mixture(self.coef, np.einsum("...ii->...i", self.coef_covariance))

    def erosion(self, new: Points, *, as_measured: bool = False) -> Mixture:
        """Return the distribution of the erosion at new points, or of its measurement.

        The walk ties a point to the inspections of its cycle, so a forecast sets out
        from the last of them rather than from the curve.
        """
        constant, proportional, walk, drift = self.variances.T[..., np.newaxis]
        shared = walk[..., np.newaxis] * _walk(new, self.seen)
        shared += drift[..., np.newaxis] * _drift(new, self.seen)
        gain, design = shared @ self.precision, self._design(new)
        centres = _apply(design, self.coef) + _apply(gain, self.residuals)

        unexplained = design - shared @ self.weighted_design
        variance = np.sum(unexplained @ self.coef_covariance * unexplained, axis=-1)
        variance += (
            walk * new.age + drift * new.age**3 / 3 - np.sum(gain * shared, axis=-1)
        )
        if as_measured:
            variance += constant + proportional * new.age**2
        return self._mixture(centres, variance)

    def _design(self, points: Points) -> FloatArray:
        """Bend the intensities by each curve, about the oldest inspected age."""
        age = np.where(points.age > 0, points.age / self.seen.age.max(), 1)
        is_rate = np.arange(points.design.shape[1]) < self._n_rates
        power, gain = self.curves.T[..., np.newaxis]
        bend = age ** (power - 1) * np.exp(gain * (np.minimum(age, _GAIN_ENDS) - 1))
        return points.design * np.where(is_rate, bend[:, np.newaxis, :, np.newaxis], 1)

    def _mixture(self, centres: FloatArray, variance: FloatArray) -> Mixture:
        scales = self.scale * np.sqrt(np.maximum(variance, _ROUNDING**2))
        # A curve that the inspections rule out must not rule a far forecast.
        kept = self.weights > _LEAST_WEIGHT
        weights = self.weights[kept] / self.weights[kept].sum()
        return Mixture(weights, centres[kept], scales[kept], self.dof)


def _walk(a: Points, b: Points) -> FloatArray:
    """Return the covariance of a random walk that starts anew with each cycle."""
    return np.minimum.outer(a.age, b.age) * np.equal.outer(a.cycle, b.cycle)


def _drift(a: Points, b: Points) -> FloatArray:
    """Return the covariance of the erosion from a rate that is itself such a walk."""
    shared = _walk(a, b)
    return shared**2 * (np.maximum.outer(a.age, b.age) / 2 - shared / 6)


def _apply(matrices: FloatArray, vectors: FloatArray) -> FloatArray:
    return (matrices @ vectors[..., np.newaxis])[..., 0]
