import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal
from sklearn.decomposition import PCA

from skhydro import OrbitEllipseFitter, make_orbits
from skhydro.exceptions import ResolutionWarning, SensorWarning, SpeedWarning

PAPER = (5.1, 2.8, 15)
SHAPE = ["1x_major", "1x_minor", "1x_inclination"]
T = np.arange(7680) / 2560


def blocks(ellipses, n_blocks=3, noise=0, **options):
    return make_orbits(
        n_blocks=n_blocks, ellipses=ellipses, noise=noise, random_state=0, **options
    ).blocks


def describe(X, fs=2560, rpm=500, **options):
    fitter = OrbitEllipseFitter(fs, rpm, **options).set_output(transform="pandas")
    return fitter.fit_transform(X)


def check(table, atol=2e-3, **expected):
    for name, value in expected.items():
        assert_allclose(
            table[name.replace("x1", "1x").replace("x2", "2x")],
            value,
            atol=atol,
            err_msg=name,
        )


def turning(*waves, rpm=503.0, start=0.37):
    """Return one block of functions of the shaft's angle, and then a keyphasor."""
    angle = 2 * np.pi * (rpm / 60 * T + start)
    pulse = np.clip(60 * np.sin(angle), -1, 1) * (np.cos(angle) > 0.9) - (
        np.cos(angle) <= 0.9
    )
    return np.array([[*(wave(angle) for wave in waves), pulse]])


@pytest.mark.parametrize("rpm", [500, None])
@pytest.mark.parametrize("orders", [(1,), (1, 2)])
def test_unbiased_in_noise_off_speed_with_an_offset_and_a_strong_2x(rpm, orders):
    X = blocks(
        {1: PAPER, 2: (15, 3, 141)}, 100, 2, speed_error=0.005, centre=(1200, -900)
    )
    mean = describe(X, rpm=rpm, orders=orders).mean()
    assert_allclose(mean[SHAPE[:2]], PAPER[:2], rtol=0.01)
    assert mean["1x_inclination"] == pytest.approx(15, abs=0.5)
    check(mean, 0.02, rpm=502.5, centre_x=1200, centre_y=-900)


@pytest.mark.parametrize("noise", [0, 0.6, 1.1, 2])
def test_the_paper_s_monte_carlo_has_the_bias_of_the_closed_form(noise):
    X = blocks({1: PAPER}, 50, noise)
    mean = describe(X, orders=[1], method="pca", filter_order=0)[SHAPE].mean()
    assert_allclose(mean[:2], np.sqrt(np.square(PAPER[:2]) + 2 * noise**2), rtol=0.005)
    assert mean.iloc[2] == pytest.approx(15, abs=0.5)


def test_pca_is_filtfilt_and_scikit_learn_s_pca():
    X = blocks({1: PAPER, 2: (7.4, 1.4, 141)}, noise=1, centre=(50, 20))
    table = describe(X, method="pca")
    for order in (1, 2):
        edges = (order + np.array([-0.25, 0.25])) * 500 / 60
        taps = signal.firwin(501, edges, pass_zero=False, fs=2560)
        for block, (_, row) in zip(X, table.iterrows(), strict=True):
            xy = signal.filtfilt(taps, 1, block - block.mean(axis=1, keepdims=True))
            pca = PCA().fit(
                xy[:, 500:-500].T[: round(int(21.7 * order) * 307.2 / order)]
            )
            major, minor = np.sqrt(2 * pca.explained_variance_)
            x, y = pca.components_[0]
            expected = [
                major,
                minor,
                1 - minor**2 / major**2,
                np.degrees(np.arctan(y / x)) % 180,
            ]
            assert_allclose(row.filter(regex=f"^{order}x")[:4], expected, rtol=2e-3)


