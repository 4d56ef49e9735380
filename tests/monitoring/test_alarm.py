import numpy as np
import pytest
from sklearn.pipeline import make_pipeline

from skhydro import BandRMSTransformer, MahalanobisScorer, ThresholdClassifier
from skhydro.monitoring import CavitationMonitor

FS = 200
TONE = np.sqrt(2) * np.sin(2 * np.pi * 31.3 * np.arange(FS) / FS)
# A block's distance: cavitating, just under the threshold of 6, quiet, and no score.
DISTANCES = {"C": 9.0, "n": 5.5, ".": 1.0, "?": np.nan}


@pytest.fixture(scope="module")
def tone_model():
    """Return a model whose baseline has a level of 10, and a deviation of 1."""
    levels = np.random.default_rng(0).normal(size=40)
    levels = 10 + (levels - levels.mean()) / levels.std(ddof=1)
    return make_pipeline(
        BandRMSTransformer(FS, [(20, 40)]), MahalanobisScorer(), ThresholdClassifier(6)
    ).fit(np.outer(levels, TONE))


@pytest.mark.parametrize(
    ("blocks", "alarm", "options"),
    [
        ("CC...CC...C.C.C.C", "_________________", {}),
        (".CCC....", "___AAAA_", {}),
        ("CC.CC", "____A", {}),
        ("CCC...C..", "__AAAAAA_", {}),
        ("CCCnnnnnnn....nnnn", "__AAAAAAAAAAA_____", {}),
        ("CCCnnnnn", "__AAAA__", {"hysteresis": 0}),
        ("CC??C??????....", "____AAAAAAAAAA_", {}),
        (".C.C", "_A_A", {"alarm_after": 0, "clear_after": 0}),
        ("CCC", "__A", {"alarm_after": 2.5}),
    ],
    ids=[
        "bursts do not raise it",
        "raised and cleared on time",
        "a lull only delays raising",
        "a burst only delays clearing",
        "held near the threshold",
        "not held without hysteresis",
        "held by blocks without a score",
        "no persistence",
        "whole blocks",
    ],
)
def test_alarm(blocks, alarm, options, tone_model):
    options = {"alarm_after": 3, "clear_after": 4, **options}
    monitor = CavitationMonitor(tone_model, FS, **options)
    states = [
        monitor.update((10 + DISTANCES[block]) * TONE)["alarm"].item()
        for block in blocks
    ]
    assert "".join("_A"[on] for on in states) == alarm
    assert monitor.alarm_ == alarm.endswith("A")
    assert monitor.n_alarms_ == alarm.count("_A")


def test_persistence_builds_up_over_separate_recordings(tone_model):
    monitor = CavitationMonitor(tone_model, FS, alarm_after=3)
    for hour in range(3):
        assert not monitor.alarm_
        monitor.update(19 * TONE, time=3600 * hour)
    assert monitor.alarm_
