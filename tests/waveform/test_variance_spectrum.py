import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from skhydro import BandRMSTransformer, variance_spectrum
from skhydro.exceptions import SkhydroWarning


@pytest.mark.parametrize("n_times", [1000, 1001])
def test_against_the_papers_steps(n_times):
    # More blocks than one chunk holds, and a steady line far above the noise.
    t = np.arange(n_times)
    X = np.random.default_rng(0).normal(size=(200, 2, n_times))
    X += 1e4 + 0.1 * t + 1e5 * np.sin(0.5 * t)
    amplitude = 2 * np.abs(np.fft.rfft(signal.detrend(X))) / n_times
    if n_times % 2 == 0:
        amplitude[..., -1] /= 2
    expected = ((amplitude - amplitude.mean(axis=0)) ** 2).sum(axis=0) / (len(X) - 1)

    frequencies, variance = variance_spectrum(X, fs=500)
    assert_allclose(frequencies, np.fft.rfftfreq(n_times, 1 / 500))
    assert_allclose(variance, expected, rtol=1e-6, atol=1e-15)


def test_bad_input():
    with pytest.raises(ValueError, match="at least 2 blocks"):
        variance_spectrum(np.ones((1, 100)), fs=100)
    X = np.ones((3, 2, 100))
    X[2, 1, 7] = np.nan
    with pytest.raises(ValueError, match="NaN in block 2, channel 1"):
        variance_spectrum(X, fs=100)


def covers(bands, frequency):
    return any(low < frequency < high for low, high in bands)


@pytest.mark.parametrize("unit", [1, 1e-9])
@pytest.mark.parametrize("colour", [0, 0.95])
def test_auto_bands_hold_what_changes_and_not_what_is_loud(colour, unit):
    rng = np.random.default_rng(0)
    t = np.arange(2000) / 2000
    level = np.linspace(0, 1, 80)[:, None]
    sos = signal.butter(20, (600, 800), "bandpass", fs=2000, output="sos")
    X = (
        signal.lfilter([1], [1, -colour], rng.normal(size=(80, 2000)))
        + 50 * np.sin(2 * np.pi * (300.4 * t + rng.random((80, 1))))
        + (20 + 6 * level) * np.sin(2 * np.pi * 120.3 * t)
        + 10 * (level > 0.7) * signal.sosfilt(sos, rng.normal(size=(80, 2000)))
    )
    line, noise = BandRMSTransformer(2000, "auto").fit(unit * X).bands_
    assert 112 < line[0] < 119 < 122 < line[1] < 128
    assert_allclose(noise, (600, 780), atol=25)


def test_auto_bands_separate_swirl_from_cavitation(ramp):
    bands = BandRMSTransformer(ramp.fs, "auto").fit(ramp.blocks).bands_
    assert covers(bands[:1], 1.3)
    assert_allclose(bands[-1], (50, 90), atol=8)


def test_auto_bands_on_a_steady_machine():
    X = np.random.default_rng(0).normal(size=(40, 3, 1000))
    with pytest.warns(SkhydroWarning, match="found no band"):
        assert BandRMSTransformer(1000, "auto").fit(X).bands_.tolist() == [[195, 391]]


@pytest.mark.parametrize(("reach", "top"), [(4000, 3125), (1000, 1100)])
def test_auto_bands_of_a_broad_change_are_octaves_below_the_edge(reach, top):
    spectrum = np.fft.rfft(np.random.default_rng(0).normal(size=(60, 2, 2000)))
    spectrum[:, :, : reach // 4] *= np.geomspace(1, 6, 60)[:, None, None]
    # A line that comes and goes, far above the rest, is not the erosive band.
    spectrum[::2, :, 700] += 300
    bands = BandRMSTransformer(8000, "auto").fit(np.fft.irfft(spectrum)).bands_
    assert_allclose(bands[-1], (top / 2, top), rtol=0.1)
    assert (bands[1:, 1] <= 4.1 * bands[1:, 0]).all()
    assert bands.max() <= 8000 / 2.56


def test_auto_bands_warn_of_few_blocks(ramp):
    with pytest.warns(SkhydroWarning, match="chance for change in 5 blocks"):
        BandRMSTransformer(ramp.fs, "auto").fit(ramp.blocks[::20])


@pytest.mark.parametrize(("n_loud", "gain"), [(80, 5), (30, 2), (5, 5)])
def test_auto_bands_whether_loud_blocks_are_many_or_few(n_loud, gain):
    spectrum = np.fft.rfft(np.random.default_rng(0).normal(size=(100, 2, 1000)))
    spectrum[:n_loud, :, 200:300] *= gain
    bands = BandRMSTransformer(1000, "auto").fit(np.fft.irfft(spectrum)).bands_
    assert_allclose(bands, [(200, 300)], atol=10)
