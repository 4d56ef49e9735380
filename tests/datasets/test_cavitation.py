import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from skhydro import make_blocks, make_ramp, make_survey


def level(data, low, high):
    f, density = signal.periodogram(
        data.blocks[:, 0], data.fs, "hann", detrend="linear"
    )
    return np.sqrt(density[:, (f >= low) & (f <= high)].sum(axis=1))


def test_defaults_have_the_papers_geometry():
    ramp, survey = make_ramp(random_state=0), make_survey(random_state=0)
    assert ramp.fs == survey.fs == 10_000
    assert ramp.blocks.shape == (100, 4, 10_000)
    assert survey.blocks.shape == (408, 4, 10_000)
    assert_allclose(ramp.load, 85 - 0.85 * (np.arange(100) + 0.5), atol=0.01)
    assert_array_equal(survey.load, np.repeat(np.arange(5, 90, 5), 24))
    assert_array_equal(make_blocks(ramp.signal, ramp.fs), ramp.blocks)


def test_signals_show_the_ground_truth(survey):
    cavitating, swirling = survey.labels == 1, survey.swirl > 0
    assert_array_equal(cavitating, survey.erosive > 0)
    assert survey.load[swirling].max() < survey.load[cavitating].min()
    assert np.corrcoef(level(survey, 50, 90), survey.erosive)[0, 1] > 0.9
    assert np.corrcoef(level(survey, 1, 2), survey.swirl)[0, 1] > 0.9


def test_healthy_and_severity_change_only_the_cavitation(ramp):
    healthy = make_ramp(fs=1000, healthy=True, random_state=0)
    severe = make_ramp(fs=1000, severity=3, random_state=0)
    assert (healthy.labels == -1).all()
    assert_allclose(healthy.blocks[40:], ramp.blocks[40:])
    assert_allclose(
        severe.signal - healthy.signal, 3 * (ramp.signal - healthy.signal), atol=1e-9
    )
    assert level(healthy, 50, 90).max() < level(ramp, 50, 90).max() / 5


@pytest.mark.parametrize("seed", [int, np.random.RandomState, np.random.default_rng])
def test_seeds(seed):
    a, b, c = (make_ramp(fs=333, duration=2, random_state=seed(s)) for s in (1, 1, 2))
    assert_array_equal(a.signal, b.signal)
    assert not np.allclose(a.signal, c.signal)


def test_blocks_never_straddle_loads():
    survey = make_survey(fs=1001, loads=[30, 65], duration=1, block_duration=0.3)
    assert survey.labels.tolist() == [-1] * 3 + [1] * 3
    assert_allclose(survey.erosive, [0] * 3 + [1] * 3)


@pytest.mark.parametrize(
    "arguments", [{"loads": [90]}, {"loads": []}, {"duration": 0.5}, {"fs": 100}]
)
def test_bad_arguments(arguments):
    with pytest.raises(ValueError, match=next(iter(arguments))):
        make_survey(**arguments)
