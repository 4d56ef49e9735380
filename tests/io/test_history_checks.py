"""Exports that a first guess would misread: grades, times, tags and headers."""

import warnings

import numpy as np
import pandas as pd
import pytest

from skhydro.exceptions import ReaderError, ReaderWarning
from skhydro.io import read_history

N = 30
TIMES = pd.date_range("2023-09-28 20:00", periods=N, freq="20min")
HOURS = pd.date_range("2023-09-28 20:00", periods=N, freq="h")
RNG = np.random.default_rng(3)
P, V = RNG.normal(42, 0.5, N).round(2), RNG.normal(2.5, 0.1, N).round(2)
P_LESS_ONE = np.r_[P[:4], np.nan, P[5:]]


@pytest.fixture
def read(tmp_path):
    """Write columns under some lines, read them, and read them again by the layout."""

    def read(header, *columns, sep=",", **options):
        table = pd.DataFrame(dict(enumerate(columns)))
        path = tmp_path / "export.csv"
        text = table.to_csv(index=False, header=False, sep=sep, lineterminator="\n")
        path.write_text(f"{header}\n{text}", encoding="utf-8")
        history = read_history(path, **options)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ReaderWarning)
            again = read_history(path, layout=history.attrs["layout"])
        pd.testing.assert_frame_equal(again, history)
        return history

    return read


def assert_history(history, times=TIMES, **tags):
    assert list(history.index) == list(times)
    assert list(history) == list(tags)
    np.testing.assert_allclose(history.T, list(tags.values()), rtol=1e-12)


def in_turns(first, second):
    pair = (np.broadcast_to(np.array(one, object), N) for one in (first, second))
    return np.column_stack(list(pair)).ravel()


def grades(good, bad):
    return [good] * 4 + [bad] + [good] * (N - 5)


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("quality", 192, 522),
        ("Quality", 262_336, 262_168),
        ("StatusCode", 0, -2_147_483_648),
        ("Status", 192, 404),
        ("IsGood", True, False),
        ("Qualité", "Bonne", "Mauvaise"),
        ("Calidad", "Buena", "Dudosa"),
        ("Status", "gültig", "ungültig"),
        ("Quality", "Good", "Last Known"),
        ("Kvaliteta", "Dobra", "Loša"),
    ],
)
@pytest.mark.parametrize("shape", ["long", "wide"])
def test_a_grade_that_is_not_known_to_be_good_is_bad(read, name, good, bad, shape):
    with pytest.warns(ReaderWarning, match="1 × 'bad quality'"):
        history = (
            read(f"Time,Tag,Value,{name}", TIMES, "P", P, grades(good, bad))
            if shape == "long"
            else read(f"Time,P,P {name}", TIMES, P, grades(good, bad))
        )
    assert_history(history, P=P_LESS_ONE)


def test_an_alarm_status_does_not_remove_its_value(read):
    with pytest.warns(ReaderWarning, match=r"'HiHi' in 'Status'.*not applied"):
        history = read("Time,Tag,Value,Status", TIMES, "P", P, grades("OK", "HiHi"))
    assert_history(history, P=P)


def test_grades_are_known_by_their_content(read):
    with pytest.warns(ReaderWarning, match="1 × 'bad quality'"):
        history = read("Time,Tag,Value,Zustand", TIMES, "P", P, grades("Gut", "Ersatz"))
    assert_history(history, P=P_LESS_ONE)
    with pytest.warns(ReaderWarning, match=r"1 value.*uncertain in 'Status' were kept"):
        assert_history(read("Time,P,Status", TIMES, P, grades(192, 64)), P=P)


def test_a_discharge_is_not_a_grade(read):
    flow = 185 + np.arange(N) % 11
    assert_history(read("Time,G1,G1 Q", TIMES, P, flow), **{"G1": P, "G1 Q": flow})


def test_the_layout_names_the_good_grades(read):
    columns = "Time,Tag,Value,Quality", TIMES, "P", P, grades("A", "E")
    with pytest.warns(ReaderWarning, match='quality grades.*"good" in layout='):
        assert_history(read(*columns), P=P)
    with pytest.warns(ReaderWarning, match="1 × 'bad quality'"):
        assert_history(read(*columns, layout={"good": ["A"]}), P=P_LESS_ONE)


