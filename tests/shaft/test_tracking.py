"""The fit against the shaft's angle, while the speed changes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage

from skhydro import OrbitEllipseFitter, make_blocks
from skhydro.exceptions import SensorWarning, SpeedWarning
from skhydro.shaft._orbit_fit._pulse_count import count_pulses
from skhydro.shaft._orbit_fit._resampling import _spline_at

FS = 2000
T = np.arange(20 * FS) / FS
# The angle in turns. The first goes from 75 to 357 r/min in 20 s.
PROFILES = {
    "start": (75 * T + 14.1 * T**2 / 2) / 60,
    "coast-down": 5 * 25 * (1 - np.exp(-T / 25)),
    "overshoot": 5 * T + 0.8 * np.sin(0.9 * T),
}
pytestmark = pytest.mark.filterwarnings("ignore::skhydro.exceptions.ResolutionWarning")


def record(turns, per_turn=1, extra=None):
    """Return a forward circle of 40 that lags by 60°, a 2× of 8, noise and pulses."""
    spin = np.exp(2j * np.pi * turns)
    path = 40 * np.exp(-1j * np.radians(60)) * spin + 8 * spin**2 + 900
    for order, radius in (extra or {}).items():
        path += radius * np.exp(2j * np.pi * order * turns)
    noise = np.random.default_rng(0).normal(0, 2, (len(turns), 2))
    pulses = 5.0 * (turns * per_turn % 1 < 0.06)
    return np.column_stack([np.c_[path.real, path.imag] + noise, pulses])


def describe(signal, duration, **options):
    fitter = OrbitEllipseFitter(FS, keyphasor=2, **options).set_output(
        transform="pandas"
    )
    return fitter.fit_transform(make_blocks(signal, FS, duration))


def check_1x(table):
    assert_allclose(table[["1x_major", "1x_minor"]], 40, rtol=0.02)
    assert_allclose(table["1x_x_phase"], 60, atol=2)
    assert_allclose(table["1x_y_phase"], 150, atol=2)


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("per_turn", [1, 4])
@pytest.mark.parametrize("duration", [2, 3, 5, 10])
def test_1x_holds_through_a_change_of_speed(profile, per_turn, duration):
    turns = PROFILES[profile]
    table = describe(record(turns, per_turn), duration, pulses_per_revolution=per_turn)
    check_1x(table)
    assert_allclose(table["2x_major"], 8, rtol=0.05)
    ends = make_blocks(turns[:, None], FS, duration)[:, 0, [0, -1]]
    assert_allclose(table["rpm"], 60 * np.diff(ends).ravel() / duration, rtol=0.02)


@pytest.mark.parametrize("per_turn", [1, 4])
@pytest.mark.parametrize(
    "fault", ["missed", "doubled", "bounce", "spike", "all bounce"]
)
def test_a_missed_or_doubled_pulse_is_passed_over(per_turn, fault):
    turns = PROFILES["start"]
    signal, pulse = record(turns, per_turn), turns * per_turn
    hit = (pulse // 1 % 11 == 3) | (fault == "all bounce")
    place = {"doubled": 0.5, "spike": 0.9}.get(fault, 0.09)
    if fault == "missed":
        signal[hit, 2] = 0
    else:
        signal[hit & (abs(pulse % 1 - place) < 0.01), 2] = 5
    check_1x(describe(signal, 5, pulses_per_revolution=per_turn))


def test_pulses_are_never_miscounted():
    rng, n_followed = np.random.default_rng(0), 0
    for _ in range(200):
        first, last = rng.uniform(1, 4, 2) / 400
        number = np.arange(40)
        speeds = np.sqrt(first**2 + (last**2 - first**2) * number / 40)
        times = np.round(2 * number / (first + speeds))
        seen = times[rng.uniform(size=40) > 0.05]
        edges, count = count_pulses(np.sort(np.r_[seen, rng.uniform(0, times[-1], 2)]))
        true = np.interp(edges, times, number)
        assert_allclose(count, true - true[:1], atol=0.2)
        n_followed += len(edges) >= len(seen)
    assert n_followed >= 190


def test_high_orders_a_rope_and_the_remainder_follow_the_angle():
    turns = PROFILES["start"][10 * FS :]
    signal = record(turns, extra={0.3: 15, 20: 6})
    table = describe(signal, 10, orders=[1, 20, (0.2, 0.4)])
    assert_allclose(table[["20x_major", "0.2-0.4x_major"]], [[6, 15]], rtol=0.02)
    assert_allclose(table["0.2-0.4x_order"], 0.3, atol=0.002)
    X = signal.T[np.newaxis]
    rest = OrbitEllipseFitter(FS, keyphasor=2).fit(X).remove_1x(X)[0, 0]
    first = 900 + 40 * np.cos(2 * np.pi * turns - np.radians(60))
    assert np.std(rest - (signal[:, 0] - first)) < 0.2


def test_an_order_near_the_top_of_the_range_keeps_its_size():
    turns = 200 * T[:FS] + 10 * T[:FS] ** 2
    angle = 2 * np.pi * turns
    X = [[np.cos(angle) + np.cos(3 * angle), np.sin(angle), np.sin(angle)]]
    fitter = OrbitEllipseFitter(FS, orders=[3], keyphasor=2, features=["3x_major"])
    assert_allclose(fitter.fit_transform(np.array(X)), 1, rtol=0.01)


def test_the_spline_is_scipy_s():
    rng = np.random.default_rng(0)
    rows, places = rng.normal(size=(2, 50)), np.r_[0, rng.uniform(0, 49, 99), 49]
    expected = [ndimage.map_coordinates(row, [places], mode="mirror") for row in rows]
    assert_allclose(_spline_at(rows, places), expected, atol=1e-9)


@pytest.mark.parametrize("method", ["harmonic", "pca"])
def test_a_block_at_rest_is_not_measured_and_stops_nothing(method):
    signal = record(np.r_[np.full(7 * FS, 0.5), 0.5 + 0.4 * T[: 13 * FS] ** 2])
    signal[:, 2] += np.random.default_rng(0).normal(0, 0.02, len(signal))
    # Two spikes close together must not pass for a very fast shaft.
    signal[[*range(3000, 3006), *range(3012, 3018)], 2] = 5
    options = {"method": method, "orders": [1], "filter_order": 0}
    with pytest.warns(SensorWarning, match=r"2 block\(s\), from block 0.*not measured"):
        table = describe(signal, 5, **options)
    assert table[:2].isna().all(axis=None)
    assert_allclose(table["1x_x_amplitude"][2:], 40, rtol=0.02)


def test_a_block_too_fast_for_an_order_is_not_measured():
    with pytest.warns(SpeedWarning, match=r"1 block\(s\), from block 3.*Nyquist"):
        table = describe(record(PROFILES["start"]), 5, orders=[1, 190])
    check_1x(table[:3])
    assert table[3:].isna().all(axis=None)


def test_several_pulses_must_be_declared_and_give_no_mark():
    signal = record(PROFILES["start"], 4)
    with pytest.warns(SpeedWarning, match="pulses_per_revolution="):
        describe(signal, 5)
    table = describe(signal, 5, pulses_per_revolution=4, features="encoded")
    assert_allclose(table["1x_circular"], 40, rtol=0.02)
    with pytest.raises(ValueError, match="one pulse per revolution"):
        describe(signal, 5, pulses_per_revolution=4, runout={1: [(1, 0), (1, 0)]})


def test_describe_gives_doubts_and_the_change_of_speed_without_a_warning():
    X = make_blocks(record(PROFILES["start"]), FS, 5).copy()
    X[1, 2] = 0
    table = OrbitEllipseFitter(FS, keyphasor=2).fit(X).describe(X)
    assert table["doubt_no_speed"].tolist() == [False, True, False, False]
    assert_allclose(
        table["speed_change"] * table["rpm"], [70.5, np.nan, 70.5, 70.5], 0.02
    )


@pytest.mark.filterwarnings("ignore::skhydro.exceptions.SensorWarning")
@pytest.mark.parametrize("place", np.arange(0.25, 6, 0.25))
def test_a_fault_among_few_pulses_gives_no_wrong_amplitude(place):
    turns = PROFILES["start"][: 4 * FS] + 0.2
    signal = record(turns)
    # At a whole turn this takes a pulse away, and elsewhere it adds one.
    rows = (turns >= place) & (turns < place + 0.06)
    signal[rows, 2] = 5 - signal[rows, 2]
    found = describe(signal, 2)["1x_major"]
    assert found.notna().any()
    assert_allclose(found.dropna(), 40, rtol=0.05)
