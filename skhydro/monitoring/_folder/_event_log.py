"""A state's events. Each keeps its id as it grows, ends or is moved by late data."""

import hashlib
import itertools
import sqlite3
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skhydro._utils._events import COLUMNS
from skhydro.monitoring._folder._clock import Clock

# `is_news` holds until a run that saw the event has finished. `told` is the phase that
# was last delivered, and a delivery is due while the event is in another.
SCHEMA = """
CREATE TABLE events (
    id TEXT PRIMARY KEY, start REAL, end REAL, source TEXT, kind TEXT, level TEXT,
    value REAL, expected REAL, message TEXT, position REAL,
    phase TEXT, told TEXT DEFAULT '', is_news INTEGER DEFAULT 0
);
"""
_WITHDRAWN = "withdrawn"
# The position of an event that an earlier model found, which lies before every row.
_FROZEN = -1e300
# The source of such an event is the feature that has changed most so far.
_SOURCE_MAY_CHANGE = ("orbit", "damage")


class Event(NamedTuple):
    """An event, with its times in seconds on the state's clock and None for missing."""

    start: float
    end: float | None
    source: str
    kind: str
    level: str
    value: float | None
    expected: float | None
    message: str
    # Judging the data again from this place, or an earlier one, finds the event again.
    # It is None for an event that does not come from the rows.
    position: float | None = None

    @property
    def subject(self) -> tuple[str, str]:
        """What an event keeps, however it changes."""
        return self.kind, "" if self.kind in _SOURCE_MAY_CHANGE else self.source

    @property
    def phase(self) -> str:
        """What a person must hear about again when it changes."""
        return f"{'open' if self.end is None else 'ended'} {self.level}"


class EventLog:
    """The events of a state's database."""

    def __init__(self, database: sqlite3.Connection, notes: dict[str, Any]) -> None:
        self._database, self._notes = database, notes

    def select(self, condition: str = "1", *values: object) -> dict[str, Event]:
        """Return the events that meet an SQL condition, by id and in time order."""
        return self._query(f"phase != '{_WITHDRAWN}' AND ({condition})", *values)

    def count_alarms(self) -> int:
        """Return how many alarms there have been."""
        query = (
            "SELECT count(*) FROM events WHERE phase IN ('open alarm', 'ended alarm')"
        )
        return int(self._database.execute(query).fetchone()[0])

    def replace_from(self, position: float, found: Iterable[Event]) -> None:
        """Put these in the place of the events that were found from a position on."""
        known = defaultdict[tuple[str, str], dict[str, Event]](dict)
        for name, event in self.select("position >= ?", position).items():
            known[event.subject][name] = event
        for event in found:
            others = known[event.subject]
            same = next((n for n in others if _overlap(event, others[n])), None)
            if same is None:
                self.put(event)
            elif (old := others.pop(same)) != event:
                # A value that moves in its last digit does not make an old event news.
                is_news = (old.start, old.end, old.level) != (
                    event.start,
                    event.end,
                    event.level,
                )
                self.put(event, same, is_news)
        for name in itertools.chain(*known.values()):
            self._change("UPDATE events SET phase = ? WHERE id = ?", _WITHDRAWN, name)
        self._database.execute(
            "DELETE FROM events WHERE phase = ? AND told = ''", (_WITHDRAWN,)
        )

    def put(self, event: Event, name: str | None = None, is_news: bool = True) -> None:
        """Add an event, or give the one with this id new values."""
        if name is None:
            name = self._new_id(event)
            self._database.execute("INSERT INTO events (id) VALUES (?)", (name,))
        fields = ", ".join(f"{field} = ?" for field in (*Event._fields, "phase"))
        statement = f"UPDATE events SET {fields}, is_news = is_news OR ? WHERE id = ?"
        self._change(statement, *event, event.phase, is_news, name)

    def freeze(self) -> None:
        """Keep the events as they are, whatever is found in the rows later."""
        self._database.execute(
            "UPDATE events SET position = ? WHERE position IS NOT NULL", (_FROZEN,)
        )

    def touch(self, spans: Iterable[tuple[float, float]]) -> None:
        """Make news of the events that were in progress at some time in these spans."""
        self._database.executemany(
            "UPDATE events SET is_news = 1 WHERE end > ? AND start <= ?", spans
        )

    def take_news(self) -> dict[str, Event]:
        """Return the open events, and those that no finished run has reported."""
        news = self.select("is_news OR end IS NULL")
        self._database.execute("UPDATE events SET is_news = 0 WHERE is_news")
        return news

    def list_due(self) -> list[tuple[str, Event, str]]:
        """Return the id, the event and the change of each delivery that is due."""
        events, due = self._query("phase != told"), []
        for name, event in events.items():
            phase, told = self._database.execute(
                "SELECT phase, told FROM events WHERE id = ?", (name,)
            ).fetchone()
            change = "changed" if phase.startswith("open") else phase.split()[0]
            due.append((name, event, change if told else "new"))
        return due

    def mark_told(self, name: str | None = None) -> None:
        """Note that one event needs no further delivery, or that none does."""
        self._database.execute(
            "UPDATE events SET told = phase WHERE told != phase AND id = ifnull(?, id)",
            (name,),
        )

    def as_frame(self, events: dict[str, Event]) -> pd.DataFrame:
        """Return events in the form that all systems share, and their ids."""
        table = pd.DataFrame(list(events.values()), columns=Event._fields)[COLUMNS]
        clock = Clock(self._notes)
        times = {name: clock.show(table[name]) for name in ("start", "end")}
        table = table.astype({"value": np.float64, "expected": np.float64})
        return table.assign(**times, id=list(events))

    def _query(self, condition: str, *values: object) -> dict[str, Event]:
        found = self._database.execute(
            f"SELECT id, {', '.join(Event._fields)} FROM events WHERE {condition} "
            "ORDER BY start, rowid",
            values,
        )
        return {name: Event(*fields) for name, *fields in found}

    def _change(self, statement: str, *values: object) -> None:
        self._database.execute(statement, values)
        # The file of events is written again whenever it does not have this stamp.
        self._notes["events_stamp"] = None

    def _new_id(self, event: Event) -> str:
        """Return an id that a state restored from a backup would give it again."""
        text = f"{event.subject!a} {event.start:.3f}"
        while True:
            text = hashlib.sha256(text.encode()).hexdigest()[:12]
            # With a letter first, a spreadsheet never takes it for a number.
            if not self._query("id = ?", f"e{text}"):
                return f"e{text}"


def from_frame(events: pd.DataFrame) -> list[Event]:
    """Return the rows of an events frame whose times are seconds."""
    table = events[COLUMNS].astype(object)
    rows = table.where(table.notna(), None).itertuples(index=False)
    return [Event(*row) for row in rows]


def _overlap(one: Event, other: Event) -> bool:
    ends = [event.end for event in (one, other) if event.end is not None]
    latest = max(one.start, other.start)
    return one.start == other.start or all(latest < end for end in ends)
