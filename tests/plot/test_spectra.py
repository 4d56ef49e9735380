import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import date2num
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal
from sklearn.compose import make_column_transformer
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import StandardScaler

from skhydro import (
    BandRMSTransformer,
    SpectrumTransformer,
    make_block_table,
    make_cavitation_pipeline,
    make_damage_pipeline,
    make_pelton_history,
)
from skhydro.plot import SpectrogramDisplay, SpectrumDisplay, VarianceSpectrumDisplay


def periodogram(blocks, fs=1000):
    f, power = signal.periodogram(
        blocks, fs, "hann", detrend="linear", scaling="spectrum"
    )
    return f[1:], power[..., 1:]


def mesh(ax):
    cells = ax.collections[0]
    corners = cells.get_coordinates()
    return corners[0, :, 0], corners[:, 0, 1], cells.get_array().filled(np.nan)


def test_spectrum_of_a_pipeline_has_its_channels_and_bands(ramp, ax):
    bands = {"swirl": (3, 30), "erosive": (50, 90)}
    model = make_cavitation_pipeline(1000, bands, channels=[2, 0]).fit(ramp.blocks)
    display = SpectrumDisplay.from_estimator(
        model, ramp.blocks, unit=["µm", "mil"], ax=ax
    )
    f, power = periodogram(ramp.blocks)
    for panel, channel in zip(display.axes_, [2, 0], strict=True):
        expected = np.c_[f, np.sqrt(power[:, channel].mean(axis=0))]
        assert_allclose(panel.lines[0].get_xydata(), expected, rtol=1e-6)
        assert panel.texts[0].get_text() == f"ch{channel}"
        to_hertz = panel.transData.inverted()
        spans = [p.get_window_extent().transformed(to_hertz) for p in panel.patches]
        assert_allclose([span.intervalx for span in spans], list(bands.values()))
    assert [panel.get_ylabel() for panel in display.axes_] == ["RMS (µm)", "RMS (mil)"]
    assert [text.get_text() for text in display.axes_[0].texts[1:]] == list(bands)


def test_variance_spectrum_of_a_swelling_tone(ax):
    t = np.arange(1000) / 1000
    blocks = [
        9 * np.cos(40 * np.pi * t) + a * np.cos(140 * np.pi * t) for a in (1, 3, 5)
    ]
    VarianceSpectrumDisplay.from_blocks(
        blocks, 1000, span=(10, 100), unit="m/s²", ax=ax
    )
    f, variance = ax.lines[0].get_data()
    assert (f[0], f[variance.argmax()], f[-1]) == (10, 70, 100)
    assert variance.max() == pytest.approx(4, rel=1e-4)
    assert ax.get_ylabel() == "Variance\n(m/s²)²"


def test_stored_spectra_are_drawn_as_rms(ax):
    f, peaks = np.arange(1.0, 50), np.random.default_rng(0).uniform(1, 2, (1, 49))
    stored = SpectrumTransformer(bands=[(5, 20)], frequencies=f, scaling="peak").fit(
        peaks
    )
    SpectrumDisplay.from_estimator(stored, peaks, ax=ax)
    assert_allclose(ax.lines[0].get_ydata(), peaks[0] / np.sqrt(2))
    with pytest.raises(ValueError, match="whole blocks of waveforms"):
        VarianceSpectrumDisplay.from_estimator(stored, peaks, ax=ax)