def test_the_fit_is_weighted_least_squares():
    X = blocks({1: PAPER, 0.3: (4, 4, 0)}, 1, 2, duration=1.37)
    n = np.arange(X.shape[2])
    phase = np.outer(2 * np.pi * 500 / 60 * n / 2560, [1, 2, 3])
    design = np.column_stack([np.cos(phase), np.sin(phase), np.ones(len(n))])
    root = np.sin(np.pi * (n + 0.5) / len(n))[:, None]
    coef = np.linalg.lstsq(design * root, X[0].T * root, rcond=None)[0]
    row = describe(X, speed_tolerance=0).iloc[0]
    assert_allclose(row.filter(like="amplitude"), np.hypot(coef[:2], coef[3:5]).ravel())
    assert_allclose(row[["centre_x", "centre_y"]], coef[6], atol=1e-8)


@pytest.mark.parametrize("method", ["harmonic", "pca"])
@pytest.mark.parametrize(
    ("ellipse", "expected"),
    [
        ((5, 5, 30), {"x1_eccentricity": 0, "x1_whirl": 1, "x1_backward": 0}),
        ((5, -5, 30), {"x1_eccentricity": 0, "x1_whirl": -1, "x1_forward": 0}),
        ((5, 0, 30), {"x1_eccentricity": 1, "x1_whirl": 0, "x1_inclination": 30}),
        ((5, -3, 120), {"x1_whirl": -1, "x1_forward": 1, "x1_backward": 4}),
        ((5, 3, 0.2), {"x1_inclination": 0.2, "x1_eccentricity": 0.64}),
        ((5, 3, 90), {"x1_inclination": 90}),
        ((5, 3, 179.8), {"x1_inclination": 179.8}),
    ],
)
def test_special_shapes(method, ellipse, expected):
    table = describe(blocks({1: ellipse}), method=method)
    assert np.isfinite(table).all(axis=None)
    check(table, 0.02, x1_major=5, x1_minor=abs(ellipse[1]), **expected)


def test_an_inclination_of_zero_is_not_180():
    check(describe(blocks({1: (5, 3, 0)}, 20)), x1_inclination=0)


def test_a_noisy_line_has_no_whirl():
    assert (describe(blocks({1: (5, 0, 40)}, 50, 1))["1x_whirl"] == 0).mean() > 0.95


def test_clockwise_rotation_swaps_forward_and_backward():
    table = describe(blocks({1: (5, -3, 15)}), rotation="cw")
    check(table, x1_whirl=1, x1_forward=4, x1_inclination=15)


@pytest.mark.parametrize("angles", [(45, 135), (90, 0), (20, 80), (-30, 200)])
def test_probes_at_any_angles(angles):
    X = blocks({1: PAPER, 2: (4, 2, 0)}, probe_angles=angles, centre=(30, -70))
    table = describe(X, probe_angles=angles)
    check(table, x1_major=5.1, x1_minor=2.8, x1_inclination=15, x1_whirl=1)
    check(table, centre_x=30, centre_y=-70, not_1x=np.sqrt((4**2 + 2**2) / 2))


def test_one_probe_gives_a_line():
    table = describe(blocks({1: (5, 3, 0)})[:, 0])
    check(
        table, x1_major=5, x1_minor=0, x1_eccentricity=1, x1_inclination=0, x1_whirl=0
    )


@pytest.mark.parametrize("noise", [0, 0.3])
def test_a_dead_probe_warns(noise):
    X = blocks({1: PAPER}, noise=0.3)
    X[1:, 1] = np.random.default_rng(0).normal(7, noise, (2, 7680))
    with pytest.warns(SensorWarning, match=r"2 block\(s\), from block 1"):
        assert np.isfinite(describe(X)).all(axis=None)


@pytest.mark.parametrize("rpm", [500, None])
@pytest.mark.parametrize("method", ["harmonic", "pca"])
def test_two_dead_probes_warn(rpm, method):
    with pytest.warns((SensorWarning, SpeedWarning)):
        table = describe(np.full((2, 2, 7680), 3.0), rpm=rpm, method=method)
    check(table, x1_major=0, x1_eccentricity=0, centre_x=3)


