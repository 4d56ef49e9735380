import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skhydro import OperatingState, make_plant_history, summarize_periods
from skhydro.operation import summarize_maintenance


def summarize(values, **options):
    times = pd.date_range("2024-01-01", periods=len(values), freq="10s")
    table = {"power": 80.0, "v": values, "period": 0, "state": OperatingState.STEADY}
    return summarize_periods(pd.DataFrame(table, times), **options).iloc[0]


def test_statistics_and_faults_equal_the_truth():
    data = make_plant_history(n_periods=8, sensor_faults=True, random_state=0)
    labeled = data.history.assign(period=data.periods, state=data.states)
    summary = summarize_periods(labeled, "vibration")
    running = labeled[data.periods >= 0]
    faults = data.faults[data.periods >= 0]
    groups = (
        running["vibration"]
        .where(faults == "")
        .groupby([running["period"], running["state"]])
    )
    assert_allclose(
        summary[["mean", "std", "n_used"]], groups.agg(["mean", "std", "count"])
    )
    for reason in ("missing", "zero", "frozen"):
        assert summary[f"n_{reason}"].sum() == (faults == reason).sum() > 0
    assert summary["start"].min() == running.index[0]
    assert summary["end"].max() == running.index[-1]


def test_a_slowly_updated_tag_is_not_frozen_until_it_sticks():
    values = np.repeat(np.random.default_rng(0).normal(1, 0.1, 100), 90)
    assert summarize(values)["n_frozen"] == 0
    assert summarize(values, frozen_duration=600)["n_used"] == 0
    values[-1800:] = 1
    assert summarize(values)["n_frozen"] == 1800


def test_a_dead_channel_that_flickers():
    row = summarize(0.01 * (np.random.default_rng(0).random(1000) < 0.15))
    assert row["n_zero"] == 1000
    assert np.isnan(row["mean"])


def test_needs_labels(plant):
    with pytest.raises(ValueError, match="OperatingStateLabeler"):
        summarize_periods(plant.history)


def test_maintenance_is_compared_in_each_state_as_in_the_paper():
    data = make_plant_history(
        n_periods=9, maintenance=[3, 6], interval=30, random_state=0
    )
    names = OperatingState.names(data.states)
    labeled = data.history.assign(period=data.periods, state=names, dead=0.0)
    table = summarize_maintenance(labeled, data.maintenance, ["vibration", "dead"])
    means = labeled[data.periods >= 0].groupby(["period", "state"])["vibration"].mean()
    eras = means.unstack().groupby(lambda period: period // 3).mean()
    for row in table[table["tag"] == "vibration"].itertuples():
        era = abs(data.maintenance - row.date).argmin()
        assert_allclose([row.before, row.after], eras[row.state][era : era + 2])
    assert len(table) == 16
    assert table["before"][table["tag"] == "dead"].isna().all()
