import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from skhydro._utils._events import (
    COLUMNS,
    events_from_labels,
    join_events,
    no_events,
    status_of,
    worst_status,
)

TIMES = pd.date_range("2024-03-31", periods=8, freq="h", tz="Europe/Zagreb")


def events(labels, times=None, **options):
    words = {"source": "guide", "kind": "high", "level": "alarm", "message": "Warm."}
    return events_from_labels(labels, times, **words | options)


@settings(max_examples=100)
@given(st.lists(st.sampled_from([1, -1, 0]), max_size=20))
def test_episodes_equal_those_of_a_plain_loop(labels):
    expected, start, last = [], None, None
    for row, label in enumerate(labels):
        if label == 1:
            start, last = row if start is None else start, row
        elif label == -1 and start is not None:
            expected.append([start, last])
            start = None
    expected += [] if start is None else [[start, -1]]
    found = events(labels)
    assert list(found) == COLUMNS
    assert found[["start", "end"]].fillna(-1).to_numpy().tolist() == expected


def test_values_are_those_of_the_worst_moment():
    found = events(
        [-1, 1, 0, 1, 1, -1, 1, 0],
        TIMES,
        values=[50, 61, 99, 70, 64, 50, 40, 50],
        expected=[50, 50, 50, 52, 50, 50, 50, 50],
        message=lambda episode: f"It read {episode.value:g}.",
        duration=3600,
    )
    assert found["start"].tolist() == [TIMES[1], TIMES[6]]
    assert found["end"].tolist() == [TIMES[5], pd.NaT]
    assert found[["value", "expected"]].to_numpy().tolist() == [[70, 52], [40, 50]]
    assert found["message"].tolist() == ["It read 70.", "It read 40."]


def test_episodes_that_lie_close_together_count_as_one():
    labels = np.array([1, 0, 1, 0, 0, 0, 1, 0], dtype=bool)
    assert len(events(labels, TIMES)) == 3
    assert events(labels, TIMES, join_within=3 * 3600)["end"].tolist() == [
        *TIMES[[2, 6]]
    ]


def test_joined_events_are_in_time_order_and_keep_their_dates():
    lasting, early = events([-1] * 7 + [1], TIMES), events([1] + [-1] * 7, TIMES)
    joined = join_events([lasting, no_events(), early, early.assign(source="oil")])
    assert joined["source"].tolist() == ["guide", "oil", "guide"]
    assert joined["end"].dtype == TIMES.dtype


def test_too_little_data_is_never_ok_and_hides_no_alarm():
    alarm, watch = events([1]), events([1], level="watch")
    each = [no_events(), watch, alarm]
    assert [status_of(e) for e in each] == ["ok", "watch", "alarm"]
    assert [status_of(e, False) for e in each] == ["unknown", "unknown", "alarm"]
    assert worst_status(["ok", "unknown", "watch"]) == worst_status([]) == "unknown"


def test_an_unknown_kind_is_refused():
    with pytest.raises(ValueError, match="kind"):
        events([1], kind="hot")
