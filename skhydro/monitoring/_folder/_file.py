"""Give a scorer those samples of a recording that it has not had, and date them.

A recording is known by its samples, not by its name or date. So it counts once when it
is renamed, touched or copied, and only its new part counts when it grows.
"""

import copy
import hashlib
import itertools
import re
import warnings
from abc import abstractmethod
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skhydro._utils._plain import as_plain
from skhydro._utils._time import DAY, to_dates
from skhydro._utils._wording import span
from skhydro.exceptions import SkhydroWarning
from skhydro.io._common._paths import date_in_name
from skhydro.io._storage._checkpoints import digest_ends
from skhydro.monitoring._folder._store import File, KnownRecording, Store
from skhydro.monitoring._folder._timeline import Rows
from skhydro.monitoring._folder._watcher import DATE_OPTIONS, Addition, Watcher
from skhydro.monitoring._model import Geometry
from skhydro.monitoring._recordings import Piece, Reading, check_length, iter_pieces
from skhydro.monitoring._stored import Trained
from skhydro.monitoring._streams._stream import iter_batches, new_stream


class Start(NamedTuple):
    """When a recording began, and for how many seconds later it really may have."""

    date: pd.DatetimeIndex
    vagueness: float


def find_start(name: str, stated: Any = None) -> Start | None:
    """Return the start that a file states, or else the one in its name."""
    if stated is not None:
        # Many loggers stamp a file to the second.
        return Start(pd.DatetimeIndex([stated]), 1.0)
    if (date := date_in_name(name)) is None:
        return None
    states_midnight = re.search(
        rf"{date:%Y}\D?{date:%m}\D?{date:%d}T?(\D?00){{2}}", name
    )
    is_day = not (date.hour or date.minute or date.second or states_midnight)
    return Start(
        pd.DatetimeIndex([date]), DAY if is_day else 1.0 if date.second else 60.0
    )


class _Fingerprint:
    """Digests of a recording, and the longest counted one that it starts with."""

    def __init__(self, store: Store, geometry: Geometry, path: Path, file: File):
        self._store, self._geometry = store, geometry
        self._folder = path.parents[file.name.count("/")]
        self._stream, self._hash = new_stream(), hashlib.sha256()
        self._file, self.name, self.n_samples = file, file.name, 0
        self.head: str | None = None
        self.known: KnownRecording | None = None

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

    def result(self) -> KnownRecording:
        digest = self._hash.hexdigest()
        return KnownRecording(digest, self.head, self.name, self.n_samples)

    def _is_same_file(self, other: KnownRecording) -> bool:
        # Dead sensors fill every file alike, and each of those must be counted. Only
        # the disk can tell that one has grown, or was renamed.
        if before := self._store.find_file(self.name):
            return other.name == self.name and before.size < self._file.size
        names = self._store.list_alike(self._file)
        return not all((self._folder / name).exists() for name in names)


