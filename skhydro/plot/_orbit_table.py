"""What the pictures of a shaft read from its blocks."""

from typing import Any

import pandas as pd
from sklearn.base import clone

from skhydro._validation import validate_blocks
from skhydro.plot._inputs import reach_step
from skhydro.shaft import OrbitEllipseFitter


def describe_orbits(
    estimator: Any, X: Any, rows: slice, features: Any
) -> tuple[OrbitEllipseFitter, Any, pd.DataFrame]:
    """Return a model's fitter set to other `features`, some blocks, and their table."""
    fitted, X = reach_step(estimator, X, OrbitEllipseFitter)
    blocks = validate_blocks(fitted, X, reset=False)[rows]
    # The keyphasor's edge is all that a fitter learns.
    edge = "rising" if fitted._polarity > 0 else "falling"
    fitter = clone(fitted).set_params(features=features, keyphasor_edge=edge)
    return fitter, blocks, fitter.set_output(transform="pandas").fit_transform(blocks)
