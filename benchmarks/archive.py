"""How `transform_recordings` and `skhydro monitor` scale with an archive's size.

It writes 0.7 GB to the temporary folder. Run it on an idle machine with two cores or
more: python benchmarks/archive.py
"""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from _measure import best_times, peak_megabytes, print_machine, print_ratios
from threadpoolctl import threadpool_limits

from skhydro import make_blocks, make_cavitation_pipeline, make_ramp
from skhydro.io import load_model, save_model
from skhydro.monitoring import transform_recordings

FS = 10_000
BANDS = {"swirl": (3, 30), "erosive": (50, 90)}
N_FILES, SECONDS = 50, 60


def write_archive(folder):
    """Write files of a minute of four channels in float32, no two alike."""
    signal = make_ramp(fs=FS, duration=SECONDS, random_state=1).signal
    paths = [folder / f"{number}.npy" for number in range(N_FILES)]
    for number, path in enumerate(paths):
        np.save(path, np.roll(signal, 97 * number, axis=0).astype(np.float32))
    return paths


def by_hand(model, paths):
    """Load and transform each file whole, with no sensor checks."""
    return pd.concat(model.transform(make_blocks(np.load(path), FS)) for path in paths)


def compare_speed(model, paths, checkpoint):
    """Print the times for one and ten times the files, and for two workers."""
    run = partial(transform_recordings, model)
    serial = run(paths, checkpoint=checkpoint)
    pd.testing.assert_frame_equal(run(paths, n_jobs=2), serial)
    np.testing.assert_allclose(serial[["distance", "intensity"]], by_hand(model, paths))

    few = paths[: len(paths) // 10]
    print(f"Files of {SECONDS} s: seconds, and ratio to np.load and Pipeline.transform")
    times = best_times(
        {
            f"by hand, {len(paths)} files": partial(by_hand, model, paths),
            f"{len(few)} files": partial(run, few),
            f"{len(paths)} files": partial(run, paths),
            f"{len(paths)} files, two workers": partial(run, paths, n_jobs=2),
            f"{len(paths)} files, resumed": partial(run, paths, checkpoint=checkpoint),
        },
        repeats=3,
    )
    print_ratios(times)
    peer, tenth, whole, two, _ = times.values()
    seconds = len(paths) * SECONDS
    print(f"  ten times the files take {whole / tenth:.1f} times as long")
    print(f"  two workers are {whole / two:.2f} times as fast")
    print(f"  one does {seconds / whole:.0f} times real time")
    print(f"  by hand does {seconds / peer:.0f} times real time")
    print(f"  a year of 1,000 units takes {8766e3 * whole / seconds:.0f} core-hours")


def compare_memory(model, paths, folder):
    """Print the peak memory for ten times the files, and ten times a file's length."""
    signal, long = np.load(paths[0]), []
    for repeats in (2, 20):
        long.append(folder / f"long{repeats}.npy")
        np.save(long[-1], np.tile(signal, (repeats, 1)))
    print("\nPeak memory in MB: transform_recordings, and by hand")
    for name, files in {
        f"{len(paths) // 10} files": paths[: len(paths) // 10],
        f"{len(paths)} files": paths,
        **{f"one file of {p.stat().st_size / 1e6:.0f} MB": [p] for p in long},
    }.items():
        peaks = [
            peak_megabytes(partial(job, model, files))[0]
            for job in (transform_recordings, by_hand)
        ]
        print(f"  {name:44}{peaks[0]:9.1f}{peaks[1]:9.1f}")


def time_command(model, paths, folder):
    """Print the time of a run of the command with all files new, and with none."""
    save_model(model, folder / "model.skops")
    state = folder / "state"
    command = [sys.executable, "-m", "skhydro", "monitor", paths[0].parent]
    command += ["--model", folder / "model.skops", "--state", state]
    one_thread = dict(os.environ, OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    times = []
    for _ in range(2):
        start = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True, env=one_thread)
        times.append(time.perf_counter() - start)
    total = load_model(state / "monitor.skops").total_intensity_
    np.testing.assert_allclose(total, by_hand(model, paths)["intensity"].sum())

    seconds = len(paths) * SECONDS
    speed, idle = seconds / (times[0] - times[1]), times[1]
    print(f"\nskhydro monitor: {idle:.1f} s with no new file, and beyond that")
    print(f"  {speed:.0f} times faster than real time")
    print(f"  {(state / 'blocks.csv').stat().st_size / seconds:.0f} bytes per block")
    for period in (3600, 600):
        cores = 1000 / speed + 1000 * idle / period
        print(f"  1,000 units, run every {period} s, need {cores:.1f} cores")


def main():
    """Print the comparisons."""
    print_machine("numpy", "scipy", "pandas", "scikit-learn", "joblib")
    ramp = make_ramp(fs=FS, random_state=0)
    model = make_cavitation_pipeline(FS, BANDS).fit(ramp.blocks)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "archive").mkdir()
        paths = write_archive(folder / "archive")
        compare_speed(model, paths, folder / "checkpoint")
        compare_memory(model, paths, folder)
        time_command(model, paths, folder)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