def test_a_status_may_stand_before_its_tag(read):
    with pytest.warns(ReaderWarning, match="1 × 'bad quality'"):
        history = read("Time,P Status,P.PV", TIMES, grades("Valid", "Invalid"), P)
    assert_history(history, **{"P.PV": P_LESS_ONE})


@pytest.mark.parametrize(
    ("name", "numbers"),
    [
        ("Quality", 95 + np.arange(N) % 6),
        ("P qc", grades(1, 4)),
        ("Water Quality", 120 + np.arange(N)),
        ("Breaker Status", grades(192, 0)),
    ],
)
def test_numbers_that_may_be_measured_stay_a_tag(read, name, numbers):
    with pytest.warns(ReaderWarning, match=f"'{name}' was read as a tag"):
        history = read(f"Time,P,{name}", TIMES, P, numbers)
    assert_history(history, **{"P": P, name: numbers})


@pytest.mark.parametrize(
    ("names", "columns", "warning"),
    [
        ("Mark", [grades("", "B")], "text in 'Mark' was left out"),
        ("Status,Questionable", [grades(0, -246), 0], "'-246' in 'Status'"),
    ],
)
def test_unknown_marks_in_a_long_table_are_pointed_out(read, names, columns, warning):
    with pytest.warns(ReaderWarning, match=warning):
        history = read(f"Time,Tag,Value,{names}", TIMES, "P", P, *columns)
    assert_history(history, P=P)


def test_good_grades_in_the_layout_make_numbers_grades(read):
    with pytest.warns(ReaderWarning, match="1 × 'bad quality'"):
        history = read("Time,P,P qc", TIMES, P, grades(1, 4), layout={"good": [1]})
    assert_history(history, P=P_LESS_ONE)


def test_a_tap_number_does_not_name_tags(read):
    taps = np.random.default_rng(0).integers(7, 10, N)
    assert_history(read("Time,P,Tap No", TIMES, P, taps), **{"P": P, "Tap No": taps})


def test_numbers_that_take_turns_name_tags_at_one_level(read):
    times = in_turns(TIMES, TIMES + pd.Timedelta("2s"))
    history = read("ts,register,value", times, in_turns(41, 43), in_turns(P, P + 0.1))
    np.testing.assert_allclose(history.mean()[["41", "43"]], P.mean() + np.r_[0, 0.1])


def test_each_tag_keeps_the_prefix_of_its_own_unit(read):
    cells = in_turns([f"{p} MW" for p in P], [f"{v} kW" for v in V])
    history = read("Time,Tag,Value", TIMES.repeat(2), in_turns("P", "V"), cells)
    assert_history(history, P=P, V=V)
    assert history.attrs["layout"]["units"] == {"P": "MW", "V": "kW"}


@pytest.mark.parametrize("unit", ["1/min", "tr/min"])
def test_whole_numbers_with_a_unit_are_not_tags(read, unit):
    speed = 500 + np.arange(N) % 3
    history = read("Time,P,n", TIMES, P, [f"{n} {unit}" for n in speed])
    assert_history(history, P=P, n=speed)


def test_an_offset_in_the_header_is_not_a_setting(read):
    history = read('"Date Time, GMT-05:00",P', TIMES, P)
    assert_history(history, TIMES.tz_localize("Etc/GMT+5"), P=P)


@pytest.mark.parametrize("ending", [" Europe/Oslo", "+02:00[Europe/Oslo]"])
def test_a_zone_may_be_named_by_its_place(read, ending):
    history = read("Time,P", TIMES.astype(str) + ending, P, timezone="Europe/Oslo")
    assert_history(history, TIMES.tz_localize("Europe/Oslo"), P=P)


def test_the_time_is_told_from_the_bounds_of_a_period_or_a_query(read):
    assert_history(read("From,To,P", TIMES, TIMES + TIMES.freq, P), P=P)
    with pytest.warns(ReaderWarning, match="left out: '_start', '_stop'"):
        history = read("_start,_stop,_time,P", TIMES[0], TIMES[-1], TIMES, P)
    assert_history(history, P=P)


