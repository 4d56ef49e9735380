import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist
from scipy.stats import zscore

from skhydro import MahalanobisScorer
from skhydro.exceptions import BaselineWarning


@pytest.fixture
def X():
    rng = np.random.default_rng(0)
    return 10 + rng.normal(size=(100, 4)) @ rng.normal(size=(4, 4))


def reference(X, baseline):
    inverse = np.linalg.inv(np.atleast_2d(np.cov(baseline.T)))
    return cdist(X, [baseline.mean(axis=0)], "mahalanobis", VI=inverse)


@pytest.mark.parametrize(
    "baseline", [slice(55, None), range(55, 100), np.arange(100) >= 55, "labels"]
)
def test_against_scipy(X, baseline):
    y = np.where(np.arange(100) >= 55, -1, 1)
    expected = reference(X, X[55:])
    assert_allclose(MahalanobisScorer(baseline).fit_transform(X, y), expected)
    standard = MahalanobisScorer(baseline, standardize=True).fit(X, y)
    assert_allclose(standard.transform(X[:7]), zscore(expected, ddof=1)[:7])


def test_single_feature_is_equation_5(X):
    x = X[:, :1]
    assert_allclose(MahalanobisScorer().fit_transform(x), abs(zscore(x, ddof=1)))


@pytest.mark.parametrize(
    ("groups", "names"),
    [
        (2, ["group0", "group1"]),
        ([[0, 1], [2, 3]], ["group0", "group1"]),
        ([7, 7, 3, 3], ["7", "3"]),
        (["y", "y", "x", "x"], ["y", "x"]),
        ({"y": ["a", "b"], "x": slice(2, 4)}, ["y", "x"]),
    ],
)
def test_one_distance_per_sensor(X, groups, names):
    scorer = MahalanobisScorer(groups=groups)
    distances = scorer.fit_transform(pd.DataFrame(X, columns=list("abcd")))
    assert_allclose(distances, np.hstack([reference(x, x) for x in np.hsplit(X, 2)]))
    assert list(scorer.get_feature_names_out()) == [f"{n}_distance" for n in names]


@pytest.mark.parametrize("baseline", [slice(30, None), "auto"])
def test_each_feature_may_have_its_own_unit(X, baseline):
    X[:30] += 50
    scorer = MahalanobisScorer(baseline)
    assert_allclose(
        scorer.fit_transform(X * [1e-12, 1, 1e9, 3]), scorer.fit_transform(X)
    )


def test_collinear_features(X):
    wide = np.column_stack([X, X[:, 0], 2 * X[:, 1] - X[:, 2]])
    scorer = MahalanobisScorer(slice(50)).fit(wide)
    assert_allclose(scorer.transform(wide), reference(X, X[:50]), rtol=1e-6)
    wide[:, 4] += 0.1
    assert scorer.transform(wide).min() > 100


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
@pytest.mark.parametrize("constant", [0, 0.1, 1e3])
def test_change_in_a_constant_feature_is_noticed(X, constant, unit):
    wide = np.column_stack([X, np.full(100, constant)])
    scorer = MahalanobisScorer().fit(unit * wide)
    assert_allclose(scorer.transform(unit * wide), reference(X, X), rtol=1e-6)
    wide[:, -1] += 0.01 * (constant or 1)
    assert scorer.transform(unit * wide).min() > 100


def test_fewer_rows_than_features_does_not_make_new_rows_distant():
    X = np.random.default_rng(0).normal(size=(200, 40))
    with pytest.warns(BaselineWarning, match="only 35 rows"):
        distances = MahalanobisScorer(slice(35)).fit_transform(X)
    assert np.median(distances[35:]) == pytest.approx(np.sqrt(40), rel=0.2)


def test_warning_starts_below_30_rows(X):
    MahalanobisScorer(slice(30)).fit(X)
    with pytest.warns(BaselineWarning, match="only 29 rows"):
        MahalanobisScorer(slice(29)).fit(X)


@pytest.mark.parametrize("n_quiet", [40, 100, 180, 200])
@pytest.mark.parametrize(("n_features", "n_rising"), [(1, 1), (4, 4), (12, 1)])
@pytest.mark.parametrize("loud_scatter", [0.05, 1.0])
def test_auto_finds_the_quiet_rows(n_quiet, n_features, n_rising, loud_scatter):
    # With a small scatter, the loud rows are the tighter cluster.
    for seed in range(5):
        rng = np.random.default_rng(seed)
        X = rng.normal(1, 0.1, (200, n_features))
        loud = rng.permutation(200) >= n_quiet
        X[loud, :n_rising] = 2.5 + rng.exponential(loud_scatter, (loud.sum(), n_rising))
        mask = MahalanobisScorer("auto").fit(X).baseline_mask_
        assert not mask[loud].any()
        assert mask[~loud].mean() >= 0.85


