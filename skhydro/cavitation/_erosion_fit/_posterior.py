"""A straight line of erosion against intensity, with three sources of scatter.

    erosion  = design @ coef + a random walk in intensity, anew after each repair
    measured = erosion + an error of constant size, or in proportion to the wear

For given shares of the three, this is generalised least squares, and every quantity has
Student's distribution. A few inspections cannot settle the shares. So several sets are
kept, each weighted by its restricted likelihood, and every quantity is a mixture.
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
# Keeps the covariance invertible when two inspections have the same intensity.
_LEAST_SHARE = 1e-10
_ROUNDING = 1e-10


class Points(NamedTuple):
    """Moments in a runner's life, each with its intensity since the last repair."""

    design: FloatArray
    age: FloatArray
    cycle: IntArray


class Mixture(NamedTuple):
    """Student's distributions. The first axis runs over the sets of shares."""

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
        for _ in range(50):
            middle = (low + high) / 2
            is_below = self.cdf(middle) < share
            low, high = (
                np.where(is_below, middle, low),
                np.where(is_below, high, middle),
            )
        return (low + high) / 2


class Posterior:
    """What the inspections say, given flat priors on `coef` and on the log variance."""

    def __init__(self, seen: Points, erosion: FloatArray, shares: FloatArray) -> None:
        design = seen.design
        self.seen = seen
        self.dof = len(design) - design.shape[1]

        sources = np.array(
            [np.eye(len(design)), np.diag(seen.age**2), _walk(seen, seen)]
        )
        # A share is one of the scatter that a plain straight line would leave.
        off_line = np.eye(len(design)) - design @ np.linalg.pinv(design)
        sizes = np.einsum("ij,sji->s", off_line, sources) if self.dof else np.ones(3)
        self.variances = shares / np.maximum(sizes, _LEAST_SHARE)
        self.variances[:, 0] += _LEAST_SHARE * self.variances.max(axis=1)
        covariance = np.tensordot(self.variances, sources, axes=1)

        self.precision = np.linalg.inv(covariance)
        self.weighted_design = self.precision @ design
        self.coef_covariance = np.linalg.inv(design.T @ self.weighted_design)
        self.coef = _apply(self.coef_covariance, erosion @ self.weighted_design)
        self.residuals = erosion - self.coef @ design.T

        least = _ROUNDING * (np.abs(erosion).max() or 1.0)
        self.has_scatter = bool(np.abs(off_line @ erosion).max() > least)
        squares = np.sum(
            self.residuals * _apply(self.precision, self.residuals), axis=1
        )
        squares = np.maximum(squares, least**2)
        self.scale = np.sqrt(squares / max(self.dof, 1))[:, np.newaxis]
        deviance = (
            np.linalg.slogdet(covariance)[1]
            - np.linalg.slogdet(self.coef_covariance)[1]
            + self.dof * np.log(squares)
        )
        self.weights = softmax(-deviance / 2)

    def coefficients(self) -> Mixture:
        """Return the distribution of each coefficient."""
        return self._mixture(self.coef, np.einsum("sii->si", self.coef_covariance))

    def erosion(self, new: Points, *, as_measured: bool = False) -> Mixture:
        """Return the distribution of the erosion at new points, or of its measurement.

        The walk ties a point to the inspections of its cycle, so a forecast sets out
        from the last of them rather than from the line.
        """
        constant, proportional, walk = self.variances.T[..., np.newaxis]
        shared = walk[..., np.newaxis] * _walk(new, self.seen)
        gain = shared @ self.precision
        centres = self.coef @ new.design.T + _apply(gain, self.residuals)

        unexplained = new.design - shared @ self.weighted_design
        variance = walk * new.age - np.sum(gain * shared, axis=2)
        variance += np.sum(unexplained @ self.coef_covariance * unexplained, axis=2)
        if as_measured:
            variance += constant + proportional * new.age**2
        return self._mixture(centres, variance)

    def _mixture(self, centres: FloatArray, variance: FloatArray) -> Mixture:
        scales = self.scale * np.sqrt(np.maximum(variance, _ROUNDING**2))
        return Mixture(self.weights, centres, scales, self.dof)


def _walk(a: Points, b: Points) -> FloatArray:
    """Return the covariance of a random walk that starts anew with each cycle."""
    return np.minimum.outer(a.age, b.age) * np.equal.outer(a.cycle, b.cycle)


def _apply(matrices: FloatArray, vectors: FloatArray) -> FloatArray:
    return np.einsum("sij,sj->si", matrices, vectors)
