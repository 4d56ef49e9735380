"""When OnsetDetector first warns, beside a limit on the overall level.

python docs/examples/damage_onset.py [DATA_FOLDER] [--rates]

With a folder it reads the measured runs in femto/ and ims/, and otherwise it simulates.
"""

import argparse
from collections import defaultdict
from itertools import pairwise, product
from pathlib import Path

import numpy as np
from _tables import print_table

from skhydro import OnsetDetector, SpectrumTransformer, make_pelton_history

N_HEALTHY = 10


def even_bands(blocks, fs):
    """Return the 16 bands that the command takes by default."""
    edges = np.linspace(0, fs / 2, 17)
    edges[0] = 5 * fs / blocks.shape[2]
    return list(pairwise(edges))


def first_warnings(blocks, fs, bands=None):
    """Return the share of the run at the first watch, alarm and high overall level."""
    meter = SpectrumTransformer(fs, bands or even_bands(blocks, fs))
    levels = meter.fit_transform(blocks)
    state = OnsetDetector().fit(levels[:N_HEALTHY]).assess(levels)["state"]
    rms = blocks.std(axis=2)
    high = rms > rms[:N_HEALTHY].mean(axis=0) + 3 * rms[:N_HEALTHY].std(axis=0, ddof=1)
    twice = np.r_[False, (high[1:] & high[:-1]).any(axis=1)]
    return [
        np.argmax(flags) / (len(blocks) - 1) if flags.any() else np.inf
        for flags in (state.isin(["watch", "alarm"]), state == "alarm", twice)
    ]


def measured(folder):
    """Yield a row for each measured run."""
    runs = {
        run.name: (sorted(run.glob("acc_*.csv")), 25_600, ",", (4, 5))
        for run in sorted(Path(folder, "femto").glob("Bearing*"))
    }
    runs["IMS"] = (sorted(Path(folder, "ims").glob("2004.*")), 20_480, None, None)
    for name, (paths, fs, delimiter, columns) in runs.items():
        blocks = [np.loadtxt(p, delimiter=delimiter, usecols=columns).T for p in paths]
        shares = first_warnings(np.array(blocks), fs)
        cells = (f"{100 * s:.0f}" if np.isfinite(s) else "never" for s in shares)
        yield [name, str(len(paths)), *cells]


def indicators(paper_bands):
    """Return the sensors and the bands of each simulated case."""
    return {
        "16 even bands, five sensors": (slice(None), None),
        "The paper's 12 bands, five sensors": (slice(None), paper_bands),
        "The paper's 12 bands, sensor A34": ([3], paper_bands),
    }


def simulated(seed):
    """Yield, for each set of indicators, how many runs were warned of."""
    worn = make_pelton_history(n_runs=12, loads=[1.0], random_state=seed)
    cases = indicators(worn.bands)
    healthy = {name: [] for name in cases}
    for number in range(3):
        blocks = make_pelton_history(
            n_runs=1,
            n_snapshots=1000,
            loads=[1.0],
            random_state=seed + number,
            cracking=False,
        ).blocks
        for name, (sensors, bands) in cases.items():
            healthy[name].append(first_warnings(blocks[:, sensors], worn.fs, bands))
    for name, (sensors, bands) in cases.items():
        shares = np.array(
            [
                first_warnings(
                    worn.blocks[worn.runs == run][:, sensors], worn.fs, bands
                )
                for run in range(12)
            ]
        )
        counts = shares < 1, shares < 0.3, np.isfinite(healthy[name])
        yield [name, *(", ".join(map(str, each.sum(axis=0))) for each in counts)]


def rates(seed):
    """Yield, for each set of indicators, how many of 120 short runs were warned of."""
    octaves = list(pairwise(np.geomspace(4, 1024, 9)))
    shares = defaultdict(list)
    for number, cracking in product(range(120), (True, False)):
        run = make_pelton_history(
            n_runs=1, loads=[1.0], random_state=seed + number, cracking=cracking
        )
        cases = indicators(run.bands)
        cases["8 octave bands, five sensors"] = (slice(None), octaves)
        for name, (sensors, bands) in cases.items():
            first = first_warnings(run.blocks[:, sensors], run.fs, bands)
            shares[name, cracking].append(first)
    for name in cases:
        counts = np.less(shares[name, True], 1), np.isfinite(shares[name, False])
        yield [name, *(", ".join(map(str, each.sum(axis=0))) for each in counts)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?")
    parser.add_argument("--seed", type=int, default=100)
    parser.add_argument("--rates", action="store_true", help="simulate many short runs")
    arguments = parser.parse_args()
    if arguments.folder:
        header = ["Run", "Snapshots", "Watch", "Alarm", "Overall level"]
        print_table(header, measured(arguments.folder))
    elif arguments.rates:
        header = ["Indicators", "Before failure, of 120", "Healthy runs, of 120"]
        print_table(header, rates(arguments.seed))
    else:
        header = ["Before failure, of 12", "In the first 30 %", "Healthy runs, of 3"]
        print_table(["Indicators", *header], simulated(arguments.seed))
