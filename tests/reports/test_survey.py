import numpy as np
import pytest
from nptdms import ChannelObject, TdmsWriter

from skhydro import make_survey
from skhydro.reports import report_survey

RATES = {"Acc1": 10_000, "Acc2": 10_000, "PR1": 2000}
SURVEY = (
    "survey *.tdms --load-pattern {}MW --erosive-range 55-75 --sensor "
    "Acc1=accelerometer --sensor Acc2=accelerometer --channels PR1 --band 40-400"
)


@pytest.fixture(scope="module")
def data():
    return make_survey(sensors=RATES, duration=8, random_state=0)


@pytest.fixture(autouse=True)
def _files(shell, data):
    for load in np.unique(data.load):
        with TdmsWriter(f"run_{load:g}MW.tdms") as writer:
            for name, fs in RATES.items():
                signal = np.concatenate(data.blocks[name][data.load == load].tolist())
                rate = {"wf_increment": 1 / fs}
                writer.write_segment([ChannelObject("unit", name, signal, rate)])


def test_from_sensors_at_two_rates_to_a_detector(shell, data):
    facts = shell.facts(f"{SURVEY} --max-sensors 1 --save-model m")
    assert (facts["sensors"], facts["status"]) == (["Acc1"], "alarm")
    assert {event["kind"] for event in facts["events"]} == {"cavitation"}
    assert facts["settings"]["fs"] == pytest.approx(RATES)
    assert set(shell.table("features")["sensor"]) == set(RATES)
    for command in ("survey", "cavitation"):
        shell.facts(f"{command} *.tdms --model m")
        assert (shell.table("blocks")["label"] == data.labels).mean() > 0.97


def test_an_excluded_sensor_is_not_chosen(shell):
    assert "Acc1" not in shell.facts(f"{SURVEY} --exclude Acc1")["sensors"]
    assert "nearest names are 'Acc1'" in shell.error(f"{SURVEY} --exclude acc_1")


def test_mixed_rates_are_listed(shell):
    message = shell.error("survey *.tdms")
    assert all(name in message for name in RATES)


def test_the_manuals_command_for_survey(shell):
    data = make_survey(
        sensors={"Acc1": 10_000, "PR1": 10_000}, duration=8, random_state=0
    )
    for load in np.unique(data.load):
        blocks = data.blocks[data.load == load]
        channels = {name: np.concatenate(blocks[name].tolist()) for name in blocks}
        shell.record(f"survey/{load:g}MW.tdms", 10_000, channels)
    (line,) = shell.documented("survey.md", "survey")
    assert shell.summary(line)["sensors"] == ["Acc1"]


def test_head_and_load_from_the_names_of_data_in_memory():
    files = {}
    for head, seed in ((90, 0), (110, 1)):
        held = make_survey(
            fs=500, loads=[30, 45, 65, 85], duration=12, random_state=seed
        )
        for load in np.unique(held.load):
            files[f"H{head}m_{load:g}MW"] = held.blocks[held.load == load]
    report = report_survey(
        files,
        fs=500,
        band=[(3, 30), (50, 90)],
        load_pattern="{}MW",
        condition_pattern="H{}m",
        erosive_range=(55, 75),
    )
    assert report.model[-1].conditions_.shape == (8, 2)
    assert all("50-90Hz" in name for name in report.facts["features"])
    assert "RMS level at 50-90 Hz" in report.finding


def test_without_a_range_the_answer_is_no_alarm_and_without_cavitation_unknown():
    def report(loads):
        held = make_survey(fs=500, loads=loads, duration=20, random_state=0)
        files = {f"{load}MW": held.blocks[held.load == load] for load in loads}
        return report_survey(files, fs=500, band=(50, 90), load_pattern="{}MW")

    assert report([10, 45, 65, 85]).status == "watch"
    assert report([5, 10, 45, 85]).status == "unknown"
