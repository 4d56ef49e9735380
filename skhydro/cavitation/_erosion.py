"""Erosion against cumulative cavitation intensity, and the life that remains."""

import warnings
from numbers import Real
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import RegressorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, check_non_negative, validate_data

from skhydro._utils._base import VersionedEstimator
from skhydro._utils._sklearn_private import Interval, StrOptions
from skhydro._utils._typing import FloatArray, IntArray
from skhydro._utils._validation import as_table
from skhydro.cavitation._erosion_fit._crossing import HORIZONS, first_time
from skhydro.cavitation._erosion_fit._posterior import SHARES, Points, Posterior
from skhydro.exceptions import SkhydroWarning

# Beyond this multiple of the inspected intensity, a forecast draws a warning.
_FAR = 3.0


class RemainingLife(NamedTuple):
    """The time until erosion reaches a limit, and its interval."""

    estimate: float
    low: float
    high: float


class ErosionRegressor(RegressorMixin, VersionedEstimator):
    r"""Relate the erosion found at inspections to the cumulative cavitation intensity.

    Gregg et al. [1]_ propose that erosion grows in proportion to intensity. The
    forecasts here also allow for a rate that changes, for error in each measurement,
    and for growth that scatters. They are checked on simulation only.

    Parameters
    ----------
    noise : {"auto", "constant", "proportional", "increments"}, default="auto"
        Why inspections scatter about the line: a measurement error of constant size,
        one in proportion to the erosion, or scatter in the growth itself. "auto"
        weighs blends of them by how well they fit. Name one only if you know that it
        dominates; the intervals are then exact.
    repairs : array-like of shape (n_repairs,) or (n_repairs, n_features), default=None
        The cumulative intensity at each repair that removed all erosion. An inspection
        at the same intensity counts as made before the repair.
    fit_intercept : bool or "auto", default="auto"
        Whether the runner was already eroded at zero intensity, when monitoring began.
        "auto" means that it was if an inspection at zero found erosion.
    confidence : float, default=0.9
        Level of the intervals.
    rate : {"auto", "changing", "constant"}, default="auto"
        Whether forecasts allow erosion to speed up or slow down. "constant" gives
        narrower intervals, which are far too hopeful if it does speed up. "auto" means
        "changing", unless `noise` names the only cause of the scatter.

    Attributes
    ----------
    rate_ : ndarray of shape (n_features_in_,)
        Erosion per unit of intensity, by a straight line through the inspections.
    rate_interval_ : ndarray of shape (n_features_in_, 2)
        Its interval. NaN if there are only as many inspections as the line needs.
    intercept_ : float
        The erosion at zero intensity.
    n_features_in_ : int
        Number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names, if the input had them.

    See Also
    --------
    skhydro.CavitationMonitor : Adds up the intensity.

    Notes
    -----
    With :math:`a` the intensity since the last repair, as a share of the highest that
    was inspected, an inspection finds

    .. math:: y = c\, a^p e^{g (a - 1)} + W(a) + \epsilon.

    :math:`W` is the scatter of the growth and :math:`\epsilon` the error of the
    measurement. A constant rate has :math:`p = 1` and :math:`g = 0`. Otherwise many
    curves are fitted, and each counts by how well it fits.

    References
    ----------
    .. [1] Gregg, Steele and Van Bossuyt, "A Method for Automated Cavitation Detection
       with Adaptive Thresholds", Int. J. Prognostics and Health Management, 2018,
       section 1.

    Examples
    --------
    >>> from skhydro import ErosionRegressor
    >>> intensity, depth = [[1e8], [2e8], [3e8], [4e8]], [0.9, 2.1, 2.9, 4.1]
    >>> model = ErosionRegressor().fit(intensity, depth)
    >>> model.predict([[5e8]]).round(1), model.predict_interval([[5e8]]).round(1)
    (array([5.3]), array([[4.4, 6.2]]))
    >>> [round(years, 1) for years in model.remaining_life(limit=8.0, duty=1e8)]
    [3.1, 2.0, 6.8]
    """

    _format_version = 2
    _parameter_constraints = {
        "noise": [StrOptions(set(SHARES))],
        "repairs": ["array-like", Real, None],
        "fit_intercept": ["boolean", StrOptions({"auto"})],
        "confidence": [Interval(Real, 0, 1, closed="neither")],
        "rate": [StrOptions({"auto", "changing", "constant"})],
    }

    def __init__(
        self,
        *,
        noise: str = "auto",
        repairs: ArrayLike | None = None,
        fit_intercept: bool | str = "auto",
        confidence: float = 0.9,
        rate: str = "auto",
    ) -> None:
        self.noise = noise
        self.repairs = repairs
        self.fit_intercept = fit_intercept
        self.confidence = confidence
        self.rate = rate

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit the rate of erosion.

        Parameters
        ----------
        X : array-like of shape (n_inspections, n_features)
            The cumulative intensity at each inspection, such as a monitor's
            `total_intensity_`, which is not reset at a repair. It is usually one
            column. Several, such as two kinds of cavitation, each get a rate.
        y : array-like of shape (n_inspections,)
            The erosion found, in all and not since the last inspection, in any unit.

        Returns
        -------
        self : object
            The fitted regressor.
        """
        self._validate_params()
        intensity, erosion = validate_data(
            self, as_table(X), y, dtype=np.float64, y_numeric=True
        )
        check_non_negative(intensity, "ErosionRegressor (cumulative intensity)")
        self._unit = intensity.max(axis=0)
        if not self._unit.all():
            raise ValueError(
                f"A column of X is zero in all {len(intensity)} sample(s), so it has "
                "no rate. Add an inspection made after some cavitation."
            )
        self._starts = self._cycle_starts()

        # No erosion on a new or a just repaired runner is given, not measured.
        at_start = (intensity[:, np.newaxis] == self._starts).all(axis=2)
        keep = (erosion != 0) | ~at_start.any(axis=1)
        self._has_intercept = bool(
            (at_start[:, 0] & keep).any()
            if self.fit_intercept == "auto"
            else self.fit_intercept
        )
        keep |= at_start[:, 0] & self._has_intercept
        self._intensity, self._erosion = intensity[keep], erosion[keep].astype(float)
        self._shares = np.array(SHARES[self.noise], dtype=np.float64)
        self._rate_changes = self.rate == "changing" or (
            self.rate == self.noise == "auto"
        )
        self._check_design()

        posterior = self._posterior(straight=True)
        coefficients, n = posterior.coefficients(), self.n_features_in_
        self.rate_ = coefficients.mean()[:n] / self._unit
        bounds = coefficients.interval(self.confidence)[:n]
        self.rate_interval_ = bounds / self._unit[:, np.newaxis]
        self.intercept_ = float(coefficients.mean()[n]) if self._has_intercept else 0.0
        self._warn(self._doubt_about_data(posterior.seen))
        self._warn(_doubt_about_interval(posterior))
        return self

    def predict(self, X: ArrayLike) -> FloatArray:
        """Return the erosion to expect at each cumulative intensity.

        A forecast sets out from the last inspections, and so can differ from
        `rate_` times the intensity.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Cumulative intensities, as in `fit`.

        Returns
        -------
        erosion : ndarray of shape (n_samples,)
            In the unit of `y`.
        """
        points = self._read(X)
        return self._posterior().erosion(points).mean()

    def predict_interval(self, X: ArrayLike) -> FloatArray:
        """Return the range in which an inspection at each intensity should fall.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Cumulative intensities, as in `fit`.

        Returns
        -------
        bounds : ndarray of shape (n_samples, 2)
            Lower and upper bounds, which include the error of that measurement. NaN,
            with a warning, after a single inspection.
        """
        points, posterior = self._read(X), self._posterior()
        self._warn(_doubt_about_interval(posterior, float(points.age.max())))
        measured = posterior.erosion(points, as_measured=True)
        floor = np.minimum(measured.mean(), 0)[:, np.newaxis]
        return np.maximum(measured.interval(self.confidence), floor)

    def remaining_life(
        self, limit: float, duty: ArrayLike, *, intensity: ArrayLike | None = None
    ) -> RemainingLife:
        """Return the time until the erosion reaches a limit, without further repair.

        Parameters
        ----------
        limit : float
            The erosion at which the runner must be repaired, in the unit of `y`.
        duty : float or array-like of shape (n_features,)
            The intensity to come per unit of time. The life is in that unit: seconds
            for an intensity per second, years for one per year.
        intensity : float or array-like of shape (n_features,), default=None
            The cumulative intensity today, from which the life counts. None counts
            from the last inspection, or from a repair after it.

        Returns
        -------
        life : named tuple of `estimate`, `low` and `high`
            0 if the limit is reached, and infinity if it may never be. After a single
            inspection `low` and `high` are NaN, with a warning.
        """
        check_is_fitted(self, "rate_")
        if not isinstance(limit, Real) or not 0 < float(limit) < np.inf:
            raise ValueError(f"limit must be a positive erosion, not {limit!r}.")
        pace = self._one_row(duty, "duty")
        known = np.r_[self._intensity, self._starts]
        today = known[self._clock(known).argmax()]
        if intensity is not None:
            today = self._one_row(intensity, "intensity")
            if self._clock(today) < self._clock(self._intensity).max():
                raise ValueError(
                    f"intensity={intensity!r} is less than at the last inspection. "
                    "Give the total since monitoring began, as in X."
                )
        cycle = self._cycles(today[np.newaxis], after_repair=True)
        posterior = self._posterior()

        def points(times: FloatArray) -> Points:
            return self._points(today + np.outer(times, pace), cycle.repeat(len(times)))

        def time_to_chance(chance: float) -> float:
            return first_time(
                lambda t: 1 - posterior.erosion(points(t)).cdf(limit) - chance, times
            )

        speed = self._clock(pace)
        times = HORIZONS / speed if speed else np.zeros(1)
        life = first_time(lambda t: posterior.erosion(points(t)).mean() - limit, times)
        end = points(np.array([life if np.isfinite(life) else 0.0]))
        self._warn(_doubt_about_interval(posterior, end.age[0]))
        if not posterior.dof:
            return RemainingLife(life, np.nan, np.nan)
        tail = (1 - self.confidence) / 2
        low, high = time_to_chance(tail), time_to_chance(1 - tail)
        return RemainingLife(life, min(low, life), max(high, life))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = True
        return tags

    def _migrate(self, state: dict[str, Any], version: int) -> dict[str, Any]:
        # The first format knew only a constant rate.
        fitted = {"_rate_changes": False} if "rate_" in state else {}
        return state | fitted | {"rate": "constant"}

    def _read(self, X: ArrayLike) -> Points:
        check_is_fitted(self, "rate_")
        intensity = validate_data(self, as_table(X), dtype=np.float64, reset=False)
        check_non_negative(intensity, "ErosionRegressor (cumulative intensity)")
        return self._points(intensity, self._cycles(intensity))

    def _rows(self, values: ArrayLike, name: str) -> FloatArray:
        """Read an argument that holds intensities, as rows with X's columns."""
        n = self.n_features_in_
        given = np.asarray(values)
        if given.dtype.kind in "iuf" and (n == 1 or given.shape[-1:] == (n,)):
            rows = given.astype(np.float64).reshape(-1, n)
            if np.all((rows >= 0) & (rows < np.inf)):
                return rows
        raise ValueError(
            f"{name} must be given as intensity, in numbers from zero up for each of "
            f"the {n} column(s) of X, not {values!r}."
        )

    def _one_row(self, values: ArrayLike, name: str) -> FloatArray:
        rows = self._rows(values, name)
        if len(rows) != 1:
            raise ValueError(f"{name} takes one value per column of X, not {values!r}.")
        return rows[0]

    def _cycle_starts(self) -> FloatArray:
        """Return the intensity at the start, and at each repair in order."""
        starts = np.zeros((1, self.n_features_in_))
        if self.repairs is not None and np.size(self.repairs):
            starts = np.r_[starts, self._rows(self.repairs, "repairs")]
        return starts[np.argsort(self._clock(starts), kind="stable")]

    def _clock(self, intensity: FloatArray) -> FloatArray:
        """Return one number that grows with every column, and is 1 at their largest."""
        return np.mean(intensity / self._unit, axis=-1)

    def _cycles(self, intensity: FloatArray, after_repair: bool = False) -> IntArray:
        """Count the repairs before each row."""
        repairs, clock = self._clock(self._starts[1:]), self._clock(intensity)
        return np.searchsorted(repairs, clock, side="right" if after_repair else "left")

    def _points(self, intensity: FloatArray, cycle: IntArray) -> Points:
        since_repair = intensity - self._starts[cycle]
        design = since_repair / self._unit
        if self._has_intercept:
            design = np.column_stack([design, cycle == 0])
        return Points(design, self._clock(since_repair), cycle)

    def _seen(self) -> Points:
        return self._points(self._intensity, self._cycles(self._intensity))

    def _posterior(self, straight: bool = False) -> Posterior:
        return Posterior(
            self._seen(),
            self._erosion,
            self._shares,
            self.n_features_in_,
            self._rate_changes and not straight,
        )

    def _check_design(self) -> None:
        design = self._seen().design
        n_rows, n_unknowns = design.shape
        if n_rows < n_unknowns or np.linalg.matrix_rank(design, 1e-7) < n_unknowns:
            raise ValueError(
                f"The inspections ({n_rows} sample(s)) cannot tell apart "
                f"{self.n_features_in_} rate(s)"
                + (" and an intercept" if self._has_intercept else "")
                + ". Add inspections at other intensities, or fit less: one column, "
                "and fit_intercept=False."
            )

    def _doubt_about_data(self, seen: Points) -> str | None:
        for cycle in np.unique(seen.cycle):
            rows = seen.cycle == cycle
            found = self._erosion[rows][np.argsort(seen.age[rows], kind="stable")]
            most = np.maximum.accumulate(found)
            if np.any((found < 0.6 * most) & (most - found > 0.25 * found.max())):
                return (
                    "The erosion falls sharply from one inspection to a later one. If "
                    "the runner was repaired, say when in repairs=. X and y must both "
                    "be totals, not amounts since the last inspection."
                )
        if np.any(self.rate_ <= 0):
            return f"The erosion does not grow with intensity: rate_ is {self.rate_}."
        return None

    @staticmethod
    def _warn(doubt: str | None) -> None:
        if doubt:
            warnings.warn(doubt, SkhydroWarning, stacklevel=3)


def _doubt_about_interval(posterior: Posterior, age: float = 0.0) -> str | None:
    """Say why the interval of a forecast to this age is missing or too narrow."""
    if not posterior.dof:
        return (
            f"{len(posterior.seen.age)} inspection(s) give the rate of erosion but no "
            "interval, since nothing shows the scatter. One more gives an interval."
        )
    if not posterior.has_scatter:
        return (
            "The inspections lie exactly on a line, so the intervals have no width. "
            "Allow for the rounding of the measurements yourself."
        )
    if (reach := age / posterior.seen.age.max()) > _FAR:
        return (
            f"This forecast reaches {reach:.1f} times the inspected intensity. "
            "Its interval holds only if the rate stays on its present course, and "
            "erosion often speeds up. Inspect again before then."
        )
    return None
