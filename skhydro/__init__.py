"""Condition monitoring of hydropower turbines with scikit-learn estimators."""

from skhydro.cavitation import (
    CavitationDetector,
    KMeansAutoLabeler,
    MahalanobisScorer,
    SubsetSearch,
    ThresholdClassifier,
)
from skhydro.datasets import (
    make_bearing_orbits,
    make_orbits,
    make_plant_history,
    make_ramp,
    make_survey,
)
from skhydro.operation import (
    AdaptiveDBSCANSegmenter,
    ClusteringSegmenter,
    OperatingState,
    OperatingStateLabeler,
    PELTSegmenter,
    VibrationTrend,
    summarize_periods,
)
from skhydro.pipelines import (
    make_cavitation_pipeline,
    make_operation_pipeline,
    make_orbit_pipeline,
)
from skhydro.shaft import (
    LevelChangeDetector,
    OrbitEllipseFitter,
    OverallLevelTransformer,
    Zone,
    ZoneClassifier,
)
from skhydro.waveform import BandRMSTransformer, make_blocks, variance_spectrum

__version__ = "0.1.0"

__all__ = [
    "AdaptiveDBSCANSegmenter",
    "BandRMSTransformer",
    "CavitationDetector",
    "ClusteringSegmenter",
    "KMeansAutoLabeler",
    "LevelChangeDetector",
    "MahalanobisScorer",
    "OperatingState",
    "OperatingStateLabeler",
    "OrbitEllipseFitter",
    "OverallLevelTransformer",
    "PELTSegmenter",
    "SubsetSearch",
    "ThresholdClassifier",
    "VibrationTrend",
    "Zone",
    "ZoneClassifier",
    "make_bearing_orbits",
    "make_blocks",
    "make_cavitation_pipeline",
    "make_operation_pipeline",
    "make_orbit_pipeline",
    "make_orbits",
    "make_plant_history",
    "make_ramp",
    "make_survey",
    "summarize_periods",
    "variance_spectrum",
]
