import numpy as np
import pandas as pd
import pytest

from skhydro import make_plant_history
from skhydro.io import read_history
from skhydro.reports import Report, report_steady
from skhydro.reports._inputs import _history_size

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
    assert facts["finding"].startswith("In steady operation, vibration is rising by")
    assert facts["status"] == "watch"
    assert facts["n_starts"] == facts["n_stops"] == 40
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
    assert drawing_shell.page().count("<img") == 4
    states = [row["state"] for row in facts["maintenance_by_state"]]
    assert states[:4] == ["start_up", "steady", "transient", "shut_down"]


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


def test_pedras(shell, field_data):
    facts = shell.facts(
        "steady --power pot_ativa --vibration vib_*",
        field_data / "hydro-scada/pedras_unit_1.csv",
    )
    assert "vib_la_eixo_x and vib_la_eixo_y are dead sensors" in facts["finding"]
    assert "rising" not in facts["finding"]
    assert "rough from 2,650 to 2,850" in facts["finding"]


@pytest.fixture
def steady(monkeypatch):
    """Return `report_steady` for the power "power", without its slow pictures."""
    monkeypatch.setattr(Report, "add_picture", lambda *args, **options: None)
    return lambda files, **options: report_steady(files, **{"power": "power"} | options)


@pytest.fixture(scope="module")
def healthy():
    data = make_plant_history(n_periods=30, interval=240, wear=0, random_state=1)
    history = data.history[["power", "vibration"]]
    heat = (20 + 0.5 * history["power"]).ewm(halflife=60).mean()
    return history.assign(
        guide=heat + 20 * (history["power"] > 0).ewm(halflife=60).mean()
    )


def test_ok_needs_a_record_that_can_show_wear(steady, healthy, tmp_path):
    healthy.to_csv(tmp_path / "unit.csv")
    for files in (healthy, tmp_path / "unit.csv"):
        report = steady(files, vibration="vibration")
        assert (report.status, len(report.events)) == ("ok", 0)
    for part, tags in (
        (healthy[:2500], "vibration"),
        (healthy[:25], "vibration"),
        (healthy, None),
    ):
        report = steady(part, vibration=tags)
        assert report.status == "unknown"
        assert report.finding
        assert report.action


def test_a_temperature_gets_no_other_tag_s_unit(steady, healthy):
    tags, healthy = ["vibration", "guide"], healthy[:2000]
    for unit, expected in (
        ("mm/s", {"vibration": "mm/s"}),
        ("°C", {"guide": "°C"}),
        ({"*": "mm/s", "gu*": "K"}, {"vibration": "mm/s", "guide": "K"}),
    ):
        assert steady(healthy, vibration=tags, unit=unit).settings["units"] == expected
    assert "temperatures" in steady(healthy, vibration=tags, limit=2).warnings[0]
    report = steady(healthy, vibration="guide")
    assert "vibration" not in f"{report} {report.warnings} {report.limits}".lower()


def test_a_condition_from_the_command_is_stored(shell, healthy):
    days = np.arange(len(healthy)) / 360
    head = 100 - 0.2 * days + 2 * np.sin(days)
    moved = healthy["vibration"] * (1 + 0.05 * (100 - head))
    healthy.assign(head=head, vibration=moved).to_csv("unit.csv")
    assert slope(shell.facts(f"{STEADY} unit.csv")) > 0.002
    facts = shell.facts(f"{STEADY} unit.csv --condition head --save-model m")
    assert abs(slope(facts)) < 0.0005
    assert shell.facts("steady unit.csv --model m")["trends"] == facts["trends"]
    assert shell.facts(f"{STEADY} unit.csv --head head")["trends"] == facts["trends"]
    assert shell.table("load_map")["head_low"].nunique() > 1


def test_a_sensor_that_has_failed_has_no_slope(steady, healthy):
    failed = healthy["vibration"].where(healthy.index < "2024-01-24", 0)
    report = steady(healthy.assign(vibration=failed), vibration="vibration")
    assert (report.status, report.events["kind"].item()) == ("unknown", "sensor")
    assert slope(report.to_dict()) is None


def test_an_alarm_before_maintenance_is_history(steady, healthy):
    high = healthy["vibration"] * np.where(healthy.index < "2024-01-08", 10, 1)
    options = {"vibration": "vibration", "limit": 2.5}
    for date, is_alarm in (("2024-01-08", False), ("2025-01-01", True)):
        report = steady(healthy.assign(vibration=high), maintenance=date, **options)
        assert (report.status == "alarm") == is_alarm
        assert "above its limit of 2.5" in report.finding


@pytest.mark.parametrize("date", ["05/03/2025", "5.3.2025", "05032025", ["March 5"]])
def test_a_date_s_day_and_month_are_not_guessed(steady, healthy, date):
    with pytest.raises(ValueError, match="year first"):
        steady(healthy, vibration="vibration", maintenance=date)


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_a_history_too_long_for_memory_is_refused_with_advice(
    shell, history, monkeypatch, suffix
):
    getattr(history.iloc[:15_000], f"to_{suffix}")(f"1.{suffix}")
    getattr(history.iloc[15_000:], f"to_{suffix}")(f"2.{suffix}")
    line = f"{STEADY} 1.{suffix} 2.{suffix}"
    monkeypatch.setattr(_history_size, "_SMALL", 1000)
    monkeypatch.setattr(_history_size, "free_memory", lambda: 4_000_000)
    assert "--every 60" in shell.error(line)
    assert slope(shell.facts(f"{line} --every 120")) == pytest.approx(0.004, rel=0.2)
    monkeypatch.setattr(_history_size, "free_memory", lambda: 500_000)
    assert "fewer readings" in shell.error(f"{line} --every 120")


def test_pedras_before_its_trip(steady, field_data):
    history = read_history(field_data / "hydro-scada/pedras_unit_1.csv")
    options = {"power": "pot_ativa", "vibration": ["vib_turb*", "manc_lna_esc"]}
    options |= {"limit": {"manc_lna_esc": 94}, "unit": "mm/s"}
    report = steady(history[:"2025-11-06 13:08"], **options)
    assert report.status == "alarm"
    assert "above its limit of 94 since 2025-11-06 11:42" in report.finding
    assert report.tables["trends"]["verdict"].iloc[-1] == "above limit"
    for each in (report, steady(history, **options)):
        assert "to 1.19 mm/s at 2025-11-06 13:07" in each.finding


def test_hoppen_with_a_warmer_last_week(steady, field_data):
    history = read_history(field_data / "hydro-scada/hoppen_unit_2.csv")
    history.loc["2025-10-31":, "temp_manc_rad_guia"] += 10
    report = steady(history, power="potencia_ativa", vibration="temp_manc_rad_*")
    assert report.finding.startswith("temp_manc_rad_guia stepped up by 9")
    assert "on 2025-10-31" in report.finding
    power = history["potencia_ativa"].to_numpy()
    assert (
        report.facts["n_starts"] == np.sum((power[1:] > 25) & (power[:-1] <= 25)) == 63
    )


def test_one_flag_gives_several_tags_their_units(shell):
    history = make_plant_history(n_periods=4, interval=120, random_state=0).history
    history.assign(temp=60 + history["vibration"]).to_csv("two.csv")
    line = "steady two.csv --power power --vibration vib* --vibration temp"
    facts = shell.facts(f"{line} --unit vib*=mm/s,temp=°C")
    assert facts["settings"]["units"] == {"vibration": "mm/s", "temp": "°C"}