@pytest.mark.parametrize("duration", [1.25, 1.71, 30])
@pytest.mark.parametrize("speed_error", [-0.04, 0.013])
def test_any_number_of_revolutions_and_speed(duration, speed_error):
    X = blocks(
        {1: PAPER, 2: (9, 1, 0), 5: (4, 4, 0)},
        duration=duration,
        speed_error=speed_error,
    )
    table = describe(X)
    check(table, 0.02, x1_major=5.1, x2_major=9)
    check(table, 0.1, rpm=500 * (1 + speed_error))


@pytest.mark.parametrize("true_rpm", [75, 428.6, 3000])
def test_the_speed_is_found(true_rpm):
    X = blocks(
        {1: PAPER, 2: (8, 1, 0), 0.3: (1.5, 1.5, 0)}, noise=1, rpm=true_rpm, duration=10
    )
    assert_allclose(describe(X, rpm=None)["rpm"], true_rpm, rtol=1e-3)


def test_a_doubtful_speed_warns():
    with pytest.warns(SpeedWarning, match="Check fs= and rpm="):
        describe(blocks({1: PAPER}, speed_error=-0.08))
    with pytest.warns(SpeedWarning, match="Check fs= and rpm="):
        describe(blocks({1: PAPER}, noise=0.1, speed_error=1))
    with pytest.warns(SpeedWarning, match="Pass rpm"):
        describe(blocks({1: PAPER, 2: (2, 1, 0), 6: (30, 0, 45)}), rpm=None)
    with pytest.warns(SpeedWarning, match="Pass rpm"):
        describe(blocks({1: PAPER, 0.28: (30, 30, 0)}, duration=6), rpm=None)


def test_a_vortex_rope_and_oil_whirl():
    X = blocks({1: PAPER, 0.273: (60, 50, 70), 0.46: (2, -1, 100)}, noise=0.05)
    check(describe(X), 0.1, x1_major=5.1, x1_minor=2.8, x1_inclination=15)
    table = describe(X, orders=[1, (0.2, 0.35), 0.46])
    assert_allclose(table["0.2-0.35x_order"], 0.273, atol=1e-3)
    assert_allclose(
        table[["0.2-0.35x_major", "0.46x_backward"]], [[60, 1.5]] * 3, atol=0.1
    )


@pytest.mark.parametrize("polarity", [1, -1])
def test_the_keyphasor_gives_speed_and_phase(polarity):
    X = turning(
        lambda a: 5 * np.cos(a - np.radians(40)) + np.cos(2 * a - np.radians(300)),
        lambda a: 3 * np.cos(a - np.radians(130)),
    )
    X[:, 2] *= polarity
    table = describe(X, rpm=None, keyphasor=-1)
    check(
        table,
        0.2,
        x1_x_phase=40,
        x1_y_phase=130,
        x2_x_phase=300,
        x1_y_amplitude=3,
        rpm=503,
    )
    check(describe(X, probes=[0, 1]), x1_x_phase=0, x1_y_phase=90)


def test_keyphasor_faults():
    X = blocks({1: PAPER}, keyphasor=True)
    clean = describe(X, keyphasor=2)
    X[0, 2, 3000:3400] = 0
    X[0, 2, 2980:3000] = X[0, 2, 3400:3420] = 0
    assert_allclose(describe(X, keyphasor=2)["rpm"], clean["rpm"], atol=0.05)
    X[1, 2], X[2, 2] = 0, np.random.default_rng(0).normal(size=7680)
    with pytest.warns(
        SensorWarning, match=r"2 block\(s\), from block 1, have no regular"
    ):
        table = describe(X, keyphasor=2)
    assert table["1x_x_phase"].isna().tolist() == [False, True, True]
    check(table, x1_major=5.1)
    with pytest.warns(SpeedWarning, match="one pulse per revolution"):
        describe(blocks({1: PAPER}, keyphasor=True), rpm=250, keyphasor=2)