def test_counts_since_1970_may_be_called_clock(read):
    seconds = (TIMES - pd.Timestamp(0)) // pd.Timedelta("1s")
    assert_history(read("itemid,clock,value", [23] * N, seconds, P), **{"23": P})


def test_a_status_grades_only_the_tag_that_it_names(read):
    header = "Time,P,V,P Status,V Status"
    with pytest.warns(ReaderWarning, match="1 × 'bad quality'"):
        history = read(header, TIMES, P, V, grades("Valid", "Invalid"), "Valid")
    assert_history(history, P=P_LESS_ONE, V=V)


@pytest.mark.parametrize("null", ["NULL", "\\N", "NaN", ""])
def test_a_tag_is_in_whichever_column_of_values_it_fills(read, null):
    counts = np.arange(N) % 7
    columns = in_turns("P", "n"), in_turns(null, counts), in_turns(P, null)
    history = read("Time,Tag,IntValue,RealValue", TIMES.repeat(2), *columns)
    assert_history(history, P=P, n=counts)


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("Value,Value 2", ["1", "1 Value 2", "2", "2 Value 2"]),
        ("Value,RealValue", ["1", "1 RealValue", "2", "2 RealValue"]),
        ("Min,Max", ["1 Min", "1 Max", "2 Min", "2 Max"]),
    ],
)
def test_a_long_table_with_two_columns_of_values(read, names, expected):
    columns = in_turns(1, 2), in_turns(P, V), in_turns(P + 1, V + 1)
    history = read(f"Time,sensor_no,{names}", TIMES.repeat(2), *columns)
    assert_history(history, **dict(zip(expected, [P, P + 1, V, V + 1], strict=True)))


@pytest.mark.parametrize(
    ("header", "tags"),
    [("t,register_no,value", (7, 9)), ("t,k,reading", (7, 9)), ("t,what,x", "ab")],
)
@pytest.mark.parametrize("lag", ["0s", "3s"])
def test_tags_that_take_turns_are_not_merged(read, header, tags, lag):
    times = in_turns(TIMES, TIMES + pd.Timedelta(lag))
    history = read(header, times, in_turns(*tags), in_turns(P, V))
    assert list(history) == list(map(str, tags))
    np.testing.assert_array_equal([history[tag].dropna() for tag in history], [P, V])


def test_tags_that_are_logged_in_no_order(read):
    first = RNG.random(N) < 0.5
    history = read("t,src,value", TIMES, first.astype(int), np.where(first, P, V))
    np.testing.assert_array_equal(history["1"].dropna(), P[first])


def test_a_measurement_in_whole_numbers_is_not_a_column_of_tags(read):
    speed = RNG.integers(498, 502, N)
    history = read("Time,Speed,Value", TIMES, speed, speed / 10)
    assert_history(history, Speed=speed, Value=speed / 10)


def test_digits_that_are_dates_are_not_counts_since_1970(read):
    assert_history(read("Time,P", HOURS.strftime("%Y%m%d%H"), P), HOURS, P=P)
    ends = [f"{hour:%Y%m%d}{hour.hour + 1:02}" for hour in HOURS - pd.Timedelta("1h")]
    assert_history(read("Time,P", ends, P), HOURS, P=P)
    for form in ("%y%m%d%H%M", "%d%m%y%H%M"):
        with pytest.raises(ReaderError, match=r"date_format="):
            read("Time,P", TIMES.strftime(form), P)
        assert_history(read("Time,P", TIMES.strftime(form), P, date_format=form), P=P)


def test_counts_that_happen_to_spell_dates(read):
    # As dates, these would be 50 and 10 minutes apart in turn.
    counts = 1_703_140_000 + 50 * np.arange(N)
    assert_history(read("Time,P", counts, P), pd.to_datetime(counts, unit="s"), P=P)
    counts = 1_703_142_100 + np.arange(N)
    with pytest.raises(ReaderError, match="date_format='epoch'"):
        read("Time,P", counts, P)
    history = read("Time,P", counts, P, date_format="epoch")
    assert_history(history, pd.to_datetime(counts, unit="s"), P=P)


