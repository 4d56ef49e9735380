"""One plain scikit-learn `Pipeline` per system."""

from skhydro.pipelines._cavitation import make_cavitation_pipeline
from skhydro.pipelines._damage import make_damage_pipeline
from skhydro.pipelines._operation import make_operation_pipeline
from skhydro.pipelines._orbit import make_orbit_pipeline
from skhydro.pipelines._survey import make_installed_pipeline, make_survey_pipeline

__all__ = [
    "make_cavitation_pipeline",
    "make_damage_pipeline",
    "make_installed_pipeline",
    "make_operation_pipeline",
    "make_orbit_pipeline",
    "make_survey_pipeline",
]
