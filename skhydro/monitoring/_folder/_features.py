"""Watch recordings with a detector of changed orbits, or of the onset of damage."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from skhydro._utils._steps import list_steps
from skhydro._utils._typing import FloatArray, IntArray
from skhydro.io._common._paths import number_in_name
from skhydro.monitoring._folder._cavitation import list_block_events
from skhydro.monitoring._folder._detector import (
    Assessment,
    DetectorWatcher,
    model_columns,
    unjudged_rows,
)
from skhydro.monitoring._folder._feature_stream import OWN_COLUMNS, FeatureStream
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
    new_stream,
    next_time,
    restart,
)
from skhydro.pipelines._orbit import with_alarm
from skhydro.shaft import nominal_mask
from skhydro.shaft._change_limits import least_changes
from skhydro.waveform._quality import Status, check_sensor_range

# A shaft that moves less than this share of its healthy orbit is not turning: runout
# alone is larger. Cavitation takes the same share of its baseline for silence.
_STOPPED_SHARE = 0.1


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
            n_sensors = geometry.n_channels - self.scorer.has_temperature
            check_sensor_range(notes["sensor_range"], n_sensors)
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
            self.close_events(store, float(end + newest.max(initial=end - 1e-3)) / 2)

    def tabulate(self, blocks: pd.DataFrame) -> tuple[pd.DataFrame, Rows]:
        """Return the stream's rows as the table has them, and as the timeline does."""
        if pattern := self._trained.settings.get("load_pattern"):
            loads = [number_in_name(name, pattern) for name in blocks["file"][:1]]
            blocks = blocks.assign(load=blocks["load"].fillna(sum(loads)))
        features = blocks.drop(columns=["file", "block", *OWN_COLUMNS])
        table = blocks[["file", "block", "time"]].assign(
            label=0,
            status="",
            bad_channel=blocks["bad_channel"].astype(np.int64),
            load=blocks["load"],
            alarm=False,
        )
        return table, unjudged_rows(features, **blocks[OWN_COLUMNS[1:]])

    def judge(self, store: Store, since: float, is_late: bool) -> Iterator[Rows]:
        """Judge the blocks from a time on, and all those of a snapshot that grew."""
        if self._merges_files:
            for stretch in store.timeline.starting_from(since):
                since = float(stretch.rows["file_start"].min(initial=since))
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
        if self.scorer.has_temperature:
            is_used &= nominal_mask(
                temperature=rows["temperature"],
                normal_temperature=settings["normal_temperature"],
                temperature_tolerance=settings["temperature_tolerance"],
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
        stopped_below = 0.0
        if is_orbit:
            radius, _ = least_changes(detector.components_, detector.location_, 1, None)
            # A probe's RMS on a circular orbit is the radius over the root of two.
            stopped_below = _STOPPED_SHARE * radius / np.sqrt(2)
        self._trained, self._detector = trained, detector
        self._load_position = _find_load(detector)
        has_temperature = bool(settings.get("temperature_channel"))
        if has_temperature and geometry.n_channels:
            geometry = geometry._replace(n_channels=geometry.n_channels + 1)
        self.scorer = FeatureStream(
            steps, geometry, stream, stopped_below, has_temperature
        )


def _find_load(detector: Any) -> int | None:
    """Return which of a detector's columns is the load, if it takes one."""
    load = getattr(detector, "load", None)
    return (
        list(detector.feature_names_in_).index(load) if isinstance(load, str) else load
    )