class RecordingWatcher(Watcher):
    """A watcher of waveform files.

    Its `scorer` has the methods `update` and `mark_gap` of a `CavitationMonitor`, and
    each of them replaces its state whole, so that a shallow copy is independent.
    """

    foreign_options: tuple[str, ...] = DATE_OPTIONS
    scorer: Any

    @abstractmethod
    def find_geometry(self) -> Geometry:
        """Return the blocks that the model takes."""

    @abstractmethod
    def recorded_seconds(self) -> float:
        """Return the `time` that the scorer will give to its next sample."""

    @abstractmethod
    def tabulate(self, blocks: pd.DataFrame) -> tuple[pd.DataFrame, Rows]:
        """Return the scorer's rows as the table has them, and as the timeline does."""

    def read(
        self, store: Store, path: Path, file: File, may_follow: bool
    ) -> Addition | str:
        """Return what a recording adds, or else the name of the one that it repeats."""
        geometry = self._named_geometry(store)
        # Nearly every file is new, so score it while finding out whether it is.
        addition = self._feed(store, path, file, None, may_follow)
        recording, known = addition.recording, addition.extends
        assert recording is not None
        check_length(recording.n_samples, geometry)
        other = store.find_head(recording.head)
        if other and other != known:
            raise ValueError(
                f"It starts like {other.name}, which is counted, but is shorter or has "
                "other samples later. Move it away. If the logger was still writing, "
                "raise settle=."
            )
        if known and recording.n_samples <= known.n_samples:
            return known.name
        if known:
            return self._feed(store, path, file, known, may_follow)
        # Another model cuts other blocks, so its digests match no earlier recording.
        is_unknowable = recording.head and store.notes["has_other_blocks"]
        if is_unknowable and (
            name := store.find_same_bytes(file.size, digest_ends(path))
        ):
            return name
        overlap = store.timeline.overlap(addition.start, addition.end)
        if overlap > max(addition.vagueness, geometry.duration):
            warnings.warn(
                f"By its start time, it shares {span(overlap)} with another recording. "
                "Their samples differ, so both count. Check the logger's clock.",
                SkhydroWarning,
                stacklevel=2,
            )
        return addition

    def enter(self, addition: Addition) -> None:
        """Go on from the state in which a file has left the scorer."""
        self.scorer = addition.scorer

    def expect_channels(self, notes: dict[str, Any], trained: Trained) -> None:
        """Note the channels that a new model takes. Without names, they stay."""
        geometry, settings = self.find_geometry(), trained.settings
        names = settings.get("channels") or geometry.channel_names
        if names and settings.get("temperature_channel"):
            names = [*names, settings["temperature_channel"]]
        if not names and geometry.n_channels in (None, len(notes["names"] or ())):
            names = notes["names"]
        if notes["channels"] and names != notes["names"]:
            warnings.warn(
                "The new model has other channels, so the earlier channels= is unset.",
                SkhydroWarning,
                stacklevel=2,
            )
            notes["channels"] = None
        # A keyphasor and a temperature come after the sensors, in units of their own.
        n_others = sum(
            bool(settings.get(key)) for key in ("keyphasor", "temperature_channel")
        )
        units = [settings.get("unit") or ""] * (len(names or ()) - n_others) + [
            ""
        ] * n_others
        notes.update(names=names, units=units)

    def peek_start(self, store: Store, path: Path) -> Start | None:
        """Return when a file starts, if it or its name says."""
        pieces = iter_pieces(path, self._named_geometry(store), _find_reading(store))
        return find_start(path.name, next(pieces).start)

    def read_whole(self, store: Store, path: Path) -> tuple[NDArray[Any], list[str]]:
        """Return the model's channels of a whole file, and their units."""
        geometry, reading = self._named_geometry(store), _find_reading(store)
        if reading.channels or geometry.channel_names:
            # A ramp needs no load, which otherwise tells which channel to leave out.
            reading = reading._replace(load_channel=None)
        pieces = list(iter_pieces(path, geometry, reading))
        return np.concatenate([piece.signal for piece in pieces]), pieces[0].units

    def _named_geometry(self, store: Store) -> Geometry:
        geometry = self.find_geometry()
        names = store.notes["names"] or geometry.channel_names
        return geometry._replace(channel_names=names)

    def _feed(
        self,
        store: Store,
        path: Path,
        file: File,
        known: KnownRecording | None,
        may_follow: bool,
    ) -> Addition:
        """Score a file on a copy of the scorer, from where `known` ends."""
        notes, geometry = store.notes, self._named_geometry(store)
        pieces = iter_pieces(path, geometry, _find_reading(store))
        first = next(pieces)
        _check_units(first.units, notes["units"])
        place = _find_place(store, file, first, known, geometry, may_follow)

        scorer, frames = copy.copy(self.scorer), []
        if not place.follows:
            scorer.mark_gap()
        fingerprint = _Fingerprint(store, geometry, path, file)
        for piece in itertools.chain([first], pieces):
            new = slice(max(0, place.skip - fingerprint.n_samples), None)
            fingerprint.add(piece.signal)
            if len(piece.signal[new]):
                load = None if piece.load is None else piece.load[new]
                frames.append(scorer.update(piece.signal[new], load=load))
        # A file that ends in the middle of a block gives a frame without rows.
        filled = [frame for frame in frames if len(frame)] or [scorer.update([])]
        blocks = pd.concat(filled).reset_index(drop=True)

        # The scorer counts the time recorded in all, and the table that within a file.
        since_start = blocks["time"] - self.recorded_seconds()
        blocks["time"] = (since_start + place.skip / geometry.fs).round(6) + 0.0
        blocks.insert(0, "block", notes["n_blocks"] + np.arange(len(blocks)))
        blocks.insert(0, "file", file.name)
        table, rows = self.tabulate(blocks)
        rows["at"] = (place.start + since_start.to_numpy()).round(6)
        rows["file_start"] = np.full(
            len(blocks), round(place.start - place.skip / geometry.fs, 6)
        )
        rows["block"] = blocks["block"].to_numpy(np.float64)
        is_dated = place.zone is not None
        table["start"] = (
            as_plain(to_dates(rows["at"], place.zone)) if is_dated else None
        )

        recording = fingerprint.result()
        seconds = (fingerprint.n_samples - place.skip) / geometry.fs
        end = round(place.start + seconds, 6)
        progress = {
            "last_name": file.name,
            "last_digest": recording.digest,
            "last_span": [end - recording.n_samples / geometry.fs, end]
            if is_dated
            else None,
            # Later files are read by these names, whatever the order of their columns.
            "names": notes["names"] or first.channels,
            "units": notes["units"] if any(notes["units"]) else first.units,
        }
        return Addition(
            *(table, rows, place.start, end, place.stated, place.zone, place.vagueness),
            *(progress, recording, fingerprint.known, scorer),
        )


