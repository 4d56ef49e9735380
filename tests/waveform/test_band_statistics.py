import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats

from skhydro import BandRMSTransformer, BandStatisticsTransformer, make_blocks
from skhydro.exceptions import ResolutionWarning, SensorWarning
from skhydro.waveform import _band_moments, survey_bands

FS = 10_000
T = np.arange(FS) / FS
TONE = [1 / np.sqrt(2), 1, np.sqrt(2), 1.5]


def tone(frequency, phase=0.3):
    return np.cos(2 * np.pi * frequency * T + phase)


def measure(blocks, bands, **options):
    transformer = BandStatisticsTransformer(FS, bands, **options)
    return transformer.fit_transform(np.atleast_2d(blocks))


@pytest.mark.parametrize(
    ("band", "frequency"),
    [((50, 90), 70.5), ((40, 1000), 313.3), ((1000, 5000), 2711.1), ((0, 500), 99.7)],
)
def test_a_tone_has_its_closed_form(band, frequency):
    assert_allclose(measure(tone(frequency), [band])[0], TONE, rtol=0.01)


@pytest.mark.parametrize(
    ("draw", "kurtosis"), [("normal", 3), ("uniform", 1.8), ("laplace", 6)]
)
def test_kurtosis_is_pearsons(draw, kurtosis):
    noise = getattr(np.random.default_rng(0), draw)(size=(20, FS))
    found = measure(noise, [(0, FS / 2)], statistics=["kurtosis"])
    assert found.mean() == pytest.approx(kurtosis, rel=0.03)


def test_without_bands_it_is_table_3_of_the_paper():
    blocks = -np.random.default_rng(0).gamma(2, size=(3, 500))
    x = signal.detrend(blocks)
    rms, peak = np.sqrt((x**2).mean(axis=1)), np.abs(x).max(axis=1)
    expected = [rms, peak, peak / rms, stats.kurtosis(x, 1, False), x.max(axis=1)]
    found = measure(
        blocks, None, statistics=["rms", "peak", "crest", "kurtosis", "max"]
    )
    assert_allclose(found, np.transpose(expected))


@pytest.mark.parametrize("phase", [0, 1, 2])
@pytest.mark.parametrize(("band", "inside"), [((50, 90), 70.5), ((1000, 4000), 2000.7)])
def test_strong_lines_outside_the_band_do_not_ring(band, inside, phase):
    outside = (
        1e6 + 1e4 * T + 1000 * tone(4.3, phase) + 1000 * tone(band[1] * 1.2, phase)
    )
    assert_allclose(measure(tone(inside) + outside, [band])[0], TONE, rtol=0.02)


@pytest.mark.parametrize(
    ("band", "inside"), [((40, 1000), 313.3), ((50, 90), 70.5), ((1000, 1800), 1313.3)]
)
def test_a_line_at_the_guard_leaks_as_documented(band, inside):
    transformer = BandStatisticsTransformer(FS, [band])
    alone = transformer.fit_transform([tone(inside)])
    distances = 2.7 / transformer.fades_[0] * np.linspace(1, 1.5, 12)
    blocks = [
        tone(inside) + 1000 * tone(frequency, phase)
        for frequency in np.r_[band[0] - distances, band[1] + distances]
        for phase in np.arange(6) * np.pi / 6
    ]
    rms, peak, crest, kurtosis = np.abs(transformer.transform(blocks) / alone - 1).max(
        0
    )
    assert 0.03 < max(peak, crest) < 0.06
    assert max(rms, kurtosis) < 0.01


@pytest.mark.parametrize(
    ("duration", "fade", "band", "needed"),
    [
        (0.25, "auto", (40, 1000), 0.54),
        (1, 0.02, (40, 1000), 6.75),
        (1, "auto", (1000, 1010), 2.16),
    ],
)
def test_a_leaky_band_warns_and_the_named_duration_cures_it(
    duration, fade, band, needed
):
    def leak(seconds):
        t = np.arange(round(seconds * FS)) / FS
        outside = max(band[0] / 2, 2 * band[0] - band[1])
        line = np.cos(2 * np.pi * outside * t)
        return measure(line, [band], fade=fade, statistics=["peak"]).item()

    with pytest.warns(ResolutionWarning, match=f"leaks.*at least {needed} s") as caught:
        short = leak(min(duration, needed / 3))
    assert len(caught) == 1
    assert leak(needed) < 2e-4 < 2e-3 < short


