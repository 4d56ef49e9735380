"""The description of how a file is read: showing it, carrying it and correcting it."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from skhydro.cli._inspect import inspect
from skhydro.exceptions import ReaderError, ReaderWarning
from skhydro.io import (
    describe_layout,
    inspect_file,
    iter_waveform,
    read_history,
    read_waveform,
)

EXPORT = (
    "Lower dam\n\nZeit;P;V;V Quality\n;MW;mm/s;\n"
    "14.03.2025 10:00;70,5;1,25;Good\n14.03.2025 10:10;71,5;1,5;Good\n"
)
RUN = "a,b,c\n" + "".join(f"{i * i % 7},{i / 4},{i % 3}.5\n" for i in range(9))


@pytest.fixture
def save(tmp_path):
    def save(text, name="export.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return save


def test_the_layout_says_how_a_history_was_read(save):
    assert describe_layout(read_history(save(EXPORT)).attrs["layout"]) == [
        "The file is text in utf-8, with semicolons between the fields and decimal "
        "commas.",
        "The names are in line 3, the units in line 4, and the data starts in line 5.",
        "Times are in column 'Zeit', with the day first. They are written on the "
        "plant's clock.",
        "Values are in columns 'P' and 'V'.",
        "Their quality is in column 'V Quality'.",
        "Units: MW for 'P' and mm/s for 'V'.",
    ]


def test_a_frame_with_a_layout_is_still_a_plain_frame(save, tmp_path):
    pytest.importorskip("pyarrow")
    march = read_history(save(EXPORT))
    april = read_history(
        save(EXPORT.replace(".03.", ".04.") + "15.04.2025 10:00;1;2;Good\n")
    )
    assert pd.concat([march, april]).attrs == march.attrs
    assert pickle.loads(pickle.dumps(march)).attrs == march.attrs
    march.to_parquet(tmp_path / "march.parquet")
    assert pd.read_parquet(tmp_path / "march.parquet").attrs == march.attrs


def test_a_table_that_defeats_every_guess_is_read_by_its_layout(save):
    path = save(
        "1~2~3\n9~9~9~9\nwhen~1.1~0~12\n"
        "2025w073 10~1.1~0~70.5\n2025w073 10~1.10~0~1.25\n"
        "2025w073 11~1.1~7~0.0\n2025w073 11~1.10~0~1.5\nsum~1~2~3~4~5\n"
    )
    with pytest.raises(ReaderError):
        read_history(path)
    layout = {
        **{"separator": "~", "names_line": None, "data_line": 4, "last_line": 7},
        **{"time": 0, "date_format": "%Yw%j %H", "written_in": "UTC+02:00"},
        **{"tag": 1, "quality": 2, "good": 0, "values": 3},
        **{"rename": {"1.1": "P", "1.10": "V"}, "units": {"P": "MW"}},
    }
    with pytest.warns(ReaderWarning, match="1 × 'bad quality'"):
        history = read_history(path, layout=layout)
    assert list(history.index) == list(
        pd.date_range("2025-03-14 08:00Z", periods=2, freq="h")
    )
    assert (list(history), history.attrs["units"]) == (["P", "V"], {"P": "MW"})
    np.testing.assert_array_equal(history, [[70.5, 1.25], [np.nan, 1.5]])


def test_blocks_and_a_single_time_can_be_chosen(save):
    path = save(
        "P,made,V,sent\n1.5,2025-03-14 10:00,2.5,2025-03-14 10:05\n"
        "3.5,2025-03-14 11:00,4.5,2025-03-14 11:05\n"
    )
    blocks = [{"time": "made", "values": "P"}, {"time": "sent", "values": "V"}]
    assert read_history(path, layout={"blocks": blocks}).count().tolist() == [2, 2]
    assert len(read_history(path, layout={"blocks": blocks})) == 4
    assert read_history(path, layout={"time": "sent", "ignore": "made"}).shape == (2, 2)


def test_a_waveform_is_corrected_by_its_layout(save):
    layout = {"time": "b", "time_unit": "ms", "ignore": "a", "rename": {"c": "Guide"}}
    waveform = read_waveform(save(RUN), layout=layout)
    assert (waveform.fs, waveform.channels) == (4000, ["Guide"])
    assert waveform.layout["fs_source"] == "the times in column 'b'"
    assert next(iter_waveform(save(RUN), layout=layout)).layout == waveform.layout
    with pytest.warns(
        ReaderWarning, match="4000 Hz, and the 500 Hz in layout= was used"
    ):
        assert read_waveform(save(RUN), layout={**waveform.layout, "fs": 500}).fs == 500


def test_the_layout_of_another_file_loses_nothing_silently(save):
    layout = read_history(save(EXPORT)).attrs["layout"]
    wider = EXPORT.replace("Quality\n", "Quality;H\n").replace("Good", "Good;5")
    with pytest.warns(ReaderWarning, match="does not name were left out: 'H'"):
        read_history(save(wider), layout=layout)
    with pytest.warns(ReaderWarning, match="'P' in 'kW', and layout= in 'MW'"):
        read_history(save(EXPORT.replace("MW", "kW")), layout=layout)


@pytest.mark.parametrize(
    ("layout", "reason"),
    [
        ({"seperator": ";"}, "no part 'seperator'.*'separator'"),
        ({"data_line": 0}, '"data_line" must be a line number'),
        ({"data_line": 99}, "within the table"),
        ({"names_line": 5, "data_line": 5}, "must come after"),
        ({"values": ["Q"]}, "\"values\" names 'Q', which is not one of the columns"),
        ({"values": ["P"], "tag": "P"}, "two roles"),
        ({"rename": {"P": "V"}}, "same name"),
        ({"format": "DBF"}, '"format" must be one of'),
        ("{time: 0}", "not valid JSON"),
        ("no such file.json", "JSON file or JSON text"),
        ([1], "takes a dict"),
    ],
)
def test_a_wrong_layout_is_explained(save, layout, reason):
    with pytest.raises(ValueError, match=reason):
        read_history(save(EXPORT), layout=layout)


def test_inspect_tells_a_history_from_a_waveform(save):
    assert inspect_file(save(EXPORT), rows=1).rows.to_numpy().tolist() == [[70.5, 1.25]]
    fast = "".join(f"2025-03-14 10:00:00.{i:03},{i % 3}.5\n" for i in range(50))
    found = inspect_file(save(fast))
    assert (found.layout["kind"], found.layout["fs"]) == ("waveform", 1000)
    assert "The first sample was taken at 2025-03-14 10:00:00." in str(found)


def test_inspect_shows_the_lines_of_a_file_that_is_refused(save):
    found = inspect_file(save(EXPORT.replace("14.", "04.")))
    assert "dayfirst=" in found.error
    assert (found.rows, found.layout["data_line"]) == (None, 5)
    assert "  3  Zeit;P;V;V Quality" in str(found)


def test_what_the_command_prints_can_be_edited_and_passed_back(save, tmp_path):
    def run(*flags):
        result = CliRunner().invoke(inspect, [str(save(EXPORT)), *map(str, flags)])
        assert result.exit_code == 0, result.exception
        return result.stdout

    assert "2025-03-14 10:10:00  71.5" in run()
    printed = json.loads(run("--json"))
    assert printed == inspect_file(save(EXPORT)).to_dict()
    printed["layout"]["rename"] = {"P": "Power"}
    # PowerShell redirects output as UTF-16.
    (tmp_path / "layout.json").write_text(json.dumps(printed), "utf-16")
    for layout in (tmp_path / "layout.json", '{"rename": {"P": "Power"}}'):
        assert json.loads(run("--json", "--layout", layout))["rows"]["columns"] == [
            "Power",
            "V",
        ]
