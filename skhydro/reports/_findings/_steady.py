"""The report on operating states, duty and trends."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skhydro import plot
from skhydro._utils._events import MEASUREMENT_KINDS, join_events, status_of
from skhydro._utils._progress import progress
from skhydro._utils._wording import count, listing
from skhydro.exceptions import HistoryWarning, SensorWarning
from skhydro.operation import (
    OperatingState,
    VibrationTrend,
    summarize_maintenance,
    summarize_periods,
)
from skhydro.operation._trending._tag_events import step_events
from skhydro.reports._findings import _steady_wording as wording
from skhydro.reports._findings._steady_duty import (
    STATE_WORDS,
    add_duty,
    add_load_map,
    add_states,
    heading,
)
from skhydro.reports._report import Report

# Over fewer days than the first, head and temperature outweigh wear. Over fewer than
# the second, finding no trend says nothing.
_FEW_DAYS, _TOO_FEW_DAYS = 28, 14
_MOST_TAGS_DRAWN = 8
# A picture has far fewer pixels than this.
_MOST_ROWS_DRAWN = 2_000_000
_FITTED = ["slope_per_day", "slope_low", "slope_high", "level", "recent_level"]


class _Found(NamedTuple):
    """What was found of one tag."""

    trend: VibrationTrend
    eras: pd.DataFrame
    events: pd.DataFrame
    steps: pd.DataFrame


def steady_report(
    labeled: pd.DataFrame, at_power: pd.DataFrame, settings: dict[str, Any]
) -> Report:
    """Report on a labelled history. `at_power` is its rows at the times of power."""
    power, units = settings["power"], settings["units"]
    report = Report("Steady operation")
    report.limits = (
        "Steady means that the power holds a level for five minutes. A trend is fitted "
        "to steady readings at constant load, and limits are checked whenever the unit "
        "runs. A drifting sensor looks like wear, and so does a season's head or water "
        "temperature unless it is given with --condition. Wear that accelerates "
        "reaches a limit sooner than the line does."
    )
    # The first table is the one that the page shows at the top.
    found = _add_trends(report, labeled, settings) if settings["vibration"] else []
    add_states(report, at_power, power, units[power])
    duty = add_duty(report, at_power, power, units[power])
    if found:
        _conclude(report, labeled, settings, found)
        report.details += duty
    else:
        report.finding = duty[0]
        report.details += duty[1:]
        report.action = (
            "This says nothing of the unit's health. For that, name the tags to watch "
            "with --vibration."
        )
    drawn = _thin(at_power)
    display = plot.OperatingStateDisplay(
        drawn[power], drawn["state"], name=power, power_unit=units[power]
    )
    report.add_picture("The power, coloured by operating state.", display.plot)
    # The whole record's power comes right after the picture of the most urgent tag.
    report.pictures[1:] = report.pictures[1:][-1:] + report.pictures[1:-1]
    return report


def _add_trends(
    report: Report, labeled: pd.DataFrame, settings: dict[str, Any]
) -> list[_Found]:
    """Fit each tag's trend, and add the tables of trends, periods and maintenance."""
    power, units, dates = settings["power"], settings["units"], _dates(settings)
    found, periods, by_state = [], [], []
    for tag in progress(settings["vibration"], "Trends"):
        rows = _columns_of(labeled, settings, tag)
        trend = VibrationTrend(
            [tag],
            power=power,
            maintenance=dates or None,
            limit=settings["limit"].get(tag),
            conditions=_conditions(settings),
        )
        with warnings.catch_warnings():
            # The verdicts and the events say the same in the report's own words.
            warnings.simplefilter("ignore", SensorWarning)
            warnings.simplefilter("ignore", HistoryWarning)
            events = trend.fit(rows).events(rows)
        eras = trend.report_
        if trend._rows[-1].get("stale"):
            # The slope of a sensor that has since failed is no news of the machine.
            eras.loc[eras.index[-1], "verdict"] = "dead sensor"
            eras.loc[eras.index[-1], _FITTED] = np.nan
            eras.loc[eras.index[-1], eras.columns.str.startswith("limit")] = pd.NaT
        steps = step_events(trend._rows, units[tag], trend._zone)
        found.append(_Found(trend, eras, events, steps))
        periods.append(summarize_periods(rows, [tag], power=power))
        if dates:
            by_state.append(summarize_maintenance(rows, dates, [tag], power=power))
        report.left_out += _left_out(eras)

    table = report.facts["trends"] = _join([each.eras for each in found])
    shown = pd.DataFrame(
        {
            "Tag": table["tag"],
            "From": table["start"].dt.date,
            "To": table["end"].dt.date,
            "Verdict": table["verdict"],
            heading("At a power of", units[power]): table["power"],
            "Level on the last day": table["recent_level"],
            "Change a day": table["slope_per_day"].map("{:.2g}".format, "ignore"),
            "95 % interval": [
                None if np.isnan(low) else f"{low:.2g} to {high:.2g}"
                for low, high in table[["slope_low", "slope_high"]].to_numpy(float)
            ],
            "Limit due": table["limit_date"]
            .where(table["limit_date"] > table["end"])
            .dt.date,
            "Unit": table["tag"].map(units),
        }
    )
    report.add_table("trends", table, "Trends", shown=shown.dropna(axis=1, how="all"))
    if dates:
        at_load = _join([each.trend.maintenance_report_ for each in found])
        _add_maintenance(report, at_load, _join(by_state), units)
    report.add_table("periods", _join(periods))
    return found


