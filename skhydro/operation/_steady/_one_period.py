"""Put any segmenter to work on the periods of a history."""

from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone

from skhydro._utils._history import typical_interval
from skhydro._utils._runs import run_edges
from skhydro._utils._typing import BoolArray, FloatArray
from skhydro.operation._clustering import ClusteringSegmenter
from skhydro.operation._dbscan import AdaptiveDBSCANSegmenter
from skhydro.operation._pelt import PELTSegmenter
from skhydro.operation._steady._stretches import find_stretches
from skhydro.operation._steady._tolerance import (
    noise_and_tolerance,
    operating_level,
    shortest_stretch,
)
from skhydro.operation._steady._windows import smooth, to_samples

# These label every row, so their labels do not say which rows are steady.
_CUT_ONLY = (PELTSegmenter, ClusteringSegmenter)


class Scales(NamedTuple):
    """The sizes, in the unit of power, by which a segment is judged steady."""

    level: float
    noise: float
    tolerance: float


def calibrate(given: Any, running: FloatArray, interval: float) -> tuple[Any, float]:
    """Return a segmenter that suits the power of a whole history, and its tolerance."""
    segmenter = AdaptiveDBSCANSegmenter() if given is None else clone(given)
    if isinstance(segmenter, AdaptiveDBSCANSegmenter):
        segmenter._validate_params()
        if segmenter.method == "robust" and len(running):
            segmenter.noise, segmenter.tolerance = noise_and_tolerance(
                smooth(running, to_samples(segmenter.smoothing, interval)),
                shortest_stretch(segmenter.min_duration, interval),
                segmenter.noise,
                segmenter.tolerance,
            )
    if scales := find_scales(segmenter, running, interval, np.nan):
        return segmenter, scales.tolerance
    return segmenter, getattr(segmenter, "tolerance", None) or np.nan


def find_scales(
    segmenter: Any, running: FloatArray, interval: float, tolerance: float
) -> Scales | None:
    """Return the scales if the segmenter needs them. A NaN tolerance is estimated."""
    if not isinstance(segmenter, _CUT_ONLY) or not running.any():
        return None
    n_steady = shortest_stretch(AdaptiveDBSCANSegmenter().min_duration, interval)
    known = None if np.isnan(tolerance) else tolerance
    return Scales(
        operating_level(running), *noise_and_tolerance(running, n_steady, None, known)
    )


def find_steady(
    segmenter: Any, power: FloatArray, seconds: FloatArray, scales: Scales | None
) -> BoolArray:
    """Tell which rows of one working period are steady."""
    if len(power) < 2:
        return np.zeros(len(power), dtype=bool)
    segmenter, interval = clone(segmenter), typical_interval(seconds)
    settings = {"interval": interval, "power": None}
    known = segmenter.get_params()
    segmenter.set_params(**{k: v for k, v in settings.items() if k in known})
    if scales is None:
        return np.asarray(segmenter.fit_predict(power[:, np.newaxis]) >= 0)

    # The paper's penalty is for power in per cent. A user's own is in the user's unit.
    has_unit = known.get("penalty") is not None or known.get("rated_power") is not None
    column = power[:, np.newaxis] * (1 if has_unit else 100 / scales.level)
    if isinstance(segmenter, ClusteringSegmenter) and not has_unit:
        segmenter.set_params(rated_power=100.0)
    cuts = run_edges(segmenter.fit_predict(column))[1:-1]
    default = AdaptiveDBSCANSegmenter()
    n_steady = shortest_stretch(default.min_duration, interval)
    n_window = min(to_samples(default.window, interval), n_steady)
    unit = scales.tolerance or 1.0
    steady = np.zeros(len(power), dtype=bool)
    for start, stop in find_stretches(
        power / unit, cuts, scales.noise / unit, n_steady, n_window
    ):
        steady[start:stop] = True
    return steady
