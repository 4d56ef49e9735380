"""Histories in workbooks and Parquet files."""

import datetime
import struct
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

from skhydro.exceptions import ReaderWarning
from skhydro.io import read_history, read_waveform
from skhydro.io._common import _limits

openpyxl = pytest.importorskip("openpyxl")

TIMES = pd.date_range("2024-03-04 23:00", periods=12, freq="10min")
POWER = 70.5 + np.arange(12)
ROWS = list(zip(TIMES, POWER, strict=True))


@pytest.fixture
def workbook(tmp_path):
    def save(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.XLSM")
        return tmp_path / "book.XLSM"

    return save


def assert_power(history):
    assert list(history.index) == list(TIMES)
    assert history.to_dict("list") == {"P": list(POWER)}


@pytest.mark.parametrize(
    "rows",
    [
        [("Time", "P"), *ROWS],
        [("Unit 3",), (), (None, "Time", " P "), *[(None, *row) for row in ROWS]],
        [("Date", "Time", "P"), *[(t.date(), t.time(), p) for t, p in ROWS]],
        [("Date", "Time", "P"), *[(t.date(), t - t.normalize(), p) for t, p in ROWS]],
        [("Time", "P"), *[(str(t), str(p).replace(".", ",")) for t, p in ROWS]],
        [("Time", "P"), *[(t.to_julian_date() - 2415018.5, p) for t, p in ROWS]],
        [("Tag", "Time", "Value"), *[("P", *row) for row in ROWS]],
    ],
)
def test_a_sheet_gives_the_clean_frame(workbook, rows):
    assert_power(read_history(workbook(Data=rows)))


def test_the_sheet_is_chosen_only_where_there_is_one_table(workbook):
    table = [("Time", "P"), *ROWS]
    about = [("Exported", datetime.date(2024, 4, 1)), ("Rows", 12), ("Tags", 1)]
    assert_power(read_history(workbook(About=about, Data=table, Empty=[])))
    path = workbook(March=table, April=table[:5])
    with pytest.raises(ValueError, match=r"'March', 'April'.*sheet="):
        read_history(path)
    with pytest.raises(ValueError, match="nearest names are 'March'"):
        read_history(path, sheet="Marc")
    assert_power(read_history(path, sheet="March"))
    assert len(read_history(path, sheet=1)) == 4


def test_error_cells_are_counted(workbook):
    path = workbook(Data=[("Time", "P"), (TIMES[0], "#N/A"), *ROWS[1:]])
    with pytest.warns(ReaderWarning, match="1 × '#N/A'"):
        assert read_history(path)["P"].count() == 11


def test_dates_that_the_spreadsheet_swapped_are_refused(workbook):
    dates = [datetime.datetime(2024, day, 3) for day in (11, 12)] + ["13/03/2024 00:00"]
    with pytest.raises(ValueError, match="swapped"):
        read_history(workbook(Data=[(date, 1.5) for date in dates]))


def test_numbers_that_lost_their_decimal_mark_are_refused(workbook):
    times = pd.date_range("2024-03-15", periods=3, freq="h").to_pydatetime()
    rows = [("Time", "P"), *zip(times, ["0.512", 1234, "1.5"], strict=True)]
    with pytest.raises(ValueError, match=r"'0\.512'.*1234.*dropped their decimal"):
        read_history(workbook(Data=rows))


def test_a_workbook_may_hold_a_waveform(workbook):
    rows = [("Time [ms]", "x"), *[(i / 2, i % 3) for i in range(9)]]
    assert read_waveform(workbook(Data=rows)).fs == 2000


def test_a_truncated_workbook(workbook):
    path = workbook(Data=ROWS)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(ValueError, match="truncated or corrupt"):
        read_history(path)


def test_a_workbook_that_unpacks_out_of_proportion(workbook):
    path = workbook(Data=ROWS)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", b" " * 25_000_000)
    with pytest.raises(ValueError, match="unpacked bytes"):
        read_history(path)


def test_a_sheet_with_too_many_columns_or_cells(workbook, monkeypatch):
    with pytest.raises(ValueError, match="10,000 columns"):
        read_history(workbook(Data=[*ROWS, {16_000: 1}]))
    monkeypatch.setattr(_limits, "MAX_WORKBOOK_CELLS", 100)
    with pytest.raises(ValueError, match="100 cells"):
        read_history(workbook(Data=[*ROWS, {50: 1}]))


def test_a_missing_library_names_the_extra(workbook, monkeypatch):
    path = workbook(Data=ROWS)
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(ImportError, match="'io' extra"):
        read_history(path)


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame({"P": POWER}, TIMES),
        pd.DataFrame(
            {"when": TIMES, " P": POWER.astype("float32")}, 7 * np.r_[:12] ** 2
        ),
        pd.DataFrame({"when": TIMES.astype(str), "P": pd.array(POWER, "Float64")}),
        pd.DataFrame({"tag": pd.Categorical(["P"] * 12), "t": TIMES, "value": POWER}),
    ],
)
def test_parquet(tmp_path, frame):
    pytest.importorskip("pyarrow")
    path = tmp_path / "export.parquet"
    frame.to_parquet(path)
    assert_power(read_history(path))
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(ValueError, match="truncated or corrupt"):
        read_history(path)


