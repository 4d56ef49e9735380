"""Reports as one HTML page that needs no other file."""

import base64
from collections.abc import Mapping, Sequence
from datetime import datetime
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from skhydro import __version__
from skhydro._utils._optional import import_extra

_MOST_ROWS = 40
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
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    environment.filters["cell"] = cell
    environment.filters["setting"] = _setting
    environment.tests["numeric"] = lambda dtype: dtype.kind in "iuf"
    source = files(__package__).joinpath("report.html").read_text("utf-8")
    page: str = environment.from_string(source).render(
        reports=reports,
        most_rows=_MOST_ROWS,
        version=__version__,
        date=f"{datetime.now():%Y-%m-%d %H:%M}",
    )
    return page


def _setting(value: Any, name: str) -> str:
    if name == "bands":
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
        return f"{value:%Y-%m-%d %H:%M:%S}".removesuffix(" 00:00:00")
    return str(value)
