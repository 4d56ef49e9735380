"""How much of a history is labelled steady, and how flat that part is."""

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from skhydro._utils._history import check_history, read_tag
from skhydro._utils._runs import number_runs, run_edges
from skhydro._utils._states import OperatingState as State
from skhydro._utils._steps import reach_step
from skhydro._utils._time import index_seconds
from skhydro.operation import OperatingStateLabeler
from skhydro.operation._steady._tolerance import STANDSTILL, operating_level

# Shares of the operating level: the scatter that earns nothing, and that which is flat.
_WIDE, _FLAT = 0.05, 0.0005


def operation_scorer(estimator: BaseEstimator, X: ArrayLike, y: object = None) -> float:
    """Score operating states by how much power they call steady, and how flat it is.

    Each steady row earns the logarithm of how much closer to its stretch's mean the
    power stays than 5 % of the operating level, and each stretch pays for its mean.
    So a setting loses if it leaves steady rows out, lets transients in, or cuts a
    transient into short steps. Scatter under 0.05 % counts as flat.

    Parameters
    ----------
    estimator : estimator
        A fitted :class:`~skhydro.operation.OperatingStateLabeler`, or a pipeline that
        holds one.
    X : DataFrame, Series, or array-like of shape (n_samples, n_tags)
        A history in which the unit runs and changes load.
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
    labeler, history = reach_step(estimator, X, OperatingStateLabeler)
    labeled = labeler.transform(history)
    power = read_tag(check_history(history), labeler._power_column)
    seconds = index_seconds(labeled.index)
    rows = np.arange(len(power)) if seconds is None else np.argsort(seconds)
    rows = rows[labeled["state"].to_numpy()[rows] != State.UNKNOWN]
    if not len(rows):
        return 0.0
    power, labeled = power[rows], labeled.iloc[rows]

    # What counts as running must not depend on the setting that is being scored.
    level = operating_level(power)
    running = np.abs(power) > STANDSTILL * level
    steady = running & (labeled["state"].to_numpy() == State.STEADY)
    if not steady.any():
        return 0.0
    runs = number_runs(run_edges(np.where(steady, labeled["period"], -1)))
    _, stretches, sizes = np.unique(
        runs[steady], return_inverse=True, return_counts=True
    )
    shares = power[steady] / level
    deviations = shares - (np.bincount(stretches, shares) / sizes)[stretches]
    scatter = np.sqrt(deviations @ deviations / max(1, len(shares) - len(sizes)))
    per_row = np.log(_WIDE / np.hypot(scatter, _FLAT))
    gain = (len(shares) - len(sizes)) * per_row - len(sizes) * np.log(running.sum())
    return float(max(0, gain / (running.sum() * np.log(_WIDE / _FLAT))))
