"""Watch recordings with a detector of changed orbits, or of the onset of damage."""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skhydro._utils._steps import list_steps
from skhydro._utils._typing import BoolArray, FloatArray, IntArray
from skhydro.io._common._paths import number_in_name
from skhydro.monitoring._folder._cavitation import list_block_events
from skhydro.monitoring._folder._detector import (
    Assessment,
    DetectorWatcher,
    model_columns,
    unjudged_rows,
)
from skhydro.monitoring._folder._file import RecordingWatcher
from skhydro.monitoring._folder._histories import assess_table
from skhydro.monitoring._folder._store import Store
from skhydro.monitoring._folder._timeline import Rows
from skhydro.monitoring._folder._watcher import (
    CAVITATION_OPTIONS,
    DATE_OPTIONS,
    as_rows,
)
from skhydro.monitoring._model import Geometry, find_geometry
from skhydro.monitoring._stored import Trained, to_store
from skhydro.monitoring._streams._stream import (
    Stream,
    iter_batches,
    new_stream,
    next_time,
    open_gap,
    restart,
)
from skhydro.pipelines._orbit import with_alarm
from skhydro.shaft import nominal_mask
from skhydro.waveform._quality import Status, check_sensor_range, find_faults

# A shaft that moves less than this share of its healthy orbit is not turning: runout
# alone is larger. Cavitation takes the same share of its baseline for silence.
_STOPPED_SHARE = 0.1
# What `FeatureStream.update` returns before the features.
_OWN_COLUMNS = ["time", "load", "fault", "bad_channel"]


class FeatureStream:
    """Cuts samples into blocks, and gives each sound block its features."""

    def __init__(
        self, steps: list[Any], geometry: Geometry, stream: Stream, stopped_below: float
    ) -> None:
        self.steps, self.geometry, self.stream = steps, geometry, stream
        self.stopped_below = stopped_below
        self.sensor_range: Any = None

    def mark_gap(self) -> Self:
        """Say that the next samples do not continue the last ones."""
        self.stream = self.stream.copy()
        open_gap(self.stream, self.geometry.fs)
        return self

    def update(self, chunk: ArrayLike, load: ArrayLike | None = None) -> pd.DataFrame:
        """Return a row for each block that these samples complete."""
        stream, frames = self.stream.copy(), []
        for batch in iter_batches(stream, chunk, self.geometry, load=load):
            blocks, used = batch.blocks, self.geometry.used_channels
            rails = check_sensor_range(self.sensor_range, blocks.shape[1])
            fault, channel = find_faults(blocks, used, rails)
            is_sound = fault == Status.HEALTHY
            if self.stopped_below:
                motion = (
                    blocks[is_sound][:, used or slice(None)].std(axis=2).max(axis=1)
                )
                fault[np.flatnonzero(is_sound)[motion < self.stopped_below]] = (
                    Status.STANDSTILL
                )
                is_sound = fault == Status.HEALTHY
            own = dict(
                zip(_OWN_COLUMNS, (batch.time, batch.load, fault, channel), strict=True)
            )
            features = self._measure(blocks, is_sound)
            frames.append(pd.DataFrame(own).join(features))
        self.stream = stream
        return pd.concat(
            frames or [pd.DataFrame(columns=_OWN_COLUMNS, dtype=np.float64)]
        )

    def _measure(self, blocks: FloatArray, is_sound: BoolArray) -> pd.DataFrame:
        if not is_sound.any():
            return pd.DataFrame()
        features: Any = blocks[is_sound]
        for step in self.steps:
            features = step.transform(features)
        # By position, since a step need not name its output.
        return pd.DataFrame(np.asarray(features, np.float64), np.flatnonzero(is_sound))


