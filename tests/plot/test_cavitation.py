import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skhydro import (
    BandRMSTransformer,
    KMeansAutoLabeler,
    MahalanobisScorer,
    make_blocks,
    make_cavitation_pipeline,
)
from skhydro.plot import (
    CavitationLoadDisplay,
    CumulativeIntensityDisplay,
    DistanceDisplay,
)


@pytest.fixture(scope="module")
def model(ramp):
    return make_cavitation_pipeline(1000, [(3, 30), (50, 90)]).fit(ramp.blocks)


@pytest.fixture(scope="module")
def distance(model, ramp, survey):
    rms = BandRMSTransformer(1000, [(50, 90)]).fit(ramp.blocks)
    quiet = rms.transform(ramp.blocks)[model[-1].scorer_.baseline_mask_]
    inverse = np.linalg.inv(np.cov(quiet.T))
    levels = rms.transform(survey.blocks)
    return cdist(levels, [quiet.mean(axis=0)], "mahalanobis", VI=inverse)[:, 0]


def bars(ax):
    return np.array([(b.get_center()[0], b.get_height()) for b in ax.containers[1]]).T


def test_distance_threshold_and_labels(model, survey, distance, make_ax, line):
    flagged = np.flatnonzero(model.predict(survey.blocks) == 1)
    features = model[0].transform(survey.blocks)
    for estimator, X in ((model, survey.blocks), (model[-1], features)):
        ax = DistanceDisplay.from_estimator(estimator, X, ax=make_ax()).ax_
        assert_allclose(line(ax, "Distance")[1], distance)
        assert_allclose(line(ax, "Cavitation"), [flagged, distance[flagged]])
        assert_allclose(line(ax, "Threshold")[1], model[-1].labeler_.threshold_[0])
        assert ax.get_ylim()[0] == 0 < distance.max() < ax.get_ylim()[1]


def test_a_panel_for_each_sensor_of_a_searched_pipeline(ramp, ax, line):
    steps = make_pipeline(
        BandRMSTransformer(1000, [(50, 90)]),
        make_pipeline(MahalanobisScorer("auto", groups=4), "passthrough"),
        KMeansAutoLabeler(),
    )
    rows = np.arange(100)
    search = GridSearchCV(steps, {}, cv=[(rows, rows)]).fit(ramp.blocks, ramp.labels)
    display = DistanceDisplay.from_estimator(search, ramp.blocks, ax=ax)
    best = search.best_estimator_
    columns = best[:-1].transform(ramp.blocks).T
    for panel, y, limit in zip(
        display.axes_, columns, best[-1].threshold_, strict=True
    ):
        assert_allclose(line(panel, "Distance")[1], y)
        assert_allclose(line(panel, "Threshold")[1], limit)
    with pytest.raises(ValueError, match="labels from one distance"):
        CumulativeIntensityDisplay.from_estimator(search, ramp.blocks, ax=ax)


def test_a_far_threshold_stays_in_view(ax, legend):
    times = pd.date_range("2024", periods=3)
    DistanceDisplay([1, 2, 3], threshold=500, times=times).plot(ax)
    assert ax.get_ylim()[1] > 500
    assert legend(ax) == ["Distance", "Threshold, 500", "Above it: 0 of 3"]


def test_share_by_set_point(model, survey, distance, ax, line):
    display = CavitationLoadDisplay.from_estimator(
        model, survey.blocks, survey.load, ax=ax
    )
    loud = model.predict(survey.blocks) == 1
    shares = pd.Series(100.0 * loud).groupby(survey.load).mean()
    assert_allclose(bars(display.axes_[1]), [shares.index, shares])
    quiet = line(display.axes_[0], "No cavitation")
    assert_allclose(quiet, [survey.load[~loud], distance[~loud]])


def test_share_by_range_leaves_out_loads_not_run(ax):
    load = np.r_[0:20:0.1, 80:100:0.1] + 0.05
    display = CavitationLoadDisplay(load, np.ones(400), load > 91).plot(ax)
    expected = [[2.5, 7.5, 12.5, 17.5, 82.5, 87.5, 92.5, 97.5], [0] * 6 + [80, 100]]
    assert_allclose(bars(display.axes_[1]), expected)


def test_blocks_without_a_score_have_no_share(ax):
    conditions = ["low", "high", "high", "high", None]
    display = CavitationLoadDisplay(conditions, [1, 9, np.nan, 2, 9], [-1, 1, 0, -1, 1])
    lower = display.plot(ax).axes_[1]
    assert_allclose(bars(lower), [[0, 1], [0, 50]], atol=1e-12)
    assert [label.get_text() for label in lower.get_xticklabels()] == ["low", "high"]


def test_intensity_adds_up_around_a_gap_and_a_hole(ax):
    times = [0, 2, 4, 6, 20, 22]
    display = CumulativeIntensityDisplay(
        [1, 0, np.nan, 3, 5, 0], duration=2, times=times
    )
    nan = np.nan
    x, y = display.plot(ax).ax_.lines[0].get_data()
    assert_array_equal(x, [0, 2, 2, 4, nan, 6, 8, nan, 20, 22, 22, 24])
    assert_array_equal(y, [0, 2, 2, 2, nan, 2, 8, nan, 8, 18, 18, 18])
    assert ax.get_title("left").startswith("Total 18, from 3 of 5 blocks; 1 more")


def test_intensity_of_a_model_counts_each_second_once(model, survey, distance, make_ax):
    def total(blocks, **options):
        ax = make_ax()
        CumulativeIntensityDisplay.from_estimator(model, blocks, ax=ax, **options)
        return ax.lines[0].get_ydata()[-1]

    expected = distance[model.predict(survey.blocks) == 1].sum()
    assert total(survey.blocks) == pytest.approx(expected)
    assert total(survey.blocks, times=60 * np.arange(408)) == pytest.approx(expected)
    assert total(survey.blocks, duration=60) == pytest.approx(60 * expected)
    halves = make_blocks(survey.signal, 1000, overlap=0.5)
    starts = np.arange(len(halves)) / 2
    assert total(halves, times=starts) == pytest.approx(expected, rel=0.05)
    with pytest.raises(ValueError, match="Pass duration"):
        CumulativeIntensityDisplay.from_estimator(model[-1], model[0].transform(halves))


def test_standardised_distances_give_the_same_intensity(ramp, make_ax):
    curves = []
    for standardize in (False, True):
        steps = make_pipeline(
            BandRMSTransformer(1000, [(50, 90)]),
            MahalanobisScorer("auto", standardize=standardize),
            KMeansAutoLabeler(),
        ).fit(ramp.blocks)
        ax = make_ax()
        CumulativeIntensityDisplay.from_estimator(steps, ramp.blocks, ax=ax)
        curves.append(ax.lines[0].get_ydata())
    assert_allclose(*curves)


def test_the_healthy_pump_is_the_only_quiet_condition(field_data, ax):
    paths = sorted((field_data / "pump-cavitation").glob("* s1000 *.dat"))
    signals = [np.loadtxt(path, skiprows=8, usecols=range(1, 5)) for path in paths]
    blocks = np.concatenate([make_blocks(signal, 6400, 0.25) for signal in signals])
    conditions = np.repeat([path.stem.split()[-1] for path in paths], 20)
    pump = make_cavitation_pipeline(6400, [(1500, 3000)]).fit(blocks)
    lower = CavitationLoadDisplay.from_estimator(pump, blocks, conditions, ax=ax).axes_[
        1
    ]
    names = [label.get_text() for label in lower.get_xticklabels()]
    assert bars(lower)[1].tolist() == [100 * (name != "healthy") for name in names]
