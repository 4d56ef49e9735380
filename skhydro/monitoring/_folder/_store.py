"""The state folder of `skhydro monitor`, which a kill at any point leaves in order.

One SQLite transaction commits the monitor, the files that it has counted, and their
rows. The other two files follow from the database: the rows are appended to the table
after the commit, and by the next run if this one is killed first.
"""

import json
import os
import sqlite3
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from skhydro._utils._optional import import_extra
from skhydro.exceptions import SkhydroWarning
from skhydro.io import load_model, save_model
from skhydro.io._storage._atomic import atomic_path
from skhydro.io._storage._csv import csv_text
from skhydro.monitoring import CavitationMonitor

OWN_FILES = ("state.sqlite", "blocks.csv", "monitor.skops", "state.lock")
DATABASE, TABLE, MONITOR, LOCK = OWN_FILES
_FORMAT = 1
_SCHEMA = f"""
BEGIN;
CREATE TABLE state (id INTEGER PRIMARY KEY, monitor BLOB, notes TEXT);
CREATE TABLE pending (start INTEGER, header BLOB, rows BLOB);
CREATE TABLE files (
    name TEXT PRIMARY KEY, size INTEGER, modified INTEGER, changed INTEGER, ends TEXT
);
CREATE TABLE recordings (
    digest TEXT PRIMARY KEY, head TEXT, name TEXT, n_samples INTEGER
);
CREATE INDEX heads ON recordings (head);
PRAGMA user_version = {_FORMAT};
COMMIT;
"""


class File(NamedTuple):
    """A file as it is on disk, with its times in nanoseconds."""

    name: str
    size: int
    modified: int
    changed: int
    # The digest of its first and last bytes, once it has been opened.
    ends: str = ""


class Counted(NamedTuple):
    """A recording that is in the totals, known by its samples."""

    # Of all its whole blocks, and of the first of them that holds a signal.
    digest: str
    head: str | None
    name: str
    n_samples: int


