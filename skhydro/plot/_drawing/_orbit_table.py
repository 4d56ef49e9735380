"""What the pictures of a shaft read from its blocks."""

from typing import Any

import pandas as pd

from skhydro._utils._steps import reach_step
from skhydro._utils._validation import validate_blocks
from skhydro.shaft import OrbitEllipseFitter


def describe_orbits(
    estimator: Any, X: Any, rows: slice, features: Any
) -> tuple[OrbitEllipseFitter, Any, pd.DataFrame]:
    """Return a model's fitter set to other `features`, some blocks, and their table."""
    fitted, X = reach_step(estimator, X, OrbitEllipseFitter)
    blocks = validate_blocks(fitted, X, reset=False)[rows]
    fitter = fitted._with_features(features)
    return fitter, blocks, fitter.fit_transform(blocks)
