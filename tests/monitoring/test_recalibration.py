import runpy
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from skhydro import (
    BandRMSTransformer,
    KMeansAutoLabeler,
    MahalanobisScorer,
    make_blocks,
    make_ramp,
)
from skhydro.exceptions import SensorWarning
from skhydro.monitoring import CavitationMonitor

FS = 1000
GAINS = np.array([2.5, 1.0, 2.0, 1.5])


@pytest.fixture(scope="module")
def drifted():
    return make_ramp(fs=FS, random_state=5).signal * GAINS


def test_recalibration_undoes_a_drift_that_defeats_the_threshold(
    model, survey, drifted
):
    monitor = CavitationMonitor(model, FS)
    monitor.update(survey.signal, time="2025-01-01")
    true_total = monitor.total_intensity_
    fixed = monitor.update(survey.signal * GAINS)
    assert (fixed["label"] == survey.labels).mean() < 0.8
    total = monitor.total_intensity_

    monitor.recalibrate(drifted)
    assert monitor.total_intensity_ == total
    blocks = monitor.update(survey.signal * GAINS)
    assert (blocks["label"] == survey.labels).mean() > 0.99
    assert_allclose(monitor.total_intensity_ - total, true_total, rtol=0.25)

    old, new = model[-1], clone(model).fit(make_blocks(drifted, FS))[-1]
    (record,) = monitor.recalibrations_.itertuples()
    assert record.block == 816
    assert record.time == pd.Timestamp("2025-01-01 00:13:36")
    assert record.total_intensity == total
    thresholds = [old.labeler_.threshold_[0], new.labeler_.threshold_[0]]
    assert_allclose([record.old_threshold, record.new_threshold], thresholds)
    assert_allclose(record.threshold_change, np.diff(thresholds))
    assert_allclose(
        record.baseline_shift, old.scorer_.transform([new.scorer_.location_])
    )


def test_the_unfinished_block_and_the_users_model_are_kept(model, survey, drifted):
    before = joblib.hash(model)
    monitor = CavitationMonitor(model, FS)
    monitor.update(survey.signal[:600] * GAINS)
    monitor.recalibrate(make_blocks(drifted, FS))
    blocks = monitor.update(survey.signal[600:1000] * GAINS)
    expected = monitor.model_.transform(make_blocks(survey.signal[:1000] * GAINS, FS))
    assert_allclose(blocks["distance"], expected["distance"])
    assert joblib.hash(model) == before


def test_learned_bands_are_not_learned_again(ramp):
    model = make_pipeline(
        BandRMSTransformer(FS, "auto"), MahalanobisScorer("auto"), KMeansAutoLabeler()
    ).fit(ramp.blocks)
    hum = np.linspace(0, 50, 100_000) * np.sin(2 * np.pi * 0.3 * np.arange(100_000))
    monitor = CavitationMonitor(model, FS).recalibrate(ramp.signal + hum[:, None])
    assert_array_equal(monitor.model_[0].bands_, model[0].bands_)


def test_a_few_spoiled_blocks_are_left_out(model, drifted):
    spoiled = drifted.copy()
    spoiled[70_500, 1] = np.nan
    with pytest.warns(SensorWarning, match="block 70: missing on channel 1"):
        monitor = CavitationMonitor(model, FS).recalibrate(spoiled)
    expected = clone(model).fit(np.delete(make_blocks(drifted, FS), 70, axis=0))
    assert_allclose(monitor.model_[-1].scorer_.scale_, expected[-1].scorer_.scale_)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda signal: signal * [1, 1, 0, 1], "Repair the sensor"),
        (lambda signal: signal[:20_000], "too few"),
        (lambda signal: signal[:, :3], r"\(n_samples, 4\)"),
        (lambda signal: make_blocks(signal, FS, 2), "the model's have"),
    ],
)
def test_a_bad_ramp_changes_nothing(spoil, message, model, survey, drifted):
    monitor = CavitationMonitor(model, FS)
    monitor.update(survey.signal[:1500])
    before = joblib.hash(monitor)
    with pytest.raises(ValueError, match=message):
        monitor.recalibrate(spoil(drifted))
    assert joblib.hash(monitor) == before


@pytest.mark.study
def test_the_drift_example_prints_the_documented_table(capsys, monkeypatch):
    docs = Path(__file__).parents[2] / "docs"
    monkeypatch.syspath_prepend(docs / "examples")
    runpy.run_path(docs / "examples" / "sensor_drift.py", run_name="__main__")
    table = capsys.readouterr().out
    assert "| 12 |" in table
    assert table in (docs / "validation" / "sensors.md").read_text("utf-8")
