"""The evaluation zones of ISO 20816."""

import warnings
from collections.abc import Mapping
from enum import IntEnum
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import TransformerMixin
from sklearn.metrics import accuracy_score
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skhydro._utils._base import VersionedEstimator
from skhydro._utils._sklearn_private import Interval, StrOptions, check_feature_names_in
from skhydro._utils._typing import IntArray
from skhydro.exceptions import SkhydroWarning
from skhydro.shaft._level_input import per_column, validate_levels

_HORIZONTAL_PELTON = {"velocity_rms": (1.8, 2.9), "displacement_pp": (145.0, 225.0)}


class Zone(IntEnum):
    """A zone: acceptable (A/B), unsatisfactory (C), or able to cause damage (D).

    Examples
    --------
    >>> from skhydro import Zone
    >>> [zone.label for zone in Zone]
    ['A/B', 'C', 'D']
    """

    AB = 0
    C = 1
    D = 2

    @property
    def label(self) -> str:
        """The zone's name as the standard writes it."""
        return "/".join(self.name)


class ZoneClassifier(TransformerMixin, VersionedEstimator):
    """Place overall levels in the zones of ISO 20816, with alarm and trip.

    A level above the first action limit is in zone C and raises the alarm; above the
    second it is in zone D. A row takes the worst of its columns. The limits hold at
    rated power and settled temperatures: see :func:`nominal_mask`. This is an aid to
    analysis, and no certified protection system.

    Parameters
    ----------
    limits : (first, second), list or dict of them, or "horizontal_pelton", default=None
        The action limits from your copy of ISO 20816-5: for all columns, for each, or
        by a column's name or the end of it. "horizontal_pelton" is the one set that
        [1]_ prints, for the generator drive-end pedestal bearing of such a unit: 1.8
        and 2.9 mm/s for columns that end in "velocity_rms", and 145 and 225 µm for
        "displacement_pp". None takes that set and unnamed columns as velocity,
        with a warning at every use.
    trip_factor : float, default=1.0
        The trip comes when a level reaches this many times the second limit, from 1
        to 1.25.

    Attributes
    ----------
    limits_ : ndarray of shape (n_features_in_, 2)
        The two limits of each column.
    n_features_in_ : int
        Number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names, if the input had them.

    See Also
    --------
    OverallLevelTransformer : Measures the levels.
    LevelChangeDetector : Flags a change of level within a zone.

    References
    ----------
    .. [1] Daga et al., Mechanics & Industry 23, 15, 2022.

    Examples
    --------
    >>> from skhydro import Zone, ZoneClassifier
    >>> levels = [[73.0], [150.0], [240.0]]
    >>> zones = ZoneClassifier((145, 225)).fit(levels).predict(levels)
    >>> [Zone(zone).label for zone in zones]
    ['A/B', 'C', 'D']
    """

    _parameter_constraints = {
        "limits": [StrOptions({"horizontal_pelton"}), Mapping, "array-like", None],
        "trip_factor": [Interval(Real, 1, 1.25, closed="both")],
    }

    def __init__(self, limits: Any = None, trip_factor: float = 1.0) -> None:
        self.limits = limits
        self.trip_factor = trip_factor

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Match the limits to the columns. Nothing is learned from their values.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_levels)
            Levels, as from :class:`OverallLevelTransformer`.
        y : None
            Ignored.

        Returns
        -------
        self : object
            The fitted classifier.
        """
        self._validate_params()
        validate_levels(self, X, reset=True)
        limits = self.limits
        if limits is None:
            limits = _HORIZONTAL_PELTON | {"": _HORIZONTAL_PELTON["velocity_rms"]}
        elif isinstance(limits, str):
            limits = _HORIZONTAL_PELTON
        self.limits_ = per_column(self, limits, "limits", (2,))
        if (self.limits_[:, 0] >= self.limits_[:, 1]).any():
            raise ValueError(f"The first limit must be below the second: {limits!r}.")
        return self

    def predict(self, X: ArrayLike) -> IntArray:
        """Return the zone of each row.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_levels)
            The levels seen in `fit`.

        Returns
        -------
        zones : ndarray of shape (n_rows,)
            Values of :class:`Zone`.
        """
        return self._assess(X)[:, 0]

    def transform(self, X: ArrayLike) -> IntArray:
        """Return the zone, the alarm and the trip of each row.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_levels)
            The levels seen in `fit`.

        Returns
        -------
        assessment : ndarray of shape (n_rows, 3)
            The columns "zone", "alarm" and "trip"; the last two are 0 or 1.
        """
        return self._assess(X)

    def score(self, X: ArrayLike, y: ArrayLike) -> float:
        """Return the share of rows whose zone is `y`, given as values of `Zone`."""
        return float(accuracy_score(y, self.predict(X)))

    def get_feature_names_out(
        self, input_features: ArrayLike | None = None
    ) -> NDArray[np.object_]:
        """Return "zone", "alarm" and "trip". `input_features` is only checked."""
        check_is_fitted(self, "limits_")
        check_feature_names_in(self, input_features, generate_names=False)
        return np.array(["zone", "alarm", "trip"], dtype=object)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = True
        tags.transformer_tags.preserves_dtype = []
        return tags

    def _assess(self, X: ArrayLike) -> IntArray:
        check_is_fitted(self, "limits_")
        levels = validate_levels(self, X, reset=False)
        if self.limits is None:
            warnings.warn(
                f"No limits were given, so the columns get {self.limits_.tolist()}, "
                "which hold for a horizontal Pelton unit only. Pass limits=.",
                SkhydroWarning,
                stacklevel=3,
            )
        zones = (levels[..., np.newaxis] > self.limits_).sum(axis=2).max(axis=1)
        trip = (levels >= self.trip_factor * self.limits_[:, 1]).any(axis=1)
        return np.column_stack([zones, zones > Zone.AB, trip])