def test_a_changing_speed_warns():
    angle = 2 * np.pi * (8 * T + 0.1 * T**2)
    X = np.array([[np.cos(angle), np.sin(angle), np.cos(angle) > 0.95]])
    with pytest.warns(SpeedWarning, match="changing speed"):
        describe(X, probes=[0, 1])
    check(describe(X, keyphasor=2), x1_major=1, x1_minor=1)


@pytest.mark.parametrize("method", ["harmonic", "pca"])
def test_runout_is_measured_at_slow_roll_and_subtracted(method):
    def runout(a):
        return 4 * np.cos(a - 1) + 2 * np.cos(2 * a + 0.5)

    slow = turning(runout, lambda a: runout(a - np.pi / 2), rpm=210, start=0.8)
    vectors = OrbitEllipseFitter(2560, 500, keyphasor=2).measure_runout(slow)
    assert_allclose(vectors[1], [[4, 57.3], [4, 147.3]], atol=0.1)
    X = turning(
        lambda a: runout(a) + 5 * np.cos(a),
        lambda a: runout(a - np.pi / 2) + 3 * np.sin(a),
    )
    table = describe(X, keyphasor=2, runout=vectors, method=method)
    check(table, 0.05, x1_major=5, x1_minor=3, x2_major=0, not_1x=0)


def test_remove_1x():
    X = turning(lambda a: 9 + 5 * np.cos(a) + np.cos(7 * a), lambda a: 3 * np.sin(a))
    rest = turning(lambda a: np.cos(7 * a), lambda a: 0 * a)[:, :2]
    fitter = OrbitEllipseFitter(2560, 500, probes=[0, 1]).fit(X)
    assert_allclose(fitter.remove_1x(X), rest, atol=2e-3)


@pytest.mark.parametrize("keyphasor", [None, 2])
@pytest.mark.parametrize(
    "pair", [[(5, 3, 179.9), (5, 3, 180.1)], [(5, 4.99, 0), (4.99, 5, 0)]]
)
def test_the_encoding_has_no_jump(pair, keyphasor):
    first, second = (
        describe(
            blocks({1: e}, keyphasor=bool(keyphasor)),
            keyphasor=keyphasor,
            features="encoded",
        )
        for e in pair
    )
    assert_allclose(first, second, atol=0.03)


def test_the_encoding_holds_the_ellipse():
    table = describe(blocks({1: (5, -3, 30)}), features="encoded")
    check(table, x1_circular=-3, x1_linear_cos=1, x1_linear_sin=np.sqrt(3))


def test_input_types_and_chunks_change_nothing():
    X = (blocks({1: PAPER}, 40, 1) * 100).astype(np.int16)
    expected, before = describe(X.astype(float)), X.copy()
    assert_allclose(describe(X), expected)
    assert_allclose(describe(X[17:18]), expected[17:18], rtol=1e-6)
    assert_allclose(describe(X * 1e-8)["1x_major"], expected["1x_major"] * 1e-8)
    assert_array_equal(X, before)