def test_parquet_keeps_instants_and_missing_values(tmp_path):
    pytest.importorskip("pyarrow")
    times = pd.date_range("2024-10-27 01:30", periods=4, freq="h", tz="Europe/Zagreb")
    on = pd.array([True, None, False, True], "boolean")
    pd.DataFrame({"on": on}, times).to_parquet(tmp_path / "export")
    history = read_history(tmp_path / "export")
    assert list(history.index) == list(times)
    np.testing.assert_array_equal(history["on"], [1, np.nan, 0, 1])


def rewrite(path, member, old, new):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert old in members[member]
    members[member] = members[member].replace(old, new, 1)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def test_styles_that_an_instrument_wrote_wrongly(workbook):
    path = workbook(Data=[("Time", "P"), *ROWS])
    rewrite(path, "xl/styles.xml", b"</fills>", b"<fill/></fills>")
    assert_power(read_history(path))


def test_serial_dates_in_a_workbook_that_counts_from_1904(workbook):
    serials = (TIMES - pd.Timestamp("1904")) / pd.Timedelta("1D")
    path = workbook(Data=[("Time", "P"), *zip(serials, POWER, strict=True)])
    rewrite(path, "xl/workbook.xml", b"<workbookPr", b'<workbookPr date1904="1"')
    assert_power(read_history(path))


def test_rows_of_unequal_length_and_the_lines_of_a_sheet(workbook):
    rows = [(), ("Time", "P", "V"), (*ROWS[0], 1.5), *ROWS[1:], (), ("Checked",)]
    history = read_history(workbook(Data=rows))
    assert_power(history[["P"]])
    assert (history["V"].count(), history.attrs["layout"]["data_line"]) == (1, 3)


def test_a_stray_cell_in_the_far_corner_is_refused_before_it_fills_memory(workbook):
    path = workbook(Data=ROWS)
    corner = b'<row r="999999"><c r="NAA999999"><v>1</v></c></row></sheetData>'
    rewrite(path, "xl/worksheets/sheet1.xml", b"</sheetData>", corner)
    with pytest.raises(ValueError, match="cells in a sheet"):
        read_history(path)


def write_xls(path, rows):
    """Write one sheet of texts and numbers as BIFF8 records in a compound file."""

    def record(code, form="", *fields, text=""):
        body = struct.pack("<" + form, *fields) + text.encode()
        return struct.pack("<HH", code, len(body)) + body

    def book(sheet_at):
        about = record(0x85, "IHBB", sheet_at, 0, 4, 0, text="Data")
        return record(0x809, "HH12x", 0x600, 5) + about + record(0x0A)

    stream = book(len(book(0))) + record(0x809, "HH12x", 0x600, 16)
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            if isinstance(cell, str):
                stream += record(0x204, "4HB", i, j, 0, len(cell), 0, text=cell)
            else:
                stream += record(0x203, "3Hd", i, j, 0, cell)
    stream = (stream + record(0x0A)).ljust(4096, b"\0")

    def entry(name, kind, child, start, size):
        fields = 2 * len(name) + 2, kind, 1, -1, -1, child, start, size
        return struct.pack("<64sHBB3i36xiQ", name.encode("utf-16-le"), *fields)

    # Sector 0 chains the sectors, 1 lists the streams, and 2 to 9 hold the workbook.
    fields = 62, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, -2, 0, -2, 0, 0
    header = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack("<16x5H6x10i", *fields)
    chain = struct.pack("<10i", -3, -2, *range(3, 10), -2)
    names = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)
    top = header.ljust(512, b"\xff") + chain.ljust(512, b"\xff")
    path.write_bytes(top + names.ljust(512, b"\0") + stream)


def test_an_xls_workbook(tmp_path):
    write_xls(tmp_path / "old.xls", [("Time", "P"), *[(str(t), p) for t, p in ROWS]])
    assert_power(read_history(tmp_path / "old.xls"))
