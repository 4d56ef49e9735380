"""A fitted pipeline over months of data."""

from skhydro.monitoring._archive import transform_recordings
from skhydro.monitoring._monitor import CavitationMonitor

__all__ = ["CavitationMonitor", "transform_recordings"]
