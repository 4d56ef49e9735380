"""The report on steady operation, and the trend of vibration in it."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from skhydro._utils._states import LABEL_COLUMNS
from skhydro._utils._time import to_seconds, zone_of
from skhydro._utils._typing import StrPath
from skhydro._utils._wording import listing
from skhydro.exceptions import HistoryWarning, SensorWarning
from skhydro.io._sources import find_sources
from skhydro.monitoring._stored import Trained, load_trained, to_store
from skhydro.operation._temperatures import is_temperature
from skhydro.pipelines import make_operation_pipeline
from skhydro.reports._findings._steady import steady_report
from skhydro.reports._function import report_function
from skhydro.reports._inputs._arguments import as_many
from skhydro.reports._inputs._histories import find_one_tag, find_tags, read_histories
from skhydro.reports._inputs._history_size import check_files_fit, check_table_fits
from skhydro.reports._inputs._tag_units import units_of_tags
from skhydro.reports._report import Report


@report_function("running", "lift_pump", "min_power", "tolerance", "max_gap")
def report_steady(
    files: Any,
    *,
    power: str | None = None,
    vibration: str | Sequence[str] | None = None,
    maintenance: Any = None,
    limit: float | Mapping[str, float] | None = None,
    condition: str | Sequence[str] | None = None,
    head: str | None = None,
    running: str | None = None,
    lift_pump: str | None = None,
    min_power: float | None = None,
    tolerance: float | None = None,
    max_gap: float | None = None,
    unit: str | Mapping[str, str] | None = None,
    power_unit: str | None = None,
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
    """Find steady operation in a plant history, the duty, and each tag's trend.

    Parameters
    ----------
    {histories}
    power : str, default=None
        The tag of the active power.
    vibration : str or list of str, default=None
        The vibrations or temperatures to watch. They may have wildcards: "vib_*".
    maintenance : date or list of dates, default=None
        The times at which the trend starts anew. Write text with the year first.
    limit : float or dict of str to float, default=None
        The level that should not be passed, for all tags or by name or pattern.
    condition : str or list of str, default=None
        Tags whose effect is taken out of the trend, such as the cooling water's.
    head : str, default=None
        The tag of the head. It is a condition, and it also divides the load map.
    running : str, default=None
        A tag that is not 0 while the unit runs.
    lift_pump : str, default=None
        A tag that is not 0 for a while at each start and stop, in place of `running`.
    min_power : float, default=None
        The power above which the unit counts as running.
    tolerance : float, default=None
        How far the power may wander in steady operation.
    max_gap : float, default=None
        A longer pause in the record, in seconds, ends a working period.
    unit : str or dict of str to str, default=None
        The unit of the tags, by name or pattern, if the files do not state it. A single
        unit goes to the temperatures if it is one of theirs, and else to the others.
    power_unit : str, default=None
        The unit of the power, if the files do not state it.
    every : float, default=None
        Use only one reading in so many seconds, for a history too long for memory.
    {dates}
    {reading}
    {storing}

    Returns
    -------
    report : Report
        The finding, with its events, tables and pictures.

    Examples
    --------
    >>> from skhydro import make_plant_history
    >>> from skhydro.reports import report_steady
    >>> history = make_plant_history(n_periods=30, interval=120, random_state=0).history
    >>> report = report_steady(history, power="power")
    >>> report.to_dict()["n_starts"]
    30
    """
    trained = load_trained(model, "steady", allow_pickle)
    reading: dict[str, Any] = {
        "time": time,
        "dayfirst": dayfirst,
        "date_format": date_format,
        "timezone": timezone,
        "decimal": decimal,
        "encoding": encoding,
        "sheet": sheet,
        "layout": layout,
        "jobs": jobs,
        "every": every,
    }
    if trained and not trained.settings:
        raise ValueError("model= must come from 'skhydro steady --save-model'.")
    saved, left_out = trained.settings if trained else {}, list[str]()
    if every is None:
        check_files_fit(find_sources(files))
    history = read_histories(files, left_out, **reading)
    if not (power := power or saved.get("power")):
        if history.shape[1] > 1:
            raise ValueError(
                f"Name the active power with power=. The tags are "
                f"{listing(history.columns, 60)}."
            )
        power = history.columns[0]
    power = find_one_tag(history, power, "power")
    if saved.get("power", power) != power:
        raise ValueError(f"The model was trained on the power {saved['power']!r}.")
    single = {
        "running": saved.get("running", running),
        "lift_pump": saved.get("lift_pump", lift_pump),
        "head": head or saved.get("head"),
    }
    single = {
        name: tag and find_one_tag(history, tag, name) for name, tag in single.items()
    }
    conditions = as_many(condition) or saved.get("conditions", [])
    conditions = find_tags(history, conditions, "condition")
    causes = list(dict.fromkeys(filter(None, [*conditions, single["head"]])))
    wanted = as_many(vibration) or saved.get("vibration", [])
    # A pattern such as "temp_*" may well fit the cooling water too.
    tags = find_tags(history, wanted, "vibration")
    tags = [tag for tag in tags if tag in wanted or tag not in causes]
    if power in tags:
        raise ValueError(f"{power!r} is given as both power= and vibration=.")
    if shared := [tag for tag in causes if tag in (power, *tags)]:
        raise ValueError(
            f"{shared[0]!r} is a condition, so it cannot also be power= or vibration=."
        )
    dates = as_many(maintenance)
    if (limit is not None or dates or causes) and not tags:
        raise ValueError("limit=, maintenance=, condition= and head= need vibration=.")
    to_seconds(dates, zone_of(history.index), "maintenance=")
    dates = [pd.Timestamp(date).isoformat(" ") for date in dates]

    switches = [tag for tag in (single["running"], single["lift_pump"]) if tag]
    likely = [tag for tag in history.columns if "vib" in tag.lower()]
    history = _used_part(history, [power, *switches, *tags, *causes])
    check_table_fits(len(history))
    rows = history[[power, *switches]].assign(
        **{t: history[t].ffill() for t in switches}
    )
    if trained:
        labeler = trained.model
    else:
        labeler = make_operation_pipeline(power)[0].set_params(
            running=single["running"],
            lift_pump=single["lift_pump"],
            min_power=min_power,
            max_gap=max_gap,
            segmenter__tolerance=tolerance,
        )
        labeler.fit(rows)
    labels = labeler.transform(rows)
    for name in LABEL_COLUMNS:
        history[name] = pd.to_numeric(labels[name], downcast="integer").to_numpy()
    del rows, labels

    units = _find_units(history, saved, power, tags, unit, power_unit)
    history.attrs["units"] = units = dict.fromkeys(causes) | units
    settings = {
        "power": power,
        **single,
        "vibration": tags,
        "conditions": conditions,
        "maintenance": sorted({*saved.get("maintenance", []), *dates}),
        "limit": saved.get("limit", {}) | _read_limits(history, limit, tags),
        "units": units,
    }
    _warn_of_constants(history, causes)
    at_power = (
        history.dropna(subset=power) if _has_own_times(history, power) else history
    )
    report = steady_report(history, at_power, settings)
    if likely and not tags:
        report.details.append(f"The tags of vibration may be {listing(likely)}.")
    report.left_out[:0] = left_out
    report.trained = to_store("steady", Trained(labeler, settings))
    report.settings = {name: value or None for name, value in settings.items()} | {
        "units": {tag: unit for tag, unit in units.items() if unit} or None,
        "min_power": labeler.min_power_,
        "tolerance": labeler.tolerance_,
    }
    return report


def _used_part(history: pd.DataFrame, tags: list[str]) -> pd.DataFrame:
    """Return these tags, with power first, and without the times of other tags."""
    if taken := [tag for tag in tags if tag in LABEL_COLUMNS]:
        raise ValueError(f"A tag may not be named {taken[0]!r}. Rename its column.")
    used = history.reindex(columns=list(dict.fromkeys(tags)))
    return used.dropna(how="all").copy() if _has_own_times(used, tags[0]) else used


def _has_own_times(history: pd.DataFrame, tag: str) -> bool:
    """Say whether a tag's NaN are the times of other tags, and not bad values."""
    return bool(0 < history[tag].notna().mean() <= 0.9)