def _add_maintenance(
    report: Report, at_load: pd.DataFrame, by_state: pd.DataFrame, units: wording.Units
) -> None:
    report.facts |= {"maintenance": at_load, "maintenance_by_state": by_state}
    report.add_table("maintenance", at_load)
    both = _join(
        [
            at_load.assign(state="steady, at equal load"),
            by_state.replace({"state": STATE_WORDS}),
        ]
    ).dropna(subset="change")
    both = both.sort_values(["tag", "date"], kind="stable")
    shown = both[["tag", "date", "state", "before", "after", "change"]]
    shown = shown.assign(date=both["date"].dt.date, unit=both["tag"].map(units))
    shown = shown.rename(columns=str.capitalize).dropna(axis=1, how="all")
    caption = "Before and after maintenance" if len(shown) else ""
    report.add_table("maintenance_by_state", by_state, caption, shown=shown)


def _conclude(
    report: Report, labeled: pd.DataFrame, settings: dict[str, Any], found: list[_Found]
) -> None:
    """Set the events, status, finding and action, and draw the most urgent tags."""
    units, end = settings["units"], labeled.index[-1]
    now = _join([each.eras.tail(1) for each in found])
    events = join_events(each.events for each in found)
    steps = join_events(each.steps for each in found)
    # What ended before the last maintenance that the record covers is history.
    dates = found[0].trend.maintenance_report_["date"]
    last_run = labeled.index[labeled["state"].to_numpy() > OperatingState.STOPPED].max()
    is_past = pd.Series(False, events.index)
    if len(dates := dates[dates <= last_run]):
        is_past = events["end"] <= dates.max()
    report.events = events.assign(level=events["level"].mask(is_past, "watch"))
    current = events[~is_past]

    fitted = now.dropna(subset="slope_per_day")
    days = (fitted["end"] - fitted["start"]).max().days if len(fitted) else 0
    is_judged = (
        days >= _TOO_FEW_DAYS and not now["verdict"].isin(wording.UNJUDGED).any()
    )
    is_judged |= not current["kind"].isin(MEASUREMENT_KINDS).all()
    report.status = status_of(current, is_judged)

    limits = wording.say_limits(events, units)
    said = wording.say_steps(steps, units) + wording.say_spikes(current, units)
    said_of = {
        *events["source"][events["kind"].isin(["limit", "spike"])],
        *steps["source"],
    }
    said += wording.say_trends(now, units, said_of)
    # A limit that was passed only briefly, as in a start, is the lesser news.
    said = limits + said if report.status == "alarm" else said + limits
    if report.status == "unknown" and len(fitted) and days < _TOO_FEW_DAYS:
        said.append(
            f"The steady data spans under {count(days + 1, 'day')}, which is too short "
            "to rule out wear."
        )
    order = {verdict: place for place, verdict in enumerate(wording.VERDICTS)}
    alarmed = set(current["source"][current["level"] == "alarm"])
    found = sorted(
        found,
        key=lambda each: (
            each.trend.tags_[0] not in alarmed,
            each.trend.tags_[0] not in said_of,
            order[each.eras["verdict"].iloc[-1]],
        ),
    )
    for each in found[:_MOST_TAGS_DRAWN]:
        _add_pictures(report, each.trend, labeled, settings)
    tags = [each.trend.tags_[0] for each in found]
    rough = add_load_map(report, labeled, settings, tags)
    report.finding = " ".join(filter(None, [*said, rough, *wording.say_dead(now)]))
    report.action = wording.next_action(
        current, steps, now, bool(_conditions(settings))
    )
    if not report.action and report.status == "unknown":
        report.action = f"Give at least {_FEW_DAYS} days of history."
    elif not report.action:
        report.action = (
            "Avoid long running in the rough zone."
            if rough
            else "Nothing needs attention."
        )

    if len(fitted) <= wording.FEW_TAGS:
        report.details += [
            wording.describe_trend(era, units, settings["power"], end)
            for era in fitted.itertuples()
        ]
    if bare := [tag for tag in fitted["tag"] if not units[tag]]:
        report.details.append(
            f"The files state no unit for {listing(bare, 4)}. Give it with --unit "
            f"TAG=UNIT{'' if units[settings['power']] else ', and --power-unit'}."
        )
    _add_doubts(report, found, days if len(fitted) else None)


