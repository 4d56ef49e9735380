"""Seeded simulators with ground truth."""

from skhydro.datasets._cavitation import make_ramp, make_survey
from skhydro.datasets._plant_history import make_plant_history

__all__ = ["make_plant_history", "make_ramp", "make_survey"]
