"""How a unit stands: its status, and the sentences that say why."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from skhydro._utils._events import MEASUREMENT_KINDS, Status, status_of
from skhydro._utils._wording import count, moment, span
from skhydro.monitoring._folder._event_log import Event
from skhydro.monitoring._folder._store import Store
from skhydro.monitoring._folder._timeline import NOT_JUDGED, RUNNING, STATES

NO_DATA = "no data"
# A unit is "not judged" once this many of its newest rows were not, which is as many as
# raise the alarm of cavitation by default. A single spoiled block is only an event.
_RECENT_ROWS = 10
_IS_SILENCE = "position IS NULL AND end IS NULL"
_ALARM_ACTIONS = {
    "cavitation": "Look up the load at those times, and avoid long running there.",
    "health": "Check the reading with a second instrument, and then that part.",
    "orbit": "Run 'skhydro orbit' on the newest files, and check the bearing.",
    "damage": "Run 'skhydro damage' to see the trend, and plan an inspection.",
}


class Condition(NamedTuple):
    """A unit's status, with what it was last doing."""

    status: Status
    # One of `STATES`, or `NO_DATA`.
    state: str
    finding: str
    action: str


def find_silence(store: Store, stale_after: float | None) -> Event | None:
    """Return the event of a logger that has sent nothing for too long, if it has."""
    if not stale_after or store.clock.age() <= stale_after:
        return None
    end = store.timeline.end()
    message = (
        f"No new data has come for more than {span(stale_after)}."
        if end is not None
        else f"No data has come in the first {span(stale_after)}."
    )
    return Event(end or 0.0, None, "logger", NO_DATA, "watch", None, None, message)


def update_silence(store: Store) -> bool:
    """Open, move or end the event of stale data. Say whether the data is stale."""
    silence = find_silence(store, store.notes["stale_after"])
    name, known = next(iter(store.events.select(_IS_SILENCE).items()), (None, None))
    if silence and silence != known:
        store.events.put(silence, name)
    elif known and not silence:
        end = max(known.start, store.timeline.next_start(known.start) or known.start)
        # A silence before the first data has no place on the clock, and so no length.
        is_placed = known.start or store.notes["zone"] is None
        store.events.put(
            known._replace(start=known.start if is_placed else end, end=end), name
        )
    return silence is not None


def list_open(store: Store, silence: Event | None) -> dict[str, Event]:
    """Return the open events, with `silence` in place of the last run's."""
    events, known = store.events.select("end IS NULL"), store.events.select(_IS_SILENCE)
    return events | {next(iter(known), ""): silence} if silence else events


def assess(
    store: Store, events: pd.DataFrame, is_stale: bool, doubt: str = ""
) -> Condition:
    """Return the condition that these events and the newest rows give.

    `doubt` says why new data could not be judged, if it could not.
    """
    state = NO_DATA if is_stale else _last_state(store)
    action = "Check the sensors, and that the model was trained on such operation."
    has_new_model = not is_stale and state == NO_DATA and store.notes["n_blocks"]
    if is_stale:
        doubt = f"There has been no new data for {span(store.clock.age())}."
    elif has_new_model:
        doubt = doubt or "No data has been judged since the model or release changed."
    elif state == NO_DATA:
        doubt = doubt or "No data has been judged yet."
    elif state == STATES[NOT_JUDGED]:
        doubt = doubt or "The newest data could not be judged."
    if has_new_model and not store.notes["failed"]:
        action = "Wait for the next file."
    elif state == NO_DATA and not has_new_model:
        action = (
            "Check the logger, the transfer of its files, and that the monitor runs."
        )
    elif store.notes["failed"]:
        action = "Repair the files that failed, or move them away."

    status = status_of(events, is_judged=not doubt)
    if status == "alarm":
        action = _ALARM_ACTIONS[store.notes["kind"]]
    elif status == "watch" and events["kind"].isin(MEASUREMENT_KINDS).all():
        action = "Check that sensor and its cable, or the logger."
    elif status == "watch":
        action = "See whether it comes back or grows."
    elif status == "ok":
        action = "Nothing needs to be done."
    told = events[events["source"] != "logger"] if is_stale else events
    sentences = [doubt, _tell(told)] if status == "unknown" else [_tell(told), doubt]
    if state == "standstill":
        sentences.append("In the newest data, the unit is at standstill.")
    elif state == "warming up":
        sentences.append("The unit is warming up, and will be judged once it is warm.")
    finding = (
        " ".join(filter(None, sentences)) or "The newest data shows nothing wrong."
    )
    return Condition(status, state, finding, action)


def _last_state(store: Store) -> str:
    for stretch in store.timeline.newest_first():
        rows = stretch.rows
        if len(rows["at"]) and rows["at"][-1] < store.notes["judged_from"]:
            break
        if len(states := rows["state"][-_RECENT_ROWS:].astype(np.int64)):
            is_brief = states[-1] == NOT_JUDGED and RUNNING in states
            return STATES[RUNNING if is_brief else int(states[-1])]
    return NO_DATA


def _tell(events: pd.DataFrame) -> str:
    """Tell of the event that matters most: an alarm, an open one, and the newest."""
    if not len(events):
        return ""
    rank = 2 * (events["level"] == "alarm") + events["end"].isna()
    event = events[rank == rank.max()].iloc[-1]
    start = moment(event["start"])
    if pd.isna(event["end"]):
        when = f"Since {start}"
    else:
        end = moment(event["end"])
        when = f"At {start}" if end == start else f"From {start} to {end}"
    is_one = len(events) == 2
    others = (
        f" There {'is' if is_one else 'are'} {count(len(events) - 1, 'other event')}."
    )
    return f"{when}: {event['message']}{others if len(events) > 1 else ''}"
