import re
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skhydro import OverallLevelTransformer, make_orbits
from skhydro.exceptions import AcquisitionWarning, SensorWarning
from skhydro.shaft import check_acquisition

T = np.arange(7680) / 2560
PHASES = np.linspace(0, 6, 7)[:, None]


def tone(frequency):
    return np.cos(2 * np.pi * frequency * T + PHASES)


def level(X, unit="um", **options):
    options = {"fs": 2560, "rpm": 500, "n_blades": 20, **options}
    return OverallLevelTransformer(unit=unit, **options).fit_transform(X)


@pytest.mark.parametrize("frequency", [2.4, 2.9, 8.37, 166.7, 490.1])
def test_velocity_of_a_tone_with_offset_drift_and_a_tone_out_of_range(frequency):
    omega = 2 * np.pi * frequency
    for unit, amplitude in {
        "mm/s": 2,
        "in/s": 2 / 25.4,
        "m/s²": 2e-3 * omega,
        "g": 2e-3 * omega / 9.80665,
    }.items():
        X = amplitude * (tone(frequency) + 50 + 3 * T + 2 * tone(900))
        assert_allclose(
            level(X, unit), np.sqrt(2), rtol=0.01 if frequency > 5 else 0.04
        )


@pytest.mark.parametrize("frequency", [1.1, 2.3, 8.37, 166.7])
def test_displacement_of_a_tone_with_offset_drift_and_a_tone_out_of_range(frequency):
    X = 40 * tone(frequency) + 1500 + 30 * T + 10 * tone(900)
    assert_allclose(level(X), 80, rtol=0.01)
    assert_allclose(level(X / 1000, "mm"), 80, rtol=0.01)


def test_slow_wander_is_removed_and_a_knock_is_not():
    X = 40 * tone(8.37)
    assert_allclose(level(X + 20 * tone(0.08)), 80, rtol=0.02)
    knock = 200 * np.exp(-(((T - 0.05) / 0.004) ** 2))
    assert_allclose(level(X + knock)[:, 0], np.ptp(X + knock, axis=1), rtol=0.02)


@pytest.mark.parametrize(
    ("ellipse", "expected"),
    [
        ((50, 50, 0), {"max": 100, "vector": 100 * 2**0.5, "orbit": 100}),
        ((50, 0, 45), {"max": 100 / 2**0.5, "vector": 100, "orbit": 100}),
        ((40, 30, 90), {"max": 80, "vector": 100, "orbit": 80}),
    ],
)
def test_two_probe_definitions(ellipse, expected):
    X = make_orbits(n_blocks=2, ellipses={1: ellipse}, noise=0, random_state=0).blocks
    for name, value in expected.items():
        assert_allclose(level(X, two_probe=name), value, rtol=2e-3)
    skew = make_orbits(
        ellipses={1: ellipse}, noise=0, probe_angles=(10, 70), n_blocks=1
    )
    found = level(skew.blocks, two_probe="orbit", probe_angles=(10, 70))
    assert_allclose(found, expected["orbit"], rtol=2e-3)


def test_names_and_pairs():
    X = tone(8.37)[:, None] * np.array([1, 2, 4, 3])[:, None]
    model = OverallLevelTransformer(2560, band=(1, 500), channels=list("abcd"))
    table = model.set_output(transform="pandas").fit_transform(X)
    assert list(table) == ["a+b_displacement_pp", "c+d_displacement_pp"]
    assert_allclose(table.iloc[0], [4, 8], rtol=1e-3)
    assert model.set_params(unit="g").fit_transform(X).columns[0] == "a_velocity_rms"


