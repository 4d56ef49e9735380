import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from skhydro import OrbitEllipseFitter, make_blocks, make_orbits
from skhydro.datasets import make_run_up
from skhydro.exceptions import SensorWarning
from skhydro.shaft import find_critical_speeds, full_spectrum, measure_run_up

FS = 1000


def simulate(**options):
    return make_run_up(fs=FS, random_state=0, **options)


def critical(samples, **options):
    return find_critical_speeds(measure_run_up(samples, FS, 2, **options))


def check_vectors(table, data, modulo=360):
    rows = (table["time"] * FS).astype(int)
    assert_allclose(table["rpm"], data.rpm[rows], rtol=0.01)
    assert_allclose(table["1x_y_amplitude"], data.amplitude[rows], rtol=0.02, atol=0.3)
    error = table["1x_x_phase"] - data.phase[rows]
    error = (error - modulo * round(error.median() / modulo))[data.amplitude[rows] > 10]
    assert_allclose(error, 0, atol=2)


@pytest.mark.parametrize("per_turn", [1, 4])
def test_the_table_follows_the_response(per_turn):
    data = simulate(pulses_per_revolution=per_turn, duration=60)
    table = measure_run_up(data.signal, FS, 2, pulses_per_revolution=per_turn)
    check_vectors(table, data, 360 / per_turn)


@pytest.mark.parametrize("speeds", [(60, 375), (375, 0), (0, 0, 375, 375), (0, 375, 0)])
@pytest.mark.parametrize("damping", [0.02, 0.1])
def test_a_resonance_is_located(speeds, damping):
    data = simulate(speeds=speeds, damping=damping, noise=2, duration=40)
    assert critical(data.signal) == pytest.approx([240], rel=0.02)


def test_a_rotor_stepped_in_time_gives_a_critical_speed_for_each_direction():
    t = np.arange(240 * FS) / FS
    speed = 2 * np.pi * (1.5 + 5 * t / 240)
    angle = np.cumsum(speed) / FS
    probes = [
        signal.lfilter(
            *signal.bilinear([20], [1, 0.1 * natural, natural**2], FS),
            speed**2 * np.cos(angle - lag),
        )
        for natural, lag in ((2 * np.pi * 3.5, 0), (2 * np.pi * 5, np.pi / 2))
    ]
    samples = np.column_stack([*probes, np.sin(angle) > 0.95])
    assert critical(samples) == pytest.approx([210, 300], rel=0.02)


@pytest.mark.parametrize(
    "options",
    [
        {"critical_speed": None},
        {"critical_speed": 500},
        {"critical_speed": 500, "speeds": (60, 375, 60)},
        {"critical_speed": None, "eccentricity": 0, "duration": 120},
        {"critical_speed": None, "eccentricity": 0.3, "duration": 120},
    ],
)
def test_no_resonance_is_invented(options):
    assert critical(simulate(**options).signal) == []


def test_a_bump_without_a_turn_of_phase_is_no_resonance():
    data = simulate(critical_speed=None)
    data.signal[:, :2] *= 1 + np.exp(-(((data.rpm[:, None] - 200) / 20) ** 2))
    assert critical(data.signal) == []


def test_pulses_that_grow_with_the_speed_or_drop_out_are_followed():
    data = simulate(duration=60, speeds=(0, 375))
    data.signal[:, 2] *= -data.rpm
    data.signal[50 * FS : 53 * FS, 2] = 0
    table = measure_run_up(data.signal, FS, 2)
    assert table["rpm"].min() < 90
    assert table["rpm"].max() > 360
    assert not table["time"].between(50, 53).any()
    check_vectors(table, data)


def test_runout_is_subtracted():
    data = simulate(critical_speed=None)
    table = measure_run_up(data.signal, FS, 2, runout={1: [(20, 30), (5, 120)]})
    assert_allclose(table.filter(like="amplitude").mean(), [0, 15], atol=0.3)


def test_the_fitter_s_table_serves_too():
    blocks = make_blocks(simulate(speeds=(150, 350), duration=160).signal, FS, 4.0)
    table = OrbitEllipseFitter(FS, keyphasor=2).fit(blocks).describe(blocks)
    assert find_critical_speeds(table) == pytest.approx([240], rel=0.02)
    with pytest.raises(ValueError, match="as from measure_run_up"):
        find_critical_speeds(table[["rpm"]])


def test_a_keyphasor_of_noise_gives_no_rows():
    with pytest.warns(SensorWarning, match="regular turns"):
        assert critical(np.random.default_rng(0).normal(size=(20_000, 3))) == []


@pytest.mark.parametrize(("rotation", "sign"), [("ccw", 1), ("cw", -1)])
def test_the_full_spectrum_parts_forward_from_backward(rotation, sign):
    data = make_orbits(
        n_blocks=2,
        fs=FS,
        rpm=487,
        ellipses={1: (5, 3, 20), 2: (4, -4, 0)},
        probe_angles=(20, 80),
        centre=(900, 0),
        noise=0,
    )
    radius = full_spectrum(data.blocks, FS, probe_angles=(20, 80), rotation=rotation)
    orders = (sign * radius.index * 60 / 487).to_numpy().round()
    peaks = radius.groupby(orders).max().loc[[-2, -1, 0, 1, 2]]
    assert_allclose(peaks, [4, 1, 0, 4, 0], atol=0.05)
