import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.compose import ColumnTransformer
from sklearn.model_selection import GridSearchCV, StratifiedKFold
from sklearn.pipeline import FeatureUnion, make_pipeline
from sklearn.preprocessing import StandardScaler

from skhydro import (
    BandRMSTransformer,
    BandStatisticsTransformer,
    CavitationDetector,
    EnvelopeTransformer,
    SurveyFeatureSelector,
    make_blocks,
    make_installed_pipeline,
    make_survey,
    make_survey_pipeline,
)
from skhydro.datasets import make_survey_features
from skhydro.exceptions import SelectionWarning
from skhydro.waveform import passing_bands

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
    assert_array_equal(installed.fit(data.blocks).predict(later.blocks), later.labels)


def union_survey(data, carrier=(2000, 4500), **options):
    passing = passing_bands(data.rpm, n_blades=13, n_vanes=20)
    envelopes = ColumnTransformer(
        [(s, EnvelopeTransformer(RATES[s], carrier, passing), [s]) for s in RATES][:3]
    )
    union = FeatureUnion(
        [
            ("stat", make_survey_pipeline(data.fs, data.sensor_types)[0]),
            ("none", "drop"),
            ("env", envelopes),
            (
                "rms",
                BandRMSTransformer(10_000, {"hiss": (3e3, 4e3)}, channels=["Acc1"]),
            ),
        ]
    )
    selector = SurveyFeatureSelector(
        dispersion_factor=20, erosive_range=(55, 75), rising_only=True, **options
    )
    survey = make_pipeline(union, selector).set_output(transform="pandas")
    return survey.fit(data.blocks, data.load)


@pytest.mark.parametrize("exclude", [["PP1"], ["AE1", "PP1"]])
def test_a_union_with_envelopes_is_limited_by_sensor_and_installed(data, exclude):
    survey = union_survey(data, exclude=exclude)
    assert set(survey[-1].feature_sensors_) == set(RATES)
    sensors = survey[-1].selected_sensors_
    assert set(sensors) == {"Acc1", "AE1"} - set(exclude)
    expected = survey.transform(data.blocks)
    assert {name.split("__")[0] for name in expected} == {"stat", "env", "rms"}
    blocks = data.blocks[sensors]
    if len(sensors) == 1:
        blocks = make_blocks(data.signal["Acc1"], 10_000)
    installed = make_installed_pipeline(survey).fit(blocks)
    assert_allclose(installed[:-1].transform(blocks), expected)
    assert installed.score(blocks, data.labels) > 0.97


@pytest.mark.filterwarnings("ignore:carrier='auto' found no")
def test_each_sensor_keeps_the_carrier_that_the_survey_learned(data):
    blocks = np.stack([make_blocks(data.signal["Acc1"], 10_000)[:, 0]] * 2, axis=1)
    passing = passing_bands(data.rpm, n_blades=13, n_vanes=20)
    survey = make_pipeline(
        EnvelopeTransformer(10_000, "auto", passing, channels=["a", "b"]),
        SurveyFeatureSelector(dispersion_factor=20),
    ).set_output(transform="pandas")
    survey.fit(blocks, data.load)[0].carriers_[:] = [(1000, 2000), (3000, 4500)]
    installed = make_installed_pipeline(survey).fit(blocks)
    assert_allclose(installed[:-1].transform(blocks), survey.transform(blocks))


def test_what_cannot_be_installed_is_named(data):
    def steps():
        return BandRMSTransformer(10_000, [(1e3, 5e3)]), SurveyFeatureSelector()

    features, selector = steps()
    scaled = make_pipeline(features, StandardScaler(), selector)
    with pytest.raises(ValueError, match="cannot be rebuilt"):
        make_installed_pipeline(scaled.fit(data.blocks[["Acc1"]], data.load))
    unnamed = make_pipeline(*steps()).fit(data.blocks[["Acc1"]], data.load)
    with pytest.raises(ValueError, match="calls that channel 'Acc1'"):
        make_installed_pipeline(unnamed)
    unnamed.set_output(transform="pandas").fit(data.blocks[["Acc1"]], data.load)
    with pytest.raises(ValueError, match=r"Pass only the channels \['Acc1'\]"):
        make_installed_pipeline(unnamed).fit(np.ones((3, 2, 10_000)))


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
    with pytest.warns(SelectionWarning, match="fall as"):
        survey.fit(data.blocks, data.load)
    with pytest.raises(ValueError, match="rising_only=True"):
        make_installed_pipeline(survey)
