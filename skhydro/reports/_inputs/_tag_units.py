"""Give each tag of a history its own unit."""

from collections.abc import Mapping

import pandas as pd

from skhydro.operation._temperatures import is_temperature, is_temperature_unit
from skhydro.reports._inputs._histories import find_tags


def units_of_tags(
    labeled: pd.DataFrame, tags: list[str], unit: str | Mapping[str, str] | None
) -> dict[str, str | None]:
    """Return each tag's unit: the one that the files state, or else the one given.

    `unit` maps tags or patterns to units. A unit without a tag, or under "*", goes only
    to the tags of its own kind, so that a temperature is never shown in mm/s.
    """
    named = dict(unit) if isinstance(unit, Mapping) else {"*": unit}
    common = named.pop("*", None)
    units = dict.fromkeys(tags)
    if common:
        alike = [
            tag
            for tag in tags
            if is_temperature(labeled, labeled.columns.get_loc(tag))
            == is_temperature_unit(common)
        ]
        units |= dict.fromkeys(alike or tags, common)
    for pattern, name in sorted(named.items(), key=lambda item: item[0] in tags):
        units |= dict.fromkeys(find_tags(labeled, [pattern], "unit"), name)
    stated = labeled.attrs["units"]
    return units | {tag: stated[tag] for tag in labeled.columns if stated.get(tag)}
