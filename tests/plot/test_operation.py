import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import date2num
from numpy.testing import assert_allclose, assert_array_equal

from skhydro import (
    OperatingState,
    VibrationTrend,
    make_operation_pipeline,
    make_plant_history,
)
from skhydro.exceptions import HistoryWarning, SensorWarning
from skhydro.operation import summarize_loads
from skhydro.plot import (
    LoadMapDisplay,
    MaintenanceDisplay,
    OperatingStateDisplay,
    TrendDisplay,
)


def worn(index=None):
    """Return 40 days in which vibration is 0.01 of the load, plus 0.005 a day."""
    rng = np.random.default_rng(0)
    days = np.arange(960) / 24
    power = rng.choice([60.0, 80.0, 100.0], 960)
    vibration = 0.01 * power + 0.005 * (days % 20) + rng.normal(0, 0.002, 960)
    if index is None:
        index = pd.date_range("2024-03-10", periods=960, freq="h", tz="Europe/Zagreb")
    return pd.DataFrame({"power": power, "bearing": vibration}, index), days


def test_each_state_has_its_rows_and_no_line_across_another(ax, line, legend):
    states = [0, 1, 2, 2, 3, 2, 2, 4, -1, 0]
    power = [0, 20, 50, 51, 60, 70, 71, 30, np.nan, 0]
    curve, strip = OperatingStateDisplay(power, states).plot(ax).axes_
    nan = np.nan
    assert_array_equal(
        line(curve, "Steady"), [[2, 3, nan, 5, 6], [50, 51, nan, 70, 71]]
    )
    assert legend(curve)[:2] == ["Steady, 40.0 %", "Transient, 10.0 %"]
    names = [label.get_text() for label in strip.get_yticklabels()]
    rows = {names[int(bar.get_ydata()[0])]: bar.get_xdata() for bar in strip.lines}
    assert {name: x[~np.isnan(x)].tolist() for name, x in rows.items()} == {
        **{"Steady": [2, 3, 5, 6], "Transient": [4], "Start-up": [1]},
        **{"Shut-down": [7], "Stopped": [0, 9], "Unknown": [8]},
    }


def test_a_pipeline_draws_a_shuffled_history(make_ax, line):
    data = make_plant_history(n_periods=5, interval=60, random_state=0)
    history = data.history[["vibration", "power"]]
    model = make_operation_pipeline("power", "vibration").fit(history)
    steady = history[model[0].predict(history) == OperatingState.STEADY]
    shuffled = history.sample(frac=1, random_state=0)
    with pytest.warns(HistoryWarning):
        states = OperatingStateDisplay.from_estimator(model, shuffled, ax=make_ax())
    x, y = line(states.axes_[0], "Steady")
    assert_allclose(x[~np.isnan(x)], date2num(steady.index), rtol=1e-12)
    assert_array_equal(y[~np.isnan(x)], steady["power"])
    with pytest.warns(HistoryWarning):
        trend = TrendDisplay.from_estimator(model, shuffled, ax=make_ax())
    in_order = TrendDisplay.from_estimator(model, history, ax=make_ax())
    assert_array_equal(line(trend.ax_, "Steady"), line(in_order.ax_, "Steady"))


def test_boxes_hold_the_usable_readings_of_each_era(ax, legend):
    history, _ = worn()
    history["state"] = np.resize([2, 2, 3, 0], 960)
    history.iloc[[0, 500], 1] = [0, -9999]
    trend = VibrationTrend("bearing", maintenance=history.index[480]).fit(history)
    MaintenanceDisplay.from_estimator(trend, history, ax=ax)
    usable = history[(history["bearing"] > 0) & (history["state"] > 0)]
    groups = usable.groupby([usable.index >= history.index[480], "state"])["bearing"]
    boxes = [patch.get_path().get_extents() for patch in ax.patches]
    assert_allclose(
        [b.intervaly for b in boxes], groups.quantile([0.25, 0.75]).unstack()
    )
    assert [round(box.intervalx.mean()) for box in boxes] == [1, 2, 1, 2]
    dots = [each.get_ydata() for each in ax.lines if each.get_marker() == "o"]
    assert_allclose(dots, groups.agg(["min", "max"]))
    assert legend(ax) == ["Before 2024-03-30", "After 2024-03-30"]
    assert ax.patches[0].get_hatch() != ax.patches[2].get_hatch()
    assert ax.get_xticklabels()[1].get_text() == "Steady\nn = 239, 239"


