"""The tables and pictures of the report on normal behaviour."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from skhydro._utils._events import Status, status_of
from skhydro._utils._progress import enter_stage
from skhydro._utils._typing import BoolArray
from skhydro._utils._warnings import collect_warnings
from skhydro._utils._wording import amount, listing, moment, span
from skhydro.health import Assessment, NormalBehaviourModel
from skhydro.health._events import write_pair
from skhydro.health._operation import REASONS, STOPPED, WARMING
from skhydro.monitoring._stored import Trained, to_store
from skhydro.plot._normal_behaviour import NormalBehaviourDisplay
from skhydro.reports._findings._health_wording import (
    CHECK_SHARED,
    METHOD,
    describe_coverage,
    describe_shared_rise,
    describe_training,
    write_action,
    write_finding,
)
from skhydro.reports._report import Report

# "Now" is the last running of this many times the persistence, by default a day.
_RECENT = 8
# Training should hold this many times the persistence, by default a week, since
# dispatch and weather take that long to show their range.
_ENOUGH = 56
_ORDER = ["alarm", "watch", "unknown", "ok"]
# So many tags that need attention get a picture each, and the others share pictures.
_OWN_PICTURES, _TAGS_PER_PICTURE = 4, 6


def health_report(
    history: pd.DataFrame,
    model: NormalBehaviourModel,
    settings: dict[str, Any],
    healthy: Sequence[tuple[Any, Any]],
    is_guessed: bool = False,
) -> Report:
    """Judge a history. The stretches in `healthy` are those that were trained on."""
    enter_stage("Analysing")
    assessment = model.assess(history)
    operation, units = assessment.operation, settings["units"]
    report = Report("Normal behaviour", limits=METHOD)
    report.trained = to_store("health", Trained(model, settings))
    report.settings = settings | {
        "units": {name: unit for name, unit in units.items() if unit},
        "persistence": model.persistence,
        "threshold": model.threshold,
    }
    report.events = _drop_trained(assessment.events, healthy, report.warnings)

    is_new = np.ones(len(operation), dtype=bool)
    for first, last in healthy:
        is_new &= (operation.index < first) | (operation.index > last)
    hours = operation[is_new].groupby("reason", observed=False)["seconds"].sum() / 3600
    tags = _tag_table(assessment, report.events, is_new, model, units)
    report.status = status_of(report.events, (tags["status"] != "unknown").any())
    if report.status == "ok" and (tags["status"] == "unknown").any():
        report.status = "watch"

    unjudged = _main_reason(operation[is_new], model.persistence)
    report.finding = write_finding(report, tags, assessment, settings, unjudged)
    report.action = write_action(report, tags, unjudged)
    report.details = [
        *describe_training(healthy, is_guessed, settings),
        describe_coverage(hours),
    ]
    if len(risen := _shared_rise(history, model, operation[is_new], tags)):
        rise = describe_shared_rise(risen, units)
        # It is the finding if it dwarfs the alarms, which are then only its edges.
        alarms = tags[tags["lasting"].isin(["high", "low"])]
        largest = (alarms["now"] - alarms["expected"]).abs().max()
        if risen.median() > 2 * largest and "limit" not in set(tags["lasting"]):
            report.finding, report.action = f"{rise} {report.finding}", CHECK_SHARED
        else:
            report.details.insert(0, f"{rise} {CHECK_SHARED}")
    learnt_from = operation["seconds"][
        ~is_new & (operation["reason"] == "judged")
    ].sum()
    if 0 < learnt_from < _ENOUGH * model.persistence:
        report.warnings.append(
            f"The healthy stretch holds only {span(learnt_from)} of running, so a "
            "deviation may be behaviour that it happened not to show. "
            f"{span(_ENOUGH * model.persistence)} or more are better."
        )
    if bare := [tag for tag in model.tags_ if not units.get(tag)]:
        report.details.append(
            f"The files state no unit for {listing(bare, 3)}. Give units with --unit "
            "TAG=UNIT."
        )
    coverage = hours[hours > 0].rename("hours").reset_index().astype({"reason": str})
    report.facts = {"tags": tags, "coverage": coverage}
    report.add_table("tags", tags, "Tags", _shown(tags))
    report.add_table("coverage", coverage, "The time that was judged")
    _draw(report, assessment, tags, settings, healthy)
    return report


def _drop_trained(
    events: pd.DataFrame, healthy: Sequence[tuple[Any, Any]], warnings: list[str]
) -> pd.DataFrame:
    """Leave out the deviations within the stretches that were declared healthy."""
    is_trained = pd.Series(False, events.index)
    for first, last in healthy:
        is_trained |= (events["start"] >= first) & (events["end"] <= last)
    is_trained &= events["kind"].isin(["high", "low", "spike"])
    for event in events[is_trained & (events["level"] == "alarm")][:1].itertuples():
        warnings.append(
            f"The stretch that was taken as healthy may not be: {event.source} read "
            f"{event.kind} from {moment(event.start)} to {moment(event.end)}. A fault "
            "in it widens the limits. Choose another stretch with healthy=."
        )
    return events[~is_trained].reset_index(drop=True)


def _is_due(operation: pd.DataFrame) -> BoolArray:
    """Mark the rows that ought to be judged: those of a warm, running unit."""
    return np.asarray(~operation["reason"].isin([REASONS[STOPPED], REASONS[WARMING]]))


def _recent(seconds: Any, persistence: float) -> BoolArray:
    """Mark the last rows, of which each stands for so many seconds."""
    return np.asarray(seconds.sum() - np.cumsum(seconds) <= _RECENT * persistence)


def _tag_table(
    assessment: Assessment,
    events: pd.DataFrame,
    is_new: BoolArray,
    model: NormalBehaviourModel,
    units: dict[str, str | None],
) -> pd.DataFrame:
    """Return a row for each tag, with those that most need attention first."""
    operation, judged = assessment.operation, assessment.judged
    is_due = _is_due(operation)
    due = np.flatnonzero(is_due & is_new)
    seconds = operation["seconds"].to_numpy()[due]
    is_recent = _recent(seconds, model.persistence)
    rows = []
    for tag, limit in zip(model.tags_, model.limits_, strict=True):
        band, own = assessment.band(tag), events[events["source"] == tag]
        judged_for = seconds * judged[tag].to_numpy()[due]
        share = judged_for.sum() / seconds.sum() if len(due) else 0.0
        # "Fine" needs most of the running to be judged, and a fair part of the latest.
        is_known = share >= 0.5 and judged_for.sum() >= model.persistence / 2
        is_known = (
            is_known and judged_for[is_recent].sum() >= seconds[is_recent].sum() / 4
        )
        status: Status = status_of(own, is_known)

        is_read = band["reading"].notna().to_numpy()
        last = np.flatnonzero(is_read & is_due if (is_read & is_due).any() else is_read)
        latest = band.iloc[last[-1]] if len(last) else pd.Series(np.nan, band.columns)
        lasting = own[own["end"].isna()].sort_values("level", kind="stable")
        rows.append(
            {
                "tag": tag,
                "status": status,
                "now": latest["reading"],
                "expected": latest["expected"],
                "lower": latest["lower"],
                "upper": latest["upper"],
                "unit": units.get(tag),
                "time": band.index[last[-1]] if len(last) else pd.NaT,
                "lasting": lasting["kind"].iloc[0] if len(lasting) else None,
                "since": lasting["start"].iloc[0] if len(lasting) else pd.NaT,
                "n_events": len(own),
                "smallest_alarm": limit,
                "judged_share": share,
            }
        )
    table = pd.DataFrame(rows)
    urgency = 2 * table["status"].map(_ORDER.index) + table["lasting"].isna()
    return table.iloc[np.argsort(urgency.to_numpy(), kind="stable")].reset_index(
        drop=True
    )


def _shared_rise(
    history: pd.DataFrame,
    model: NormalBehaviourModel,
    operation: pd.DataFrame,
    tags: pd.DataFrame,
) -> pd.Series:
    """Return the latest rise of tags that rose together, not all of them in alarm.

    Such tags explain each other, so the rise is an alarm only if it is very large.
    """
    judged = operation[operation["reason"] == "judged"]
    recent = judged.index[_recent(judged["seconds"].to_numpy(), model.persistence)]
    if not len(recent):
        return pd.Series(dtype=float)
    with collect_warnings():
        latest = model.assess(history[history.index >= model.history_needed(recent[0])])
    sizes = (latest.readings - latest.expected_alone).loc[recent[0] :].median()
    # Chance passes twice the error on one day in forty. That is worth a word only if it
    # may explain an alarm.
    has_alarm = tags["lasting"].isin(["high", "low"]).any()
    is_high = sizes > (2 if has_alarm else 3) * model.errors_
    is_explained = is_high.index.isin(tags["tag"][tags["lasting"] != "high"])
    is_shared = (is_high & is_explained).sum() >= 2
    return sizes[is_high & is_shared].sort_values(ascending=False)


def _main_reason(operation: pd.DataFrame, persistence: float) -> str:
    """Return what most kept the latest running from being judged."""
    if not len(operation):
        return "all trained"
    is_due = _is_due(operation)
    if not is_due.any():
        return REASONS[
            WARMING if (operation["reason"] != REASONS[STOPPED]).any() else STOPPED
        ]
    due = operation[is_due]
    for rows in (due[_recent(due["seconds"].to_numpy(), persistence)], due):
        shares = rows["reason"].value_counts(normalize=True)
        if shares["judged"] < 0.5:
            return str(shares.drop("judged").idxmax())
    return "judged"


def _shown(tags: pd.DataFrame) -> pd.DataFrame:
    def line(row: Any) -> dict[str, str]:
        unit = row.unit if isinstance(row.unit, str) else None
        now, expected = amount(row.now, unit), amount(row.expected, unit)
        band = write_pair(row.lower, row.upper, None)
        has_band = pd.notna(row.expected)
        if pd.notna(row.lasting):
            note = f"{row.lasting} since {moment(row.since)}"
        else:
            note = "all ended" if row.n_events else ""
        return {
            "Tag": row.tag,
            "Status": row.status,
            "Now": now if pd.notna(row.now) else "",
            "Expected": expected if has_band else "",
            "Normal band": " to ".join(band) if has_band else "",
            "Read at": moment(row.time) if pd.notna(row.time) else "",
            "Events": note,
        }

    return pd.DataFrame([line(row) for row in tags.itertuples()])


def _draw(
    report: Report,
    assessment: Assessment,
    tags: pd.DataFrame,
    settings: dict[str, Any],
    healthy: Sequence[tuple[Any, Any]],
) -> None:
    if not len(assessment.operation):
        return
    draw, units = NormalBehaviourDisplay.from_assessment, settings["units"]
    options = {"events": report.events, "units": units, "limit": settings["limit"]}
    options |= {"power_unit": units.get(settings["power"]), "healthy": healthy}
    own = list(tags["tag"][tags["n_events"] > 0][:_OWN_PICTURES]) or [tags["tag"][0]]
    for tag in own:
        caption = (
            f"{tag} against the band that is normal for how the unit was running. The "
            "lowest panel shows the reading less the expected value. An alarm is "
            f"raised when its average over {span(report.settings['persistence'])} "
            "leaves the band."
        )
        report.add_picture(caption, draw, assessment, tags=[tag], **options)
    others = [tag for tag in tags["tag"] if tag not in own]
    for first in range(0, len(others), _TAGS_PER_PICTURE):
        some = others[first : first + _TAGS_PER_PICTURE]
        caption = f"The reading less the expected value of {listing(some)}."
        report.add_picture(
            caption, draw, assessment, tags=some, view="deviations", **options
        )
