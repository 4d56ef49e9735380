"""Cavitation labels: +1 and -1, and other spellings of the two classes."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import ClassifierMixin
from sklearn.utils import Tags, assert_all_finite
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_consistent_length, column_or_1d

from skhydro._utils._base import VersionedEstimator
from skhydro._utils._typing import BoolArray, FloatArray
from skhydro.exceptions import SkhydroWarning


def check_labels(
    X: FloatArray, y: ArrayLike | None
) -> tuple[NDArray[Any], NDArray[Any] | None]:
    """Return the classes, as (no cavitation, cavitation), and `y` as a vector."""
    if y is None:
        return np.array([-1, 1]), None
    labels = column_or_1d(y, warn=True)
    assert_all_finite(labels, input_name="y")
    check_consistent_length(X, labels)
    check_classification_targets(labels)
    classes = np.unique(labels)
    if labels.dtype.kind in "biuf":
        if (labels == 1).all():
            raise ValueError(
                "y holds one class, cavitation. Include rows without cavitation, or "
                "fit without y."
            )
        # A healthy machine has one class only, in a spelling that is still known.
        for pair in ([-1, 1], [0, 1]):
            if np.isin(classes, pair).all():
                quiet = pair[0] if labels.dtype.kind in "if" else 0
                return np.array([quiet, 1], dtype=labels.dtype), labels
    if len(classes) != 2:
        found = "one class" if len(classes) == 1 else f"{len(classes)} classes"
        raise ValueError(
            f"Only binary classification is supported. y holds {found}: use +1 for "
            "cavitation and -1 for none."
        )
    warnings.warn(
        f"y is not spelt +1 and -1, so the class that sorts last, "
        f"{classes.tolist()[1]!r}, is taken to mean cavitation. If it does not, every "
        "label is reversed: pass +1 for cavitation and -1 for none.",
        SkhydroWarning,
        stacklevel=3,
    )
    return classes, labels


def cavitating_rows(X: FloatArray, y: ArrayLike | None, asked_by: str) -> BoolArray:
    """Return the mask of the rows that `y`, which is required, marks as cavitating."""
    classes, labels = check_labels(X, y)
    if labels is None:
        raise ValueError(
            f"{asked_by} requires y to be passed, but the target y is None. Pass +1 "
            "for cavitation and -1 for none."
        )
    return labels == classes[1]


class BaseCavitationClassifier(ClassifierMixin, VersionedEstimator):
    """A classifier that needs no labels, and answers in the spelling of any it gets."""

    classes_: NDArray[Any]

    def decision_function(self, X: ArrayLike) -> FloatArray:
        """Return a score per row, positive for cavitation."""
        raise NotImplementedError

    def _relative_distance(self, X: ArrayLike) -> FloatArray:
        """Return each row's distance, on a scale where the quiet rows end at 1."""
        raise NotImplementedError

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """Label each row.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features)
            The columns seen in `fit`.

        Returns
        -------
        labels : ndarray of shape (n_rows,)
            +1 for cavitation and -1 for none, or the classes of the `y` given to
            `fit`.
        """
        cavitating = self.decision_function(X) > 0
        return self.classes_[cavitating.astype(int)]

    def fit_predict(self, X: ArrayLike, y: ArrayLike | None = None) -> NDArray[Any]:
        """Fit, and label the same rows.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features)
            As for `fit`.
        y : array-like of shape (n_rows,), default=None
            As for `fit`.

        Returns
        -------
        labels : ndarray of shape (n_rows,)
            As from `predict`.
        """
        labels: NDArray[Any] = self.fit(X, y).predict(X)
        return labels

    def score(
        self,
        X: ArrayLike,
        y: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
    ) -> float:
        """Return the accuracy or, without labels, the contrast of the flagged rows.

        The contrast lets `GridSearchCV` work without labels. Each flagged row adds the
        logarithm of its distance, in multiples of the largest that a quiet row would
        have. It is a mean over rows, so a fold need not hold both classes. Swirl has
        contrast too: compare only bands that may be erosive.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features)
            The columns seen in `fit`.
        y : array-like of shape (n_rows,), default=None
            True labels, spelt as `classes_`.
        sample_weight : array-like of shape (n_rows,), default=None
            Weight of each row.

        Returns
        -------
        score : float
            With `y`, the share of rows labelled correctly. Without, the contrast: 0 if
            nothing is flagged, and lower for each row that is flagged although it lies
            within the scatter of the quiet rows.
        """
        if y is None:
            # The floor keeps one row at the baseline's very centre from deciding.
            gain = np.log(np.maximum(self._relative_distance(X), 0.1))
            flagged = self.decision_function(X) > 0
            weights = None if sample_weight is None else np.asarray(sample_weight)
            return float(np.average(gain * flagged, weights=weights))
        accuracy = float(super().score(X, y, sample_weight))
        if not np.isin(y, self.classes_).all():
            raise ValueError(
                f"y holds {np.unique(y).tolist()}, but the classes are "
                f"{self.classes_.tolist()}, for no cavitation and for cavitation. "
                "Spell y the same way."
            )
        return accuracy

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        # These classifiers do not learn from y, so they cannot match an arbitrary one.
        tags.classifier_tags.poor_score = True
        tags.target_tags.required = False
        return tags
