"""What every Display promises, whatever it draws."""

import inspect
import io
import pickle
import subprocess
import sys
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from sklearn.exceptions import NotFittedError
from sklearn.preprocessing import StandardScaler

from skhydro import make_cavitation_pipeline, plot

# Mathtext would refuse this, and a legend would drop it.
TEXT = r"_a$\x$\$b"
NO_TREND = pd.DataFrame(
    {"tag": [TEXT], "verdict": "too little data", "power": np.nan}
    | dict.fromkeys(["slope_per_day", "limit_date"], np.nan)
)


def build(name, v, text=TEXT):
    """Make a Display of the values `v`, with `text` wherever a user's words go."""
    n = len(v)
    times = pd.date_range("2024-03-31", periods=n, freq="h", tz="Europe/Zagreb")
    f, two, texts = np.arange(1.0, n + 1), np.c_[v, v], [text] * n
    labels, states = np.resize([1, -1], n), np.resize([2, 2, 1], n)
    spectrum = {"bands": {text: (1, 3)}, "channels": [text] * 2, "unit": text}
    timed, named = {"times": times, "unit": text}, {"name": text, "unit": text}
    bands = pd.DataFrame({"reading": v, "expected": 2.0, "lower": 1, "upper": 3}, times)
    run_up = pd.DataFrame({"rpm": 60 * f, "1x_x_amplitude": v, "1x_x_phase": v})
    load_map = pd.DataFrame(
        {"tag": texts, "power_low": f - 0.5, "power_high": f + 0.5, "power": f}
        | dict.fromkeys(["head_low", "head_high"], np.nan)
        | dict.fromkeys(["median", "low", "high"], v)
        | {"ratio": 1.0, "rough": labels > 0}
    )
    args, options = {
        "BodeDisplay": ((run_up,), {"names": [text], "unit": text}),
        "PolarDisplay": ((run_up,), {"names": [text], "unit": text}),
        "LoadMapDisplay": ((load_map,), {"unit": text, "power_unit": text}),
        "OnsetDisplay": ((pd.DataFrame({text: v}), ["ok"] * n), {"times": times}),
        "FullSpectrumDisplay": ((f, v), {"rpm": 60, "unit": text}),
        "NormalBehaviourDisplay": (({text: bands},), {"units": {text: text}}),
        "CavitationLoadDisplay": (
            (texts, v, labels),
            {"threshold": 2, "load_unit": text},
        ),
        "CentrelineDisplay": ((v, v[::-1]), timed),
        "ComponentScoresDisplay": ((texts, two), {"erosive": 1, "load_unit": text}),
        "CumulativeIntensityDisplay": ((v,), {"duration": 1, "times": times}),
        "DamageDisplay": ((v, v), {"runs": np.resize([text, "b"], n), **timed}),
        "DistanceDisplay": ((two,), {"threshold": 2, "names": [text] * 2}),
        "FeatureSelectionDisplay": ((v / 9, two), {"names": texts}),
        "LoadingsDisplay": ((two / 9,), {"names": texts, "selected": labels}),
        "MaintenanceDisplay": (
            (times, v, states),
            {"maintenance": "2024-03-31 04:00", **named},
        ),
        "OperatingStateDisplay": (
            (v, states),
            {"times": times, "name": text, "power_unit": text},
        ),
        "OrbitDisplay": (
            (v, v),
            {"ellipses": {text: [v[:2].sum() if n else np.nan, 1, 0, 1]}, "unit": text},
        ),
        "ScreeDisplay": ((v,), {"chosen": range(min(n, 1))}),
        "SpectrogramDisplay": (([1, 2, 3], np.c_[v, v, v]), named),
        "SpectrumDisplay": ((f, two.T), spectrum),
        "TrendDisplay": ((times, v, NO_TREND), {"limit": 5, "unit": text}),
        "VarianceSpectrumDisplay": ((f, two.T), spectrum),
        "ZoneDisplay": ((two, (2, 4)), {"names": [text] * 2, **timed}),
    }[name]
    return getattr(plot, name)(*args, **options)


def words(figure):
    """Return the text that is rendered, which for mathtext is not what was given."""
    image = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(image, format="svg")
    texts = ElementTree.fromstring(image.getvalue()).iterfind(".//{*}text")
    return "\n".join("".join(text.itertext()) for text in texts)


every = pytest.mark.parametrize("name", plot.__all__)
VALUES = np.array([1.0, 3, 2, np.nan, 8, np.inf, 5, 4])


@every
def test_text_stays_literal_and_legends_cover_nothing(name, make_ax, monkeypatch):
    # Or matplotlib would itself import pyplot, to choose a backend.
    matplotlib.use("agg")
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    settings = dict(matplotlib.rcParams)
    ax = make_ax(layout=None)
    display = build(name, VALUES)
    assert display.plot(ax) is display
    assert (display.ax_, display.figure_) == (ax, ax.figure)
    if name not in ("CumulativeIntensityDisplay", "ScreeDisplay"):
        assert TEXT in words(ax.figure)
    for legend in filter(None, (panel.get_legend() for panel in display.axes_)):
        box = legend.get_window_extent()
        assert not any(box.overlaps(panel.bbox) for panel in display.axes_)
        assert box.x1 <= ax.figure.bbox.x1
    assert dict(matplotlib.rcParams) == settings


