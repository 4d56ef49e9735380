"""The report on operating states and vibration trends."""

import warnings
from typing import Any

import pandas as pd

from skhydro import plot
from skhydro._utils._progress import progress
from skhydro._utils._wording import amount, count, listing
from skhydro.exceptions import SensorWarning
from skhydro.monitoring._stored import Trained, to_store
from skhydro.operation import OperatingState, VibrationTrend, summarize_periods
from skhydro.reports._inputs._histories import beside_states, power_rows
from skhydro.reports._report import Report

# The trend's verdicts, the most urgent first, each as it follows a tag's name.
_VERDICTS = {
    "above limit": "is above its limit",
    "recent rise": "has risen sharply of late",
    "rising": "is rising",
    "rising at other loads": "is rising at some loads",
    "hidden by load": "cannot be told from a change of load",
    "recent fall": "has fallen sharply of late",
    "falling": "is falling",
    "no clear trend": "has no clear trend",
    "load not run": "has no trend at the usual load, which was not run",
    "too little data": "has too little steady data for a trend",
    "dead sensor": "is a dead sensor",
}
_FEW_DAYS = 28
_SHOWN = ["tag", "start", "end", "verdict", "power", "level", "slope_per_day"]
_SHOWN += ["slope_low", "slope_high"]


def steady_report(
    history: pd.DataFrame, labeler: Any, settings: dict[str, Any]
) -> Report:
    """Label a history with a fitted labeler, and fit each vibration tag's trend."""
    power, running, tags = settings["power"], settings["running"], settings["vibration"]
    report = Report("Steady operation")
    report.trained = to_store("steady", Trained(labeler, settings))
    report.settings = {name: value or None for name, value in settings.items()} | {
        "units": {tag: unit for tag, unit in settings["units"].items() if unit} or None,
        "min_power": labeler.min_power_,
        "tolerance": labeler.tolerance_,
    }
    report.limits = (
        "Steady means that the power holds a level for five minutes. A trend is fitted "
        "to steady readings at constant load. A season's head or water temperature, or "
        "a drifting sensor, looks like wear, and wear that accelerates reaches a limit "
        "sooner than the line."
    )
    used = history[[power, *filter(None, [running]), *tags]]
    rows = power_rows(used, power, running)
    labeled = labeler.transform(rows)
    operation = _add_states(report, labeled, power)
    report.finding = operation
    if tags:
        _add_trends(report, used, labeled, settings)
        report.details.append(operation)
    else:
        likely = [tag for tag in history.columns if "vib" in tag.lower()]
        report.details.append(
            "No --vibration was given, so there is no trend."
            + (f" It may be {listing(likely)}." if likely else "")
        )
    report.add_picture(
        "The power, coloured by operating state.",
        plot.OperatingStateDisplay.from_estimator,
        labeler,
        rows,
        power_unit=settings["units"][power],
    )
    return report


def _add_states(report: Report, labeled: pd.DataFrame, power: str) -> str:
    """Add the table of stretches in one state, and return a sentence on them."""
    rows = (
        labeled[["period", "state"]]
        .assign(time=labeled.index, power=labeled[power].to_numpy())
        .reset_index(drop=True)
    )
    stretch = rows[["period", "state"]].diff().ne(0).any(axis=1).cumsum()
    states = rows.groupby(stretch).agg(
        start=("time", "first"),
        end=("time", "last"),
        period=("period", "first"),
        state=("state", "first"),
        n_rows=("state", "size"),
        mean_power=("power", "mean"),
    )
    states["state"] = [OperatingState(code).name.lower() for code in states["state"]]
    report.add_table("states", states, "States" if len(states) <= 40 else "")

    counts = states.groupby("state")["n_rows"].sum()
    n_running = counts.drop(["stopped", "unknown"], errors="ignore").sum()
    n_periods = labeled["period"][labeled["period"] >= 0].nunique()
    report.facts = {
        "n_rows": len(rows),
        "n_periods": n_periods,
        "rows_by_state": counts.to_dict(),
    }
    if n_unknown := counts.get("unknown", 0):
        report.left_out.append(f"{count(n_unknown, 'row')} without a usable power.")
    span = (
        f"From {labeled.index[0]:%Y-%m-%d %H:%M} to {labeled.index[-1]:%Y-%m-%d %H:%M}"
    )
    if not n_running:
        return f"{span} the unit did not run."
    return (
        f"{span} the unit ran in {count(n_periods, 'period')}, and "
        f"{counts.get('steady', 0) / n_running:.0%} of its running was steady."
    )


