"""Events: the one form in which every system says that something happened.

An events frame has a row for each episode, in time order, and these columns:

``start``, ``end``
    Clock times where the data has them, or else seconds or row numbers. ``end`` is
    missing while the episode lasts.
``source``
    The tag, channel or feature.
``kind``
    One of `KINDS`.
``level``
    "alarm" if it is sustained beyond a limit, and "watch" for weaker evidence.
``value``, ``expected``
    At the worst moment, in the source's own unit.
``message``
    One plain sentence.
"""

from collections.abc import Callable, Iterable
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

Status: TypeAlias = Literal["ok", "watch", "alarm", "unknown"]

COLUMNS = ["start", "end", "source", "kind", "level", "value", "expected", "message"]
KINDS = (
    *("high", "low", "spike", "limit"),
    *("cavitation", "orbit", "damage"),
    *("sensor", "no data"),
)
# These kinds are about the measurement, and say nothing about the machine.
MEASUREMENT_KINDS = ("sensor", "no data")
# From the best to the worst. Not knowing is worse than a doubt that has a name.
STATUSES: tuple[Status, ...] = ("ok", "watch", "unknown", "alarm")


class Episode(NamedTuple):
    """A stretch of flagged rows. `first`, `last` and `worst` are row positions."""

    first: int
    last: int
    worst: int
    start: Any
    end: Any
    value: float
    expected: float


def events_from_labels(
    labels: ArrayLike,
    times: ArrayLike | None = None,
    *,
    source: str | Callable[[Episode], str],
    kind: str,
    level: str | Callable[[Episode], str],
    message: str | Callable[[Episode], str],
    values: ArrayLike = np.nan,
    expected: ArrayLike = np.nan,
    severity: ArrayLike | None = None,
    duration: float = 0.0,
    join_within: float = 0.0,
) -> pd.DataFrame:
    """Turn a run of labels into events, one for each episode.

    An episode starts at a row labelled +1 and lasts until a row labelled -1. A row
    labelled 0 could not be judged, so it neither starts an episode nor ends one.

    Parameters
    ----------
    labels : array-like of shape (n_rows,)
        +1, -1 or 0 for each row, in time order. Booleans stand for +1 and -1.
    times : array-like of shape (n_rows,), default=None
        Each row's date, or its time in seconds. By default, rows are counted from 0.
    source, level, message : str or callable
        The text for that column, or a function that makes it from an `Episode`.
    kind : str
        One of `KINDS`.
    values, expected : float or array-like of shape (n_rows,), default=NaN
        What each row read, and what it should have read.
    severity : array-like of shape (n_rows,), default=None
        An episode's worst moment is its flagged row with the highest severity. By
        default, that is the row whose value lies furthest from the expected one.
    duration : float, default=0.0
        The seconds that a row covers. An episode ends this long after the time of its
        last flagged row.
    join_within : float, default=0.0
        Episodes that are less than this many seconds apart count as one.

    Returns
    -------
    events : DataFrame
        An episode has no ``end`` if no row after it is labelled -1.
    """
    if kind not in KINDS:
        raise ValueError(f"An event's kind must be one of {KINDS}, not {kind!r}.")
    signs = np.asarray(labels)
    signs = np.where(signs, 1, -1) if signs.dtype == bool else signs
    clock = pd.RangeIndex(len(signs)) if times is None else pd.Index(times)
    values, expected = (
        np.broadcast_to(np.asarray(column, dtype=np.float64), signs.shape)
        for column in (values, expected)
    )
    if severity is None:
        severity = np.abs(values - np.nan_to_num(expected))
    severity = np.nan_to_num(np.asarray(severity, dtype=np.float64), nan=-np.inf)

    flagged, n_normal = np.flatnonzero(signs > 0), np.cumsum(signs < 0)
    starts, ends = clock[flagged], clock[flagged] + _on_clock(duration, clock)
    is_new = np.diff(n_normal[flagged]) > 0
    if join_within:
        is_new &= starts[1:] - ends[:-1] >= _on_clock(join_within, clock)
    edges = np.flatnonzero(np.r_[True, is_new, True]) if len(flagged) else np.r_[0]
    firsts, lasts = edges[:-1], edges[1:] - 1
    starts = starts[firsts]
    ends = ends[lasts].where(n_normal[flagged[lasts]] < np.count_nonzero(signs < 0))

    episodes = []
    for first, last, start, end in zip(firsts, lasts, starts, ends, strict=True):
        rows = flagged[first : last + 1]
        worst = int(rows[severity[rows].argmax()])
        places = int(rows[0]), int(rows[-1]), worst
        episodes.append(Episode(*places, start, end, values[worst], expected[worst]))

    def texts(text: str | Callable[[Episode], str]) -> pd.Series:
        each = [text(episode) if callable(text) else text for episode in episodes]
        return pd.Series(each, dtype=object)

    worsts = [episode.worst for episode in episodes]
    columns = [starts, ends, texts(source), texts(kind), texts(level)]
    columns += [values[worsts], expected[worsts], texts(message)]
    return pd.DataFrame(dict(zip(COLUMNS, columns, strict=True)))


def no_events() -> pd.DataFrame:
    """Return an events frame without rows."""
    return events_from_labels([], source="", kind="high", level="", message="")


def join_events(frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Return the events in time order. Those that start together keep their order."""
    frames = list(frames)
    filled = [frame for frame in frames if len(frame)]
    if not filled:
        return frames[0] if frames else no_events()
    # Column by column, since pandas 2 warns of a frame whose ends are all missing.
    joined = pd.DataFrame(
        {
            name: pd.concat([frame[name] for frame in filled], ignore_index=True)
            for name in filled[0].columns
        }
    )
    return joined.sort_values("start", kind="stable", ignore_index=True)


def status_of(events: pd.DataFrame, is_judged: bool = True) -> Status:
    """Return the status that these events give.

    `is_judged` says whether the data can support the answer "nothing is wrong". If it
    cannot, the status is "unknown", unless there is an alarm all the same.
    """
    if (events["level"] == "alarm").any():
        return "alarm"
    if not is_judged:
        return "unknown"
    return "watch" if len(events) else "ok"


def worst_status(statuses: Iterable[Status]) -> Status:
    """Return the status that most needs attention, or "unknown" if there is none."""
    return max(statuses, key=STATUSES.index, default="unknown")


def _on_clock(seconds: float, clock: pd.Index) -> Any:
    if clock.dtype.kind in "mM":
        return pd.Timedelta(seconds=seconds)
    return seconds or 0
