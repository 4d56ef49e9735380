"""What a state folder says of its unit, read without a change to the folder."""

from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skhydro._utils._runs import run_edges
from skhydro._utils._time import DAY
from skhydro._utils._wording import listing, moment
from skhydro.monitoring._folder._condition import (
    Condition,
    assess,
    find_silence,
    list_open,
)
from skhydro.monitoring._folder._event_log import Event
from skhydro.monitoring._folder._kinds import upgrade_copy
from skhydro.monitoring._folder._store import Store, read_store
from skhydro.monitoring._folder._timeline import STATES

HISTORY_DAYS = 30
# A bar as wide as the page then has about three pixels for each step.
_MOST_STEPS = 240


class History(NamedTuple):
    """The last weeks of a unit's data. Places are shares of that time, from 0 to 1."""

    # The times of the start, the middle and the end.
    times: list[Any]
    # The start, the end and the name of each stretch in one of `STATES`.
    states: list[tuple[float, float, str]]
    # The start, the end and the event, for each event in that time.
    events: list[tuple[float, float, Event]]


class Overview(NamedTuple):
    """One unit's condition, events and recent history."""

    kind: str
    condition: Condition
    events: pd.DataFrame
    open_events: pd.DataFrame
    n_blocks: int
    n_alarms: int
    # The time of the newest data, its age in seconds, and that of the last run.
    newest: Any
    data_age: float | None
    last_run: float | None
    stale_after: float | None
    history: History | None


def read_overview(folder: Path, stale_after: float | None = None) -> Overview:
    """Return a state as its last commit left it, with the age that its data has now."""
    with read_store(folder) as store:
        if not store.notes:
            raise ValueError(f"No run has finished in {folder} yet.")
        upgrade_copy(store)
        notes, log, end = store.notes, store.events, store.timeline.end()
        stale_after = notes["stale_after"] if stale_after is None else stale_after
        silence = find_silence(store, stale_after)
        still_open = list_open(store, silence)
        failed = [
            name
            for name, (_, modified) in notes["failed"].items()
            if modified / 1e9 > (notes["newest"] or 0)
        ]
        doubt = f"{listing(failed, 3)} could not be used." if failed else ""
        open_events = log.as_frame(still_open)
        events = log.as_frame(log.select() | still_open)
        condition = assess(store, open_events, silence is not None, doubt)
        ends = events["end"][events["level"] == "alarm"]
        if len(ends) and condition.status != "alarm":
            finding = (
                f"{condition.finding} The last alarm ended at {moment(ends.iloc[-1])}."
            )
            condition = condition._replace(finding=finding)
        return Overview(
            notes["kind"],
            condition,
            events,
            open_events,
            notes["n_blocks"],
            notes["n_earlier_alarms"] + log.count_alarms(),
            None if end is None else store.clock.show([end])[0],
            None if notes["newest"] is None else round(store.clock.age()),
            notes["last_run"],
            stale_after or None,
            None if end is None else _read_history(store, end),
        )


def _read_history(store: Store, end: float) -> History | None:
    start, times, states, widest = end - HISTORY_DAYS * DAY, [], [], 0.0
    for stretch in store.timeline.reaching(start):
        at = stretch.rows["at"]
        times.append(at[at >= start])
        states.append(stretch.rows["state"][at >= start].astype(np.int8))
        widest = max(widest, float(np.median(np.diff(at))) if len(at) > 2 else 0.0)
    at = np.concatenate(times)
    if not len(at) or (start := float(at.min())) >= end:
        return None
    # No step is shorter than a row, or the bar would show gaps between the rows.
    n_steps = int(np.clip((end - start) / (widest or 1e-9), 1, _MOST_STEPS))
    step = np.minimum((at - start) / (end - start) * n_steps + 1e-6, n_steps - 1)
    counts = np.zeros((n_steps, len(STATES)))
    np.add.at(counts, (step.astype(np.intp), np.concatenate(states)), 1)
    usual = np.where(counts.any(axis=1), counts.argmax(axis=1), -1)
    edges = run_edges(usual)

    def place(time: float | None) -> float:
        return (
            1.0
            if time is None
            else float(np.clip((time - start) / (end - start), 0, 1))
        )

    events = store.events.select("ifnull(end, 9e999) >= ?", start).values()
    return History(
        list(store.clock.show([start, (start + end) / 2, end])),
        [
            (first / n_steps, last / n_steps, STATES[usual[first]])
            for first, last in pairwise(edges)
            if usual[first] >= 0
        ],
        [(place(event.start), place(event.end), event) for event in events],
    )
