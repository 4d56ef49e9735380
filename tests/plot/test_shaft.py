import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline

from skhydro import (
    OrbitEllipseFitter,
    OverallLevelTransformer,
    ZoneClassifier,
    make_orbit_pipeline,
    make_orbits,
)
from skhydro.exceptions import SkhydroWarning
from skhydro.plot import CentrelineDisplay, DistanceDisplay, OrbitDisplay, ZoneDisplay

ANGLE = 2 * np.pi * (np.arange(7680) - 99.5) / 256


def record(position, probe_angles=(45, 135)):
    """Return a block of two probes, and a keyphasor that rises where ANGLE is 0."""
    probes = [(position * np.exp(-1j * np.radians(a))).real for a in probe_angles]
    return [*probes, 1.0 * (ANGLE % (2 * np.pi) < 0.3)]


def fitter(**options):
    return OrbitEllipseFitter(
        2560, 600, 1, probe_angles=(45, 135), keyphasor=2, **options
    )


def assert_equal_aspect(ax):
    ax.figure.draw_without_rendering()
    across, up = np.diff(ax.transData.transform([(0, 0), (1, 1)]), axis=0)[0]
    assert across == pytest.approx(up, rel=0.01)


@pytest.mark.parametrize("rotation", ["ccw", "cw"])
@pytest.mark.parametrize("sense", [1, -1])
def test_arrows_follow_the_shaft(sense, rotation, ax, line, legend):
    tilt = np.exp(1j * np.radians(30))
    path = tilt * (5 * np.cos(ANGLE + 1) + 2j * sense * np.sin(ANGLE + 1))
    blocks = np.array([record(path + 100 + 50j), record(3 * path)])
    model = fitter(rotation=rotation).fit(blocks)
    OrbitDisplay.from_estimator(model, blocks, block=0, ax=ax)

    assert_allclose([1, 1j] @ line(ax, "Measured"), path, atol=1e-3)
    drawn = [1, 1j] @ line(ax, "1×,") / tilt
    assert_allclose((drawn.real / 5) ** 2 + (drawn.imag / 2) ** 2, 1, atol=1e-3)
    assert len(ax.texts) == 2
    for arrow in ax.texts:
        tail, head = complex(*arrow.xyann), complex(*arrow.xy)
        assert np.sign(np.angle(head / tail)) == sense
    forward = (sense == 1) == (rotation == "ccw")
    assert ("forward" if forward else "backward") in legend(ax)[1]
    pulse = tilt * (5 * np.cos(1) + 2j * sense * np.sin(1))
    assert_allclose([1, 1j] @ line(ax, "1× at"), pulse, atol=0.01)
    assert_equal_aspect(ax)


def test_a_line_has_no_direction(ax, legend):
    blocks = np.array([record(4 * np.cos(ANGLE) + 0j)])
    OrbitDisplay.from_estimator(fitter().fit(blocks), blocks, ax=ax)
    assert not ax.texts
    assert "no clear direction" in legend(ax)[1]


def test_runout_leaves_the_path_as_it_leaves_the_ellipse(ax, line):
    runout, path = 3 * np.exp(1j * (ANGLE + 2)), 5 * np.exp(1j * ANGLE)
    vectors = fitter().measure_runout(np.array([record(runout)]))
    blocks = np.array([record(path + runout)])
    OrbitDisplay.from_estimator(fitter(runout=vectors).fit(blocks), blocks, ax=ax)
    assert_allclose([1, 1j] @ line(ax, "Measured"), path, atol=1e-3)


def test_the_novelty_pipeline_serves_three_pictures(make_ax, line):
    blocks = make_orbits(
        n_blocks=60, duration=1.5, centre=(7, -3), random_state=0
    ).blocks
    model = make_orbit_pipeline(2560, 500, 1).fit(blocks)
    scores = model.transform(blocks)["distance"]
    assert list(OrbitDisplay.from_estimator(model, blocks, ax=make_ax()).ellipses) == [
        "1×"
    ]
    ax = CentrelineDisplay.from_estimator(model, blocks, ax=make_ax()).ax_
    assert_allclose(ax.collections[0].get_offsets(), [[7, -3]] * 60, atol=0.1)
    ax = DistanceDisplay.from_estimator(model, blocks, threshold=3, ax=make_ax()).ax_
    assert_array_equal(line(ax, "Above")[1], scores[scores > 3])
    with pytest.raises(ValueError, match="X has 60 block"):
        OrbitDisplay.from_estimator(model, blocks, block=60, ax=ax)


def test_centreline_runs_from_the_earliest_to_the_latest(ax, line):
    times = pd.to_datetime(["2024-01-03", "2024-01-01", "2024-01-02", "2024-01-20"])
    CentrelineDisplay([2, 0, 1, 30], [5, 0, 3, 40], times=times, unit="µm").plot(ax)
    assert_array_equal(ax.lines[0].get_xdata(), [0, 1, 2, np.nan, 30])
    assert_array_equal(np.c_[line(ax, "First"), line(ax, "Last")], [[0, 30], [0, 40]])
    points = ax.collections[0]
    assert_allclose(points.norm(points.get_array()) * 19, [0, 1, 2, 19], atol=1e-6)
    assert "50 µm" in ax.get_title("left")
    assert_equal_aspect(ax)


def test_zones_of_a_pipeline_get_the_unit_of_its_levels(ax):
    blocks = np.array(
        [[a * np.cos(ANGLE), a * np.sin(ANGLE)] for a in (0.02, 0.09, 0.2)]
    )
    levels = OverallLevelTransformer(2560, "mm", rpm=600, n_blades=20)
    model = make_pipeline(levels, ZoneClassifier((145, 225), 1.2)).fit(blocks)
    ZoneDisplay.from_estimator(model, blocks, ax=ax)
    assert_allclose(ax.lines[0].get_ydata(), [40, 180, 400], rtol=0.01)
    assert [each.get_ydata()[0] for each in ax.lines[1:]] == [145, 225, 270]
    to_data = ax.transData.inverted()
    zones = [p.get_window_extent().transformed(to_data).y0 for p in ax.patches]
    assert_allclose(zones, [0, 145, 225], atol=1e-9)
    assert ax.get_ylim()[1] > 400
    assert ax.get_ylabel() == "Peak to peak (µm)"


def test_each_level_has_its_own_limits_and_may_be_missing(ax):
    index = pd.date_range("2024", periods=3)
    levels = pd.DataFrame(
        {"a_velocity_rms": [1.0, 2, 3], "b_displacement_pp": 99.0}, index
    )
    zones = ZoneClassifier().fit(levels)
    levels.iloc[1, 0] = np.nan
    with pytest.warns(SkhydroWarning, match="No limits were given"):
        upper, lower = ZoneDisplay.from_estimator(zones, levels, ax=ax).axes_
    assert_array_equal(upper.lines[0].get_ydata(), [1, np.nan, 3])
    assert [p.lines[1].get_ydata()[0] for p in (upper, lower)] == [1.8, 145]
    assert (upper.get_ylabel(), lower.get_xlabel()) == ("RMS velocity (mm/s)", "Time")
    with pytest.raises(ValueError, match="same order"):
        ZoneDisplay.from_estimator(zones, levels.iloc[:, ::-1], ax=ax)
