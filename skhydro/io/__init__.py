"""Recordings and plant histories from files, and stored models."""

from skhydro.io._history import read_history
from skhydro.io._inspect import Inspection, describe_layout, inspect_file
from skhydro.io._models import load_model, save_model
from skhydro.io._waveform import Waveform, iter_waveform, read_waveform

__all__ = [
    "Inspection",
    "Waveform",
    "describe_layout",
    "inspect_file",
    "iter_waveform",
    "load_model",
    "read_history",
    "read_waveform",
    "save_model",
]
