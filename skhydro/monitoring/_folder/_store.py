"""The state folder of a watched folder, which a kill at any point leaves in order.

One SQLite transaction commits the model's state, the files that it has counted, their
rows and their events. The other files follow from the database: they are written after
the commit, and by the next run if this one is killed first.
"""

import json
import os
import re
import shutil
import sqlite3
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from skhydro._utils._optional import import_extra
from skhydro._utils._plain import as_plain
from skhydro.exceptions import SkhydroWarning
from skhydro.io import save_model
from skhydro.io._storage._atomic import atomic_path
from skhydro.io._storage._csv import csv_text
from skhydro.monitoring._folder import _event_log, _table, _timeline
from skhydro.monitoring._folder._clock import Clock

OWN_FILES = ("state.sqlite", "blocks.csv", "events.csv", "monitor.skops", "state.lock")
DATABASE, TABLE, EVENTS, MONITOR, LOCK = OWN_FILES
# What each format adds to the one before.
_SCHEMAS = [
    """
CREATE TABLE state (id INTEGER PRIMARY KEY, monitor BLOB, notes TEXT);
CREATE TABLE pending (start INTEGER, header BLOB, rows BLOB);
CREATE TABLE files (
    name TEXT PRIMARY KEY, size INTEGER, modified INTEGER, changed INTEGER, ends TEXT
);
CREATE TABLE recordings (
    digest TEXT PRIMARY KEY, head TEXT, name TEXT, n_samples INTEGER
);
CREATE INDEX heads ON recordings (head);
""",
    f"""
CREATE TABLE corrections (cells TEXT);
CREATE INDEX file_ends ON files (ends);
{_timeline.SCHEMA}
{_event_log.SCHEMA}
""",
]
# A commit and a reader wait for each other, and neither takes more than seconds.
_BUSY_SECONDS = 60.0


class File(NamedTuple):
    """A file as it is on disk, with its times in nanoseconds."""

    name: str
    size: int
    modified: int
    changed: int
    # The digest of its first and last bytes, once it has been opened.
    ends: str = ""


