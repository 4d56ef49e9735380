import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline, make_pipeline

from skhydro import (
    BandRMSTransformer,
    KMeansAutoLabeler,
    MahalanobisScorer,
    ThresholdClassifier,
    make_blocks,
    make_cavitation_pipeline,
    make_ramp,
    make_survey,
)
from skhydro.exceptions import (
    BaselineWarning,
    NoCavitationWarning,
    SensorWarning,
    SkhydroWarning,
)
from skhydro.model_selection import GapKFold

PAPER_BANDS = [(1, 3), (3, 30), (50, 90)]


def three_steps(fs, bands):
    return make_pipeline(
        BandRMSTransformer(fs, bands[-1:]),
        MahalanobisScorer(baseline="auto"),
        KMeansAutoLabeler(),
    )


each_model = pytest.mark.parametrize("build", [three_steps, make_cavitation_pipeline])
# The paper's lowest band is too narrow for its one-second blocks.
paper_bands = pytest.mark.filterwarnings("ignore::skhydro.exceptions.ResolutionWarning")


def simulated_units(**options):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        yield (
            make_ramp(fs=1000, random_state=rng, **options),
            make_survey(fs=1000, random_state=rng, **options),
        )


@paper_bands
@pytest.mark.study
def test_accuracy_in_any_unit_over_ten_seeds():
    accuracy = {three_steps: [], make_cavitation_pipeline: []}
    for ramp, survey in simulated_units():
        for build, scores in accuracy.items():
            labels = build(1000, PAPER_BANDS).fit(ramp.blocks).predict(survey.blocks)
            scores.append(np.mean(labels == survey.labels))
            scaled = build(1000, PAPER_BANDS).fit(1e-6 * ramp.blocks)
            assert_array_equal(scaled.predict(1e-6 * survey.blocks[::4]), labels[::4])
    assert all(np.mean(scores) >= 0.99 for scores in accuracy.values())


@paper_bands
@pytest.mark.study
def test_healthy_units_raise_few_alarms_and_still_detect(survey):
    for ramp, healthy in simulated_units(healthy=True):
        for build in three_steps, make_cavitation_pipeline:
            with pytest.warns(NoCavitationWarning):
                model = build(1000, PAPER_BANDS).fit(ramp.blocks)
            assert np.mean(model.predict(healthy.blocks) == 1) <= 0.01
            assert model.score(survey.blocks[::2], survey.labels[::2]) >= 0.99


@each_model
@pytest.mark.parametrize(("train", "test"), [(1, 2), (2, 1)])
def test_measured_pump(build, field_data, train, test):
    def load(repeat):
        paths = sorted(field_data.glob(f"pump-cavitation/* {repeat} s1000 *.dat"))
        signals = [np.loadtxt(p, skiprows=8, usecols=range(1, 5)) for p in paths]
        blocks = np.concatenate([make_blocks(s, 6400, 0.25) for s in signals])
        return blocks, np.repeat([-1 if "healthy" in p.name else 1 for p in paths], 20)

    with pytest.warns(BaselineWarning):
        model = build(6400, [(1500, 3000)]).fit(load(train)[0])
    assert model.score(*load(test)) >= 0.99


@each_model
@pytest.mark.filterwarnings("ignore::skhydro.exceptions.NoCavitationWarning")
def test_search_finds_the_erosive_band_and_is_stored(build, survey, tmp_path):
    grid = {"bandrmstransformer__bands": [[(3, 30)], [(50, 90)]]}
    search = GridSearchCV(build(1000, PAPER_BANDS), grid, scoring="accuracy")
    search.fit(survey.blocks, survey.labels)
    assert search.best_index_ == 1
    joblib.dump(search.best_estimator_, tmp_path / "unit.joblib")
    model = joblib.load(tmp_path / "unit.joblib")
    assert type(model) is Pipeline
    assert_array_equal(model.predict(survey.blocks), search.predict(survey.blocks))


@pytest.mark.parametrize("bands", ["auto", [(50, 90)], [(3, 20), (20, 40), (50, 90)]])
def test_erosive_band_follows_a_change_of_bands(ramp, survey, bands):
    model = make_cavitation_pipeline(1000, [(3, 30), (50, 90)], channels=ramp.channels)
    model.set_params(bandrmstransformer__bands=bands).fit(ramp.blocks)
    erosive = model[0].get_feature_names_out()[model[-1].erosive_features_]
    assert list(erosive) == [f"{c}_{model[0].band_names_[-1]}" for c in ramp.channels]
    assert model.score(survey.blocks, survey.labels) >= 0.98


def test_intensity_tracks_the_simulated_strength(ramp, survey):
    bands = {"erosive": (50, 90), "swirl": (3, 30)}
    model = make_cavitation_pipeline(1000, bands, "erosive").fit(ramp.blocks)
    intensity = model.transform(survey.blocks).intensity
    assert_allclose(intensity[model.predict(survey.blocks) == -1], 0)
    assert np.corrcoef(intensity, survey.erosive)[0, 1] > 0.9


def test_default_erosive_band_that_is_not_the_highest_warns():
    with pytest.warns(SkhydroWarning, match="'swirl', is taken as the erosive one"):
        make_cavitation_pipeline(1000, {"erosive": (50, 90), "swirl": (3, 30)})


@pytest.mark.filterwarnings("ignore:In the names")
def test_band_names_that_end_alike(ramp):
    bands = {"low_band": (3, 30), "high_band": (50, 90)}
    model = make_cavitation_pipeline(1000, bands, channels=ramp.channels)
    assert model.fit(ramp.blocks)[-1].erosive_features_.tolist() == [1, 3, 5, 7]


@each_model
@pytest.mark.filterwarnings("ignore::skhydro.exceptions.NoCavitationWarning")
@pytest.mark.filterwarnings("ignore::skhydro.exceptions.BaselineWarning")
def test_search_without_labels_or_scoring(build, ramp):
    grid = {"bandrmstransformer__bands": [[(3, 30)], [(200, 400)], [(50, 90)]]}
    search = GridSearchCV(build(1000, [(50, 90)]), grid, error_score="raise")
    assert search.fit(ramp.blocks).best_index_ == 2


@pytest.mark.parametrize(
    ("standardize", "thresholds"), [(False, [1, 6, 50]), (True, [-0.52, -0.35, 1])]
)
def test_search_for_a_threshold_without_scoring(standardize, thresholds, ramp, survey):
    model = make_pipeline(
        BandRMSTransformer(1000, [(50, 90)]),
        MahalanobisScorer("auto", standardize=standardize),
        ThresholdClassifier(),
    )
    grid = {"thresholdclassifier__threshold": thresholds}
    search = GridSearchCV(model, grid, cv=GapKFold(3, stretch=3)).fit(ramp.blocks)
    assert search.best_index_ == 1
    assert search.score(survey.blocks, survey.labels) > 0.95


def test_clipped_blocks_draw_a_warning(ramp):
    model = make_cavitation_pipeline(1000, [(50, 90)]).fit(ramp.blocks)
    with pytest.warns(SensorWarning, match="clipping"):
        model.predict(np.minimum(ramp.blocks[:3], 1120))
