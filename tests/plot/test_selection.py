"""The pictures of components, factors and damage."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.decomposition import PCA
from sklearn.metrics import root_mean_squared_error

from skhydro import (
    SurveyFeatureSelector,
    make_damage_pipeline,
    make_pelton_history,
    make_survey_features,
)
from skhydro.exceptions import SelectionWarning
from skhydro.plot import (
    ComponentScoresDisplay,
    DamageDisplay,
    FeatureSelectionDisplay,
    LoadingsDisplay,
    ScreeDisplay,
)


@pytest.fixture(scope="module")
def table():
    return make_survey_features(random_state=0)


@pytest.fixture(scope="module")
def selector(table):
    return SurveyFeatureSelector().fit(table.features, table.load)


@pytest.fixture(scope="module")
def scores(table):
    """The first principal component, standardised, and high where the runner erodes."""
    z = (table.features - table.features.mean()) / table.features.std()
    first = pd.Series(PCA(1, svd_solver="full").fit_transform(z)[:, 0], z.index)
    return first / first.std() * np.sign(first[table.load == 65].mean())


@pytest.fixture(scope="module")
def pelton():
    data = make_pelton_history(n_runs=1, loads=[1.0], random_state=0)
    model = make_damage_pipeline(data.fs, data.bands, channels=[3], random_state=0)
    return model.fit(data.blocks, data.damage), data


def bars(panel, named):
    """Return each bar's length and whether it is filled, by the name of its row."""
    names = [label.get_text() for label in named.get_yticklabels()]
    rows = {
        names[round(bar.get_center()[1])]: (bar.get_width(), bar.get_facecolor()[0] < 1)
        for bar in panel.patches
    }
    return pd.DataFrame.from_dict(rows, "index", columns=["length", "filled"]).loc[
        names
    ]


def test_scree_of_components(table, selector, ax, legend):
    ScreeDisplay.from_estimator(selector, ax=ax)
    eigenvalues = np.linalg.eigvalsh(table.features.corr())[::-1]
    assert_allclose(ax.lines[0].get_data(), [np.arange(20), eigenvalues[:20]])
    assert legend(ax) == [f"In use: {100 * eigenvalues[0] / 61:.3g} % of the variance"]
    assert ax.get_xlabel() == "Component (the first 20 of 61)"


def test_scree_of_a_truncated_pca_counts_all_the_variance(ax, legend):
    X = np.r_[np.diag([3.0, 2, 1]), -np.diag([3.0, 2, 1])]
    ScreeDisplay.from_estimator(PCA(1).fit(X), ax=ax)
    assert legend(ax) == [f"In use: {900 / 14:.3g} % of the variance"]


def test_scree_and_loadings_of_factors(pelton, make_ax):
    model, data = pelton
    levels, step = model[:2].transform(data.blocks), model[2]
    eigenvalues, axes = (part[..., ::-1] for part in np.linalg.eigh(levels.corr()))
    ax, n = ScreeDisplay.from_estimator(model, ax=make_ax()).ax_, step.n_factors_
    assert_allclose(ax.lines[1].get_data(), [np.arange(1, n + 1), eigenvalues[:n]])

    *factors, last = LoadingsDisplay.from_estimator(model, ax=make_ax()).axes_
    modules = np.sqrt(axes[:, :n] ** 2 @ eigenvalues[:n])
    drawn = bars(last, factors[0])
    assert list(drawn.index) == list(levels)
    assert_allclose(drawn["length"], modules)
    assert_array_equal(drawn["filled"], modules > 0.5)
    loadings = [bars(panel, factors[0])["length"] for panel in factors]
    assert_allclose(np.linalg.norm(loadings, axis=0), modules)


def test_sixty_loadings_are_named_without_overlap(table, selector, scores, make_ax):
    size = LoadingsDisplay.from_estimator(selector, ax=make_ax()).figsize
    display = LoadingsDisplay.from_estimator(selector, components=[0], ax=make_ax(size))
    drawn = bars(display.ax_, display.ax_)
    assert list(drawn.index) == list(table.features)
    assert_allclose(drawn["length"], table.features.corrwith(scores), atol=1e-9)
    display.figure_.draw_without_rendering()
    boxes = [label.get_window_extent() for label in display.ax_.get_yticklabels()]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_a_short_axes_keeps_the_selected_and_says_so(make_ax):
    names = [f"{'plant.unit3.' * 5}{i}{'.guide_bearing' * 5}" for i in range(300)]
    loadings = np.linspace(0, 1, 300)
    display = LoadingsDisplay(loadings, names=names, selected=loadings == 0)
    ax = display.plot(make_ax((9, 3))).ax_
    drawn = bars(ax, ax)
    n = len(drawn)
    assert drawn.index.is_unique
    assert_allclose(drawn["length"], [0, *loadings[1 - n :]])
    assert ax.get_ylabel() == f"The {n} foremost of 300 features"
    ax.figure.draw_without_rendering()
    assert ax.bbox.width > 300