class KnownRecording(NamedTuple):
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
        (version,) = self._fetch("PRAGMA user_version")
        if version > len(_SCHEMAS):
            raise ValueError(
                f"{folder} was written by a newer skhydro. Upgrade to go on."
            )
        if missing := "".join(_SCHEMAS[version:]):
            database.executescript(
                f"BEGIN; {missing} PRAGMA user_version = {len(_SCHEMAS)}; COMMIT;"
            )
        state = self._fetch("SELECT notes FROM state")
        # The options, and how far the runs have come. A new state has none.
        self.notes: dict[str, Any] = json.loads(state[0]) if state else {}
        self.clock = Clock(self.notes)
        self.timeline = _timeline.Timeline(database)
        self.events = _event_log.EventLog(database, self.notes)

    def stored_model(self) -> bytes:
        """Return the contents of the model's file as they were last committed."""
        return bytes(self._fetch("SELECT monitor FROM state")[0])

    def list_files(self) -> dict[str, tuple[int, int, int]]:
        """Return the size and the two times of each file that was dealt with."""
        rows = self._database.execute("SELECT name, size, modified, changed FROM files")
        return {row[0]: row[1:] for row in rows}

    def find_file(self, name: str) -> File | None:
        """Return the file of this name as it was when it was dealt with."""
        row = self._fetch("SELECT * FROM files WHERE name = ?", name)
        return File(*row) if row else None

    def list_alike(self, file: File) -> list[str]:
        """Return the names of the files dealt with that had this size and date."""
        query = "SELECT name FROM files WHERE size = ? AND modified = ?"
        rows = self._database.execute(query, (file.size, file.modified))
        return [name for (name,) in rows]

    def find_same_bytes(self, size: int, ends: str) -> str | None:
        """Return the name of a file dealt with that had this size and these ends."""
        row = self._fetch(
            "SELECT name FROM files WHERE ends = ? AND size = ?", ends, size
        )
        return str(row[0]) if row else None

    def find_recording(self, digest: str | None) -> KnownRecording | None:
        """Return the counted recording that has these blocks and no more."""
        row = self._fetch("SELECT * FROM recordings WHERE digest = ?", digest)
        return KnownRecording(*row) if row else None

    def find_head(self, head: str | None) -> KnownRecording | None:
        """Return a counted recording that starts with this block."""
        row = self._fetch("SELECT * FROM recordings WHERE head = ?", head)
        return KnownRecording(*row) if row else None

    def add_file(self, file: File) -> None:
        """Note that a file needs no second look while it stays as it is."""
        self._database.execute("REPLACE INTO files VALUES (?, ?, ?, ?, ?)", file)

    def add_recording(
        self, recording: KnownRecording, extends: KnownRecording | None
    ) -> None:
        """Note a recording that has been counted."""
        if extends:
            self._database.execute(
                "DELETE FROM recordings WHERE digest = ?", (extends.digest,)
            )
        self._database.execute("REPLACE INTO recordings VALUES (?, ?, ?, ?)", recording)

    def add_to_table(self, rows: pd.DataFrame, corrections: pd.DataFrame) -> None:
        """Note new rows for the table, and new values for old rows by block number."""
        path = self.folder / TABLE
        if len(rows):
            names = _table.widen(path, list(rows.columns))
            rows = rows.reindex(columns=names)
            header, text = csv_text(rows[:0]), csv_text(rows, header=False)
            self._database.execute(
                "INSERT INTO pending VALUES (?, ?, ?)",
                (_table.size_of(path), header.encode(), text.encode()),
            )
        if len(corrections):
            cells = corrections.to_json(orient="index")
            self._database.execute("INSERT INTO corrections VALUES (?)", (cells,))

    def commit(self, model: Any = None) -> None:
        """Make all changes last, together. Give `model` if its state has changed."""
        if model is not None:
            save_model(model, self.folder / MONITOR)
            self._database.execute(
                "REPLACE INTO state VALUES (1, ?, '')",
                ((self.folder / MONITOR).read_bytes(),),
            )
        self._commit_notes()
        self._write_table()

    def restore_files(self) -> None:
        """Bring the table and the copy of the model in line with the last commit."""
        for pattern in (".monitor.*.tmp.skops", ".blocks.*.tmp.*", ".events.*.tmp.csv"):
            for leftover in self.folder.glob(pattern):
                leftover.unlink()
        if not self.notes:
            if (self.folder / TABLE).exists():
                raise ValueError(
                    f"{self.folder} holds {TABLE} but no state, so its blocks would be "
                    f"written again. Restore {DATABASE}, or use an empty folder."
                )
            return
        copy, data = self.folder / MONITOR, self.stored_model()
        if not copy.exists() or copy.read_bytes() != data:
            with atomic_path(copy) as draft:
                draft.write_bytes(data)

    def check_table(self) -> None:
        """Finish the table after a kill, and cut it back after a restored backup."""
        path = self.folder / TABLE
        is_as_left = _table.size_of(path) == self.notes["table_size"]
        self._append_pending()
        if not is_as_left:
            _table.set_aside_from(path, self.notes["n_blocks"], self.folder / EVENTS)
            self.notes["table_size"] = _table.size_of(path)

    def write_events(self) -> None:
        """Write the file of events, unless it is as the last run left it."""
        path = self.folder / EVENTS
        if path.exists() and self.notes["events_stamp"] == _stamp(path):
            return
        table = self.events.as_frame(self.events.select())
        for name in ("start", "end"):
            table[name] = as_plain(table[name])
        try:
            with atomic_path(path) as draft:
                draft.write_bytes(csv_text(table).encode("utf-8", "backslashreplace"))
        except PermissionError as error:
            # A spreadsheet that has the file open must not hold back an alarm.
            message = f"{path} is not up to date. {error.strerror}."
            warnings.warn(message, SkhydroWarning, stacklevel=2)
        else:
            self.notes["events_stamp"] = _stamp(path)

    def _fetch(self, query: str, *values: object) -> Any:
        return self._database.execute(query, values).fetchone()

    def _commit_notes(self) -> None:
        self._database.execute("UPDATE state SET notes = ?", (json.dumps(self.notes),))
        self._database.commit()

    def _append_pending(self) -> bool:
        if pending := self._fetch("SELECT * FROM pending"):
            _table.append_once(self.folder / TABLE, *pending)
            self._database.execute("DELETE FROM pending")
        return bool(pending)

    def _write_table(self) -> None:
        path = self.folder / TABLE
        if self._append_pending():
            # Corrections move the rows, so the appended ones are struck off first.
            self.notes["table_size"] = _table.size_of(path)
            self._commit_notes()
        due = self._database.execute("SELECT cells FROM corrections").fetchall()
        if due:
            cells = {k: v for (text,) in due for k, v in json.loads(text).items()}
            _table.correct(path, cells)
            self._database.execute("DELETE FROM corrections")
            self.notes["table_size"] = _table.size_of(path)
            self._commit_notes()


