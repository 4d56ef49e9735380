"""From users' historian exports to one frame, and the tags wanted from it."""

import fnmatch
from collections.abc import Iterable
from functools import partial
from typing import Any

import pandas as pd

from skhydro._utils._history import check_history, read_times
from skhydro._utils._runs import run_edges
from skhydro._utils._wording import count, nearest, span
from skhydro.io import read_history
from skhydro.io._sources import find_sources, is_path
from skhydro.reports._inputs._reading import read_each


def read_histories(
    files: Any,
    left_out: list[str],
    jobs: int | None = None,
    every: float | None = None,
    **reading: Any,
) -> pd.DataFrame:
    """Join files or frames that hold other times, other tags or both.

    With `every`, each file is thinned as it is read, to one reading in so many seconds.
    """
    if every is not None and not 0 < every < float("inf"):
        raise ValueError(f"every= takes a positive number of seconds, not {every!r}.")
    sources = find_sources(files)
    if every:
        left_out.append(
            f"All but the first reading of each tag in every {span(every)}."
        )
    options = {name: value for name, value in reading.items() if value is not None}
    files = read_each(
        sources, partial(_read_thinned, every=every, **options), left_out, jobs
    )
    if len(files) == 1:
        return next(iter(files.values()))
    if len({frame.index.tz is None for frame in files.values()}) > 1:
        raise ValueError("Only some of the files state a time zone. Give timezone=.")
    units: dict[str, str] = {}
    for name, frame in files.items():
        for tag, unit in frame.attrs["units"].items():
            if units.setdefault(tag, unit) != unit:
                raise ValueError(
                    f"{name} has {tag} in {unit}, and an earlier file in {units[tag]}."
                )
    joined = pd.concat(files.values()).sort_index(kind="stable")
    del files, frame
    joined.attrs["units"] = units
    if not (joined.index[1:] == joined.index[:-1]).any():
        return joined
    # Rows of one time become one, unless they contradict each other.
    times = joined.groupby(level=0)
    clash = (times.max() > times.min()).any(axis=1)
    if clash.any():
        left_out.append(f"{count(clash.sum(), 'time')} at which readings disagree.")
    joined = times.first().mask(times.max() > times.min())
    joined.attrs["units"] = units
    return joined


def _read_thinned(content: Any, every: float | None, **reading: Any) -> pd.DataFrame:
    frame = _read(content, **reading)
    if every is None:
        return frame
    # A mean would blur the stops and the codes for bad values, so a reading is picked.
    slots = read_times(frame, None) // every
    thinned = frame.groupby(slots).first()
    thinned.index = frame.index[run_edges(slots)[:-1]]
    thinned.attrs = frame.attrs
    return thinned


def _read(content: Any, **reading: Any) -> pd.DataFrame:
    if is_path(content):
        return read_history(content, **reading)
    frame = content.to_frame() if isinstance(content, pd.Series) else content
    if not isinstance(getattr(frame, "index", None), pd.DatetimeIndex):
        raise ValueError(
            "A history in memory must be a DataFrame with its times as the index. If "
            "they are in a column, use frame.set_index with that column's name."
        )
    frame = check_history(frame).rename(columns=str)
    frame = frame[frame.index.notna()].sort_index(kind="stable")
    frame.attrs["units"] = dict(frame.attrs.get("units", {}))
    return frame


def find_tags(
    history: pd.DataFrame, patterns: Iterable[str], argument: str
) -> list[str]:
    """Return the tags that are named, or that fit a pattern such as "vib_*"."""
    tags, found = list(history.columns), list[str]()
    for pattern in patterns:
        fitting = [t for t in tags if fnmatch.fnmatch(t.lower(), pattern.lower())]
        if pattern not in tags and not fitting:
            raise ValueError(
                f"{argument}={pattern!r} is not a tag. {nearest(pattern, tags)}"
            )
        found += [pattern] if pattern in tags else fitting
    return list(dict.fromkeys(found))


def find_one_tag(history: pd.DataFrame, pattern: str, argument: str) -> str:
    """Return the only tag that fits."""
    tag, *others = find_tags(history, [pattern], argument)
    if others:
        raise ValueError(
            f"{argument}={pattern!r} fits several tags, such as {tag!r} and "
            f"{others[0]!r}."
        )
    return tag
