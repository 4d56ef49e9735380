"""The report on steady operation, and the trend of vibration in it."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from skhydro._utils._typing import StrPath
from skhydro._utils._wording import listing
from skhydro.monitoring._stored import load_trained
from skhydro.pipelines import make_operation_pipeline
from skhydro.reports._findings._steady import steady_report
from skhydro.reports._function import report_function
from skhydro.reports._inputs._arguments import as_many
from skhydro.reports._inputs._histories import (
    find_one_tag,
    find_tags,
    power_rows,
    read_histories,
)
from skhydro.reports._report import Report


@report_function("running", "min_power", "tolerance")
def report_steady(
    files: Any,
    *,
    power: str | None = None,
    vibration: str | Sequence[str] | None = None,
    maintenance: Any = None,
    limit: float | Mapping[str, float] | None = None,
    running: str | None = None,
    min_power: float | None = None,
    tolerance: float | None = None,
    unit: str | None = None,
    power_unit: str | None = None,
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
    """Find steady operation in a plant history, and the vibration trend in it.

    Parameters
    ----------
    {histories}
    power : str, default=None
        The tag of the active power.
    vibration : str or list of str, default=None
        The tags whose trend is wanted. They may have wildcards, as "vib_*" has.
    maintenance : date or list of dates, default=None
        The times at which the trend starts anew.
    limit : float or dict of str to float, default=None
        The level that should not be passed, for all tags or for each.
    running : str, default=None
        A tag that is not 0 while the unit runs.
    min_power : float, default=None
        The power above which the unit counts as running.
    tolerance : float, default=None
        How far the power may wander in steady operation.
    unit, power_unit : str, default=None
        The units of the vibration and of the power, if the files do not state them.
    {dates}
    {reading}
    {storing}

    Returns
    -------
    report : Report
        The finding, with its events, tables and pictures.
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
    }
    maintenance = [pd.Timestamp(date) for date in as_many(maintenance)]
    if trained and not trained.settings:
        raise ValueError("model= must come from 'skhydro steady --save-model'.")
    saved, left_out = trained.settings if trained else {}, list[str]()
    history = read_histories(files, left_out, **reading)
    if not (power := power or saved.get("power")):
        if history.shape[1] > 1:
            raise ValueError(
                f"Name the active power with power=. The tags are "
                f"{listing(history.columns, 60)}."
            )
        power = history.columns[0]
    power = find_one_tag(history, power, "power")
    running = saved.get("running", running)
    running = running and find_one_tag(history, running, "running")
    tags = find_tags(
        history, as_many(vibration) or saved.get("vibration", []), "vibration"
    )
    if power in tags:
        raise ValueError(f"{power!r} is given as both power= and vibration=.")
    if (limit is not None or maintenance) and not tags:
        raise ValueError("limit= and maintenance= need vibration=.")

    stated = history.attrs["units"]
    units = {tag: stated.get(tag) or unit for tag in tags}
    units[power] = stated.get(power) or power_unit
    for tag, then in saved.get("units", {}).items():
        if then and units.get(tag) not in (None, then):
            raise ValueError(
                f"{tag} is in {units[tag]}, but the model was trained on {then}."
            )
        units[tag] = units.get(tag) or then
    dates = {
        *saved.get("maintenance", []),
        *(date.isoformat(" ") for date in maintenance),
    }
    settings = {
        "power": power,
        "running": running,
        "vibration": tags,
        "maintenance": sorted(dates),
        "limit": saved.get("limit", {}) | _read_limits(limit, tags),
        "units": units,
    }

    rows = power_rows(history[[power, *filter(None, [running]), *tags]], power, running)
    if trained:
        labeler = trained.model
        if saved["power"] != power:
            raise ValueError(f"The model was trained on the power {saved['power']!r}.")
    else:
        labeler = make_operation_pipeline(power)[0].set_params(
            running=running, min_power=min_power, segmenter__tolerance=tolerance
        )
        labeler.fit(rows)
    report = steady_report(history, labeler, settings)
    report.left_out[:0] = left_out
    return report


def _read_limits(limit: Any, tags: list[str]) -> dict[str, float]:
    if limit is None:
        return {}
    named = dict(limit) if isinstance(limit, Mapping) else {"*": limit}
    limits = dict.fromkeys(tags, named.pop("*")) if "*" in named else {}
    if unknown := [tag for tag in named if tag not in tags]:
        raise ValueError(
            f"limit= names {unknown[0]!r}, but vibration= is {listing(tags)}."
        )
    return limits | named
