import re
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import skhydro
from skhydro import BandRMSTransformer, make_blocks
from skhydro.exceptions import ResolutionWarning, SkhydroWarning

each_method = pytest.mark.parametrize("method", ["fft", "filter"])


def tones(frequency, fs, duration, amplitude=1.0):
    t = np.arange(round(fs * duration)) / fs
    phases = np.linspace(0, np.pi, 6)[:, None]
    return amplitude * np.sin(2 * np.pi * frequency * t + phases)


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


@each_method
@pytest.mark.parametrize(
    ("fs", "duration", "band", "frequencies"),
    [
        (10_000, 1, (50, 90), [55, 55.5, 70, 70.25, 70.5, 81]),
        (10_000, 1, (3, 30), [5, 5.5, 12.3, 27]),
        (10_000, 2, (1, 3), [1.8, 2, 2.25]),
        (10_000, 10, (1, 3), [1.25, 2.05, 2.65]),
        (2560, 10, (0.3, 1), [0.57]),
        (6400, 0.25, (1500, 3000), [1650, 2202, 2700]),
        (1001, 1, (0, 100), [3.5, 90]),
        (1001, 1, (400, 500.5), [440, 498.5]),
        (1000, 1, (0, 500), [3.5, 497.5]),
        (1.33e6, 0.1, (50e3, 400e3), [123_456]),
    ],
)
def test_tone_on_offset_and_drift(method, fs, duration, band, frequencies):
    X = np.vstack([tones(f, fs, duration, amplitude=3) for f in frequencies])
    X += np.linspace(1e6, 1e6 + 500, X.shape[1])
    levels = BandRMSTransformer(fs, [band], method).fit_transform(X)
    assert_allclose(levels, 3 / np.sqrt(2), rtol=0.01)


@each_method
def test_strong_line_stays_out_of_a_weak_band(method):
    X = tones(70.5, 1000, 1) + tones(4.5, 1000, 1, amplitude=1000)
    levels = BandRMSTransformer(1000, [(50, 90)], method).fit_transform(X)
    assert_allclose(levels, 1 / np.sqrt(2), rtol=0.01)


@pytest.mark.parametrize("window", ["hann", "boxcar"])
@pytest.mark.parametrize("n_times", [500, 501])
def test_fft_against_scipy_periodogram(window, n_times):
    X = noise(150, 3, n_times)
    bands = [(9.5, 40.5), (19.5, 200.5), (0, n_times / 2)]
    f, density = signal.periodogram(X, n_times, window, detrend="linear")
    expected = [density[..., (f >= a) & (f <= b)].sum(axis=-1) for a, b in bands]
    levels = BandRMSTransformer(n_times, bands, window=window).fit_transform(X)
    assert_allclose(levels**2, np.stack(expected, axis=-1).reshape(150, 9))


def test_adjoining_bands_add_up():
    bands = [(10, 33.3), (33.3, 60), (60, 100), (10, 100)]
    power = BandRMSTransformer(200, bands).fit_transform(noise(5, 200)) ** 2
    assert_allclose(power[:, :3].sum(axis=1), power[:, 3])


@each_method
def test_against_the_papers_steps(method, ramp):
    # Filter the whole recording, cut it into blocks, and take the RMS of each.
    sos = signal.butter(24, (50, 90), "bandpass", fs=ramp.fs, output="sos")
    filtered = make_blocks(signal.sosfiltfilt(sos, ramp.signal, axis=0), ramp.fs)
    expected = np.sqrt((filtered**2).mean(axis=-1))
    assert_allclose(BandRMSTransformer().fit_transform(filtered), expected, rtol=2e-3)
    # A block on its own, under a window, scatters about that level without bias.
    rms = BandRMSTransformer(ramp.fs, [(50, 90)], method)
    ratio = rms.fit_transform(ramp.blocks) / expected
    assert ratio.mean() == pytest.approx(1, abs=0.02)
    assert ratio.std() < 0.1


