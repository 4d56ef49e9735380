"""Watch with a detector that judges a table of rows in time order.

Such a detector is causal: a row's verdict depends on earlier rows alone. So the rows
are kept, and each run gives the detector the new ones with as many earlier ones as it
needs. The result is that of one call on the whole history.
"""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skhydro._utils._typing import BoolArray, IntArray
from skhydro.monitoring._folder._event_log import Event
from skhydro.monitoring._folder._store import Store
from skhydro.monitoring._folder._timeline import (
    NOT_JUDGED,
    RUNNING,
    STANDSTILL,
    STATES,
    WARMING_UP,
    Rows,
)
from skhydro.monitoring._folder._watcher import Watcher, as_rows, select

# Sets the model's own columns apart from those that the timeline keeps for every row.
_PREFIX = ":"


class Assessment(NamedTuple):
    """A detector's answer for each row, and its events with times in seconds."""

    labels: IntArray
    is_stopped: BoolArray
    events: list[Event]
    is_warming: BoolArray | bool = False


class DetectorWatcher(Watcher):
    """The judging that normal behaviour, orbits and onset have in common."""

    # For how many seconds the verdicts before a new row may still change.
    margin: float = 0.0

    @abstractmethod
    def needs_from(self, store: Store, time: float) -> float:
        """Return from when the rows are needed to judge those from `time` on."""

    @abstractmethod
    def assess(self, store: Store, rows: pd.DataFrame) -> Assessment:
        """Judge rows of the timeline, which are in time order and unique in `block`."""

    def describe(self, rows: Rows) -> dict[str, Any]:
        """Return a row's label, its state in words, and whether it is in alarm."""
        words = np.array(["normal", *STATES[1:]], dtype=object)
        status = np.where(rows["label"] > 0, "alarm", words[rows["state"].astype(int)])
        labels = rows["label"].astype(np.int64)
        return {"label": labels, "status": status, "alarm": labels > 0}

    def judge(self, store: Store, since: float, is_late: bool) -> Iterator[Rows]:
        """Judge the rows from a time on, after enough of the earlier ones."""
        earliest = store.notes["judged_from"]
        cut = (_last_judged(store, since) if is_late else since) - self.margin
        cut = max(cut, earliest)
        replaced = store.events.select("position >= ?", cut).values()
        first = self.needs_from(store, min([cut, *(event.start for event in replaced)]))
        rows = join_stretches(store, first)
        if not len(rows) or rows["at"].iloc[-1] < cut:
            return
        labels, is_stopped, events, is_warming = self.assess(store, rows)
        states = np.select(
            [labels != 0, is_stopped, is_warming],
            [RUNNING, STANDSTILL, WARMING_UP],
            NOT_JUDGED,
        )

        numbers = pd.Index(rows["block"])
        for stretch in store.timeline.reaching(cut):
            own = stretch.rows
            found = numbers.get_indexer(own["block"])
            label = np.where(own["at"] >= cut, labels[found], own["label"])
            state = np.where(own["at"] >= cut, states[found], own["state"])
            changed = (label != own["label"]) | (state != own["state"])
            if changed.any():
                own.update(as_rows(label=label, state=state, alarm=label > 0))
                store.timeline.update(stretch)
                yield select(own, changed)
        # An event ends with its last flagged row, so one that only the new rows show to
        # be over may end before them.
        was_open = {(e.start, e.subject) for e in replaced if e.end is None}
        kept = []
        for event in events:
            start, end = (
                max(event.start, earliest),
                np.inf if event.end is None else event.end,
            )
            if end >= cut or (end >= start and (start, event.subject) in was_open):
                kept.append(event._replace(start=start, position=end))
        store.events.replace_from(cut, kept)

    def close_events(self, store: Store, judged_from: float) -> None:
        """Keep the events so far as they are, and end those that are open."""
        for name, event in store.events.select("position = ?", np.inf).items():
            store.events.put(event._replace(end=store.timeline.end()), name)
        store.events.freeze()
        store.notes["judged_from"] = judged_from


def unjudged_rows(features: pd.DataFrame, **others: Any) -> Rows:
    """Return new rows for the timeline, which hold the model's columns."""
    own = {f"{_PREFIX}{name}": values for name, values in features.items()}
    return as_rows(**own, **others, label=0, alarm=0, state=NOT_JUDGED)


def model_columns(rows: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """Return the model's columns of the timeline's rows, with NaN for absent ones."""
    table = rows.reindex(columns=[f"{_PREFIX}{name}" for name in names])
    return table.set_axis(names, axis=1)


def join_stretches(store: Store, start: float, end: float = np.inf) -> pd.DataFrame:
    """Return the timeline's rows within a span, in time order and each once."""
    parts = [stretch.rows for stretch in store.timeline.reaching(start, end)]
    names = dict.fromkeys(["at", "block", *(name for part in parts for name in part)])
    blanks = [np.full(len(part["at"]), np.nan) for part in parts]
    rows = pd.DataFrame(
        {
            name: np.concatenate(
                [
                    [],
                    *(
                        p.get(name, blank)
                        for p, blank in zip(parts, blanks, strict=True)
                    ),
                ]
            )
            for name in names
        }
    )
    rows = rows[rows["at"].between(start, end)]
    if rows["block"].duplicated().any():
        # Several exports hold readings of one time. Those that disagree are not used.
        same = rows.groupby("block")
        rows = same.first().mask(same.max() > same.min()).reset_index()
    return rows.sort_values("at", kind="stable", ignore_index=True)


def _last_judged(store: Store, before: float) -> float:
    """Return a time before this one at which a row was judged."""
    for stretch in store.timeline.newest_first(before):
        # The events of a snapshot are dated by the start of its file.
        rows = stretch.rows
        times = np.minimum(rows["at"], rows.get("file_start", np.inf))[
            rows["label"] != 0
        ]
        if (times < before).any():
            return float(times[times < before].max())
    return -np.inf