def test_the_papers_low_band_needs_long_blocks_for_a_slow_swirl():
    def error(seconds):
        t = np.arange(seconds * FS) / FS
        blocks = np.cos(2 * np.pi * 1.5 * t + np.arange(12)[:, None] * np.pi / 12)
        levels = measure(blocks, survey_bands("proximity"), statistics=["rms"])
        return np.abs(levels[:, 1] * np.sqrt(2) - 1).max()

    assert 0.15 < error(1) < 0.18
    assert max(error(2), error(3), error(4)) < 0.05


def test_statistics_by_position_outlast_a_change_of_bands():
    transformer = BandStatisticsTransformer(FS, statistics={0: ["peak"]})
    transformer.set_params(bands=[(50, 90), (100, 900)]).fit([tone(70)])
    assert transformer.statistics_ == [["peak"], ["rms"]]


def test_a_block_reads_as_if_the_whole_recording_had_been_filtered():
    rng = np.random.default_rng(0)
    recording = rng.laplace(size=8 * FS) ** 3 + 300 * np.sin(np.arange(8 * FS) / 100)
    taps = signal.firwin(FS + 1, (500, 3000), pass_zero=False, fs=FS)
    filtered = signal.fftconvolve(recording, taps, "same")
    x = make_blocks(filtered, FS)[1:-1, 0, 1000:-1000]
    rms, peak = np.sqrt((x**2).mean(axis=1)), np.abs(x).max(axis=1)
    expected = np.transpose([rms, peak, peak / rms, stats.kurtosis(x, 1, False)])
    found = measure(make_blocks(recording, FS)[1:-1], [(500, 3000)], fade=0.1)
    assert_allclose(found, expected, rtol=0.01)