def test_auto_leaves_out_two_phenomena_and_dropouts():
    X = np.random.default_rng(0).normal(1, 0.05, (100, 4))
    X[:30, :2] += 3
    X[30:55, 2:] += 1
    X[55:58] = 0
    mask = MahalanobisScorer("auto").fit(X).baseline_mask_
    assert not mask[:58].any()
    assert mask[58:].mean() > 0.9


def test_auto_ignores_row_order_and_a_dead_sensor(X):
    X[:60] += 40
    mask = MahalanobisScorer("auto").fit(X).baseline_mask_
    changed = np.column_stack([X, np.zeros(100)])[::-1]
    assert_array_equal(
        MahalanobisScorer("auto").fit(changed).baseline_mask_[::-1], mask
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"baseline": "labels"}, "requires y"),
        ({"baseline": slice(200, 300)}, "holds 0 of the 100 rows"),
        ({"baseline": [5, 500]}, "does not index"),
        ({"baseline": [True, False]}, "does not index"),
        ({"baseline": [0, 1] * 50}, "boolean mask"),
        ({"groups": 3}, "do not divide"),
        ({"groups": []}, "empty"),
        ({"groups": [0, 1]}, "2 labels, but X has 4"),
        ({"groups": [[0], [9]]}, "of the 4 columns"),
        ({"groups": [["a"]]}, "named columns"),
    ],
)
def test_bad_arguments(X, arguments, message):
    with pytest.raises(ValueError, match=message):
        MahalanobisScorer(**arguments).fit(X)


def test_auto_with_a_fifth_quiet_and_a_gradual_onset():
    strength = np.linspace(-0.25, 1, 100).clip(0)[:, None]
    for seed in range(30):
        scatter = np.random.default_rng(seed).lognormal(0, 0.1, (100, 1))
        with warnings.catch_warnings(action="ignore", category=BaselineWarning):
            scorer = MahalanobisScorer("auto").fit(np.hypot(1, 10 * strength) * scatter)
        assert scorer.baseline_mask_[:20].mean() > 0.7
        assert not scorer.baseline_mask_[45:].any()


def test_standstill_as_baseline_warns():
    X = np.random.default_rng(0).lognormal(0, 0.05, (140, 4))
    X[100:] *= 0.01
    with pytest.warns(BaselineWarning, match="stood still"):
        MahalanobisScorer("auto").fit(X)


def test_coarse_rounding_warns():
    X = np.random.default_rng(0).normal(1, 0.04, (100, 2)).round(1)
    with pytest.warns(BaselineWarning, match="Keep more digits"):
        MahalanobisScorer().fit(X)


def test_a_slice_that_misses_the_quiet_rows_of_a_fold_is_doubted():
    levels = np.random.default_rng(0).normal(1, 0.05, (100, 2))
    levels[55:] *= 3
    scorer = MahalanobisScorer(slice(0, 55)).fit(levels)
    with pytest.warns(BaselineWarning, match="19 of the baseline's 55 rows lie far"):
        scorer.fit(levels[np.arange(100) % 3 > 0])
    with pytest.warns(BaselineWarning, match="runs past the 40 rows"):
        scorer.fit(levels[:40])


def test_all_rows_as_baseline_warns_of_two_groups(X):
    MahalanobisScorer().fit(X)
    X[:30] += 50
    with pytest.warns(BaselineWarning, match="two groups, of 70 and 30 rows"):
        MahalanobisScorer().fit(X)


@pytest.mark.parametrize("baseline", ["all", "auto", slice(60)])
def test_rows_with_nan_are_left_out_on_request(X, baseline):
    X[7, 1] = np.nan
    with pytest.raises(ValueError, match="NaN"):
        MahalanobisScorer(baseline).fit(X)
    scorer = MahalanobisScorer(baseline, 2, True, shares=True, allow_nan=True)
    found = scorer.fit_transform(X)
    assert_array_equal(np.isnan(found).sum(axis=1), 6 * (np.arange(100) == 7))
    expected = reference(X[8:, :2], X[scorer.baseline_mask_, :2])
    assert_allclose(scorer.unstandardize(found)[8:, :1], expected)
