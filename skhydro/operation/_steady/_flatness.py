"""A score for steady operation that needs no labels."""

import numpy as np
import pandas as pd

from skhydro._utils._history import read_tag
from skhydro._utils._runs import number_runs, run_edges
from skhydro._utils._states import OperatingState as State
from skhydro._utils._states import state_codes
from skhydro._utils._time import index_seconds
from skhydro._utils._typing import FloatArray, IntArray
from skhydro.operation._steady._tolerance import STANDSTILL, operating_level

# Shares of the operating level: the scatter that earns nothing, and that which is flat.
_WIDE, _FLAT = 0.05, 0.0005


def flatness_score(power: FloatArray, labels: IntArray) -> float:
    """Return the score that `skhydro.metrics.operation_scorer` describes.

    The rows are in time order. Their `labels` are -1 where they are not steady, and a
    run of any other label is one steady stretch.
    """
    # What counts as running must not depend on the setting that is being scored.
    level = operating_level(power)
    running = np.abs(power) > STANDSTILL * level
    steady = running & (labels >= 0)
    if not steady.any():
        return 0.0
    runs = number_runs(run_edges(np.where(steady, labels, -1)))
    _, stretches, sizes = np.unique(
        runs[steady], return_inverse=True, return_counts=True
    )
    shares = power[steady] / level
    deviations = shares - (np.bincount(stretches, shares) / sizes)[stretches]
    scatter = np.sqrt(deviations @ deviations / max(1, len(shares) - len(sizes)))
    per_row = np.log(_WIDE / np.hypot(scatter, _FLAT))
    gain = (len(shares) - len(sizes)) * per_row - len(sizes) * np.log(running.sum())
    return float(max(0, gain / (running.sum() * np.log(_WIDE / _FLAT))))


def score_labels(labeled: pd.DataFrame, power_column: int) -> float:
    """Return the `flatness_score` of a history that has its periods and states."""
    power, seconds = read_tag(labeled, power_column), index_seconds(labeled.index)
    states = state_codes(labeled["state"], "The column 'state'")
    rows = np.arange(len(power)) if seconds is None else np.argsort(seconds)
    rows = rows[(states[rows] != State.UNKNOWN) & ~np.isnan(power[rows])]
    labels = np.where(states == State.STEADY, labeled.get("period", 0), -1)
    return flatness_score(power[rows], labels[rows])
