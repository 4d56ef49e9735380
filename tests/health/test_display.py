"""The picture of each tag against its band, and the simulator's faults."""

import numpy as np
import pytest
from matplotlib.dates import date2num
from matplotlib.figure import Figure

from skhydro import make_health_history
from skhydro.plot import NormalBehaviourDisplay


def test_the_picture_shows_the_deviation_and_shades_the_alarm(model, later):
    later.loc["2024-04-20":, "oil"] += 4
    display = NormalBehaviourDisplay.from_estimator(
        model, later, tags="oil", ax=Figure().subplots()
    )
    power, _, deviation = display.axes_
    assert (power.get_ylabel(), deviation.get_ylabel()) == (
        "Power (MW)",
        "Deviation (°C)",
    )
    assert np.nanmedian(deviation.lines[0].get_ydata()[-300:]) == pytest.approx(
        4, abs=0.3
    )
    band, shade = (c.get_paths()[0].vertices for c in deviation.collections)
    assert 0.5 < np.median(np.abs(band[:, 1])) < 3
    assert shade[:, 0].min() == pytest.approx(
        date2num(model.events(later)["start"].iloc[-1])
    )
    with pytest.raises(ValueError, match="tags= names 'oel'"):
        NormalBehaviourDisplay.from_estimator(model, later, tags="oel")


def test_simulated_faults_change_only_what_they_name():
    faults = [("drift", "oil", 2, 1.0), ("spike", "upper_vibration", 1, 5.0)]
    sound, faulty = (
        make_health_history(days=5, faults=f, random_state=0) for f in ([], faults)
    )
    change = faulty.history - sound.history
    assert list(change.columns[change.any()]) == ["oil", "upper_vibration"]
    assert change["oil"].iloc[-1] == pytest.approx(3, abs=0.11)
    assert list(change.index[change["upper_vibration"] > 0]) == [
        faulty.faults["start"][1]
    ]
    with pytest.raises(ValueError, match="The kinds are"):
        make_health_history(faults=[("rust", "oil", 1)])
