import numpy as np
import pandas as pd
import pytest

from skhydro import OperatingState, make_plant_history


def test_same_seed_same_history():
    first, second = (make_plant_history(n_periods=2, random_state=3) for _ in range(2))
    pd.testing.assert_frame_equal(first.history, second.history)


@pytest.mark.parametrize(
    ("pattern", "least", "most"),
    [("constant", 1, 1), ("revisited", 2, 2), ("steps", 3, 12), ("regulation", 3, 30)],
)
def test_truth_follows_the_power(pattern, least, most):
    data = make_plant_history(n_periods=1, pattern=pattern, noise=0, random_state=0)
    power, steady = data.history["power"], data.states == OperatingState.STEADY
    assert least <= power[steady].nunique() <= most
    assert not power.diff()[steady & np.roll(steady, 1)].any()
    assert not power[data.states == OperatingState.STOPPED].any()


def test_noise_has_the_size_and_memory_asked_for():
    data = make_plant_history(noise=0.005, correlation_time=60, random_state=0)
    idle = data.history["power"][data.periods < 0]
    assert idle.std() == pytest.approx(0.5, rel=0.03)
    assert idle.autocorr() == pytest.approx(np.exp(-1 / 6), abs=0.01)


def test_maintenance_must_lie_between_periods():
    with pytest.raises(ValueError, match="from 1 to 2"):
        make_plant_history(n_periods=3, maintenance=[3])
