"""Compare the paper's three sets of indicators, on the simulator and on the IMS run.

python docs/examples/damage_indicators.py [IMS_FOLDER]
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from _tables import print_table

from skhydro import (
    LevenbergMarquardtRegressor,
    artificial_damage_index,
    make_damage_pipeline,
    make_pelton_history,
)
from skhydro.damage import rank_points
from skhydro.exceptions import SelectionWarning
from skhydro.waveform import harmonic_bands


def compare(name, points, damage, runs, fs, bands, harmonics, span, splits, n_trials):
    """Yield, per split and set, the RMSE over all points, and the points in order."""
    sets = {
        "bands": {"bands": bands},
        "harmonics": {"bands": harmonics, "reduction": "pca"},
        "lines": {"span": span},
    }
    plain = LevenbergMarquardtRegressor(method="published")
    for split in splits:
        # The paper leaves one out of a single run.
        rows = slice(33 if split == "leave-one-out" else None)
        for kind, options in sets.items():
            published = make_damage_pipeline(fs, log=False, regressor=plain, **options)
            default = make_damage_pipeline(fs, **options)
            data = {p: X[rows] for p, X in points.items()}, damage[rows], runs[rows]
            first, second = (
                rank_points(model, *data, split=split, n_trials=trials, n_jobs=-1)
                for model, trials in ((published, n_trials), (default, 1))
            )
            errors = [first["model"].mean(), *second.iloc[:, :4].mean()]
            best = f"{second.index[0]} ({second['model'].iloc[0]:.2f})"
            yield [name, split, kind, *(f"{error:.2f}" for error in errors), best]


def simulated(n_trials):
    """Compare on the simulator's two vertical sensors, at two loads."""
    data = make_pelton_history(random_state=0)
    points = {
        f"{name}-{10 * load:02.0f}": data.blocks[data.load == load, channel]
        for channel, name in enumerate(data.channels)
        for load in (0.4, 1.0)
        if name in ("A14", "A34")
    }
    yield from compare(
        "Simulated",
        points,
        data.damage[data.load == 1],
        data.runs[data.load == 1],
        data.fs,
        data.bands,
        harmonic_bands(data.rpm, (3, 800)),
        (3, 800),
        ["leave-one-out", "leave-one-run-out", "forward"],
        n_trials,
    )


def measured(folder, n_trials):
    """Compare on the four bearings of the IMS run, of which the first fails."""
    paths = sorted(Path(folder).glob("2004.*"))
    blocks = np.array([np.loadtxt(path).T for path in paths])
    times = pd.to_datetime([path.name for path in paths], format="%Y.%m.%d.%H.%M.%S")
    # As in the paper: three harmonics of the shaft and of the passing frequency (here
    # of the outer race), and six broad bands in place of its modes.
    lines = [(k * f - 5 * k, k * f + 5 * k) for f in (33.3, 236) for k in (1, 2, 3)]
    broad = [(low, low + 1500) for low in range(800, 9800, 1500)]
    yield from compare(
        "IMS",
        {f"bearing {k + 1}": blocks[:, k] for k in range(4)},
        artificial_damage_index(times),
        np.zeros(len(paths)),
        20_480,
        lines + broad,
        harmonic_bands(2000, (10, 9800), width=8),
        (10, 9800),
        ["leave-one-out", "forward"],
        n_trials,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", help="without it, the simulator is used")
    parser.add_argument("--trials", type=int, default=50)
    arguments = parser.parse_args()
    folder, trials = arguments.folder, arguments.trials
    # Some folds show no common factor; their error is in the table all the same.
    warnings.simplefilter("ignore", SelectionWarning)
    header = ["Data", "Split", "Set", "Published", "Default", "Mean", "MLPRegressor"]
    print_table(
        [*header, "Extra trees", "Best point"],
        measured(folder, trials) if folder else simulated(trials),
    )
