"""The events in a table of scored blocks."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from skhydro._utils._events import Episode, events_from_labels, join_events
from skhydro.waveform._quality import describe_fault


def find_events(
    blocks: pd.DataFrame,
    duration: float,
    channel_names: Mapping[int, str],
) -> pd.DataFrame:
    """Return the alarms and the sensor faults among rows of `CavitationMonitor.update`.

    Standstill is a state of the unit and no fault, so it makes no event.
    """
    times, status = blocks["time"], blocks["status"].to_numpy(dtype=object)
    label, distance = blocks["label"].to_numpy(), blocks["distance"].to_numpy()
    channel, alarm = blocks["bad_channel"].to_numpy(), blocks["alarm"].to_numpy()
    # A stretch lasts while blocks cavitate or the alarm is on, so lulls do not cut it.
    is_on = alarm | (label > 0)
    has_ended = (label < 0) | (status == "standstill")

    def is_sustained(episode: Episode) -> bool:
        return bool(alarm[episode.first : episode.last + 1].any())

    frames = [
        events_from_labels(
            np.where(is_on, 1, np.where(has_ended, -1, 0)),
            times,
            source="erosive band",
            kind="cavitation",
            level=lambda episode: "alarm" if is_sustained(episode) else "watch",
            message=lambda episode: (
                "The turbine cavitated for long enough to raise the alarm."
                if is_sustained(episode)
                else "The turbine cavitated briefly."
            ),
            values=distance,
            expected=blocks["threshold"],
            severity=distance,
            duration=duration,
        )
    ]
    is_spoiled = (label == 0) & (status != "standstill")
    faults = zip(status[is_spoiled], channel[is_spoiled].tolist(), strict=True)
    for fault, position in dict.fromkeys(faults):
        name = channel_names.get(position, f"ch{position}") if position >= 0 else None
        # While another fault hides it, this one is not known to have ended.
        is_this = (status == fault) & (channel == position)
        frames.append(
            events_from_labels(
                np.where(is_this, 1, np.where(is_spoiled, 0, -1)),
                times,
                source=name or "a sensor",
                kind="sensor",
                level="watch",
                message=f"Blocks with {describe_fault(fault, name)} were not judged.",
                duration=duration,
            )
        )
    return join_events(frames)
