"""Condition monitoring of hydropower turbines with scikit-learn estimators."""

from typing import TYPE_CHECKING, Any

from skhydro.cavitation import (
    CavitationDetector,
    ErosionRegressor,
    KMeansAutoLabeler,
    MahalanobisScorer,
    SubsetSearch,
    SurveyFeatureSelector,
    ThresholdClassifier,
)
from skhydro.damage import (
    FactorIndicatorSelector,
    LevenbergMarquardtRegressor,
    artificial_damage_index,
)
from skhydro.datasets import (
    make_bearing_orbits,
    make_orbits,
    make_pelton_history,
    make_plant_history,
    make_ramp,
    make_survey,
    make_survey_features,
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
    make_damage_pipeline,
    make_installed_pipeline,
    make_operation_pipeline,
    make_orbit_pipeline,
    make_survey_pipeline,
)
from skhydro.shaft import (
    LevelChangeDetector,
    OrbitEllipseFitter,
    OverallLevelTransformer,
    Zone,
    ZoneClassifier,
)
from skhydro.waveform import (
    BandRMSTransformer,
    BandStatisticsTransformer,
    EnvelopeTransformer,
    SpectrumTransformer,
    make_block_table,
    make_blocks,
    variance_spectrum,
)

if TYPE_CHECKING:
    from skhydro.monitoring import CavitationMonitor

__version__ = "0.1.0"

__all__ = [
    "AdaptiveDBSCANSegmenter",
    "BandRMSTransformer",
    "BandStatisticsTransformer",
    "CavitationDetector",
    "CavitationMonitor",
    "ClusteringSegmenter",
    "EnvelopeTransformer",
    "ErosionRegressor",
    "FactorIndicatorSelector",
    "KMeansAutoLabeler",
    "LevelChangeDetector",
    "LevenbergMarquardtRegressor",
    "MahalanobisScorer",
    "OperatingState",
    "OperatingStateLabeler",
    "OrbitEllipseFitter",
    "OverallLevelTransformer",
    "PELTSegmenter",
    "SpectrumTransformer",
    "SubsetSearch",
    "SurveyFeatureSelector",
    "ThresholdClassifier",
    "VibrationTrend",
    "Zone",
    "ZoneClassifier",
    "artificial_damage_index",
    "make_bearing_orbits",
    "make_block_table",
    "make_blocks",
    "make_cavitation_pipeline",
    "make_damage_pipeline",
    "make_installed_pipeline",
    "make_operation_pipeline",
    "make_orbit_pipeline",
    "make_orbits",
    "make_pelton_history",
    "make_plant_history",
    "make_ramp",
    "make_survey",
    "make_survey_features",
    "make_survey_pipeline",
    "summarize_periods",
    "variance_spectrum",
]


def __getattr__(name: str) -> Any:
    # The monitor's package brings in the file readers, which most users do not need.
    if name == "CavitationMonitor":
        from skhydro.monitoring import CavitationMonitor

        return CavitationMonitor
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
