"""What a watched folder needs from a model, whichever kind it is."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skhydro.monitoring._folder._store import File, KnownRecording, Store
from skhydro.monitoring._folder._timeline import Rows
from skhydro.monitoring._stored import Trained

# Options that only some kinds of model take.
DATE_OPTIONS = ("time", "dayfirst", "date_format")
CAVITATION_OPTIONS = ("load_step", "alarm_after", "clear_after")
WAVEFORM_OPTIONS = ("channels", "load_channel", "fs", "continuous", "sensor_range")


@dataclass
class Addition:
    """What one file adds to a state. Nothing of it has been entered yet."""

    # The new rows of the table, and the rows for the timeline.
    table: pd.DataFrame
    rows: Rows
    # The span of the new data on the clock, and the start that the file states.
    start: float
    end: float
    stated: float | None = None
    # The zone that the clock takes if this is the first dated file.
    zone: str | None = None
    # For how many seconds after `stated` the recording may really have begun.
    vagueness: float = 0.0
    notes: dict[str, Any] = field(default_factory=dict)
    # For a recording: itself, the counted one that it extends, and the scorer after it.
    recording: KnownRecording | None = None
    extends: KnownRecording | None = None
    scorer: Any = None


class Watcher(ABC):
    """Reads files for one kind of model, and judges their rows in time order."""

    # One of "cavitation", "health", "orbit" and "damage", as the commands are called.
    kind: str
    # The options that mean nothing to this kind of model.
    foreign_options: tuple[str, ...] = ()

    @property
    @abstractmethod
    def stored(self) -> Any:
        """What the state must keep for the watcher to be made again."""

    @property
    @abstractmethod
    def model(self) -> Any:
        """The model as it was given."""

    @abstractmethod
    def read(
        self, store: Store, path: Path, file: File, may_follow: bool
    ) -> Addition | str:
        """Return what a file adds, or else the name of the file that it repeats.

        This changes nothing. `may_follow` says whether the file is the next of a
        continuous recording, as far as the names tell.
        """

    @abstractmethod
    def judge(self, store: Store, since: float, is_late: bool) -> Iterator[Rows]:
        """Judge the rows from a time on, and store their verdicts and their events.

        Yield the rows whose verdict has changed. `is_late` says whether rows that were
        judged before lie after that time.
        """

    @abstractmethod
    def replace_model(self, store: Store, trained: Trained, fs: float | None) -> None:
        """Judge new data with another model, and keep what has been counted."""

    @abstractmethod
    def describe(self, rows: Rows) -> dict[str, Any]:
        """Return the table's columns that a verdict sets."""

    def enter(self, addition: Addition) -> None:  # noqa: B027
        """Go on from the state in which a file has left the model."""

    def configure(self, notes: dict[str, Any], given: dict[str, Any]) -> bool:
        """Enter and check the options. Say whether `stored` has changed."""
        notes.update({name: given[name] for name in given if name in notes})
        return False

    def totals(self, notes: dict[str, Any]) -> dict[str, Any]:
        """Return the totals of cavitation, which other kinds of model leave empty."""
        tables: dict[str, Any] = {
            "summary": [],
            "load_ranges": [],
            "recalibrations": [],
        }
        return {"total_intensity": None, **tables}

    def recalibrate(self, store: Store, path: Path) -> None:
        """Learn the baseline and the threshold from a new ramp."""
        raise ValueError(
            "Only a model of cavitation can be recalibrated. Train a new model, and "
            "give it as model=."
        )


def select(rows: Rows, which: Any) -> Rows:
    """Return some of the rows."""
    return {name: values[which] for name, values in rows.items()}


def as_rows(**columns: Any) -> Rows:
    """Return columns as floats, with single values repeated down the rows."""
    arrays = (np.asarray(values, dtype=np.float64) for values in columns.values())
    return dict(zip(columns, np.broadcast_arrays(*arrays), strict=True))