def test_no_bands_is_the_plain_rms():
    X = noise(4, 2, 300).cumsum(axis=-1)
    rms = BandRMSTransformer()
    assert_allclose(rms.fit_transform(X), signal.detrend(X).std(axis=-1))
    assert rms.get_feature_names_out().tolist() == ["ch0_rms", "ch1_rms"]


@each_method
@pytest.mark.parametrize("band", [(1, 3), (50, 50.7), (0.2, 30), (0, 4)])
def test_unresolved_band_names_a_duration_that_works(method, band):
    rms = BandRMSTransformer(500, [band], method)
    with pytest.warns(ResolutionWarning, match="Blocks of 1 s") as caught:
        rms.fit(noise(2, 500))
    duration = float(re.search(r"at least ([\d.]+) s", str(caught[0].message))[1])
    levels = rms.fit_transform(tones(np.mean(band), 500, duration))
    assert_allclose(levels, 1 / np.sqrt(2), rtol=0.01)


def test_recording_in_place_of_blocks_warns():
    with pytest.warns(ResolutionWarning, match="make_blocks"):
        BandRMSTransformer().fit(noise(1000, 4))


@each_method
@pytest.mark.parametrize(
    "dtype", [np.int8, np.int16, np.uint16, np.int32, np.int64, np.float32, ">i2"]
)
def test_full_scale_integers_and_single_precision(method, dtype):
    limits = np.iinfo(np.int16 if dtype is np.float32 else dtype)
    amplitude = 0.49 * (limits.max - limits.min)
    X = (limits.max + limits.min) / 2 + tones(70.5, 1000, 1, amplitude)
    levels = BandRMSTransformer(1000, [(50, 90)], method).fit_transform(
        X.round().astype(dtype)
    )
    assert_allclose(levels, amplitude / np.sqrt(2), rtol=0.01)


@each_method
def test_layout_and_threads_change_nothing(method):
    X = noise(150, 3, 1000)
    X.flags.writeable = False
    rms = BandRMSTransformer(1000, [(3, 30), (50, 90)], method)
    expected = rms.fit_transform(X)
    assert_allclose(rms.transform(np.asfortranarray(X)), expected)
    assert_allclose(rms.transform(X[77:78]), expected[77:78])
    assert_array_equal(rms.set_params(n_jobs=2).transform(X), expected)
    assert_allclose(rms.fit_transform(X[:, 1]), expected[:, 2:4])
    assert_allclose(rms.transform(X[:, 1:2]), expected[:, 2:4])


def test_memory_mapped_recording_is_not_copied(tmp_path):
    np.save(tmp_path / "x.npy", noise(2_000_000, 4).astype(np.float32))
    recording = np.load(tmp_path / "x.npy", mmap_mode="r")
    tracemalloc.start()
    blocks = make_blocks(recording, 1000)
    levels = BandRMSTransformer(1000, [(100, 225)]).fit(blocks).transform(blocks)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < recording.nbytes / 8
    assert np.mean(levels**2) == pytest.approx(0.25, rel=0.01)


def test_names_follow_the_columns():
    X = np.stack([tones(10, 200, 1, 2), tones(70, 200, 1, 4)], axis=1)
    rms = BandRMSTransformer(
        200, {"low": (3, 30), "high": (50, 90)}, channels=["a", "b"]
    )
    rms.set_output(transform="pandas")
    row = (rms.fit_transform(X).iloc[0] ** 2).round(2)
    assert list(row.items()) == [
        ("a_low", 2),
        ("a_high", 0),
        ("b_low", 0),
        ("b_high", 8),
    ]

    X[:, 0] = np.nan
    row = rms.set_params(bands=[(50, 90.5)], channels=[-1]).fit_transform(X).iloc[0]
    assert (row**2).round(2).to_dict() == {"ch1_50-90.5Hz": 8}


