"""The report on a fleet: how each watched unit stands."""

import numbers
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from skhydro._utils._events import STATUSES, no_events, worst_status
from skhydro._utils._typing import StrPath
from skhydro._utils._wording import count, listing, span
from skhydro.io._common._paths import expand, short_names
from skhydro.io._sources import as_items
from skhydro.monitoring._folder._condition import NO_DATA, Condition
from skhydro.monitoring._folder._kinds import SUBJECTS
from skhydro.monitoring._folder._overview import Overview, read_overview
from skhydro.reports._page._fleet import FleetReport
from skhydro.reports._report import Report

_MOST_NAMES = 5
_PREDICATES = {
    "alarm": ("is in alarm", "are in alarm"),
    "unknown": ("cannot be judged", "cannot be judged"),
    "watch": ("needs watching", "need watching"),
    "ok": ("is fine", "are fine"),
}
_LIMITS = (
    "Each unit is shown as its monitor last left it, and only for what its model "
    "watches. The status rests on the events that are still open, so an alarm that has "
    "ended appears in the history alone. Old data makes the status unknown only for a "
    "unit that has a limit from --stale-after."
)


def report_status(
    states: Any, *, stale_after: float | None = None, output: StrPath | None = None
) -> Report:
    """Show how each unit of a fleet stands, from the state folders of their monitors.

    It changes no state, and works while the monitors run. A state that cannot be read
    has the status "unknown", and does not hide the others.

    Parameters
    ----------
    states : path, or list or dict of paths
        The state folders of :class:`~skhydro.monitoring.WatchedFolder`, or a pattern
        such as ``states/*``. A unit is named after its folder, or by the dict's key.
    stale_after : float, default=None
        Data older than this many seconds is stale. By default, each unit's own limit
        holds.
    output : path, default=None
        Write the page and the tables to this folder, as :meth:`Report.save` does.

    Returns
    -------
    report : Report
        Its status is the worst of the units', and its events are the open ones. The
        table "units" has a row for each unit, and "history" has all their events.
    """
    if not (
        stale_after is None
        or (isinstance(stale_after, numbers.Real) and stale_after >= 0)
    ):
        raise ValueError(f"stale_after= takes 0 or more seconds, not {stale_after!r}.")
    folders, units, errors = _name_units(states), {}, []
    for name, folder in folders.items():
        try:
            units[name] = read_overview(folder, stale_after)
        except (ValueError, OSError) as error:
            errors.append(error)
            units[name] = _unreadable(error)
    if len(errors) == len(units):
        raise errors[0]
    report = fleet_report(units)
    report.settings = {"input": list(folders.values()), "stale_after": stale_after}
    # Saving into a state folder would replace its own file of events.
    report.inputs = [folder / "events.csv" for folder in folders.values()]
    if output is not None:
        report.save(output)
    return report


def fleet_report(units: dict[str, Overview]) -> FleetReport:
    """Return the report on these units, with those that need attention first."""
    order = sorted(
        units, key=lambda name: -STATUSES.index(units[name].condition.status)
    )
    units = {name: units[name] for name in order}
    statuses = pd.Series({name: unit.condition.status for name, unit in units.items()})
    report = FleetReport("Fleet", worst_status(statuses), limits=_LIMITS, units=units)
    sentences = []
    for status, forms in _PREDICATES.items():
        if len(names := statuses.index[statuses == status]):
            is_many = status == "ok" and len(names) > _MOST_NAMES
            subject = (
                count(len(names), "unit") if is_many else listing(names, _MOST_NAMES)
            )
            sentences.append(f"{subject} {forms[len(names) > 1]}.")
    report.finding = " ".join(sentences)
    first = units[order[0]].condition
    report.action = (
        first.action if report.status == "ok" else f"{order[0]}: {first.action}"
    )
    report.details = [
        f"{name}: {unit.condition.finding}"
        for name, unit in units.items()
        if unit.condition.status != "ok"
    ]
    report.events = _join({name: unit.open_events for name, unit in units.items()})

    rows = [_describe(name, unit) for name, unit in units.items()]
    table = pd.DataFrame(rows).drop(columns="events")
    shown = {
        "Unit": order,
        "Status": table["status"],
        "Watched for": [SUBJECTS.get(unit.kind, "") for unit in units.values()],
        "Open events": table["n_open_events"],
        "Age of data": ["" if pd.isna(age) else span(age) for age in table["data_age"]],
    }
    report.add_table("units", table, "Units", pd.DataFrame(shown))
    report.add_table("history", _join({n: unit.events for n, unit in units.items()}))
    report.facts = {"units": rows}
    return report


def _name_units(states: Any) -> dict[str, Path]:
    if isinstance(states, Mapping):
        folders = {str(name): Path(folder) for name, folder in states.items()}
    else:
        found = [path for item in as_items(states) for path in _find_folders(item)]
        # A pattern may also match the files that lie beside the state folders.
        found = [path for path in found if not path.is_file()] or found
        paths = list({path.resolve(): path for path in found}.values())
        names = short_names([path.resolve() for path in paths]) if paths else []
        folders = dict(zip(names, paths, strict=True))
    if not folders:
        raise ValueError("No state folder was given.")
    return folders


def _find_folders(pattern: StrPath) -> list[Path]:
    try:
        return expand([str(pattern)])
    except ValueError:
        # A folder that has gone is a unit that cannot be judged, and hides no other.
        return [Path(pattern)]


def _unreadable(error: Exception) -> Overview:
    action = "Check the path of the state folder, and that its monitor has run."
    condition = Condition("unknown", NO_DATA, str(error), action)
    events = no_events().assign(id="")
    return Overview("", condition, events, events, 0, 0, None, None, None, None, None)


def _describe(name: str, unit: Overview) -> dict[str, Any]:
    return {
        "unit": name,
        "kind": unit.kind or None,
        **unit.condition._asdict(),
        "events": unit.open_events,
        "n_open_events": len(unit.open_events),
        "n_alarms": unit.n_alarms,
        "n_blocks": unit.n_blocks,
        "newest": unit.newest,
        "data_age": unit.data_age,
    }


def _join(events: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Return the events unit by unit, since their clocks may not be comparable."""
    columns = [*next(iter(events.values())).columns, "unit"]
    rows = [
        record | {"unit": name}
        for name, table in events.items()
        for record in table.to_dict("records")
    ]
    return pd.DataFrame(rows, columns=columns)
