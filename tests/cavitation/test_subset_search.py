import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from skhydro import SubsetSearch


@pytest.fixture
def data():
    # Only columns 1 and 3 together tell the classes apart.
    X = np.random.default_rng(0).normal(size=(80, 4))
    y = np.tile([-1, 1], 40)
    X[:, 3] = X[:, 1] + 0.4 * y + 0.05 * X[:, 3]
    return X * [1, 1e-3, 1, 1e3], y


@pytest.mark.parametrize(
    ("estimator", "options", "groups"),
    [
        (None, {}, None),
        (None, {"scoring": "roc_auc", "cv": GroupKFold(4)}, np.arange(80) // 10),
        (make_pipeline(StandardScaler(), LogisticRegression()), {"cv": 3}, None),
    ],
)
def test_against_a_plain_loop(data, estimator, options, groups):
    X, y = data
    search = SubsetSearch(estimator, n_jobs=2, **options).fit(X, y, groups)
    results = pd.DataFrame(search.cv_results_)
    assert results.features.nunique() == len(results) == 15
    model = estimator or make_pipeline(StandardScaler(), SVC(kernel="linear"))
    expected = np.array(
        [
            cross_val_score(model, X[:, subset], y, groups=groups, **options)
            for subset in results.features
        ]
    )
    assert_allclose(results.filter(like="split"), expected)
    assert_allclose(results.mean_test_score, expected.mean(axis=1))
    assert_allclose(results.std_test_score, expected.std(axis=1), atol=1e-12)
    assert results.rank_test_score[search.best_index_] == 1
    assert search.best_score_ == pytest.approx(expected.mean(axis=1).max())


def test_smallest_of_the_best_subsets_selects_and_predicts(data):
    X, y = pd.DataFrame(data[0], columns=list("abcd")), data[1]
    search = SubsetSearch().fit(X, y)
    assert (search.cv_results_["rank_test_score"] == 1).sum() > 1
    assert search.cv_results_["feature_names"][search.best_index_] == ("b", "d")
    assert_array_equal(search.transform(X), X[["b", "d"]])
    assert_array_equal(search.predict(X), y)
    assert not hasattr(search, "predict_proba")
    assert hasattr(SubsetSearch(LogisticRegression()), "predict_proba")


def test_all_4095_subsets_of_twelve_features():
    X = np.random.default_rng(0).normal(size=(40, 12))
    y = np.tile([-1, 1], 20)
    X[:, 7] += 10 * y
    search = SubsetSearch(cv=[(np.arange(20), np.arange(20, 40))], n_jobs=2).fit(X, y)
    assert len(set(search.cv_results_["features"])) == 4095
    assert search.get_support(indices=True).tolist() == [7]


def test_size_limits(data):
    search = SubsetSearch(min_features=2, max_features=3).fit(*data)
    assert search.cv_results_["n_features"].tolist() == [2] * 6 + [3] * 4


def test_bad_input(data):
    X, y = data
    with pytest.raises(ValueError, match="lower max_features"):
        SubsetSearch().fit(np.tile(X, 15), y)
    with pytest.raises(ValueError, match="leaves no subset"):
        SubsetSearch(min_features=5).fit(X, y)
    with pytest.raises(ValueError, match="rarest has 1"):
        SubsetSearch().fit(X, np.arange(80) == 0)
    with pytest.raises(ValueError, match="NaN for every subset"):
        SubsetSearch(scoring=lambda *_: np.nan).fit(X, y)


@pytest.mark.parametrize("names", [["no", "yes"], [3, 1, 2]])
def test_the_direct_solver_scores_as_svc_does(names):
    rng = np.random.default_rng(0)
    y = np.resize(names, 90)
    X = rng.normal(size=(90, 4)) + (y == names[1])[:, None] * [1.0, 0.5, 0, 2]
    # With a scoring, each subset goes through SVC itself.
    ours, theirs = (
        SubsetSearch(scoring=s).fit(X, y).cv_results_ for s in (None, "accuracy")
    )
    assert ours["mean_test_score"].tolist() == theirs["mean_test_score"].tolist()
