"""One run over a folder: count its new files, and commit as it goes."""

import os
import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from skhydro._utils._progress import progress
from skhydro._utils._time import DAY
from skhydro._utils._warnings import collect_warnings
from skhydro.io._common._formats import identify
from skhydro.io._common._paths import natural_order
from skhydro.io._storage._checkpoints import digest_ends
from skhydro.monitoring._folder._file import RecordingWatcher
from skhydro.monitoring._folder._store import OWN_FILES, File, Store, name_as_text
from skhydro.monitoring._folder._timeline import NOT_JUDGED, STANDSTILL, Rows
from skhydro.monitoring._folder._watcher import Addition, Watcher
from skhydro.monitoring._recordings import (
    describe_error,
    describe_warnings,
    scan_folder,
)

# Storing the model takes as long as scoring a few small files.
_COMMIT_SECONDS = 2.0
# How long a run waits for a file to settle, rather than leave it to the next.
_LONGEST_PAUSE = 2.0
# How long text must have stayed unchanged if its last line has no end. A writer that
# stalls there leaves half a number, which reads as a spike.
_OPEN_LINE_SECONDS = 600.0


@dataclass
class Tally:
    """What became of the files that no earlier run had dealt with."""

    n_blocks: int = 0
    n_unscored: int = 0
    scored: list[str] = field(default_factory=list)
    waiting: list[str] = field(default_factory=list)
    repeated: dict[str, str] = field(default_factory=dict)
    failed: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    n_standstill: int = 0


