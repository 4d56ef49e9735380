"""How cleanly a detector splits blocks in two."""

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from skhydro._utils._typing import FloatArray
from skhydro.metrics._distance import raw_distances

# No class counts as tighter than this share of its size, or one of two or three rows
# could win by chance. It is about half the scatter of a normal baseline's distances.
_LEAST_SCATTER = 0.1


def cavitation_scorer(
    estimator: BaseEstimator, X: ArrayLike, y: object = None
) -> float:
    """Score a cavitation model by how cleanly its labels split its distances.

    The distances are described by one distribution, and then by one for each predicted
    class, with the cost of naming the class included, as in minimum-error thresholding.
    The quiet class is normal, and the cavitating one log-normal and of any width. A
    silhouette expects two classes of equal width, which these are not.

    A clean split need not be cavitation: swirl gives one too. Compare only bands that
    are known to be erosive.

    Parameters
    ----------
    estimator : estimator
        Fitted. It ends in a :class:`~skhydro.cavitation.CavitationDetector`, or has a
        :class:`~skhydro.cavitation.MahalanobisScorer` and ends in a classifier.
    X : array-like of shape (n_blocks, ...)
        Its input: 20 blocks or more, at loads with and without cavitation.
    y : None
        Ignored.

    Returns
    -------
    score : float
        The hyperbolic tangent of the gain in log-likelihood per block. It is 0 if
        nothing is flagged, positive for a split that the distances bear out, and
        negative for one that they do not. It is -1 if every block is flagged, or the
        nearer ones.

    Examples
    --------
    >>> from skhydro import make_cavitation_pipeline, make_ramp
    >>> from skhydro.metrics import cavitation_scorer
    >>> first, second = (make_ramp(fs=1000, random_state=seed) for seed in (0, 1))
    >>> model = make_cavitation_pipeline(1000, [(50, 90)]).fit(first.blocks)
    >>> cavitation_scorer(model, second.blocks) > 0.2
    True
    """
    distances = raw_distances(estimator, X)
    flagged = np.asarray(estimator.predict(X)) == estimator.classes_[1]
    quiet, loud = distances[~flagged], distances[flagged]
    if not len(loud):
        return 0.0
    if not len(quiet) or loud.mean() <= quiet.mean():
        return -1.0
    share = flagged.mean()
    one = min(_normal_cost(distances), _lognormal_cost(distances))
    two = (1 - share) * (_normal_cost(quiet) - np.log(1 - share))
    two += share * (_lognormal_cost(loud) - np.log(share))
    # A second class has a mean, a deviation and a share to pay for, as in the BIC.
    two += 1.5 * np.log(len(distances)) / len(distances)
    return float(np.tanh(one - two))


def _normal_cost(distances: FloatArray) -> float:
    """Return the negative log-likelihood per row, less a constant."""
    least = _LEAST_SCATTER * (1 + distances.mean())
    return float(np.log(np.hypot(distances.std(), least)))


def _lognormal_cost(distances: FloatArray) -> float:
    """Return the same, less the same constant, if log(1 + distance) is normal."""
    logs = np.log1p(distances)
    return float(np.log(np.hypot(logs.std(), _LEAST_SCATTER)) + logs.mean())
