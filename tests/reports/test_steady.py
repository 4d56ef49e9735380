import pandas as pd
import pytest

from skhydro import make_plant_history

STEADY = "steady --power power --vibration vib*"


@pytest.fixture(scope="module")
def data():
    return make_plant_history(
        n_periods=40, interval=60, wear=0.004, standstill=21_600, random_state=0
    )


@pytest.fixture(scope="module")
def history(data):
    return data.history[["power", "vibration"]].rename_axis("time")


def slope(facts):
    (trend,) = facts["trends"]
    return trend["slope_per_day"]


def test_the_trend_and_a_saved_model(shell, history):
    history.to_csv("unit.csv")
    facts = shell.facts(f"{STEADY} unit.csv --limit 0.8 --unit mm/s --save-model m")
    assert facts["finding"] == "In steady operation, vibration is rising."
    assert facts["n_periods"] == 40
    assert slope(facts) == pytest.approx(0.004, rel=0.2)
    assert "reaches the limit" in facts["details"][0]
    assert shell.facts("steady unit.csv --model m")["details"] == facts["details"]


def test_overlapping_files_and_files_by_tag_give_the_same(shell, history):
    history.to_csv("whole.csv")
    history[:20_000].to_csv("time1.csv")
    history[15_000:].to_csv("time2.csv")
    history[["power"]].to_csv("tag1.csv")
    history[["vibration"]].to_csv("tag2.csv")
    expected = slope(shell.facts(f"{STEADY} whole.csv"))
    assert slope(shell.facts(f"{STEADY} time*")) == pytest.approx(expected)
    assert slope(shell.facts(f"{STEADY} tag*")) == pytest.approx(expected)


def test_tags_on_clocks_of_their_own(shell, history):
    late = history[["vibration"]][::2].shift(7, freq="s")
    long = pd.concat([history[["power"]], late]).melt(ignore_index=False).dropna()
    long.set_axis(["tag", "value"], axis=1).to_csv("long.csv")
    facts = shell.facts(f"{STEADY} long.csv")
    assert facts["n_periods"] == 40
    assert slope(facts) == pytest.approx(0.004, rel=0.2)


def test_a_dead_sensor_and_maintenance(drawing_shell, history):
    history.assign(vib_dead=0.0).to_csv("unit.csv")
    facts = drawing_shell.facts(f"{STEADY} unit.csv --maintenance 2024-01-10")
    assert facts["finding"].endswith("vib_dead is a dead sensor.")
    assert "vib_dead" in facts["left_out"][0]
    assert drawing_shell.page().count("<img") == 3


def test_mistakes_name_their_remedy(shell, history):
    history[:2000].to_csv("unit.csv", date_format="%d/%m/%Y %H:%M")
    assert "--dayfirst or --monthfirst" in shell.error(f"{STEADY} unit.csv")
    line = "steady unit.csv --dayfirst"
    assert "nearest names are 'power'" in shell.error(f"{line} --power powr")
    assert "power and vibration" in shell.error(line)
    assert "need --vibration" in shell.error(f"{line} --power power --limit 1")


def test_the_manuals_command_for_steady(shell):
    data = make_plant_history(
        n_periods=40, interval=60, wear=0.004, standstill=150_000, random_state=0
    )
    history = data.history[["power", "vibration"]]
    history.set_axis(["MW", "vib_guide"], axis=1).to_csv("unit3.csv")
    (line,) = shell.documented("cli.md", "steady")
    slopes = [trend["slope_per_day"] for trend in shell.summary(line)["trends"]]
    assert slopes == pytest.approx([0.004, 0.004], rel=0.2)  # Each side of maintenance.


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
