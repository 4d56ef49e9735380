"""What the demonstrations share."""

from typing import Any

import numpy as np
import pandas as pd

from skhydro._utils._wording import listing
from skhydro.reports._inputs._blocks import Recordings


def as_recordings(
    blocks: Any, fs: float, channels: list[str], unit: str | None, **rows: Any
) -> Recordings:
    """Wrap simulated blocks as if they had been read from one file."""
    start = np.arange(len(blocks)) * blocks.shape[2] / fs
    table = pd.DataFrame({"file": "the simulation", "start": start} | rows)
    return Recordings(
        blocks.__getitem__, blocks.shape[2] / fs, fs, channels, table, unit, "MW"
    )


def erosive_loads(survey: Any) -> str:
    """Say at which loads the simulated turbine really cavitates."""
    loads = listing((f"{x:g}" for x in np.unique(survey.load[survey.labels == 1])), 12)
    return f"Simulated truth: erosive cavitation at {loads} MW, and swirl at part load."
