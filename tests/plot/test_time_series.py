"""Long series, gaps and dates, through the Displays that draw them."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import date2num
from numpy.testing import assert_allclose, assert_array_equal

from skhydro import VibrationTrend
from skhydro.plot import (
    CavitationLoadDisplay,
    DistanceDisplay,
    MaintenanceDisplay,
    TrendDisplay,
    ZoneDisplay,
)


def ticks(ax):
    ax.figure.draw_without_rendering()
    low, high = ax.get_xlim()
    labels = {t.get_position()[0]: t.get_text() for t in ax.get_xticklabels()}
    return {x: text for x, text in labels.items() if low <= x <= high}


def test_a_long_series_keeps_its_spikes_and_its_gap(ax, line):
    rng = np.random.default_rng(0)
    y = rng.uniform(2, 3, 1_000_000)
    times = np.arange(len(y)) + 3.0 * (np.arange(len(y)) >= 600_000)
    spikes = np.arange(500, len(y), 9973)
    y[spikes] = np.resize([9, 0.5], len(spikes))
    DistanceDisplay(y, times=times).plot(ax)
    x, drawn = line(ax, "Distance")
    assert len(x) < 10_000
    assert_array_equal(x[(drawn > 3) | (drawn < 2)], times[spikes])
    (gap,) = np.flatnonzero(np.isnan(x))
    assert (x[gap - 1], x[gap + 1]) == (599_999, 600_003)
    known = ~np.isnan(x)
    assert_array_equal(drawn[known], y[np.searchsorted(times, x[known])])


def test_countless_holes_are_still_thinned(ax, line):
    y = np.resize([1.0, np.nan], 400_000)
    y[123_456], y[200_000:250_000] = 7, np.nan
    DistanceDisplay(y).plot(ax)
    x, drawn = line(ax, "Distance")
    assert len(x) < 12_000
    assert x[np.nanargmax(drawn)] == 123_456
    assert np.nanmax(np.diff(x)) < 400


def test_a_cloud_keeps_its_strays(ax, line):
    load, distance = np.random.default_rng(0).normal([[50], [5]], 0.2, (2, 500_000))
    strays = np.array([[10, 20, 70, 90], [1, 9, 2, 12]])
    load[:4], distance[:4] = strays
    display = CavitationLoadDisplay(load, distance, -np.ones(len(load))).plot(ax)
    drawn = line(display.axes_[0], "No cavitation")
    assert drawn.shape[1] < 10_000
    assert_array_equal(drawn[:, :4], strays)


def test_rows_are_sorted_and_a_lone_one_is_a_dot(ax, line):
    times = [3, 0, 1, 2, np.nan, 5, 7, 8, 9, 10]
    DistanceDisplay([4, 1, 2, 3, 99, 5, 6, 7, np.nan, 8], times=times).plot(ax)
    nan = np.nan
    assert_array_equal(line(ax, "Distance")[1], [1, 2, 3, 4, nan, 5, nan, 6, 7, nan, 8])
    assert ax.lines[0].get_markevery() == [5, 10]


def test_jitter_is_no_gap(ax, line):
    steps = np.random.default_rng(0).uniform(60, 240, 300)
    steps[100] = 900
    DistanceDisplay(np.ones(300), times=steps.cumsum()).plot(ax)
    assert np.flatnonzero(np.isnan(line(ax, "Distance")[0])).tolist() == [100]


@pytest.mark.parametrize("unit", ["s", "us", "ns"])
@pytest.mark.parametrize("zone", [None, "Asia/Kolkata", "America/Sao_Paulo"])
def test_ticks_read_the_local_clock(ax, line, zone, unit):
    times = pd.date_range(
        "2024-12-31 21:00", periods=301, freq="min", tz=zone, unit=unit
    )
    DistanceDisplay(pd.Series(1.0, times)).plot(ax)
    x = line(ax, "Distance")[0]
    assert_allclose(x, date2num(times.to_pydatetime()), rtol=0, atol=1e-9)
    found = ticks(ax)
    assert_allclose(list(found), x[::60], rtol=0, atol=1e-9)
    assert list(found.values()) == [
        *("21:00\n31 Dec 2024", "22:00", "23:00"),
        *("00:00\n01 Jan 2025", "01:00", "02:00"),
    ]
    assert ax.get_xlabel() == (f"Time ({zone})" if zone else "Time")


def test_a_clock_change_is_no_gap(ax, line):
    times = pd.date_range("2024-03-31", periods=30, freq="10min", tz="Europe/Zagreb")
    DistanceDisplay(np.ones(30), times=times).plot(ax)
    assert_allclose(np.diff(line(ax, "Distance")[0]) * 1440, 10, rtol=1e-6)


@pytest.mark.parametrize("step", ["1ms", "100ms", "2s", "1h", "1D", "10D", "100D"])
def test_ticks_differ_and_do_not_touch(ax, step):
    times = pd.date_range("2024-01-20", periods=50, freq=step)
    DistanceDisplay(np.ones(50), times=times).plot(ax)
    texts = list(ticks(ax).values())
    assert len(texts) >= 3
    assert all(a != b for a, b in pairwise(texts))
    boxes = [label.get_window_extent() for label in ax.get_xticklabels()]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_one_date_gets_a_day_of_axis(ax):
    DistanceDisplay([1.0], times=["2024-05-06 12:00"]).plot(ax)
    assert 1 <= np.ptp(ax.get_xlim()) < 2


@pytest.mark.parametrize("kind", ["zones", "boxes", "trend"])
def test_a_huge_spike_shows_and_leaves_room_for_the_rest(kind, ax):
    levels = pd.Series(np.random.default_rng(0).uniform(1, 2, 900))
    levels.index = pd.date_range("2024", periods=900, freq="h")
    levels.iloc[400] = 90
    if kind == "zones":
        ZoneDisplay(levels, (1.8, 2.9)).plot(ax)
    elif kind == "boxes":
        MaintenanceDisplay(levels.index, levels, [2] * 900).plot(ax)
    else:
        TrendDisplay.from_estimator(VibrationTrend().fit(levels), levels, ax=ax)
    to_share = ax.transData + ax.transAxes.inverted()
    one, half, two, spike = to_share.transform([(0, y) for y in (1, 1.5, 2, 90)])[:, 1]
    assert two - one > 0.15
    assert half == pytest.approx((one + two) / 2)
    assert two < spike < 1
    assert "logarithmic above" in ax.get_ylabel()