def test_leading_zeros_of_a_format_are_restored(read):
    columns = TIMES.strftime("%d%m%Y"), TIMES.strftime("%H%M"), P
    history = read("D,C,P", *columns, time=["D", "C"], date_format="%d%m%Y %H%M")
    assert_history(history, P=P)


@pytest.mark.parametrize("mark", ["-", " - ", "\u2013"])
@pytest.mark.parametrize("times", [TIMES, TIMES[12:20]])
def test_a_period_counts_from_its_start(read, mark, times):
    ends = (times + pd.Timedelta("20min")).strftime("%H:%M")
    periods, p = times.strftime("%H:%M") + mark + ends, P[: len(times)]
    assert_history(read("Date,Slot,P", times.date, periods, p), times, P=p)
    assert_history(read("Time,P", times.strftime("%d.%m.%Y ") + periods, p), times, P=p)


def test_a_period_of_whole_hours(read):
    periods = [f"{hour:02}-{hour + 1:02}" for hour in HOURS.hour]
    assert_history(read("Date,Hour,P", HOURS.date, periods, P), HOURS, P=P)


def test_a_period_between_two_dates(read):
    form = "%d.%m.%Y %H:%M"
    ends = (TIMES + pd.Timedelta("20min")).strftime(form)
    assert_history(read("MTU,P", TIMES.strftime(form) + " - " + ends, P), P=P)


def test_offsets_west_of_greenwich_are_not_periods(read):
    times = pd.date_range("2023-11-04 20:00", periods=N, freq="h", tz="America/Denver")
    assert_history(read("Time,P", times, P), times, P=P)


@pytest.mark.parametrize("name", ["V_TMx", "Time of max", "PeakTime"])
def test_the_time_of_a_peak_times_nothing(read, name):
    peaks = TIMES - pd.to_timedelta(RNG.integers(1, 1200, N), "s")
    for time in (None, "Time"):
        with pytest.warns(ReaderWarning, match=f"Other times were left out: '{name}'"):
            history = read(f"Time,V,{name},P", TIMES, V, peaks, P, time=time)
        assert_history(history, V=V, P=P)


@pytest.mark.parametrize(
    "header",
    ["UTC,P", "GMT Time,P", "UTCTimestamp,P", "utc_time,P", "Time zone: UTC\nTime,P"],
)
def test_times_that_the_header_puts_in_utc(read, header):
    history = read(header, TIMES, P, timezone="Asia/Tokyo")
    assert_history(history, TIMES.tz_localize("UTC"), P=P)
    layout = {"written_in": "local", "timezone": "Asia/Tokyo"}
    history = read(header, TIMES, P, layout=layout)
    assert_history(history, TIMES.tz_localize("Asia/Tokyo"), P=P)


@pytest.mark.parametrize(
    "zone", ["America/Winnipeg", "Europe/Dublin", "Pacific/Auckland"]
)
def test_the_plants_zone_explains_the_name_of_a_zone(read, zone):
    times = pd.date_range("2023-03-01", periods=N, freq="9D", tz="UTC").tz_convert(zone)
    texts = times.strftime("%Y-%m-%d %H:%M %Z")
    assert_history(read("Time,P", texts, P, timezone=zone), times, P=P)
    with pytest.raises(ReaderError, match=r"several zones.*timezone="):
        read("Time,P", texts, P, timezone="Europe/Oslo")


def test_rows_in_a_month_that_is_not_known_are_not_dropped(read):
    days = pd.date_range("2023-09-05", periods=N)

    def spell(*months):
        return [f"{day.day} {months[day.month - 9]} {day.year} 00:00" for day in days]

    assert_history(read("Time,P", spell("settembre", "ottobre"), P), days, P=P)
    with pytest.raises(ReaderError, match=r"'1 lokakuuta 2023 00:00'.*date_format="):
        read("Time,P", spell("sep", "lokakuuta"), P)


