"""Condition monitoring of hydropower turbines with scikit-learn estimators."""

from skhydro.cavitation import (
    CavitationDetector,
    KMeansAutoLabeler,
    MahalanobisScorer,
    SubsetSearch,
    ThresholdClassifier,
)
from skhydro.datasets import make_ramp, make_survey
from skhydro.pipelines import make_cavitation_pipeline
from skhydro.waveform import BandRMSTransformer, make_blocks, variance_spectrum

__version__ = "0.1.0"

__all__ = [
    "BandRMSTransformer",
    "CavitationDetector",
    "KMeansAutoLabeler",
    "MahalanobisScorer",
    "SubsetSearch",
    "ThresholdClassifier",
    "make_blocks",
    "make_cavitation_pipeline",
    "make_ramp",
    "make_survey",
    "variance_spectrum",
]
