import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from skhydro import BandRMSTransformer, SpectrumTransformer
from skhydro.exceptions import ResolutionWarning
from skhydro.waveform import harmonic_bands, pelton_bands

TABLE_2 = {
    "ff": (9, 11),
    "2ff": (19, 21),
    "3ff": (29, 31),
    "RoM1": (25, 38),
    "RoM2": (102, 115),
    "RoM3": (115, 134),
    "fb": (219, 221),
    "2fb": (439, 441),
    "3fb": (659, 661),
    "RuM1": (510, 550),
    "RuM2": (600, 670),
    "RuM3": (670, 700),
}
T = np.arange(4096) / 2048
X = np.random.default_rng(0).normal(size=(3, 2, 4096)) + 3 * np.sin(2 * np.pi * 220 * T)


def test_the_paper_s_machine_gives_table_2():
    modes = list(TABLE_2.values())
    assert list(pelton_bands(600, 22, modes[3:6], modes[9:]).items()) == list(
        TABLE_2.items()
    )
    assert pelton_bands(600, 22, [100])["RoM1"] == (95, 105)


def test_harmonics_fill_the_span():
    bands = list(harmonic_bands(600, (3, 800)).values())
    assert (len(bands), bands[0], bands[-1]) == (79, (9, 11), (789, 791))


def test_a_line_is_the_rms_of_a_tone_on_it():
    model = SpectrumTransformer(2048, span=(3, 800)).set_output(transform="pandas")
    lines = model.fit_transform(100 + 5 * T + [3 * np.sin(2 * np.pi * 220 * T)])
    assert lines.shape == (1, 1595)
    assert lines["ch0_220Hz"].item() == pytest.approx(3 / np.sqrt(2))


def test_bands_equal_those_of_band_rms():
    expected = BandRMSTransformer(2048, TABLE_2).fit_transform(X)
    assert_allclose(SpectrumTransformer(2048, TABLE_2).fit_transform(X), expected)


def test_a_resolution_averages_segments():
    expected = signal.welch(
        signal.detrend(X), 2048, nperseg=512, detrend=False, scaling="spectrum"
    )[1]
    found = SpectrumTransformer(2048, resolution=4).fit_transform(X)
    assert_allclose(found, np.sqrt(expected[..., 1:]).reshape(3, -1))


@pytest.mark.parametrize("window", ["hann", "flattop"])
@pytest.mark.parametrize("scaling", ["rms", "peak", "power", "psd", "db"])
def test_stored_spectra_give_the_levels_of_their_waveforms(scaling, window):
    kind = "density" if scaling == "psd" else "spectrum"
    f, power = signal.periodogram(X, 2048, window, detrend="linear", scaling=kind)
    stored = {"rms": power**0.5, "peak": (2 * power) ** 0.5, "db": 10 * np.log10(power)}
    model = SpectrumTransformer(
        None, TABLE_2, frequencies=f[6:1601], scaling=scaling, window=window
    )
    found = model.fit_transform(stored.get(scaling, power)[..., 6:1601])
    assert_allclose(
        found, BandRMSTransformer(2048, TABLE_2, window=window).fit_transform(X)
    )


def test_a_band_narrower_than_its_lines_warns():
    with pytest.warns(ResolutionWarning):
        SpectrumTransformer(2048, [(219, 221)], resolution=2).fit(X)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"span": (3, 800)}, "need fs"),
        ({"fs": 2048, "scaling": "psd"}, "Pass their frequencies"),
        ({"fs": 1000, "bands": TABLE_2}, "Nyquist"),
        ({"fs": 2048, "resolution": 0.1}, "longer blocks"),
        ({"fs": 2048, "span": (3.1, 3.2)}, "No line"),
        ({"frequencies": [1, 2]}, "one frequency per line"),
        ({"frequencies": np.geomspace(1, 800, 4096)}, "equal steps"),
        ({"frequencies": np.arange(4096)}, "negative values"),
        (
            {"frequencies": np.arange(4096) + 20, "bands": [(9, 30)]},
            "outside the spectrum",
        ),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        SpectrumTransformer(**options).fit_transform(X)
