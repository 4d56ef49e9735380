"""The date and the time of day in one cell of text."""

import re
from typing import NamedTuple

from skhydro.io._common._names import words

# English, German, French, Spanish, Portuguese, Italian, Dutch and Scandinavian.
_MONTH_NAMES = [
    "jan january januar janner janv janvier ene enero janeiro gen gennaio januari",
    "feb february februar fevr fev fevrier febrero fevereiro febbraio februari",
    "mar march marz maerz mrz mars marzo marco mrt maart marts",
    "apr april avr avril abr abril aprile",
    "may mai mayo maio mag maggio mei maj",
    "jun june juni juin junio junho giu giugno",
    "jul july juli juil juill juillet julio julho lug luglio",
    "aug august aout ago agosto augustus augusti",
    "sep sept september septembre septiembre set setembro settembre",
    "oct october oktober okt octobre octubre out outubro ott ottobre",
    "nov november novembre noviembre novembro",
    "dec december dezember dez decembre dic diciembre dezembro dicembre des desember",
]
_MONTHS = {name: i for i, row in enumerate(_MONTH_NAMES, 1) for name in row.split()}
# Names such as CST and IST are missing because they stand for several zones.
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2}
_ZONES |= {"mez": 1, "mesz": 2, "eet": 2, "eest": 3, "est": -5, "edt": -4}
_ZONES |= {"mst": -7, "mdt": -6, "pst": -8, "pdt": -7}

_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_PART = r"(\d{1,4}|[^\W\d_]{3,10})"
_DATE = re.compile(
    rf"{_WEEKDAY}{_PART}([-/. ,年]{{1,3}}){_PART}[-/. ,月]{{1,3}}(\d{{1,4}})[.日]?",
    re.I,
)
_COMPACT_DATE = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)")
_CLOCK = re.compile(
    r"(\d{1,2}):([0-5]?\d)(?::([0-5]?\d|60)(?:[.,](\d+)|:(\d{3}))?)?"
    r"\s*(?:([ap])\.? ?m\.?)?\s*([a-z]{1,5}|[a-z]+/[a-z_/]+)?"
    # Java writes the zone in brackets after its offset.
    r"\s*(?:([+-])([01]?\d)(?::?([0-5]\d))?(?: ?\[[\w/]+\])?)?",
    re.I,
)
_OTHER_ZONE = re.compile(r"[A-Z]{2,4}T|MSK|WIB|[A-Z][a-z]+/[A-Z][\w/]+")
_PERIOD = re.compile(
    r"(.{4,11}?) ?(?:[-\u2013~]|to|bis) ?(\d\d?):([0-5]\d)(?::\d\d)?(?: ?[AP]M)?"
)
_REWRITES = [
    # A period from one date and time to another, and Spanish "5 de marzo de 2024".
    (
        re.compile(r"^(.{8,11} \d\d?:[\d:]{2,5}) [-\u2013] .{8,11} \d\d?:[\d:]{2,5}$"),
        r"\1",
    ),
    (re.compile(r" de "), " "),
    # 20240305T120000, 5.3.2024 12.00.00 or 2024-03-05_12-00-00, and C's asctime.
    (re.compile(r"^(\d{8})[T _-]?(\d\d)(\d\d)(\d\d)(?!\d)"), r"\1 \2:\3:\4"),
    (re.compile(r"^(\d{8})[T _-]?(\d\d)(\d\d)$"), r"\1 \2:\3"),
    (re.compile(r"^(.{8,11})[T _.-](\d\d?)[.-](\d\d)[.-](\d\d)\b"), r"\1 \2:\3:\4"),
    (re.compile(r"^(.{8,11}) (\d\d?)[.h](\d\d)$"), r"\1 \2:\3"),
    (re.compile(r"^(.{5,10}) (\d\d:\d\d:\d\d(?: \w+)?) (\d{4})$"), r"\1 \3 \2"),
]


