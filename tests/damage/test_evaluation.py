import numpy as np
import pytest
from sklearn.decomposition import PCA
from sklearn.dummy import DummyRegressor
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.feature_selection import SelectKBest, f_regression
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import (
    GridSearchCV,
    LeaveOneGroupOut,
    LeaveOneOut,
    cross_val_predict,
)
from sklearn.pipeline import make_pipeline

from skhydro.damage import evaluate_damage, rank_points
from skhydro.exceptions import SkhydroWarning

Y = np.tile(np.linspace(0, 1, 6), 2)
RUNS = np.repeat(["a", "b"], 6)
X = Y[:, None] + np.random.default_rng(0).normal(0, 0.3, (12, 4))


def test_equals_scikit_learn_s_cross_validation():
    table = evaluate_damage(make_pipeline(PCA(2), LinearRegression()), X, Y, RUNS)
    assert table.index.tolist() == ["leave-one-out", "leave-one-run-out", "forward"]
    for split, options in {
        "leave-one-out": {"cv": LeaveOneOut()},
        "leave-one-run-out": {"cv": LeaveOneGroupOut(), "groups": RUNS},
    }.items():
        for name, last in {
            "model": LinearRegression(),
            "mean": DummyRegressor(),
            "extra trees": ExtraTreesRegressor(random_state=0),
        }.items():
            errors = cross_val_predict(make_pipeline(PCA(2), last), X, Y, **options) - Y
            assert table.loc[split, name] == pytest.approx(np.sqrt(np.mean(errors**2)))


def test_selection_happens_inside_each_fold():
    rng = np.random.default_rng(0)
    noise, y = rng.normal(size=(40, 2000)), rng.normal(size=40)
    model = make_pipeline(SelectKBest(f_regression, k=5), LinearRegression())
    row = evaluate_damage(
        model, noise, y, np.arange(40) % 4, splits="leave-one-run-out"
    )
    assert row["model"].item() > row["mean"].item()


def test_trials_are_seeded_and_parallel_changes_nothing():
    def run(**options):
        return evaluate_damage(ExtraTreesRegressor(), X, Y, splits="forward", **options)

    once, twice = run(), run(n_trials=2, n_jobs=2)
    assert (
        once["model"].item()
        == once["extra trees"].item()
        == twice["extra trees"].item()
    )
    assert twice["model"].item() != once["model"].item()


def test_one_run():
    with pytest.raises(ValueError, match="With 1 run"):
        evaluate_damage(LinearRegression(), X, Y, splits="leave-one-run-out")
    with pytest.warns(SkhydroWarning, match="rewards any drift"):
        rank_points(LinearRegression(), {"a": X[:4]}, Y[:4])


def test_a_search_is_nested_and_its_baselines_get_the_same_features():
    pipeline = make_pipeline(PCA(2), LinearRegression())
    search = GridSearchCV(pipeline, {"pca__n_components": [2]}, cv=LeaveOneGroupOut())
    tables = [
        evaluate_damage(model, X, Y, np.arange(12) % 3, splits=LeaveOneGroupOut())
        for model in (pipeline, search)
    ]
    np.testing.assert_allclose(*tables)


def test_the_plain_alternatives_and_the_spread_over_runs():
    splits = ["leave-one-run-out", "leave-one-out"]
    table = evaluate_damage(LinearRegression(), X, Y, RUNS, splits=splits)
    unseen = table.loc["leave-one-run-out"]
    # Both runs live equally long, so a clock is exact.
    assert unseen["age"] == pytest.approx(0)
    assert np.isnan(unseen["last value"])
    # Ten of the twelve rows lie 0.2 above the row before them.
    assert table.loc["leave-one-out", "last value"] == pytest.approx(
        0.2 * (10 / 12) ** 0.5
    )
    errors = cross_val_predict(LinearRegression(), X, Y, cv=2) - Y
    each = sorted(np.sqrt((errors.reshape(2, 6) ** 2).mean(axis=1)))
    assert unseen[["best run", "worst run"]].tolist() == pytest.approx(each)

    ages = Y * np.repeat([1, 2], 6)
    table = evaluate_damage(LinearRegression(), X, Y, RUNS, splits=splits[0], ages=ages)
    misses = np.r_[Y[:6] / 2, np.minimum(2 * Y[6:], 1)] - Y
    assert table["age"].item() == pytest.approx(np.sqrt(np.mean(misses**2)))
