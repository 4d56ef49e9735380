"""Lists, counts and amounts as they are written in messages, reports and pictures."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Iterable

# Advice to a Python user that has another form on the command line.
_PHRASES = {
    "dayfirst=True": "--dayfirst",
    "dayfirst=False": "--monthfirst",
    "allow_pickle=True": "--allow-pickle",
    "use make_blocks with a duration": "use a --duration",
}


def one_line(text: object) -> str:
    """Return text without line breaks, or the codes that steer a terminal."""
    return "".join(
        repr(c)[1:-1] if unicodedata.category(c) in ("Cc", "Cs") else c
        for c in re.sub(r"\s*[\r\n]\s*", " ", str(text))
    )


def with_flags(message: object, arguments: Collection[str]) -> str:
    """Return a message as one line that names a command's flags.

    Messages write a Python argument as ``load_channel=``. If it is among the command's
    `arguments`, it becomes ``--load-channel``.
    """

    def as_flag(found: re.Match[str]) -> str:
        if found[1] not in arguments:
            return found[0]
        return f"--{found[1].replace('_', '-')}{' ' if found[2] else ''}"

    text = one_line(message)
    for phrase, flag in _PHRASES.items():
        text = text.replace(phrase, flag)
    return re.sub(r"(?<!\S)([a-z_]+)=(?=([\w'\"(\[])?)", as_flag, text)


def listing(items: Iterable[object], most: int = 8) -> str:
    """Return "a, b and c", with a count in place of the items beyond `most`."""
    names = [str(item) for item in items]
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def quote(text: object) -> str:
    """Quote a name or a piece of a file for a message, cut short if it is long."""
    text = str(text)
    return repr(text if len(text) <= 100 else text[:97] + "...")


def enumeration(items: Iterable[str], most: int = 12) -> str:
    """Return "a, b, c", for items that are phrases and would be blurred by an "and"."""
    each = list(items)
    rest = f" and {len(each) - most} more" if len(each) > most else ""
    return ", ".join(each[:most]) + rest


def quoted(names: Iterable[object], most: int = 12) -> str:
    """Return the `enumeration` of some names, each in quotes."""
    return enumeration(map(quote, names), most)


def nearest(name: object, names: Iterable[object]) -> str:
    """Return a sentence with the names that a misspelt one may stand for."""
    folded = {str(other).casefold(): other for other in names}
    found = difflib.get_close_matches(str(name).casefold(), folded, n=5, cutoff=0)
    return f"The nearest names are {quoted(folded[key] for key in found)}."


def amount(value: float, unit: str | None = None) -> str:
    """Return a number to three digits or whole, with its unit if that is known."""
    number = f"{value:,.0f}" if 999.5 <= abs(value) < 1e9 else f"{value:.3g}"
    return f"{number} {unit}" if unit and unit != "-" else number


def count(n: int, noun: str) -> str:
    """Return "1 file" or "1,200 files"."""
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def moment(time: object) -> str:
    """Return a date to the minute, or else a number of seconds, for a sentence."""
    if hasattr(time, "strftime"):
        return str(time.strftime("%Y-%m-%d %H:%M"))
    if hasattr(time, "total_seconds"):
        time = time.total_seconds()
    return f"{time:,.10g} s"


def span(seconds: float) -> str:
    """Return a length of time in the largest unit of which it holds at least two."""
    for size, unit in ((86_400, "days"), (3600, "h"), (60, "min")):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return amount(seconds, "s")
