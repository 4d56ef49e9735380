"""Watch a historian's exports, which may overlap, with a model of normal behaviour."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skhydro._utils._events import events_from_labels
from skhydro._utils._plain import as_plain
from skhydro._utils._steps import list_steps
from skhydro._utils._time import index_seconds, to_dates
from skhydro._utils._wording import nearest, quoted
from skhydro.damage import OnsetDetector
from skhydro.health import NormalBehaviourModel
from skhydro.io import read_history
from skhydro.monitoring._folder._detector import (
    Assessment,
    DetectorWatcher,
    join_stretches,
    model_columns,
    unjudged_rows,
)
from skhydro.monitoring._folder._event_log import Event, from_frame
from skhydro.monitoring._folder._store import File, Store
from skhydro.monitoring._folder._watcher import (
    CAVITATION_OPTIONS,
    DATE_OPTIONS,
    WAVEFORM_OPTIONS,
    Addition,
)
from skhydro.monitoring._stored import Trained, to_store

_READING = (*DATE_OPTIONS, "timezone", "decimal", "encoding", "sheet", "layout")
# Half of the millisecond to which the clock is rounded.
_INSTANT = 5e-4


class HistoryWatcher(DetectorWatcher):
    """Keeps each reading once, by its time and its tag.

    A detector of onset or of orbits that takes a table, and no waveforms, is watched in
    the same way: the files then hold its columns.
    """

    foreign_options = CAVITATION_OPTIONS + WAVEFORM_OPTIONS

    def __init__(self, kind: str, trained: Trained) -> None:
        self.kind = kind
        self._take(trained)

    @property
    def stored(self) -> Any:
        """The model with its settings, as a model file holds them."""
        return to_store(self.kind, self._trained)

    @property
    def model(self) -> Any:
        """The model as it was given."""
        return self._trained.model

    def replace_model(self, store: Store, trained: Trained, fs: float | None) -> None:
        """Judge later rows with another model. It may look back at the earlier ones."""
        self._take(trained)
        store.notes["units"] = {}
        if (end := store.timeline.end()) is not None:
            self.close_events(store, end + _INSTANT)

    def read(
        self, store: Store, path: Path, file: File, may_follow: bool
    ) -> Addition | str:
        """Return the readings of an export that no earlier one had."""
        notes = store.notes
        options = {name: notes[name] for name in _READING if notes[name] is not None}
        history = read_history(path, **options)
        units = self._check_tags(history, self._units(store))
        zone = store.clock.zone_for(history.index)
        readings = history.reindex(columns=self._tags).astype(np.float64)
        readings.index = store.clock.seconds(history.index)
        if readings.index.has_duplicates or not readings.index.is_monotonic_increasing:
            same = readings.groupby(level=0)
            readings = same.first().mask(same.max() > same.min())
        # What the model refuses, such as another kind of clock, is this file's fault.
        self._assess(readings.iloc[:1] * np.nan, zone, units)

        known = join_stretches(store, *readings.index[[0, -1]]).set_index("at")
        known = known.reindex(readings.index)
        is_new = known["block"].isna().to_numpy()
        adds = readings.notna() & (readings != model_columns(known, self._tags))
        kept = is_new | adds.any(axis=1).to_numpy()
        if not kept.any():
            return "earlier exports"
        blocks = known["block"].to_numpy(copy=True)
        blocks[is_new] = notes["n_blocks"] + np.arange(is_new.sum())
        times = readings.index.to_numpy()
        table = pd.DataFrame(
            {
                "file": file.name,
                "block": blocks[is_new].astype(np.int64),
                "time": (times[is_new] - times[0]).round(3),
                **dict.fromkeys(["label", "status", "alarm"]),
                "start": as_plain(to_dates(times[is_new], zone)),
            }
        )
        rows = unjudged_rows(readings[kept], at=times[kept], block=blocks[kept])
        # A row that is in the table already keeps its verdict until that changes.
        for name in known.columns.intersection(["label", "alarm", "state"]):
            rows[name] = np.where(is_new[kept], rows[name], known[name][kept])
        start, end = (float(time) for time in times[kept][[0, -1]])
        return Addition(table, rows, start, end, start, zone, notes={"units": units})

    def needs_from(self, store: Store, time: float) -> float:
        """Return from when the model needs the history."""
        if self.kind != "health" or not np.isfinite(time):
            return -np.inf
        date = to_dates([time], store.notes["zone"])[0]
        needed = pd.DatetimeIndex([self._detector.history_needed(date)])
        return float(np.asarray(index_seconds(needed))[0]) - self.margin

    def assess(self, store: Store, rows: pd.DataFrame) -> Assessment:
        """Judge the readings as one history."""
        readings = model_columns(rows, self._tags).set_axis(rows["at"])
        return self._assess(readings, store.notes["zone"], self._units(store))

    def _take(self, trained: Trained) -> None:
        steps = list_steps(trained.model)
        if not hasattr(steps[0], "feature_names_in_"):
            raise ValueError(
                "The model does not know the names of its columns, so it cannot find "
                "them in files. Fit it on a DataFrame."
            )
        self._trained, self._front, self._detector = trained, steps[:-1], steps[-1]
        self._tags = [str(name) for name in steps[0].feature_names_in_]
        if self.kind == "health":
            # Events that are closer than the persistence are joined, and a reading is
            # put beside the nearest reading of the power.
            self.margin = 2 * (self._detector.persistence + self._detector.interval_)

    def _units(self, store: Store) -> dict[str, str]:
        stated = self._trained.settings.get("units") or {}
        return dict(store.notes["units"]) | {t: u for t, u in stated.items() if u}

    def _check_tags(
        self, history: pd.DataFrame, units: dict[str, str]
    ) -> dict[str, str]:
        """Raise unless an export suits the model. Return the units known after it."""
        if not len(history):
            raise ValueError("It holds no readings.")
        if not set(self._tags) & set(history.columns):
            raise ValueError(
                f"It has none of the model's tags, {quoted(self._tags, 4)}. "
                f"{nearest(self._tags[0], history.columns)}"
            )
        stated = history.attrs.get("units", {})
        for tag in filter(stated.get, self._tags):
            if units.setdefault(tag, stated[tag]) != stated[tag]:
                raise ValueError(
                    f"It has {tag} in {stated[tag]}, but the model takes {units[tag]}."
                )
        return units

    def _assess(
        self, readings: pd.DataFrame, zone: str, units: dict[str, str]
    ) -> Assessment:
        table = readings.set_axis(to_dates(readings.index, zone))
        for step in self._front:
            table = step.transform(table)
        table.attrs["units"] = units
        return assess_table(self._detector, table)


def assess_table(detector: Any, table: pd.DataFrame, **options: Any) -> Assessment:
    """Return what a detector makes of a table whose index holds dates or seconds."""
    if isinstance(detector, NormalBehaviourModel):
        found = detector.assess(table)
        is_stopped = (found.reasons == "stopped").to_numpy()
        is_warming = (found.reasons == "warming up").to_numpy()
        events = _in_seconds(found.events) + _lost_power(detector, table, found.reasons)
        return Assessment(found.labels, is_stopped, events, is_warming)
    is_stopped = np.zeros(len(table), dtype=bool)
    if isinstance(detector, OnsetDetector):
        is_stopped = (detector.assess(table)["state"] == "standstill").to_numpy()
    events = _in_seconds(detector.events(table, **options))
    return Assessment(np.asarray(detector.predict(table)), is_stopped, events)


def _lost_power(
    model: NormalBehaviourModel, table: pd.DataFrame, reasons: pd.Series
) -> list[Event]:
    """Return the times for which the power had no readings, so that nothing was judged.

    The model reports a silent tag only while the unit runs, which the power must show.
    """
    if model.power_ not in table or not isinstance(table.index, pd.DatetimeIndex):
        return []
    is_unread = (reasons == "too few usable readings").to_numpy()
    is_lost = is_unread & table[model.power_].isna().to_numpy()
    seconds = np.asarray(index_seconds(table.index))
    last_read = np.maximum.accumulate(np.where(is_lost, seconds[0], seconds))
    events = events_from_labels(
        np.where(seconds - last_read > model.persistence, 1, -1),
        table.index,
        source=model.power_,
        kind="no data",
        level="watch",
        message=f"{model.power_} has no readings, so no tag can be judged.",
    )
    return _in_seconds(events)


def _in_seconds(events: pd.DataFrame) -> list[Event]:
    if events["start"].dtype.kind == "M":
        times = {
            n: index_seconds(pd.DatetimeIndex(events[n])) for n in ("start", "end")
        }
        events = events.assign(**times)
    return from_frame(events)
