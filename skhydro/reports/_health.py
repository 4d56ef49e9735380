"""The report on which tags are abnormal for how the unit is running."""

import copy
import datetime
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from skhydro._utils._history import read_tag, read_times
from skhydro._utils._time import DAY, to_dates, to_seconds, zone_of
from skhydro._utils._typing import BoolArray, StrPath
from skhydro._utils._wording import count, listing, moment
from skhydro.health import NormalBehaviourModel
from skhydro.health._rows import top_load
from skhydro.io._common._memory import free_memory
from skhydro.monitoring._stored import Trained, load_trained
from skhydro.reports._findings._health import health_report
from skhydro.reports._function import report_function
from skhydro.reports._inputs._arguments import as_many
from skhydro.reports._inputs._histories import find_one_tag, find_tags, read_histories
from skhydro.reports._report import Report

# The peak memory of a report, as measured: for each row, and each reading in it.
_BYTES_PER_ROW, _BYTES_PER_READING = 500, 50


@report_function("tag", "condition", "healthy", "persistence", "threshold", "min_power")
def report_health(
    files: Any,
    *,
    power: str | None = None,
    tag: str | Sequence[str] | None = None,
    condition: str | Sequence[str] | None = None,
    healthy: Any = None,
    limit: float | Mapping[str, Any] | None = None,
    maintenance: Any = None,
    unit: str | Mapping[str, str] | None = None,
    power_unit: str | None = None,
    persistence: float | None = None,
    threshold: float | None = None,
    min_power: float | None = None,
    every: float | None = None,
    time: str | None = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    timezone: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    layout: Any = None,
    jobs: int | None = None,
    model: Any = None,
    allow_pickle: bool = False,
    save_model: StrPath | None = None,
    output: StrPath | None = None,
) -> Report:
    """Find the tags that are abnormal for how the unit is running, and since when.

    Parameters
    ----------
    {histories}
    power : str, default=None
        The tag of the active power.
    tag : str or list of str, default=None
        The tags to judge. They may have wildcards, as "temp_*" has. The default is all
        but the power, the conditions and counters that only rise.
    condition : str or list of str, default=None
        Tags that explain the others, such as the head and the cooling water.
    healthy : str or pair of dates, or a list of them, default=None
        The stretch to learn from, as "2024-03-01/2024-04-15", with the last day
        included. Either end may be left out. The default is the first half of the
        running time.
    limit : float or dict, default=None
        Your own alarm level, for all tags or by name or pattern. A pair gives the
        lowest and the highest level.
    maintenance : date or list of dates, default=None
        The times from which the tags may have new levels.
    unit : str or dict of str to str, default=None
        The unit of all tags, or by name or pattern, if the files do not state it.
    power_unit : str, default=None
        The unit of the power, if the files do not state it.
    persistence, threshold, min_power : float, default=None
        As in :class:`~skhydro.health.NormalBehaviourModel`, whose defaults apply.
    every : float, default=None
        Use only one reading in so many seconds, for a history too long for memory.
    {dates}
    {reading}
    {storing}

    Returns
    -------
    report : Report
        The finding, with its events and pictures. The table "tags" has a row for each
        tag, and "coverage" says how much of the time was judged.

    Examples
    --------
    >>> from skhydro.datasets import make_health_history
    >>> from skhydro.reports import report_health
    >>> data = make_health_history(faults=[("step", "oil", 70, 3)], random_state=0)
    >>> report = report_health(data.history, power="power", condition=data.conditions)
    >>> report.status, report.events["source"][0]
    ('alarm', 'oil')
    """
    trained = load_trained(model, "health", allow_pickle)
    reading: dict[str, Any] = {"time": time, "dayfirst": dayfirst, "layout": layout}
    reading |= {"date_format": date_format, "timezone": timezone, "decimal": decimal}
    reading |= {"encoding": encoding, "sheet": sheet, "jobs": jobs, "every": every}
    left_out: list[str] = []
    history = read_histories(files, left_out, **reading)
    if trained:
        settings = _stored_settings(trained, history, power, left_out)
    else:
        settings = _choose_tags(history, power, tag, condition, limit, left_out)
    stated = history.attrs.get("units", {})
    columns = [settings["power"], *settings["conditions"], *settings["tags"]]
    _check_memory(history, settings["power"], len(columns))
    history = history.reindex(
        columns=trained.model.feature_names_in_ if trained else columns
    )

    settings["limit"] |= _by_tag(limit, settings["tags"], settings["tags"], "limit")
    given = _by_tag(unit, settings["tags"], columns, "unit")
    given |= {settings["power"]: power_unit} if power_unit else {}
    settings["units"] = _units(columns, given | _known(stated), settings["units"])
    history.attrs["units"] = _known(settings["units"])
    zone = zone_of(history.index)
    dates = to_dates(to_seconds(as_many(maintenance), zone, "maintenance="), zone)
    written = {date.isoformat(" ") for date in dates}
    settings["maintenance"] = sorted({*settings["maintenance"], *written})

    if trained:
        detector = copy.deepcopy(trained.model).set_params(limit=settings["limit"])
        stretches: list[tuple[Any, Any]] = []
    else:
        is_healthy, stretches = _find_healthy(history, settings, healthy, min_power)
        options = {"persistence": persistence, "threshold": threshold}
        detector = NormalBehaviourModel(
            settings["tags"],
            power=settings["power"],
            conditions=settings["conditions"],
            limit=settings["limit"],
            maintenance=settings["maintenance"],
            min_power=min_power,
            **{name: value for name, value in options.items() if value is not None},
        ).fit(history[is_healthy])
        settings["healthy"] = [f"{moment(a)}/{moment(b)}" for a, b in stretches]
    if len(dates):
        detector.add_maintenance(history, dates)
    is_guessed = not trained and not as_many(healthy)
    report = health_report(history, detector, settings, stretches, is_guessed)
    report.left_out[:0] = left_out
    return report