T = TIMES
PARTS = {
    "Jahr,Monat,Tag,Stunde,Minute": (T.year, T.month, T.day, T.hour, T.minute),
    "DD,MM,YY,hh,mm,ss": (T.day, T.month, T.year - 2000, T.hour, T.minute, T.second),
    "Year,DOY,HHMM": (T.year, T.day_of_year, T.hour * 100 + T.minute),
    "Year,Month,Day,Time": (T.year, T.month, T.day, T.time),
    "Date,Hour,Minute": (T.date, T.hour, T.minute),
    "Date,Time": (T.strftime("%Y%m%d"), T.strftime("%H%M%S")),
}


@pytest.mark.parametrize(("header", "parts"), PARTS.items(), ids=list(PARTS))
def test_a_time_in_parts(read, header, parts):
    assert_history(read(f"{header},P", *parts, P), P=P)


def test_parts_without_known_names(read):
    parts = T.year, T.month, T.day, T.hour, T.minute
    assert_history(read("", *parts, P), x0=P)
    assert_history(read("a,b,c,d,e,P", *parts, P, time=list("abcde")), P=P)
    with pytest.raises(ReaderError, match="'2023 9 31' in row 1"):
        read("Year,Month,Day,P", 2023, 9, np.r_[31, 1:N], P)


def test_running_hours_are_not_the_hour_of_a_date(read):
    days, hours = pd.date_range("2023-09-05", periods=N), RNG.integers(0, 25, N)
    assert_history(read("Date,Hour,P", days.date, hours, P), days, Hour=hours, P=P)


def test_units_in_the_cells(read):
    power = [f"{p * 1000:.0f} kW" if i < 5 else f"{p} MW" for i, p in enumerate(P)]
    warm = [f"{v}°C".replace(".", ",") for v in V]
    history = read("Time,P", TIMES, power)
    assert_history(history, P=P)
    assert history.attrs["units"] == {"P": "MW"}
    assert_history(read("Time;V", TIMES, warm, sep=";"), V=V)
    with pytest.raises(ReaderError, match="in 'MW' also holds '5 bar'"):
        read("Time,P", TIMES, ["5 bar", *power[1:]])


def test_units_in_the_cells_of_a_long_table(read):
    values = in_turns([f"{p} MW" for p in P], [f"{v} mm/s" for v in V])
    history = read("Time,Tag,Value", TIMES.repeat(2), in_turns("P", "V"), values)
    assert_history(history, P=P, V=V)
    assert history.attrs["units"] == {"P": "MW", "V": "mm/s"}


@pytest.mark.parametrize(
    "header",
    [
        "Name:,P,V",
        "Time:,P,V",
        "Tag:,P,V\nDescription:,Active power,Guide bearing\nUnit:,MW,mm/s",
        "Plant: Lower dam\nSignal:,P,V",
        "Time,P,V\n,MW,mm/s\n"
        + "\n".join(f"Note {c},on {c},off {c}" for c in "abcdefg"),
        "".join(f"Setting {i} = {i},,\n" for i in range(2500)) + "Time,P,V",
    ],
    ids=range(6),
)
def test_the_line_of_names_is_found(read, header):
    assert_history(read(header, TIMES, P, V), P=P, V=V)


def test_titles_over_blocks_stay_out_of_the_names(read):
    header = "Unit 1,,,Unit 2,,\nStamp,P,Quality,Stamp,V,Quality"
    assert_history(read(header, TIMES, P, "Good", TIMES, V, "Good"), P=P, V=V)


@pytest.mark.parametrize("names", ["Column2,Column4", "Unnamed: 1,Unnamed: 3"])
def test_a_tag_is_named_over_its_times(read, names):
    header = "P,{},V,{}".format(*names.split(","))
    assert_history(read(header, TIMES, P, TIMES, V), P=P, V=V)


@pytest.mark.parametrize(
    ("marker", "layout"), [(-7999, None), (9.9e29, None), (-1, {"missing": -1})]
)
def test_a_marker_for_a_failed_measurement(read, marker, layout):
    with pytest.warns(ReaderWarning, match="1 value"):
        history = read(
            "Time,P", TIMES, np.nan_to_num(P_LESS_ONE, nan=marker), layout=layout
        )
    assert_history(history, P=P_LESS_ONE)
