"""Classify by a threshold on the distance."""

from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted, validate_data

from skhydro._utils._sklearn_private import Interval, StrOptions
from skhydro._utils._typing import FloatArray
from skhydro.cavitation._labels import BaseCavitationClassifier, check_labels
from skhydro.cavitation._thresholds import robust_threshold


class BaseThresholdClassifier(BaseCavitationClassifier):
    """Compare each column with its `threshold_`, and let the columns vote."""

    _parameter_constraints: dict[str, list[object]] = {
        "vote": [StrOptions({"any", "majority", "all"})]
    }
    _format_version = 2
    vote: str
    threshold_: FloatArray
    quiet_range_: FloatArray

    def _migrate(self, state: dict[str, Any], version: int) -> dict[str, Any]:
        if "threshold_" in state:
            # The training rows are gone. Raw distances of quiet rows end near 6.
            n_columns = len(state["threshold_"])
            state["quiet_range_"] = np.tile([[0.0], [6.0]], n_columns)
        return state

    def decision_function(self, X: ArrayLike) -> FloatArray:
        """Compute how far each row lies above the threshold.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features)
            Distances, in the columns seen in `fit`.

        Returns
        -------
        scores : ndarray of shape (n_rows,)
            Distance less threshold, of the column that decides the vote. Positive
            means cavitation.
        """
        check_is_fitted(self, "threshold_")
        return self._margin(validate_data(self, X, dtype=np.float64, reset=False))

    @property
    def deciding_rank_(self) -> int:
        """Which column decides the vote, once they are sorted by their margins."""
        n_columns = len(self.threshold_)
        ranks = {"any": n_columns - 1, "majority": (n_columns - 1) // 2, "all": 0}
        return ranks[self.vote]

    def _relative_distance(self, X: ArrayLike) -> FloatArray:
        check_is_fitted(self, "threshold_")
        distances = validate_data(self, X, dtype=np.float64, reset=False)
        low, high = self.quiet_range_
        relative = (distances - low) / np.where(high > low, high - low, 1)
        return np.sort(relative, axis=1)[:, self.deciding_rank_]

    def _margin(self, distances: FloatArray) -> FloatArray:
        return np.sort(distances - self.threshold_, axis=1)[:, self.deciding_rank_]


class ThresholdClassifier(BaseThresholdClassifier):
    r"""Label a row as cavitating when its distance exceeds a given threshold.

    This is the naive classifier of [1]_. The threshold is not learned.

    Parameters
    ----------
    threshold : float or array-like of shape (n_features,), default=6.0
        In the unit of the input. The default suits raw Mahalanobis distances over up
        to a dozen features. The paper's thresholds, from about 0 (sensitive) to 1
        (cautious), are for ``standardize=True`` in the scorer or the detector.
    vote : {"any", "majority", "all"}, default="any"
        With one distance per sensor, how many must exceed their threshold.

    Attributes
    ----------
    threshold_ : ndarray of shape (n_features_in_,)
        The threshold of each column.
    quiet_range_ : ndarray of shape (2, n_features_in_)
        Where the quiet training rows begin and end in each column. Only `score`
        without labels uses it.
    classes_ : ndarray of shape (2,)
        The labels for no cavitation and for cavitation.
    n_features_in_ : int
        Number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Names of the features seen in `fit`, if the input had them.

    See Also
    --------
    KMeansAutoLabeler : Learns the threshold.
    MahalanobisScorer : Computes the distances.

    Notes
    -----
    With a distance :math:`d` and the threshold :math:`t`, the label is

    .. math:: y = +1 \text{ if } d > t, \text{ and } -1 \text{ otherwise}.

    References
    ----------
    .. [1] Gregg, Steele and Van Bossuyt, "A Method for Automated Cavitation Detection
       with Adaptive Thresholds", Int. J. Prognostics and Health Management, 2018,
       section 3.3.

    Examples
    --------
    >>> from skhydro import ThresholdClassifier
    >>> ThresholdClassifier(threshold=5).fit_predict([[1.0], [5.0], [12.0]])
    array([-1, -1,  1])
    """

    _parameter_constraints = {
        **BaseThresholdClassifier._parameter_constraints,
        "threshold": [Interval(Real, None, None, closed="neither"), "array-like"],
    }

    def __init__(self, threshold: ArrayLike = 6.0, *, vote: str = "any") -> None:
        self.threshold = threshold
        self.vote = vote

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        """Check the threshold against the columns.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features)
            Distances.
        y : array-like of shape (n_rows,), default=None
            Only sets how the two classes are spelt.

        Returns
        -------
        self : object
            The fitted classifier.
        """
        self._validate_params()
        distances = validate_data(self, X, dtype=np.float64)
        self.classes_, _ = check_labels(distances, y)
        threshold = np.asarray(self.threshold, dtype=np.float64)
        n_columns = distances.shape[1]
        if (
            threshold.shape not in ((), (n_columns,))
            or not np.isfinite(threshold).all()
        ):
            raise ValueError(
                f"threshold must be one finite number, or one for each of the "
                f"{n_columns} column(s) of X; got {self.threshold!r}."
            )
        self.threshold_ = np.full(n_columns, threshold)
        limits = [robust_threshold(column) for column in distances.T]
        self.quiet_range_ = np.array([distances.min(axis=0), limits])
        return self
