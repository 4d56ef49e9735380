"""The validation page gives the figures that its scripts print."""


def test_the_network_beats_the_mean_and_the_mlp_on_unseen_bearings(study, field_data):
    table = study.run("damage_unseen_runs.py", field_data / "femto", "--quick")
    rows = [row.split(" | ") for row in table.splitlines() if "run-out" in row]
    assert len(rows) == 2
    for row in rows:
        network, mean, mlp = map(float, row[3:6])
        assert network < min(mean, mlp)
