"""Shaft orbits to a novelty score."""

from collections.abc import Sequence
from typing import Any

from sklearn.pipeline import Pipeline, make_pipeline

from skhydro.cavitation import MahalanobisScorer
from skhydro.shaft import OrbitEllipseFitter


def make_orbit_pipeline(
    fs: float,
    rpm: float | None = None,
    orders: Sequence[float | tuple[float, float]] = (1, 2),
    **options: Any,
) -> Pipeline:
    """Build a novelty score for shaft orbits, to be fitted on healthy blocks.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz.
    rpm : float, default=None
        Nominal speed in r/min.
    orders : list of float or (low, high), default=(1, 2)
        The orders to watch.
    **options
        Other arguments of :class:`OrbitEllipseFitter`, such as `keyphasor`.

    Returns
    -------
    pipeline : Pipeline
        Steps "orbitellipsefitter" and "mahalanobisscorer". `transform` gives a frame
        of each block's `distance` from the baseline, and for each feature its
        ``{feature}_share`` of that.

    Examples
    --------
    >>> from skhydro import make_orbit_pipeline, make_orbits
    >>> healthy = make_orbits(ellipses={1: (5, 3, 15)}, random_state=0)
    >>> model = make_orbit_pipeline(fs=2560, rpm=500).fit(healthy.blocks)
    >>> turned = make_orbits(n_blocks=1, ellipses={1: (5, 3, 165)}, random_state=1)
    >>> model.transform(turned.blocks).drop(columns="distance").iloc[0].idxmax()
    '1x_linear_sin_share'
    """
    return make_pipeline(
        OrbitEllipseFitter(fs, rpm, orders, **{"features": "encoded", **options}),
        MahalanobisScorer(shares=True),
    ).set_output(transform="pandas")