def _find_units(
    labeled: pd.DataFrame,
    saved: dict[str, Any],
    power: str,
    tags: list[str],
    unit: str | Mapping[str, str] | None,
    power_unit: str | None,
) -> dict[str, str | None]:
    units = units_of_tags(labeled, tags, unit)
    units[power] = units.get(power) or power_unit
    for tag, then in saved.get("units", {}).items():
        if then and units.get(tag) not in (None, then):
            raise ValueError(
                f"{tag} is in {units[tag]}, but the model was trained on {then}."
            )
        units[tag] = units.get(tag) or then
    return units


def _read_limits(
    labeled: pd.DataFrame, limit: Any, tags: list[str]
) -> dict[str, float]:
    if limit is None:
        return {}
    named = dict(limit) if isinstance(limit, Mapping) else {"*": limit}
    common = named.pop("*", None)
    limits: dict[str, float] = {}
    # A tag's own name comes last, so that it overrides a pattern that fits it too.
    for pattern, level in sorted(named.items(), key=lambda item: item[0] in tags):
        fitting = [t for t in find_tags(labeled, [pattern], "limit") if t in tags]
        if not fitting:
            raise ValueError(
                f"limit= names {pattern!r}, but vibration= is {listing(tags)}."
            )
        limits |= dict.fromkeys(fitting, level)
    rest = [] if common is None else [tag for tag in tags if tag not in limits]
    if len({is_temperature(labeled, labeled.columns.get_loc(t)) for t in rest}) > 1:
        warnings.warn(
            f"The limit of {common:g} is applied to temperatures and to other tags "
            "alike. Give each its own, by naming the tag in limit=.",
            HistoryWarning,
            stacklevel=2,
        )
    return dict.fromkeys(rest, common) | limits


def _warn_of_constants(labeled: pd.DataFrame, conditions: list[str]) -> None:
    for tag in conditions:
        if labeled[tag].min() == labeled[tag].max():
            warnings.warn(
                f"The condition {tag} never changes, so it explains nothing. Check its "
                "sensor.",
                SensorWarning,
                stacklevel=2,
            )
