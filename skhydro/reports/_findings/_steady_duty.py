"""The parts of the steady report on how the unit ran: states, duty and loads."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from skhydro._utils._wording import amount, count, listing, moment, span
from skhydro.exceptions import SensorWarning
from skhydro.operation import OperatingState, summarize_duty, summarize_loads
from skhydro.operation._load_map import rough_zones
from skhydro.plot import LoadMapDisplay
from skhydro.reports._report import Report

_MOST_STATES_SHOWN = 40
_MOST_PANELS = 6
# A planned stop commonly takes a minute or two, so a slower log can miss all of it.
_SEES_UNLOADING = 30.0
STATE_WORDS = {
    "start_up": "start-up",
    "transient": "regulation or load change",
    "shut_down": "shut-down",
}


def heading(words: str, unit: str | None) -> str:
    """Return a column's heading, with its unit if that is known."""
    return f"{words} ({unit})" if unit else words


def add_states(
    report: Report, labeled: pd.DataFrame, power: str, unit: str | None
) -> None:
    """Add the table of the stretches in one state, and the counts of rows."""
    periods, codes = labeled["period"].to_numpy(), labeled["state"].to_numpy()
    is_new = (periods[1:] != periods[:-1]) | (codes[1:] != codes[:-1])
    edges = np.r_[0, np.flatnonzero(is_new) + 1, len(labeled)]
    firsts, n_rows = edges[:-1], np.diff(edges)
    values = labeled[power].to_numpy(np.float64, na_value=np.nan)
    known = np.isfinite(values)
    n_known = np.add.reduceat(known, firsts, dtype=np.intp)
    total = np.add.reduceat(np.where(known, values, 0), firsts)
    states = pd.DataFrame(
        {
            "start": labeled.index[firsts],
            "end": labeled.index[edges[1:] - 1],
            "period": periods[firsts],
            "state": OperatingState.names(codes[firsts]),
            "n_rows": n_rows,
            "mean_power": total / np.where(n_known, n_known, np.nan),
        }
    )
    shown = states[["start", "end", "state", "mean_power"]].replace(
        {"state": STATE_WORDS}
    )
    shown.columns = ["From", "To", "State", heading("Mean power", unit)]
    caption = "States" if len(states) <= _MOST_STATES_SHOWN else ""
    report.add_table("states", states, caption, shown=shown)

    counts = states.groupby("state")["n_rows"].sum()
    report.facts |= {
        "n_rows": len(labeled),
        "n_periods": states["period"][states["period"] >= 0].nunique(),
        "rows_by_state": counts.to_dict(),
    }
    if n_unknown := counts.get("unknown", 0):
        report.left_out.append(f"{count(n_unknown, 'row')} without a usable power.")


def add_duty(
    report: Report, labeled: pd.DataFrame, power: str, unit: str | None
) -> list[str]:
    """Add the starts, stops and hours, and return sentences on them."""
    duty = summarize_duty(labeled, power=power)
    report.add_table("stops", duty.pop("stops"))
    report.facts |= duty
    table = duty.hours_by_load
    shown = {
        heading("Power", unit): _ranges(table),
        "Hours": table["hours"].round(1),
        "Of them steady": table["hours_steady"].round(1),
        "In regulation or load changes": table["hours_in_regulation"].round(1),
    }
    # The loads that a start only passes through would fill the page with zeros.
    is_used = table["hours"] >= 0.005 * duty.hours_running
    report.add_table("duty", table, "Hours at each load", pd.DataFrame(shown)[is_used])

    record = f"From {moment(labeled.index[0])} to {moment(labeled.index[-1])}"
    if not duty.hours_running:
        return [f"{record} the unit did not run."]
    said = [
        f"{record} the unit ran for {amount(duty.hours_running, 'h')}, with "
        f"{count(duty.n_starts, 'start')} and {count(duty.n_stops, 'stop')}. It was "
        f"steady for {duty.hours_steady / duty.hours_running:.0%} of that time, and "
        f"regulating or changing load for {amount(duty.hours_in_regulation, 'h')}."
    ]
    if duty.n_stops_from_load:
        said.append(
            f"{count(duty.n_stops_from_load, 'stop')} came straight from load, as a "
            "trip does."
        )
        step = labeled.index[:1000].to_series().diff().median().total_seconds()
        if step > _SEES_UNLOADING:
            said[-1] += (
                f" With readings {span(step)} apart, a planned stop can look the same."
            )
    return said


def add_load_map(
    report: Report, labeled: pd.DataFrame, settings: dict[str, Any], tags: list[str]
) -> str:
    """Add the map of these tags against load, and return a sentence on rough zones."""
    power, head, units = settings["power"], settings["head"], settings["units"]
    with warnings.catch_warnings():
        # The report has its own warning of a head that never changes.
        warnings.simplefilter("ignore", SensorWarning)
        table = summarize_loads(labeled, tags, power=power, head=head)
    zones = rough_zones(table)
    columns = ["tag", "head_low", "head_high", "power_low", "power_high", "median"]
    report.facts["rough_zones"] = zones[[*columns, "typical"]]
    report.add_table("load_map", table)
    shown = {"Tag": zones["tag"], heading("Power", units[power]): _ranges(zones)}
    if head:
        shown[heading("Head", units[head])] = _ranges(zones, "head")
    shown |= {
        "Level there": zones["median"],
        "Typical level": zones["typical"],
        "Unit": zones["tag"].map(units),
    }
    report.add_table(
        "rough_zones",
        report.facts["rough_zones"],
        "Rough zones",
        shown=pd.DataFrame(shown).dropna(axis=1, how="all"),
    )
    if table.empty:
        return ""
    zones = zones.sort_values("ratio", ascending=False, kind="stable")
    drawn = list(dict.fromkeys([*zones["tag"], *table["tag"]]))[:_MOST_PANELS]
    display = LoadMapDisplay(
        table[table["tag"].isin(drawn)],
        unit=units,
        power_unit=units[power],
        head_unit=units.get(head),
    )
    report.add_picture("The steady level at each load.", display.plot)
    if zones.empty:
        return ""
    worst = zones.iloc[0]
    own = table[table["tag"] == worst["tag"]]
    loads = rough_zones(own, across_heads=True)
    where = listing(f"from {text}" for text in _ranges(loads))
    heads = ""
    if own["head_low"].nunique() > 1:
        heads = (
            f" at a head of {_ranges(zones, 'head')[0]} {units[head] or ''}".rstrip()
        )
    return (
        f"The unit runs rough {where} {units[power] or ''}".rstrip()
        + f": {worst['tag']} reads up to {amount(worst['median'], units[worst['tag']])}"
        f" there{heads}, against a typical {amount(worst['typical'])}."
    )


def _ranges(table: pd.DataFrame, name: str = "power") -> list[str]:
    ends = table[[f"{name}_low", f"{name}_high"]].to_numpy()
    return [f"{low:,.6g} to {high:,.6g}" for low, high in ends]
