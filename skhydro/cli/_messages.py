"""Words for the terminal and the report: one line, in the command line's terms."""

import difflib
import re
import unicodedata
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

import click
from tqdm import tqdm

T = TypeVar("T")

_STAGES = ["Reading", "Analysing", "Drawing"]
# Arguments of the library that have a flag of the same name.
_FLAGS = (
    "channels|date_format|decimal|encoding|erosive_range|fs|min_power|power|"
    "probe_angles|running|sheet|time|timezone|vibration"
)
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


def with_flags(message: object) -> str:
    """Return a message of the library as one line that names flags, not arguments."""
    text = one_line(message)
    for phrase, flag in _PHRASES.items():
        text = text.replace(phrase, flag)
    return re.sub(
        rf"(?<!\S)({_FLAGS})=(?=([\w'\"(\[])?)",
        lambda found: f"--{found[1].replace('_', '-')}{' ' if found[2] else ''}",
        text,
    )


def listing(items: Iterable[object], most: int = 8) -> str:
    """Return "a, b and c", with a count in place of those beyond `most`."""
    names = [str(item) for item in items]
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def nearest(name: str, names: Iterable[str]) -> str:
    """Return a sentence with the names that a misspelt one may stand for."""
    folded = {other.casefold(): other for other in names}
    found = difflib.get_close_matches(name.casefold(), folded, n=5, cutoff=0)
    return f"The nearest names are {listing(repr(folded[key]) for key in found)}."


def amount(value: float, unit: str | None = None) -> str:
    """Return a number to three digits or whole, with its unit if that is known."""
    number = f"{value:,.0f}" if 999.5 <= abs(value) < 1e9 else f"{value:.3g}"
    return f"{number} {unit}" if unit and unit != "-" else number


def count(n: int, noun: str) -> str:
    """Return "1 file" or "1,200 files"."""
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def progress(items: Iterable[T], description: str) -> Iterable[T]:
    """Show a bar on standard error, if that is a terminal and the work takes long."""
    return tqdm(items, description, leave=False, disable=None, delay=0.5)


@contextmanager
def stages() -> Iterator[None]:
    """Show a bar of a command's stages on a terminal, for `enter_stage` to advance."""
    form = "{desc:<10} {bar:20} {n}/{total} [{elapsed}]"
    with tqdm(
        None, _STAGES[0], len(_STAGES), leave=False, disable=None, bar_format=form
    ) as bar:
        click.get_current_context().meta["stages"] = bar
        yield


def enter_stage(name: str) -> None:
    """Advance the bar of `stages`, if there is one."""
    context = click.get_current_context(silent=True)
    if context and "stages" in context.meta:
        context.meta["stages"].n = _STAGES.index(name)
        context.meta["stages"].set_description_str(name)


@contextmanager
def collect_warnings(messages: list[str]) -> Iterator[None]:
    """Add the warnings that concern a user to `messages`, each once."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        warnings.simplefilter("always", RuntimeWarning)
        yield
    found = [
        with_flags(warning.message)
        for warning in caught
        # These are for programmers, though some libraries make them UserWarnings too.
        if not issubclass(warning.category, DeprecationWarning | FutureWarning)
    ]
    messages[:] = dict.fromkeys(messages + found)
