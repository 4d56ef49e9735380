import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from skhydro import BandRMSTransformer, EnvelopeTransformer, make_survey
from skhydro.exceptions import ResolutionWarning, SkhydroWarning
from skhydro.waveform import passing_bands, spectral_kurtosis

FS = 20_000
T = np.arange(FS) / FS
BANDS = passing_bands(300, 13, 20)  # 65 and 100 Hz


def tone(frequency):
    return np.cos(2 * np.pi * frequency * T + 0.4)


def noise(n_blocks, seed=0):
    return np.random.default_rng(seed).normal(size=(n_blocks, FS))


def bursts(frequency, n_blocks=4):
    return 6 * tone(frequency) * (T * 65 % 1 < 0.1) + noise(n_blocks)


@pytest.mark.parametrize("relative", [False, True])
def test_modulation_has_its_closed_form_beside_a_strong_low_line(relative):
    block = 3 * (1 + 0.5 * tone(65.3) + 0.2 * tone(100)) * tone(6000.4) + 500 * tone(
        5.3
    )
    envelope = EnvelopeTransformer(FS, (5000, 7000), BANDS, relative=relative)
    expected = np.array([0.5, 0.2]) / np.sqrt(2) * (1 if relative else 3)
    assert_allclose(envelope.fit_transform([block])[0], expected, rtol=0.01)


def test_it_equals_a_hilbert_envelope_at_the_full_rate():
    blocks = bursts(6000)
    taps = signal.firwin(2001, (5000, 7000), pass_zero=False, fs=FS)
    plain = np.abs(signal.hilbert(signal.fftconvolve(blocks, [taps], "same", axes=1)))
    expected = BandRMSTransformer(FS, BANDS).fit_transform(plain)
    found = EnvelopeTransformer(FS, (5000, 7000), BANDS).fit_transform(blocks)
    assert_allclose(found, expected, rtol=0.02, atol=1e-3)


def test_spectral_kurtosis_of_noise_a_tone_and_gated_noise():
    gated = noise(8) * (T % 0.25 < 0.05)
    blocks = np.stack([noise(8), noise(8) + 100 * tone(5000), gated], axis=1)
    frequencies, kurtosis = spectral_kurtosis(blocks, FS, n_per_segment=32)
    assert_allclose(kurtosis[0], 0, atol=0.06)
    assert_allclose(kurtosis[1, frequencies == 5000], -1, atol=0.01)
    # Noise that is on for a share p of the time has 2 / p - 2.
    assert kurtosis[2].mean() == pytest.approx(8, rel=0.03)


def test_a_level_that_changes_between_blocks_is_no_burst():
    _, kurtosis = spectral_kurtosis(noise(8) * np.logspace(0, 3, 8)[:, None], FS)
    assert_allclose(kurtosis, 0, atol=0.1)


def test_auto_finds_each_channels_impulsive_band_despite_a_tone_and_a_knock():
    blocks = np.stack([bursts(3000, 8), bursts(7500, 8)], axis=1) + 20 * tone(5000)
    blocks[0, :, 500:510] += 1000 * tone(8500)[500:510]
    carriers = EnvelopeTransformer(FS, "auto", BANDS).fit(blocks).carriers_
    assert (carriers[:, 0] < [3000, 7500]).all()
    assert (carriers[:, 1] > [3000, 7500]).all()
    assert (np.diff(carriers) <= 2500).all()


def test_auto_warns_when_nothing_is_impulsive():
    with pytest.warns(SkhydroWarning, match="no impulsive band"):
        EnvelopeTransformer(FS, "auto", BANDS).fit(noise(3))


def test_a_carrier_too_narrow_for_the_sidebands_is_named():
    with pytest.raises(ValueError, match="Widen the carrier"):
        EnvelopeTransformer(FS, (5000, 5050), BANDS).fit(noise(1))
    with pytest.warns(ResolutionWarning, match="Widen the carrier"):
        EnvelopeTransformer(FS, (5000, 5150), BANDS).fit(noise(1))


def test_simulated_cavitation_is_modulated_at_the_passing_frequencies():
    data = make_survey(sensors={"Acc1": FS}, loads=[30, 65], duration=3, random_state=0)
    bands = passing_bands(data.rpm, 13, 20)
    depth = EnvelopeTransformer(FS, (3000, 9000), bands, relative=True).fit_transform(
        data.blocks
    )
    assert (depth[3:].min(axis=0) > 5 * depth[:3].max(axis=0)).all()


@pytest.mark.parametrize("carrier", ["auto", (2000, 8000)])
def test_the_outer_race_line_emerges_as_the_measured_bearing_fails(field_data, carrier):
    paths = sorted((field_data / "ims").iterdir())
    blocks = np.array([pd.read_csv(p, sep="\t", header=None)[0] for p in paths])
    bands = [(f - 3, f + 3) for f in range(104, 400, 6)]
    levels = EnvelopeTransformer(20_480, carrier, bands).fit_transform(blocks)
    line = bands.index((233, 239))
    growth = levels[24:].mean(axis=0) / levels[:15].mean(axis=0)
    assert growth[line] > 3.5
    assert levels[24:].mean(axis=0).argmax() == line
    assert levels[24:, line].min() > levels[:15, line].max()
