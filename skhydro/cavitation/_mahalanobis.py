"""Distance from a baseline without cavitation."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from skhydro._utils._base import VersionedEstimator
from skhydro._utils._sklearn_private import StrOptions, check_feature_names_in
from skhydro._utils._typing import FloatArray
from skhydro._utils._validation import COUNT
from skhydro.cavitation._baseline import select_baseline, warn_of_poor_baseline
from skhydro.cavitation._columns import resolve_groups
from skhydro.cavitation._distance import (
    distance_shares,
    feature_scales,
    whitening_matrix,
)


class MahalanobisScorer(TransformerMixin, VersionedEstimator):
    r"""Measure each row's Mahalanobis distance from a baseline.

    The output is the distance (equation 3 of [1]_), not its square, with the sample
    covariance of the baseline. Collinear features add nothing to it while they stay
    collinear. A change in a feature that was constant gives a very large distance.

    Parameters
    ----------
    baseline : {"all", "auto", "labels"}, slice or array-like, default="all"
        The training rows that are free of cavitation. "all" takes every row, so it
        suits a recording of a healthy machine and no ramp that cavitates; it warns if
        the rows plainly hold two groups. "auto" finds the quiet rows of a ramp, which
        should be a twentieth of them or more. "labels" takes those where `y` is -1.
        An array holds row positions or a boolean mask. Fewer than 30 rows give a
        warning. Slices and arrays are not for a search, where they would index each
        training fold.
    groups : int, list or dict, default=None
        None gives one distance over all features. Otherwise there is one per group,
        usually a sensor, from the same baseline rows. Give the number of sensors
        (for equal runs of adjoining columns), a label per column, a list of lists of
        columns, or a dict of name to columns.
    standardize : bool, default=False
        If True, return z-scores of the distances over all training rows (equation
        2), in which the paper states its thresholds.
    shares : bool, default=False
        If True, the distances are followed by a column ``{feature}_share`` for each
        feature of each group: its part of that squared distance. A group's shares are
        not negative and add up to 1; correlated features divide theirs.
    allow_nan : bool, default=False
        If True, `fit` leaves out the rows that hold NaN, and `transform` gives NaN in
        every column of such a row. Otherwise NaN is an error.

    Attributes
    ----------
    baseline_mask_ : ndarray of shape (n_rows,)
        The training rows that form the baseline.
    location_, scale_ : ndarray of shape (n_features_in_,)
        Their mean and standard deviation; the latter is small, not 0, for a constant.
    groups_ : list of ndarray
        The columns behind each distance.
    group_names_ : list of str or None
        The names of the groups, if there are any.
    whitening_ : list of ndarray
        Per group, the matrix W for which ``W @ W.T`` is the inverse covariance.
    distance_mean_, distance_scale_ : ndarray of shape (n_groups,)
        Mean and standard deviation of the distances of all training rows.
    n_features_in_ : int
        Number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Names of the features seen in `fit`, if the input had them.

    See Also
    --------
    KMeansAutoLabeler : Learns a threshold on the distances.
    CavitationDetector : Finds the baseline, the threshold and a classifier in one step.

    Notes
    -----
    With the mean :math:`\mu` and the covariance :math:`\Sigma` of the baseline, the
    distance of a row :math:`x` is

    .. math:: d(x) = \sqrt{(x - \mu)^T \Sigma^{-1} (x - \mu)}.

    ``baseline="auto"`` takes the lowest cluster of rows. If a positive feature creeps
    up by more than 6 dB within that cluster, only the stretches within 2 dB of the
    quietest are kept. For that the rows must be in the order of time, or `fit` must be
    given their `load`.

    References
    ----------
    .. [1] Gregg, Steele and Van Bossuyt, "A Method for Automated Cavitation Detection
       with Adaptive Thresholds", Int. J. Prognostics and Health Management, 2018.

    Examples
    --------
    >>> import numpy as np
    >>> from skhydro import MahalanobisScorer
    >>> rng = np.random.default_rng(0)
    >>> levels = np.vstack([rng.normal(1, 0.1, (40, 2)), rng.normal(3, 0.3, (60, 2))])
    >>> scorer = MahalanobisScorer(baseline="auto").fit(levels)
    >>> print(scorer.baseline_mask_[:40].sum(), scorer.baseline_mask_[40:].sum())
    40 0
    >>> scorer.transform([[1.0, 1.0], [3.0, 3.0]]).round().ravel().tolist()
    [0.0, 27.0]
    """

    _parameter_constraints = {
        "baseline": [StrOptions({"all", "auto", "labels"}), slice, "array-like"],
        "groups": [
            COUNT,
            "array-like",
            dict,
            None,
        ],
        "standardize": ["boolean"],
        "shares": ["boolean"],
        "allow_nan": ["boolean"],
    }
    _format_version = 2

    def __init__(
        self,
        baseline: str | slice | ArrayLike = "all",
        groups: Any = None,
        standardize: bool = False,
        *,
        shares: bool = False,
        allow_nan: bool = False,
    ) -> None:
        self.baseline = baseline
        self.groups = groups
        self.standardize = standardize
        self.shares = shares
        self.allow_nan = allow_nan

    def _migrate(self, state: dict[str, Any], version: int) -> dict[str, Any]:
        return state | {"allow_nan": False}

    def fit(
        self, X: ArrayLike, y: ArrayLike | None = None, load: ArrayLike | None = None
    ) -> Self:
        """Find the baseline, and learn its mean and covariance.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features)
            Features, such as band levels.
        y : array-like of shape (n_rows,), default=None
            +1 for cavitation and -1 for none. Used only if ``baseline="labels"``.
        load : array-like of shape (n_rows,), default=None
            Each row's load. ``baseline="auto"`` then looks for a quiet range of loads,
            and otherwise for a quiet stretch of consecutive rows.

        Returns
        -------
        self : object
            The fitted scorer.
        """
        self._validate_params()
        features = self._check_features(X, ensure_min_samples=2)
        self.groups_, self.group_names_ = resolve_groups(self, self.groups)
        used = np.unique(np.concatenate(self.groups_))
        self.baseline_mask_ = select_baseline(self.baseline, features[:, used], y, load)
        baseline = features[self.baseline_mask_]
        warn_of_poor_baseline(
            features[:, used],
            self.baseline_mask_,
            max(map(len, self.groups_)),
            self.baseline,
        )

        features = features[~np.isnan(features).any(axis=1)]
        self.location_ = baseline.mean(axis=0)
        self.scale_ = feature_scales(baseline, features)
        self.whitening_ = [
            whitening_matrix(baseline[:, columns], features[:, columns])
            for columns in self.groups_
        ]
        distances = self._distances(features)
        self.distance_mean_ = distances.mean(axis=0)
        scale = distances.std(axis=0, ddof=1)
        self.distance_scale_ = np.where(scale > 1e-12, scale, 1.0)
        return self

    def transform(self, X: ArrayLike) -> FloatArray:
        """Compute the distances.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features)
            The features seen in `fit`.

        Returns
        -------
        distances : ndarray of shape (n_rows, n_groups)
            One column if `groups` is None. The shares follow, if asked for.
        """
        check_is_fitted(self, "whitening_")
        features = self._check_features(X, reset=False)
        distances = self._distances(features)
        if self.standardize:
            distances = (distances - self.distance_mean_) / self.distance_scale_
        if not self.shares:
            return distances
        centred = features - self.location_
        shares = [
            distance_shares(centred[:, columns], whitening, self.scale_[columns])
            for columns, whitening in zip(self.groups_, self.whitening_, strict=True)
        ]
        return np.hstack([distances, *shares])

    def get_feature_names_out(
        self, input_features: ArrayLike | None = None
    ) -> NDArray[np.object_]:
        """Return the names of the output columns: "distance" or ``{group}_distance``.

        Parameters
        ----------
        input_features : array-like of str, default=None
            Only checked against the input seen in `fit`.

        Returns
        -------
        names : ndarray of str objects
            One name per output column.
        """
        check_is_fitted(self, "whitening_")
        features = check_feature_names_in(self, input_features)
        prefixes = [f"{group}_" for group in self.group_names_ or []] or [""]
        names = [f"{prefix}distance" for prefix in prefixes]
        if self.shares:
            for prefix, columns in zip(prefixes, self.groups_, strict=True):
                names += [f"{prefix}{name}_share" for name in features[columns]]
        return np.array(names, dtype=object)

    def unstandardize(self, output: ArrayLike) -> FloatArray:
        """Return the plain distances behind an output of `transform`.

        Parameters
        ----------
        output : array-like of shape (n_rows, n_outputs)
            What `transform` returned, or thresholds in the same unit.

        Returns
        -------
        distances : ndarray of shape (n_rows, n_groups)
            The distances, not standardised and without any shares.
        """
        check_is_fitted(self, "whitening_")
        distances = np.asarray(output, dtype=np.float64)[:, : len(self.groups_)]
        if self.standardize:
            return distances * self.distance_scale_ + self.distance_mean_
        return distances

    def distance_to(self, other: "MahalanobisScorer") -> float:
        """Return how far another scorer's baseline lies from this one's.

        Parameters
        ----------
        other : MahalanobisScorer
            A scorer that was fitted on the same features.

        Returns
        -------
        distance : float
            The distance of the other baseline's mean, in the group where it is largest.
        """
        check_is_fitted(self, "whitening_")
        return float(self._distances(other.location_[np.newaxis]).max())

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.allow_nan
        return tags

    def _check_features(self, X: ArrayLike, **options: Any) -> FloatArray:
        finite = "allow-nan" if self.allow_nan else True
        features: FloatArray = validate_data(
            self, X, dtype=np.float64, ensure_all_finite=finite, **options
        )
        if not self.allow_nan:
            return features
        return np.where(np.isnan(features).any(axis=1, keepdims=True), np.nan, features)

    def _distances(self, features: FloatArray) -> FloatArray:
        centred = features - self.location_
        return np.column_stack(
            [
                np.linalg.norm(centred[:, columns] @ whitening, axis=1)
                for columns, whitening in zip(
                    self.groups_, self.whitening_, strict=True
                )
            ]
        )
