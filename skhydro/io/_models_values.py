"""Stored models name `StandIn` by this module, so it stays as an alias."""

from skhydro.io._storage._values import StandIn

__all__ = ["StandIn"]
