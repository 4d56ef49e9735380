"""Check the scorers that need no labels against the simulators' ground truth.

Usage: python docs/examples/scorer_study.py [--seeds N]

Each row is a grid search without labels. Every candidate is then fitted on the same
data, and judged with labels on new data.
"""

import argparse
import warnings
from functools import partial

import numpy as np
from _tables import print_table
from sklearn.base import clone
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline

import skhydro
from skhydro import metrics
from skhydro.exceptions import SkhydroWarning
from skhydro.model_selection import GapKFold


def compare(search, X, y, judge):
    """Return the true quality of the chosen, best, median and worst candidates."""
    search.set_params(refit=False, error_score="raise").fit(X, y)
    truth = [
        judge(clone(search.estimator).set_params(**params).fit(X, y))
        for params in search.cv_results_["params"]
    ]
    return truth[search.best_index_], max(truth), np.median(truth), min(truth)


def cavitation(seed, bands, loads=None, **options):
    """Search band and threshold on a ramp; judge by the accuracy on a survey."""
    ramp = skhydro.make_ramp(fs=500, random_state=seed, **options)
    if loads:
        ramp = skhydro.make_survey(fs=500, loads=loads, random_state=seed, **options)
    new = skhydro.make_survey(fs=500, duration=8, random_state=seed + 100, **options)
    model = make_pipeline(
        skhydro.BandRMSTransformer(500),
        skhydro.MahalanobisScorer("auto"),
        skhydro.ThresholdClassifier(),
    )
    grid = {
        "bandrmstransformer__bands": [[band] for band in bands],
        "thresholdclassifier__threshold": [1, 3, 6, 15, 50],
    }
    cv = GapKFold(3, stretch=3)
    search = GridSearchCV(model, grid, scoring=metrics.cavitation_scorer, cv=cv)
    return compare(search, ramp.blocks, None, lambda m: m.score(new.blocks, new.labels))


def survey(seed):
    """Search the selector's limits; judge by the F1 score of the precise features."""
    data = skhydro.make_survey_features(random_state=seed)
    precise = np.array([data.roles[name] == "precise" for name in data.features])
    search = GridSearchCV(
        skhydro.SurveyFeatureSelector(erosive_range=(55, 75)),
        {"dispersion_factor": [1, 1.2, 2, 5, 20], "dispersion": ["std", "iqr"]},
        scoring=metrics.survey_scorer,
        cv=GapKFold(4, stretch=8),
    )

    def f1(selector):
        return 2 * sum(selector.support_ & precise) / (sum(selector.support_) + 6)

    return compare(search, data.features, data.load, f1)


def operation(seed, **options):
    """Search tolerance and duration; judge by the balanced accuracy on a history."""
    data, new = (
        skhydro.make_plant_history(
            n_periods=6, standstill=600, interval=20, random_state=s, **options
        )
        for s in (seed, seed + 100)
    )
    search = GridSearchCV(
        skhydro.OperatingStateLabeler("power", skhydro.AdaptiveDBSCANSegmenter()),
        {
            "segmenter__tolerance": [0.05, 0.3, 1, 3, 10],
            "segmenter__min_duration": [60, 300, 3000],
        },
        scoring=metrics.operation_scorer,
        cv=TimeSeriesSplit(2),
    )
    return compare(
        search, data.history, None, lambda m: m.score(new.history, new.states)
    )


def orbit(seed):
    """Search orders and features; judge by the AUC for a quarter more unbalance."""
    unbalance = np.repeat([8, 10], [120, 60])
    blocks = skhydro.make_bearing_orbits(
        unbalance, fs=640, duration=1.5, random_state=seed
    ).blocks
    search = GridSearchCV(
        skhydro.make_orbit_pipeline(640, 500),
        {
            "orbitellipsefitter__orders": [[1], [2], [1, 2], [1, 2, 3, 4, 5, 6]],
            "orbitellipsefitter__features": ["encoded", ["centre_x", "not_1x"]],
        },
        scoring=metrics.orbit_scorer,
        cv=GapKFold(3),
    )

    def auc(model):
        return roc_auc_score(unbalance[60:], model.transform(blocks[60:])["distance"])

    return compare(search, blocks[:60], None, auc)


EROSIVE = [(50, 90), (40, 120), (85, 200), (130, 200)]
STUDIES = {
    ("Cavitation: band and threshold", "Accuracy"): partial(cavitation, bands=EROSIVE),
    ("The same, half as severe", "Accuracy"): partial(
        cavitation, bands=EROSIVE, severity=0.5
    ),
    ("Healthy, at four loads, with a swirl band", "Accuracy"): partial(
        cavitation, bands=[*EROSIVE, (3, 30)], loads=[10, 30, 60, 80], healthy=True
    ),
    ("Healthy, with erosive bands only", "Accuracy"): partial(
        cavitation, bands=EROSIVE, healthy=True
    ),
    ("Survey: dispersion and its limit", "F1 of the six precise features"): survey,
    ("Operation: tolerance and duration", "Balanced accuracy"): operation,
    ("The same, 0.5 % correlated noise", "Balanced accuracy"): partial(
        operation, noise=0.005, correlation_time=60
    ),
    ("Orbits: orders and features", "AUC for 25 % more unbalance"): orbit,
}


def main():
    """Print the mean over the seeds, and for the chosen candidate also the lowest."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=10)
    seeds = range(parser.parse_args().seeds)
    warnings.simplefilter("ignore", SkhydroWarning)
    rows = []
    for names, study in STUDIES.items():
        results = np.array([study(seed) for seed in seeds])
        chosen, *others = (f"{mean:.2f}" for mean in results.mean(axis=0))
        rows.append([*names, f"{chosen} ({results[:, 0].min():.2f})", *others])
    print_table(["Search", "Judged by", "Chosen", "Best", "Median", "Worst"], rows)


if __name__ == "__main__":
    main()
