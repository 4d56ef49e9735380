"""The validation page gives the figures that its scripts print."""

import pytest


def cells(table):
    return [row.strip("| ").split(" | ") for row in table.strip().splitlines()[2:]]


@pytest.mark.study
def test_every_measured_bearing_alarms_in_time_and_not_early(study, field_data):
    table = study.run("damage_onset.py", field_data).strip()
    assert table in study.page("damage")
    rows = cells(table)
    assert len(rows) == 7
    for _, _, watch, alarm, _ in rows:
        assert int(watch) <= int(alarm)
        assert 30 < int(alarm) < 100


@pytest.mark.study
def test_simulated_runners_alarm_and_healthy_ones_do_not(study):
    table = study.run("damage_onset.py").strip()
    assert table in study.page("damage")
    for _, *counts in cells(table):
        warned, early, healthy = ([int(n) for n in c.split(", ")] for c in counts)
        assert warned[0] == 12
        assert warned[1] >= 9
        assert early[1] == healthy[1] == 0


@pytest.mark.study
def test_the_rates_of_alarm_on_many_short_runs(study):
    study.check_tables("damage", 1, "damage_onset.py", "--rates")


@pytest.mark.study
def test_the_trees_beat_the_plain_guesses_on_unseen_bearings(study, field_data):
    table = study.run("damage_unseen_runs.py", field_data / "femto", "--quick")
    trees, mean, age = cells(table)
    assert float(trees[1]) <= 0.26 < min(float(mean[1]), float(age[1]))
    assert float(trees[4]) >= 0.8
