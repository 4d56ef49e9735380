from itertools import pairwise

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from skhydro import OrbitEllipseFitter, make_blocks, make_orbits, make_run_up
from skhydro.plot import BodeDisplay, FullSpectrumDisplay, OrbitDisplay, PolarDisplay
from skhydro.shaft import measure_run_up


@pytest.fixture(scope="module")
def run_up():
    return measure_run_up(make_run_up(fs=1000, random_state=0).signal, 1000, 2)


def test_a_bode_plot_has_a_phase_without_jumps(run_up):
    shifted = run_up.assign(**{"1x_x_phase": (run_up["1x_x_phase"] + 200) % 360})
    top, bottom = BodeDisplay(shifted).plot(Figure().subplots()).axes_
    assert_allclose(top.lines[0].get_xydata(), run_up[["rpm", "1x_x_amplitude"]])
    assert_allclose(bottom.lines[0].get_ydata(), run_up["1x_x_phase"] + 200)
    assert top.lines[-1].get_xdata()[0] == pytest.approx(240, rel=0.02)


def test_a_polar_plot_counts_the_lag_clockwise_from_the_top(run_up):
    ax = PolarDisplay(run_up, names=["a", "b"]).plot(Figure().subplots()).ax_
    (line,) = (line for line in ax.lines if line.get_label() == "a")
    x, y = line.get_xydata().T
    assert_allclose(np.degrees(np.arctan2(x, y)) % 360, run_up["1x_x_phase"])
    assert {text.get_text(): text.get_position() for text in ax.texts}["90°"][0] > 100


def test_a_full_spectrum_puts_backward_whirl_on_the_left():
    X = make_orbits(n_blocks=2, fs=640, ellipses={1: (2, 2, 0), 7: (5, -5, 0)}).blocks
    fitter = OrbitEllipseFitter(640, 500).fit(X)
    ax = FullSpectrumDisplay.from_estimator(fitter, X, ax=Figure().subplots()).ax_
    points = ax.lines[0].get_xydata()
    assert_allclose(points[np.nanargmax(points[:, 1])], [-7, 5], rtol=0.02)


@pytest.mark.parametrize("scale", [1e-2, 1e-4, 3e-5])
def test_the_ticks_of_a_small_orbit_do_not_overlap(scale):
    X = scale * make_orbits(n_blocks=1, fs=640, random_state=0).blocks
    figure = Figure((7.4, 4.8), layout="constrained")
    fitter = OrbitEllipseFitter(640, 500).fit(X)
    ax = OrbitDisplay.from_estimator(fitter, X, ax=figure.subplots()).ax_
    figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in ax.get_xticklabels()]
    assert all(left.x1 + 5 < right.x0 for left, right in pairwise(boxes))


def test_blocks_make_a_bode_plot_only_with_a_mark():
    signal = make_run_up(fs=500, speeds=(180, 300), duration=80, random_state=0).signal
    X, ax = make_blocks(signal, 500, 4.0), Figure().subplots()
    fitter = OrbitEllipseFitter(500, keyphasor=2).fit(X)
    display = BodeDisplay.from_estimator(fitter, X, ax=ax)
    assert_allclose(display.critical_speeds, [240], rtol=0.02)
    steady = make_orbits(n_blocks=1, fs=500).blocks
    with pytest.raises(ValueError, match="needs a keyphasor"):
        BodeDisplay.from_estimator(OrbitEllipseFitter(500).fit(steady), steady, ax=ax)