def test_short_blocks_and_wide_filters_warn():
    with pytest.warns(ResolutionWarning, match="10 revolutions"):
        check(describe(blocks({1: PAPER}, duration=0.43)), x1_major=5.1)
    with pytest.warns(ResolutionWarning, match="tell an order from the next"):
        describe(blocks({1: PAPER}), orders=[0.97, 1])
    with pytest.warns(ResolutionWarning, match="Raise filter_order"):
        describe(blocks({1: PAPER}, fs=10_000), fs=10_000, method="pca")
    with pytest.warns(ResolutionWarning, match="Raise filter_order"):
        describe(blocks({1: PAPER, 0.45: (20, 20, 0)}), method="pca")
    with pytest.warns(ResolutionWarning, match="Widen the range"):
        describe(blocks({1: PAPER, 0.37: (20, 20, 0)}), orders=[1, (0.2, 0.35)])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fs": None}, "Set fs"),
        ({"orders": [1, 200]}, "Nyquist"),
        ({"orders": [1, 1]}, "overlap"),
        ({"orders": [(0.8, 1.2)]}, "overlap"),
        ({"orders": [-1]}, "positive multiples"),
        ({"orders": []}, "empty"),
        ({"probe_angles": (0, np.pi / 2)}, "in degrees"),
        ({"probes": None}, "there are 3"),
        ({"probes": [0, 5]}, "has 3 channel"),
        ({"keyphasor": 1}, "distinct"),
        ({"runout": {1: [(1, 0), (1, 0)]}}, "needs a keyphasor"),
        ({"runout": {1: (1, 0)}, "keyphasor": 2}, "each of the 2"),
        ({"features": ["major"]}, "1x_major"),
        ({"method": "pca", "filter_order": 4000}, "longer blocks"),
        ({"method": "pca", "filter_order": 0}, "Give one"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        describe(blocks({1: PAPER}, keyphasor=True), **{"probes": [0, 1], **options})


def test_nan_is_located():
    X = blocks({1: PAPER})
    fitter = OrbitEllipseFitter(2560, 500).fit(X)
    X[2, 1, 9] = np.nan
    with pytest.raises(ValueError, match="block 2, channel 1"):
        fitter.transform(X)


@pytest.mark.parametrize("order", [1.93, 2.9, 3.09])
def test_hum_near_a_harmonic_does_not_capture_the_speed(order):
    X = blocks({1: (7, 5, 0), order: (12, 0, 45)}, noise=0.1)
    check(describe(X), 0.1, x1_major=7, rpm=500)


def test_noise_is_judged_near_each_order():
    noise = np.random.default_rng(0).normal(0, 8, (50, 2, 7680))
    rumble = signal.sosfilt(signal.butter(4, 20, fs=2560, output="sos"), noise)
    table = describe(blocks({1: (7, 0, 40), 2: (7, 1, 141)}, 50) + rumble)
    assert (table["1x_whirl"] == 0).mean() > 0.9
    with pytest.warns(SensorWarning, match="dead"):
        describe(blocks({1: (7, 0, 0)}, 50) + rumble)


def test_a_drift_of_speed_does_not_shift_the_phase():
    angle = 2 * np.pi * 500 / 60 * (T + 0.01 * (T - 1.5) ** 2 / 6)
    X = [[np.cos(angle - 1), np.sin(angle), np.clip(30 * np.sin(angle), -1, 1)]]
    check(describe(np.array(X), keyphasor=2), 0.2, x1_x_phase=np.degrees(1))


@pytest.mark.parametrize(
    ("edge", "phase"), [("auto", 11.68), ("rising", 11.68), ("falling", 358.05)]
)
def test_a_magnetic_pick_up_with_spikes(edge, phase):
    def pick_up(a):
        # Each lobe is at half height 0.226 and 1.359 widths from the mark.
        offset = np.angle(np.exp(1j * a)) / 0.15
        return -offset * np.exp(-(offset**2))

    X = np.tile(turning(np.cos, np.sin, pick_up)[:, :3], (30, 1, 1))
    X[:, 2] += np.random.default_rng(0).normal(0, 0.005, (30, 7680))
    X[::2, 2, [1000, 5000]] = 5
    check(describe(X, keyphasor=2, keyphasor_edge=edge), 0.3, x1_x_phase=phase)


def test_hum_on_a_loose_keyphasor_warns():
    X = turning(np.cos, np.sin, lambda a: np.sin(5.9 * a))[:, :3]
    with pytest.warns(SpeedWarning, match="keyphasor is connected"):
        describe(X, rpm=None, keyphasor=2)
