"""Stored models name `OperatingState` by this module, so it stays as an alias."""

from skhydro._utils._states import OperatingState

__all__ = ["OperatingState"]
