"""The scikit-learn contract, for every public estimator found by discovery."""

import importlib
import inspect
import pickle
import pkgutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.base import BaseEstimator, clone, is_classifier
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC
from sklearn.utils import estimator_checks, get_tags

import skhydro

# Estimator name -> {check name: reason}. Only the row-order and clustering checks may
# stand here, and only for estimators whose rows are a time series.
EXPECTED_FAILURES = {}

# Settings for a search, which every estimator must have.
GRIDS = {
    "BandRMSTransformer": {"fs": [100], "bands": [None, [(10, 40)]]},
    "CavitationDetector": {"erosive_features": [[0], [1, 2]]},
    "KMeansAutoLabeler": {"method": ["robust", "published"]},
    "MahalanobisScorer": {"baseline": ["auto", "labels"]},
    "SubsetSearch": {"max_features": [1, 2]},
    "ThresholdClassifier": {"threshold": [3.0, 100.0]},
}


def discover():
    found = set()
    for module in pkgutil.walk_packages(skhydro.__path__, "skhydro."):
        if "._" not in module.name:
            members = inspect.getmembers(
                importlib.import_module(module.name), inspect.isclass
            )
            found |= {cls for _, cls in members if issubclass(cls, BaseEstimator)}
    return sorted(found, key=lambda cls: cls.__name__)


ESTIMATORS = discover()
each_estimator = pytest.mark.parametrize("cls", ESTIMATORS)
# scikit-learn's checks feed in a few rows of noise, which rightly draws warnings.
on_toy_data = pytest.mark.filterwarnings("ignore::skhydro.exceptions.SkhydroWarning")


def make_data(estimator):
    rng = np.random.default_rng(0)
    y = np.tile([-1, -1, 1], 40)
    gain = np.where(y == 1, 6.0, 1.0)
    if get_tags(estimator).input_tags.three_d_array:
        return rng.normal(size=(120, 2, 100)) * gain[:, None, None], y
    return rng.normal(1, 0.1, size=(120, 3)) * gain[:, None], y


def outputs(estimator, X):
    methods = ("predict", "decision_function", "transform")
    return [getattr(estimator, m)(X) for m in methods if hasattr(estimator, m)]


def test_discovery_finds_the_estimators_of_the_top_level():
    assert {cls.__name__ for cls in ESTIMATORS} == set(GRIDS)
    for cls in ESTIMATORS:
        assert getattr(skhydro, cls.__name__) is cls
        assert cls.__name__ in skhydro.__all__


@on_toy_data
@each_estimator
def test_check_estimator(cls):
    results = estimator_checks.check_estimator(
        cls(), expected_failed_checks=EXPECTED_FAILURES.get(cls.__name__), on_skip=None
    )
    # A careless tag switches off nearly all checks, which then pass.
    assert sum(result["status"] == "passed" for result in results) >= 40


@on_toy_data
@pytest.mark.filterwarnings("ignore:X (has|does not have valid) feature names")
@each_estimator
def test_feature_name_checks(cls):
    checks = [estimator_checks.check_dataframe_column_names_consistency]
    if hasattr(cls, "transform"):
        checks += [
            estimator_checks.check_get_feature_names_out_error,
            estimator_checks.check_transformer_get_feature_names_out,
            estimator_checks.check_transformer_get_feature_names_out_pandas,
            estimator_checks.check_set_output_transform_pandas,
            estimator_checks.check_global_output_transform_pandas,
        ]
    for check in checks:
        check(cls.__name__, cls())


@each_estimator
def test_clone_and_pickle_give_the_same_results(cls):
    X, y = make_data(cls())
    fitted = cls().fit(X, y)
    assert outputs(fitted, X)
    for copy in (clone(fitted).fit(X, y), pickle.loads(pickle.dumps(fitted))):
        for actual, expected in zip(outputs(copy, X), outputs(fitted, X), strict=True):
            assert_array_equal(actual, expected)


@pytest.mark.parametrize("cls", [c for c in ESTIMATORS if hasattr(c, "transform")])
def test_pandas_output(cls):
    X, y = make_data(cls())
    estimator = cls().set_output(transform="pandas")
    for frame in (estimator.fit_transform(X, y), estimator.transform(X)):
        assert isinstance(frame, pd.DataFrame)
        assert list(frame) == list(estimator.get_feature_names_out())
        assert_array_equal(frame, cls().fit(X, y).transform(X))


@each_estimator
def test_parallel_grid_search(cls):
    X, y = make_data(cls())
    model = (
        make_pipeline(cls()) if is_classifier(cls()) else make_pipeline(cls(), SVC())
    )
    step = model.steps[0][0]
    grid = {f"{step}__{name}": values for name, values in GRIDS[cls.__name__].items()}
    parallel, serial = (
        GridSearchCV(model, grid, cv=3, n_jobs=n_jobs, error_score="raise").fit(X, y)
        for n_jobs in (2, 1)
    )
    assert parallel.best_score_ == 1
    assert_array_equal(
        parallel.cv_results_["mean_test_score"], serial.cv_results_["mean_test_score"]
    )