class FeatureWatcher(RecordingWatcher, DetectorWatcher):
    """Keeps the features of every block, and has the detector judge them."""

    foreign_options = CAVITATION_OPTIONS + DATE_OPTIONS

    def __init__(
        self,
        kind: str,
        trained: Trained,
        fs: float | None,
        stream: Stream | None = None,
    ) -> None:
        self.kind = kind
        self._take(trained, fs, stream or new_stream())

    @property
    def stored(self) -> Any:
        """The model as a model file holds it, and the unfinished block."""
        progress = {"fs": self.scorer.geometry.fs, "stream": self.scorer.stream}
        return to_store(self.kind, self._trained) | progress

    @property
    def model(self) -> Any:
        """The model as it was given."""
        return self._trained.model

    def find_geometry(self) -> Geometry:
        """Return the blocks that the model takes."""
        geometry: Geometry = self.scorer.geometry
        return geometry

    def recorded_seconds(self) -> float:
        """Return the `time` that the stream will give to its next sample."""
        return next_time(self.scorer.stream, self.scorer.geometry.fs)

    def configure(self, notes: dict[str, Any], given: dict[str, Any]) -> bool:
        """Enter the options, and check them against the model."""
        super().configure(notes, given)
        geometry, settings = self.find_geometry(), self._trained.settings
        find_geometry(
            self.scorer.steps, given.get("fs", geometry.fs), geometry.duration
        )
        if geometry.n_channels:
            check_sensor_range(notes["sensor_range"], geometry.n_channels)
        self.scorer.sensor_range = notes["sensor_range"]
        notes["load_channel"] = notes["load_channel"] or settings.get("load_channel")
        needs_load = settings.get("rated_load") or self._load_position is not None
        if needs_load and not (notes["load_channel"] or settings.get("load_pattern")):
            raise ValueError("The model judges by the load. Give load_channel=.")
        return False

    def replace_model(self, store: Store, trained: Trained, fs: float | None) -> None:
        """Judge later blocks with another model, whose features may be others."""
        stream = self.scorer.stream.copy()
        restart(stream, self.scorer.geometry.fs)
        self._take(trained, fs, stream)
        self.expect_channels(store.notes, trained)
        if (end := store.timeline.end()) is not None:
            # Halfway through the last block, since the next file's time may jitter.
            newest = next(store.timeline.newest_first()).rows["at"]
            self.close_events(store, (end + newest.max(initial=end - 1e-3)) / 2)

    def tabulate(self, blocks: pd.DataFrame) -> tuple[pd.DataFrame, Rows]:
        """Return the stream's rows as the table has them, and as the timeline does."""
        if pattern := self._trained.settings.get("load_pattern"):
            loads = [number_in_name(name, pattern) for name in blocks["file"][:1]]
            blocks = blocks.assign(load=blocks["load"].fillna(sum(loads)))
        features = blocks.drop(columns=["file", "block", *_OWN_COLUMNS])
        table = blocks[["file", "block", "time"]].assign(
            label=0,
            status="",
            bad_channel=blocks["bad_channel"].astype(np.int64),
            load=blocks["load"],
            alarm=False,
        )
        return table, unjudged_rows(features, **blocks[_OWN_COLUMNS[1:]])

    def judge(self, store: Store, since: float, is_late: bool) -> Iterator[Rows]:
        """Judge the blocks from a time on, and all those of a snapshot that grew."""
        if self._merges_files:
            for stretch in store.timeline.starting_from(since):
                since = stretch.rows["file_start"].min(initial=since)
        return super().judge(store, since, is_late)

    def needs_from(self, store: Store, time: float) -> float:
        """Return from when the detector needs the blocks."""
        # An orbit's alarm remembers nothing outside an event. Onset compares each
        # snapshot with the quietest stretch so far.
        earliest: float = store.notes["judged_from"]
        return max(time, earliest) if self.kind == "orbit" else earliest

    def assess(self, store: Store, rows: pd.DataFrame) -> Assessment:
        """Judge the sound blocks, and make events of the others."""
        detector, settings = self._detector, self._trained.settings
        n_features = detector.n_features_in_ - (self._load_position is not None)
        table = model_columns(rows, [str(i) for i in range(n_features)])
        if self._load_position is not None:
            table.insert(self._load_position, "load", rows["load"])
        names = getattr(detector, "feature_names_in_", range(table.shape[1]))
        table = table.set_axis(list(names), axis=1).set_axis(rows["at"])

        fault = rows["fault"].to_numpy()
        is_used, is_stopped = fault == Status.HEALTHY, fault == Status.STANDSTILL
        spoiled = as_rows(
            **rows[["at", "bad_channel"]],
            status=fault,
            label=np.where(is_used, -1, 0),
            **{"alarm": 0, "distance": np.nan, "threshold": np.nan},
        )
        duration = self.find_geometry().duration
        events = list_block_events(
            spoiled, duration, dict(enumerate(store.notes["names"] or ()))
        )
        if settings.get("rated_load"):
            is_used &= nominal_mask(
                power=rows["load"],
                rated_power=settings["rated_load"],
                power_tolerance=settings["load_tolerance"],
            )
        labels = np.zeros(len(rows), dtype=np.int64)
        if is_used.any():
            table, row = table[is_used], np.arange(is_used.sum())
            if self._merges_files:
                starts = rows["file_start"][is_used].to_numpy()
                table, row = self._as_snapshots(table, starts)
            options = {"duration": duration} if self.kind == "orbit" else {}
            found = assess_table(detector, table, **options)
            labels[is_used], is_stopped[is_used] = (
                found.labels[row],
                found.is_stopped[row],
            )
            events += found.events
        return Assessment(labels, is_stopped, events)

    @property
    def _merges_files(self) -> bool:
        """Whether a file is one snapshot, as it is for ``skhydro damage``."""
        return self.kind == "damage" and bool(self._trained.settings)

    def _as_snapshots(
        self, table: pd.DataFrame, starts: FloatArray
    ) -> tuple[pd.DataFrame, IntArray]:
        """Return each file's RMS levels and mean load, and each block's row."""
        snapshots = np.sqrt((table**2).groupby(starts).mean())
        if self._load_position is not None:
            load = table.columns[self._load_position]
            snapshots[load] = table[load].groupby(starts).mean()
        return snapshots, snapshots.index.get_indexer(starts)

    def _take(self, trained: Trained, fs: float | None, stream: Stream) -> None:
        model, settings = trained
        is_orbit = self.kind == "orbit"
        *steps, detector = list_steps(
            with_alarm(model, settings) if is_orbit and settings else model
        )
        geometry = find_geometry(
            steps, fs or settings.get("fs"), settings.get("duration")
        )
        # A probe's RMS on a circular orbit is the radius over the root of two.
        stopped_below = (
            _STOPPED_SHARE * detector.size_ / np.sqrt(2) if is_orbit else 0.0
        )
        self._trained, self._detector = trained, detector
        self._load_position = _find_load(detector)
        self.scorer = FeatureStream(steps, geometry, stream, stopped_below)


def _find_load(detector: Any) -> int | None:
    """Return which of a detector's columns is the load, if it takes one."""
    load = getattr(detector, "load", None)
    return (
        list(detector.feature_names_in_).index(load) if isinstance(load, str) else load
    )
