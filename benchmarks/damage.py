"""The damage network and the stored trees, beside scikit-learn's own."""

import warnings
from functools import partial

import numpy as np
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import KFold
from sklearn.neural_network import MLPRegressor
from sklearn.preprocessing import scale

from benchmarks._harness import Section
from skhydro import (
    DamageTreesRegressor,
    LevenbergMarquardtRegressor,
    SpectrumTransformer,
    make_pelton_history,
)

MODELS = {
    '`LevenbergMarquardtRegressor`, "published"': LevenbergMarquardtRegressor(
        method="published"
    ),
    '`MLPRegressor`, "lbfgs"': MLPRegressor(
        hidden_layer_sizes=(5,), activation="logistic", solver="lbfgs"
    ),
}


def trials(model, X, y, n_trials):
    """Return the held-out RMSE of 33 folds, over the target's deviation."""
    errors = []
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        for seed in range(n_trials):
            model.set_params(random_state=seed)
            for train, test in KFold(33, shuffle=True, random_state=0).split(X):
                errors += [model.fit(X[train], y[train]).predict(X[test]) - y[test]]
    return np.sqrt(np.mean(np.concatenate(errors) ** 2)) / y.std()


def trees():
    """Return the section on predicting with trees that are kept as arrays."""
    section = Section(
        "Damage trees",
        """The same 200 trees on 32 band levels, walked as plain arrays and by
        scikit-learn's compiled code. The arrays are there to store safely.""",
        "Difference",
    )
    rng = np.random.default_rng(0)
    X = rng.normal(size=(10_000, 32))
    training = X[:750], X[:750, 0] + rng.normal(size=750)
    peer = ExtraTreesRegressor(
        200, min_samples_leaf=5, max_features=1 / 3, random_state=0
    )
    models = {
        "`DamageTreesRegressor`": DamageTreesRegressor(random_state=0).fit(*training),
        "`ExtraTreesRegressor`": peer.fit(*training),
    }
    for n_rows in (100, 10_000):
        calls = {name: partial(m.predict, X[:n_rows]) for name, m in models.items()}
        section.race(f"{n_rows:,} rows", calls, lambda a, b: np.abs(a - b).max(), 1e-9)
    return section


def run():
    """Yield the sections."""
    section = Section(
        "Damage network",
        """Five sigmoid units, in 33 folds of one run. The paper makes 50 trials, or
        1,650 fits; the larger size makes two. The optimisers differ, so the check is
        the held-out RMSE, as a share of that of the mean.""",
        "Error",
    )
    races = []
    for n_rows, n_trials in ((33, 50), (330, 2)):
        data = make_pelton_history(
            n_runs=1, n_snapshots=n_rows, loads=[1.0], random_state=0
        )
        levels = SpectrumTransformer(data.fs, data.bands)
        X = scale(levels.fit_transform(data.blocks[:, 3]))
        calls = {
            name: partial(trials, model, X, data.damage, n_trials)
            for name, model in MODELS.items()
        }
        size = f"{n_rows} rows, {33 * n_trials:,} fits"
        runs = section.race(size, calls, lambda error, _: error, 0.7)
        races.append([run._replace(seconds=run.seconds / n_trials) for run in runs])
    ratio = races[0][0].seconds / races[0][1].seconds
    section.target("Time over `MLPRegressor`'s, for 1,650 fits", ratio, at_most=1)
    section.common_targets(*races, label=", per fit")
    yield section
    yield trees()
