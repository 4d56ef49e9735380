"""How much of a history is labelled steady, and how flat that part is."""

from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from skhydro._utils._steps import reach_step
from skhydro.operation import AdaptiveDBSCANSegmenter, OperatingStateLabeler


def operation_scorer(estimator: BaseEstimator, X: ArrayLike, y: object = None) -> float:
    """Score operating states by how much power they call steady, and how flat it is.

    Each steady row earns the logarithm of how much closer to its stretch's mean the
    power stays than 5 % of the operating level, and each stretch pays for its mean.
    So a setting loses if it leaves steady rows out, lets transients in, or cuts a
    transient into short steps. Scatter under 0.05 % counts as flat.

    Parameters
    ----------
    estimator : estimator
        A fitted :class:`~skhydro.operation.OperatingStateLabeler` or
        :class:`~skhydro.operation.AdaptiveDBSCANSegmenter`, or a pipeline that holds
        one.
    X : DataFrame, Series, or array-like of shape (n_samples, n_tags)
        A history in which the unit runs and changes load. For a segmenter, it is one
        working period.
    y : None
        Ignored.

    Returns
    -------
    score : float
        From 0, as when nothing is steady, to nearly 1 for power that is flat whenever
        the unit runs. It falls with noise, so compare it only on the same history.

    Examples
    --------
    >>> from skhydro import OperatingStateLabeler, make_plant_history
    >>> from skhydro.metrics import operation_scorer
    >>> history = make_plant_history(n_periods=3, random_state=0).history
    >>> labeler = OperatingStateLabeler("power").fit(history)
    >>> round(operation_scorer(labeler, history), 1)
    0.7
    """
    step, history = reach_step(
        estimator, X, OperatingStateLabeler, AdaptiveDBSCANSegmenter
    )
    return float(step.score(history))
