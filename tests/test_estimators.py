"""The scikit-learn contract, for every public estimator found by discovery."""

import importlib
import inspect
import pickle
import pkgutil
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal, assert_equal
from sklearn.base import BaseEstimator, clone, is_classifier, is_regressor
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC
from sklearn.utils import estimator_checks, get_tags
from sklearn.utils._testing import set_random_state

import skhydro

# Estimator name -> {check name: reason}. Only the row-order and clustering checks may
# stand here, and only for estimators whose rows are a time series.
ROW_ORDER = dict.fromkeys(
    ["check_methods_sample_order_invariance", "check_methods_subset_invariance"],
    "a row's label depends on the rows around it in time",
)
CLUSTERING = {"check_clustering": "shuffled blobs are not a time series"}
EXPECTED_FAILURES = {
    "AdaptiveDBSCANSegmenter": ROW_ORDER | CLUSTERING,
    "ClusteringSegmenter": CLUSTERING,
    "NormalBehaviourModel": ROW_ORDER,
    "OnsetDetector": ROW_ORDER,
    "OperatingStateLabeler": ROW_ORDER,
    "PELTSegmenter": ROW_ORDER | CLUSTERING,
    "VibrationTrend": ROW_ORDER,
}

# Settings for the search below. An estimator without any has its own test of a search.
GRIDS = {
    "AdaptiveDBSCANSegmenter": {"min_duration": [300.0, 3000.0]},
    "BandRMSTransformer": {"fs": [100], "bands": [None, [(10, 40)]]},
    "BandStatisticsTransformer": {"statistics": [["rms"], ["rms", "peak"]]},
    "EnvelopeTransformer": {"fs": [100], "carrier": [None, (10, 40)]},
    "SurveyFeatureSelector": {"dispersion": ["std", "iqr"]},
    "CavitationDetector": {"erosive_features": [[0], [1, 2]]},
    "ClusteringSegmenter": {"method": ["kmeans", "hierarchical"], "random_state": [0]},
    "ErosionRegressor": {"noise": ["auto", "constant"]},
    "FactorIndicatorSelector": {"n_factors": [1], "method": ["principal", "ml"]},
    "LevenbergMarquardtRegressor": {"hidden_units": [1, 2], "random_state": [0]},
    "SpectrumTransformer": {"fs": [100], "bands": [None, [(10, 40)]]},
    "KMeansAutoLabeler": {"method": ["robust", "published"]},
    "LevelChangeDetector": {"threshold": [0.25, 2.0], "normal": [1.0]},
    "OrbitEllipseFitter": {"orders": [(1,), (1, 2)], "features": [["not_1x"]]},
    "OverallLevelTransformer": {"two_probe": ["max", "orbit"]},
    "ZoneClassifier": {"limits": [(2, 3), (20, 30)]},
    "MahalanobisScorer": {"baseline": ["auto", "labels"]},
    "OperatingStateLabeler": {"min_power": [None, 75.0]},
    "PELTSegmenter": {"penalty": [10.0, 1e9]},
    "SubsetSearch": {"max_features": [1, 2]},
    "ThresholdClassifier": {"threshold": [3.0, 100.0]},
    "VibrationTrend": {"correct_load": [True, False]},
}


def discover():
    found = set()
    for module in pkgutil.walk_packages(skhydro.__path__, "skhydro."):
        if "._" not in module.name:
            members = inspect.getmembers(
                importlib.import_module(module.name), inspect.isclass
            )
            found |= {cls for _, cls in members if issubclass(cls, BaseEstimator)}
    # The monitor is updated, not fitted: tests/monitoring holds its contract.
    return sorted(found - {skhydro.CavitationMonitor}, key=lambda cls: cls.__name__)


ESTIMATORS = discover()
each_estimator = pytest.mark.parametrize("cls", ESTIMATORS)
# scikit-learn's checks feed in a few rows of noise, which rightly draws warnings.
on_toy_data = pytest.mark.filterwarnings("ignore::skhydro.exceptions.SkhydroWarning")


def is_operation(cls):
    return cls.__module__.startswith(("skhydro.operation", "skhydro.health"))


def make_data(estimator):
    rng = np.random.default_rng(0)
    if is_operation(type(estimator)):
        y = np.tile(np.repeat([0, 1], 60), 3)
        X = np.column_stack([70 + 20 * y, 0.3 + 0.1 * y]) + rng.normal(
            0, 0.01, (360, 2)
        )
        times = pd.date_range("2024-01-01", periods=360, freq="10s")
        return pd.DataFrame(X, times, ["power", "vibration"]), y
    if isinstance(estimator, skhydro.ErosionRegressor):
        X = rng.uniform(1, 10, (30, 1))
        return X, 2 * X[:, 0] + rng.normal(0, 0.01, 30)
    y = np.tile([-1, -1, 1], 40)
    gain = np.where(y == 1, 6.0, 1.0)
    if get_tags(estimator).input_tags.three_d_array:
        return rng.normal(size=(120, 2, 100)) * gain[:, None, None], y
    return rng.normal(1, 0.1, size=(120, 3)) * gain[:, None], y


