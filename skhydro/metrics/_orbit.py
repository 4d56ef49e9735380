"""How well a novelty score sees small faults that are added to healthy orbits."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.metrics import roc_auc_score

from skhydro._utils._sklearn_private import validate_params
from skhydro._utils._steps import find_step, list_steps, reach_step
from skhydro._utils._typing import FloatArray
from skhydro._utils._validation import POSITIVE, check_blocks
from skhydro.metrics._distance import raw_distances
from skhydro.shaft import OrbitChangeDetector, OrbitEllipseFitter

_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


@validate_params(
    {"orders": ["array-like"], "size": [POSITIVE]}, prefer_skip_nested_validation=True
)
def orbit_scorer(
    estimator: BaseEstimator,
    X: ArrayLike,
    y: object = None,
    *,
    orders: Sequence[float] = (1, 2),
    size: float = 0.1,
) -> float:
    """Score a novelty model by how well it sees small faults added to healthy blocks.

    A forward circular whirl is added to a copy of each block, at one order after
    another and at phases spread round the shaft. The model should put the copies
    further from its baseline than the blocks. One that is blind to an order loses, and
    so does one that drowns it in features that only scatter.

    The score speaks for these faults alone. Set others with `functools.partial`.

    Parameters
    ----------
    estimator : estimator
        A fitted pipeline that starts with an :class:`~skhydro.shaft.OrbitEllipseFitter`
        and holds a :class:`~skhydro.cavitation.MahalanobisScorer` or an
        :class:`~skhydro.shaft.OrbitChangeDetector`.
    X : array-like of shape (n_blocks, n_channels, n_times)
        Healthy blocks that the model was not fitted on.
    y : None
        Ignored.
    orders : list of float, default=(1, 2)
        The faults, as multiples of the speed: 1 is unbalance, 2 misalignment, and
        about 0.45 oil whirl.
    size : float, default=0.1
        Radius of the whirl, as a share of the healthy orbits' RMS radius. Lower it if
        several settings score 1.

    Returns
    -------
    score : float
        The area under the ROC curve, as the mean over the faults. 0.5 is chance, and
        1 sees every one.

    Examples
    --------
    >>> from skhydro import make_orbit_pipeline, make_orbits
    >>> from skhydro.metrics import orbit_scorer
    >>> healthy = make_orbits(n_blocks=60, duration=1.5, random_state=0).blocks
    >>> model = make_orbit_pipeline(fs=2560, rpm=500).fit(healthy[:40])
    >>> orbit_scorer(model, healthy[40:]) > 0.95
    True
    """
    fitter, earlier = find_step(estimator, OrbitEllipseFitter)
    if earlier or fitter.fs is None:
        raise ValueError(
            "orbit_scorer needs an OrbitEllipseFitter as the first step, with its fs."
        )
    healthy = _distances(estimator, X)
    blocks = np.array(check_blocks(X)[:], dtype=np.float64)
    is_judged = ~np.isnan(healthy)
    if not is_judged.any():
        raise ValueError(
            "The model can judge none of these blocks, so it has no score."
        )
    healthy, blocks = healthy[is_judged], blocks[is_judged]
    speeds = _measure_speeds(fitter, blocks)
    multiples = np.array([np.nan if np.ndim(k) else k for k in orders], dtype=float)
    top = fitter.fs / 2 / speeds.max()
    valid = (multiples > 0) & (multiples < top)
    if not valid.size or not valid.all():
        raise ValueError(
            f"orders must list multiples of the speed between 0 and {top:.3g}, where "
            f"the Nyquist frequency lies; got {orders!r}."
        )

    probes = blocks[:, fitter.probes_]
    radius = size * np.sqrt(2 * np.median(probes.var(axis=2).mean(axis=1)))
    turns = speeds[:, np.newaxis] * np.arange(blocks.shape[2]) / fitter.fs
    phases = _GOLDEN_ANGLE * np.arange(len(blocks))[:, np.newaxis]
    lags = np.radians(fitter.probe_angles)[: len(fitter.probes_), np.newaxis]
    lags = lags if fitter.rotation == "ccw" else -lags
    is_faulty, areas = np.repeat([False, True], len(blocks)), []
    for order in multiples:
        angles = (2 * np.pi * order * turns + phases)[:, np.newaxis]
        blocks[:, fitter.probes_] = probes + radius * np.cos(angles - lags)
        distances = np.r_[healthy, _distances(estimator, blocks)]
        # A fault in a block that is not judged is a fault that was missed.
        areas.append(roc_auc_score(is_faulty, np.nan_to_num(distances)))
    return float(np.mean(areas))


def _distances(estimator: BaseEstimator, X: ArrayLike) -> FloatArray:
    if not any(isinstance(step, OrbitChangeDetector) for step in list_steps(estimator)):
        return raw_distances(estimator, X)
    detector, features = reach_step(estimator, X, OrbitChangeDetector)
    return np.asarray(detector.transform(features))[:, 0]


def _measure_speeds(fitter: Any, blocks: FloatArray) -> FloatArray:
    """Return each block's speed in Hz, whatever else a search does to the fitter."""
    wiring = (
        "fs",
        "rpm",
        "probes",
        "probe_angles",
        "keyphasor",
        "keyphasor_edge",
        "pulses_per_revolution",
    )
    gauge = OrbitEllipseFitter(
        features=["rpm"], **{name: getattr(fitter, name) for name in wiring}
    )
    gauge.speed_tolerance = max(gauge.speed_tolerance, fitter.speed_tolerance)
    return np.ravel(gauge.fit_transform(blocks)) / 60
