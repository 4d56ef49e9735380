"""A fitted pipeline over months of data."""

from skhydro.monitoring._monitor import CavitationMonitor

__all__ = ["CavitationMonitor"]
