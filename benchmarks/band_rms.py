"""Time and memory of `BandRMSTransformer`, as ratios to a bare FFT in the same run.

Run it on an idle machine: python benchmarks/band_rms.py
"""

from itertools import pairwise

import numpy as np
from _measure import best_times, peak_megabytes, print_machine, print_ratios
from scipy import fft, signal
from threadpoolctl import threadpool_limits

from skhydro import BandRMSTransformer

FS = 10_000
# Twelve bands that cover the spectrum, with their edges between bins.
BANDS = list(pairwise(np.linspace(4.5, 4996.5, 13)))


def periodogram_levels(X):
    """Compute the same levels as a user of scipy would."""
    f, density = signal.periodogram(X, FS, "hann", detrend="linear")
    power = [density[..., (f > low) & (f < high)].sum(axis=-1) for low, high in BANDS]
    return np.sqrt(np.stack(power, axis=-1)).reshape(len(X), -1)


def extra_megabytes(job, X):
    """Return the peak memory that a job allocates, besides its result."""
    peak, result = peak_megabytes(lambda: job(X))
    return peak - result.nbytes / 1e6


def main():
    """Print the comparison."""
    print_machine("numpy", "scipy")
    X = np.random.default_rng(0).normal(size=(600, 4, FS))
    single = X.astype(np.float32)
    ours = BandRMSTransformer(FS, BANDS).fit_transform
    np.testing.assert_allclose(ours(X), periodogram_levels(X))

    print(f"12 bands on {X.shape}: seconds, and ratio to rfft (target: at most 1.5)")
    for jobs in (
        {
            "scipy.fft.rfft": lambda: fft.rfft(X),
            "BandRMSTransformer": lambda: ours(X),
            "scipy.signal.periodogram": lambda: periodogram_levels(X),
        },
        {
            "scipy.fft.rfft, float32": lambda: fft.rfft(single),
            "BandRMSTransformer, float32": lambda: ours(single),
        },
    ):
        print_ratios(best_times(jobs))

    print("\nExtra memory: MB, and ratio to periodogram (target: under 100 MB)")
    peer = extra_megabytes(periodogram_levels, X)
    print(f"  {'periodogram, 600 blocks':36}{peer:7.1f}{1:8.3f}")
    for n_blocks in (60, 600, 6000):
        used = extra_megabytes(ours, np.resize(X, (n_blocks, 4, FS)))
        name = f"BandRMSTransformer, {n_blocks} blocks"
        print(f"  {name:36}{used:7.1f}{used / peer:8.3f}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
