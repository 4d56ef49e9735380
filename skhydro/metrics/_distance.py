"""The distances that a cavitation or an orbit model measures."""

from typing import Any

import numpy as np

from skhydro._utils._steps import reach_step
from skhydro._utils._typing import FloatArray
from skhydro.cavitation import CavitationDetector, MahalanobisScorer


def raw_distances(model: Any, X: Any) -> FloatArray:
    """Return a distance per row: not standardised, and the RMS over any sensors."""
    step, features = reach_step(model, X, CavitationDetector, MahalanobisScorer)
    measures = np.asarray(step.transform(features))
    if isinstance(step, CavitationDetector):
        return measures[:, 0]
    return np.sqrt(np.mean(step.unstandardize(measures) ** 2, axis=1))