@pytest.mark.parametrize("dated", [True, False])
def test_the_trend_takes_out_the_load(dated, ax, line):
    history, days = worn(None if dated else pd.RangeIndex(960))
    trend = VibrationTrend(
        maintenance=history.index[480] if dated else 480 * 3600,
        limit=1.15,
        reference_power=80,
        interval=3600,
    ).fit(history)
    TrendDisplay.from_estimator(trend, history, ax=ax)

    def to_days(x):
        return x - date2num(history.index[0]) if dated else x / 86_400

    x, y = line(ax, "Steady, corrected")
    assert_allclose(to_days(x), days, atol=1e-6)
    assert_allclose(y, 0.8 + 0.005 * (days % 20), atol=0.01)
    lines = [each.get_data() for each in ax.lines if each.get_label() == "Trend"]
    assert len(lines) == 2
    for era, ((x, y), fan) in enumerate(zip(lines, ax.collections, strict=True)):
        assert_allclose(y, 0.8 + 0.005 * (to_days(x) - 20 * era), atol=0.001)
        corners = fan.get_paths()[0].vertices
        ends = np.unique(corners[corners[:, 0] == x[-1], 1])
        slopes = (ends - y[1]) / (to_days(x[-1]) - to_days(x[1]))
        assert_allclose(slopes, trend.slope_interval_[0, era])
    assert to_days(line(ax, "Maintenance")[0, 0]) == pytest.approx(20)
    due, level = line(ax, "Limit due")[:, 0]
    assert (to_days(due), level) == (pytest.approx(90, abs=1), 1.15)


def test_a_far_limit_date_is_named_but_does_not_squeeze_the_record(ax, legend):
    history = worn()[0][:480]
    trend = VibrationTrend(limit=3.0).fit(history)
    TrendDisplay.from_estimator(trend, history, ax=ax)
    assert f"{trend.report_['limit_date'][0]:%Y-%m-%d}" in legend(ax)[-1]
    assert np.ptp(ax.get_xlim()) < 25


def test_a_later_reading_at_a_new_load_is_not_called_corrected(ax, line):
    history, _ = worn()
    trend = VibrationTrend().fit(history[:400])
    history.iloc[450] = [20, 0.3]
    TrendDisplay.from_estimator(trend, history[:480], ax=ax)
    assert line(ax, "Steady, as measured")[1].tolist() == [0.3]
    with pytest.raises(ValueError, match=r"nearest names are 'bearing'"):
        TrendDisplay.from_estimator(trend, history, tag="baring", ax=ax)


def test_pedras_dead_sensors_are_passed_over_or_named(field_data, make_ax):
    path = field_data / "hydro-scada" / "pedras_unit_1.csv"
    history = pd.read_csv(path, index_col="data_hora", parse_dates=True)
    tags = ["vib_la_eixo_x", "vib_turb_manc_guia"]
    with pytest.warns(SensorWarning):
        model = make_operation_pipeline("pot_ativa", tags).fit(history)
    live = TrendDisplay.from_estimator(model, history, ax=make_ax()).ax_
    assert live.get_title("left").startswith("vib_turb_manc_guia: no clear trend")
    dead = TrendDisplay.from_estimator(model, history, tag=0, ax=make_ax()).ax_
    assert dead.get_title("left") == "vib_la_eixo_x: dead sensor"


def test_the_band_lies_behind_the_readings_and_passed_limits_are_marked(ax, line):
    history = worn()[0][:480]
    TrendDisplay.from_estimator(VibrationTrend(limit=1.08).fit(history), history, ax=ax)
    assert ax.collections[0].get_zorder() < min(each.get_zorder() for each in ax.lines)
    above = history["bearing"][history["bearing"] > 1.08]
    assert_array_equal(line(ax, "Above the limit")[1], above)


def test_a_long_record_shows_the_share_of_each_state_and_folds_a_bad_code(ax):
    times = pd.date_range("2024", periods=100 * 24, freq="h")
    states = np.where(times.hour < np.where(times < times[1200], 6, 18), 2, 0)
    power = np.where(states, 80.0, 0)
    power[7], states[7] = 32767, 3
    curve, strip = OperatingStateDisplay(power, states, times=times).plot(ax).axes_
    assert_allclose(strip.patches[0].get_data().values[:-1], [25] * 50 + [75] * 49)
    to_share = curve.transData + curve.transAxes.inverted()
    zero, load, code = to_share.transform([(0, 0), (0, 80), (0, 32767)])[:, 1]
    assert load - zero > 0.6
    assert code < 1


def test_the_load_map_shades_the_rough_zone(ax, line, legend):
    history, _ = worn()
    history = history.assign(period=0, state=2)
    table = summarize_loads(history, "bearing", rough_ratio=1.2)
    LoadMapDisplay(table, power_unit="MW").plot(ax)
    x, y = line(ax, "Median")
    assert_allclose(x, [60, np.nan, 80, np.nan, 100])
    assert_allclose(y[::2], history.groupby("power")["bearing"].median())
    assert legend(ax)[-1].startswith("Rough, 97.5 to 102")
