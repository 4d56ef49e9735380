"""The file with a row for each block, kept in step with the database."""

import csv
import itertools
import os
import shutil
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from skhydro._utils._wording import count
from skhydro.exceptions import SkhydroWarning
from skhydro.io._storage._atomic import atomic_path


def size_of(path: Path) -> int:
    """Return a file's size, or 0 if it has been moved away."""
    return path.stat().st_size if path.exists() else 0


def append_once(path: Path, start: int, header: bytes, rows: bytes) -> None:
    """Append the rows, or what is missing of them, to a file that ended at `start`."""
    with path.open("a+b") as file:
        size = file.seek(0, os.SEEK_END)
        text = rows if start else header + rows
        file.seek(start)
        # A power cut can leave zeros in place of what was not yet written.
        written = file.read(len(text)).rstrip(b"\0")
        if written == text:
            return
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


def widen(path: Path, columns: Sequence[str]) -> list[str]:
    """Add the columns that the file lacks, empty, and return all its columns."""
    if not size_of(path):
        return list(columns)
    with _reading(path) as (header, _):
        new = [name for name in columns if name not in header]
    if new:
        with _writing(path) as writer, _reading(path) as (_, rows):
            writer.writerow(header + new)
            writer.writerows(row + [""] * len(new) for row in rows)
    return header + new


def correct(path: Path, cells: Mapping[str, Mapping[str, Any]]) -> None:
    """Give the rows of these block numbers new values, by the name of the column."""
    if not size_of(path):
        return
    with _writing(path) as writer, _reading(path) as (header, rows):
        writer.writerow(header)
        number = header.index("block")
        for row in rows:
            for name, value in cells.get(row[number], {}).items():
                row[header.index(name)] = value
            writer.writerow(row)


def set_aside_from(path: Path, n_blocks: int, events: Path) -> None:
    """Move the rows that the database does not know to a file of their own.

    They are there when the database has been restored from a backup. Their recordings
    are counted again if they are still in the folder, and the rows would come twice.
    The file of `events` is about to be written anew, so a copy of it is kept as well.
    """
    if not size_of(path):
        return
    with _reading(path) as (header, rows):
        number = header.index("block")

        def is_known(row: list[str]) -> bool:
            return not (row[number].isdecimal() and int(row[number]) >= n_blocks)

        n_unknown = sum(not is_known(row) for row in rows)
    if not n_unknown:
        return
    names = (
        path.with_name(f"{path.name}.after-backup-{n}") for n in itertools.count(1)
    )
    aside = next(name for name in names if not name.exists())
    if events.exists():
        shutil.copyfile(events, events.with_name(events.name + aside.suffix))
    # The second file is finished first, so that a kill between the two loses no row.
    with _writing(path) as kept, _writing(aside) as moved, _reading(path) as (_, rows):
        kept.writerow(header)
        moved.writerow(header)
        for row in rows:
            (kept if is_known(row) else moved).writerow(row)
    warnings.warn(
        f"The state is older than {path.name}, as it is after a backup was restored. "
        f"The {count(n_unknown, 'later row')} moved to {aside.name}. Their files are "
        "counted again if they are in the folder, so put back any that were moved.",
        SkhydroWarning,
        stacklevel=2,
    )


@contextmanager
def _reading(path: Path) -> Iterator[tuple[list[str], Iterator[list[str]]]]:
    with path.open(encoding="utf-8-sig", errors="surrogateescape", newline="") as file:
        rows = csv.reader(file)
        header = next(rows, [])
        if "block" not in header:
            raise ValueError(
                f"{path} has been edited, and has no column 'block'. Move it away, "
                "and the next run starts a new one."
            )
        yield header, (row + [""] * (len(header) - len(row)) for row in rows if row)


@contextmanager
def _writing(path: Path) -> Iterator[Any]:
    with (
        atomic_path(path) as draft,
        draft.open("w", encoding="utf-8", errors="surrogateescape", newline="") as file,
    ):
        yield csv.writer(file, lineterminator="\n")
