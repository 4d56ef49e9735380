"""A fitted pipeline over months of data."""

from skhydro.monitoring._archive import transform_recordings
from skhydro.monitoring._monitor import CavitationMonitor
from skhydro.monitoring._watched_folder import FolderRun, WatchedFolder

__all__ = ["CavitationMonitor", "FolderRun", "WatchedFolder", "transform_recordings"]
