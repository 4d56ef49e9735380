"""Print the tables on steady operation, from simulated working periods.

Needs the `stats` extra: python docs/examples/compare_segmenters.py
"""

import argparse

import numpy as np
from _tables import print_table

from skhydro import (
    AdaptiveDBSCANSegmenter,
    ClusteringSegmenter,
    OperatingState,
    OperatingStateLabeler,
    VibrationTrend,
    make_plant_history,
)
from skhydro.operation import adf_test

PATTERNS = ["constant", "steps", "revisited", "regulation"]
PAPER = {"smoothing": 30.0}
NOISES = {
    "0.05 %": {"noise": 0.0005},
    "0.15 %": {"noise": 0.0015},
    "0.15 %, correlated": {"noise": 0.0015, "correlation_time": 60},
    "0.5 %": {"noise": 0.005},
    "0.5 %, correlated": {"noise": 0.005, "correlation_time": 60},
}


def periods(pattern, seeds, **options):
    """Yield the power, in per cent, and the truth of one period for each seed."""
    for seed in seeds:
        data = make_plant_history(
            n_periods=1, pattern=pattern, standstill=0, random_state=seed, **options
        )
        running = data.history["power"].to_numpy() > 2
        yield (
            data.history[running][["power"]],
            data.states[running] == OperatingState.STEADY,
        )


def accuracy_rows(seeds):
    """Yield the balanced accuracy of the default and of the published method."""
    models = (
        AdaptiveDBSCANSegmenter(),
        AdaptiveDBSCANSegmenter(method="published", **PAPER),
    )
    for name, options in NOISES.items():
        row = [name]
        for pattern in PATTERNS:
            data = list(periods(pattern, seeds, **options))
            means = [np.mean([m.fit(X).score(X, y) for X, y in data]) for m in models]
            row.append("{:.3f} ({:.3f})".format(*means))
        yield row


def adf_rows(seeds):
    """Yield the paper's Table 3: the mean p-value of the clusters of each period."""
    models = [
        ClusteringSegmenter(method, random_state=0, **PAPER)
        for method in ("kmeans", "bayesian_mixture", "hierarchical")
    ]
    models += [AdaptiveDBSCANSegmenter(method="published", **PAPER)]
    models += [AdaptiveDBSCANSegmenter()]
    for pattern in ("constant", "steps", "regulation"):
        p_values = []
        for X, _ in periods(pattern, seeds):
            labels = [model.fit_predict(X) for model in models]
            stretches = np.cumsum(np.diff(labels[-1], prepend=-1) != 0)
            labels.append(np.where(labels[-1] >= 0, stretches, -1))
            p_values.append([adf_test(X, each)["p_value"].mean() for each in labels])
        yield [pattern, *(f"{p:.2g}" for p in np.nanmean(p_values, axis=0))]


def trend_rows(seeds):
    """Yield how often the interval covers the true slope, and how often not zero."""
    cases = {
        "Wear of 0.001 mm/s a day": {},
        "The same, over 12 periods": {"n_periods": 12},
        "No wear, dispatch up by 20 %": {"wear": 0, "dispatch_shift": 0.2},
    }
    for name, options in cases.items():
        found = []
        for seed in seeds:
            data = make_plant_history(interval=60, random_state=seed, **options)
            labeled = OperatingStateLabeler().fit_transform(data.history)
            ours, uncorrected = (
                VibrationTrend("vibration", correct_load=correct)
                .fit(labeled)
                .slope_interval_[0, 0]
                for correct in (True, False)
            )
            covers = ours[0] <= data.wear <= ours[1]
            found.append([covers, ours.prod() > 0, uncorrected.prod() > 0])
        yield [name, *(f"{100 * share:.0f} %" for share in np.mean(found, axis=0))]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--histories", type=int, default=50)
    arguments = parser.parse_args()
    seeds = range(100, 100 + arguments.seeds)
    print_table(["Noise", *PATTERNS], accuracy_rows(seeds))
    methods = ["k-means", "Bayesian mixture", "Hierarchical", "Published", "Default"]
    print_table(["Pattern", *methods, "Default, by stretch"], adf_rows(seeds))
    print_table(
        ["History", "Covers the truth", "Finds a trend", "Finds one, load ignored"],
        trend_rows(range(100, 100 + arguments.histories)),
    )