class _Place(NamedTuple):
    """Where a file's new samples begin, in the file and on the clock."""

    skip: int
    follows: bool
    start: float
    stated: float | None = None
    zone: str | None = None
    vagueness: float = 0.0


def _find_place(
    store: Store,
    file: File,
    first: Piece,
    known: KnownRecording | None,
    geometry: Geometry,
    may_follow: bool,
) -> _Place:
    notes, skip, repeated = store.notes, 0, 0
    if known:
        may_follow = known.digest == notes["last_digest"]
        if not (may_follow or notes["continuous"]):
            # The samples after its last whole block were dropped, and count now.
            repeated = known.n_samples % geometry.n_times
        skip = known.n_samples - repeated
    found = find_start(file.name, first.start)
    if found is None:
        return _Place(skip, may_follow, store.timeline.end() or 0.0)

    stated = float(store.clock.seconds(found.date)[0])
    start = stated + skip / geometry.fs
    # Files that state the same start, as those named by the day do, follow one another.
    if (end := store.timeline.end_of_stated(stated)) is not None:
        start = max(start, end - repeated / geometry.fs)
    is_exact = found.vagueness < DAY
    if notes["continuous"] and notes["last_span"] and is_exact and not known:
        last_start, last_end = notes["last_span"]
        # A file that is missing in between must never pass for a vague start time.
        tolerance = min(found.vagueness, (last_end - last_start) / 2)
        may_follow = abs(start - last_end) <= tolerance
    zone = store.clock.zone_for(found.date)
    return _Place(skip, may_follow, start, stated, zone, found.vagueness)


def _find_reading(store: Store) -> Reading:
    return Reading(*(store.notes[name] for name in Reading._fields))


def _check_units(units: list[str], expected: list[str]) -> None:
    if any(a and b and a != b for a, b in zip(units, expected, strict=False)):
        raise ValueError(
            f"Its units are {units}, but the monitor is calibrated on {expected}. "
            "Convert it, or recalibrate with a ramp or a model in the new units."
        )
