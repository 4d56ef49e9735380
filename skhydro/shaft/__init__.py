"""Shaft orbits, run-ups, and assessment after ISO 20816."""

from skhydro.shaft._acquisition import check_acquisition, frequency_range
from skhydro.shaft._critical_speeds import find_critical_speeds
from skhydro.shaft._full_spectrum import full_spectrum
from skhydro.shaft._level_change import LevelChangeDetector
from skhydro.shaft._levels import OverallLevelTransformer
from skhydro.shaft._monthly import monthly_table
from skhydro.shaft._nominal import nominal_mask
from skhydro.shaft._orbit import OrbitEllipseFitter
from skhydro.shaft._orbit_change import OrbitChangeDetector
from skhydro.shaft._run_up import measure_run_up
from skhydro.shaft._zones import Zone, ZoneClassifier

__all__ = [
    "LevelChangeDetector",
    "OrbitChangeDetector",
    "OrbitEllipseFitter",
    "OverallLevelTransformer",
    "Zone",
    "ZoneClassifier",
    "check_acquisition",
    "find_critical_speeds",
    "frequency_range",
    "full_spectrum",
    "measure_run_up",
    "monthly_table",
    "nominal_mask",
]
