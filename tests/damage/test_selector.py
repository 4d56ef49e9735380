import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation
from sklearn.decomposition import PCA, FactorAnalysis

from skhydro import FactorIndicatorSelector
from skhydro.damage import sampling_adequacy
from skhydro.exceptions import SelectionWarning

NAMES = [
    "ff",
    "2ff",
    "3ff",
    "RoM1",
    "RoM2",
    "RoM3",
    "fb",
    "2fb",
    "3fb",
    "RuM1",
    "RuM2",
    "RuM3",
]
# Table 3 of Zhao et al. (2021): three loadings and the module.
TABLE = np.array(
    [
        [-0.4337, 0.1769, 0.3147, 0.5643],
        [0.0387, -0.0440, -0.8386, 0.8406],
        [-0.3144, 0.8485, 0.3779, 0.9806],
        [-0.2751, 0.9032, 0.3218, 0.9975],
        [0.0368, 0.4883, 0.0200, 0.4901],
        [-0.4351, 0.2472, 0.3843, 0.6310],
        [-0.0392, 0.1362, 0.2187, 0.2606],
        [-0.4199, 0.5066, 0.7337, 0.9855],
        [0.9085, 0.0224, -0.0414, 0.9097],
        [-0.4024, 0.6606, 0.5677, 0.9595],
        [0.8938, -0.1856, -0.2492, 0.9463],
        [0.8416, -0.1578, -0.0389, 0.8571],
    ]
)


def with_the_table_s_correlation(seed=0):
    correlation = TABLE[:, :3] @ TABLE[:, :3].T
    np.fill_diagonal(correlation, 1)
    noise = np.random.default_rng(seed).normal(size=(33, 12))
    white = np.linalg.qr(noise - noise.mean(axis=0))[0]
    return pd.DataFrame(white @ np.linalg.cholesky(correlation).T, columns=NAMES)


def three_factors(n_rows=300):
    rng = np.random.default_rng(0)
    factors = rng.normal(size=(n_rows, 3))
    X = np.repeat(factors, [5, 4, 3], axis=1) + rng.normal(0, 0.5, (n_rows, 12))
    return np.column_stack([X, rng.normal(size=n_rows)]), factors


@pytest.mark.parametrize("units", [1, np.geomspace(1e-9, 1e9, 12)])
@pytest.mark.parametrize("n_factors", [3, "scree"])
def test_maximum_likelihood_gives_table_3(units, n_factors):
    X = (with_the_table_s_correlation() + 3) * units
    model = FactorIndicatorSelector(n_factors, "ml").fit(X)
    assert_allclose(model.modules_, TABLE[:, 3], atol=0.001)
    assert set(NAMES) - set(model.get_feature_names_out()) == {"RoM2", "fb"}
    matched = model.loadings_ @ np.round(np.linalg.pinv(model.loadings_) @ TABLE[:, :3])
    assert_allclose(matched, TABLE[:, :3], atol=0.01)


def test_principal_is_equation_3():
    X = with_the_table_s_correlation()
    model = FactorIndicatorSelector(3, rotation=None).fit(X)
    pca = PCA().fit((X - X.mean()) / X.std())
    assert_allclose(model.eigenvalues_, pca.explained_variance_)
    expected = pca.components_[:3].T * np.sqrt(pca.explained_variance_[:3])
    assert_allclose(np.abs(model.loadings_), np.abs(expected))


def test_maximum_likelihood_equals_scikit_learn_s():
    X, _ = three_factors()
    Z = (X - X.mean(axis=0)) / X.std(axis=0)
    peer = FactorAnalysis(3, tol=1e-10, max_iter=10_000, svd_method="lapack").fit(Z)
    model = FactorIndicatorSelector(3, "ml", rotation=None, output="scores").fit(X)
    assert_allclose(model.modules_, np.linalg.norm(peer.components_, axis=0), atol=1e-4)
    assert_allclose(np.abs(model.transform(X)), np.abs(peer.transform(Z)), atol=1e-3)


@pytest.mark.parametrize("rule", ["scree", "kaiser", "parallel"])
@pytest.mark.parametrize("n_rows", [300, 3000])
def test_each_rule_finds_three_factors(rule, n_rows):
    model = FactorIndicatorSelector(rule).fit(three_factors(n_rows)[0][:, :12])
    assert model.n_factors_ == 3


def test_an_indicator_of_noise_is_dropped_by_default():
    for n_rows in (100, 300, 3000):
        support = FactorIndicatorSelector().fit(three_factors(n_rows)[0]).get_support()
        assert_array_equal(support, [True] * 12 + [False])