@every
def test_nothing_to_draw_is_said(name):
    for values in ([], [np.nan] * 3):
        figure = Figure(layout="constrained")
        panels = build(name, np.array(values)).plot(figure.subplots()).axes_
        assert any(text.get_text().startswith("No ") for text in panels[0].texts)


@every
def test_one_zero_is_drawn_in_an_axes_of_any_making(name):
    ax = Figure().add_axes((0.2, 0.2, 0.5, 0.6))
    display = build(name, np.zeros(1), "a").plot(ax)
    assert "No data" not in [text.get_text() for text in display.axes_[0].texts]
    for panel in display.axes_:
        assert ax.bbox.padded(1).contains(*panel.bbox.min)
        assert ax.bbox.padded(1).contains(*panel.bbox.max)


def test_every_spelling_of_missing_is_a_hole(ax):
    for values in (
        [1, None, 3],
        pd.Series([1, None, 3], dtype="Int64"),
        pd.DataFrame({"a": [1, pd.NA, 3]}),
        np.ma.masked_equal([1, 2, 3], 2),
        [1, -np.inf, 3],
    ):
        drawn = plot.DistanceDisplay(values).plot(ax).ax_.lines[-1].get_ydata()
        np.testing.assert_array_equal(drawn, [1, np.nan, 3])


def test_a_drawn_display_survives_pickling(ax):
    display = build("ZoneDisplay", VALUES).plot(ax)
    assert "31 Mar 2024" in words(pickle.loads(pickle.dumps(display)).figure_)


def test_panels_keep_to_their_axes():
    figure = Figure((12, 5), layout="constrained")
    left, right = figure.subplots(1, 2)
    display = build("ZoneDisplay", VALUES).plot(left)
    figure.draw_without_rendering()
    upper, lower = display.axes_
    assert lower.bbox.y1 < upper.bbox.y0
    assert upper.get_tightbbox().x1 < right.bbox.x0
    with pytest.raises(TypeError, match="one matplotlib Axes"):
        display.plot(np.array([left, right]))


def test_without_an_axes_a_pyplot_figure_opens():
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    display = build("ScreeDisplay", VALUES).plot()
    assert pyplot.gcf() is display.figure_
    assert tuple(display.figure_.get_size_inches()) == display.figsize
    pyplot.close(display.figure_)


def test_matplotlib_is_optional():
    script = """
import sys
sys.modules["matplotlib"] = None
from skhydro import plot
try:
    plot.ScreeDisplay([1.0]).plot()
except ImportError as error:
    print(error)
"""
    output = subprocess.check_output([sys.executable, "-c", script], text=True)
    (message,) = output.splitlines()
    assert message.startswith("Plotting needs the 'plot' extra")


@pytest.mark.parametrize(
    "name",
    [
        n
        for n in plot.__all__
        if hasattr(getattr(plot, n), "from_estimator") and n != "DamageDisplay"
    ],
)
def test_a_wrong_estimator_is_named(name, ax):
    method = getattr(plot, name).from_estimator
    needed = {"X", "load"} & set(inspect.signature(method).parameters)
    with pytest.raises(TypeError, match=r"needs a fitted .*StandardScaler"):
        method(StandardScaler(), **dict.fromkeys(needed, VALUES), ax=ax)


def test_an_unfitted_estimator_is_refused(ramp, ax):
    with pytest.raises(NotFittedError):
        plot.DistanceDisplay.from_estimator(
            make_cavitation_pipeline(1000, [(50, 90)]), ramp.blocks, ax=ax
        )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: plot.DistanceDisplay(["a"]), "distance must hold numbers"),
        (lambda: plot.DistanceDisplay([1, 2], times=[1]), "times has 1 value"),
        (lambda: plot.DistanceDisplay([1], times=["05-03-2025"]), "year first"),
        (lambda: plot.DistanceDisplay([1], labels=[2]), r"must be \+1"),
        (lambda: plot.DistanceDisplay([1], threshold=[1, 2]), "threshold must have"),
        (lambda: plot.DistanceDisplay(pd.date_range("2024", periods=2)), "numbers"),
        (lambda: plot.ZoneDisplay([1], (3, 2)), "the lower first"),
        (lambda: plot.OperatingStateDisplay([1], [9]), "values of OperatingState"),
        (lambda: plot.CumulativeIntensityDisplay([1], duration=0), "positive"),
        (lambda: plot.SpectrumDisplay([1, 2], [1j, 2]), "must hold numbers"),
        (lambda: plot.SpectrumDisplay([1, 2], [1, 2, 3]), "Each spectrum has 3"),
        (lambda: plot.OrbitDisplay([1], [1], rotation="left"), "'ccw' or 'cw'"),
        (lambda: plot.DamageDisplay(None, [1]), "kind='history'"),
        (lambda: plot.ScreeDisplay([1], chosen=[1]), "positions from 0 to 0"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
