"""What the steady report says of limits, steps and trends, and what to check next."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from skhydro._utils._wording import amount, count, listing, moment

Units = Mapping[str, str | None]

# The trend's verdicts, the most urgent first, as said of one tag and of several.
VERDICTS = {
    "above limit": ("is above its limit", "are above their limits"),
    "recent rise": ("has risen sharply of late", "have risen sharply of late"),
    "step up": ("has stepped up", "have stepped up"),
    "rising": ("is rising", "are rising"),
    "rising at other loads": ("is rising at some loads", "are rising at some loads"),
    "hidden by load": ("cannot be told from a change of load",) * 2,
    "hidden by conditions": ("cannot be told from a change of the conditions",) * 2,
    "recent fall": ("has fallen sharply of late", "have fallen sharply of late"),
    "step down": ("has stepped down", "have stepped down"),
    "falling": ("is falling", "are falling"),
    "no clear trend": ("has no clear trend", "have no clear trend"),
    "load not run": ("has no trend at the usual load", "have no trend at that load"),
    "too little data": (
        "has too little steady data for a trend",
        "have too little steady data for a trend",
    ),
    "dead sensor": ("is a dead sensor", "are dead sensors"),
}
UNJUDGED = ("hidden by load", "hidden by conditions", "load not run", "too little data")
# More tags than this are named together, and their figures are left to the tables.
FEW_TAGS = 3


def say_limits(events: pd.DataFrame, units: Units) -> list[str]:
    """Say which limits were passed: first the alarms, and first those that last."""
    said = []
    for tag, own in events[events["kind"] == "limit"].groupby("source", sort=False):
        alarms = own[own["level"] == "alarm"]
        last = (own if alarms.empty else alarms).iloc[-1]
        limit = f"its limit of {amount(last['expected'], units[tag])}"
        start, has_ended = moment(last["start"]), pd.notna(last["end"])
        if not has_ended:
            text = f"{tag} has been above {limit} since {start}"
        elif len(alarms):
            text = f"{tag} was above {limit} from {start} to {moment(last['end'])}"
        else:
            text = f"{tag} briefly passed {limit} at {start}"
        text += f", and reached {amount(last['value'])}."
        if len(own) > 1:
            text += f" It has passed the limit {count(len(own), 'time')} in all."
        said.append((alarms.empty, has_ended, tag, text))
    said.sort(key=lambda entry: entry[:2])
    texts = [text for *_, text in said[:FEW_TAGS]]
    if rest := [tag for _, _, tag, _ in said[FEW_TAGS:]]:
        texts.append(f"A limit was also passed by {listing(rest)}.")
    return texts


def say_steps(steps: pd.DataFrame, units: Units) -> list[str]:
    """Say where a level stepped: the steps that last, or else that there were some."""
    lasting = steps[steps["end"].isna()].groupby("source", sort=False).tail(1)
    said = []
    if len(lasting):
        latest = lasting[
            lasting["start"] > lasting["start"].max() - pd.Timedelta(days=2)
        ]
        step = latest.loc[(latest["value"] / latest["expected"] - 1).abs().idxmax()]
        tag, size = step["source"], step["value"] - step["expected"]
        said.append(
            f"{tag} stepped {'up' if size > 0 else 'down'} by "
            f"{amount(abs(size), units[tag])} on {step['start']:%Y-%m-%d}, from "
            f"{amount(step['expected'])} to {amount(step['value'])} at equal load, and "
            "has not come back."
        )
        alike = latest["source"][latest["kind"] == step["kind"]].tolist()
        if others := [name for name in alike if name != tag]:
            said.append(f"So did {listing(others, 4)}.")
        if others := [name for name in lasting["source"] if name not in alike]:
            said.append(f"{listing(others, 4)} took other steps that have lasted.")
    over = steps[~steps["source"].isin(lasting["source"])]
    if len(over) and said:
        said.append(f"Steps in {listing(over['source'].unique(), 3)} did not last.")
    elif len(over):
        last = over.iloc[-1]
        said.append(
            f"{listing(over['source'].unique(), 4)} took steps that did not last. The "
            f"latest was from {amount(last['expected'])} to "
            f"{amount(last['value'], units[last['source']])} in {last['source']}, on "
            f"{last['start']:%Y-%m-%d}."
        )
    return said


def say_spikes(events: pd.DataFrame, units: Units) -> list[str]:
    """Describe the latest spike, and name the tags that jumped with it."""
    spikes = events[events["kind"] == "spike"]
    if spikes.empty:
        return []
    together = spikes[spikes["start"] > spikes["start"].max() - pd.Timedelta("10min")]
    worst = together.loc[(together["value"] / together["expected"]).idxmax()]
    others = [tag for tag in together["source"] if tag != worst["source"]]
    n_earlier = len(spikes) - len(together)
    return [
        f"{worst['source']} jumped from {amount(worst['expected'])} to "
        f"{amount(worst['value'], units[worst['source']])} at {moment(worst['start'])}"
        + (f", and {listing(others, 4)} jumped too." if others else ".")
        + (f" The record has {count(n_earlier, 'earlier spike')}." if n_earlier else "")
    ]


def say_trends(now: pd.DataFrame, units: Units, said_of: set[str]) -> list[str]:
    """Give each tag's verdict. Of the tags in `said_of`, more has been said."""
    parts = []
    for verdict, (one, several) in VERDICTS.items():
        own = now[now["verdict"] == verdict]
        if verdict in ("above limit", "step up", "step down"):
            own = own[~own["tag"].isin(said_of)]
        # Beside an event, a calm tag is no news, and the table has it.
        is_no_news = verdict == "no clear trend" and bool(said_of)
        if own.empty or verdict == "dead sensor" or is_no_news:
            continue
        if len(own) == 1:
            era = own.iloc[0]
            parts.append(f"{era['tag']} {one}{_how_much(era, units[era['tag']])}")
        elif verdict == "no clear trend" and len(own) > FEW_TAGS:
            parts.append(f"{len(own)} {'other ' if parts else ''}tags {several}")
        else:
            parts.append(f"{listing(own['tag'], 5)} {several}")
    return [f"In steady operation, {'; '.join(parts)}."] if parts else []


