"""What the pictures of a shaft read from its blocks."""

from typing import Any

import pandas as pd

from skhydro._utils._steps import reach_step
from skhydro._utils._validation import validate_blocks
from skhydro.shaft import OrbitEllipseFitter
from skhydro.shaft._orbit_fit._block_warnings import BlockWarnings, doubts_of


def describe_orbits(
    estimator: Any, X: Any, rows: slice
) -> tuple[OrbitEllipseFitter, Any, pd.DataFrame]:
    """Return a model's fitter, some of its blocks, and their table."""
    fitter, X = reach_step(estimator, X, OrbitEllipseFitter)
    blocks = validate_blocks(fitter, X, reset=False)[rows]
    table, found = fitter.describe(blocks), BlockWarnings()
    found.add(doubts_of(table))
    found.warn()
    return fitter, blocks, table
