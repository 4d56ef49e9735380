from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from skhydro import PELTSegmenter


def l2(segment):
    return ((segment - segment.mean(axis=0)) ** 2).sum()


def l1(segment):
    return np.abs(segment - np.median(segment, axis=0)).sum()


def objective(X, points, penalty, cost):
    return sum(cost(X[a:b]) + penalty for a, b in pairwise([0, *points, len(X)]))


def optimal_partitioning(X, penalty, min_size, cost):
    best = [0.0]
    for end in range(1, len(X) + 1):
        options = [
            best[s] + cost(X[s:end]) + penalty for s in range(end - min_size + 1)
        ]
        best.append(min(options, default=np.inf))
    return best[-1]


def assert_optimal(X, penalty, min_size, cost=l2):
    model = PELTSegmenter(penalty, cost=cost.__name__, min_size=min_size).fit(X)
    assert np.bincount(model.labels_).min() >= min_size
    assert objective(X, model.change_points_, penalty, cost) == pytest.approx(
        optimal_partitioning(X, penalty, min_size, cost), abs=1e-8
    )


@pytest.mark.parametrize("min_size", [1, 2, 3, 5])
@pytest.mark.parametrize("n_columns", [1, 2])
def test_l2_reaches_the_exhaustive_optimum(min_size, n_columns):
    rng = np.random.default_rng(min_size)
    for trial in range(100):
        shape = (rng.integers(min_size, 30), n_columns)
        X = rng.normal(size=shape) if trial % 2 else 1.0 * rng.integers(0, 3, shape)
        assert_optimal(X, rng.choice([0, 0.01, 0.1, 0.5, 2]), min_size)


@pytest.mark.parametrize("min_size", [1, 2, 4])
def test_a_ruptures_cost_reaches_the_exhaustive_optimum(min_size):
    pytest.importorskip("ruptures")
    rng = np.random.default_rng(0)
    for _ in range(20):
        assert_optimal(rng.normal(size=(25, 1)), 0.3, min_size, l1)


@pytest.mark.parametrize("n_columns", [1, 2])
def test_the_trap_for_pruning(n_columns):
    assert_optimal(np.tile([[0.0], [1], [0], [0], [1]], n_columns), 0.1, 2)


def test_a_change_of_variance_needs_another_cost():
    ruptures = pytest.importorskip("ruptures")
    X = np.random.default_rng(0).normal(size=(120, 1)) * np.repeat([[0.05], [1]], 60, 0)
    assert not PELTSegmenter(30).fit(X).change_points_.size
    for cost in ("normal", ruptures.costs.CostNormal(add_small_diag=False)):
        (point,) = PELTSegmenter(30, cost=cost, min_size=10).fit(X).change_points_
        assert abs(point - 60) <= 2


@pytest.mark.parametrize(("sensitivity", "factor"), [(1, 1), (0.5, 5), (0, 25)])
def test_sensitivity_rule(sensitivity, factor):
    model = PELTSegmenter(sensitivity=sensitivity).fit(np.ones((100, 1)))
    assert model.penalty_ == pytest.approx(factor * 2 * np.log(100))


@pytest.mark.parametrize("min_size", [1, 20])
def test_an_offset_changes_nothing(min_size):
    X = np.random.default_rng(0).normal(size=(5000, 1))
    X[2000:] += 3
    X[100] += 30
    model = PELTSegmenter(min_size=min_size)
    assert_array_equal(model.fit_predict(X + 1e9), model.fit_predict(X))


def test_series_shorter_than_min_size_is_one_segment():
    for X in ([[0.0], [50]], [[0.0, 1], [50, 1]]):
        assert_array_equal(PELTSegmenter(min_size=5).fit_predict(X), [0, 0])


def test_unsorted_times_are_refused():
    series = pd.Series([1.0, 2, 3], pd.to_datetime([0, 20, 10], unit="s"))
    with pytest.raises(ValueError, match="out of order at row 2"):
        PELTSegmenter().fit(series)


def test_a_spike_may_stand_alone_under_any_cost_that_is_defined_for_it():
    costs = pytest.importorskip("ruptures.costs")
    X = np.r_[np.zeros(6), 9, np.zeros(5)][:, np.newaxis]
    for cost in ("l1", costs.CostL1(), "mahalanobis", "rank"):
        assert PELTSegmenter(1, cost=cost).fit(X).change_points_.tolist() == [6, 7]
