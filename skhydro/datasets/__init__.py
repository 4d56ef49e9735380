"""Seeded simulators with ground truth."""

from skhydro.datasets._cavitation import make_ramp, make_survey

__all__ = ["make_ramp", "make_survey"]
