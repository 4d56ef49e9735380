"""One run of `skhydro monitor` over a folder."""

import hashlib
import os
import time
import warnings
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from skhydro._utils._progress import progress
from skhydro._utils._warnings import collect_warnings
from skhydro._utils._wording import with_flags
from skhydro.exceptions import SkhydroWarning
from skhydro.io._common._formats import identify
from skhydro.io._storage._checkpoints import digest_ends
from skhydro.monitoring._folder._file import Scored, read_ramp, score_file
from skhydro.monitoring._folder._store import OWN_FILES, File, Store
from skhydro.monitoring._recordings import (
    Reading,
    describe_error,
    describe_warnings,
    list_recordings,
    natural_order,
)

# Storing the monitor takes as long as scoring a few small files.
_COMMIT_SECONDS = 2.0
# How long a run waits for a file to settle, rather than leave it to the next.
_LONGEST_PAUSE = 2.0
# How long text must have stayed unchanged if its last line has no end. A writer that
# stalls there leaves half a number, which reads as a spike.
_OPEN_LINE_SECONDS = 600.0


@dataclass
class Run:
    """What became of the files that no earlier run had dealt with."""

    n_blocks: int = 0
    n_unscored: int = 0
    scored: list[str] = field(default_factory=list)
    waiting: list[str] = field(default_factory=list)
    repeated: dict[str, str] = field(default_factory=dict)
    failed: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def process_folder(store: Store, folder: Path) -> Run:
    """Score the new files in the order of their names, committing as it goes."""
    run, settle = Run(), store.notes["settle"]
    new = _list_new(store, folder)
    if new:
        time.sleep(min(_LONGEST_PAUSE, max(0, settle - min(map(_age, new.values())))))
    committed = time.monotonic()
    for path in progress(list(new), "Files"):
        file = new[path]
        # A continuous stream must wait for its next piece.
        is_held = run.waiting and store.notes["continuous"]
        if (
            is_held
            or _is_unsettled(path, file, settle)
            or _look_at(path, folder) != file
        ):
            run.waiting.append(file.name)
            continue
        _process(store, folder, path, file, run)
        if store.has_changes and time.monotonic() - committed > _COMMIT_SECONDS:
            store.commit()
            committed = time.monotonic()
    if store.has_changes:
        store.commit()
    return run


def recalibrate(store: Store, path: Path) -> None:
    """Recalibrate on a ramp, unless that was the last recalibration's."""
    ramp, units = read_ramp(store, path)
    digest, ramps = hashlib.sha256(ramp.tobytes()).hexdigest(), store.notes["ramps"]
    if ramps and ramps[-1]["digest"] == digest:
        message = f"The monitor is already calibrated on {path}."
        warnings.warn(message, SkhydroWarning, stacklevel=2)
        return
    store.monitor.recalibrate(ramp)
    store.notes["units"] = units
    date = datetime.now(UTC).isoformat(timespec="seconds")
    ramps.append({"date": date, "ramp": _text(path.name), "digest": digest})
    store.commit()


def _list_new(store: Store, folder: Path) -> dict[Path, File]:
    own, files = store.folder.resolve(), {}
    for path in list_recordings(folder, store.notes["pattern"]):
        # By their start, to include a rotated table and the database's journal.
        if path.name.startswith(OWN_FILES) and path.parent.resolve() == own:
            continue
        file = _look_at(path, folder)
        if file and not _is_seen(store, path, file):
            files[path] = file
    return files


def _is_seen(store: Store, path: Path, file: File) -> bool:
    seen = store.find_file(file.name)
    if seen is None or (seen.size, seen.modified) != (file.size, file.modified):
        return False
    if seen.changed == file.changed:
        return True
    # Only its permissions changed; or it was replaced, by a logger without a clock.
    with suppress(OSError):
        if digest_ends(path) == seen.ends:
            store.add_file(file._replace(ends=seen.ends))
            return True
    return False


def _is_unsettled(path: Path, file: File, settle: float) -> bool:
    age = _age(file)
    if age < settle:
        return True
    return settle > 0 and age < _OPEN_LINE_SECONDS and _ends_within_line(path)


def _ends_within_line(path: Path) -> bool:
    # What is wrong with a file that cannot be read is reported when it is scored.
    with suppress(Exception), path.open("rb") as file:
        file.seek(-4, os.SEEK_END)
        # UTF-16 and UTF-32 pad the line break with zeros.
        is_closed = file.read().rstrip(b"\0").endswith((b"\n", b"\r"))
        return not is_closed and identify(path) in ("text", "LVM")
    return False


def _process(store: Store, folder: Path, path: Path, file: File, run: Run) -> None:
    """Deal with one file."""
    outcome: Scored | str
    try:
        with collect_warnings() as caught:
            follows = _follows(store, file.name, run)
            outcome = score_file(store, folder, path, file, follows)
        ends = digest_ends(path)
    # Readers of damaged files raise errors of every kind.
    except Exception as error:
        outcome = with_flags(describe_error(error, path), Reading._fields)
    if _look_at(path, folder) != file:
        run.waiting.append(file.name)
        return
    if isinstance(outcome, str):
        run.failed[file.name] = outcome
        return

    store.add_file(file._replace(ends=ends))
    if outcome.known and not outcome.n_new_samples:
        run.repeated[file.name] = outcome.known.name
        return
    run.warnings += [
        with_flags(f"{file.name}: {message}", Reading._fields)
        for _, message in describe_warnings(caught, path)
    ]
    store.add_recording(outcome.counted, outcome.rows, extends=outcome.known)
    store.monitor = outcome.monitor
    store.notes.update(
        last_name=file.name,
        last_digest=outcome.counted.digest,
        n_samples=store.notes["n_samples"] + outcome.n_new_samples,
        # Later files are read by these names, whatever the order of their columns.
        names=store.notes["names"] or outcome.channels,
        units=store.notes["units"] if any(store.notes["units"]) else outcome.units,
    )
    run.scored.append(file.name)
    run.n_blocks += len(outcome.rows)
    run.n_unscored += int((outcome.rows["label"] == 0).sum())


def _follows(store: Store, name: str, run: Run) -> bool:
    """Say whether a file continues the last one, with no bad file in between."""
    if not store.notes["continuous"]:
        return False
    last = natural_order(store.notes["last_name"])
    return last < natural_order(name) and not any(
        last < natural_order(failed) for failed in run.failed
    )


def _look_at(path: Path, folder: Path) -> File | None:
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    name = _text(path.relative_to(folder).as_posix())
    return File(name, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


def _age(file: File) -> float:
    # A logger whose clock runs ahead must not hold its files back for ever.
    return abs(time.time() - file.modified / 1e9)


def _text(name: str) -> str:
    """Spell out the bytes of a file's name that are not UTF-8."""
    return os.fsencode(name).decode("utf-8", "backslashreplace")
