import numpy as np
import pytest
from scipy import stats
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skhydro import (
    BandRMSTransformer,
    KMeansAutoLabeler,
    MahalanobisScorer,
    ThresholdClassifier,
    make_cavitation_pipeline,
    make_ramp,
)
from skhydro.io import load_model, save_model
from skhydro.metrics import cavitation_scorer
from skhydro.model_selection import GapKFold

pytestmark = pytest.mark.filterwarnings("ignore::skhydro.exceptions.SkhydroWarning")
THRESHOLDS = {"thresholdclassifier__threshold": [0, 1, 2, 6, 30, 100, 1e6]}


def three_steps(last, **options):
    return make_pipeline(
        BandRMSTransformer(1000, [(50, 90)]), MahalanobisScorer("auto", **options), last
    )


def search(model, grid, blocks):
    cv = GapKFold(3, stretch=3)
    return GridSearchCV(
        model, grid, scoring=cavitation_scorer, cv=cv, error_score="raise"
    ).fit(blocks)


@pytest.mark.parametrize("seed", [2, 3, 4])
def test_picks_an_accurate_threshold_and_not_one_class(seed, survey):
    blocks = make_ramp(fs=1000, random_state=seed).blocks
    found = search(three_steps(ThresholdClassifier()), THRESHOLDS, blocks)
    assert np.mean(found.predict(survey.blocks) == survey.labels) > 0.98
    all_flagged, *_, none_flagged = found.cv_results_["mean_test_score"]
    assert all_flagged == -1
    assert none_flagged == 0 < found.best_score_


@pytest.mark.parametrize("seed", [2, 3, 4])
def test_does_not_reward_splitting_a_healthy_machine(seed, survey):
    blocks = make_ramp(fs=1000, healthy=True, random_state=seed).blocks
    found = search(three_steps(ThresholdClassifier()), THRESHOLDS, blocks)
    assert found.best_score_ <= 0
    assert np.mean(found.predict(survey.blocks)[survey.labels == -1] == 1) < 0.02


def test_picks_the_band_and_the_labeler_and_can_be_stored(ramp, survey, tmp_path):
    grid = {
        "bandrmstransformer__bands": [[(200, 400)], [(100, 200)], [(50, 90)]],
        "cavitationdetector__labeler__method": ["published", "robust"],
    }
    found = search(make_cavitation_pipeline(1000, [(50, 90)]), grid, ramp.blocks)
    assert list(found.best_params_.values()) == [[(50, 90)], "robust"]
    save_model(found, tmp_path / "search")
    loaded = load_model(tmp_path / "search")
    assert loaded.score(survey.blocks) == cavitation_scorer(found, survey.blocks) > 0


def test_is_the_gain_in_log_likelihood():
    rng = np.random.default_rng(0)
    levels = np.c_[np.r_[rng.normal(0, 1, 300), rng.lognormal(4, 0.8, 100) + 10]]
    model = make_pipeline(MahalanobisScorer(slice(300)), ThresholdClassifier(6))
    d = model.fit(levels)[0].transform(levels).ravel()

    def lognormal(x):
        return stats.lognorm(np.log1p(x).std(), -1, np.exp(np.log1p(x).mean())).logpdf(
            x
        )

    quiet = stats.norm(d[:300].mean(), d[:300].std()).logpdf(d[:300]) + np.log(0.75)
    two = quiet.sum() + np.sum(lognormal(d[300:]) + np.log(0.25)) - 1.5 * np.log(400)
    expected = np.tanh((two - lognormal(d).sum()) / 400)
    # The scorer's floor under each deviation makes the difference.
    assert cavitation_scorer(model, levels) == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize("groups", [None, 4])
def test_standardised_distances_and_other_spellings_score_alike(groups, ramp):
    raw = three_steps(KMeansAutoLabeler(), groups=groups).fit(ramp.blocks)
    other = three_steps(KMeansAutoLabeler(), groups=groups, standardize=True)
    other.fit(ramp.blocks * 1e-6, ramp.labels == 1)
    expected = cavitation_scorer(raw, ramp.blocks)
    assert expected > 0.2
    assert cavitation_scorer(other, ramp.blocks * 1e-6) == pytest.approx(expected)


def test_names_the_step_that_it_needs():
    with pytest.raises(TypeError, match="CavitationDetector or MahalanobisScorer"):
        cavitation_scorer(ThresholdClassifier().fit([[1]]), [[1]])
