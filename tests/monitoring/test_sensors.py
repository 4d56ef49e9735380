"""A changed sensor gets no verdict, and a changed machine always gets one."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skhydro import (
    BandRMSTransformer,
    CavitationDetector,
    CavitationMonitor,
    make_block_table,
    make_blocks,
    make_cavitation_pipeline,
    make_ramp,
    make_survey,
)
from skhydro.exceptions import SensorWarning
from skhydro.monitoring import transform_recordings
from skhydro.waveform._quality import FAULT_WORDS, STATUS_NAMES

FS = 1000
HEALTHY, CAVITATING = slice(0, 20_000), slice(290_000, 310_000)


def noise(like):
    return np.random.default_rng(0).normal(size=like.shape)


def on_channel_2(make):
    def spoil(x):
        x = x.copy()
        x[:, 2] = make(x[:, 2])
        return x

    return spoil


def hum(mains, size):
    def make(x):
        angle = 2 * np.pi * mains * np.arange(len(x)) / FS
        return size * (np.sin(angle) + 0.3 * np.sin(3 * angle) + 0.03 * noise(x))

    return on_channel_2(make)


def stopped(x):
    return x.mean(axis=0) + 1.5 * noise(x)


FAULTS = {
    "all gains down": (lambda x: 0.1 * x, "weak", 0),
    "another unit": (lambda x: 1e-3 * x, "weak", 0),
    "one gain up": (on_channel_2(lambda x: 10 * x), "gain", 2),
    "one gain down": (on_channel_2(lambda x: 0.1 * x), "gain", 2),
    "three gains up": (lambda x: x * [10, 10, 1, 10], "gain", None),
    "loud hum": (hum(50, 300), "hum", 2),
    "faint hum": (hum(59.9, 1), "hum", 2),
    "come off": (on_channel_2(lambda x: 0.5 * noise(x)), "flat", 2),
    "two swapped": (lambda x: x[:, [0, 3, 2, 1]], "swapped", 1),
    "pairs swapped": (lambda x: x[:, [2, 3, 0, 1]], "swapped", 0),
    "all moved on": (lambda x: x[:, [1, 2, 3, 0]], "swapped", None),
    "stopped": (stopped, "standstill", -1),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("part", [HEALTHY, CAVITATING], ids=["healthy", "cavitating"])
def test_a_fault_gets_label_0_and_names_its_channel(fault, part, model, survey):
    spoil, status, channel = FAULTS[fault]
    monitor = CavitationMonitor(model)
    blocks = monitor.update(spoil(survey.signal[part]))
    assert set(blocks["status"]) == {status}
    assert channel is None or set(blocks["bad_channel"]) == {channel}
    assert not blocks["label"].any()
    assert monitor.total_intensity_ == 0
    assert monitor.summary_.loc[status, "count"] == 20


def test_every_status_has_words():
    assert list(FAULT_WORDS) == STATUS_NAMES[2:]


@pytest.mark.parametrize("severity", [0.1, 3, 100, 10_000])
def test_cavitation_of_any_severity_is_judged(severity, model):
    data = make_survey(fs=FS, duration=4, severity=severity, random_state=2)
    assert CavitationMonitor(model).update(data.signal)["label"].all()


@pytest.mark.parametrize("gains", [0.6, 10, [1.2, 0.8, 1, 1], [0.8, 1, 1.25, 2]])
def test_drift_and_a_rise_on_all_sensors_are_judged(gains, model, survey):
    assert CavitationMonitor(model).update(survey.signal * gains)["label"].all()


def test_broad_noise_beside_one_sensor_is_judged(model, survey):
    signal = on_channel_2(lambda x: x + 40 * noise(x))(survey.signal[HEALTHY])
    assert CavitationMonitor(model).update(signal)["label"].all()


def microphones(seed, loudest):
    """Return blocks in which noise fades from `loudest` dB to 0 on both channels."""
    rng, time = np.random.default_rng(seed), np.arange(80_000) / 8000
    rumble = lfilter([1], [1, -0.85], rng.normal(size=(2, len(time))))
    gain = 10 ** (np.maximum(loudest * (1 - time / 8), 0) / 20)
    signal = [[1], [0.3]] * (gain * rumble + 3 * np.sin(2 * np.pi * 140 * time))
    return make_blocks(signal.T, 8000, 0.2)


@pytest.mark.parametrize("trained_on", [0, 15])
def test_part_load_noise_in_every_band_is_no_fault(trained_on):
    rms = BandRMSTransformer(8000, [(1000, 2000)], check_sensors=True)
    rms.fit(microphones(0, trained_on))
    assert set(rms.measure(microphones(1, 25))[1]) == {""}
    assert "" not in rms.measure(microphones(1, trained_on) * 0.1)[1]
    assert "" not in rms.measure(microphones(1, trained_on)[:, ::-1])[1]
    # This makes the weaker microphone the stronger one, as a swap would.
    _, fault, channel = rms.measure(microphones(1, trained_on) * [[1], [20]])
    assert (set(fault), set(channel)) == ({"gain"}, {1})


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (on_channel_2(lambda x: 10 * x), "20 blocks with a changed gain on upper_x"),
        (on_channel_2(lambda x: x.clip(max=1130)), "clipping on upper_x"),
        (on_channel_2(np.zeros_like), "a flat signal on upper_x"),
        (lambda x: 0.1 * x, "lower_x and every other channel"),
    ],
)
def test_predict_and_archives_name_the_channel(spoil, words, ramp, survey, tmp_path):
    model = make_cavitation_pipeline(FS, [(50, 90)], channels=ramp.channels)
    model.fit(ramp.blocks)
    signal = spoil(survey.signal[HEALTHY])
    with pytest.warns(SensorWarning, match=words) as caught:
        model.predict(make_blocks(signal, FS))
    assert len(caught) == 1
    np.save(tmp_path / "a.npy", signal)
    with pytest.warns(SensorWarning, match=words.removeprefix("20 blocks")):
        assert not transform_recordings(model, tmp_path)["label"].any()


@pytest.mark.parametrize(
    "options", [{}, {"method": "filter"}, {"window": "blackman"}, {"bands": None}]
)
def test_the_checks_leave_the_levels_alone(options, ramp):
    plain = BandRMSTransformer(FS, [(50, 90)], channels=[3, 1]).set_params(**options)
    checking = clone(plain).set_params(check_sensors=True)
    blocks = ramp.blocks[::3].copy()
    assert_allclose(checking.fit_transform(blocks), plain.fit_transform(blocks))
    blocks[1, 3] *= 10
    blocks[2, 1, 5] = blocks[0, 0, 5] = np.nan
    levels, fault, channel = checking.measure(blocks[:3])
    assert fault.tolist() == ["", "gain", "missing"]
    assert channel.tolist() == [-1, 3, 1]
    assert np.isnan(levels).all(axis=1).tolist() == [False, True, True]


def test_tables_and_other_libraries_steps_are_checked_too(ramp, survey):
    frame = pd.DataFrame(ramp.signal, columns=ramp.channels)
    model = make_pipeline(
        BandRMSTransformer(FS, [(50, 90)], check_sensors=True),
        StandardScaler(with_mean=False),
        CavitationDetector(),
    )
    model.set_output(transform="pandas").fit(make_block_table(frame, FS))
    signal = np.vstack([survey.signal[:1000], survey.signal[:1000] * [1, 10, 1, 1]])
    assert CavitationMonitor(model).update(signal)["label"].tolist() == [-1, 0]
    table = make_block_table(pd.DataFrame(signal, columns=ramp.channels), FS)
    assert model[0].measure(table)[1].tolist() == ["", "gain"]


def test_a_model_without_a_signature_judges_as_it_can(model, ramp, survey):
    plain = clone(model).set_params(bandrmstransformer__check_sensors=False)
    monitor = CavitationMonitor(plain.fit(ramp.blocks))
    assert monitor.update(survey.signal[HEALTHY] * [1, 10, 1, 1])["label"].all()
    assert list(monitor.summary_.index) == [*STATUS_NAMES[:5], "gap"]


def test_standstill_clears_the_alarm_and_a_fault_does_not(model, survey):
    for spoil, stays_on in ((stopped, False), (lambda x: 0.1 * x, True)):
        monitor = CavitationMonitor(model, clear_after=15)
        monitor.update(survey.signal[CAVITATING])
        assert monitor.alarm_
        monitor.update(spoil(survey.signal[HEALTHY]))
        assert monitor.alarm_ == stays_on


def test_recalibration_learns_new_gains_but_not_hum(model, ramp, survey):
    gains = [1, 10, 1, 1]
    monitor = CavitationMonitor(model)
    with pytest.raises(ValueError, match="hum on channel 2"):
        monitor.recalibrate(hum(50, 30)(ramp.signal))
    labels = monitor.recalibrate(ramp.signal * gains).update(survey.signal * gains)
    assert (labels["label"] == survey.labels).mean() > 0.98
    assert not monitor.update(survey.signal[HEALTHY])["label"].any()


def test_events_have_the_times_and_the_channel(model, survey):
    quiet, loud = survey.signal[HEALTHY], survey.signal[CAVITATING]
    parts = [
        loud[:2000],
        quiet,
        quiet * [1, 1, 10, 1],
        loud,
        stopped(quiet),
        quiet / 10,
    ]
    monitor = CavitationMonitor(model, clear_after=5)
    frame = pd.DataFrame(np.vstack(parts), columns=list("abcd"))
    blocks = monitor.update(frame, time="2025-03-01")
    events = monitor.events(blocks)
    assert events[["kind", "level"]].to_numpy().tolist() == [
        ["cavitation", "watch"],
        ["sensor", "watch"],
        ["cavitation", "alarm"],
        ["sensor", "watch"],
    ]
    assert events["source"][[1, 3]].tolist() == ["c", "a"]
    start = pd.Timestamp("2025-03-01")
    assert_array_equal((events["start"] - start).dt.seconds, [0, 22, 42, 82])
    assert_array_equal((events["end"] - start).dt.seconds, [2, 42, 66, np.nan])
    assert events["value"][2] == blocks["distance"][42:62].max()
    assert monitor.events(blocks[:0]).empty


def test_another_model_keeps_the_totals_and_the_alarm(model, survey):
    monitor = CavitationMonitor(model)
    monitor.update(survey.signal[290_000:310_500], time=100, load=65)
    total = monitor.total_intensity_
    with pytest.raises(ValueError, match="fitted pipeline"):
        monitor.replace_model(None)
    assert monitor.model is model

    ramp = make_ramp(fs=500, random_state=3).signal[:, :2]
    other = make_cavitation_pipeline(500, [(50, 90)]).fit(make_blocks(ramp, 500, 0.5))
    monitor.replace_model(other)
    assert (monitor.total_intensity_, monitor.alarm_) == (total, True)
    blocks = monitor.update(ramp[:2500], load=85)
    assert_allclose(blocks["time"], 120.5 + np.arange(10) / 2)
    seconds = 3600 * monitor.summary_["hours"]
    assert_allclose(seconds[["cavitating", "healthy", "gap"]], [20, 5, 0.5])
    assert_allclose(3600 * monitor.load_ranges_["hours"], [20, 5])


@pytest.mark.study
def test_the_validation_page_holds_the_studys_tables(study, field_data):
    study.check_tables("sensors", 2, "sensor_faults.py", field_data)
