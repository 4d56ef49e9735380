"""Every counted row, kept in time order, so that a late file can take its place."""

import json
import sqlite3
import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from skhydro._utils._typing import FloatArray

# Columns by name. Every kind of model keeps `at` (the row's place on the clock),
# `block` (its number in the table), `label`, `alarm` and `state`.
Rows: TypeAlias = dict[str, FloatArray]

STATES = ("running", "standstill", "not judged", "warming up")
RUNNING, STANDSTILL, NOT_JUDGED, WARMING_UP = range(len(STATES))

SCHEMA = """
CREATE TABLE stretches (
    id INTEGER PRIMARY KEY, start REAL, end REAL, stated REAL,
    names TEXT, rows BLOB, memory TEXT
);
CREATE INDEX starts ON stretches (start);
CREATE INDEX ends ON stretches (end);
CREATE INDEX stated_starts ON stretches (stated);
"""


class Stretch(NamedTuple):
    """The rows that one file added."""

    id: int
    start: float
    rows: Rows


class Timeline:
    """The stretches of a state's database."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def add(self, start: float, end: float, stated: float | None, rows: Rows) -> None:
        """Add a file's rows. `stated` is the start that the file or its name gives."""
        self._database.execute(
            "INSERT INTO stretches VALUES (NULL, ?, ?, ?, ?, ?, NULL)",
            (start, end, stated, *_pack(rows)),
        )

    def update(self, stretch: Stretch, memory: Any = None) -> None:
        """Store a stretch's rows, and what the model remembers at its end."""
        self._database.execute(
            "UPDATE stretches SET names = ?, rows = ?, memory = ? WHERE id = ?",
            (*_pack(stretch.rows), json.dumps(memory), stretch.id),
        )

    def end(self) -> float | None:
        """Return where the newest data ends."""
        return self._number("SELECT max(end) FROM stretches")

    def end_of_stated(self, stated: float) -> float | None:
        """Return where the files end that state this start."""
        return self._number("SELECT max(end) FROM stretches WHERE stated = ?", stated)

    def next_start(self, time: float) -> float | None:
        """Return the start of the first stretch that reaches beyond a time."""
        return self._number("SELECT min(start) FROM stretches WHERE end > ?", time)

    def overlap(self, start: float, end: float) -> float:
        """Return the most seconds that one stretch shares with this span."""
        query = (
            "SELECT max(min(end, ?2) - max(start, ?1)) FROM stretches WHERE end > ?1"
        )
        return max(0.0, self._number(query, start, end) or 0.0)

    def memory_before(self, start: float) -> Any:
        """Return what the model remembered when it reached a stretch, or None."""
        row = self._database.execute(
            "SELECT memory FROM stretches WHERE start < ? AND memory != 'null' "
            "ORDER BY start DESC, id DESC LIMIT 1",
            (start,),
        ).fetchone()
        return json.loads(row[0]) if row else None

    def starting_from(self, start: float) -> Iterator[Stretch]:
        """Yield the stretches that start at a time or later, in time order."""
        return self._select("WHERE start >= ? ORDER BY start, id", start)

    def reaching(self, start: float, end: float = np.inf) -> Iterator[Stretch]:
        """Yield the stretches that touch a span, in time order."""
        return self._select(
            "INDEXED BY ends WHERE end >= ? AND start <= ? ORDER BY start, id",
            start,
            end,
        )

    def newest_first(self, before: float = np.inf) -> Iterator[Stretch]:
        """Yield the stretches that start before a time, from the latest end back."""
        query = "SELECT id FROM stretches WHERE +start < ? ORDER BY end DESC, id DESC"
        for (number,) in self._database.execute(query, (before,)):
            yield self._load(number)

    def _select(self, clause: str, *values: float) -> Iterator[Stretch]:
        # The caller may update each stretch, so the query is finished first.
        found = self._database.execute(f"SELECT id FROM stretches {clause}", values)
        return (self._load(number) for (number,) in found.fetchall())

    def _load(self, number: int) -> Stretch:
        start, text, data = self._database.execute(
            "SELECT start, names, rows FROM stretches WHERE id = ?", (number,)
        ).fetchone()
        names = json.loads(text)
        flat = np.frombuffer(zlib.decompress(data), "<f8")
        values = flat.reshape(len(names), len(flat) // len(names))
        return Stretch(number, start, dict(zip(names, values, strict=True)))

    def _number(self, query: str, *values: float) -> float | None:
        found: float | None = self._database.execute(query, values).fetchone()[0]
        return found


def _pack(rows: Rows) -> tuple[str, bytes]:
    values = np.array(list(rows.values()), dtype="<f8")
    return json.dumps(list(rows)), zlib.compress(values.tobytes(), 1)
