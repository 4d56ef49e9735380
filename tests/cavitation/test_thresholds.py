import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.cluster import KMeans

from skhydro import KMeansAutoLabeler, ThresholdClassifier
from skhydro.exceptions import NoCavitationWarning, SkhydroWarning


def healthy(rng, n_rows, n_features=4):
    return np.sqrt(rng.chisquare(n_features, (n_rows, 1)))


def skewed(rng, n_quiet=60):
    loud = 10 + rng.lognormal(3, 1.2, (100 - n_quiet, 1))
    y = np.repeat([-1, 1], [n_quiet, 100 - n_quiet])
    return np.vstack([healthy(rng, n_quiet), loud]), y


@pytest.mark.parametrize("seed", range(10))
def test_published_is_kmeans_seeded_at_the_extremes(seed):
    X, _ = skewed(np.random.default_rng(seed))
    kmeans = KMeans(2, init=[[X.min()], [X.max()]], n_init=1, tol=0).fit(X)
    labeler = KMeansAutoLabeler("published").fit(X)
    assert_array_equal(labeler.labels_, 2 * kmeans.labels_ - 1)
    assert_allclose(labeler.threshold_, kmeans.cluster_centers_.mean())


@pytest.mark.parametrize("n_quiet", [20, 60, 90])
@pytest.mark.parametrize("seed", range(10))
def test_skewed_distances_do_not_raise_the_threshold(seed, n_quiet):
    X, y = skewed(np.random.default_rng(seed), n_quiet)
    assert_array_equal(KMeansAutoLabeler().fit_predict(X), y)
    assert KMeansAutoLabeler("published").fit(X).score(X, y) < 1


def test_severe_cavitation_does_not_hide_mild():
    rng = np.random.default_rng(0)
    X = np.vstack(
        [healthy(rng, 40), rng.normal([15, 5e4], [2, 5e3], (30, 2)).reshape(-1, 1)]
    )
    assert_array_equal(KMeansAutoLabeler().fit_predict(X), np.repeat([-1, 1], [40, 60]))


@pytest.mark.parametrize("n_rows", [30, 100, 1000])
@pytest.mark.parametrize("n_features", [1, 4, 12])
def test_healthy_machine_is_not_split(n_rows, n_features):
    rng = np.random.default_rng(0)
    for _ in range(20):
        X, later = healthy(rng, n_rows, n_features), healthy(rng, 2000, n_features)
        with pytest.warns(NoCavitationWarning):
            labeler = KMeansAutoLabeler().fit(X)
        assert not labeler.cavitation_found_
        assert np.mean(labeler.predict(later) == 1) <= 0.01
        assert labeler.predict([[10]]) == 1
    assert np.mean(KMeansAutoLabeler("published").fit(X).predict(later) == 1) > 0.1


def test_one_glitch_does_not_blind_the_threshold():
    X = healthy(np.random.default_rng(0), 100)
    X[50] = 1e6
    with pytest.warns(NoCavitationWarning):
        assert 4 < KMeansAutoLabeler().fit(X).threshold_ < 7


@pytest.mark.parametrize("method", ["robust", "published"])
def test_constant_distances(method):
    with pytest.warns(NoCavitationWarning):
        labeler = KMeansAutoLabeler(method).fit(np.zeros((50, 1)))
    assert labeler.predict([[0], [1]]).tolist() == [-1, 1]


@pytest.mark.parametrize("method", ["robust", "published"])
def test_unit_and_origin_change_nothing(method):
    X, _ = skewed(np.random.default_rng(0))
    raw = KMeansAutoLabeler(method).fit(X).threshold_
    assert_allclose(
        KMeansAutoLabeler(method).fit((X - 30) / 1e6).threshold_, (raw - 30) / 1e6
    )


@pytest.mark.parametrize(("vote", "least"), [("any", 1), ("majority", 3), ("all", 4)])
def test_votes(vote, least):
    threshold = np.array([1, 10, 100, 1000])
    X = threshold + np.tri(5, 4, -1)  # row i exceeds i thresholds, and equals the rest
    labels = ThresholdClassifier(threshold, vote=vote).fit_predict(X)
    assert_array_equal(labels, np.where(np.arange(5) >= least, 1, -1))


@pytest.mark.parametrize(
    ("y", "expected"),
    [
        ([1, -1], [-1, 1]),
        ([-1, -1], [-1, 1]),
        ([1, 0], [0, 1]),
        ([False, False], [False, True]),
        (np.array([0, 0], dtype=np.uint8), [0, 1]),
    ],
)
def test_y_only_spells_the_classes(y, expected):
    assert ThresholdClassifier(5).fit_predict([[1], [9]], y).tolist() == expected


def test_unknown_spelling_says_which_class_is_cavitation():
    with pytest.warns(SkhydroWarning, match="'healthy', is taken to mean cavitation"):
        ThresholdClassifier().fit([[1], [9]], ["healthy", "cavitation"])


@pytest.mark.parametrize("threshold", [[1, 2, 3], [1, np.nan], np.inf])
def test_bad_threshold(threshold):
    with pytest.raises(ValueError, match="threshold"):
        ThresholdClassifier(threshold).fit([[1, 2]])


def test_score_refuses_another_spelling():
    classifier = ThresholdClassifier(5).fit([[1], [9]])
    assert classifier.score([[1], [9]], [1, 1], sample_weight=[1, 3]) == 0.75
    with pytest.raises(ValueError, match=r"y holds \[0, 1\].*\[-1, 1\]"):
        classifier.score([[1], [9]], [0, 1])