def _add_trends(
    report: Report,
    history: pd.DataFrame,
    labeled: pd.DataFrame,
    settings: dict[str, Any],
) -> None:
    power, units = settings["power"], settings["units"]
    trends, steps, periods = [], [], []
    for tag in progress(settings["vibration"], "Trends"):
        rows = beside_states(history, labeled, tag)
        trend = VibrationTrend(
            [tag],
            power=power,
            maintenance=[pd.Timestamp(date) for date in settings["maintenance"]]
            or None,
            limit=settings["limit"].get(tag),
        )
        with warnings.catch_warnings():
            # What is left out has a place of its own in the report.
            warnings.simplefilter("ignore", SensorWarning)
            trends.append(trend.fit(rows).report_)
            steps.append(trend.maintenance_report_)
            periods.append(summarize_periods(rows, [tag], power=power))
            if trend.report_["slope_per_day"].notna().any():
                _add_pictures(report, trend, rows, units[tag], units[power])
        report.left_out += _left_out(trend)

    table = pd.concat(trends)
    now = table.groupby("tag", sort=False).tail(1)
    groups = {v: now["tag"][now["verdict"] == v].tolist() for v in _VERDICTS}
    parts = [_say(tags, verdict) for verdict, tags in groups.items() if tags]
    report.finding = f"In steady operation, {'; '.join(parts)}."
    fitted = now.dropna(subset=["slope_per_day"])
    if (
        len(fitted)
        and (days := (fitted["end"] - fitted["start"]).max().days) < _FEW_DAYS
    ):
        report.warnings.append(
            f"The trend spans less than {count(days + 1, 'day')}. Over so short a "
            "time, head and temperature move vibration more than wear commonly does."
        )
    for era in fitted.itertuples():
        report.details.append(_describe(era, units, power, labeled.index[-1]))
    report.facts["trends"] = table
    report.add_table("trends", table, "Trends", shown=_SHOWN)
    if settings["maintenance"]:
        report.facts["maintenance"] = pd.concat(steps)
        report.add_table("maintenance", pd.concat(steps), "Across maintenance")
    report.add_table("periods", pd.concat(periods))


def _say(tags: list[str], verdict: str) -> str:
    verb, rest = _VERDICTS[verdict].split(" ", 1)
    if len(tags) > 1:
        verb = {"is": "are", "has": "have"}.get(verb, verb)
        rest = rest.replace("a dead sensor", "dead sensors").replace(
            "its limit", "their limits"
        )
    return f"{listing(tags)} {verb} {rest}"


def _describe(
    era: Any, units: dict[str, str | None], power: str, end: pd.Timestamp
) -> str:
    unit = units[era.tag]
    text = (
        f"The level of {era.tag} changes by {amount(era.slope_per_day, unit)} a day "
        f"(95 % interval: {era.slope_low:.3g} to {era.slope_high:.3g}) at a power of "
        f"{amount(era.power, units[power])}, and its last day read "
        f"{amount(era.recent_level, unit)}."
    )
    if pd.notna(era.limit_date):
        text += (
            f" The line reaches the limit about {era.limit_date:%Y-%m-%d}, and not "
            f"before {era.limit_earliest:%Y-%m-%d}."
        )
    if end - era.end > pd.Timedelta(days=1):
        text += f" Its last usable steady reading is from {era.end:%Y-%m-%d}."
    return text


def _left_out(trend: VibrationTrend) -> list[str]:
    counts = trend.report_[["n_missing", "n_zero", "n_frozen"]].sum()
    kinds = listing(f"{n:,} {name[2:]}" for name, n in counts.items() if n)
    (tag,) = trend.tags_
    if trend.dead_tags_:
        readings = f" (steady readings: {kinds})" if kinds else ""
        return [f"{tag}, a dead sensor{readings}."]
    return [f"Steady readings of {tag}: {kinds}."] if kinds else []


def _add_pictures(
    report: Report,
    trend: VibrationTrend,
    rows: pd.DataFrame,
    unit: str | None,
    power_unit: str | None,
) -> None:
    (tag,) = trend.tags_
    report.add_picture(
        f"The level of {tag} in steady operation, brought to one load, with its trend.",
        plot.TrendDisplay.from_estimator,
        trend,
        rows,
        unit=unit,
        power_unit=power_unit,
    )
    if trend.maintenance:
        report.add_picture(
            f"The level of {tag} in each state, before and after maintenance.",
            plot.MaintenanceDisplay.from_estimator,
            trend,
            rows,
            unit=unit,
        )
