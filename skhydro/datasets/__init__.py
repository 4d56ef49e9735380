"""Seeded simulators with ground truth."""

from skhydro.datasets._cavitation import make_ramp, make_survey
from skhydro.datasets._fetch import fetch_hydro_scada, fetch_pump_cavitation
from skhydro.datasets._health_history import make_health_history
from skhydro.datasets._journal_bearing import JournalBearing
from skhydro.datasets._orbits import make_bearing_orbits, make_orbits
from skhydro.datasets._pelton import make_pelton_history
from skhydro.datasets._plant_history import make_plant_history
from skhydro.datasets._run_up import make_run_up
from skhydro.datasets._survey_features import make_survey_features

__all__ = [
    "JournalBearing",
    "fetch_hydro_scada",
    "fetch_pump_cavitation",
    "make_bearing_orbits",
    "make_health_history",
    "make_orbits",
    "make_pelton_history",
    "make_plant_history",
    "make_ramp",
    "make_run_up",
    "make_survey",
    "make_survey_features",
]