def _add_doubts(report: Report, found: list[_Found], days: int | None) -> None:
    if days is not None and days < _FEW_DAYS:
        report.warnings.append(
            f"The trend spans less than {count(days + 1, 'day')}. Over so short a "
            "time, head and temperature move a level more than wear commonly does."
        )
    if any(each.trend._rows[-1].get("n_periods") in (2, 3) for each in found):
        report.warnings.append(
            "The trend rests on two or three runs of the unit, so a difference from "
            "one start to the next can pass for a trend."
        )


def _add_pictures(
    report: Report,
    trend: VibrationTrend,
    labeled: pd.DataFrame,
    settings: dict[str, Any],
) -> None:
    (tag,), units = trend.tags_, settings["units"]
    if np.isnan(trend.slope_).all():
        return
    rows = _thin(_columns_of(labeled, settings, tag))
    report.add_picture(
        f"The level of {tag} in steady operation, brought to one load, with its trend.",
        plot.TrendDisplay.from_estimator,
        trend,
        rows,
        unit=units[tag],
        power_unit=units[settings["power"]],
    )
    if trend.maintenance:
        report.add_picture(
            f"The level of {tag} in each state, before and after maintenance.",
            plot.MaintenanceDisplay.from_estimator,
            trend,
            rows,
            unit=units[tag],
        )


def _left_out(eras: pd.DataFrame) -> list[str]:
    counts = eras[["n_missing", "n_zero", "n_frozen"]].sum()
    kinds = listing(f"{n:,} {name[2:]}" for name, n in counts.items() if n)
    tag, verdict = eras[["tag", "verdict"]].iloc[-1]
    if verdict == "dead sensor":
        readings = f" (steady readings: {kinds})" if kinds else ""
        return [f"{tag}, a dead sensor{readings}."]
    return [f"Steady readings of {tag}: {kinds}."] if kinds else []


def _dates(settings: dict[str, Any]) -> list[pd.Timestamp]:
    return [pd.Timestamp(date) for date in settings["maintenance"]]


def _conditions(settings: dict[str, Any]) -> list[str]:
    return list(
        dict.fromkeys(filter(None, [*settings["conditions"], settings["head"]]))
    )


def _columns_of(
    labeled: pd.DataFrame, settings: dict[str, Any], tag: str
) -> pd.DataFrame:
    return labeled[[settings["power"], *_conditions(settings), tag, "period", "state"]]


def _thin(rows: pd.DataFrame) -> pd.DataFrame:
    # An odd step, or it might always miss a tag that is on every second row.
    return rows.iloc[:: len(rows) // _MOST_ROWS_DRAWN | 1]


def _join(tables: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, ignore_index=True)
