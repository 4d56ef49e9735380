"""The README's commands on measured data, against what its sources say of it."""

import pandas as pd


def test_pump(drawing_shell, field_data):
    facts = drawing_shell.facts("cavitation", field_data / "pump-cavitation/*s1000*")
    for file in facts["by_file"]:
        assert file["n_cavitating"] == (0 if "healthy" in file["file"] else 5)
    assert "spectral lines" not in str(facts["warnings"])


def test_pump_at_three_speeds_warns(shell, field_data):
    facts = shell.facts("cavitation", field_data / "pump-cavitation")
    assert "If the speed or the machine differs" in str(facts["warnings"])


def test_zakucac(drawing_shell, field_data):
    drawing_shell.facts(
        "steady --dayfirst --power D_RADNA_SNAGA_GENERATORA",
        field_data / "hydro-scada/zakucac_unit_D.xlsx",
    )
    states = drawing_shell.table("states")
    state = states.set_index(pd.to_datetime(states["start"]))["state"]
    assert state.asof("2025-03-05 13:00") == "steady"
    for order in ("15:40:40", "15:42:10", "15:59:55"):
        assert state.asof(f"2025-03-05 {order}") != "steady"


def test_pedras(drawing_shell, field_data):
    facts = drawing_shell.facts(
        "steady --power pot_ativa --vibration vib_*",
        field_data / "hydro-scada/pedras_unit_1.csv",
    )
    assert "vib_la_eixo_x and vib_la_eixo_y are dead sensors" in facts["finding"]
    assert "rising" not in facts["finding"]


def test_ims(drawing_shell, field_data):
    facts = drawing_shell.facts("damage --fs 20480", field_data / "ims")
    assert "the vibration of ch0 rose" in facts["finding"]
    assert facts["settings"]["times_from"] == "the dates in the names"
