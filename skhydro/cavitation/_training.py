"""The steps from a detector's own labels to its classifier."""

import warnings
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.svm import SVC

from skhydro._utils._typing import BoolArray, FloatArray, IntArray
from skhydro.cavitation._columns import band_groups
from skhydro.cavitation._mahalanobis import MahalanobisScorer
from skhydro.exceptions import BaselineWarning


def check_labelling(
    cavitating: BoolArray, baseline: BoolArray, is_standardized: bool
) -> None:
    """Refuse labels that mark every row, and warn of those that mark the baseline."""
    advice = "Raise its threshold."
    if not is_standardized:
        advice = "Raise its threshold, or pass standardize=True if it is a z-score."
    if cavitating.all():
        raise ValueError(
            f"The labeler marks every row as cavitating, even the baseline. {advice}"
        )
    # A tenth of the baseline is more than its own tail can explain.
    if (share := cavitating[baseline].mean()) > 0.1:
        warnings.warn(
            f"The labeler marks {share:.0%} of the baseline as cavitating, so expect "
            f"as many false alarms. {advice}",
            BaselineWarning,
            stacklevel=4,
        )


def resolve_classifier(classifier: Any, scaler: Any) -> tuple[Any, Any]:
    """Return a new classifier for this argument, and the scaler that goes with it."""
    if classifier is None:
        return SVC(kernel="linear"), scaler
    if isinstance(classifier, str):
        # The best of Table 3 in Gregg et al. (2018).
        svm = SVC(kernel="poly", degree=5, coef0=1)
        return svm, "distances" if scaler is None else scaler
    return clone(classifier), scaler


def fit_band_distances(
    features: FloatArray, baseline: BoolArray, erosive: IntArray
) -> MahalanobisScorer:
    """Return a scorer that gives one standardised distance for each band."""
    groups = band_groups(erosive, features.shape[1])
    # The baseline has been checked already, and may hold swirl in the other bands.
    with warnings.catch_warnings(action="ignore", category=BaselineWarning):
        return MahalanobisScorer(baseline, groups, standardize=True).fit(features)


def decision_scores(classifier: Any, features: Any) -> FloatArray:
    """Return a score that is positive for cavitation, from any kind of classifier."""
    if hasattr(classifier, "decision_function"):
        scores = classifier.decision_function(features)
    elif hasattr(classifier, "predict_proba"):
        scores = classifier.predict_proba(features)[:, 1] - 0.5
    else:
        scores = classifier.predict(features)
    return np.asarray(scores, dtype=np.float64)