def say_dead(now: pd.DataFrame) -> list[str]:
    """Name the dead sensors."""
    dead = now["tag"][now["verdict"] == "dead sensor"].tolist()
    return (
        [f"{listing(dead)} {VERDICTS['dead sensor'][len(dead) > 1]}."] if dead else []
    )


def describe_trend(era: Any, units: Units, power: str, end: pd.Timestamp) -> str:
    """Return the figures of one tag's last era."""
    unit = units[era.tag]
    text = (
        f"The level of {era.tag} changes by {_rate(era.slope_per_day, unit)} a day "
        f"(95 % interval: {_rate(era.slope_low)} to {_rate(era.slope_high)}) at a "
        f"power of {amount(era.power, units[power])}. At that power, the median of its "
        f"last day was {amount(era.recent_level, unit)}."
    )
    if pd.notna(era.limit_date) and era.limit_date > era.end:
        text += (
            f" The line reaches the limit about {era.limit_date:%Y-%m-%d}, and not "
            f"before {era.limit_earliest:%Y-%m-%d}."
        )
    if end - era.end > pd.Timedelta(days=1):
        text += f" Its last usable steady reading is from {era.end:%Y-%m-%d}."
    return text


def next_action(
    events: pd.DataFrame, steps: pd.DataFrame, now: pd.DataFrame, has_conditions: bool
) -> str:
    """Return what to check for the most urgent thing found, or "" if there is none."""

    def named(rows: pd.DataFrame) -> str:
        return listing(rows["source" if "source" in rows else "tag"].unique(), 3)

    def with_verdict(*verdicts: str) -> pd.DataFrame:
        return now[now["verdict"].isin(verdicts)]

    season = " To rule out the season, give head or cooling water with --condition."
    season = "" if has_conditions else season
    limits = events[events["kind"] == "limit"]
    lasting = steps[steps["end"].isna()]
    advice = [
        (
            limits[limits["level"] == "alarm"],
            "Confirm {} against a second sensor, and follow the plant's procedure for "
            "a passed limit. If it is on a bearing, check the oil and the cooling.",
        ),
        (
            lasting.iloc[::-1].head(1),
            "Look in the plant's log for what changed on the day of the step in {}: "
            "the cooling, a repair or the sensor. If it was planned work, give the "
            "date with --maintenance.",
        ),
        (
            with_verdict(
                "above limit", "recent rise", "rising", "rising at other loads"
            ),
            "Watch {} closely, and plan an inspection of that part." + season,
        ),
        (
            events[events["kind"].isin(["limit", "spike"])],
            "Look in the plant's log for what happened when {} jumped.",
        ),
        (steps, "Look in the plant's log for what changed when {} stepped." + season),
        (with_verdict("recent fall"), "Check the sensor of {} and its mounting."),
        (with_verdict("dead sensor"), "Check the sensor and the wiring of {}."),
        (
            with_verdict(*UNJUDGED),
            "Give a longer history of {}, in which the unit returns to the same loads "
            "and conditions.",
        ),
        (events, "Check the sensor and the wiring of {}."),
    ]
    return next((text.format(named(rows)) for rows, text in advice if len(rows)), "")


def _how_much(era: pd.Series, unit: str | None) -> str:
    if era["verdict"] in ("above limit", "recent rise", "recent fall"):
        return f", and read {amount(era['recent_level'], unit)} on its last day"
    if era["verdict"] not in ("rising", "falling"):
        return ""
    text = (
        f" by {_rate(abs(era['slope_per_day']), unit)} a day since "
        f"{era['start']:%Y-%m-%d}, to {amount(era['level'])}"
    )
    if pd.notna(era["limit_date"]):
        text += f", and would reach its limit about {era['limit_date']:%Y-%m-%d}"
    return text


def _rate(value: float, unit: str | None = None) -> str:
    """Write a slope to two digits, which is all that its interval supports."""
    return amount(float(f"{value:.2g}"), unit)