def _choose_tags(
    history: pd.DataFrame,
    power: str | None,
    tag: Any,
    condition: Any,
    limit: Any,
    left_out: list[str],
) -> dict[str, Any]:
    if not power:
        raise ValueError(
            "Name the active power with power=. The tags are "
            f"{listing(history.columns, 60)}."
        )
    power = find_one_tag(history, power, "power")
    if power in as_many(tag) or power in as_many(condition):
        raise ValueError(
            f"{power!r} is the power, and cannot be judged or a condition."
        )
    conditions = find_tags(history, as_many(condition), "condition")
    conditions = [name for name in conditions if name != power]
    if twice := [name for name in as_many(tag) if name in conditions]:
        raise ValueError(f"{twice[0]!r} is given as both tag= and condition=.")
    if as_many(tag):
        tags = find_tags(history, as_many(tag), "tag")
    else:
        tags = list(history.select_dtypes(["number", "bool"]))
        if counters := [t for t in tags if t != power and _is_counter(history[t])]:
            left_out.append(f"Counters, which only rise: {listing(counters)}.")
        tags = [name for name in tags if name not in counters]
    # A tag that has a limit of its own is wanted, whether or not a pattern fits it.
    named = [n for n in limit if n in history] if isinstance(limit, Mapping) else []
    tags = [t for t in dict.fromkeys([*tags, *named]) if t not in (power, *conditions)]
    if not tags:
        raise ValueError("There is no tag to judge besides the power and conditions.")
    settings = {"power": power, "tags": tags, "conditions": conditions}
    return settings | {"limit": {}, "maintenance": [], "units": {}}


def _is_counter(column: pd.Series) -> bool:
    steps = column.dropna().astype(float).diff()
    # A counter falls only when it is reset or misread.
    return bool((steps > 0).sum() > 10 + 100 * (steps < 0).sum())


def _stored_settings(
    trained: Trained, history: pd.DataFrame, power: str | None, left_out: list[str]
) -> dict[str, Any]:
    """Return a stored model's settings, once the files are known to suit it."""
    model = trained.model
    if not isinstance(model, NormalBehaviourModel):
        raise ValueError(
            f"model= holds a {type(model).__name__}, and not a NormalBehaviourModel."
        )
    check_is_fitted(model)
    if not hasattr(model, "feature_names_in_"):
        raise ValueError("model= was fitted without names. Fit it on a DataFrame.")
    limit = _by_tag(model.limit, model.tags_, model.tags_, "limit")
    settings: dict[str, Any] = {"power": model.power_, "tags": model.tags_}
    settings |= {"conditions": model.conditions_, "maintenance": [], "units": {}}
    settings |= copy.deepcopy(trained.settings) | {"limit": limit}
    if power and find_one_tag(history, power, "power") != model.power_:
        raise ValueError(f"The model was trained on the power {model.power_!r}.")
    absent = [tag for tag in model.tags_ if tag not in history]
    needed = [model.power_, *model.conditions_]
    needed += absent if len(absent) == len(model.tags_) else []
    if lacking := [name for name in needed if name not in history]:
        raise ValueError(f"The files lack {listing(lacking)}, which the model needs.")
    if absent:
        left_out.append(f"The files lack the model's {listing(absent)}.")
    return settings


