"""The alarm on a shaft's orbit."""

import warnings
from numbers import Real
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from sklearn.base import TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from skhydro._utils._base import VersionedEstimator
from skhydro._utils._events import Episode, events_from_labels, join_events
from skhydro._utils._sklearn_private import Interval, check_feature_names_in
from skhydro._utils._typing import BoolArray, FloatArray, IntArray
from skhydro._utils._validation import COUNT, POSITIVE
from skhydro._utils._wording import count, listing
from skhydro.exceptions import BaselineWarning
from skhydro.shaft._change_limits import N_FOLDS, find_strays, fit_limit, least_changes
from skhydro.shaft._components import explain_change, group_columns

FEWEST_HEALTHY = 20
# A baseline that hides twice the change that ISO 20816 names, a quarter, is too wide.
_WIDEST_LIMIT = 0.5


class OrbitChangeDetector(TransformerMixin, VersionedEstimator):
    r"""Raise an alarm when an orbit has left its healthy form by enough to matter.

    Each component is judged on its own: every order, the centreline, and the vibration
    other than 1×. A row is not judged if it holds NaN, or if its ``rpm`` column is
    unlike the baseline's. A row's answer depends on no later row.

    Parameters
    ----------
    min_change : float, default=0.1
        The smallest change that matters, as a share of the component's healthy size.
        A turn of its phase by 6° counts as much as a growth of 10 %. A small component
        is taken to be at least a fifth of the whole orbit.
    min_shift : float, default=None
        The smallest move of the centreline that matters, in the probes' unit. The
        default is half the healthy orbit's radius.
    false_alarm_rate : float, default=0.002
        The share of healthy blocks that may lie beyond a limit.
    persistence : int, default=1
        How many judged blocks in a row raise the alarm, and how many end it. A briefer
        change is an event of the level "watch". Use 3 or more for continuous data.
    speed_tolerance : float, default=0.05
        A block is judged if its speed is within this share of the baseline's.
    unit : str, default=None
        The probes' unit, for the events' messages.
    n_blades, n_vanes : int, default=None
        The numbers of runner blades or buckets, and of guide vanes. The messages use
        them to name blade passing and rotor-stator interaction.

    Attributes
    ----------
    components_ : dict of str to list of int
        The positions of each component's columns.
    location_ : ndarray of shape (n_features_in_,)
        The mean of the healthy rows.
    whitening_ : list of ndarray
        For each component, the matrix that scales a change so that the limit is 1.
    limits_ : dict of str to float
        For each component, the change that is beyond its limit in any direction, in
        the probes' unit.
    size_ : float
        The healthy orbit's radius: the root of the sum of its components' squares.
    n_healthy_ : int
        The number of rows in the baseline.
    is_reliable_ : bool
        False if the baseline has fewer than 20 rows, or scatters so widely that 1×
        could change by half the orbit unseen. `predict` can then still raise an alarm,
        but answers 0 in place of -1.
    n_features_in_ : int
        Number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names. Columns without the fitter's names are judged one by one.

    See Also
    --------
    OrbitEllipseFitter : Makes the input, with ``features="alarm"``.
    skhydro.pipelines.make_orbit_pipeline : Joins the two, with ``alarm=True``.
    nominal_mask : Finds the blocks at one load and temperature.

    Notes
    -----
    A component with the columns :math:`x` has the distance

    .. math:: d = \sqrt{(x - \mu)^T \Sigma^{-1} (x - \mu)} \; / \; L

    and is beyond its limit if :math:`d > 1`. :math:`\mu` and :math:`\Sigma` are the
    healthy mean and covariance, and :math:`\Sigma` is widened until no change below
    `min_change` reaches the limit. :math:`L` comes from healthy blocks that were held
    out, a fifth at a time: an exponential tail is fitted to their squared distances,
    and read at `false_alarm_rate`.

    Examples
    --------
    >>> from skhydro import make_orbit_pipeline, make_orbits
    >>> def orbits(n_blocks, radius):
    ...     ellipses = {1: (radius, radius, 0)}
    ...     return make_orbits(n_blocks=n_blocks, ellipses=ellipses, noise=0.1).blocks
    >>> model = make_orbit_pipeline(2560, 500, alarm=True).fit(orbits(30, 40))
    >>> model.predict(orbits(2, 40.4)), model.predict(orbits(2, 50))
    (array([-1, -1]), array([1, 1]))
    >>> model[-1].events(model[0].transform(orbits(2, 50)))["message"][0]
    '1× rose from 40 to 50 zero to peak (+25 %).'
    """

    _parameter_constraints = {
        "min_change": [POSITIVE],
        "min_shift": [POSITIVE, None],
        "false_alarm_rate": [Interval(Real, 0, 0.5, closed="neither")],
        "persistence": [COUNT],
        "speed_tolerance": [POSITIVE],
        "unit": [str, None],
        "n_blades": [COUNT, None],
        "n_vanes": [COUNT, None],
    }

    def __init__(
        self,
        min_change: float = 0.1,
        *,
        min_shift: float | None = None,
        false_alarm_rate: float = 0.002,
        persistence: int = 1,
        speed_tolerance: float = 0.05,
        unit: str | None = None,
        n_blades: int | None = None,
        n_vanes: int | None = None,
    ) -> None:
        self.min_change = min_change
        self.min_shift = min_shift
        self.false_alarm_rate = false_alarm_rate
        self.persistence = persistence
        self.speed_tolerance = speed_tolerance
        self.unit = unit
        self.n_blades = n_blades
        self.n_vanes = n_vanes

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Learn the healthy orbit, and the limit of each component.

        Parameters
        ----------
        X : array-like of shape (n_blocks, n_features)
            The features of healthy blocks, in time order. Rows with NaN, and rows at
            another speed than most, are left out.
        y : None
            Ignored.

        Returns
        -------
        self : object
            The fitted detector.
        """
        self._validate_params()
        features = self._read(X, reset=True)
        self.components_ = self._find_components()
        healthy = features[~np.isnan(features).any(axis=1)]
        if len(healthy):
            self.location_ = np.quantile(healthy, 0.5, axis=0, method="lower")
            healthy = healthy[self._is_judged(healthy)]
        if len(healthy) < N_FOLDS:
            raise ValueError(
                f"The baseline has {len(healthy)} sample(s) that could be measured at "
                f"one speed, of {len(features)}. Give {FEWEST_HEALTHY} healthy blocks "
                "or more."
            )
        self.size_, least = least_changes(
            self.components_,
            np.median(healthy, axis=0),
            self.min_change,
            self.min_shift,
        )
        parts = list(zip(self.components_.values(), least, strict=True))
        strays = np.any([find_strays(healthy[:, c], size) for c, size in parts], axis=0)
        strays &= np.count_nonzero(~strays) >= N_FOLDS
        healthy = healthy[~strays]

        self.location_, self.n_healthy_ = healthy.mean(axis=0), len(healthy)
        rate = self.false_alarm_rate / len(parts)
        self.whitening_ = [fit_limit(healthy[:, c], size, rate) for c, size in parts]
        self.limits_ = {
            name: float(1 / np.linalg.norm(whitening, axis=0).min())
            for name, whitening in zip(self.components_, self.whitening_, strict=True)
        }
        widest = max(_WIDEST_LIMIT, 2 * self.min_change) * self.size_
        self.is_reliable_ = (
            len(healthy) >= FEWEST_HEALTHY and self.limits_.get("1x", 0) <= widest
        )
        self._warn_of_baseline(int(strays.sum()))
        return self

    def transform(self, X: ArrayLike) -> FloatArray:
        """Measure how far each block is from the healthy orbit.

        Parameters
        ----------
        X : array-like of shape (n_blocks, n_features)
            The features seen in `fit`.

        Returns
        -------
        scores : ndarray of shape (n_blocks, n_columns)
            First `distance`, the largest of the components' distances, for which the
            limit is 1. Then ``{feature}_share``, each feature's part in the change.
            A row that is not judged is NaN.
        """
        features = self._read(X)
        distances = self._distances(features)
        squares = (features - self.location_) ** 2
        for k, columns in enumerate(self.components_.values()):
            squares[:, columns] = _shares(squares[:, columns]) * distances[:, [k]] ** 2
        shares = _shares(squares[:, self._judged_columns()])
        return np.column_stack([distances.max(axis=1), shares])

    def predict(self, X: ArrayLike) -> IntArray:
        """Tell in which blocks the alarm stands.

        Parameters
        ----------
        X : array-like of shape (n_blocks, n_features)
            The features seen in `fit`, in time order.

        Returns
        -------
        labels : ndarray of shape (n_blocks,)
            +1 for a changed orbit, -1 for a normal one, and 0 where it is not judged.
        """
        labels = self._alarms(self._distances(self._read(X)).max(axis=1))
        return labels if self.is_reliable_ else np.maximum(labels, 0)

    def events(self, X: ArrayLike, *, duration: float = 0.0) -> pd.DataFrame:
        """List the episodes in which the orbit was changed, or could not be measured.

        Parameters
        ----------
        X : array-like of shape (n_blocks, n_features)
            The features seen in `fit`, in time order. A frame's index gives the times.
        duration : float, default=0.0
            The length of a block in seconds, which is added to an episode's end.

        Returns
        -------
        events : DataFrame
            A row for each episode, from its first block beyond a limit. The `source`
            is the component that changed most, such as "1x" or "centreline", and
            `value` and `expected` are its major semi-axis, its RMS or its shift.
        """
        features = self._read(X)
        times = X.index if isinstance(X, pd.DataFrame) else None
        distances = self._distances(features)
        largest = distances.max(axis=1)
        alarms = self._alarms(largest)
        changes = []

        def explain(episode: Episode) -> str:
            changes.append(self._explain(features[episode.worst]))
            return changes[-1][0]

        found = events_from_labels(
            np.where(largest > 1, 1, alarms),
            times,
            source=explain,
            kind="orbit",
            level=lambda e: "alarm" if 1 in alarms[e.first : e.last + 1] else "watch",
            message="",
            severity=largest,
            duration=duration,
        )
        for k, column in enumerate(["value", "expected", "message"], start=1):
            found[column] = pd.Series(
                [change[k] for change in changes], dtype=found[column].dtype
            )
        gaps = events_from_labels(
            np.isnan(features).any(axis=1),
            times,
            source="orbit",
            kind="no data",
            level="watch",
            message="The orbit could not be measured, so it was not judged.",
            duration=duration,
        )
        return join_events([found, gaps])

    def get_feature_names_out(
        self, input_features: ArrayLike | None = None
    ) -> NDArray[np.object_]:
        """Return "distance", and then ``{feature}_share`` for each judged feature."""
        check_is_fitted(self, "location_")
        names = check_feature_names_in(self, input_features)[self._judged_columns()]
        return np.array(["distance", *(f"{n}_share" for n in names)], dtype=object)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _read(self, X: ArrayLike, reset: bool = False) -> FloatArray:
        if not reset:
            check_is_fitted(self, "location_")
        features: FloatArray = validate_data(
            self, X, dtype=np.float64, ensure_all_finite="allow-nan", reset=reset
        )
        return features

    def _column_names(self) -> list[str]:
        return list(check_feature_names_in(self, None))

    def _find_components(self) -> dict[str, list[int]]:
        names = self._column_names()
        if angles := [n for n in names if n.endswith(("_inclination", "_phase"))]:
            raise ValueError(
                f"An angle that wraps round cannot be judged, and X has "
                f"{listing(angles, 3)}. Give the fitter features='alarm'."
            )
        components = group_columns(names)
        if components.pop("rpm", None) and not components:
            raise ValueError("X holds the speed, but no feature of an orbit.")
        return components

    def _judged_columns(self) -> list[int]:
        return sorted(c for columns in self.components_.values() for c in columns)

    def _is_judged(self, features: FloatArray) -> BoolArray:
        is_judged, names = ~np.isnan(features).any(axis=1), self._column_names()
        if "rpm" in names:
            speed, usual = (
                a[..., names.index("rpm")] for a in (features, self.location_)
            )
            is_judged &= np.abs(speed - usual) <= self.speed_tolerance * usual
        return is_judged

    def _distances(self, features: FloatArray) -> FloatArray:
        """Return each component's distance, or NaN in a row that is not judged."""
        changes = features - self.location_
        changes[~self._is_judged(features)] = np.nan
        parts = zip(self.components_.values(), self.whitening_, strict=True)
        return np.column_stack(
            [np.linalg.norm(changes[:, columns] @ w, axis=1) for columns, w in parts]
        )

    def _alarms(self, distance: FloatArray) -> IntArray:
        """Return the labels, which switch once `persistence` judged rows agree."""
        is_judged = ~np.isnan(distance)
        beyond = pd.Series(distance[is_judged] > 1, dtype=np.float64)
        share = beyond.rolling(self.persistence).mean()
        labels = np.zeros(len(distance), dtype=np.intp)
        labels[is_judged] = np.where(share.where(share % 1 == 0).ffill() == 1, 1, -1)
        return labels

    def _explain(self, row: FloatArray) -> tuple[str, float, float, str]:
        """Return the source, value, expected value and message for a changed block."""
        distances = self._distances(row[np.newaxis])[0]
        changes = pd.DataFrame(
            {"before": self.location_, "after": row}, self._column_names()
        )
        return explain_change(
            dict(zip(self.components_, distances, strict=True)),
            changes,
            self.unit,
            self.n_blades,
            self.n_vanes,
        )

    def _warn_of_baseline(self, n_strays: int) -> None:
        reasons = []
        if n_strays:
            reasons.append(
                f"The baseline leaves out {count(n_strays, 'block')} far from the "
                "others. Check that the unit was healthy and at one load."
            )
        if self.n_healthy_ < FEWEST_HEALTHY:
            reasons.append(
                f"A baseline of {count(self.n_healthy_, 'block')} is too short to call "
                f"an orbit normal. It needs {FEWEST_HEALTHY}."
            )
        elif not self.is_reliable_:
            reasons.append(
                "The baseline scatters so widely that 1× can change by "
                f"{100 * self.limits_['1x'] / self.size_:.0f} % of the orbit without "
                "an alarm. Take it from a healthy unit at one load and temperature."
            )
        for reason in reasons:
            warnings.warn(reason, BaselineWarning, stacklevel=3)


def _shares(squares: FloatArray) -> FloatArray:
    total = squares.sum(axis=1, keepdims=True)
    return squares / np.where(total == 0, 1, total)
