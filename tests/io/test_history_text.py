"""A history as people save it gives the same frame as a clean file, or is refused."""

import numpy as np
import pandas as pd
import pytest

from skhydro import OperatingStateLabeler, make_plant_history
from skhydro.exceptions import ReaderWarning
from skhydro.io import read_history

TIMES = pd.date_range("2021-03-12 22:00", periods=30, freq="10min")
POWER = np.round(950.25 + 7.5 * np.arange(30), 2)
LEVEL = np.round(np.sin(np.arange(30)), 3)
FRAME = pd.DataFrame({"P": POWER, "V": LEVEL}, TIMES.rename("Time"))
CLEAN = FRAME.to_csv(lineterminator="\n")
LINES = CLEAN.splitlines(keepends=True)


@pytest.fixture
def read(tmp_path):
    def read(content, *args, name="export.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_history(path, *args, **options)

    return read


def assert_clean(history, names=("P", "V")):
    assert list(history) == list(names)
    assert list(history.index) == list(TIMES)
    np.testing.assert_allclose(history, FRAME, rtol=1e-14)


def with_times(times, header="Time", sep=";"):
    rows = zip(times, POWER, LEVEL, strict=True)
    lines = [(header, "P", "V"), *rows]
    return "".join(sep.join(map(str, line)) + "\n" for line in lines)


def with_power(spell, sep=";"):
    rows = (f"{t}{sep}{spell(p)}{sep}{spell(v)}\n" for t, p, v in FRAME.itertuples())
    return f"Time{sep}P{sep}V\n" + "".join(rows)


def grouped(thousands, decimal):
    return lambda x: f"{x:,}".translate(str.maketrans(",.", thousands + decimal))


SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "doubled returns": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.strip(),
    "pipes": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "quoted": FRAME.to_csv(quoting=1),
    "decimal commas": FRAME.to_csv(sep=";", decimal=","),
    "quoted decimal commas": FRAME.to_csv(decimal=","),
    "thousands points": with_power(grouped(".", ",")),
    "thousands spaces": with_power(grouped("\u202f", ",")),
    "thousands apostrophes": with_power(grouped("'", ".")),
    "thousands commas": with_power(lambda x: f'"{x:,}"', ","),
    "minus signs": with_power(lambda x: str(x).replace("-", "\u2212")),
    "brackets": with_power(lambda x: x if x >= 0 else f"({-x})"),
    "title": 'Unit 3, 12" line\nExported:,2021-04-01 10:00\nRows,30\n\n' + CLEAN,
    "padded title": "Unit 3,,\nFrom,2021-03-12 22:00,\n,,\n" + CLEAN,
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "title over names like units": "Plant,Upper,3\n" + CLEAN,
    "dated footnote": CLEAN + "Exported 2021-04-01 10:00\n",
    "title like data": "2021-04-01 10:00,60,1\n\n" + CLEAN,
    "row numbers": FRAME.reset_index().to_csv(),
    "filtered row numbers": FRAME.reset_index().set_axis(range(0, 90, 3)).to_csv(),
    "lined-up header": "Time\t\t" + CLEAN.replace(",", "\t").removeprefix("Time\t"),
    "group names": "When,Generator,Bearing\n" + CLEAN,
    "descriptions": LINES[0] + ",Active power,Guide bearing\n" + "".join(LINES[1:]),
    "empty rows": "\n,,\n".join(CLEAN.splitlines()) + "\n ,\n\n",
    "empty columns": "".join(f",{x.replace(',', ',,')},\n" for x in CLEAN.splitlines()),
    "time last": FRAME.reset_index()[["P", "V", "Time"]].to_csv(index=False),
    "no name over the time": CLEAN.replace("Time,", ""),
    "newest first": FRAME[::-1].to_csv(),
    "overlapping exports": CLEAN + "".join(LINES[:1] + LINES[20:]),
    "footnote": CLEAN + "\n30 rows exported\n",
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_a_dialect_gives_the_clean_frame(read, content):
    assert_clean(read(content, name="EXPORT.TXT"))


@pytest.mark.parametrize(
    "form",
    [
        "%d.%m.%Y. %H:%M:%S",
        "%d/%m/%Y %H:%M",
        "%m/%d/%Y %I:%M:%S %p",
        "%m/%d/%y %H:%M",
        "%d-%b-%y %H:%M:%S",
        "%d %B %Y, %H:%M",
        "%b %d, %Y %H:%M:%S",
        "%a %b %d %H:%M:%S %Y",
        "%Y/%m/%d %H:%M:%S.%f",
        "%Y-%m-%dT%H:%M:%S",
        "%d.%m.%Y %H.%M.%S",
        "%d.%m.%Y %H:%M:%S,000",
        "%Y%m%dT%H%M%S",
        "%Y%m%d%H%M%S",
        "%Y.%m.%d.%H.%M.%S",
    ],
)
def test_dates(read, form):
    assert_clean(read(with_times(TIMES.strftime(form))))


SECONDS = (TIMES - pd.Timestamp("1970")) // pd.Timedelta("1s")
SERIALS = (TIMES - pd.Timestamp("1899-12-30")) / pd.Timedelta("1D")
TICKS = (SECONDS + 719_162 * 86_400) * 10**7


@pytest.mark.parametrize("header", ["Time", ""])
@pytest.mark.parametrize(
    "times",
    [SECONDS, SECONDS * 1000, SECONDS * 10**9, SERIALS, np.round(SERIALS, 6), TICKS],
)
def test_numbers_as_dates(read, times, header):
    assert_clean(read(with_times(times, header)))


@pytest.mark.parametrize(
    "times",
    [
        TIMES.strftime("%d.%m.%Y;%H:%M"),
        TIMES.strftime("%Y-%m-%d 00:00:00;%I:%M:%S %p"),
        TIMES.strftime("%Y%m%d;%H:%M:%S"),
        [f"{serial // 1:.0f};{serial % 1}" for serial in SERIALS],
    ],
)
@pytest.mark.parametrize("time", [None, "Date", "time", ("Date", "Time")])
def test_date_and_time_in_two_columns(read, times, time):
    assert_clean(read(with_times(times, "Date;Time"), time))


def test_am_and_pm_in_a_column_of_their_own(read):
    times = TIMES.strftime("%m/%d/%Y %I:%M:%S %p")
    spaced = with_times(times, "Date Time", " ")
    assert_clean(read(spaced))
    assert_clean(read(spaced.partition("\n")[2]), ["x0", "x1"])
    assert_clean(read(with_times(times.str.replace(" ", ";"), "Date;Time;AM/PM")))


@pytest.mark.parametrize(("name", "word"), [("Shift", "PM"), ("Zone", "West")])
def test_other_words_beside_a_time_do_not_move_it(read, name, word):
    morning = FRAME[18:]
    with pytest.warns(ReaderWarning, match=f"left out: '{name}'"):
        history = read(morning.assign(**{name: word})[[name, "P", "V"]].to_csv())
    assert list(history.index) == list(morning.index)


def test_an_unknown_zone_needs_a_format(read):
    text = with_times(TIMES.strftime("%Y-%m-%d %H:%M BRT"), sep=",")
    with pytest.raises(ValueError, match="date_format="):
        read(text)
    assert_clean(read(text, "Time", date_format="%Y-%m-%d %H:%M BRT"))


@pytest.mark.parametrize("stray", ["1970-01-01 00:00:00", "2031-03-12 22:00:00"])
def test_a_time_far_from_the_rest_is_pointed_out(read, stray):
    with pytest.warns(ReaderWarning, match=f"1 time.* far from the rest.*{stray}"):
        assert len(read(CLEAN + f"{stray},1,2\n")) == 31


def test_midnight_as_a_bare_date_or_as_24(read):
    times = TIMES.strftime("%d.%m.%Y %H:%M")
    assert_clean(read(with_times(times.str.replace(" 00:00", ""))))
    late = times.str.replace("13.03.2021 00:00", "12.03.2021 24:00")
    assert_clean(read(with_times(late)))


def test_day_and_month_are_not_guessed(read):
    text = "t,P\n05-03-2025 12:00,1\n05-03-2025 12:01,2\n"
    with pytest.raises(ValueError, match=r"export\.csv.*'05-03-2025'.*dayfirst=True"):
        read(text)
    assert read(text, dayfirst=True).index[0].month == 3
    assert read(text, dayfirst=False).index[0].month == 5


def test_one_late_day_settles_the_order_for_all(read):
    times = pd.date_range("2024-02-01", "2024-02-13", freq="5min")
    text = pd.Series(1.0, times).to_csv(date_format="%m/%d/%Y %H:%M")
    assert list(read(text).index) == list(times)
    with pytest.raises(ValueError, match="dayfirst=True does not fit"):
        read(text, dayfirst=True)
    with pytest.raises(ValueError, match="one order"):
        read(text + "14/02/2024 00:00,1\n")


def test_a_short_year_in_front_needs_a_format(read):
    text = with_times(TIMES.strftime("%y-%m-%d %H:%M"))
    with pytest.raises(ValueError, match="date_format="):
        read(text)
    assert_clean(read(text, date_format="%y-%m-%d %H:%M"))


def test_a_format_reads_an_unknown_form(read):
    text = with_times(TIMES.strftime("%Y day %j %H%M"))
    with pytest.raises(ValueError, match=r"time=.*date_format="):
        read(text)
    assert_clean(read(text, "Time", date_format="%Y day %j %H%M"))


def test_a_format_reads_numbers_as_they_are_spelt(read):
    text = with_times(TIMES.strftime("%Y%m%d.%H%M1"))
    assert_clean(read(text, "Time", date_format="%Y%m%d.%H%M1"))


@pytest.mark.parametrize("header", ["Time", "Time (s)", "P"])
def test_elapsed_seconds_are_not_dates(read, header):
    with pytest.raises(ValueError, match="No column holds dates"):
        read(with_times(36_000 + 10 * np.arange(30), header))


AUTUMN = pd.date_range("2024-10-27", periods=30, freq="10min", tz="Europe/Zagreb")


@pytest.mark.parametrize("form", ["%Y-%m-%dT%H:%M:%S%z", "%d.%m.%Y %H:%M %Z"])
def test_offsets_carry_over_a_clock_change(read, form):
    history = read(with_times(AUTUMN.strftime(form)))
    assert list(history.index) == list(AUTUMN)
    assert str(history.index.tz) == "UTC"
    np.testing.assert_allclose(history, FRAME)


@pytest.mark.parametrize("step", [1, -1])
def test_a_zone_tells_the_repeated_hour_apart(read, step):
    text = FRAME.set_axis(AUTUMN.tz_localize(None))[::step].to_csv()
    with pytest.warns(ReaderWarning, match="timezone="):
        assert len(read(text)) == 30
    history = read(text, timezone="Europe/Zagreb")
    assert list(history.index) == list(AUTUMN)
    np.testing.assert_allclose(history, FRAME)


def test_times_that_do_not_fit_a_zone(read):
    with pytest.raises(ValueError, match="does not exist"):
        read("t,P\n2024-03-31 02:30,1\n", timezone="Europe/Zagreb")
    with pytest.raises(ValueError, match="timezone="):
        read("t,P\n2024-03-01 02:30Z,1\n2024-03-01 02:40,1\n")
    with pytest.raises(ValueError, match="'Zagreb' is not known"):
        read(CLEAN, timezone="Zagreb")


@pytest.mark.parametrize("text", [with_times(SECONDS), with_times(TIMES, "Time (UTC)")])
def test_times_in_utc_are_converted_and_not_localised(read, text):
    history = read(text, timezone="Europe/Zagreb")
    assert list(history.index) == list(TIMES.tz_localize("UTC"))


@pytest.mark.parametrize(
    "text",
    [
        with_times(TIMES, "Time (UTC-05:00)"),
        with_times(TIMES, "Date Time, GMT-5"),
        with_times(TIMES.strftime("%Y-%m-%d %H:%M;-05:00"), "Time;Zone"),
    ],
    ids=["UTC", "GMT", "column"],
)
def test_an_offset_beside_the_times_is_applied(read, text):
    expected = (TIMES + pd.Timedelta("5h")).tz_localize("UTC")
    assert list(read(text).index) == list(expected)


def test_names_and_units(read):
    body = "".join(LINES[1:])
    history = read("Time, P ,V\n,MW,[µm]\n".encode("cp1252") + body.encode())
    assert_clean(history)
    assert history.attrs["units"] == {"P": "MW", "V": "µm"}
    history = read('Time,"P\n[MW]",V (top)\n' + body)
    assert history.attrs["units"] == {"P [MW]": "MW"}
    assert_clean(read(body), ["x0", "x1"])
    assert_clean(read("Unit 3\n" + body), ["x0", "x1"])
    with pytest.warns(ReaderWarning, match="no name"):
        assert_clean(read("Time,P,\n" + body), ["P", "x0"])
    with pytest.warns(ReaderWarning, match="same name"):
        assert_clean(read("Time,P,P\n" + body), ["P", "P (2)"])


def test_a_code_page_is_named_or_warned_of(read):
    content = CLEAN.replace("V", "Ležaj č").encode("cp1250")
    assert_clean(read(content, encoding="cp1250"), ["P", "Ležaj č"])
    with pytest.warns(ReaderWarning, match="encoding="):
        assert_clean(read(content), ["P", "Ležaj è"])


def test_words_become_nan_and_are_counted(read):
    words = ["Bad Data", "Bad Data", "I/O Timeout", "Off", "inf"]
    rows = [f"{t};{word};Bad\n" for t, word in zip(TIMES, words, strict=False)]
    text = "Time;P;V\n" + "".join(rows) + f"{TIMES[5]};1,5;Bad\n"
    with pytest.warns(ReaderWarning, match="11 value.*6 × 'Bad', 2 × 'Bad Data'") as w:
        history = read(text)
    assert [warning.filename for warning in w] == [__file__]
    np.testing.assert_array_equal(history["P"], [np.nan] * 5 + [1.5])
    assert history["V"].isna().all()


def test_stand_ins_for_missing_values(read):
    cells = [1.5, -9999, 3.4028235e38]
    with pytest.warns(ReaderWarning, match=r"1 × -9999.*kept.*1 × '3\.40282e\+38'"):
        history = read(pd.DataFrame({"P": cells}, TIMES[:3]).to_csv())
    np.testing.assert_array_equal(history["P"], [1.5, -9999, np.nan])


def test_a_last_cell_that_may_be_cut_is_pointed_out(read):
    with pytest.warns(ReaderWarning, match="may be truncated.*'11'"):
        read(FRAME[["P"]].to_csv().strip()[:-5])


def test_a_column_that_may_count_the_rows_is_named_if_it_skips(read):
    with pytest.warns(ReaderWarning, match="not taken as tags: 'Index'"):
        assert_clean(read(FRAME.assign(Index=np.arange(30) ** 2).to_csv()))


def test_switches_are_numbers_and_remarks_are_left_out(read):
    frame = FRAME.assign(breaker=["ON", "off"] * 15, remark="checked")
    with pytest.warns(ReaderWarning, match="left out: 'remark'"):
        history = read(frame.to_csv())
    assert history["breaker"].tolist() == [1, 0] * 15


@pytest.mark.parametrize(
    ("cells", "sep"), [(["1,234", "2,500"], "\t"), (["1.234", "987"], ";")]
)
def test_thousands_are_not_guessed(read, cells, sep):
    text = "".join(f"{t}{sep}{cell}\n" for t, cell in zip(TIMES, cells, strict=False))
    with pytest.raises(ValueError, match="decimal="):
        read(text)
    values = {read(text, decimal=mark).iloc[0, 0] for mark in ".,"}
    assert values == {1.234, 1234}


def test_three_decimals_are_thousands_only_where_they_can_be(read):
    text = f"{TIMES[0]},299.125\n{TIMES[1]},300\n"
    assert read(text)["x0"].tolist() == [299.125, 300]
    with pytest.warns(ReaderWarning, match="decimal=','"):
        assert read(text.replace(",", ";"))["x0"].tolist() == [299.125, 300]


def test_a_mode_beside_a_value_is_not_a_tag(read):
    frame = pd.DataFrame({"Value": POWER, "Mode": ["gen"] * 15 + ["pump"] * 15}, TIMES)
    with pytest.warns(ReaderWarning, match="'Mode'"):
        assert list(read(frame.to_csv())) == ["Value"]


def test_the_decimal_mark_may_first_show_far_down(read):
    times = pd.date_range("2024", periods=3000, freq="min")
    cells = ["0"] * 2998 + ["1.234", "12,5"]
    history = read(pd.Series(cells, times).to_csv(sep=";", header=["P"]))
    assert history["P"].tolist()[-2:] == [1234, 12.5]


LONG = FRAME.reset_index().melt("Time", var_name="Tag", value_name="Value")


@pytest.mark.parametrize(
    "text",
    [
        LONG.to_csv(index=False),
        LONG[["Tag", "Time", "Value"]].to_csv(index=False, header=False),
        LONG.sort_values("Time", kind="stable").to_csv(sep=";", decimal=","),
        LONG.to_csv(index=False, header=["Zaman", "Etiket", "Deger"]),
        LONG.assign(Tag=LONG["Tag"] + [" ", ""] * 30, Quality="Good").to_csv(),
        LONG.assign(Time=np.tile(SECONDS, 2)).to_csv(index=False),
    ],
)
def test_long(read, text):
    assert_clean(read(text))


@pytest.mark.parametrize("by", ["Tag", "Time"])
def test_long_with_unknown_names_and_times_of_their_own(read, by):
    shifted = LONG.assign(Time=LONG["Time"] + pd.to_timedelta([0] * 30 + [1] * 30, "s"))
    text = shifted.sort_values([by, "Time"]).to_csv(index=False, header=list("abc"))
    history = read(text)
    np.testing.assert_allclose(history["P"][::2], POWER)
    np.testing.assert_allclose(history["V"][1::2], LEVEL)
    assert history.count().tolist() == [30, 30]


@pytest.mark.parametrize(("good", "bad"), [("Good", "Bad"), (192, 24)])
def test_long_with_quality_and_units(read, good, bad):
    table = LONG.assign(Quality=[bad] + [good] * 59, Unit=["MW"] * 30 + ["mm"] * 30)
    with pytest.warns(ReaderWarning, match="1 × 'bad quality'"):
        history = read(table.to_csv(index=False))
    assert history.isna().sum().tolist() == [1, 0]
    assert history.attrs["units"] == {"P": "MW", "V": "mm"}


def test_long_with_several_values(read):
    table = pd.concat([FRAME.assign(machine="G1"), (2 * FRAME).assign(machine="G2")])
    history = read(table.to_csv())
    assert list(history) == ["G1 P", "G1 V", "G2 P", "G2 V"]
    np.testing.assert_allclose(history["G2 P"], 2 * POWER)


def test_readings_that_share_a_time_are_both_kept(read):
    text = LONG.to_csv(index=False) + f"{TIMES[0]},P,5\n"
    with pytest.warns(ReaderWarning, match="1 row.*repeat a time"):
        history = read(text)
    np.testing.assert_array_equal(history[:2], [[POWER[0], LEVEL[0]], [5, np.nan]])


@pytest.mark.parametrize("time", [None, 0])
@pytest.mark.parametrize(
    "header",
    ["P,,V,", "Time,P,Time,V", "P,Value,V,Value", "P,,V,\nTime,Value,Time,Value"],
)
@pytest.mark.parametrize("serials", [False, True])
def test_a_time_column_for_each_tag(read, header, serials, time):
    if serials and "Time" not in header:
        header = ",P,,V"
    times = SERIALS if serials else TIMES
    rows = [f"{t},{p}" for t, p in zip(times, POWER, strict=True)]
    for i in range(15):
        rows[i] += f",{times[2 * i]},{LEVEL[2 * i]}"
    history = read("\n".join([header, *rows, ""]), time)
    assert list(history.index) == list(TIMES)
    np.testing.assert_allclose(history["P"], POWER)
    np.testing.assert_allclose(history["V"], np.where(np.arange(30) % 2, np.nan, LEVEL))


def test_a_second_date_that_times_nothing_needs_a_choice(read):
    text = FRAME.assign(Overhaul="2020-01-01")[["P", "Overhaul", "V"]].to_csv()
    with pytest.raises(ValueError, match=r"'Time', 'Overhaul'.*time="):
        read(text)
    with pytest.raises(ValueError, match="nearest names are 'Time'"):
        read(text, "Tme")
    with pytest.warns(ReaderWarning, match="'Overhaul'"):
        assert_clean(read(text, "Time"))


def test_rows_that_are_left_out_or_short_are_counted(read):
    with pytest.warns(ReaderWarning, match="1 row.*no time"):
        assert_clean(read(CLEAN + "Total,5,6\n"))
    with pytest.warns(ReaderWarning, match="fewer than 3 fields, first line 4"):
        read(CLEAN.replace(f"{POWER[2]},", ""))


MANY = pd.DataFrame(1.5, pd.date_range("2024", periods=1500, freq="min"), ["P", "V"])
MANY = MANY.to_csv(lineterminator="\n")
REFUSED = {
    "empty": ("", "empty"),
    "blank": (" \n\n", "empty"),
    "header only": (LINES[0], "no rows.*'Time', 'P', 'V'"),
    "cut in a date": (CLEAN[:-22], "truncated"),
    "cut in a number": (FRAME.to_csv(float_format="%.4f").strip()[:-2], "truncated"),
    "cut in a character": (CLEAN.encode("utf-16")[:-1], "truncated"),
    "zeros": (CLEAN[:300] + "\0" * 20 + CLEAN[320:], "corrupt"),
    "no such date": (CLEAN.replace("03-13 01:00", "02-31 01:00"), "row 19"),
    "damaged first date": (CLEAN.replace("-12 22:00", "-1? 22:00"), "row 1 "),
    "decimal commas between commas": (CLEAN.replace(".", ","), "3 name"),
    "one field more": (MANY + "2024-02-01 00:00,1,5,2\n", "more than the 3"),
    "two fields more": (MANY + "2024-02-01 00:00,1,5,2,5\n", "Line 1502"),
    "two marks": (MANY.replace(",", ";") + "2024-02-01 00:00;1,5;2\n", "decimal="),
    "stray quotes": (
        CLEAN.replace(",965", ',"965').replace(",1025", ',"1025'),
        "quote",
    ),
    "open quote": (CLEAN.replace(",965", ',"965'), "quote"),
    "stray byte": (("Tiempo,µµµ,ñ\n" + LINES[1]).encode() + b"\xe9\n", "line 3"),
    "no AM or PM": (with_times(TIMES.strftime("%F %I:%M")), "AM and PM"),
    "seconds since 1904": (with_times(SECONDS + 2_082_844_800), "No column holds"),
    "one time in UTC": (f"Time,P,Time UTC,V\n{TIMES[0]},1,{TIMES[1]},2\n", "timezone="),
    "stacked tags": (
        "".join(f"{t}\n" + FRAME[t].to_csv(header=False) for t in FRAME),
        "start over below 'V'",
    ),
    "thousands far down": (
        MANY.replace("1.5", "987").replace(",", ";") + "2024-02-01 00:00;1.012;2\n",
        "decimal=",
    ),
    "a second table": (CLEAN + "Time,V,P\n" + LINES[1], "second table.*'V', 'P'"),
    "too wide": ("1," * 20_000, "10,000 columns"),
    "too long a line": ("1" * 1_100_000, "characters in a line"),
    "gzip": (b"\x1f\x8b\x08\0", "Unpack"),
    "old workbook": (b"\xd0\xcf\x11\xe0\xa1", "XLSX"),
    "recording": (b"TDSm\x0e\0\0\0", "read_waveform"),
}


@pytest.mark.parametrize(("content", "reason"), REFUSED.values(), ids=REFUSED)
def test_refusals_are_one_line_that_names_the_file(read, content, reason):
    with pytest.raises(ValueError, match=rf"export\.csv: .*{reason}") as error:
        read(content)
    assert "\n" not in str(error.value)


@pytest.mark.parametrize("sep", [",", " "])
def test_a_very_long_title_does_not_stall_the_reader(read, sep):
    title = "Code:" + "1" * 200_000 + "!" + " " * 200_000 + f"({sep}x\n"
    assert_clean(read(title + CLEAN.replace(",", sep)))


def test_missing_files_folders_and_wrong_options(tmp_path, read):
    with pytest.raises(FileNotFoundError, match="nothing"):
        read_history(tmp_path / "nothing.csv")
    with pytest.raises(ValueError, match="folder"):
        read_history(tmp_path)
    for name in ("decimal", "encoding", "dayfirst"):
        with pytest.raises(ValueError, match=f"{name}="):
            read(CLEAN, **{name: "other"})


def test_a_history_is_labelled_as_the_frame_that_was_saved(read):
    frame = make_plant_history(random_state=0).history.iloc[:20_000, :1]
    labels = [
        OperatingStateLabeler().fit_predict(history)
        for history in (frame, read(frame.to_csv(sep=";", decimal=",")))
    ]
    np.testing.assert_array_equal(*labels)
