"""What the lines above a table say about its rate."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

from skhydro.io._common._names import SECONDS
from skhydro.io._waveforms._rate import Rate, rate_from_setting

# A name, perhaps its unit, a number that may be given once per channel, and a unit.
_SETTING = re.compile(
    r"([^\W\d_](?:[^\W\d]|[ '\u2019]){0,30})(?:[\[(]([\w/]+)[\])])?[\s:=,;]+"
    r"(\d+(?:[.,]\d*)?(?:[eE][+-]?\d+)?)(?: \3)*(?![.,]?\d| \d) ?[\[(]?([A-Za-zμ/]*)"
)
_DECIMATED = re.compile(r"(?i)(decimation|downsampl\w+)( factor)?\W+([2-9]|1\d)")
_TIME_UNIT = re.compile(r"(?i)\b(?:time|x|horizontal)[ _-]?units?[\s:=,;\[(]+(\w+)")


def stated_rate(preamble: Sequence[str]) -> Rate | None:
    """Return the rate in a line such as "Sample rate: 25.6 kHz"."""
    # The stated rate may be that before the decimation, or after it.
    if any(map(_DECIMATED.search, _lines(preamble))):
        return None
    rates = set()
    for line in _lines(preamble):
        for name, before, number, after in _SETTING.findall(line):
            unit = (before or after).lower()
            # 25.600 may be thousands, unless it is in kHz.
            unclear = re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", number) and unit != "khz"
            if unclear or "mHz" in (before, after):
                continue
            if rate := rate_from_setting(name, float(number.replace(",", ".")), unit):
                rates.add(rate)
    return rates.pop() if len(rates) == 1 else None


def stated_time_unit(preamble: Sequence[str]) -> float | None:
    """Return the length in seconds of the unit in a line such as "Time unit: ms"."""
    found = (unit for line in _lines(preamble) for unit in _TIME_UNIT.findall(line))
    return SECONDS.get(next(found, "").lower())


def _lines(preamble: Sequence[str]) -> Iterator[str]:
    return (unicodedata.normalize("NFKC", line[:500]) for line in preamble)