def test_the_names_of_crowded_bands_stay_apart(ax):
    data = make_pelton_history(n_runs=1, loads=[1.0], random_state=0)
    model = make_damage_pipeline(data.fs, data.bands, channels=[3])
    model[0].fit(data.blocks)
    SpectrumDisplay.from_estimator(model, data.blocks, ax=ax)
    ax.figure.draw_without_rendering()
    names = ax.texts[1:]
    assert {name.get_text(): name.xy[0] for name in names} == pytest.approx(
        {name: np.mean(band) for name, band in data.bands.items()}
    )
    boxes = [type(ax.title).get_window_extent(name) for name in names]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_low_lines_survive_on_a_logarithmic_axis(ax):
    f = np.arange(1.0, 300_000)
    values = np.random.default_rng(0).uniform(1, 2, len(f))
    SpectrumDisplay(f, values, bands=[(50, 90)]).plot(ax)
    assert ax.get_xscale() == "log"
    assert_array_equal(ax.lines[0].get_ydata()[:100], values[:100])
    assert len(ax.lines[0].get_ydata()) < 20_000


def test_spectrogram_cells_and_gap(ramp, ax):
    blocks = ramp.blocks[:6]
    times = pd.Timestamp("2024-05-01", tz="UTC") + pd.to_timedelta(
        [0, 1, 2, 7, 8, 9], "h"
    )
    rms = BandRMSTransformer(1000, channels=list("abcd")).fit(blocks)
    SpectrogramDisplay.from_estimator(
        rms, blocks, channel="c", times=times, span=(1, 40), ax=ax
    )
    x, y, cells = mesh(ax)
    assert_allclose((x - date2num(times[0])) * 24, [0, 1, 2, 3, 7, 8, 9, 10], atol=1e-6)
    assert_allclose(y, np.arange(0.5, 41))
    expected = np.sqrt(periodogram(blocks[:, 2])[1][:, :40])
    assert_allclose(cells.T, np.insert(expected, 3, np.nan, axis=0), rtol=1e-6)
    assert_allclose([ax.get_xlim(), ax.get_ylim()], [x[[0, -1]], y[[0, -1]]])
    with pytest.raises(ValueError, match=r"channels are \['a', 'b', 'c', 'd'\]"):
        SpectrogramDisplay.from_estimator(rms, blocks, channel=4, ax=ax)


def test_one_loud_cell_in_millions_reaches_the_pixels(ax):
    values = np.ones((3000, 1000))
    values[1234, 567] = 100
    SpectrogramDisplay(np.arange(1000), values).plot(ax)
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())[::-1]
    x, y = ax.transData.transform((1234, 567)).astype(int)
    # The top of the colour map is yellow, and its foot purple.
    assert pixels[y - 2 : y + 3, x - 2 : x + 3, 1].max() > 200
    assert (mesh(ax)[2] == 100).sum() == 1


def test_each_branch_of_a_column_transformer_is_drawn(ax):
    rng = np.random.default_rng(0)
    rates = {"slow": 200, "fast": 1000}
    signals = {name: rng.normal(size=3 * fs) for name, fs in rates.items()}
    table = make_block_table(signals, rates)
    union = make_union(
        BandRMSTransformer(1000, [(100, 200)]), BandRMSTransformer(1000, [(300, 400)])
    )
    branches = make_column_transformer(
        (BandRMSTransformer(200, [(10, 30)]), ["slow"]), (union, [1])
    )
    model = make_pipeline(branches, StandardScaler()).fit(table)
    display = SpectrumDisplay.from_estimator(model, table, ax=ax)
    assert display.channels == ["slow", "fast"]
    assert [len(panel.patches) for panel in display.axes_] == [1, 2]
    for values, (name, fs) in zip(display.values, rates.items(), strict=True):
        f, power = periodogram(signals[name].reshape(3, fs), fs)
        assert_allclose(values[: len(f)], np.sqrt(power.mean(axis=0)))
        assert np.isnan(values[len(f) :]).all()

    axes = ax.figure.subplots(2)
    variance = VarianceSpectrumDisplay.from_estimator(
        model, table, span=(50, 300), ax=axes[0]
    )
    assert variance.frequencies[[0, -1]].tolist() == [50, 300]
    picture = SpectrogramDisplay.from_estimator(model, table, channel=1, ax=axes[1])
    assert (picture.name, picture.frequencies[-1]) == ("fast", 500)
