"""The sentences of the report on normal behaviour."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from skhydro._utils._events import MEASUREMENT_KINDS
from skhydro._utils._wording import amount, count, listing, moment, span
from skhydro.health import Assessment
from skhydro.health._events import write_pair
from skhydro.health._operation import (
    JUDGED,
    NEW_CONDITION,
    NEW_LOAD,
    REASONS,
    RELEARNING,
    STOPPED,
    UNREAD,
    UNTRAINED,
    WARMING,
)
from skhydro.reports._report import Report

METHOD = (
    "Each tag is predicted from the load, the recent load, the conditions and the "
    "other tags, as they were related in the healthy stretch. The normal band is set "
    "from the model's errors on days that it was not fitted on. A deviation that lasts "
    "is an alarm, and so is one reading beyond your own limit. The model shows that "
    "something has changed, and not why: a sensor that drifts looks like a fault, and "
    "a fault that was there in the healthy stretch looks normal. It does not replace "
    "the unit's protection."
)

CHECK_SHARED = (
    "Check first what these tags share: the cooling water, the oil and the "
    "ventilation. A warmer season can look the same, and so can a repair, whose date "
    "you can give with --maintenance."
)

# For each reason that rows are not judged: what happened, and what to do about it.
_UNJUDGED = {
    "all trained": (
        "all of the history was taken as healthy",
        "End --healthy earlier, or store the model with --save-model and apply it to "
        "later exports with --model.",
    ),
    REASONS[JUDGED]: (
        "there are too few usable readings",
        "Check that the tags are logged, and give a longer export.",
    ),
    REASONS[STOPPED]: (
        "the unit stood still",
        "Give an export in which the unit runs.",
    ),
    REASONS[WARMING]: (
        "the unit was warming up, or the export had only just begun",
        "Give an export with some hours of unbroken running.",
    ),
    REASONS[NEW_LOAD]: (
        "the unit ran at loads that the healthy stretch did not have",
        "Train with --healthy on a stretch that includes these loads.",
    ),
    REASONS[NEW_CONDITION]: (
        "a condition was missing, or far from its range in the healthy stretch",
        "Check the conditions' sensors, or train with --healthy on a longer stretch.",
    ),
    REASONS[RELEARNING]: (
        "the levels after maintenance were still being learnt",
        "Run again with an export that reaches from the maintenance to some days of "
        "running after it.",
    ),
    REASONS[UNTRAINED]: (
        "the healthy stretch holds too little usable running",
        "Give a longer stretch with --healthy; weeks are best.",
    ),
    REASONS[UNREAD]: (
        "the readings were missing or could not be trusted",
        "Check the sensors and their logging.",
    ),
}


def write_finding(
    report: Report,
    tags: pd.DataFrame,
    assessment: Assessment,
    settings: dict[str, Any],
    unjudged: str,
) -> str:
    """Say what is abnormal, since when and by how much, or why that cannot be told."""
    events, sentences = report.events, []
    alarms = events[events["level"] == "alarm"]
    if len(alarms):
        lead = _leading(alarms)
        sentences.append(_describe_alarm(lead, assessment, settings))
        own = alarms[alarms["source"] == lead["source"]]
        if len(earlier := own[own["start"] < lead["start"]]):
            sentences.append(
                f"It had {count(len(earlier), 'earlier alarm')}, from "
                f"{moment(earlier['start'].iloc[0])} on."
            )
        others = alarms[alarms["source"] != lead["source"]]
        lasting = list(others["source"][others["end"].isna()].unique())
        ended = [tag for tag in others["source"].unique() if tag not in lasting]
        if lasting:
            sentences.append(f"{_subject(lasting, 'is', 'are')} in alarm too.")
        if ended:
            sentences.append(f"{listing(ended, 3)} had alarms that have ended.")

    unknown = list(tags["tag"][tags["status"] == "unknown"])
    if len(unknown) == len(tags):
        sentences.append(
            f"The unit cannot be judged, because {_UNJUDGED[unjudged][0]}."
        )
    elif not len(alarms):
        n_known = len(tags) - len(unknown)
        subject = "The tag" if len(tags) == 1 else f"All {len(tags)} tags"
        subject = count(n_known, "tag") if unknown else subject
        verb = "shows" if n_known == 1 else "show"
        sentences.append(
            f"{subject} {verb} no lasting deviation."
            if len(events)
            else f"{subject} read as expected for how the unit was running."
        )
    sentences += _describe_spikes(events, settings)
    doubts = events[events["kind"].isin(MEASUREMENT_KINDS)]
    if doubted := list(doubts["source"].unique()):
        lead = _leading(doubts)
        sentences.append(
            f"From {moment(lead['start'])}{_until(lead)}, {lead['message']}"
            if len(doubted) == 1
            else f"The sensors of {listing(doubted, 3)} are in doubt."
        )
    if len(unknown) < len(tags) and (rest := [t for t in unknown if t not in doubted]):
        sentences.append(f"{listing(rest, 3)} could not be judged.")
    return " ".join(sentences)


def write_action(report: Report, tags: pd.DataFrame, unjudged: str) -> str:
    """Say what an engineer would check next."""
    events = report.events
    if report.status == "alarm":
        alarms = events[events["level"] == "alarm"]
        lead = _leading(alarms)
        tag, since = lead["source"], moment(lead["start"])
        if lead["kind"] == "limit":
            return (
                f"Confirm {tag} with a second instrument, and follow the plant's "
                "procedure for this limit."
            )
        together = (alarms["start"] - lead["start"]).abs() < pd.Timedelta(days=1)
        if alarms["source"][together].nunique() >= 3:
            return f"Several tags moved together near {since}. {CHECK_SHARED}"
        return (
            f"Confirm {tag} with a second instrument, then inspect that part, with its "
            f"cooling and lubrication. If work was done on it shortly before {since}, "
            "give the date with --maintenance."
        )
    if report.status == "unknown":
        return _UNJUDGED[unjudged][1]
    steps = []
    if len(spikes := events[events["kind"] == "spike"]):
        time = moment(spikes["start"].iloc[-1])
        steps.append(f"Look in the plant's log for what happened at {time}.")
    doubted = events["source"][events["kind"].isin(MEASUREMENT_KINDS)]
    if names := list(
        dict.fromkeys([*doubted, *tags["tag"][tags["status"] == "unknown"]])
    ):
        steps.append(f"Check the sensor and the logging of {listing(names, 3)}.")
    return (
        " ".join(steps) or "Nothing needs checking. Run this again on the next export."
    )


def describe_training(
    healthy: Sequence[tuple[Any, Any]], is_guessed: bool, settings: dict[str, Any]
) -> Iterator[str]:
    """Say what was taken as healthy."""
    stretches = listing(f"{moment(a)} to {moment(b)}" for a, b in healthy)
    if is_guessed:
        yield (
            f"The first half of the running time, {stretches}, was taken as healthy. "
            "If it was not, give a healthy stretch with --healthy FROM/TO."
        )
    elif healthy:
        yield f"What is normal was learnt from {stretches}."
    elif trained := settings.get("healthy"):
        stretches = listing(trained).replace("/", " to ")
        yield f"The stored model was trained on {stretches}."
    if dates := settings["maintenance"]:
        written = listing(moment(pd.Timestamp(date)) for date in dates)
        yield f"The levels were learnt anew after the maintenance of {written}."


def describe_shared_rise(sizes: pd.Series, units: dict[str, str | None]) -> str:
    """Point out the tags that are high for the load and conditions, and by how much."""
    tag = sizes.index[0]
    size = amount(float(f"{sizes.iloc[0]:.2g}"), units.get(tag))
    return (
        f"{listing(sizes.index, 4)} rose together, and now read up to {size} above "
        "what the load and the conditions explain."
    )


def describe_coverage(hours: pd.Series) -> str:
    """Say how much of the running was judged, and why the rest was not."""
    running = hours.drop(REASONS[STOPPED])
    if not running.sum():
        return "There is no running to judge outside the healthy stretch."
    shares = running / running.sum()
    text = (
        f"Of {span(3600 * running.sum())} of running, {100 * shares['judged']:.0f} % "
        "was judged."
    )
    rest = shares.drop("judged")
    if rest.max() > 0.1:
        text += f" For {100 * rest.max():.0f} %, {_UNJUDGED[rest.idxmax()][0]}."
    return text


def _leading(events: pd.DataFrame) -> pd.Series:
    """Return the event to act on: a lasting one if any, and else the last to end."""
    lasting = events[events["end"].isna()]
    if len(lasting):
        # The user's own limit goes first, and else the event that has lasted longest.
        return lasting.iloc[(lasting["kind"] == "limit").argmax()]
    return events.iloc[events["end"].argmax()]


def _describe_alarm(
    event: pd.Series, assessment: Assessment, settings: dict[str, Any]
) -> str:
    tag, lasts, units = event["source"], pd.isna(event["end"]), settings["units"]
    during = slice(event["start"], None if lasts else event["end"])
    when = f"{'since' if lasts else 'from'} {moment(event['start'])}{_until(event)}"
    operation = assessment.operation.loc[during]
    power = operation["power"][operation["reason"] != REASONS[STOPPED]]
    loads = ""
    if len(power):
        low, high = power.quantile([0.02, 0.98])
        top = amount(high, units.get(settings["power"]))
        is_range = high - low > 0.05 * abs(high)
        loads = f"loads of {amount(low)} to {top}" if is_range else f"a load of {top}"
        loads = f", at {loads}"

    if event["kind"] == "limit":
        value, limit = write_pair(event["value"], event["expected"], units.get(tag))
        side = "above" if event["value"] > event["expected"] else "below"
        state = f"{'has been' if lasts else 'was'} {side} its limit of {limit}"
        return f"{tag} {state} {when}{loads}, and reached {value}."
    band = assessment.band(tag).loc[during].dropna()
    if lasts:
        # A fault may be growing, so its present size matters most.
        band = band[band.index >= band.index[-1] - pd.Timedelta(hours=3)]
    size = (band["reading"] - band["expected"]).median()
    size = amount(float(f"{abs(size):.2g}"), units.get(tag))
    side = "above" if event["kind"] == "high" else "below"
    if lasts:
        return (
            f"{tag} has read {event['kind']} {when}{loads}. It is now {size} {side} "
            "what is expected."
        )
    return f"{tag} read about {size} {side} what was expected {when}{loads}."


def _describe_spikes(events: pd.DataFrame, settings: dict[str, Any]) -> Iterator[str]:
    """Describe the latest spike, unless it was only the beginning of an alarm."""
    alarms = events[events["kind"].isin(["high", "low"])]
    spikes = events[
        (events["kind"] == "spike") & ~events["source"].isin(alarms["source"])
    ]
    if not len(spikes):
        return
    latest = spikes[spikes["start"] == spikes["start"].iloc[-1]]
    first = latest.iloc[0]
    unit = settings["units"].get(first["source"])
    value, expected = write_pair(first["value"], first["expected"], unit)
    text = (
        f"At {moment(first['start'])}, {first['source']} jumped to {value} where "
        f"{expected} was expected"
    )
    if len(latest) > 1:
        text += f", and {listing(latest['source'][1:], 3)} jumped too"
    yield f"{text}."
    if n_earlier := len(spikes) - len(latest):
        yield f"{count(n_earlier, 'spike')} came before."


def _until(event: pd.Series) -> str:
    return "" if pd.isna(event["end"]) else f" to {moment(event['end'])}"


def _subject(names: list[str], one: str, several: str) -> str:
    return f"{listing(names, 3)} {one if len(names) == 1 else several}"
