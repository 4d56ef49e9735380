import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from skhydro.datasets import JournalBearing

BEARING = JournalBearing()
OMEGA = BEARING.rpm * np.pi / 30
PRESSURE = BEARING.viscosity * OMEGA * (BEARING.radius / BEARING.clearance) ** 2


@pytest.mark.parametrize("e", [0.05, 0.3, 0.6, 0.9])
def test_load_and_attitude_of_the_long_half_sommerfeld_bearing(e):
    load = 6 * e * np.sqrt(np.pi**2 * (1 - e**2) + 4 * e**2) / ((2 + e**2) * (1 - e**2))
    load *= PRESSURE * BEARING.radius * BEARING.length
    attitude = np.degrees(np.arctan(np.pi * np.sqrt(1 - e**2) / (2 * e)))
    position = JournalBearing(mass=load / 9.80665).equilibrium()
    assert abs(position) / BEARING.clearance == pytest.approx(e, rel=1e-3)
    assert np.angle(position / -1j, deg=True) == pytest.approx(attitude, abs=0.05)


def test_pressure_is_sommerfeld_s():
    e, a = 0.5, np.linspace(0, 2 * np.pi, 361)
    full = (
        6
        * e
        * np.sin(a)
        * (2 + e * np.cos(a))
        / ((2 + e**2) * (1 + e * np.cos(a)) ** 2)
    )
    found = BEARING.pressure(e * BEARING.clearance) / PRESSURE
    assert_allclose(found, np.maximum(full, 0), atol=1e-3)


def test_whirl_at_half_speed_carries_no_load_and_squeeze_resists():
    position = 80e-6 * np.exp(0.7j)
    assert abs(BEARING.force(position, 0.5j * OMEGA * position)) < 1e-3
    squeeze = BEARING.force(position, (0.5j * OMEGA + 1) * position)
    assert (squeeze / position).real < 0


def test_a_small_orbit_is_that_of_the_linearised_film():
    rest = BEARING.equilibrium()

    def derivative(step, moving):
        above, below = (
            BEARING.force(rest + s * (1 - moving), s * moving) for s in (step, -step)
        )
        change = (above - below) / (2 * abs(step))
        return [change.real, change.imag]

    K, C = (-np.transpose([derivative(1e-9 * d, m) for d in (1, 1j)]) for m in (0, 1))
    dynamic = K + 1j * OMEGA * C - BEARING.mass * OMEGA**2 * np.eye(2)
    x, y = np.linalg.solve(dynamic, 0.3 * OMEGA**2 * np.array([1, -1j]))
    turn = np.exp(2j * np.pi * np.arange(65) / 65)
    expected = (x * turn).real + 1j * (y * turn).real
    assert_allclose(BEARING.orbit(0.3) - rest, expected, atol=0.02 * abs(x))


def test_a_large_orbit_repeats_when_stepped_through_time():
    orbit = BEARING.orbit(60)
    velocity = np.fft.ifft(np.fft.fft(orbit) * 1j * OMEGA * np.fft.fftfreq(65, 1 / 65))

    def motion(t, state):
        x, v = state[0] + 1j * state[1], state[2] + 1j * state[3]
        force = BEARING.force(x, v) + 60 * OMEGA**2 * np.exp(1j * OMEGA * t)
        return [
            v.real,
            v.imag,
            force.real / BEARING.mass,
            force.imag / BEARING.mass - 9.80665,
        ]

    times = np.arange(130) * 2 * np.pi / OMEGA / 65
    start = np.array([orbit[0], velocity[0]]).view(float)
    x, y, _, _ = solve_ivp(
        motion, times[[0, -1]], start, "Radau", times, rtol=1e-5, atol=1e-9
    ).y
    assert_allclose(x + 1j * y, np.tile(orbit, 2), atol=0.1e-6)


def test_impossible_bearings():
    with pytest.raises(ValueError, match="whirls"):
        JournalBearing(rpm=20_000, viscosity=0.001).orbit(0)
    with pytest.raises(ValueError, match="positive"):
        JournalBearing(clearance=0)
    with pytest.raises(ValueError, match="cannot carry"):
        JournalBearing(mass=1e9).equilibrium()
