import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.datasets import make_friedman1
from sklearn.ensemble import ExtraTreesRegressor

from skhydro.damage import DamageTreesRegressor


@pytest.mark.parametrize("n_rows", [3, 300])
def test_the_arrays_predict_as_scikit_learn_s_trees_do(n_rows):
    X, y = make_friedman1(4000, random_state=0)
    options = {"min_samples_leaf": 5, "max_features": 1 / 3, "random_state": 0}
    peer = ExtraTreesRegressor(20, **options).fit(X[:n_rows], y[:n_rows])
    model = DamageTreesRegressor(20, random_state=0).fit(X[:n_rows], y[:n_rows])
    # Values that lie on a threshold show whether both round alike.
    X[-1] = model.thresholds_[0]
    mean, std = model.predict(X, return_std=True)
    assert_allclose(mean, peer.predict(X))
    assert_allclose(std, np.std([tree.predict(X) for tree in peer], axis=0), atol=1e-9)


def test_the_fitted_state_is_plain_numbers():
    model = DamageTreesRegressor(3).fit(*make_friedman1(50, random_state=0))
    fitted = [value for name, value in vars(model).items() if name.endswith("_")]
    assert {np.asarray(value).dtype.kind for value in fitted} == {"i", "f"}
