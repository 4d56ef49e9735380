"""The layout: the description of how a file is read, which a user can correct.

It is a dict of plain values, so that a frame that carries it can still be compared,
pickled and written to Parquet.
"""

import json
import math
import os
import re
from collections.abc import Callable, Mapping, Sequence
from numbers import Integral, Real
from pathlib import Path
from typing import Any, TypeAlias

from skhydro._utils._wording import nearest, quote
from skhydro.io._common._names import SECONDS

Layout: TypeAlias = dict[str, Any]
GivenLayout: TypeAlias = Mapping[str, Any] | str | os.PathLike[str] | None
_Rule: TypeAlias = tuple[Callable[[Any], object], str]

# The parts that give the columns of a history their roles, for one time column.
ROLES = ("time", "tag", "values", "quality", "unit_column")
# For these, null is an answer. For the other parts, it leaves the choice to the reader.
_MAY_BE_NONE = ("names_line", "units_line")


def _is_text(value: Any) -> bool:
    return isinstance(value, str)


def _is_number(value: Any) -> bool:
    is_real = isinstance(value, Real) and not isinstance(value, bool)
    return is_real and math.isfinite(value)


def _is_column(value: Any) -> bool:
    return _is_text(value) or (_is_number(value) and isinstance(value, Integral))


def _one_or_list(is_item: Callable[[Any], object]) -> Callable[[Any], bool]:
    return lambda v: all(map(is_item, v if isinstance(v, list | tuple) else [v]))


def _mapping(is_value: Callable[[Any], object]) -> Callable[[Any], bool]:
    return lambda v: isinstance(v, Mapping) and all(map(is_value, v.values()))


_TEXT: _Rule = (_is_text, "a text")
_LINE: _Rule = (
    lambda v: _is_column(v) and not _is_text(v) and v >= 1,
    "a line number, counted from 1",
)
_COLUMNS: _Rule = (_one_or_list(_is_column), "a list of names, or of positions from 0")
_PARTS: dict[str, _Rule] = {
    "kind": (lambda v: v in ("history", "waveform"), '"history" or "waveform"'),
    "format": _TEXT,
    "encoding": _TEXT,
    "separator": (
        lambda v: _is_text(v) and len(v) <= 1 and v not in ('"', "\n", "\r"),
        r'one character, such as ";" or "\t", or "" for a single column',
    ),
    "decimal": (lambda v: v in (".", ","), '"." or ","'),
    "sheet": (_is_column, "a name, or a position from 0"),
    "names_line": _LINE,
    "units_line": _LINE,
    "data_line": _LINE,
    "last_line": _LINE,
    "time": _COLUMNS,
    "time_form": _TEXT,
    "time_unit": (lambda v: _is_text(v) and v in SECONDS, 'a unit such as "s" or "ms"'),
    "dayfirst": (lambda v: isinstance(v, bool), "true or false"),
    "date_format": _TEXT,
    "written_in": (
        lambda v: re.fullmatch(r"local|UTC([+-][01]\d:[0-5]\d)?", str(v)),
        '"local", "UTC", or an offset such as "UTC+01:00"',
    ),
    "timezone": _TEXT,
    "tag": _COLUMNS,
    "values": _COLUMNS,
    "quality": (
        lambda v: _COLUMNS[0](v) or _mapping(_COLUMNS[0])(v),
        'a list of columns, or the columns that each grades, as in {"Q": ["Power"]}',
    ),
    "good": (
        _one_or_list(lambda v: _is_text(v) or isinstance(v, Real)),
        "a list of grades",
    ),
    "unit_column": (_is_column, "a name, or a position from 0"),
    "blocks": (
        lambda v: (
            isinstance(v, list | tuple)
            and all(isinstance(b, Mapping) and b.get("time") is not None for b in v)
            and all(set(b) <= set(ROLES) for b in v)
        ),
        'a list such as [{"time": 0, "values": [1]}, {"time": 2, "values": [3]}]',
    ),
    "ignore": _COLUMNS,
    "missing": (_one_or_list(_is_number), "a list of numbers"),
    "channels": _COLUMNS,
    "fs": (lambda v: _is_number(v) and v > 0, "a positive rate in Hz"),
    "fs_source": _TEXT,
    "rename": (_mapping(_is_text), 'new names, as in {"x0": "Power"}'),
    "units": (_mapping(_is_text), 'units by name, as in {"Power": "MW"}'),
}


def load_layout(given: GivenLayout) -> Layout:
    """Return the parts that a dict, a JSON text or a JSON file gives, once checked."""
    if given is None:
        return {}
    parts = _read_json(given) if isinstance(given, str | os.PathLike) else given
    if isinstance(parts, Mapping) and "layout" in parts:
        # This is all that `skhydro inspect --json` prints.
        parts = parts["layout"]
    if not isinstance(parts, Mapping):
        raise ValueError(
            f'layout= takes a dict, or JSON such as {{"data_line": 5}}, and got '
            f"{quote(parts)}."
        )
    layout = {}
    for key, value in parts.items():
        if key not in _PARTS:
            raise ValueError(f"layout= has no part {key!r}. {nearest(key, _PARTS)}")
        is_valid, expected = _PARTS[key]
        if value is not None and not is_valid(value):
            raise ValueError(
                f'In layout=, "{key}" must be {expected}, and is {quote(value)}.'
            )
        if value is not None or key in _MAY_BE_NONE:
            layout[key] = value
    if "blocks" in layout:
        layout["blocks"] = [load_layout(block) for block in layout["blocks"]]
    return layout


def in_order(parts: Layout) -> Layout:
    """Return the parts in the order in which a file is read."""
    return {key: parts[key] for key in _PARTS if key in parts}


def refer_to(names: Sequence[str], position: int) -> str | int:
    """Return a column's name, or its position if the name does not single it out."""
    name = names[position]
    return name if name and names.count(name) == 1 else int(position)


def _read_json(given: str | os.PathLike[str]) -> Any:
    content: str | bytes
    if isinstance(given, str) and given.lstrip().startswith("{"):
        content = given
    elif os.path.isfile(given):
        # Given bytes, json also reads the UTF-16 that PowerShell's ">" writes.
        content = Path(given).read_bytes()
    else:
        raise ValueError(
            f"layout= takes a JSON file or JSON text in braces, and {quote(given)} is "
            "neither."
        )
    try:
        return json.loads(content)
    except ValueError as error:
        raise ValueError(
            f"layout= is not valid JSON: {error}. If the shell removes the quotes, "
            "put the JSON in a file."
        ) from None
