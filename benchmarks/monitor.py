"""Speed and memory of `CavitationMonitor` on four channels at 10 kHz, in 1 s chunks.

Run it on an idle machine: python benchmarks/monitor.py
"""

import pickle
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from _measure import best_times, peak_megabytes, print_machine, print_ratios
from threadpoolctl import threadpool_limits

from skhydro import CavitationMonitor, make_blocks, make_cavitation_pipeline, make_ramp
from skhydro.io import save_model

FS = 10_000
BANDS = {"swirl": (3, 30), "erosive": (50, 90)}


def by_hand(model, chunks):
    """Sum the intensity with the pipeline alone, and no sensor checks."""
    return sum(model.transform(make_blocks(c, FS))["intensity"].sum() for c in chunks)


def monitored(model, chunks, repeats=1):
    """Return a monitor that has seen the chunks."""
    monitor = CavitationMonitor(model, FS)
    for _ in range(repeats):
        for chunk in chunks:
            monitor.update(chunk, load=60.0)
    return monitor


def main():
    """Print the comparison."""
    print_machine("numpy", "scipy", "pandas", "scikit-learn")
    ramp = make_ramp(fs=FS, random_state=0)
    model = make_cavitation_pipeline(FS, BANDS).fit(ramp.blocks)
    signal = make_ramp(fs=FS, duration=200, random_state=1).signal
    seconds = len(signal) // FS
    chunks, minutes = np.split(signal, seconds), np.split(signal, seconds // 50)
    total = by_hand(model, [signal])
    for cut in (chunks, minutes):
        np.testing.assert_allclose(monitored(model, cut).total_intensity_, total, 1e-9)

    print(f"{seconds} s of signal: seconds, and ratio to the pipeline alone")
    times = best_times(
        {
            "Pipeline.transform, 1 s chunks": partial(by_hand, model, chunks),
            "CavitationMonitor, 1 s chunks": partial(monitored, model, chunks),
            "CavitationMonitor, 50 s chunks": partial(monitored, model, minutes),
        }
    )
    print_ratios(times)
    print("\nTimes real time (target for 1 s chunks: 200), and cores for 1,000 units")
    for name, taken in times.items():
        print(f"  {name:44}{seconds / taken:9.0f}{1000 * taken / seconds:9.1f}")

    print("\nPeak memory in MB, and the monitor's size in kB: pickled, and as skops")
    for repeats in (1, 10):
        peak, monitor = peak_megabytes(partial(monitored, model, chunks, repeats))
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "monitor.skops")
            save_model(monitor, path)
            sizes = len(pickle.dumps(monitor)) / 1e3, path.stat().st_size / 1e3
        name = f"after {repeats * seconds} s"
        print(f"  {name:35}{peak:9.2f}{sizes[0]:9.1f}{sizes[1]:9.1f}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