class Date(NamedTuple):
    """A date. If not `ordered`, `day` and `month` are its first two numbers."""

    year: int
    month: int
    day: int
    ordered: bool = True
    short_year: bool = False


class Clock(NamedTuple):
    """A time of day in nanoseconds, its offset from UTC in seconds, and its zone.

    "00:00-01:00" may be a time with an offset, or a period that has this `end`, in
    seconds. Only the other times of its column can tell.
    """

    nanoseconds: int
    offset: int | None = None
    zone: str = ""
    end: int | None = None


def split_stamp(text: str) -> tuple[str, str]:
    """Cut a cell into its date and its time of day, either of which may be empty."""
    colon = text.find(":")
    if colon < 0:
        return text, ""
    cut = colon - 2 if colon > 1 and text[colon - 2].isdigit() else max(colon - 1, 0)
    return text[:cut], text[cut:]


def rewrite_stamp(text: str) -> str:
    """Bring the rarer spellings into the form that `split_stamp` cuts."""
    text = " ".join(text.split())
    for pattern, replacement in _REWRITES:
        text = pattern.sub(replacement, text)
    return text


def parse_date(text: str) -> Date | None:
    """Read a date, without checking that the calendar has it."""
    text = text.strip().rstrip("T_,;- ")
    if match := _COMPACT_DATE.fullmatch(text):
        return Date(int(match[1]), int(match[2]), int(match[3]))
    if not (match := _DATE.fullmatch(text)):
        return None
    first, mark, second, third = match.groups()
    if not first.isdecimal():
        first, second = second, first
    month = int(second) if second.isdecimal() else _MONTHS.get(words(second))
    if month is None or not first.isdecimal():
        return None
    numeric = second.isdecimal()
    if numeric and (mark[0] in " ," or len(second) > 2):
        return None
    if len(first) == 4 and len(third) <= 2:
        return Date(int(first), month, int(third))
    if len(first) > 2 or len(third) not in (2, 4):
        return None
    short = len(third) == 2
    year = full_year(int(third)) if short else int(third)
    return Date(year, month, int(first), ordered=not numeric, short_year=short)


def full_year(year: int) -> int:
    """Put a two-digit year between 1969 and 2068, as C and Python do."""
    return year + (2000 if year < 69 else 1900)


def parse_clock(text: str) -> Clock | None:
    """Read a time of day, with AM or PM and an offset if it has them."""
    clock = _parse_instant(text := text.strip())
    if len(text) < 9 or not (period := _PERIOD.fullmatch(text)):
        return clock
    clock = clock or _parse_instant(period[1])
    if clock is None or re.search("(?i)utc|gmt", text):
        return clock
    return clock._replace(end=int(period[2]) * 3600 + int(period[3]) * 60)


def _parse_instant(text: str) -> Clock | None:
    if not (match := _CLOCK.fullmatch(text)):
        return None
    hours, minutes, seconds, fraction, millis, half, zone, sign, *shift = match.groups()
    hour = int(hours)
    if half:
        if hour > 12:
            return None
        hour = hour % 12 + (12 if half in "pP" else 0)
    total = hour * 3600 + int(minutes) * 60 + int(seconds or 0)
    offset = _ZONES[zone.lower()] * 3600 if zone and zone.lower() in _ZONES else None
    if total > 86_400 or (zone and offset is None and not _OTHER_ZONE.fullmatch(zone)):
        return None
    if sign:
        offset = int(sign + "1") * (int(shift[0]) * 3600 + int(shift[1] or 0) * 60)
    digits = (fraction or millis or "")[:9].ljust(9, "0")
    return Clock(total * 10**9 + int(digits), offset, (zone or "").upper() * (not sign))


def stamp_kind(text: str) -> str | None:
    """Return "stamp" for a date with a time of day, "date", "clock", or None."""
    if len(text) > 80:
        return None
    date, clock = split_stamp(rewrite_stamp(text))
    if clock and not parse_clock(clock):
        return None
    if not date:
        return "clock" if clock else None
    return ("stamp" if clock else "date") if parse_date(date) else None
