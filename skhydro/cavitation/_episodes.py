"""The events of a cavitation model."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skhydro._utils._events import Episode, events_from_labels
from skhydro._utils._typing import FloatArray
from skhydro._utils._wording import count
from skhydro.cavitation._thresholds import FEWEST_ROWS


def rise_in_decibels(levels: FloatArray, usual: FloatArray) -> FloatArray:
    """Return how far levels lie above the usual ones; NaN if they are no levels."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(usual > 0, 20 * np.log10(levels / usual), np.nan)


def cavitation_events(
    labels: ArrayLike,
    levels: FloatArray,
    usual: FloatArray,
    names: Sequence[str],
    times: ArrayLike | None,
    duration: float,
) -> pd.DataFrame:
    """Return an event for each episode, named after the column that rose the most."""
    rises = rise_in_decibels(levels, usual)
    columns = np.nan_to_num(rises, nan=-np.inf).argmax(axis=1)
    rows = np.arange(len(levels))
    n_flagged = np.cumsum(np.asarray(labels) > 0)

    def size(episode: Episode) -> int:
        return int(n_flagged[episode.last] - n_flagged[episode.first] + 1)

    def message(episode: Episode) -> str:
        column = columns[episode.worst]
        text = f"Cavitation showed in {count(size(episode), 'block')}"
        if not np.isfinite(rise := rises[episode.worst, column]):
            return f"{text}."
        return f"{text}, with {names[column]} up to {rise:.0f} dB above its baseline."

    return events_from_labels(
        labels,
        times,
        source=lambda episode: names[columns[episode.worst]],
        kind="cavitation",
        level=lambda episode: "alarm" if size(episode) >= FEWEST_ROWS else "watch",
        message=message,
        values=levels[rows, columns],
        expected=usual[columns],
        severity=rises[rows, columns],
        duration=duration,
        # At its onset cavitation comes and goes, so a lull of two blocks ends nothing.
        join_within=(FEWEST_ROWS - 0.5) * duration,
    )
