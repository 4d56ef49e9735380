"""Reports as one HTML page that needs no other file."""

import base64
import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from skhydro import __version__
from skhydro._utils._optional import import_extra
from skhydro._utils._wording import moment

_MOST_ROWS, _MOST_EVENTS = 40, 12
# Further pictures fold away. A page of several reports shows fewer of each.
_FIRST_PICTURES, _FIRST_OF_SEVERAL = 6, 1
# A column whose longest text has more letters than this is given room to wrap.
_SENTENCE = 40
_UNITS = {
    "fs": "Hz",
    "duration": "s",
    "bands": "Hz",
    "rpm": "r/min",
    "probe_angles": "degrees",
    "limits": "µm",
}


def render(reports: Sequence[Any]) -> str:
    """Return the page. Everything that it is given is escaped."""
    jinja2 = import_extra("jinja2", "reports", "The page of a report")
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.filters |= {
        "cell": cell,
        "column_kinds": _column_kinds,
        "data_address": data_address,
        "events_table": _events_table,
        "setting": _setting,
    }
    source = files(__package__).joinpath("report.html").read_text("utf-8")
    page: str = environment.from_string(source).render(
        reports=reports,
        most_rows=_MOST_ROWS,
        most_events=_MOST_EVENTS,
        first_pictures=_FIRST_OF_SEVERAL if reports[1:] else _FIRST_PICTURES,
        version=__version__,
        date=f"{datetime.now():%Y-%m-%d %H:%M}",
    )
    return page


def data_address(image: bytes) -> str:
    """Return a PNG or an SVG image as an address that holds the image itself."""
    kind = "png" if image.startswith(b"\x89PNG") else "svg+xml"
    return f"data:image/{kind};base64,{base64.b64encode(image).decode()}"


def _column_kinds(table: pd.DataFrame) -> list[str]:
    """Return the style class of each column."""
    kinds = []
    for _, column in table.head(_MOST_ROWS).items():
        cells = [cell(value) for value in column]
        if column.dtype.kind in "iuf":
            kinds.append("number")
        elif any(re.match(r"\d{4}-\d\d-\d\d[ \d:]*$", text) for text in cells):
            kinds.append("time")
        else:
            kinds.append("sentence" if max(map(len, cells)) > _SENTENCE else "text")
    return kinds


def _events_table(events: pd.DataFrame) -> pd.DataFrame:
    """Return the events in the order in which they matter, for the page."""
    # Where the page cannot show all, alarms come first, and the latest among equals.
    if len(events) > _MOST_EVENTS:
        order = {"by": ["level", "start"], "ascending": [True, False], "kind": "stable"}
        events = events.sort_values(**order)
    kind = events["start"].dtype.kind

    def when(time: Any) -> str:
        # Whole numbers count snapshots or rows, where the data has no clock.
        if kind in "iu":
            return f"no. {time:,.0f}"
        return cell(time) if kind == "M" else moment(time)

    return pd.DataFrame(
        {
            "Level": events["level"],
            "From": [when(time) for time in events["start"]],
            "To": ["not ended" if pd.isna(t) else when(t) for t in events["end"]],
            "What happened": events["message"],
        }
    )


def _setting(value: Any, name: str) -> str:
    if name == "bands" and np.ndim(value) == 2:
        value = [f"{low:g}-{high:g}" for low, high in value]
    return f"{cell(value, 7)} {_UNITS.get(name, '')}".strip()


def cell(value: Any, digits: int = 3) -> str:
    """Return a value as a person would write it."""
    if isinstance(value, Mapping):
        return "; ".join(f"{key}: {cell(v, digits)}" for key, v in value.items())
    if isinstance(value, list | tuple | np.ndarray):
        return ", ".join(cell(item, digits) for item in value)
    if pd.isna(value):
        return ""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float | np.floating):
        whole = 999.5 <= abs(float(value)) < 1e9 and digits < 4
        return f"{value:.0f}" if whole else f"{value:.{digits}g}"
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d %H:%M:%S}".removesuffix(":00").removesuffix(" 00:00")
    return str(value)