@each_method
def test_flat_channel_reads_zero_and_warns(method):
    X = noise(5, 2, 1000)
    X[3:, 1] = 1234.567
    with pytest.warns(SkhydroWarning, match=r"2 block\(s\), from block 3.*'ch1'"):
        levels = BandRMSTransformer(1000, [(3, 30)], method).fit_transform(X)
    assert_array_equal(levels[3:, 1], 0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bands": [(400, 600)]}, "above the Nyquist frequency, 500 Hz.*1200 Hz"),
        ({"bands": [(90, 50)]}, r"reversed.*\(low, high\)"),
        ({"bands": [(50, 50)]}, "empty"),
        ({"bands": [(-1, 50)]}, "negative"),
        ({"bands": [(1, np.nan)]}, "missing"),
        ({"bands": (50, 90)}, r"Write \[\(50, 90\)\]"),
        ({"bands": []}, "one or more"),
        ({"bands": [(50, 90), (50, 90)]}, "given 2 times"),
        ({"bands": "all"}, "'bands'"),
        ({"fs": None}, "Set fs"),
        ({"channels": ["a"]}, "1 name.*2 channel"),
        ({"channels": ["a", "a"]}, "given 2 times"),
        ({"channels": [2]}, "positions from 0 to 1"),
        ({"channels": [True, False]}, "positions from 0 to 1"),
        ({"window": "round"}, "not a window"),
    ],
)
def test_bad_arguments(arguments, message):
    rms = BandRMSTransformer(**{"fs": 1000, "bands": [(50, 90)], **arguments})
    with pytest.raises(ValueError, match=message):
        rms.fit(noise(3, 2, 1000))


@pytest.mark.parametrize("call", ["fit", "transform", "fit_transform"])
@pytest.mark.parametrize(("value", "name"), [(np.nan, "NaN"), (-np.inf, "infinity")])
@pytest.mark.parametrize("sample", [0, 17])
def test_bad_samples_are_located(call, value, name, sample):
    X = noise(100, 3, 1000)
    rms = BandRMSTransformer(1000, [(50, 90)]).fit(X)
    X[91, 2, sample] = value
    message = f"{name} in block 91, channel 2, at sample {sample}. Repair"
    with pytest.raises(ValueError, match=message):
        getattr(rms, call)(X)


def test_changed_geometry():
    rms = BandRMSTransformer(1000, [(50, 90)]).fit(noise(3, 4, 1000))
    with pytest.raises(ValueError, match=r"3 channel.*fitted on 4.*fit again"):
        rms.transform(noise(3, 3, 1000))
    with pytest.raises(ValueError, match=r"1 channel.*fitted on 4"):
        rms.transform(noise(3, 1000))
    with pytest.raises(ValueError, match="make_blocks"):
        rms.transform(noise(1000))
    with pytest.warns(SkhydroWarning, match="500 samples.*blocks of 1000"):
        assert rms.transform(noise(3, 4, 500)).shape == (3, 4)


def test_names_that_cannot_be_read_back_warn():
    bands = {"pass": (3, 30), "blade_pass": (50, 90)}
    rms = BandRMSTransformer(200, bands, channels=["x"]).fit(noise(3, 200))
    with pytest.warns(SkhydroWarning, match="cannot tell the channel from the band"):
        rms.get_feature_names_out()


@pytest.mark.parametrize("scale", [1e-30, 1, 1e25])
def test_single_precision_agrees_with_double(scale):
    X = (scale * (1000 + tones(4.3, 1000, 1, 40) + noise(6, 1000))).astype(np.float32)
    rms = BandRMSTransformer(1000, [(3, 30), (50, 90), (400, 500)])
    assert_allclose(rms.fit_transform(X), rms.transform(X.astype(float)), rtol=1e-5)


@pytest.mark.parametrize(
    "kind",
    [
        BandRMSTransformer,
        skhydro.BandStatisticsTransformer,
        skhydro.EnvelopeTransformer,
        skhydro.SpectrumTransformer,
    ],
)
def test_a_recording_in_place_of_blocks_is_refused(kind):
    recording = noise(5000, 4)
    with pytest.raises(ValueError, match="make_blocks"):
        kind(1000, bands=[(50, 90)]).fit(recording)
    fitted = kind(1000, bands=[(50, 90)]).fit(make_blocks(recording[:, 0], 1000))
    assert len(fitted.transform(recording[:, 0].reshape(5, 1000))) == 5
    with pytest.raises(ValueError, match="make_blocks"):
        fitted.transform(recording[:, :1])
