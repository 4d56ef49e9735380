"""Band levels and band statistics, beside scipy and TSFEL."""

from functools import partial
from itertools import pairwise

import numpy as np
import tsfel
from scipy import fft, signal, stats

from benchmarks._harness import Section, relative_difference
from skhydro import BandRMSTransformer, BandStatisticsTransformer
from skhydro.waveform import survey_bands

FS = 10_000
# Twelve bands that cover the spectrum, with their edges between bins.
EDGES = np.linspace(4.5, 4996.5, 13).round() + 0.5
BANDS = list(pairwise(EDGES))
BINS = np.ceil(EDGES).astype(int)


def in_pieces(function, X, n_blocks):
    """Apply a function to a few blocks at a time, which is faster than to all."""
    starts = range(0, len(X), n_blocks)
    return np.concatenate([function(X[start : start + n_blocks]) for start in starts])


def periodogram_levels(X):
    """Compute the levels with scipy."""
    density = signal.periodogram(X, FS, "hann", detrend="linear")[1]
    return np.sqrt(np.add.reduceat(density, BINS, axis=-1)[..., :-1])


def tsfel_levels(X):
    """Compute the levels from TSFEL's spectrum, since it has no band features."""
    taper = signal.get_window("hann", FS)
    power = [
        np.add.reduceat(tsfel.calc_fft(row * taper, FS)[1] ** 2, BINS)[:-1]
        for block in X
        for row in signal.detrend(block)
    ]
    return np.sqrt(np.multiply(power, 2 / (FS * (taper @ taper))))


def bare_fft(X):
    """Transform the array, and keep nothing."""
    fft.rfft(X)


def band_rms():
    """Compare twelve levels per channel."""
    section = Section(
        "Band RMS",
        """Twelve bands of noise, in blocks of 4 × 10,000 samples. The peers detrend
        and taper as skhydro does. The bare FFT is a yardstick, and gives no levels.""",
    )
    X = np.random.default_rng(0).normal(size=(600, 4, FS))
    small, large = (
        section.race(
            f"{len(blocks):,} blocks",
            {
                "`BandRMSTransformer`": partial(
                    BandRMSTransformer(FS, BANDS).fit_transform, blocks
                ),
                "`scipy.fft.rfft` alone": partial(bare_fft, blocks),
                "`scipy.signal.periodogram`": partial(
                    in_pieces, periodogram_levels, blocks, 8
                ),
                "TSFEL's `calc_fft`": partial(tsfel_levels, blocks),
            },
            lambda result, ours: relative_difference(result.ravel(), ours.ravel()),
            1e-9,
        )
        for blocks in (X, np.tile(X, (10, 1, 1)))
    )
    ratio = small[0].seconds / small[1].seconds
    section.target("Time over the bare FFT's, on 600 blocks", ratio, at_most=1.3)
    X, exact = X.astype(np.float32), small[0].result
    ours, bare = section.race(
        "600 blocks in float32",
        {
            "`BandRMSTransformer`": partial(
                BandRMSTransformer(FS, BANDS).fit_transform, X
            ),
            "`scipy.fft.rfft` alone": partial(bare_fft, X),
        },
        lambda result, _: relative_difference(result, exact),
        1e-5,
    )
    section.target("The same in float32", ours.seconds / bare.seconds, at_most=1.6)
    section.target("Peak MB on 6,000 blocks", large[0].megabytes, at_most=100)
    section.common_targets(small, large, peers=slice(2, None))
    return section


def scipy_moments(x):
    """Return the RMS, the peak and the kurtosis of each row."""
    rms, peak = np.sqrt(np.mean(x**2, axis=-1)), np.abs(x).max(axis=-1)
    return rms, peak, stats.kurtosis(x, axis=-1, fisher=False)


def tsfel_moments(x):
    """Return the same from TSFEL's functions, which are faster than its extractor."""
    return np.transpose(
        [(tsfel.rms(r), tsfel.calc_max(np.abs(r)), tsfel.kurtosis(r) + 3) for r in x]
    )


def filtered_statistics(moments, X, fs, bands, fades):
    """Filter each band, and leave out the same ends of a block as skhydro does."""
    filters = [
        signal.butter(4, band, "bandpass", fs=fs, output="sos")
        for band in bands.values()
    ]

    def measure(blocks):
        columns = []
        for sos, end in zip(filters, (fades * fs).astype(int), strict=True):
            passed = signal.sosfiltfilt(sos, blocks)[:, end:-end]
            rms, peak, kurtosis = moments(passed)
            columns += [rms, peak, peak / rms, kurtosis]
        return np.column_stack(columns)

    return in_pieces(measure, X, max(1, 2**17 // fs))


def tone_error(result, _):
    """Return the worst error in the first band, whose tone has known statistics."""
    exact = [np.sqrt(0.5), 1, np.sqrt(2), 1.5]
    return relative_difference(result[:, :4], np.tile(exact, (len(result), 1)))


def band_statistics():
    """Compare four statistics per band, on slow and on fast sensors."""
    section = Section(
        "Band statistics",
        """RMS, peak, crest factor and kurtosis in the survey's bands, on blocks of 1 s
        with a tone in the first band and in the last. All methods measure the same
        samples. The filters differ, so each is checked against the exact statistics of
        the first band's tone.""",
        "Error",
    )
    rng = np.random.default_rng(0)
    for sensor, fs, n_blocks, tones in (
        ("proximity", 10_000, 544, [203.3, 8.0]),
        ("accelerometer", 1_000_000, 4, [4503.3, 55_011.7]),
    ):
        bands, angles = survey_bands(sensor), 2 * np.pi * np.arange(fs) / fs
        X = sum(np.sin(f * angles + rng.uniform(0, 7, (n_blocks, 1))) for f in tones)
        fades = BandStatisticsTransformer(fs, bands).fit(X).fades_
        small, large = (
            section.race(
                f"{len(blocks):,} blocks at {fs // 1000:,} kHz",
                {
                    "`BandStatisticsTransformer`": partial(
                        BandStatisticsTransformer(fs, bands).fit_transform, blocks
                    ),
                    "`sosfiltfilt` and `scipy.stats`": partial(
                        filtered_statistics, scipy_moments, blocks, fs, bands, fades
                    ),
                    "`sosfiltfilt` and TSFEL": partial(
                        filtered_statistics, tsfel_moments, blocks, fs, bands, fades
                    ),
                },
                tone_error,
                0.02,
            )
            for blocks in (X, np.tile(X, (10, 1)))
        )
        label, gain = f", {fs // 1000:,} kHz", small[1].seconds / small[0].seconds
        section.target(f"Times faster than scipy{label}", gain, at_least=2)
        section.common_targets(small, large, label=label)
    return section


def run():
    """Yield the sections."""
    yield band_rms()
    yield band_statistics()
