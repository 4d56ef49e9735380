"""Watch recordings for cavitation.

The alarm is a count that runs from block to block. Each stretch of the timeline keeps
that count, and the few blocks that describe its open events. So a new file is judged
from the one before it in time, however long an alarm has lasted.
"""

import copy
import hashlib
import warnings
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skhydro._utils._plain import as_plain
from skhydro._utils._steps import list_steps
from skhydro.exceptions import SkhydroWarning
from skhydro.monitoring._folder._event_log import Event, from_frame
from skhydro.monitoring._folder._file import RecordingWatcher
from skhydro.monitoring._folder._store import Store, name_as_text
from skhydro.monitoring._folder._timeline import NOT_JUDGED, RUNNING, STANDSTILL, Rows
from skhydro.monitoring._folder._watcher import as_rows, select
from skhydro.monitoring._judge import Verdicts
from skhydro.monitoring._model import Geometry, find_geometry
from skhydro.monitoring._monitor import CavitationMonitor
from skhydro.monitoring._stored import Trained
from skhydro.monitoring._streams._alarm import Alarm, advance_alarm
from skhydro.monitoring._streams._block_events import find_events
from skhydro.monitoring._streams._stream import next_time
from skhydro.waveform._quality import STATUS_DTYPE, Status

# What `find_events` needs to know of a block.
_EVENT_COLUMNS = (
    "at",
    "label",
    "alarm",
    "status",
    "bad_channel",
    "distance",
    "threshold",
)


class CavitationWatcher(RecordingWatcher):
    """Keeps a `CavitationMonitor`, whose totals do not depend on the order of files."""

    kind = "cavitation"

    def __init__(self, monitor: CavitationMonitor) -> None:
        self.scorer = monitor

    @property
    def stored(self) -> Any:
        """The monitor."""
        return self.scorer

    @property
    def model(self) -> Any:
        """The model as it was given, before any recalibration."""
        return self.scorer.model

    def find_geometry(self) -> Geometry:
        """Return the blocks that the model takes."""
        monitor = self.scorer
        return find_geometry(list_steps(monitor.model_), monitor.fs, monitor.duration)

    def recorded_seconds(self) -> float:
        """Return the `time` that the monitor will give to its next sample."""
        state = self.scorer._current()
        return next_time(state["stream"], state["fs"])

    def configure(self, notes: dict[str, Any], given: dict[str, Any]) -> bool:
        """Enter the options in the notes and the monitor."""
        current = as_plain(self.scorer.get_params(deep=False) | {"model": None})
        changes = {n: v for n, v in given.items() if current.get(n, v) != v}
        self.scorer.set_params(**changes)
        super().configure(notes, given)
        # Refuse an unsuitable model or option now, not as the fault of each file.
        copy.copy(self.scorer).update([])
        return bool(changes)

    def tabulate(self, blocks: pd.DataFrame) -> tuple[pd.DataFrame, Rows]:
        """Return the monitor's rows as the table has them, and as the timeline does."""
        status = blocks["status"].cat.codes
        is_stopped = status == Status.STANDSTILL
        rows = as_rows(
            **blocks[["label", "bad_channel", "distance", "threshold"]],
            status=status,
            state=np.select(
                [blocks["label"] != 0, is_stopped], [RUNNING, STANDSTILL], NOT_JUDGED
            ),
            duration=self.find_geometry().duration,
            alarm=0,
        )
        return blocks.drop(columns="threshold"), rows

    def describe(self, rows: Rows) -> dict[str, Any]:
        """Return the only column that depends on the other files."""
        return {"alarm": rows["alarm"] > 0}

    def judge(self, store: Store, since: float, is_late: bool) -> Iterator[Rows]:
        """Run the alarm over the stretches from a time on."""
        monitor, found, still_open = self.scorer, list[Event](), None
        memory = store.timeline.memory_before(since) or _new_memory(0, False, 1.0)
        names = dict(enumerate(store.notes["names"] or ()))
        for stretch in store.timeline.starting_from(since):
            rows = stretch.rows
            if len(rows["at"]):
                duration = float(rows["duration"][0])
                count = int(memory["count"] * (memory["duration"] / duration))
                alarm = Alarm(on=memory["on"], count=count, n_raised=0)
                verdicts = Verdicts(*(rows[name] for name in Verdicts._fields))  # type: ignore[arg-type]
                delays = monitor.alarm_after, monitor.clear_after, monitor.hysteresis
                is_on = advance_alarm(alarm, verdicts, duration, *delays)
                changed = is_on != rows["alarm"]
                rows["alarm"] = is_on.astype(np.float64)
                yield select(rows, changed)

                blocks = {
                    n: np.r_[memory["blocks"][n], rows[n]] for n in _EVENT_COLUMNS
                }
                events = list_block_events(blocks, duration, names)
                still_open = [event for event in events if event.end is None]
                found += [
                    event._replace(position=stretch.start)
                    for event in events
                    if event.end is not None
                ]
                memory = _new_memory(alarm["count"], alarm["on"], duration)
                memory["blocks"] = _describe_open(blocks)
            store.timeline.update(stretch, memory)
        if still_open is not None:
            found += [event._replace(position=np.inf) for event in still_open]
            store.events.replace_from(since, found)
        # The monitor saw the files as they came, and its copy should not mislead.
        n_raised = store.notes["n_earlier_alarms"] + store.events.count_alarms()
        alarm = Alarm(on=memory["on"], count=memory["count"], n_raised=n_raised)
        monitor._state = monitor._current() | {"alarm": alarm}

    def resume(
        self, store: Store, start: float, end: float, stated: float | None
    ) -> None:
        """Begin the timeline where a monitor without one has stopped."""
        alarm, duration = self.scorer._current()["alarm"], self.find_geometry().duration
        memory = _new_memory(alarm["count"], alarm["on"], duration)
        if alarm["on"]:
            # One block without a distance stands for the alarm so far.
            values = (end - duration, 1, 1, Status.CAVITATING, -1, np.nan, np.nan)
            blocks = {
                n: [float(v)] for n, v in zip(_EVENT_COLUMNS, values, strict=True)
            }
            (event,) = list_block_events(as_rows(**blocks), duration, {})
            store.events.put(event._replace(position=np.inf))
            memory["blocks"] = blocks
        store.notes["n_earlier_alarms"] = alarm["n_raised"] - alarm["on"]
        # Files from before this one are counted, but cannot change its memory.
        store.notes["judged_from"] = float(np.nextafter(start, np.inf))
        store.timeline.add(start, end, stated, as_rows(at=[], state=[], alarm=[]))
        store.timeline.update(next(store.timeline.newest_first()), memory)

    def replace_model(self, store: Store, trained: Trained, fs: float | None) -> None:
        """Go on with another model, and keep the totals and the alarm."""
        settings = trained.settings
        self.scorer.replace_model(
            trained.model, fs or settings.get("fs"), settings.get("duration")
        )
        self.expect_channels(store.notes, trained)

    def recalibrate(self, store: Store, path: Path) -> None:
        """Recalibrate on a ramp, unless that was the last recalibration's."""
        ramp, units = self.read_whole(store, path)
        notes, digest = store.notes, hashlib.sha256(ramp.tobytes()).hexdigest()
        if (
            notes["ramps"][notes["n_earlier_ramps"] :]
            and notes["ramps"][-1]["digest"] == digest
        ):
            message = f"The monitor is already calibrated on {path}."
            warnings.warn(message, SkhydroWarning, stacklevel=2)
            return
        self.scorer.recalibrate(ramp)
        notes["units"] = units
        date = datetime.now(UTC).isoformat(timespec="seconds")
        notes["ramps"].append(
            {"date": date, "ramp": name_as_text(path.name), "digest": digest}
        )

    def totals(self, notes: dict[str, Any]) -> dict[str, Any]:
        """Return the monitor's totals as plain values."""
        monitor = self.scorer
        loads = monitor.load_ranges_
        loads = loads[loads.index.notna()]
        edges = {"from": loads.index.left, "to": loads.index.right}
        ramps = pd.DataFrame(notes["ramps"], columns=["date", "ramp"])
        found = {
            "total_intensity": monitor.total_intensity_,
            "summary": monitor.summary_.reset_index(),
            "load_ranges": pd.DataFrame(edges, loads.index).join(loads),
            "recalibrations": ramps.join(monitor.recalibrations_.drop(columns="time")),
        }
        return dict(as_plain(found))