def test_a_flat_channel_warns():
    with pytest.warns(SensorWarning, match="ch1"):
        level(np.stack([tone(8), 0 * tone(8) + 7.3], axis=1))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"duration": 1.1}, "9.17 revolutions"),
        ({"fs": 1200}, "1280 Hz"),
        ({"band": (10, 1000)}, "from 0.833 to 500 Hz"),
        ({"band": (0.5, 400)}, "does not cover"),
    ],
)
def test_acquisition_checks(options, message):
    paper = {"fs": 1280, "duration": 1.2, "rpm": 500, "n_blades": 20}
    assert check_acquisition(**paper) == []
    with pytest.warns(AcquisitionWarning, match=message):
        assert len(check_acquisition(**paper | options)) == 1


def test_the_transformer_checks_its_acquisition():
    with pytest.warns(AcquisitionWarning, match="revolutions"):
        level(tone(8)[:, :2000])
    with pytest.warns(AcquisitionWarning, match="range is open"):
        level(tone(8), n_blades=None)


@pytest.mark.filterwarnings("ignore::skhydro.exceptions.AcquisitionWarning")
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"unit": "g", "rpm": None}, "lower edge"),
        ({"fs": None}, "needs fs"),
        ({"band": (10, 2000)}, "Nyquist"),
        ({"channels": None}, "in pairs"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        level(np.stack([tone(8)] * 3, axis=1), **{"channels": [0, 1], **options})


@pytest.mark.parametrize("start", [0.05, 1.35, 2.65])
def test_a_burst_counts_the_same_anywhere_in_the_block(start):
    envelope = np.sin(np.pi * np.clip((T - start) / 0.3, 0, 1)) ** 2
    velocity = 2 * tone(8.37) + 20 * envelope * tone(20)
    expected = velocity.std(axis=1, keepdims=True)
    assert_allclose(level(velocity, "mm/s"), expected, rtol=0.015)
    acceleration = np.gradient(velocity, T, axis=1) / 1000
    assert_allclose(level(acceleration, "m/s2"), expected, rtol=0.015)


def test_slow_wander_of_an_accelerometer_is_not_integrated():
    acceleration = 2e-3 * 2 * np.pi * 8.37 * (tone(8.37) + tone(0.1)[::-1] + T**2)
    # Integrated as it stands, the wander would be over 80 times the tone.
    assert_allclose(level(acceleration, "m/s2"), np.sqrt(2), rtol=0.06)


@pytest.mark.parametrize("angles", [(0, 90), (10, 70)])
def test_s_max_is_the_greatest_distance_from_the_mean_position(angles):
    # The two circles line up once in a turn, and never on the opposite side.
    ellipses = {1: (50, 50, 40), 2: (20, 20, 40)}
    X = make_orbits(
        n_blocks=2, ellipses=ellipses, noise=0, centre=(900, -300), probe_angles=angles
    ).blocks
    meter = OverallLevelTransformer(
        2560, "mm", rpm=500, n_blades=20, two_probe="s_max", probe_angles=angles
    )
    table = meter.set_output(transform="pandas").fit_transform(X / 1000)
    assert_allclose(table["ch0+ch1_s_max"], 70, rtol=2e-3)
    assert_allclose(level(40 * tone(8.37) + 900, two_probe="s_max"), 40, rtol=2e-3)


@pytest.mark.parametrize(
    ("order", "n_times", "is_low"),
    [
        (0.1, 3072, True),
        (0.15, 3072, True),
        (0.2, 3072, True),
        (0.1, 7680, True),
        (0.3, 3072, False),
        (0.15, 7680, False),
        (1, 3072, False),
    ],
)
def test_velocity_that_reads_low_warns(order, n_times, is_low):
    omega = 2 * np.pi * order * 500 / 60
    for row in 2e-3 * omega * tone(order * 500 / 60)[::2, np.newaxis, :n_times]:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            found = level(row, "m/s2")[0, 0]
        assert (found < 0.9 * np.sqrt(2)) == is_low
        assert len(caught) == is_low
        for warning in caught:
            assert warning.category is AcquisitionWarning
            stated = float(re.search(r"up to (\d+) % low", str(warning.message))[1])
            assert stated == pytest.approx(100 * (1 - found / np.sqrt(2)), abs=5)
