import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skhydro import artificial_damage_index, make_pelton_history
from skhydro.damage import relative_to_start
from skhydro.exceptions import BaselineWarning, SkhydroWarning


def shares(*arguments, **options):
    return artificial_damage_index(*arguments, **options) ** (1 / 1.85)


def test_numbers_durations_and_dates():
    hours = np.array([30, 0, 120, 60])
    durations = pd.to_timedelta(hours, "h")
    dates = pd.Timestamp("2011-03-26", tz="Europe/Madrid") + durations
    for times in (
        hours,
        durations,
        dates,
        pd.Series(dates),
        [d.tz_convert("UTC").isoformat() for d in dates],
    ):
        assert_allclose(artificial_damage_index(times), (hours / 120) ** 1.85)


def test_start_and_failure_outside_the_record():
    assert_allclose(shares([20, 50], start=0, failure=100), [0.2, 0.5])


def test_runs_with_their_own_clocks():
    times, runs = [0, 5, 10, 10, 20], list("ababb")
    assert_allclose(shares(times, runs), [0, 0, 1, 1 / 3, 1])
    found = shares(times, runs, start=0, failure={"a": 20}, life=100)
    assert_allclose(found, [0, 0.05, 0.5, 0.1, 0.2])


def test_a_repair_restarts_the_index_and_the_last_run_has_not_failed():
    times = [0, 50, 100, 110, 120, 145]
    with pytest.warns(SkhydroWarning, match="mean life of the others, 100"):
        assert_allclose(
            shares(times, failure=100, repairs=120), [0, 0.5, 1, 1, 0, 0.25]
        )
    assert_allclose(shares(times, repairs=[120], life=50)[2:], [1 / 1.1, 1, 0, 0.5])


def test_the_simulator_s_dates_give_its_index():
    data = make_pelton_history(n_snapshots=5, duration=0.1, random_state=0)
    found = artificial_damage_index(
        data.times, failure=data.failures, repairs=data.repairs
    )
    assert_allclose(found, data.damage, atol=1e-4)


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        (["2011-01-01", "2012-01-01"], {"life": 800}, "kind of times"),
        (pd.to_timedelta([0, 9], "h"), {"failure": 9}, "kind of times"),
        ([0, 9], {"runs": [1, 1], "life": 20}, "which runs failed"),
        ([1], {}, "one snapshot"),
        ([0, np.nan], {}, "missing"),
        (["01/02/2011", "02/02/2011"], {}, "year first"),
        ([0, 9], {"start": 5}, "not after"),
        ([0, 9], {"failure": [5, 9]}, "no repair between"),
        ([0, 9], {"failure": []}, "Pass life"),
        ([0, 9], {"runs": [1, 1], "repairs": 3}, "not both"),
        ([0, 9], {"runs": [1, 1], "failure": {2: 9}}, r"names \[2\]"),
    ],
)
def test_bad_input(times, options, message):
    with pytest.raises(ValueError, match=message):
        artificial_damage_index(times, **options)


def test_relative_levels_use_only_their_own_run_s_past():
    rng = np.random.default_rng(0)
    levels, runs = np.exp(rng.normal(size=(40, 2))), np.tile([0, 1], 20)
    found = relative_to_start(levels, runs, n_smooth=3)
    logs = np.log(levels[1::2])
    assert_allclose(found[21], logs[8:11].mean(axis=0) - logs[:5].mean(axis=0))
    assert_allclose(relative_to_start(levels[:14], runs[:14], n_smooth=3), found[:14])
    with pytest.warns(BaselineWarning, match="only 3"):
        assert_allclose(relative_to_start(levels[:6], runs[:6], n_smooth=3), found[:6])
    with pytest.raises(ValueError, match="logarithms"):
        relative_to_start(logs)


def test_a_life_means_that_the_run_has_not_failed():
    assert_allclose(shares([0, 500, 1000], life=5000), [0, 0.1, 0.2])
    dates = ["2011-01-01", "2011-01-11"]
    assert_allclose(shares(dates, life=pd.Timedelta(days=100)), [0, 0.1])
    with pytest.warns(SkhydroWarning, match="older than"):
        shares([0, 500], life=100)


def test_a_failure_before_the_record_gives_no_life():
    with pytest.warns(SkhydroWarning, match="others, 100"):
        found = shares([10, 100, 150], repairs=[0, 105], failure=[-5, 100])
    assert_allclose(found, [0.1, 1, 0.45])


def test_a_failure_and_its_repair_at_one_time_warn():
    with pytest.warns(SkhydroWarning, match="counts as new"):
        shares([0, 100, 200], failure=[100, 200], repairs=100)