@pytest.mark.parametrize("method", ["principal", "ml"])
@pytest.mark.parametrize(
    "rotation", ["varimax", "quartimax", "equamax", "promax", "oblimin"]
)
def test_rotation_recovers_the_factors_in_a_stable_order_and_sign(method, rotation):
    X, factors = three_factors()
    model = FactorIndicatorSelector(3, method, rotation=rotation).fit(X)
    assert_array_equal(model.get_support(), [True] * 12 + [False])
    assert (
        np.diag(np.corrcoef(model.factor_scores(X).T, factors.T)[:3, 3:]).min() > 0.93
    )
    rows, columns = (np.random.default_rng(0).permutation(n) for n in X.shape)
    other = FactorIndicatorSelector(3, method, rotation=rotation).fit(
        X[rows][:, columns]
    )
    assert_allclose(other.loadings_, model.loadings_[columns], atol=1e-3)


@pytest.mark.parametrize("method", ["principal", "ml"])
def test_constants_and_copies_change_nothing(method):
    X, _ = three_factors()
    clean = FactorIndicatorSelector(3, method).fit(X)
    messy = np.column_stack([np.full(300, 0.1), X, 5 - 2 * X[:, 12], X[:, 0]])
    with pytest.warns(SelectionWarning, match=r"\['x0'\]|\['x14', 'x15'\]") as caught:
        model = FactorIndicatorSelector(3, method).fit(messy)
    assert len(caught) == 2
    assert_allclose(
        model.modules_, [0, *clean.modules_, *clean.modules_[[12, 0]]], atol=1e-5
    )
    assert_allclose(model.transform(messy), clean.transform(X))
    assert_allclose(model.factor_scores(messy), clean.factor_scores(X), atol=1e-3)


@pytest.mark.parametrize("method", ["principal", "ml"])
@pytest.mark.parametrize("n_factors", ["scree", "parallel", 1])
def test_more_indicators_than_rows(method, n_factors):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(20, 1)) * np.repeat([3, 0], 20) + rng.normal(size=(20, 40))
    support = FactorIndicatorSelector(n_factors, method).fit(X).get_support()
    assert support[:20].all()
    assert support[20:].mean() <= 0.5


def test_it_never_selects_nothing_silently():
    X, _ = three_factors()
    with pytest.warns(SelectionWarning, match="No module is above 0.99"):
        assert FactorIndicatorSelector(threshold=0.99).fit_transform(X).shape[1] == 1
    with pytest.warns(SelectionWarning, match="by chance"):
        FactorIndicatorSelector("parallel").fit(
            np.random.default_rng(0).random((99, 6))
        )


@pytest.mark.parametrize(
    ("options", "X", "message"),
    [
        ({}, np.ones((9, 3)), "Every indicator is constant"),
        ({"n_factors": 5}, three_factors()[0][:5], "at most 4"),
        ({"n_factors": 2, "method": "ml"}, three_factors()[0][:, :4], "at most 1"),
    ],
)
def test_bad_input(options, X, message):
    with pytest.raises(ValueError, match=message):
        FactorIndicatorSelector(**options).fit(X)


def test_kmo_and_bartlett_follow_their_formulas():
    X = with_the_table_s_correlation()
    R = X.corr().to_numpy()
    inverse = np.linalg.inv(R)
    off = ~np.eye(12, dtype=bool)
    partial = (inverse**2 / np.outer(np.diag(inverse), np.diag(inverse)))[off].sum()
    chi_square = -(32 - 29 / 6) * np.log(np.linalg.det(R))
    result = sampling_adequacy(X * 1e-6)
    assert result.kmo == pytest.approx(
        (R[off] ** 2).sum() / ((R[off] ** 2).sum() + partial)
    )
    assert result.p_value == pytest.approx(
        stats.chi2.sf(chi_square, 66), rel=1e-6, abs=0
    )
    with pytest.raises(ValueError, match="singular"):
        sampling_adequacy(X[:10])


def test_two_indicators_of_noise_make_no_factor():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(5000, 1)) * np.repeat([2, 0], [10, 2]) + rng.normal(
        size=(5000, 12)
    )
    assert FactorIndicatorSelector().fit(X).get_support().sum() == 10
    with pytest.warns(SelectionWarning, match="by chance"):
        FactorIndicatorSelector().fit(rng.normal(size=(33, 12)))


def test_equamax_maximises_its_own_criterion():
    """Equamax is the orthomax rotation whose weight is half the number of factors."""
    X = with_the_table_s_correlation()

    def criterion(loadings):
        squares = loadings**2
        return (squares**2).sum() - 1.5 / len(squares) * (squares.sum(0) ** 2).sum()

    found = {
        name: FactorIndicatorSelector(3, rotation=name).fit(X).loadings_
        for name in ("equamax", "quartimax")
    }
    best = minimize(
        lambda turn: (
            -criterion(found["quartimax"] @ Rotation.from_rotvec(turn).as_matrix())
        ),
        np.zeros(3),
    )
    assert criterion(found["equamax"]) == pytest.approx(-best.fun, abs=1e-5)
    assert criterion(found["equamax"]) > criterion(found["quartimax"]) + 1e-3
