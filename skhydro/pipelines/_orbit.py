"""Shaft orbits to a novelty score, or to an alarm."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline, make_pipeline

from skhydro._utils._typing import FloatArray
from skhydro.cavitation import MahalanobisScorer
from skhydro.shaft import OrbitChangeDetector, OrbitEllipseFitter


def make_orbit_pipeline(
    fs: float,
    rpm: float | None = None,
    orders: Sequence[float | tuple[float, float]] = (1, 2),
    *,
    alarm: bool = False,
    **options: Any,
) -> Pipeline:
    """Build a novelty score or an alarm for shaft orbits, to fit on healthy blocks.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz.
    rpm : float, default=None
        Nominal speed in r/min.
    orders : list of float or (low, high), default=(1, 2)
        The orders to watch.
    alarm : bool, default=False
        If True, the pipeline ends in an :class:`~skhydro.shaft.OrbitChangeDetector`,
        and so has `predict`.
    **options
        Other arguments of :class:`~skhydro.shaft.OrbitEllipseFitter`, such as
        `keyphasor`. With `alarm`, also those of the detector, such as `min_change`.

    Returns
    -------
    pipeline : Pipeline
        Steps "orbitellipsefitter" and "mahalanobisscorer", or with `alarm`
        "orbitellipsefitter" and "orbitchangedetector". `transform` gives a frame of
        each block's `distance` from the baseline, and for each feature its
        ``{feature}_share`` of that. A block that cannot be measured gets NaN.

    Examples
    --------
    >>> from skhydro import make_orbit_pipeline, make_orbits
    >>> healthy = make_orbits(ellipses={1: (5, 3, 15)}, random_state=0)
    >>> model = make_orbit_pipeline(fs=2560, rpm=500).fit(healthy.blocks)
    >>> turned = make_orbits(n_blocks=1, ellipses={1: (5, 3, 165)}, random_state=1)
    >>> model.transform(turned.blocks).drop(columns="distance").iloc[0].idxmax()
    '1x_linear_sin_share'
    >>> model = make_orbit_pipeline(fs=2560, rpm=500, alarm=True).fit(healthy.blocks)
    >>> model.predict(turned.blocks)
    array([1])
    """
    fitter = OrbitEllipseFitter(fs, rpm, orders)
    scorer = MahalanobisScorer(shares=True, allow_nan=True)
    last = OrbitChangeDetector() if alarm else scorer
    fitter.features = "alarm" if alarm else "encoded"
    steps = [fitter, last] if alarm else [fitter]
    for name, value in options.items():
        takers = [step for step in steps if name in step.get_params()]
        if not takers:
            hint = "" if alarm else " Those of the alarm need alarm=True."
            raise TypeError(f"make_orbit_pipeline has no argument {name!r}.{hint}")
        # Both have a speed_tolerance, and this one is the fitter's.
        setattr(takers[0], name, value)
    return make_pipeline(fitter, last).set_output(transform="pandas")


def with_alarm(model: Any, settings: Mapping[str, Any]) -> Any:
    """Return the pipeline of an orbit model file, ending in `predict` and `events`.

    A file of skhydro 0.1 ends in a scorer, and has the alarm's distance in `settings`.
    """
    if not isinstance(model[-1], MahalanobisScorer):
        return model
    alarm = _ScorerAlarm(unit=settings.get("unit"), n_blades=settings.get("blades"))
    alarm.adopt(model[-1], settings["threshold"])
    steps = [*model.steps[:-1], ("orbitchangedetector", alarm)]
    return Pipeline(steps).set_output(transform="pandas")


class _ScorerAlarm(OrbitChangeDetector):
    """The alarm of skhydro 0.1: one distance over all features, and a threshold."""

    def adopt(self, scorer: MahalanobisScorer, threshold: float) -> None:
        """Take the baseline from a fitted scorer."""
        self._scorer, self._threshold = scorer, threshold
        self.n_features_in_ = scorer.n_features_in_
        self.feature_names_in_ = scorer.feature_names_in_
        self.location_, self.is_reliable_ = scorer.location_, True
        self.components_ = self._find_components()

    def transform(self, X: Any) -> FloatArray:
        """Return the scorer's own distance and shares."""
        return self._scores(self._read(X))

    def _scores(self, features: FloatArray) -> FloatArray:
        table = pd.DataFrame(np.nan_to_num(features), columns=self.feature_names_in_)
        scores = np.array(self._scorer.transform(table))
        scores[~self._is_judged(features)] = np.nan
        return scores

    def _distances(self, features: FloatArray) -> FloatArray:
        # The component with the largest share carries the whole distance.
        scores = self._scores(features)
        shares = np.column_stack(
            [scores[:, 1:][:, c].sum(axis=1) for c in self.components_.values()]
        )
        is_largest = shares == shares.max(axis=1, keepdims=True)
        return scores[:, :1] / self._threshold * is_largest