class Intake:
    """Takes the new files of a folder into a store."""

    def __init__(self, store: Store, watcher: Watcher, folder: Path) -> None:
        self.store, self.watcher, self.folder = store, watcher, folder
        self.tally = Tally()
        # Each file that has failed, with its size and date.
        self.failures: dict[str, list[int]] = {}
        self._added: list[Addition] = []
        self._judged_until = store.timeline.end()

    def take_all(self) -> None:
        """Count the new files in the order of their names, committing as it goes."""
        notes, new = self.store.notes, self._list_new()
        if new:
            youngest = min(map(_age, new.values()))
            time.sleep(min(_LONGEST_PAUSE, max(0, notes["settle"] - youngest)))
        due = time.monotonic() + _COMMIT_SECONDS
        for path in progress(self._in_order(list(new)), "Files"):
            file = new[path]
            # A continuous stream must wait for its next piece.
            is_held = self.tally.waiting and notes["continuous"]
            if (
                is_held
                or _is_unsettled(path, file, notes["settle"])
                or _has_changed(path, file)
            ):
                self.tally.waiting.append(file.name)
                continue
            self._take(path, file)
            if self._added and (began := time.monotonic()) >= due:
                self._commit()
                # Judging a long history again must not take most of the run's time.
                cost = time.monotonic() - began
                due = time.monotonic() + _COMMIT_SECONDS * max(1, 2 * cost)
        if self._added:
            self._commit()

    def _list_new(self) -> dict[Path, File]:
        store, found = self.store, {}
        known, own = store.list_files(), store.folder.resolve()
        for name, status in scan_folder(self.folder, store.notes["pattern"]):
            text = name if name.isascii() else name_as_text(name)
            if known.get(text) == _stamp(status):
                continue
            path, file = self.folder / name, File(text, *_stamp(status))
            # By their start, to include a rotated table and the database's journal.
            is_own = path.name.startswith(OWN_FILES) and path.parent.resolve() == own
            if not is_own and not self._is_seen(path, file):
                found[path] = file
        return found

    def _is_seen(self, path: Path, file: File) -> bool:
        seen = self.store.find_file(file.name)
        if seen is None or (seen.size, seen.modified) != (file.size, file.modified):
            return False
        # Only its permissions changed; or it was replaced, by a logger without a clock.
        with suppress(OSError):
            if digest_ends(path) == seen.ends:
                self.store.add_file(file._replace(ends=seen.ends))
                return True
        return False

    def _in_order(self, paths: list[Path]) -> list[Path]:
        """Sort by name. Pieces of one recording go by their times, if all have one."""
        paths.sort(key=lambda path: natural_order(path.as_posix()))
        watcher, starts = self.watcher, {}
        if not (
            self.store.notes["continuous"] and isinstance(watcher, RecordingWatcher)
        ):
            return paths
        for path in paths:
            # What is wrong with a file is reported when it is scored.
            starts[path] = np.inf
            with suppress(Exception), collect_warnings():
                if (start := watcher.peek_start(self.store, path)) is None:
                    return paths
                starts[path] = self.store.clock.seconds(start.date)[0]
        # A file that cannot be read keeps its place after the one before it by name.
        times = pd.Series(starts.values(), dtype=float).replace(np.inf, np.nan).ffill()
        return [
            paths[i]
            for i in np.argsort(times.fillna(-np.inf).to_numpy(), kind="stable")
        ]

    def _take(self, path: Path, file: File) -> None:
        store, tally = self.store, self.tally
        try:
            with collect_warnings() as caught:
                outcome = self.watcher.read(store, path, file, self._may_follow(file))
            ends, failure = digest_ends(path), None
        # One file must not stop the watch on a unit, whatever is wrong with it.
        except Exception as error:
            failure = describe_error(error, path)
        if _has_changed(path, file):
            tally.waiting.append(file.name)
        elif failure is not None:
            tally.failed[file.name] = failure
            self.failures[file.name] = [file.size, file.modified]
        elif isinstance(outcome, str):
            store.add_file(file._replace(ends=ends))
            tally.repeated[file.name] = outcome
        else:
            store.add_file(file._replace(ends=ends))
            doubts = [text for _, text in describe_warnings(caught, path)]
            doubts += self._enter(outcome, file)
            tally.warnings += [f"{file.name}: {text}" for text in doubts]
            tally.scored.append(file.name)

    def _may_follow(self, file: File) -> bool:
        """Say whether a file continues the last one, with no bad file in between."""
        if not self.store.notes["continuous"]:
            return False
        last = natural_order(self.store.notes["last_name"])
        return last < natural_order(file.name) and not any(
            last < natural_order(failed) for failed in self.tally.failed
        )

    def _enter(self, new: Addition, file: File) -> list[str]:
        """Enter what a file adds, and return the doubts about its time."""
        store, notes, now, doubts = self.store, self.store.notes, time.time(), []
        newest = file.modified / 1e9
        if new.zone is not None:
            store.clock.adopt(new.zone, store.timeline.end())
            end = store.clock.since_1970(new.end)
            # A name with only the day leaves the hour to the file's own date.
            newest = max(end, min(newest, end + DAY)) if new.vagueness >= DAY else end
            if end > now + DAY:
                doubts.append("Its time lies in the future. Check the logger's clock.")
        elif notes["zone"] is not None:
            doubts.append("It has no start time, so it is put after the newest data.")
        is_by_name = new.zone is None and not new.extends
        is_older = is_by_name and natural_order(file.name) < natural_order(
            notes["last_name"]
        )
        if is_older and store.events.select("end IS NULL AND level = 'alarm'"):
            doubts.append(
                "It has no start time, so it counts as the newest data, and may clear "
                f"the alarm, though its name sorts before {notes['last_name']}."
            )
        if new.start < notes["judged_from"]:
            doubts.append(
                "It is older than the last change of model or of release. Its blocks "
                "from before that are counted, but raise and clear no alarm."
            )
        notes.update(new.notes, n_blocks=notes["n_blocks"] + len(new.table))
        notes["newest"] = max(notes["newest"] or -np.inf, min(newest, now))
        if new.recording:
            store.add_recording(new.recording, new.extends)
        store.timeline.add(new.start, new.end, new.stated, new.rows)
        self.watcher.enter(new)
        self._added.append(new)
        return doubts

    def _commit(self) -> None:
        """Judge the files that were entered, and make them last with their events."""
        store, watcher, added = self.store, self.watcher, self._added
        since = max(min(new.start for new in added), store.notes["judged_from"])
        is_late = self._judged_until is not None and since < self._judged_until
        changes = list(watcher.judge(store, since, is_late))
        store.events.touch((new.start, new.end) for new in added)

        verdicts = _latest([*(new.rows for new in added), *changes])
        cells = pd.DataFrame(watcher.describe(verdicts), verdicts["block"].astype(int))
        tables = [new.table for new in added if len(new.table)] or [added[0].table]
        table = pd.concat(tables, ignore_index=True)
        is_new = cells.index.isin(table["block"])
        table[list(cells)] = cells.loc[table["block"]].set_axis(table.index)
        is_changed = cells.index.isin(
            np.concatenate([[], *(c["block"] for c in changes)])
        )
        store.add_to_table(table, cells[is_changed & ~is_new])

        states, tally = verdicts["state"][is_new], self.tally
        tally.n_blocks += len(table)
        tally.n_unscored += int(np.sum(states == NOT_JUDGED))
        tally.n_standstill += int(np.sum(states == STANDSTILL))
        store.commit(watcher.stored)
        self._added, self._judged_until = [], store.timeline.end()


def _latest(parts: list[Rows]) -> Rows:
    """Return the verdict that each block was given last."""
    names = ("block", "label", "alarm", "state")
    rows = {
        name: np.concatenate([part[name] for part in parts])[::-1] for name in names
    }
    _, last = np.unique(rows["block"], return_index=True)
    return {name: values[last] for name, values in rows.items()}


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


def _has_changed(path: Path, file: File) -> bool:
    try:
        return _stamp(path.stat()) != (file.size, file.modified, file.changed)
    except FileNotFoundError:
        return True


def _stamp(status: os.stat_result) -> tuple[int, int, int]:
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _age(file: File) -> float:
    # A logger whose clock runs ahead must not hold its files back for ever.
    return abs(time.time() - file.modified / 1e9)
