import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline

from skhydro import SpectrumTransformer, make_pelton_history
from skhydro.damage import OnsetDetector
from skhydro.exceptions import BaselineWarning
from skhydro.io import load_model, save_model


def healthy(n=60, n_bands=12, scatter=0.4, seed=0):
    """Return levels whose scatter is given in dB."""
    rise = np.random.default_rng(seed).normal(0, scatter, (n, n_bands))
    times = pd.date_range("2024-01-01", periods=n, freq="D")
    levels = np.geomspace(0.01, 1, n_bands) * 10 ** (rise / 20)
    return pd.DataFrame(levels, times).add_prefix("b")


def states(levels, **options):
    return OnsetDetector(**options).fit(levels[:10]).assess(levels)["state"].to_numpy()


def test_growth_in_one_band_is_a_watch_and_then_an_alarm():
    levels = healthy()
    levels.iloc[30:, 4] *= 2
    detector = OnsetDetector().fit(levels[:10])
    assert_array_equal(detector.predict(levels), np.repeat([-1, 1], [34, 26]))
    events = detector.events(levels)
    assert events["level"].tolist() == ["watch", "alarm"]
    assert events["start"].tolist() == levels.index[[31, 34]].tolist()
    alarm = events.iloc[1]
    assert (alarm["source"], alarm["kind"]) == ("b4", "damage")
    assert alarm["end"] is pd.NaT
    assert alarm["value"] == pytest.approx(levels["b4"].max())
    assert alarm["expected"] == pytest.approx(levels["b4"][:10].mean(), rel=0.01)
    assert detector.rise(levels)["b4"][30:].mean() == pytest.approx(6, abs=0.3)


def test_a_rise_of_all_bands_alarms_at_the_second_snapshot_and_can_end():
    levels = healthy()
    levels.iloc[30:40] *= 2
    expected = np.repeat(["ok", "watch", "alarm", "ok"], [30, 1, 10, 19])
    assert_array_equal(states(levels), expected)


@pytest.mark.parametrize("row", [4, 30])
def test_a_knock_neither_alarms_nor_hides_later_growth(row):
    levels = healthy()
    levels.iloc[row] *= 30
    levels.iloc[45:, 4] *= 2.5
    found = states(levels)
    assert "alarm" not in found[:45]
    assert found[-1] == "alarm"


@pytest.mark.parametrize("scatter", [0.1, 1, 2.5])
@pytest.mark.parametrize("n_bands", [1, 12, 80])
def test_a_long_healthy_run_raises_no_alarm(scatter, n_bands):
    for seed in range(3):
        assert "alarm" not in states(healthy(1000, n_bands, scatter, seed))


def test_running_in_leaves_one_band_at_a_watch():
    levels = healthy()
    levels.iloc[12:, 2] /= 2
    levels.iloc[16:, 4] *= 2
    assert states(levels)[-1] == "watch"
    levels.iloc[50:] *= 2
    assert states(levels)[-1] == "alarm"


def test_a_resonance_that_moves_to_another_band_alarms():
    levels = healthy()
    levels.iloc[40:, 2] /= 2
    levels.iloc[40:, 3] *= 2
    assert states(levels)[45] == "alarm"


def test_a_verdict_never_depends_on_later_snapshots():
    levels = healthy(scatter=1)
    levels.iloc[:, 3] *= np.geomspace(1, 3, 60)
    levels.iloc[[15, 41]] = np.nan
    levels.iloc[30:, 5] /= 2
    detector = OnsetDetector().fit(levels[:10])
    whole = detector.assess(levels)
    assert set(whole["state"]) == {"ok", "missing", "watch", "alarm"}
    for n in (1, 2, 11, 16, 33, 42, 59):
        pd.testing.assert_frame_equal(detector.assess(levels[:n]), whole[:n])


@pytest.mark.parametrize("share", [0.1, 1e-4])
def test_standstill_is_left_out_of_the_baseline_and_the_verdicts(share):
    levels, stopped = healthy(), [0, 1, 2, 5, 6, 7, *range(20, 40)]
    levels.iloc[stopped] *= share
    detector = OnsetDetector().fit(levels[:10])
    assert np.flatnonzero(detector.healthy_).tolist() == [3, 4, 8, 9]
    assert np.flatnonzero(detector.predict(levels) != -1).tolist() == stopped
    assert set(detector.assess(levels)["state"]) == {"standstill", "ok"}
    assert detector.events(levels).empty


def test_a_dead_band_is_a_sensor_event_and_the_others_are_still_judged():
    levels = healthy()
    levels.iloc[15:, 0] *= 1e-3
    levels.iloc[40:, 4] *= 2
    events = OnsetDetector().fit(levels[:10]).events(levels)
    assert events[["source", "kind", "level"]].to_numpy().tolist() == [
        ["b0", "sensor", "watch"],
        ["b4", "damage", "watch"],
        ["b4", "damage", "alarm"],
    ]


def test_load_is_allowed_for_and_an_unseen_load_is_not_judged():
    levels = healthy(90)
    load = np.r_[np.tile([20.0, 35, 50], 10), np.repeat([20.0, 35, 51], 20)]
    load[[40, 41, 42]] = 0, 70, np.nan
    # The rough zone at 35 MW follows no law of the load.
    gain = np.nan_to_num(load) * np.where(load == 35, 3, 1)
    levels = levels.mul(gain, axis=0).assign(MW=load)
    detector = OnsetDetector(load="MW").fit(levels[:15])
    found = detector.assess(levels)["state"]
    assert found[found != "ok"].tolist() == ["standstill", "unseen load", "missing"]
    assert detector.events(levels)["kind"].tolist() == ["no data"] * 2
    levels.iloc[75:, 4] *= 2
    assert detector.predict(levels)[-1] == 1
    assert "MW" not in detector.rise(levels)


def test_rows_that_are_all_missing_are_not_judged():
    detector = OnsetDetector().fit(healthy(10))
    assert_array_equal(detector.predict(healthy(3) * np.nan), 0)
    assert detector.events(healthy(3) * np.nan)["kind"].tolist() == ["no data"]


def test_growth_among_the_healthy_snapshots_draws_a_warning():
    levels = healthy()
    levels.iloc[50:] *= 2.5
    with pytest.warns(BaselineWarning, match="taken as healthy"):
        OnsetDetector().fit(levels)


@pytest.mark.parametrize(
    ("levels", "options", "message"),
    [
        (healthy(2), {}, "at least 3"),
        (np.log10(healthy()), {}, "not dB"),
        (healthy()[::-1], {}, "time order"),
        (healthy(), {"load": "MW"}, "not a column"),
        (healthy(n_bands=1), {"load": 0}, "no band level"),
    ],
)
def test_bad_input_is_refused(levels, options, message):
    with pytest.raises(ValueError, match=message):
        OnsetDetector(**options).fit(levels)


def test_a_pipeline_from_waveforms_can_be_stored(tmp_path):
    data = make_pelton_history(n_runs=1, loads=[1.0], random_state=0)
    model = make_pipeline(SpectrumTransformer(data.fs, data.bands), OnsetDetector())
    labels = model.fit(data.blocks[:10]).predict(data.blocks)
    assert (labels[:15] == -1).all()
    assert labels[-1] == 1
    save_model(model, tmp_path / "onset.skops")
    copy, levels = load_model(tmp_path / "onset.skops"), model[0].transform(data.blocks)
    assert_allclose(copy[-1].rise(levels), model[-1].rise(levels))
    events = copy[-1].events(levels, data.times)
    assert events["start"].iloc[-1] == data.times[labels.argmax()]