@pytest.mark.parametrize("at", [0.02, 0.136, 0.5, 0.98])
def test_a_long_block_has_no_seams(at):
    fs = 1_000_000
    block = np.random.default_rng(0).normal(size=fs)
    block[int(at * fs)] = 200
    taps = signal.firwin(20_001, (30e3, 100e3), pass_zero=False, fs=fs)
    x = signal.fftconvolve(block, taps, "same")[fs // 64 : -fs // 64]
    block += 1e4 * np.sin(np.arange(fs) / 1000)
    rms, peak = np.sqrt(np.mean(x**2)), np.abs(x).max()
    found = BandStatisticsTransformer(fs, [(30e3, 100e3)]).fit_transform([block])[0]
    assert_allclose(found, [rms, peak, peak / rms, stats.kurtosis(x, 0, False)], 0.005)


def test_an_impulse_peaks_at_the_share_of_the_spectrum_that_passes():
    block = np.zeros(FS)
    block[3000] = -5
    peak = measure(block, [(1000, 3000)], statistics=["peak"])
    assert_allclose(peak, 5 * 2000 / (FS / 2), rtol=1e-3)


def test_rms_agrees_with_band_rms_in_the_papers_low_bands():
    noise = np.random.default_rng(0).normal(size=(200, 2 * FS))
    bands = survey_bands("proximity")
    ours = measure(noise, bands, statistics=["rms"])
    theirs = BandRMSTransformer(FS, bands).fit_transform(noise)
    assert_allclose(ours.mean(axis=0), theirs.mean(axis=0), rtol=0.02)


def test_columns_are_channel_major_with_statistics_per_band():
    blocks = np.array([[tone(70.5), 2 * tone(70.5) + 3 * tone(700.5)]])
    transformer = BandStatisticsTransformer(
        FS,
        {"low": (50, 90), "high": (500, 900)},
        statistics={"low": ["peak", "kurtosis"]},
        channels=["x", "y"],
    )
    row = transformer.set_output(transform="pandas").fit_transform(blocks).iloc[0]
    names = ["low_peak", "low_kurtosis", "high_rms"]
    assert list(row.index) == [f"{c}_{name}" for c in "xy" for name in names]
    assert_allclose(row, [1, 1.5, 0, 2, 1.5, 3 / np.sqrt(2)], atol=0.02)


def test_a_band_reads_the_same_beside_others_in_threads_and_in_any_unit():
    noise = np.random.default_rng(0).normal(size=(20, FS + 7))
    bands = [(1000, 2000), (50, 90), (100, 4000), (3000, 5000)]
    together = measure(noise, bands, n_jobs=2)
    assert_allclose(together, np.hstack([measure(noise, [band]) for band in bands]))
    for unit in (1e-100, 1e100):
        assert_allclose(
            measure(unit * noise, bands), together * ([unit, unit, 1, 1] * 4)
        )


def test_a_flat_block_reads_zero_and_warns():
    with pytest.warns(SensorWarning, match="flat"):
        assert_array_equal(measure(np.full(FS, 7.0), [(50, 90)]), [[0, 0, 0, 0]])


def test_an_unresolved_band_warns():
    with pytest.warns(ResolutionWarning):
        measure(tone(2), [(1, 3)])


@pytest.mark.parametrize(
    ("statistics", "message"),
    [
        (["rms", "skew"], "one or more of"),
        (["rms", "rms"], "each once"),
        ([], "one or more of"),
        ({"50-90Hz": "rms"}, "one or more of"),
        ({"other": ["rms"]}, "the bands are"),
        ({1: ["rms"]}, "positions from 0"),
        ({0: ["rms"], "50-90Hz": ["peak"]}, "both by name and by position"),
    ],
)
def test_bad_statistics_are_named(statistics, message):
    with pytest.raises(ValueError, match=message):
        measure(tone(70), [(50, 90)], statistics=statistics)


def test_survey_bands_are_table_4_cut_at_nyquist():
    kilohertz = {
        "accelerometer": [(1, 20), (20, 30), (30, 100)],
        "acoustic_emission": [(1, 400), (50, 400), (1, 50)],
        "proximity": [(0.04, 1), (0.001, 0.04)],
        "pressure": [(0.04, 1), (0.001, 0.04)],
    }
    for kind, bands in kilohertz.items():
        assert_allclose(list(survey_bands(kind).values()), np.multiply(bands, 1000))
    assert list(survey_bands("acoustic_emission", 60_000)) == ["1000-30000Hz"]
    with pytest.raises(ValueError, match="beyond the reach"):
        survey_bands("accelerometer", 2000)


@pytest.mark.parametrize("n_times", [400_000, 262_147])
def test_interleaved_transforms_give_the_samples_of_a_whole_one(n_times, monkeypatch):
    X = np.random.default_rng(0).standard_t(3, size=(2, n_times))
    bands = [(0, 2000), (1000, 24_990), (20_000, 25_000), (30_000, 90_000), (1e5, 2e5)]
    transformer = BandStatisticsTransformer(400_000, bands)
    found = transformer.fit_transform(X)
    gain = _band_moments._gain
    monkeypatch.setattr(_band_moments, "_gain", lambda *args: gain(*args[:3], 1))
    np.testing.assert_allclose(found, transformer.fit_transform(X), rtol=1e-10)


def test_the_signed_crest_factor_follows_the_polarity():
    # This peaks at +1.5 and at -0.75.
    block = np.cos(2 * np.pi * 200 * T) + 0.5 * np.cos(2 * np.pi * 400 * T)
    found = measure(
        [block, -block], [(100, 1000)], statistics=["crest", "signed-crest"]
    )
    assert_allclose(found, np.array([[1.5, 1.5], [1.5, 0.75]]) / 0.625**0.5, rtol=0.01)
