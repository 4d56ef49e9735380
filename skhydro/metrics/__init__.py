"""Scorers that need no labels, for the `scoring` of a search."""

from skhydro.metrics._cavitation import cavitation_scorer
from skhydro.metrics._operation import operation_scorer
from skhydro.metrics._orbit import orbit_scorer
from skhydro.metrics._survey import survey_scorer

__all__ = ["cavitation_scorer", "operation_scorer", "orbit_scorer", "survey_scorer"]
