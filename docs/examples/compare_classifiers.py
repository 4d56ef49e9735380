"""The comparison of thresholds and classifiers by Gregg et al. (2018), in simulation.

    python docs/examples/compare_classifiers.py

It takes a few minutes, most of them in the searches over 4,095 subsets.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from sklearn.model_selection import PredefinedSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from skhydro import (
    BandRMSTransformer,
    CavitationDetector,
    KMeansAutoLabeler,
    MahalanobisScorer,
    SubsetSearch,
    ThresholdClassifier,
    make_ramp,
    make_survey,
)
from skhydro.exceptions import BaselineWarning, NoCavitationWarning, ResolutionWarning

BANDS = [(1, 3), (3, 30), (50, 90)]
EROSIVE = [2, 5, 8, 11]  # 50-90 Hz on each probe
BASELINE = slice(55, None)  # as in the paper
LABELERS = {
    "Manual": ThresholdClassifier(6.0),
    "Published k-means": KMeansAutoLabeler("published"),
    "Robust k-means": KMeansAutoLabeler("robust"),
}


def simulate(seed, **options):
    """Return the band levels of a ramp and of a survey, and the survey's labels."""
    rng = np.random.default_rng(seed)
    ramp = make_ramp(random_state=rng, **options)
    survey = make_survey(random_state=rng, **options)
    rms = BandRMSTransformer(ramp.fs, BANDS)
    return rms.fit_transform(ramp.blocks), rms.transform(survey.blocks), survey.labels


def threshold_accuracy(labeler, columns, baseline, train, test, truth):
    """Score the paper's naive classifier on some columns."""
    model = make_pipeline(MahalanobisScorer(baseline), labeler)
    return model.fit(train[:, columns]).score(test[:, columns], truth)


def compare(labeler, train, test, truth, max_features):
    """Yield (classifier, accuracy) for the rows of the paper's Tables 2 and 3."""
    inputs = {f"probe {i + 1}": [column] for i, column in enumerate(EROSIVE)}
    for name, columns in {**inputs, "all probes": EROSIVE}.items():
        accuracy = threshold_accuracy(labeler, columns, BASELINE, train, test, truth)
        yield f"Threshold, {name}", accuracy

    def detector(classifier, columns, scaler):
        return CavitationDetector(
            classifier,
            labeler=labeler,
            baseline=BASELINE,
            erosive_features=columns,
            scaler=scaler,
            louder_only=False,
        ).fit(train)

    # Table 2: labels from probe 2, and linear SVMs on subsets of the 12 features.
    probe_2 = inputs["probe 2"]
    linear = detector(SVC(kernel="linear"), probe_2, StandardScaler())
    yield "Linear SVM, all 12 features", linear.score(test, truth)
    search = SubsetSearch(max_features=max_features, n_jobs=-1)
    chosen = detector(search, probe_2, "passthrough")
    yield "Linear SVM, subset chosen on the ramp", chosen.score(test, truth)
    search.set_params(cv=PredefinedSplit([-1] * len(train) + [0] * len(test)))
    search.fit(np.vstack([train, test]), np.concatenate([linear.labels_, truth]))
    yield "Linear SVM, best subset on the survey (optimistic)", search.best_score_

    # Table 3: labels from all probes, and polynomial SVMs on one distance per band.
    for degree in range(1, 9):
        svm = SVC(kernel="poly", degree=degree, coef0=1)
        accuracy = detector(svm, EROSIVE, "distances").score(test, truth)
        yield f"Polynomial SVM, degree {degree}", accuracy


def whole_systems(train, test, truth):
    """Yield (system, accuracy) with the baseline found automatically."""
    for name in ("Robust k-means", "Published k-means"):
        accuracy = threshold_accuracy(
            LABELERS[name], EROSIVE, "auto", train, test, truth
        )
        yield f"Three steps, {name.lower()}", accuracy
    # This is the pipeline's last step, on levels that are already computed.
    detector = CavitationDetector(erosive_features=EROSIVE, min_rise=3).fit(train)
    yield "`make_cavitation_pipeline`", detector.score(test, truth)


def print_table(title, records):
    """Print the mean (and lowest) accuracy over the seeds, in Markdown."""
    table = pd.DataFrame(records, columns=["column", "row", "accuracy"])
    cells = table.groupby(["row", "column"]).accuracy.agg(
        lambda accuracy: f"{accuracy.mean():.3f} ({accuracy.min():.2f})"
    )
    columns = table.column.unique()
    print(f"| {title} |", " | ".join(columns), "|")
    print("|---" * (len(columns) + 1) + "|")
    for row in table.row.unique():
        print(f"| {row} |", " | ".join(cells[row][columns]), "|")
    print()


def main():
    """Print both tables."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--fs", type=float, default=10_000)
    parser.add_argument("--max-features", type=int, default=12)
    args = parser.parse_args()
    # The paper's 1-3 Hz band is too narrow for its 1 s blocks, and one unit is healthy.
    warnings.simplefilter("ignore", ResolutionWarning)
    warnings.simplefilter("ignore", NoCavitationWarning)
    # The paper's baseline is free of erosive cavitation, but has swirl at 1-3 Hz.
    warnings.filterwarnings("ignore", ".* lie far above", BaselineWarning)

    units = {
        "Cavitating": {},
        "Half as severe": {"severity": 0.5},
        "Healthy": {"healthy": True},
    }
    systems, classifiers = [], []
    for seed in range(args.seeds):
        data = {
            name: simulate(seed, fs=args.fs, **unit) for name, unit in units.items()
        }
        for name in units:
            systems += [(name, *row) for row in whole_systems(*data[name])]
        for name, labeler in LABELERS.items():
            rows = compare(labeler, *data["Cavitating"], args.max_features)
            classifiers += [(name, *row) for row in rows]
    print_table("System", systems)
    print_table("Classifier", classifiers)


if __name__ == "__main__":
    main()
