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


def load(folder, rpm, repeat=1, part=slice(None)):
    """Return 0.25 s blocks of the four accelerometers, and their labels."""
    pattern = f"* {repeat} s{rpm} *.dat"
    blocks, labels = [], []
    for path in sorted(folder.glob(pattern)):
        signal = np.loadtxt(path, skiprows=8, usecols=(1, 2, 3, 4))
        blocks.append(make_blocks(signal, FS, duration=0.25)[part])
        labels += [-1 if "healthy" in path.name else 1] * len(blocks[-1])
    if not blocks:
        raise SystemExit(f"No file named '{pattern}' in {folder}")
    return np.concatenate(blocks), np.array(labels)


def three_steps(method):
    """Return band levels, their distance from the baseline, and a threshold on it."""
    return make_pipeline(
        BandRMSTransformer(FS, BANDS),
        MahalanobisScorer(baseline="auto"),
        KMeansAutoLabeler(method),
    )


def main():
    """Print a Markdown table of the results at each speed."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="folder of the .dat files")
    folder = parser.parse_args().folder

    splits = {1000: (load(folder, 1000, repeat=1), load(folder, 1000, repeat=2))}
    for rpm in (700, 1200):
        # These speeds have one repeat: train on the first half of each file.
        splits[rpm] = [load(folder, rpm, part=p) for p in (slice(10), slice(10, None))]
    splits["1200, whole files"] = [load(folder, 1200)] * 2
    models = {
        "three steps": three_steps("robust"),
        "`make_cavitation_pipeline`": make_cavitation_pipeline(FS, BANDS),
        "three steps, published k-means": three_steps("published"),
    }

    print("| r/min | Model | Accuracy | Detected | False alarms | Warnings |")
    print("|---|---|---|---|---|---|")
    for rpm, ((train, _), (test, truth)) in splits.items():
        for name, model in models.items():
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", SkhydroWarning)
                labels = model.fit(train).predict(test)
            flagged = [
                f"{(labels[truth == c] == 1).sum()} of {(truth == c).sum()}"
                for c in (1, -1)
            ]
            said = ", ".join(
                w.category.__name__.removesuffix("Warning") for w in caught
            )
            cells = [
                rpm,
                name,
                f"{np.mean(labels == truth):.2f}",
                *flagged,
                said or "none",
            ]
            print("|", " | ".join(map(str, cells)), "|")


if __name__ == "__main__":
    main()