class Store:
    """What earlier runs have done. Changes last only once they are committed."""

    def __init__(self, folder: Path, database: sqlite3.Connection) -> None:
        self.folder, self._database = folder, database
        self.monitor: Any = None
        self.notes: dict[str, Any] = {}
        self._rows: list[pd.DataFrame] = []

    @property
    def has_changes(self) -> bool:
        """Whether files were noted since the last commit."""
        return self._database.in_transaction

    def find_file(self, name: str) -> File | None:
        """Return the file of this name as it was when it was dealt with."""
        row = self._fetch("SELECT * FROM files WHERE name = ?", name)
        return File(*row) if row else None

    def list_alike(self, file: File) -> list[str]:
        """Return the names of the files dealt with that had this size and date."""
        query = "SELECT name FROM files WHERE size = ? AND modified = ?"
        rows = self._database.execute(query, (file.size, file.modified))
        return [name for (name,) in rows]

    def find_recording(self, digest: str) -> Counted | None:
        """Return the counted recording that has these blocks and no more."""
        row = self._fetch("SELECT * FROM recordings WHERE digest = ?", digest)
        return Counted(*row) if row else None

    def find_head(self, head: str | None) -> Counted | None:
        """Return a counted recording that starts with this block."""
        row = self._fetch("SELECT * FROM recordings WHERE head = ?", head)
        return Counted(*row) if row else None

    def add_file(self, file: File) -> None:
        """Note that a file needs no second look while it stays as it is."""
        self._database.execute("REPLACE INTO files VALUES (?, ?, ?, ?, ?)", file)

    def add_recording(
        self, counted: Counted, rows: pd.DataFrame, extends: Counted | None
    ) -> None:
        """Note a recording that the monitor has taken, and its rows for the table."""
        if extends:
            self._database.execute(
                "DELETE FROM recordings WHERE digest = ?", (extends.digest,)
            )
        self._database.execute("REPLACE INTO recordings VALUES (?, ?, ?, ?)", counted)
        self._rows += [rows] if len(rows) else []

    def commit(self) -> None:
        """Make all changes last, together."""
        save_model(self.monitor, self.folder / MONITOR)
        self._database.execute(
            "REPLACE INTO state VALUES (1, ?, ?)",
            ((self.folder / MONITOR).read_bytes(), json.dumps(self.notes)),
        )
        if self._rows:
            rows, table = pd.concat(self._rows), self.folder / TABLE
            self._database.execute(
                "INSERT INTO pending VALUES (?, ?, ?)",
                (
                    table.stat().st_size if table.exists() else 0,
                    csv_text(rows[:0]).encode(),
                    csv_text(rows, header=False).encode(),
                ),
            )
        self._database.commit()
        self._rows = []
        self._write_pending()

    def restore(self) -> None:
        """Load the last commit, and bring the other files in line with it."""
        (version,) = self._fetch("PRAGMA user_version")
        if version > _FORMAT:
            raise ValueError(
                f"{self.folder} was written by a newer skhydro. Upgrade to go on."
            )
        if version == 0:
            self._database.executescript(_SCHEMA)
        for leftover in self.folder.glob(".monitor.*.tmp.skops"):
            leftover.unlink()
        state = self._fetch("SELECT monitor, notes FROM state")
        if state is None:
            if (self.folder / TABLE).exists():
                raise ValueError(
                    f"{self.folder} holds {TABLE} but no state, so its blocks would be "
                    f"written again. Restore {DATABASE}, or use an empty folder."
                )
            return
        with atomic_path(self.folder / MONITOR) as temporary:
            temporary.write_bytes(state[0])
        self.monitor = load_model(self.folder / MONITOR)
        if not isinstance(self.monitor, CavitationMonitor):
            raise ValueError(f"{self.folder / DATABASE} holds no monitor.")
        self.notes = json.loads(state[1])
        self._write_pending()

    def _fetch(self, query: str, *values: object) -> Any:
        return self._database.execute(query, values).fetchone()

    def _write_pending(self) -> None:
        if pending := self._fetch("SELECT * FROM pending"):
            _append_once(self.folder / TABLE, *pending)
            self._database.execute("DELETE FROM pending")
            self._database.commit()


@contextmanager
def open_store(folder: Path, wait: float) -> Iterator[Store]:
    """Yield the store of a folder, which no other run can use meanwhile."""
    filelock = import_extra("filelock", "cli", "skhydro monitor")
    folder.mkdir(parents=True, exist_ok=True)
    try:
        # The system frees this lock when its process ends, however it ends.
        with (
            filelock.FileLock(folder / LOCK, timeout=wait),
            closing(sqlite3.connect(folder / DATABASE)) as database,
        ):
            store = Store(folder, database)
            store.restore()
            yield store
    except filelock.Timeout:
        raise OSError(
            f"Another run is still using {folder} after {wait:g} s. This one changed "
            "nothing; the next takes up what is left."
        ) from None
    except sqlite3.Error as error:
        raise OSError(
            f"{folder / DATABASE} cannot be used ({error}). Check the disk's space and "
            "permissions; if the file is damaged, restore the folder from a backup."
        ) from error


def _append_once(path: Path, start: int, header: bytes, rows: bytes) -> None:
    """Append the rows, or what is missing of them, to a file that ended at `start`."""
    with path.open("a+b") as file:
        size = file.seek(0, os.SEEK_END)
        text = rows if start else header + rows
        file.seek(start)
        # A power cut can leave zeros in place of what was not yet written.
        written = file.read(len(text) + 1).rstrip(b"\0")
        if size >= start and text.startswith(written):
            file.truncate(start + len(written))
            file.write(text[len(written) :])
        else:
            warnings.warn(
                f"{path} was moved or edited while rows were due in it. They are "
                "appended now; drop any whose block number you have twice.",
                SkhydroWarning,
                stacklevel=2,
            )
            file.write(rows if size else header + rows)
        file.flush()
        os.fsync(file.fileno())
