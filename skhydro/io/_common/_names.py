"""What the names of columns and variables say about their content."""

import re
import unicodedata

_SECONDS = {
    "s": "s sec secs second seconds seg segundos sek sekunden",
    "ms": "ms msec millis millisecond milliseconds",
    "us": "us μs usec micros microsecond microseconds",
    "ns": "ns nanosecond nanoseconds",
    "min": "min mins minute minutes",
    "h": "h hr hrs hour hours",
}
_SCALES = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}
SECONDS = {word: _SCALES[unit] for unit in _SECONDS for word in _SECONDS[unit].split()}

_TIME = re.compile(
    r"(elapsed |rel |relative |abs |absolute |sample |local |utc |unix |excel )?"
    r"(t|ts|tout|times?|time ?(stamps?|vec|vector|axis|base|domain)|date ?time|date"
    r"|date and time|t stamp|time string|elapsed|epoch|unix ?time|x value|x axis"
    r"|x axis value|gmt time|time gmt|utc|gmt"
    r"|seconds?|secs?|zeit|zeitstempel|uhrzeit|datum|temps|horodatage|tempo|tiempo"
    r"|fecha|hora|data hora|vrijeme|vreme|tid|tijd|aika|czas|cas|zaman|время|дата|时间)"
    r"( utc| gmt| local| plot \d+| \d+( [a-z ]*rate)?)?"
)
_COUNTER = re.compile(
    r"index|idx|samples?( no| nr| number| index| count)?|n|no|nr|row|record|unnamed 0"
    r"|scan|seq|sequence"
)
TAG = re.compile(
    r"(tag|point|signal|variable|var|item|sensor|channel|parameter|metric|measurement"
    r"|field|attribute)s? ?(name|id|path|index)?|name|kks|messstelle|variavel"
)
VALUE = re.compile(
    r"(var|real|float|double|int(eger)?|long|num|numeric|string|str|bool(ean)?) ?value"
    r"|value (real|float|double|int|num|string|str|bool)|values?|val|reading"
    r"|(mess)?wert|valor|valeur|valore|vrijednost"
)
# What a program calls a column for which it was given no name.
_GENERIC = re.compile(
    r"((ch|channel|col|column|var|data|arr|axis|signal|field|unnamed|[xy]|\d+)( |$))*"
)
_FREQUENCY = re.compile(r"(f|freqs?|frequenc(y|ies)|frequenz)( hz| khz| domain| axis)?")
_OFFSET = re.compile(r"(?i)(?:utc|gmt) ?([+-]) ?([01]?\d)(?::?([0-5]\d))?(?![.,]?\d)")
_BRACKETED = re.compile(r"[\[(]([^\[\]()]{1,20})[\])]$")
_UNIT_PART = (
    r"([numckMGhdμ]?(m|s|g|V|A|W|Wh|VA|VAr|VAR|var|Var|Pa|bar|Hz|N|Nm|l|L|K|B|J)"
    r"|(?i:°[CF]?|deg ?[CF]?|oC|C|F|%|-+|1|rpm|r|rev|u|o|min|h|rad|psi|mils?|in|ips|ft"
    r"|cfs|volts?|amps?|amperes?|newtons?|pu|p\.u\.|eu|masl|mw|kw|kv|mvar|units?|ts|rn"
    r"|counts?|strain|με|[ymdhs]{2,4}([-/.: ]{1,2}[ymdhsf]{2,4})+))(\^?-?[23])?"
)
_UNIT = re.compile(rf"{_UNIT_PART}([/*· ]{_UNIT_PART}){{0,3}}( ?(?i:rms|pk|pp|p-p))?")
_BAD = re.compile(
    r"(?i)bad.*|#[\w/]+[!?]?|#+|.*(timeout|error|fail|failed|failure)|err|n/?a|nan"
    r"|null|none|-+|\?+"
    r"|[+-]?inf(inity)?|no (good )?(data|result|sample|value).*|not connect.*|shutdown"
    r"|scan off|intf shut|pt created|configure|(over|under) range|out of serv.*|invalid"
    r"|arc off-line|missing|offline|\\N"
)


