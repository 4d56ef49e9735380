"""Checks that recordings are like each other, and like those of a stored model."""

from typing import Any

import numpy as np

from skhydro._utils._wording import listing
from skhydro.io import Waveform
from skhydro.io._sources import RATE_TOLERANCE


def check_alike(files: dict[str, Waveform]) -> None:
    """Raise unless all files have the same channels, units and rate."""
    (first, like), *others = files.items()
    for name, waveform in others:
        for what in ("channels", "units", "fs"):
            one, other = getattr(like, what), getattr(waveform, what)
            close = what == "fs" and np.isclose(one, other, RATE_TOLERANCE, 0)
            if one != other and not close:
                raise ValueError(
                    f"The files differ in {what}: {first} has {one}, and {name} has "
                    f"{other}. Give files that were recorded alike."
                )


def check_matches(
    fs: float, n_channels: int, units: set[str | None], saved: dict[str, Any]
) -> None:
    """Raise unless a recording is like those that a model was trained on."""
    if not np.isclose(fs, saved.get("fs", fs), RATE_TOLERANCE, 0):
        raise ValueError(
            f"The files are sampled at {fs:g} Hz, but the model was trained at "
            f"{saved['fs']:g} Hz."
        )
    if "channels" in saved and n_channels != len(saved["channels"]):
        raise ValueError(
            f"channels= must stand for the model's {listing(saved['channels'])}, in "
            "that order."
        )
    if saved.get("unit") and (others := units - {None, saved["unit"]}):
        raise ValueError(
            f"The files are in {listing(others)}, but the model "
            f"was trained on {saved['unit']}."
        )
