"""Detect cavitation in measured pump vibration, without labels.

The recordings and their labels are by the author of
https://github.com/Goncalo981/centrifugal-pump-cavitation-data. Put the files, named
like "06 1 s1000 healthy.dat" (condition, repeat, r/min, label), in one folder, and run

    python docs/examples/pump_cavitation.py FOLDER
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
from _tables import print_table
from sklearn.pipeline import make_pipeline

from skhydro import (
    BandRMSTransformer,
    KMeansAutoLabeler,
    MahalanobisScorer,
    make_blocks,
    make_cavitation_pipeline,
)
from skhydro.exceptions import SkhydroWarning

FS = 6400
BANDS = [(1500, 3000)]


def load(folder, rpm, repeat=1, duration=0.25):
    """Return blocks of the four accelerometers, and their labels."""
    pattern = f"* {repeat} s{rpm} *.dat"
    blocks, labels = [], []
    for path in sorted(folder.glob(pattern)):
        signal = np.loadtxt(path, skiprows=8, usecols=(1, 2, 3, 4))
        blocks.append(make_blocks(signal, FS, duration))
        labels += [-1 if "healthy" in path.name else 1] * len(blocks[-1])
    if not blocks:
        raise SystemExit(f"No file named '{pattern}' in {folder}")
    return np.concatenate(blocks), np.array(labels)


def compare(train, test, baseline):
    """Yield each method's name, the blocks that it flags, and its warnings."""
    meter = BandRMSTransformer(FS, BANDS)
    published = MahalanobisScorer(baseline), KMeansAutoLabeler("published")
    models = {
        "`make_cavitation_pipeline`": make_cavitation_pipeline(
            FS, BANDS, baseline=baseline
        ),
        "Published k-means": make_pipeline(meter, *published),
    }
    for name, model in models.items():
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", SkhydroWarning)
            flagged = model.fit(train).predict(test) == 1
        kinds = {w.category.__name__.removesuffix("Warning") for w in caught}
        yield name, flagged, ", ".join(sorted(kinds))
    known, levels = (meter.transform(X).mean(axis=1) for X in (train, test))
    is_given = not isinstance(baseline, str)
    quiet = known[baseline].mean() if is_given else np.quantile(known, 0.1)
    yield "Mean level up by 3 dB", levels > np.sqrt(2) * quiet, ""


def main():
    """Print a Markdown table of the results at each speed."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="folder of the .dat files")
    folder = parser.parse_args().folder

    trials = {"1000": (load(folder, 1000)[0], *load(folder, 1000, repeat=2), "auto")}
    for rpm in (700, 1200):
        blocks, truth = load(folder, rpm)
        trials[str(rpm)] = blocks, blocks, truth, "auto"
    # The healthy recording is quiet for 2 s. Its bursts are left out of the count.
    blocks, truth = load(folder, 1200, duration=1 / 16)
    quiet = (truth == -1) & (
        BandRMSTransformer(FS, BANDS).fit_transform(blocks)[:, 0] < 1
    )
    truth[(truth == -1) & ~quiet] = 0
    trials["1200, given baseline"] = blocks, blocks, truth, quiet

    rows = []
    for trial, (train, test, truth, baseline) in trials.items():
        for name, flagged, said in compare(train, test, baseline):
            counts = [
                f"{flagged[truth == c].sum()} of {sum(truth == c)}" for c in (1, -1)
            ]
            rows.append([trial, name, *counts, said or "none"])
    print_table(
        ["r/min", "Method", "Throttled, flagged", "Healthy, flagged", "Warnings"], rows
    )


if __name__ == "__main__":
    main()
