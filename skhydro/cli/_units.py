"""The option that gives the tags of a history their units."""

from collections.abc import Iterable
from typing import Any

from skhydro.cli._options import split_pairs


def split_units(
    context: Any, option: Any, given: str | Iterable[str] | None
) -> dict[str, str]:
    """Read UNIT, or several TAG=UNIT between commas. A bare unit has the name "*"."""
    texts = [given] if isinstance(given, str) else given or ()
    parts = [p for text in texts for p in (text.split(",") if "=" in text else [text])]
    pairs = [part if "=" in part else f"*={part}" for part in parts if part]
    return split_pairs(context, option, pairs)
