import numpy as np
import pytest
from scipy import stats
from sklearn.model_selection import GridSearchCV

from skhydro import (
    SurveyFeatureSelector,
    make_installed_pipeline,
    make_survey,
    make_survey_features,
    make_survey_pipeline,
)
from skhydro.metrics import survey_scorer
from skhydro.model_selection import GapKFold

pytestmark = pytest.mark.filterwarnings("ignore::skhydro.exceptions.SelectionWarning")


@pytest.fixture(scope="module")
def data():
    return make_survey_features(random_state=0)


def search(model, grid, X, y):
    cv = GapKFold(3, stretch=4)
    return GridSearchCV(
        model, grid, scoring=survey_scorer, cv=cv, error_score="raise"
    ).fit(X, y)


@pytest.mark.parametrize(("seed", "y"), [(20, "load"), (21, "load"), (22, "power")])
def test_picks_the_precise_features_and_not_the_fewest_or_the_most(seed, y):
    data = make_survey_features(random_state=seed)
    selector = SurveyFeatureSelector(erosive_range=(55, 75))
    found = search(selector, {"dispersion_factor": [1, 50, 2]}, data.features, data[y])
    chosen = found.best_estimator_.get_feature_names_out()
    assert [data.roles[name] for name in chosen] == ["precise"] * 6


def test_picks_the_erosive_band_and_not_swirl_or_noise(survey):
    selector = SurveyFeatureSelector(erosive_range=(55, 75))
    model = make_survey_pipeline(1000, [(50, 90)], channels=[0, 1], selector=selector)
    grid = {"features__bands": [[(3, 30)], [(200, 400)], [(50, 90)]]}
    found = search(model, grid, survey.blocks, survey.load)
    swirl, noise, erosive = found.cv_results_["mean_test_score"]
    assert max(swirl, noise) < 0.2
    assert erosive > 0.8


def test_is_the_adjusted_share_of_an_analysis_of_variance(data):
    noisy = data.features[["Acc2_1000-20000Hz_rms"]]
    selector = SurveyFeatureSelector().fit(noisy, data.load)
    f = stats.f_oneway(*noisy.to_numpy().reshape(17, -1)).statistic
    expected = (f - 1) / (f + (544 - 17) / 16)
    assert survey_scorer(selector, noisy, data.load) == pytest.approx(expected)


def test_no_features_and_dead_ones_score_zero(data):
    selector = SurveyFeatureSelector().fit(data.features, data.load)
    assert survey_scorer(selector, data.features * 0, data.load) == 0
    useless = [name for name in data.roles if data.roles[name] == "useless"]
    selector = SurveyFeatureSelector().fit(data.features[useless], data.load)
    assert not selector.support_.any()
    assert survey_scorer(selector, data.features[useless], data.load) == 0


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (None, "pass y"),
        (np.ones(8), "8 block.s. at 1 condition"),
        (list("abcdefgh"), "8 block.s. at 8 condition"),
        (np.ones(7), "inconsistent numbers"),
    ],
)
def test_needs_several_blocks_at_several_conditions(data, y, message):
    selector = SurveyFeatureSelector().fit(data.features, data.load)
    with pytest.raises(ValueError, match=message):
        survey_scorer(selector, data.features[:8], y)


def test_a_fold_that_misses_the_erosive_range_is_named(data):
    selector = SurveyFeatureSelector(erosive_range=(55, 75))
    selector.fit(data.features, data.load)
    low = data.load < 30
    with pytest.raises(ValueError, match="test fold needs conditions inside and"):
        survey_scorer(selector, data.features[low], data.load[low])


def test_a_search_can_be_installed():
    survey = make_survey(fs=500, duration=12, random_state=0)
    selector = SurveyFeatureSelector(erosive_range=(55, 75), rising_only=True)
    model = make_survey_pipeline(500, [(50, 90)], selector=selector)
    grid = {f"{model.steps[-1][0]}__dispersion_factor": [2, 5]}
    found = search(model, grid, survey.blocks, survey.load)
    installed, expected = map(make_installed_pipeline, (found, found.best_estimator_))
    assert installed["selection"].transformers == expected["selection"].transformers
