"""Learn the cavitation threshold without labels."""

import warnings
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_array, validate_data

from skhydro._utils._sklearn_private import StrOptions
from skhydro._utils._typing import FloatArray
from skhydro.cavitation._labels import check_labels
from skhydro.cavitation._threshold_classifier import BaseThresholdClassifier
from skhydro.cavitation._thresholds import (
    FEWEST_ROWS,
    robust_threshold,
    threshold_from_quiet,
    two_means,
)
from skhydro.exceptions import BaselineWarning, NoCavitationWarning

# Among raw Mahalanobis distances of up to a dozen features, the baseline's lowest lie
# under the first of these, and none comes near the second.
_NEAR, _DISTANT = 3.0, 10.0


class KMeansAutoLabeler(BaseThresholdClassifier):
    r"""Find the cavitation threshold by clustering the distances of a ramp.

    Parameters
    ----------
    method : {"robust", "published"}, default="robust"
        "published" is k-means with two clusters, seeded at the smallest and largest
        distance [1]_. Skewed distances pull its threshold too high, and it splits
        even a healthy machine. "robust" puts the threshold a margin above the quiet
        rows, which it finds as the lowest cluster of the logarithms. If no rows lie
        beyond that, it warns. Both give the same labels for raw and standardised
        distances.
    vote : {"any", "majority", "all"}, default="any"
        With one distance per sensor, how many must exceed their threshold.

    Attributes
    ----------
    threshold_ : ndarray of shape (n_features_in_,)
        The threshold of each column, in the unit of the input.
    cavitation_found_ : bool
        Whether the training rows hold a cluster of cavitation.
    labels_ : ndarray of shape (n_rows,)
        Labels of the training rows.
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
    CavitationDetector : Tells the labeler which rows are quiet, so that it also finds
        cavitation that sets in too gradually to form a cluster.
    ThresholdClassifier : Takes a threshold that you choose.

    Notes
    -----
    With the distances :math:`d_q` of the quiet rows, the robust threshold is

    .. math:: t = \operatorname{median}(d_q) + 5.5 \operatorname{std}(d_q),

    or the middle of the gap there, but never above the boundary between the clusters.
    With `quiet_distances`, the factor falls to 4.5 once three rows pass that threshold.

    References
    ----------
    .. [1] Gregg, Steele and Van Bossuyt, "A Method for Automated Cavitation Detection
       with Adaptive Thresholds", Int. J. Prognostics and Health Management, 2018,
       section 4.

    Examples
    --------
    >>> from skhydro import KMeansAutoLabeler
    >>> distances = [[d] for d in (1.0, 1.4, 0.8, 1.2, 1.6, 1.1, 20, 35, 90, 160)]
    >>> KMeansAutoLabeler().fit_predict(distances)
    array([-1, -1, -1, -1, -1, -1,  1,  1,  1,  1])
    >>> KMeansAutoLabeler(method="published").fit_predict(distances)
    array([-1, -1, -1, -1, -1, -1, -1, -1,  1,  1])
    """

    _parameter_constraints = {
        **BaseThresholdClassifier._parameter_constraints,
        "method": [StrOptions({"robust", "published"})],
    }

    def __init__(self, method: str = "robust", *, vote: str = "any") -> None:
        self.method = method
        self.vote = vote

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike | None = None,
        quiet_distances: ArrayLike | None = None,
    ) -> Self:
        """Learn a threshold for each column.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features)
            Distances, as from :class:`MahalanobisScorer`.
        y : array-like of shape (n_rows,), default=None
            Only sets how the two classes are spelt: the threshold ignores it.
        quiet_distances : array-like of shape (n_quiet, n_features), default=None
            Distances of rows that are known to be free of cavitation. The robust
            method then takes its margin above these, and looks for no cluster.

        Returns
        -------
        self : object
            The fitted labeler.
        """
        self._validate_params()
        distances = validate_data(self, X, dtype=np.float64, ensure_min_samples=2)
        self.classes_, _ = check_labels(distances, y)
        if quiet_distances is None:
            limits = [robust_threshold(column) for column in distances.T]
        else:
            quiet = check_array(quiet_distances, input_name="quiet_distances")
            if quiet.shape[1] != distances.shape[1]:
                raise ValueError(
                    f"quiet_distances has {quiet.shape[1]} columns, but X has "
                    f"{distances.shape[1]}."
                )
            limits = list(map(threshold_from_quiet, distances.T, quiet.T))
        self.quiet_range_ = np.array([distances.min(axis=0), limits])
        fewest = FEWEST_ROWS
        if self.method == "published":
            limits, fewest = [two_means(column) for column in distances.T], 1
        self.threshold_ = np.array(limits)
        cavitating = self._margin(distances) > 0
        self.labels_ = self.classes_[cavitating.astype(int)]
        self.cavitation_found_ = bool(cavitating.sum() >= fewest)
        if not self.cavitation_found_:
            warnings.warn(
                "No cavitation was found in the training data: no cluster stands out "
                "from the quiet rows. The threshold lies above their scatter, so a "
                "later rise will be flagged. If the machine did cavitate, check the "
                "band, and that the data include loads without cavitation. If it set "
                "in gradually, use CavitationDetector, which needs no cluster.",
                NoCavitationWarning,
                stacklevel=2,
            )
        elif self.method == "robust" and quiet_distances is None:
            self._warn_if_too_high(distances)
        return self

    def _warn_if_too_high(self, distances: FloatArray) -> None:
        """Warn if the lowest cluster holds many rows that no baseline could hold."""
        if not 0 <= distances.min() < _NEAR:
            return
        missed = (distances > _DISTANT) & (distances <= self.threshold_)
        if (share := missed.mean(axis=0).max()) > 0.1:
            warnings.warn(
                f"{share:.0%} of the rows lie more than {_DISTANT:g} from the "
                "baseline, yet below the threshold, because no gap parts them from it. "
                "They may cavitate. CavitationDetector needs no such gap.",
                BaselineWarning,
                stacklevel=3,
            )
