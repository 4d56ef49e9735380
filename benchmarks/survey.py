"""Time of the band statistics beside scipy's, and memory of a 2 GB survey.

Run it on an idle machine, with 2 GB of free disk: python benchmarks/survey.py
"""

import tempfile
import time
from pathlib import Path

import numpy as np
from _measure import best_times, peak_megabytes, print_machine, print_ratios
from scipy import signal, stats
from threadpoolctl import threadpool_limits

from skhydro import (
    BandStatisticsTransformer,
    make_block_table,
    make_survey,
    make_survey_pipeline,
)
from skhydro.waveform import survey_bands


def scipy_statistics(X, fs, bands):
    """Compute the four statistics per band as a user of scipy would."""
    columns = []
    for band in bands.values():
        x = signal.sosfiltfilt(
            signal.butter(4, band, "bandpass", fs=fs, output="sos"), X
        )
        rms, peak = np.sqrt(np.mean(x**2, axis=-1)), np.abs(x).max(axis=-1)
        columns += [rms, peak, peak / rms, stats.kurtosis(x, axis=-1, fisher=False)]
    return np.stack(columns, axis=-1).reshape(len(X), -1)


def compare(sensor_type, fs, n_blocks):
    """Time both on noise, in the paper's bands for one type of sensor."""
    X = np.random.default_rng(0).normal(size=(n_blocks, 2, fs))
    bands = survey_bands(sensor_type)
    ours = BandStatisticsTransformer(fs, bands).fit_transform
    # Only the first band can be compared: at 1 Hz, scipy's filter rings throughout.
    np.testing.assert_allclose(
        ours(X)[:, [0, 3]].mean(axis=0),
        scipy_statistics(X, fs, bands)[:, [0, 3]].mean(axis=0),
        rtol=0.07,
    )
    print(f"{len(bands)} bands on {X.shape}: seconds, and ratio (target: at least 2)")
    jobs = {
        "BandStatisticsTransformer": lambda: ours(X),
        "sosfiltfilt and scipy.stats": lambda: scipy_statistics(X, fs, bands),
    }
    print_ratios(best_times(jobs, repeats=5))


def map_survey(folder):
    """Write the paper's eleven sensors to disk, and return them memory-mapped."""
    loads = np.linspace(5, 85, 9)
    for seed, load in enumerate(loads):
        part = make_survey(sensors="all", loads=[load], duration=9, random_state=seed)
        for name, recording in part.signal.items():
            with (folder / name).open("ab") as file:
                recording.tofile(file)
    signals = {name: np.memmap(folder / name, np.float32, "r") for name in part.fs}
    return signals, part.fs, part.sensor_types, np.repeat(loads, 9)


def measure_memory(folder):
    """Print what the whole survey pipeline allocates."""
    signals, rates, types, load = map_survey(folder)
    size = sum(recording.nbytes for recording in signals.values()) / 1e6
    model, start = make_survey_pipeline(rates, types), time.perf_counter()
    peak, _ = peak_megabytes(lambda: model.fit(make_block_table(signals, rates), load))
    print(
        f"\nA survey of {size:.0f} MB: {time.perf_counter() - start:.0f} s, and "
        f"{peak:.0f} MB allocated, {peak / size:.3f} of it (target: under 500 MB)"
    )


def main():
    """Print the comparison."""
    print_machine("numpy", "scipy")
    compare("proximity", 10_000, 544)
    compare("accelerometer", 1_000_000, 8)
    compare("acoustic_emission", 1_330_000, 6)
    with tempfile.TemporaryDirectory() as folder:
        measure_memory(Path(folder))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