def test_correlation_and_dispersion(table, selector, scores, make_ax, line):
    display = FeatureSelectionDisplay.from_estimator(selector, ax=make_ax((10, 13)))
    left, right = display.axes_
    drawn = bars(left, left)
    features = table.features[drawn.index]
    assert_allclose(drawn["length"], features.corrwith(scores), atol=1e-9)
    assert drawn["length"].abs().is_monotonic_decreasing
    assert set(drawn.index[drawn["filled"]]) == set(selector.get_feature_names_out())
    means = scores.groupby(table.load).mean()
    for extreme, load in (("least", means.idxmin()), ("most", means.idxmax())):
        expected = features[table.load == load].std() / features.std()
        assert_allclose(line(right, f"With {extreme}"), [expected, np.arange(61)])


def test_scores_by_condition(table, selector, scores, ax, line):
    ComponentScoresDisplay.from_estimator(selector, ax=ax)
    means = scores.groupby(table.load).mean()
    assert_allclose(line(ax, "Component 0,\ntaken as erosive"), [means.index, means])
    assert len({(each.get_marker(), each.get_linestyle()) for each in ax.lines}) == 4


def test_a_blended_score_is_drawn_beside_its_components(table, make_ax, line):
    X = table.features[[n for n, role in table.roles.items() if role != "erosive"]]
    blended = SurveyFeatureSelector(erosive_range=(55, 75)).fit(X, table.load)
    precise = X["AE1_50000-400000Hz_rms"]
    means = ((precise - precise.mean()) / precise.std()).groupby(table.load).mean()
    ax = ComponentScoresDisplay.from_estimator(blended, ax=make_ax()).ax_
    assert_allclose(line(ax, "Erosive score"), [means.index, means], atol=0.05)
    ax = ScreeDisplay.from_estimator(blended, ax=make_ax()).ax_
    assert_array_equal(ax.lines[1].get_xdata(), [0, 1])
    first, *_, last = LoadingsDisplay.from_estimator(blended, ax=make_ax((9, 9))).axes_
    drawn = bars(last, first)["length"]
    assert last.get_title("left") == "Erosive score"
    assert_allclose(drawn, X.corrwith(precise)[drawn.index], atol=0.05)


def test_a_survey_without_conditions(table, ax):
    with pytest.warns(SelectionWarning):
        blind = SurveyFeatureSelector().fit(table.features.to_numpy())
    assert FeatureSelectionDisplay.from_estimator(blind, ax=ax).axes_ == [ax]
    with pytest.raises(ValueError, match="without operating conditions"):
        ComponentScoresDisplay.from_estimator(blind, ax=ax)


def test_predicted_against_true_damage(pelton, ax, line):
    model, data = pelton
    runs = np.arange(33) % 2
    DamageDisplay.from_estimator(model, data.blocks, data.damage, runs=runs, ax=ax)
    both = np.array([data.damage, model.predict(data.blocks)])
    for run in (0, 1):
        assert_array_equal(line(ax, f"Run {run}"), both[:, runs == run])
    assert ax.lines[0].get_marker() != ax.lines[1].get_marker()
    rmse = root_mean_squared_error(*both)
    assert ax.get_title("left").startswith(f"RMSE {rmse:.3g}, against")


def test_damage_over_time_with_and_without_the_truth(make_ax, line):
    options = {"kind": "history", "times": [0, 1, 0, 1], "runs": list("aabb")}
    ax = (
        DamageDisplay([0, 1, 0, 0.5], [0.1, 0.8, np.nan, 0.4], **options)
        .plot(make_ax())
        .ax_
    )
    true = [each.get_ydata() for each in ax.lines if each.get_label() == "From age"]
    assert_array_equal(true, [[0, 1], [0, 0.5]])
    assert_array_equal(line(ax, "b"), [[1], [0.4]])
    assert ax.get_title("left").startswith(f"RMSE {np.sqrt(0.06 / 3):.3g}")
    ax = DamageDisplay(None, [0.1, 0.8], kind="history").plot(make_ax()).ax_
    assert_array_equal(line(ax, "Predicted"), [[0, 1], [0.1, 0.8]])
    assert not ax.get_title("left")
