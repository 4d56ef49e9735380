import sys
import tracemalloc
import warnings

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.cluster import DBSCAN, AgglomerativeClustering, BisectingKMeans, KMeans

from skhydro import AdaptiveDBSCANSegmenter, ClusteringSegmenter, PELTSegmenter
from skhydro.exceptions import HistoryWarning
from skhydro.operation import adf_test
from skhydro.operation._steady._density import ReachabilityTree


def features(power):
    windows = power[: len(power) // 6 * 6].reshape(-1, 6)
    return np.column_stack([windows.mean(axis=1), windows.std(axis=1)])


def algorithm_1(power):
    ruptures = pytest.importorskip("ruptures")
    ends = ruptures.KernelCPD("linear", min_size=1).fit_predict(
        power, pen=2 * np.log(len(power))
    )
    S = (np.diff([0, *ends]) * 10 > 300).sum()
    best, least = None, np.inf
    for eps in np.arange(5, 1001) / 100:
        T = DBSCAN(eps, min_samples=5).fit_predict(features(power)).max() + 1
        if T == S:
            best = eps
            break
        if abs(T - S) < least:
            best, least = eps, abs(T - S)
    return S, best, DBSCAN(best, min_samples=5).fit_predict(features(power))


@pytest.mark.parametrize("pattern", ["constant", "steps", "revisited", "regulation"])
@pytest.mark.parametrize("noise", [0.0005, 0.005])
def test_equals_the_plain_loop(make_period, pattern, noise):
    power, _ = make_period(pattern, 1, noise=noise, duration=7200)
    S, eps, labels = algorithm_1(power)
    model = AdaptiveDBSCANSegmenter(method="published").fit(power)
    assert (model.n_expected_, model.eps_) == (S, eps)
    tail = [-1] * (len(power) % 6)
    assert_array_equal(model.labels_, [*np.repeat(labels, 6), *tail])


CLOUDS = {
    "blobs": lambda rng: rng.normal(size=(200, 2)) * rng.choice([0.1, 1, 3], (200, 1)),
    "lattice": lambda rng: 1.0 * rng.integers(0, 12, (150, 2)),
    "flat": lambda rng: rng.normal(size=(100, 2)) * [3, 0],
    "slanted line": lambda rng: rng.normal(size=(100, 1)) * [3, 1],
    "nearly equal": lambda rng: (
        rng.integers(0, 5, (90, 2)) + rng.normal(0, 1e-14, (90, 2))
    ),
    "dense": lambda rng: np.vstack(
        [
            rng.uniform(size=(500, 2)) * 0.07 + centre
            for centre in rng.random((2, 2)) / 3
        ]
        + [rng.random((60, 2)) / 2]
    ),
    "one point": lambda rng: np.ones((20, 2)),
    "too few": lambda rng: rng.normal(size=(3, 2)),
}


@pytest.mark.parametrize("cloud", CLOUDS)
@pytest.mark.parametrize("min_samples", [1, 2, 5, 9])
def test_the_tree_gives_dbscan_at_every_radius(cloud, min_samples):
    radii = np.geomspace(0.03, 4.1, 12)
    for seed in range(3):
        points = CLOUDS[cloud](np.random.default_rng(seed))
        tree = ReachabilityTree(points, min_samples, radii[0])
        for eps, count in zip(radii, tree.count_clusters(radii), strict=True):
            expected = DBSCAN(eps, min_samples=min_samples).fit_predict(points)
            assert count == expected.max() + 1
            assert_array_equal(tree.labels(eps), expected)
            treeless = ReachabilityTree(points, min_samples, radii[0])
            assert_array_equal(treeless.labels(eps), expected)


@pytest.mark.parametrize("method", ["published", "robust"])
@pytest.mark.parametrize("noise", [0, 0.02])
def test_memory_is_linear_when_windows_are_alike(method, noise):
    power = np.random.default_rng(0).normal(80, noise, (30_000, 1))
    model = AdaptiveDBSCANSegmenter(method=method).fit(power[:100])
    tracemalloc.start()
    model.fit(power)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (model.labels_ == 0).mean() > 0.99
    assert peak < 20e6  # the neighbourhoods of 5,000 windows would take 200 MB


def test_other_units_need_the_rated_power(make_period):
    power, _ = make_period("steps", 0)
    model = AdaptiveDBSCANSegmenter(method="published")
    expected = model.fit_predict(power)
    with pytest.warns(HistoryWarning, match="rated_power"):
        model.fit(power * 1000)
    assert_array_equal(
        model.set_params(rated_power=1e5).fit_predict(power * 1e3), expected
    )


def test_smoothing_is_a_centred_moving_average(make_period):
    power, _ = make_period("steps", 0)
    padded = np.vstack([power[:1], power, power[-1:]])
    smoothed = (padded[:-2] + padded[1:-1] + padded[2:]) / 3
    assert_array_equal(
        AdaptiveDBSCANSegmenter(method="published", smoothing=30).fit_predict(power),
        AdaptiveDBSCANSegmenter(method="published").fit_predict(smoothed),
    )


@pytest.mark.parametrize(
    ("method", "peer"),
    [
        ("kmeans", KMeans(random_state=0)),
        ("hierarchical", AgglomerativeClustering()),
        (BisectingKMeans(random_state=0), BisectingKMeans(random_state=0)),
    ],
)
def test_comparators_use_the_count_of_all_segments(make_period, method, peer):
    power, _ = make_period("steps", 0)
    n_segments = PELTSegmenter().fit_predict(power).max() + 1
    peer.set_params(n_clusters=n_segments)
    model = ClusteringSegmenter(method, random_state=0).fit(power)
    expected = peer.fit_predict(features(power))
    found = model.labels_[: 6 * len(expected) : 6]
    assert model.n_clusters_ == n_segments
    assert_array_equal(found[:, None] == found, expected[:, None] == expected)


def test_bayesian_mixture_separates_two_loads():
    power = np.repeat([[70.0], [90]], 300, 0) + np.random.default_rng(0).normal(
        0, 0.1, (600, 1)
    )
    labels = ClusteringSegmenter("bayesian_mixture", random_state=0).fit_predict(power)
    assert_array_equal(labels, np.repeat([0, 1], 300))


def test_adf_per_cluster():
    stattools = pytest.importorskip("statsmodels.tsa.stattools")
    power = np.random.default_rng(0).normal(size=400)
    power[100:200] = power[100:200].cumsum()
    power[200:300] = 5
    labels = np.repeat([0, 1, 2, 3, -1], [100, 100, 100, 3, 97])
    table = adf_test(power, labels)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        expected = [stattools.adfuller(power[labels == k])[1] for k in (0, 1)]
    assert table["p_value"][:2].tolist() == pytest.approx(expected)
    assert table["note"].tolist() == ["", "", "constant", "too short"]


def test_adf_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "statsmodels.tsa.stattools", None)
    with pytest.raises(ImportError, match=r"\.\[stats\]"):
        adf_test([1.0], [0])