def list_block_events(
    rows: Rows, duration: float, names: dict[int, str]
) -> list[Event]:
    """Return the events that `CavitationMonitor.events` finds in these blocks."""
    if not (rows["alarm"].any() or (rows["label"] >= 0).any()):
        return []
    codes = rows["status"].astype(np.int8)
    blocks = pd.DataFrame(rows).assign(
        time=rows["at"],
        status=pd.Categorical.from_codes(codes, dtype=STATUS_DTYPE),
        bad_channel=rows["bad_channel"].astype(np.int64),
        alarm=rows["alarm"] > 0,
    )
    return from_frame(find_events(blocks, duration, names))


def _new_memory(count: int, is_on: bool, duration: float) -> dict[str, Any]:
    blocks: dict[str, Any] = {name: [] for name in _EVENT_COLUMNS}
    return {"on": is_on, "count": count, "duration": duration, "blocks": blocks}


def _describe_open(blocks: Rows) -> dict[str, list[float]]:
    """Return the few blocks from which the same open events would be found."""
    is_sound = (blocks["label"] != 0) | (blocks["status"] == Status.STANDSTILL)
    is_over = is_sound & (blocks["label"] <= 0) & (blocks["alarm"] == 0)
    position, kept = np.arange(len(is_sound)), set[int]()
    # Cavitation: its first, last and worst blocks, and the one that raised the alarm.
    during = position[is_sound & (position > position[is_over].max(initial=-1))]
    if len(during):
        distance = np.nan_to_num(blocks["distance"][during], nan=-np.inf)
        kept |= {*during[[0, -1, distance.argmax(), blocks["alarm"][during].argmax()]]}
    # Sensors: the first and the last block of each fault since the last sound block.
    spoiled = position[position > position[is_sound].max(initial=-1)]
    faults = np.column_stack([blocks["status"], blocks["bad_channel"]])[spoiled]
    for fault in np.unique(faults, axis=0):
        kept |= {*spoiled[(faults == fault).all(axis=1)][[0, -1]]}
    return {name: values[sorted(kept)].tolist() for name, values in blocks.items()}
