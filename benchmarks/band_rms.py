"""Time and memory of `BandRMSTransformer`, as ratios to a bare FFT in the same run.

Run it on an idle machine: python benchmarks/band_rms.py
"""

import os
import platform
import time
import tracemalloc
from itertools import pairwise

import numpy as np
import scipy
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


def best_times(jobs, repeats=7):
    """Return each job's best time, running them in turn so that all share any noise."""
    times = dict.fromkeys(jobs, np.inf)
    for _ in range(repeats):
        for name, job in jobs.items():
            start = time.perf_counter()
            job()
            times[name] = min(times[name], time.perf_counter() - start)
    return times


def extra_megabytes(job, X):
    """Return the peak memory that a job allocates, besides its result."""
    tracemalloc.start()
    result = job(X)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return (peak - result.nbytes) / 1e6


def main():
    """Print the comparison."""
    print(f"{platform.machine()}, {os.cpu_count()} cores, one thread used")
    print(f"numpy {np.__version__}, scipy {scipy.__version__}\n")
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
        times = best_times(jobs)
        peer = next(iter(times.values()))
        for name, seconds in times.items():
            print(f"  {name:30}{seconds:7.3f}{seconds / peer:7.2f}")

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