def outputs(estimator, X):
    methods = ("predict", "decision_function", "transform")
    found = [getattr(estimator, m)(X) for m in methods if hasattr(estimator, m)]
    return found or [estimator.labels_]


def test_discovery_finds_the_estimators_of_the_top_level():
    assert {cls.__name__ for cls in ESTIMATORS} >= set(GRIDS)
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
    assert sum(result["status"] == "passed" for result in results) >= 35


@on_toy_data
@pytest.mark.filterwarnings("ignore:No features were selected")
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


@on_toy_data
@each_estimator
def test_clone_and_pickle_give_the_same_results(cls):
    X, y = make_data(cls())
    fitted = cls()
    set_random_state(fitted)
    fitted.fit(X, y)
    assert outputs(fitted, X)
    for copy in (clone(fitted).fit(X, y), pickle.loads(pickle.dumps(fitted))):
        for actual, expected in zip(outputs(copy, X), outputs(fitted, X), strict=True):
            assert_array_equal(actual, expected)


@on_toy_data
@each_estimator
@settings(max_examples=4)
@given(st.integers(30, 100), st.floats(0.1, 1e3), st.booleans())
def test_a_refit_forgets_and_no_input_changes(cls, n_rows, scale, reverse):
    X, y = make_data(cls())
    earlier = X[:n_rows] * scale
    if earlier.ndim == 3:
        earlier = earlier[:, :, :80]
    elif not is_operation(cls):
        earlier = pd.DataFrame(earlier[:, :2]).add_prefix("old")
    used, new = cls(), cls()
    set_random_state(used)
    set_random_state(new)
    used.fit(earlier, y[:n_rows][:: -1 if reverse else 1])
    outputs(used, earlier)
    before = np.array(X), np.array(y)
    used.fit(X, y)
    new.fit(X, y)
    assert vars(used).keys() == vars(new).keys()
    for actual, expected in zip(outputs(used, X), outputs(new, X), strict=True):
        assert_array_equal(actual, expected)
    assert_equal((np.array(X), y), before)


@on_toy_data
@pytest.mark.parametrize("cls", [c for c in ESTIMATORS if hasattr(c, "transform")])
def test_pandas_output(cls):
    X, y = make_data(cls())
    estimator = cls().set_output(transform="pandas")
    for frame in (estimator.fit_transform(X, y), estimator.transform(X)):
        assert isinstance(frame, pd.DataFrame)
        assert list(frame) == list(estimator.get_feature_names_out())
        assert_array_equal(frame, cls().fit(X, y).transform(X))


@on_toy_data
@pytest.mark.parametrize("cls", [c for c in ESTIMATORS if c.__name__ in GRIDS])
def test_parallel_grid_search(cls):
    # Nested, so that it travels by value: workers may be unable to import this file.
    def score_history(model, X, y):
        """Score how well the output follows the load, whatever kind of output it is."""
        step = model[-1]
        if isinstance(step, skhydro.VibrationTrend):
            return float(np.abs(step.predict(X)[:, 0] - X["vibration"]).mean() < 0.02)
        labels = clone(step).fit_predict(X)
        return float(labels[30] != labels[90])

    X, y = make_data(cls())
    is_final = is_classifier(cls()) or is_regressor(cls()) or is_operation(cls)
    model = make_pipeline(cls()) if is_final else make_pipeline(cls(), SVC())
    options = {"cv": 3, "error_score": "raise"}
    if is_operation(cls):
        options.update(scoring=score_history, cv=TimeSeriesSplit(2))
    step = model.steps[0][0]
    grid = {f"{step}__{name}": values for name, values in GRIDS[cls.__name__].items()}
    parallel, serial = (
        GridSearchCV(model, grid, n_jobs=n_jobs, **options).fit(X, y)
        for n_jobs in (2, 1)
    )
    assert parallel.best_score_ > 0.999
    assert_array_equal(
        parallel.cv_results_["mean_test_score"], serial.cv_results_["mean_test_score"]
    )


@pytest.mark.parametrize("cls", [*ESTIMATORS, skhydro.CavitationMonitor])
def test_the_docstring_has_its_sections_and_every_parameter(cls):
    text = inspect.getdoc(cls)
    sections = re.findall(r"^(.+)\n-{4,}$", text, re.MULTILINE)
    assert {"Parameters", "See Also", "Examples"} <= set(sections)
    described = ", ".join(re.findall(r"^(\w[\w, ]*) :", text, re.MULTILINE))
    assert set(inspect.signature(cls).parameters) <= set(described.split(", "))