def _by_tag(
    given: Any, tags: list[str], names: list[str], argument: str
) -> dict[str, Any]:
    """Spread one value over all `tags`, or values by pattern over any of `names`."""
    if given is None:
        return {}
    patterns = dict(given) if isinstance(given, Mapping) else {"*": given}
    values = dict.fromkeys(tags, patterns.pop("*")) if "*" in patterns else {}
    # A tag's own name goes before a pattern that fits it too.
    for pattern in sorted(patterns, key=names.__contains__):
        found = find_tags(pd.DataFrame(columns=names), [pattern], argument)
        values |= dict.fromkeys(found, patterns[pattern])
    return values


def _known(units: Mapping[str, str | None]) -> dict[str, str]:
    return {name: unit for name, unit in units.items() if unit}


def _units(
    names: list[str], now: Mapping[str, str], trained: Mapping[str, str | None]
) -> dict[str, str | None]:
    for name, then in _known(trained).items():
        if now.get(name, then) != then:
            raise ValueError(
                f"{name} is in {now[name]}, but the model was trained on {then}."
            )
    return {name: now.get(name) or trained.get(name) for name in names}


def _check_memory(history: pd.DataFrame, power: str, n_columns: int) -> None:
    n_rows = int(history[power].count())
    needed = n_rows * (_BYTES_PER_ROW + n_columns * _BYTES_PER_READING)
    if needed > (free := free_memory()):
        # Aim at half of what is free, in whole minutes.
        step = (history.index[-1] - history.index[0]).total_seconds() / n_rows
        minutes = np.ceil(step * 2 * needed / max(free, 1) / 60)
        raise ValueError(
            f"Judging {count(n_rows, 'row')} needs about {needed / 1e9:.1f} GB of "
            f"memory, and {free / 1e9:.1f} GB is free. Use fewer readings with "
            f"every={60 * minutes:.0f}, or train on a healthy year with save_model= "
            "and judge a year at a time with model=."
        )


def _find_healthy(
    history: pd.DataFrame,
    settings: dict[str, Any],
    healthy: Any,
    min_power: float | None,
) -> tuple[BoolArray, list[tuple[Any, Any]]]:
    """Return the rows to train on, and the first and last time of each stretch."""
    seconds, given = read_times(history, None), as_many(healthy)
    if len(given) == 2 and not any(_is_stretch(item) for item in given):
        given = [given]
    zone = zone_of(history.index)
    ranges = [_read_stretch(stretch, zone) for stretch in given]
    if not ranges:
        power = read_tag(history, history.columns.get_loc(settings["power"]))
        running = seconds[np.abs(power) > (min_power or 0.1 * top_load(power))]
        middle = running[len(running) // 2] if len(running) > 3 else np.inf
        ranges = [(-np.inf, middle)]
    is_healthy, stretches = np.zeros(len(history), dtype=bool), []
    for first, last in ranges:
        is_within = (seconds >= first) & (seconds <= last)
        if not is_within.any():
            raise ValueError(
                "healthy= holds no rows. The history runs from "
                f"{moment(history.index.min())} to {moment(history.index.max())}."
            )
        times = history.index[is_within]
        stretches.append((times.min(), times.max()))
        is_healthy |= is_within
    return is_healthy, sorted(stretches)


def _is_stretch(item: Any) -> bool:
    return isinstance(item, list | tuple) or (isinstance(item, str) and "/" in item)


def _read_stretch(stretch: Any, zone: str | None) -> tuple[float, float]:
    ends = stretch.split("/") if isinstance(stretch, str) else as_many(stretch)
    if len(ends) != 2:
        raise ValueError(
            f"healthy= takes FROM/TO, such as 2024-03-01/2024-04-15; got {stretch!r}."
        )
    first, last = (end.strip() if isinstance(end, str) else end for end in ends)
    try:
        low = to_seconds(first, zone, "The date")[0] if first else -np.inf
        high = to_seconds(last, zone, "The date")[0] if last else np.inf
    except ValueError as error:
        raise ValueError(f"healthy= cannot be read. {error}") from None
    if type(last) is datetime.date or re.fullmatch(r"\d{4}-\d\d?-\d\d?", str(last)):
        high += DAY - 1e-3
    if low >= high:
        raise ValueError(f"healthy= ends before it begins: {stretch!r}.")
    return low, high
