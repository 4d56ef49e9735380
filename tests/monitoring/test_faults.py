from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy.signal import lfilter
from sklearn.pipeline import make_pipeline

from skhydro import (
    BandRMSTransformer,
    KMeansAutoLabeler,
    MahalanobisScorer,
    make_blocks,
    make_cavitation_pipeline,
)
from skhydro.exceptions import SensorWarning
from skhydro.monitoring import CavitationMonitor
from skhydro.waveform._quality import _find_fault, find_faults

FS = 1000


def with_value(value, samples=slice(500, 501)):
    def spoil(x):
        x[samples] = value
        return x

    return spoil


def noise_of(size):
    return lambda x: x.mean() + size * np.random.default_rng(0).normal(size=len(x))


FAULTS = {
    "NaN": (with_value(np.nan), "missing"),
    "infinity": (with_value(-np.inf), "missing"),
    "marker": (with_value(9.9e37), "missing"),
    "low marker": (with_value(-9999), "missing"),
    "markers": (with_value([9999, -9999, 9999], [0, 315, 999]), "missing"),
    "zero": (np.zeros_like, "flat"),
    "stuck": (lambda x: np.full_like(x, x[0]), "flat"),
    "last bit": (lambda x: np.floor(noise_of(0.01)(0 * x)), "flat"),
    "held": (lambda x: with_value(x[400], slice(400, 450))(x), "flat"),
    "top": (lambda x: np.minimum(x, np.quantile(x, 0.99)), "clipped"),
    "bottom": (lambda x: np.maximum(x, np.quantile(x, 0.3)), "clipped"),
    "integer": (lambda x: np.minimum(x, np.quantile(x, 0.95)).round(1), "clipped"),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("start", [0, 290_000], ids=["healthy", "cavitating"])
def test_a_spoiled_block_is_counted_and_has_no_score(fault, start, model, survey):
    spoil, status = FAULTS[fault]
    signal = survey.signal[start : start + 3000].copy()
    clean = CavitationMonitor(model, FS).update(signal)
    signal[1000:2000, 2] = spoil(signal[1000:2000, 2])

    monitor = CavitationMonitor(model, FS)
    blocks = monitor.update(signal)
    assert blocks.loc[1, ["label", "status", "bad_channel"]].tolist() == [0, status, 2]
    assert blocks.loc[1, ["distance", "intensity"]].isna().all()
    assert_frame_equal(blocks.drop(1), clean.drop(1))
    assert monitor.summary_.loc[status].tolist() == [1, 1 / 3600]
    assert monitor.summary_["count"].sum() == monitor.n_blocks_ == 3
    assert_allclose(monitor.total_intensity_, clean.drop(1)["intensity"].sum())


def test_a_sensor_that_reads_only_its_own_noise_is_flat(model, ramp, survey):
    three_steps = make_pipeline(
        BandRMSTransformer(FS, [(50, 90)]),
        MahalanobisScorer("auto"),
        KMeansAutoLabeler(),
    ).fit(ramp.blocks)
    signal = survey.signal[:2000].copy()
    signal[:1000, 1] = noise_of(1e-3)(signal[:1000, 1])
    # Left to themselves, one calls this cavitation and the other health.
    for pipeline, verdict in ((three_steps, 1), (model, -1)):
        with pytest.warns(SensorWarning) if pipeline is model else nullcontext():
            assert pipeline.predict(make_blocks(signal, FS))[0] == verdict
        blocks = CavitationMonitor(pipeline, FS).update(signal)
        assert blocks["status"].tolist() == ["flat", "healthy"]
        assert blocks["distance"].isna().tolist() == [True, False]


def test_masked_and_nullable_samples_are_missing(model, survey):
    masked = np.ma.array(survey.signal[:2000].copy())
    masked[5, 0] = np.ma.masked
    nullable = pd.DataFrame(masked.filled(np.nan)).convert_dtypes()
    for chunk in (masked, nullable):
        assert CavitationMonitor(model, FS).update(chunk)["label"].tolist() == [0, -1]


@pytest.mark.parametrize("size", [10, 1e3, 1e6])
def test_an_impact_is_not_taken_for_a_marker(size):
    rng = np.random.default_rng(0)
    signal = rng.normal(size=(20, FS))
    # It loses four fifths of its height from one sample to the next.
    signal[:, 500:520] += size * (-0.2) ** np.arange(20)
    signal[10:, 500:520] = np.abs(signal[10:, 500:520])
    assert not find_faults(signal[:, np.newaxis], None)[0].any()


def test_a_channel_that_the_model_ignores_may_be_dead(ramp, survey):
    model = make_cavitation_pipeline(FS, [(50, 90)], channels=[0, 2]).fit(ramp.blocks)
    signal = survey.signal[:2000].copy()
    signal[:, 1], signal[:, 3] = np.nan, 0
    assert CavitationMonitor(model, FS).update(signal)["label"].tolist() == [-1, -1]


def test_one_sample_at_the_sensors_range_is_clipped(model, survey):
    signal = survey.signal[:2000].copy()
    signal[1500, 3] = 0
    assert CavitationMonitor(model, FS).update(signal)["label"].all()
    for rails in [(0, 2000), [(0, 2000)] * 4]:
        blocks = CavitationMonitor(model, FS, sensor_range=rails).update(signal)
        assert blocks["status"].tolist() == ["healthy", "clipped"]
    with pytest.raises(ValueError, match="lowest, highest"):
        CavitationMonitor(model, FS, sensor_range=(5, -5)).update(signal)


@pytest.mark.parametrize("step", [0.01, 0.3, 1, 4])
def test_rounded_probes_are_sound(step, survey):
    status, _ = find_faults((survey.blocks / step).round(), None)
    assert not status.any()


@pytest.mark.parametrize("size", [1, 2, 10, 127, 2000, 32_000])
def test_rounded_noise_and_tones_are_sound(size):
    rng = np.random.default_rng(0)
    t = np.arange(20 * FS) / FS
    noise = rng.normal(size=len(t))
    signals = [
        noise,
        lfilter([0.3], [1, -0.95], noise),
        rng.uniform(-1, 1, len(t)),
        noise[: len(t) // 8].repeat(8),
        *(np.sin(2 * np.pi * f * t) for f in (2.3, 10, 50, 70.5, 250)),
    ]
    for signal in (size * np.column_stack(signals)).T:
        for stored in (signal, signal.round(), signal.astype(np.float32)):
            status, _ = find_faults(make_blocks(stored, FS), None)
            assert not status.any()


@pytest.mark.parametrize("n_times", [2, 7, 60, 199, 1000, 3001])
def test_screening_many_blocks_at_once_misses_no_fault(n_times):
    rng = np.random.default_rng(n_times)
    rows = rng.normal(size=(300, n_times))
    for row in rows:
        start, length = rng.integers(n_times), int(n_times ** rng.random())
        value = rng.choice([row[start], row[start], row.max(), 150, -9999, np.nan])
        row[start : start + length] = value
        row[:] = row.round(rng.choice([0, 1, 9])) if rng.random() < 0.5 else row
    expected = [_find_fault(row, None) or 0 for row in rows]
    assert len(set(expected)) > 1
    assert find_faults(rows[:, np.newaxis], None)[0].tolist() == expected


def test_measured_recordings_are_sound_until_clipped(field_data):
    signals = [np.loadtxt(path) for path in sorted(field_data.glob("ims/2*"))[:30:6]]
    assert signals
    for signal in signals:
        assert not find_faults(make_blocks(signal, 20_480, 0.1), None)[0].any()
        clipped = np.minimum(signal, np.quantile(signal, 0.7, axis=0))
        assert find_faults(make_blocks(clipped, 20_480, 0.1), None)[0].all()


@pytest.mark.parametrize(
    "at",
    [
        float,
        lambda seconds: pd.Timestamp("2025-03-01") + pd.Timedelta(seconds=seconds),
        # Summer time starts two seconds in.
        lambda seconds: (
            pd.Timestamp("2025-03-30 01:59:58", tz="Europe/Oslo")
            + pd.Timedelta(seconds=seconds)
        ),
    ],
    ids=["seconds", "dates", "zone"],
)
def test_no_block_spans_a_gap(at, model, survey):
    before, after = survey.signal[:2400], survey.signal[290_000:292_000]
    monitor = CavitationMonitor(model, FS)
    frames = [
        monitor.update(before[:700], time=at(0)),
        monitor.update(before[700:], time=at(0.704)),
        monitor.update(after, time=at(62.404)),
    ]
    blocks = pd.concat(frames)
    assert blocks["time"].tolist() == [at(t) for t in (0, 1.004, 62.404, 63.404)]
    assert blocks["after_gap"].tolist() == [False, False, True, False]
    expected = model.transform(np.vstack([make_blocks(x, FS) for x in (before, after)]))
    assert_allclose(blocks["distance"], expected["distance"])
    assert_allclose(monitor.summary_.loc["gap"], [1, 60.4 / 3600])


@pytest.mark.parametrize(
    "times",
    [
        pd.date_range("2025-03-01", periods=9000, freq="ms"),
        pd.Index(np.arange(9000) / FS),
    ],
    ids=["dates", "seconds"],
)
def test_gaps_in_an_index_are_found_however_it_is_cut(times, model, survey):
    frame = pd.DataFrame(survey.signal[:9000], times).drop(times[2500:4000])
    whole = CavitationMonitor(model, FS)
    expected = whole.update(frame)
    assert_array_equal(expected["time"], times[[0, 1000, *range(4000, 9000, 1000)]])
    assert_allclose(whole.summary_.loc["gap"], [1, 2 / 3600])
    for size in (250, 2500, 3333):
        monitor = CavitationMonitor(model, FS)
        parts = [
            monitor.update(frame.iloc[i:].iloc[:size]) for i in range(0, 7500, size)
        ]
        assert_frame_equal(pd.concat(parts), expected)
        assert_frame_equal(monitor.summary_, whole.summary_)


@pytest.mark.parametrize(
    ("index", "message"),
    [
        (pd.date_range("2025", periods=2000, freq="2ms"), "Check fs"),
        (pd.date_range("2025", periods=2000, freq="s"), "Check fs"),
        (pd.date_range("2025", periods=2000, freq="ms").floor("s"), "are rounded"),
        (pd.date_range("2025", periods=1000, freq="ms").repeat(2), "Check fs"),
        (pd.to_timedelta(np.arange(2000) % 1000, "ms"), "counted twice"),
        (np.arange(2000.0), "are seconds"),
        (pd.to_timedelta([np.nan, *range(1999)], "ms"), "missing time"),
    ],
)
def test_an_index_that_contradicts_the_stream_is_refused(index, message, model, survey):
    monitor = CavitationMonitor(model, FS)
    with pytest.raises(ValueError, match=message):
        monitor.update(pd.DataFrame(survey.signal[:2000], index))
    assert monitor.n_blocks_ == 0


def test_a_marked_gap_counts_once_and_lets_the_clock_go_back(model, survey):
    monitor = CavitationMonitor(model, FS).mark_gap()
    assert not monitor.update(survey.signal[:1500], time=100)["after_gap"].any()
    monitor.mark_gap().mark_gap()
    blocks = monitor.update(survey.signal[:1000], time=111.5)
    assert blocks["after_gap"].tolist() == [True]
    assert_allclose(monitor.summary_.loc["gap"], [1, 10.5 / 3600])
    assert monitor.mark_gap().update(survey.signal[:1000], time=0)["time"].item() == 0
