import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import GridSearchCV, StratifiedKFold
from sklearn.pipeline import make_pipeline

from skhydro import (
    BandStatisticsTransformer,
    CavitationDetector,
    SurveyFeatureSelector,
    make_blocks,
    make_installed_pipeline,
    make_survey,
    make_survey_pipeline,
)
from skhydro.datasets import make_survey_features

RATES = {"Acc1": 10_000, "Acc2": 10_000, "AE1": 13_300, "PP1": 2000, "PR1": 2000}


@pytest.fixture(scope="module")
def data():
    return make_survey(sensors=RATES, duration=8, random_state=0)


@pytest.fixture(scope="module")
def fitted(data):
    return make_survey_pipeline(data.fs, data.sensor_types).fit(data.blocks, data.load)


def test_each_sensor_is_measured_at_its_own_rate(data, fitted):
    features = fitted[0].transform(data.blocks.iloc[[100, 3]])
    alone = BandStatisticsTransformer(13_300, [(1000, 6650)]).fit_transform(
        make_blocks(data.signal["AE1"], 13_300)[[100, 3]]
    )
    assert list(features.index) == [100, 3]
    assert_allclose(features.filter(regex="^AE1_1000-6650Hz_"), alone)


def test_the_papers_sensors_give_its_61_features():
    data = make_survey(sensors="all", loads=[65], duration=1, random_state=0)
    features = make_survey_pipeline(data.fs, data.sensor_types)[0]
    names = list(features.fit(data.blocks).get_feature_names_out())
    assert sorted(names) == sorted(make_survey_features().features)
    assert [len(data.blocks[s][0]) for s in ("AE3", "PR1")] == [1_330_000, 10_000]


def test_simulated_features_follow_their_stated_roles(data, fitted):
    features = fitted[0].transform(data.blocks)
    assert set(data.roles.values()) == {"erosive", "swirl", "useless"}
    for name, role in data.roles.items():
        for cause in ("erosive", "swirl"):
            r = np.corrcoef(features[name], data[cause])[0, 1]
            assert r > 0.7 if role == cause else r < 0.45, (name, cause)


def test_the_survey_picks_sensors_that_hear_cavitation(fitted):
    assert fitted[-1].selected_sensors_
    assert set(fitted[-1].selected_sensors_) <= {"Acc1", "AE1"}


def test_a_search_splits_the_table_by_block_and_feeds_a_detector(data):
    survey = make_survey_pipeline({"Acc1": 10_000, "PP1": 2000}, [(100, 1000)])
    survey.set_params(
        features__PP1__statistics=["rms"], features__Acc1__statistics=["rms", "peak"]
    )
    grid = {"pipeline__features__Acc1__bands": [[(1000, 2000)], [(2000, 5000)]]}
    search = GridSearchCV(
        make_pipeline(survey, CavitationDetector()),
        grid,
        cv=StratifiedKFold(2, shuffle=True, random_state=0),
        error_score="raise",
    )
    assert search.fit(data.blocks, data.labels).best_score_ > 0.97


@pytest.mark.parametrize("max_sensors", [1, 2])
def test_the_installed_detector_needs_only_the_selected_sensors(data, max_sensors):
    selector = SurveyFeatureSelector(dispersion_factor=4, max_sensors=max_sensors)
    survey = make_survey_pipeline(data.fs, data.sensor_types, selector=selector)
    sensors = survey.fit(data.blocks, data.load)[-1].selected_sensors_
    assert len(sensors) == max_sensors
    installed = make_installed_pipeline(survey).fit(data.blocks[sensors])
    later = make_survey(sensors=RATES, loads=[30, 60, 85], duration=3, random_state=1)
    pd.testing.assert_frame_equal(
        installed[:-1].transform(later.blocks[sensors]), survey.transform(later.blocks)
    )
    assert_array_equal(installed.predict(later.blocks[sensors]), later.labels)


def test_sensor_names_that_scikit_learn_reserves_work(data):
    names = {"Acc1": "a__b", "AE1": "remainder"}
    rates = {names[s]: RATES[s] for s in names}
    survey = make_survey_pipeline(rates, [(1000, 5000)])
    survey.fit(data.blocks.rename(columns=names), data.load)
    assert set(survey[-1].feature_sensors_) == set(rates)


def test_mistakes_are_named(data):
    with pytest.raises(ValueError, match=r"no entry for the sensor\(s\) \['Acc2'"):
        make_survey_pipeline(data.fs, {"Acc1": "accelerometer"})
    with pytest.raises(ValueError, match="acoustic_emission"):
        make_survey_pipeline(1e6, "acoustic")
    with pytest.raises(ValueError, match="sensors must be among"):
        make_survey(sensors=["AE9"])
    selector = SurveyFeatureSelector(dispersion_factor=1e3, erosive_range=(5, 50))
    survey = make_survey_pipeline({"Acc1": 10_000}, "accelerometer", selector=selector)
    with pytest.raises(ValueError, match="rising_only=True"):
        make_installed_pipeline(survey.fit(data.blocks, data.load))
