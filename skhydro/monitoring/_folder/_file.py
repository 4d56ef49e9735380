"""Give the monitor those samples of a file that it has not had.

A recording is known by its samples, not by its name or date. So it counts once when it
is renamed, touched or copied, and only its new part counts when it grows.
"""

import copy
import hashlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skhydro._utils._steps import list_steps
from skhydro.monitoring import CavitationMonitor
from skhydro.monitoring._folder._store import Counted, File, Store
from skhydro.monitoring._model import Geometry, find_geometry
from skhydro.monitoring._recordings import Reading, check_length, iter_pieces
from skhydro.monitoring._streams._stream import iter_batches, new_stream


class Scored(NamedTuple):
    """The outcome for one file, not yet entered in the store."""

    monitor: CavitationMonitor
    rows: pd.DataFrame
    counted: Counted
    # The counted recording that the file repeats or extends.
    known: Counted | None
    n_new_samples: int
    channels: list[str]
    units: list[str]


class _Fingerprint:
    """Digests of a recording, and the longest counted one that it starts with."""

    def __init__(self, store: Store, geometry: Geometry, folder: Path, file: File):
        self._store, self._geometry, self._folder = store, geometry, folder
        self._stream, self._hash = new_stream(), hashlib.sha256()
        self._file, self.name, self.n_samples = file, file.name, 0
        self.head: str | None = None
        self.known: Counted | None = None

    def add(self, signal: NDArray[Any]) -> None:
        self.n_samples += len(signal)
        for batch in iter_batches(self._stream, signal, self._geometry):
            for block in batch.blocks:
                # The last sample may have been read while it was half written.
                digest = hashlib.sha256(block[:, :-1].tobytes())
                self._hash.update(digest.digest())
                if self.head is None and (np.diff(block) > 0).any():
                    self.head = digest.hexdigest()
                found = self._store.find_recording(self._hash.hexdigest())
                if found and (found.head or self._is_same_file(found)):
                    self.known = found

    def result(self) -> Counted:
        return Counted(self._hash.hexdigest(), self.head, self.name, self.n_samples)

    def _is_same_file(self, other: Counted) -> bool:
        # Dead sensors fill every file alike, and each of those must be counted. Only
        # the disk can tell that one has grown, or was renamed.
        if before := self._store.find_file(self.name):
            return other.name == self.name and before.size < self._file.size
        names = self._store.list_alike(self._file)
        return not all((self._folder / name).exists() for name in names)


def score_file(
    store: Store, folder: Path, path: Path, file: File, follows: bool
) -> Scored:
    """Score a file on a copy of the monitor; `follows` if it continues the last one."""
    geometry = _find_geometry(store)
    fingerprint = _Fingerprint(store, geometry, folder, file)
    # Nearly every file is new, so score it while finding out whether it is.
    scored = _feed(store, path, geometry, fingerprint, 0, follows)
    counted, known = scored.counted, scored.known
    check_length(counted.n_samples, geometry)
    other = store.find_head(counted.head)
    if other and other != known:
        raise ValueError(
            f"It starts like {other.name}, which is counted, but is shorter or has "
            "other samples later. Move it away. If the logger was still writing, "
            "raise --settle."
        )
    if known is None:
        return scored
    if counted.n_samples <= known.n_samples:
        return scored._replace(n_new_samples=0)

    follows = known.digest == store.notes["last_digest"]
    skip = known.n_samples
    if not (follows or store.notes["continuous"]):
        # The samples after its last whole block were dropped, and count now.
        skip -= skip % geometry.n_times
    fingerprint = _Fingerprint(store, geometry, folder, file)
    return _feed(store, path, geometry, fingerprint, skip, follows)


def read_ramp(store: Store, path: Path) -> tuple[NDArray[Any], list[str]]:
    """Return the model's channels of a whole file, and their units."""
    geometry, reading = _find_geometry(store), _find_reading(store)
    if reading.channels or geometry.channel_names:
        # A ramp needs no load, which otherwise tells which channel to leave out.
        reading = reading._replace(load_channel=None)
    pieces = list(iter_pieces(path, geometry, reading))
    return np.concatenate([piece.signal for piece in pieces]), pieces[0].units


def _find_reading(store: Store) -> Reading:
    return Reading(*(store.notes[name] for name in Reading._fields))


def _find_geometry(store: Store) -> Geometry:
    monitor = store.monitor
    geometry = find_geometry(list_steps(monitor.model_), monitor.fs, monitor.duration)
    names = store.notes["names"] or geometry.channel_names
    return geometry._replace(channel_names=names)


def _feed(
    store: Store,
    path: Path,
    geometry: Geometry,
    fingerprint: _Fingerprint,
    skip: int,
    follows: bool,
) -> Scored:
    # An update replaces the monitor's state whole, so a shallow copy is independent.
    monitor = copy.copy(store.monitor)
    if not follows:
        monitor.mark_gap()
    frames = []
    for piece in iter_pieces(path, geometry, _find_reading(store)):
        _check_units(piece.units, store.notes["units"])
        first = max(0, skip - fingerprint.n_samples)
        fingerprint.add(piece.signal)
        if first < len(piece.signal):
            load = None if piece.load is None else piece.load[first:]
            frames.append(monitor.update(piece.signal[first:], load=load))

    rows = pd.concat(frames).reset_index() if frames else pd.DataFrame({"time": []})
    # The monitor's time is that recorded in all; the table's is that within the file.
    start = (store.notes["n_samples"] - skip) / geometry.fs
    rows["time"] = (rows["time"] - start).round(6) + 0.0
    rows.insert(0, "file", fingerprint.name)
    n_new = fingerprint.n_samples - skip
    counted, known = fingerprint.result(), fingerprint.known
    return Scored(monitor, rows, counted, known, n_new, piece.channels, piece.units)


def _check_units(units: list[str], expected: list[str]) -> None:
    if any(a and b and a != b for a, b in zip(units, expected, strict=False)):
        raise ValueError(
            f"Its units are {units}, but the monitor is calibrated on {expected}. "
            "Convert it, or use --recalibrate with a ramp in the new units."
        )
