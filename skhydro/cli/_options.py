"""Options that several commands share, and the frame that each command runs in."""

import functools
import math
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

import click

F = TypeVar("F", bound=Callable[..., Any])

_NUMBER = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*"


class _Range(click.ParamType):
    name = "low-high"

    def convert(self, value: Any, param: Any, ctx: Any) -> tuple[float, float]:
        found = re.fullmatch(f"{_NUMBER}-{_NUMBER}", str(value))
        if not found or float(found[1]) > float(found[2]):
            self.fail(f"{value!r} is not a range such as 50-90.", param, ctx)
        return float(found[1]), float(found[2])


class _Positive(click.FloatRange):
    name = "number"

    def convert(self, value: Any, param: Any, ctx: Any) -> float:
        number = float(super().convert(value, param, ctx))
        if not math.isfinite(number):
            self.fail(f"{value!r} is not a finite number.", param, ctx)
        return number

    def _describe_range(self) -> str:
        return ""


RANGE = _Range()
POSITIVE = _Positive(0, min_open=True)
DATE = click.DateTime(
    ["%Y-%m-%d", "%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M", "%Y-%m-%d %H:%M:%S"]
)
SEED = click.IntRange(0, 2**32 - 1)


def stack(*options: Callable[[F], F]) -> Callable[[F], F]:
    """Return one decorator for several, which appear in this order in the help."""
    return lambda command: functools.reduce(lambda f, o: o(f), options[::-1], command)


def split_names(_context: Any, _parameter: Any, text: str | None) -> list[str] | None:
    """Read a list of names with commas between them."""
    return [name.strip() for name in (text or "").split(",") if name.strip()] or None


def split_pairs(_context: Any, option: Any, texts: Iterable[str]) -> dict[str, str]:
    """Read the values of an option of the form NAME=VALUE."""
    pairs = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.rpartition("="))
        if not name or not value or name in pairs:
            raise ValueError(
                f"{option.opts[0]} takes NAME=VALUE, once per name; got {text!r}."
            )
        pairs[name] = value
    return pairs


def split_numbers(context: Any, option: Any, texts: Iterable[str]) -> dict[str, float]:
    """Read the values of an option of the form NAME=NUMBER."""
    pairs = split_pairs(context, option, texts)
    if wrong := [text for text in pairs.values() if not re.fullmatch(_NUMBER, text)]:
        raise ValueError(
            f"{option.opts[0]} takes NAME=NUMBER, and {wrong[0]!r} is not a number."
        )
    return {name: float(text) for name, text in pairs.items()}


def split_levels(context: Any, option: Any, texts: Iterable[str]) -> dict[str, float]:
    """Read values of the form [TAG=]NUMBER. A bare number has the name "*"."""
    return split_numbers(context, option, [t if "=" in t else f"*={t}" for t in texts])


def read_layout(_context: Any, _parameter: Any, text: str | None) -> Any:
    """Read a layout from a JSON file or from JSON text."""
    if text is None:
        return None
    # Imported here, so that --help need not wait for pandas.
    from skhydro.io._common._layout import load_layout

    return load_layout(text)


date_options = stack(
    click.option("--time", help="The time column, if it is not found."),
    click.option(
        "--dayfirst/--monthfirst",
        default=None,
        help="How to read 05/03/2025, if no day is above 12.",
    ),
    click.option("--date-format", help="Such as '%Y%m%d %H%M', if dates are not read."),
    click.option("--timezone", help="Of the plant's clock, such as Europe/Zagreb."),
)
text_options = stack(
    click.option(
        "--decimal",
        type=click.Choice([".", ","]),
        help="Decimal mark, if the numbers do not show it.",
    ),
    click.option("--encoding", help="Code page of old text files, such as cp1250."),
    click.option("--sheet", help="Sheet of a workbook that has several."),
    click.option(
        "--layout",
        callback=read_layout,
        metavar="JSON",
        help="Corrections to how files are read: a JSON file or JSON text, with some "
        "or all of what 'skhydro inspect --json' prints.",
    ),
)
waveform_options = stack(
    click.option(
        "--channels",
        callback=split_names,
        metavar="A,B",
        help="Names, or positions from 0. Default: the model's, or else all.",
    ),
    click.option("--fs", type=POSITIVE, help="Rate in Hz, if the files do not say."),
    click.option("--unit", help="Unit of the signal, if the files do not say."),
    text_options,
)
load_options = stack(
    click.option("--load-channel", help="Channel that holds the load."),
    click.option(
        "--load-pattern",
        metavar="TEXT{}TEXT",
        help="Where a file's name has the load: '{}MW' reads run_55MW.tdms as 55.",
    ),
    click.option("--load-unit", help="Unit of the load, for the labels."),
)
jobs_option = click.option(
    "--jobs",
    type=click.IntRange(-1),
    metavar="N",
    help="Read this many files at once. Default: 1. With -1, every core is used.",
)
json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print JSON, not text."
)


def output_option(command: str) -> Callable[[F], F]:
    """Declare the folder that a command writes to."""
    return click.option(
        "-o",
        "--output",
        type=click.Path(file_okay=False, path_type=Path),
        default=f"skhydro-{command}",
        show_default=True,
        help="Folder for the report and the tables.",
    )