def clean_name(name: str) -> str:
    """Spell alike the names that look alike, whatever their spaces and accents."""
    name = re.sub(r"[\u200b\ufeff]", "", unicodedata.normalize("NFC", name))
    return re.sub(r"\s", " ", name).strip()


def spell_name(cell: object) -> str:
    """Return a cell as a name, where a whole number may have been read as a float."""
    whole = isinstance(cell, float) and cell.is_integer()
    return f"{cell:.0f}" if whole else clean_name(str(cell))


def words(name: str) -> str:
    """Reduce a name to its lower-case words: "SampleRate_Hz" to "sample rate hz"."""
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[a-z])(?=\d)", " ", name)
    name = unicodedata.normalize("NFKD", name).casefold()
    name = "".join(sign for sign in name if not unicodedata.combining(sign))
    return " ".join(re.findall(r"[^\W_]+", name))


def bare_words(name: str) -> str:
    """Return the `words` of a name without its unit in brackets."""
    return words(_BRACKETED.sub("", name))


def is_time_name(name: str) -> bool:
    """Tell whether a name such as "Time (ms)" or "t_s" is that of a time column."""
    bare = bare_words(_OFFSET.sub("UTC", name))
    stem, _, last = bare.rpartition(" ")
    return bool(_TIME.fullmatch(stem if stem and last in SECONDS else bare))


def is_counter_name(name: str) -> bool:
    """Tell whether a name is that of a column of row numbers."""
    return bool(_COUNTER.fullmatch(words(name))) or name == "#"


def is_generic_name(name: str) -> bool:
    """Tell whether a name such as "" or "Unnamed: 2" says nothing of the content."""
    return bool(_GENERIC.fullmatch(words(name)))


def is_frequency(name: str, unit: str = "") -> bool:
    """Tell whether an axis with this name and unit is that of a spectrum."""
    return bool(_FREQUENCY.fullmatch(bare_words(name))) or words(unit) in ("hz", "khz")


def is_unit(text: str) -> bool:
    """Tell whether a cell reads like a unit."""
    text = unicodedata.normalize("NFKC", text)
    bracketed = _BRACKETED.fullmatch(text)
    return bool(bracketed or _UNIT.fullmatch(text)) or text.lower() in SECONDS


def is_bad_word(text: str) -> bool:
    """Tell whether a cell is one of the usual words for a missing value."""
    return bool(_BAD.fullmatch(text))


def unit_in(name: str) -> str:
    """Return the unit of a name such as "Power [MW]", or ""."""
    match = _BRACKETED.search(name)
    if match and (name.endswith("]") or is_unit(match[1])) and not match[1].isdigit():
        return match[1].strip()
    return ""


def offset_in(name: str) -> int | None:
    """Return the offset in seconds that a name such as "Time (UTC+01:00)" states."""
    if not (match := _OFFSET.search(name.replace("\u2212", "-"))):
        return None
    return int(match[1] + "1") * (int(match[2]) * 3600 + int(match[3] or 0) * 60)


def zone_in(label: str) -> str | None:
    """Return "UTC", or an offset such as "UTC+01:00", if a label states one."""
    if (offset := offset_in(label)) is not None:
        hours, minutes = divmod(abs(offset) // 60, 60)
        return f"UTC{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}"
    found = set(words(re.sub(r"UTC|GMT|[(\[]Z[)\]]", " utc ", label)).split())
    return "UTC" if found & {"utc", "gmt", "zulu"} and "local" not in found else None


def seconds_per_unit(name: str, unit: str) -> float | None:
    """Return the length of a time column's unit, if it or the name states it."""
    stated = words(unit).split()[:1] if unit else words(name).split()[-1:]
    return SECONDS.get(stated[0]) if stated else None
