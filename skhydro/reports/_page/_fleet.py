"""The page of a fleet: a row for each unit, and then each unit's history."""

import html
import os
import re
from dataclasses import dataclass, field
from datetime import datetime
from importlib.resources import files
from typing import Any

import pandas as pd

from skhydro import __version__
from skhydro._utils._optional import import_extra
from skhydro._utils._wording import count, moment, span
from skhydro.monitoring._folder._kinds import SUBJECTS
from skhydro.monitoring._folder._overview import History, Overview
from skhydro.reports._page._files import write_files
from skhydro.reports._report import Report

_MOST_EVENTS, _MOST_LANES = 10, 6


@dataclass(repr=False, eq=False)
class FleetReport(Report):
    """A report whose page shows each unit's overview."""

    units: dict[str, Overview] = field(default_factory=dict)

    def render(self) -> str:
        """Return the page. All text is escaped."""
        jinja2 = import_extra("jinja2", "reports", "The page of a fleet")
        environment = jinja2.Environment(
            autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined
        )
        environment.filters |= {
            "count": count,
            "lanes": _lanes,
            "foremost": _foremost,
            "span": span,
            "when": _when,
        }
        page, own = (
            files(__package__).joinpath(name).read_text("utf-8")
            for name in ("report.html", "fleet.html")
        )
        text: str = environment.from_string(own).render(
            report=self,
            shared_style=re.findall("<style>(.*?)</style>", page, re.DOTALL)[0],
            subjects=SUBJECTS,
            version=__version__,
            now=datetime.now().astimezone(),
        )
        return text

    def save(
        self,
        folder: str | os.PathLike[str],
        *,
        save_model: str | os.PathLike[str] | None = None,
    ) -> dict[str, str]:
        """Write the page and the tables, as `Report.save` does."""
        tables = self.tables | {"events": self.events}
        self.files = write_files(folder, [self], tables, save_model, page=self.render())
        return self.files

    def _repr_html_(self) -> str:
        return (
            f'<iframe sandbox srcdoc="{html.escape(self.render())}" '
            'style="width: 100%; height: 40rem; border: 0"></iframe>'
        )


def _when(time: Any) -> str:
    """Return a time to the minute, with its zone, which units need not share."""
    if pd.isna(time):
        return "not ended"
    return (
        f"{moment(time)} {time:%Z}".strip()
        if isinstance(time, datetime)
        else moment(time)
    )


def _foremost(events: pd.DataFrame) -> list[dict[str, Any]]:
    """Return the open events, and then alarms before others, each newest first."""
    newest = events[::-1].assign(
        rank=lambda table: 2 * table["end"].notna() + (table["level"] != "alarm")
    )
    chosen = newest.sort_values("rank", kind="stable").head(_MOST_EVENTS)
    return list(chosen.to_dict("records"))


def _lanes(history: History) -> dict[str, list[tuple[float, float, str]]]:
    """Return the start, the end and the level of each mark, by the source's name."""
    lanes: dict[str, dict[tuple[float, float, str], None]] = {}
    # Sources of alarms get their own lanes first.
    for start, end, event in sorted(
        history.events, key=lambda e: e[2].level != "alarm"
    ):
        has_lane = event.source in lanes or len(lanes) < _MOST_LANES
        # Thousands of brief events fall on the same few pixels.
        mark = round(start, 3), round(end, 3), event.level
        if event.source != "logger":
            lanes.setdefault(event.source if has_lane else "others", {})[mark] = None
    # Alarms are drawn last, so that nothing covers them.
    return {source: list(marks)[::-1] for source, marks in lanes.items()}
