"""From a plant history to deviations from the unit's normal behaviour."""

from skhydro.health._assessment import Assessment
from skhydro.health._model import NormalBehaviourModel

__all__ = ["Assessment", "NormalBehaviourModel"]