@contextmanager
def open_store(folder: Path, wait: float) -> Iterator[Store]:
    """Yield the store of a folder, which no other run can use meanwhile."""
    filelock = import_extra("filelock", "reports", "A watched folder")
    folder.mkdir(parents=True, exist_ok=True)
    try:
        # The system frees this lock when its process ends, however it ends.
        with (
            filelock.FileLock(folder / LOCK, timeout=wait),
            _explain_errors(folder),
            closing(
                sqlite3.connect(folder / DATABASE, timeout=_BUSY_SECONDS)
            ) as database,
        ):
            # Changes stay in memory until the commit, so readers are not locked out.
            database.execute("PRAGMA cache_spill = OFF")
            store = Store(folder, database)
            store.restore_files()
            yield store
    except filelock.Timeout:
        raise OSError(
            f"Another run is still using {folder} after {wait:g} s. This one changed "
            "nothing; the next takes up what is left."
        ) from None


@contextmanager
def read_store(folder: Path) -> Iterator[Store]:
    """Yield a store as it was last committed, without the lock and without a change."""
    path = folder / DATABASE
    if not path.is_file():
        raise ValueError(f"{folder} is not a state folder: it has no {DATABASE}.")
    # SQLite takes no host in a URI, so the host of a Windows share stays in the path.
    address = re.sub("^file://(?!/)", "file:////", path.resolve().as_uri()) + "?mode=ro"
    with _explain_errors(folder):
        with closing(
            sqlite3.connect(address, timeout=_BUSY_SECONDS, uri=True)
        ) as database:
            if _begin_reading(database):
                yield Store(folder, database)
                return
        # An earlier format, and a commit that a kill cut short, are mended in a copy.
        with tempfile.TemporaryDirectory() as scratch:
            for file in folder.glob(f"{DATABASE}*"):
                shutil.copyfile(file, Path(scratch, file.name))
            with closing(sqlite3.connect(Path(scratch, DATABASE))) as database:
                yield Store(folder, database)


def _begin_reading(database: sqlite3.Connection) -> bool:
    """Fix the commit that all queries will see; say whether it can be read as it is."""
    try:
        database.execute("BEGIN")
        (version,) = database.execute("PRAGMA user_version").fetchone()
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode != sqlite3.SQLITE_READONLY_ROLLBACK:
            raise
        return False
    return bool(version >= len(_SCHEMAS))


@contextmanager
def _explain_errors(folder: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        raise OSError(
            f"{folder / DATABASE} cannot be used ({error}). Check the disk's space and "
            "permissions; if the file is damaged, restore the folder from a backup."
        ) from error


def name_as_text(name: str) -> str:
    """Spell out the bytes of a file's name that are not UTF-8."""
    return os.fsencode(name).decode("utf-8", "backslashreplace")


def _stamp(path: Path) -> list[int]:
    status = path.stat()
    return [status.st_size, status.st_mtime_ns]
