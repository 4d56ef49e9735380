"""The search over feature subsets, beside a plain loop over `SVC`."""

from functools import partial
from itertools import combinations

import numpy as np
from sklearn.model_selection import StratifiedKFold
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from benchmarks._harness import Section, relative_difference
from skhydro import BandRMSTransformer, SubsetSearch, make_ramp

BANDS = [(3, 30), (50, 90)]


def search(X, y):
    """Return the mean accuracy of every subset."""
    return SubsetSearch().fit(X, y).cv_results_["mean_test_score"]


def plain_loop(X, y):
    """Return the same from a loop that scales once per fold."""
    columns = range(X.shape[1])
    subsets = [subset for n in columns for subset in combinations(columns, n + 1)]
    scores = []
    for train, test in StratifiedKFold().split(X, y):
        scaled = StandardScaler().fit(X[train]).transform(X)
        seen, unseen = scaled[train], scaled[test]
        for subset in subsets:
            model = SVC(kernel="linear").fit(seen[:, subset], y[train])
            scores.append(np.mean(model.predict(unseen[:, subset]) == y[test]))
    return np.reshape(scores, (5, -1)).mean(axis=0)


def run():
    """Yield the section."""
    section = Section(
        "Subset search",
        """All 255 subsets of eight band levels of a ramp, in five folds. The paper's
        twelve features have 16 times as many subsets.""",
    )
    races = []
    for n_rows in (100, 1000):
        ramp = make_ramp(fs=1000, duration=n_rows, random_state=0)
        data = BandRMSTransformer(1000, BANDS).fit_transform(ramp.blocks), ramp.labels
        calls = {
            "`SubsetSearch`": partial(search, *data),
            "A loop over `SVC`": partial(plain_loop, *data),
        }
        size = f"{n_rows:,} rows"
        races.append(section.race(size, calls, relative_difference, 1e-12, seconds=4))
    for n_rows, (ours, loop) in zip(("100", "1,000"), races, strict=True):
        speed = loop.seconds / ours.seconds
        section.target(
            f"Times as fast as the loop, on {n_rows} rows", speed, at_least=2
        )
    section.common_targets(*races, peers=slice(0))
    yield section
