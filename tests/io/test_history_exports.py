"""The tags in the tables of historians and databases: keys, grades and blocks."""

import numpy as np
import pandas as pd
import pytest

from skhydro.exceptions import ReaderWarning
from skhydro.io import read_history

TIMES = pd.date_range("2024-03-15 10:00", periods=6, freq="min")
LATER = TIMES + pd.Timedelta("30s")
P, V = 70.5 + np.arange(6), 1.25 * np.arange(6)
BOTH = np.r_[P, V]
TWICE = TIMES.append(TIMES)


@pytest.fixture
def read(tmp_path):
    def read(header, *columns):
        path = tmp_path / "export.csv"
        table = pd.DataFrame(dict(enumerate(columns)))
        table.to_csv(path, index=False, header=header.split(","))
        return read_history(path)

    return read


def pair(first, second):
    return [first] * 6 + [second] * 6


def assert_tags(history, names, *values):
    assert list(history) == names
    assert list(history.index) == list(TIMES)
    np.testing.assert_array_equal(history.T, values)


@pytest.mark.parametrize(
    ("header", "tags"),
    [
        ("VarName,TimeString,VarValue", ["P", "V"]),
        ("ValueID,Timestamp,RealValue", ["7", "8"]),
        ("Data Source,Time,Value", ["P", "V"]),
        ("Tag,Time,Value", ["1.1", "1.10"]),
        ("Tag,Time,Value", ["001", "002"]),
    ],
)
def test_the_column_of_tags(read, header, tags):
    assert_tags(read(header, pair(*tags), TWICE, BOTH), tags, P, V)


def test_measurements_are_not_tags_whatever_their_name(read):
    assert_tags(read("Time,Signal,Reading", TIMES, P, V), ["Signal", "Reading"], P, V)


def test_a_column_for_each_type_of_value(read):
    none, counts = [None] * 6, list(range(6))
    columns = pair(1, 2), none + counts, [*P, *none], TWICE
    history = read("tagid,intvalue,floatvalue,t_stamp", *columns)
    assert_tags(history, ["1", "2"], P, counts)


@pytest.mark.parametrize("owner", ["Machine", "Unit", "Central"])
def test_one_tag_on_two_machines(read, owner):
    history = read(f"Time,{owner},Tag,Value", TWICE, pair("G1", "G2"), "P", BOTH)
    assert_tags(history, ["G1 P", "G2 P"], P, V)


def test_what_a_long_table_loses_is_named(read):
    with pytest.warns(ReaderWarning, match="not taken as tags: 'Max'"):
        history = read("Time,Tag,Value,Max", TWICE, pair("P", "V"), BOTH, BOTH + 1)
    assert_tags(history, ["P", "V"], P, V)
    with pytest.warns(ReaderWarning, match="6 row.* without a tag were left out"):
        assert_tags(read("Time,Tag,Value", TWICE, pair("P", ""), BOTH), ["P"], P)


def test_tags_that_look_alike_stay_apart(read):
    with pytest.warns(ReaderWarning, match="'Power' and 'POWER'"):
        history = read("Time,Tag,Value", TWICE, pair("Power", "POWER"), BOTH)
    assert_tags(history, ["Power", "POWER"], P, V)


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("Quality", "Good", "Bad_Stale"),
        ("Quality", "OK", "Comm Fail"),
        ("Quality", 128, 0),
        ("OPCQuality", "0xC0", "0x18"),
        ("dataintegrity", 192, 0),
        ("Validity", 1, 0),
        ("Good", True, False),
        ("StatusCode", 0, 2**31),
    ],
)
def test_a_bad_grade_removes_its_value(read, name, good, bad):
    grades = [bad] + [good] * 11
    with pytest.warns(ReaderWarning, match="1 × 'bad quality'"):
        history = read(f"Time,Tag,Value,{name}", TWICE, pair("P", "V"), BOTH, grades)
    assert_tags(history, ["P", "V"], np.r_[np.nan, P[1:]], V)


def test_unknown_grades_are_not_applied(read):
    with pytest.warns(ReaderWarning, match="no known scheme"):
        history = read("Time,Tag,Value,Quality", TIMES, "P", P, [3, 5] * 3)
    assert_tags(history, ["P"], P)


@pytest.mark.parametrize(("good", "bad"), [("Good", "Bad"), (192, 0)])
def test_grades_in_a_wide_table(read, good, bad):
    grades = [bad] + [good] * 5
    less_p, less_v = np.r_[np.nan, P[1:]], np.r_[np.nan, V[1:]]
    with pytest.warns(ReaderWarning, match="1 × 'bad quality'"):
        history = read("Time,P,Quality,V,Quality", TIMES, P, good, V, grades)
    assert_tags(history, ["P", "V"], P, less_v)
    with pytest.warns(ReaderWarning, match="1 × 'bad quality'"):
        history = read("Time,P,V,V Quality", TIMES, P, V, grades)
    assert_tags(history, ["P", "V"], P, less_v)
    with pytest.warns(ReaderWarning, match="2 × 'bad quality'"):
        history = read("Time,P,V,Quality", TIMES, P, V, grades)
    assert_tags(history, ["P", "V"], less_p, less_v)


def test_a_status_among_tags_is_a_tag(read):
    states = [0, 192] * 3
    assert_tags(read("Time,P,Status", TIMES, P, states), ["P", "Status"], P, states)


SERIALS = (LATER - pd.Timestamp("1899-12-30")) / pd.Timedelta("1D")
BLOCKS = {
    "P,Time P,V,Time V": (P, TIMES, V, LATER),
    "P,Time,Quality,V,Time,Quality": (P, TIMES, "Good", V, LATER, "Good"),
    "Tag,Time,Value,Tag,Time,Value": ("P", TIMES, P, "V", LATER, V),
    "Time,P,Time,V": (TIMES, P, SERIALS, V),
    "Time,P,Time,Dead,Time,V": (TIMES, P, "", "", LATER, V),
}


@pytest.mark.parametrize(("header", "columns"), BLOCKS.items(), ids=list(BLOCKS))
def test_each_block_of_columns_has_its_own_times(read, header, columns):
    history = read(header, *columns)
    assert [name for name in history if name != "Dead"] == ["P", "V"]
    for name, times, values in [("P", TIMES, P), ("V", LATER, V)]:
        assert history[name].dropna().to_dict() == dict(zip(times, values, strict=True))


def test_two_times_of_one_row_are_not_blocks(read):
    with pytest.raises(ValueError, match=r"'created', 'updated'.*time="):
        read("P,created,V,updated", P, TIMES, V, LATER)
