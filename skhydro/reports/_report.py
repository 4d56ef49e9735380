"""What a command found, before it takes the form of HTML, CSV, JSON or text."""

import io
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from skhydro._utils._optional import import_extra
from skhydro.cli._messages import enter_stage

_DOTS_PER_INCH = 110


@dataclass
class Report:
    """One system's result.

    `facts` are for scripts. Every table becomes a CSV file of its name, and those in
    `shown` appear in the page, by caption. `trained` is what
    ``--save-model`` stores.
    """

    title: str
    finding: str = ""
    details: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    limits: str = ""
    settings: dict[str, Any] = field(default_factory=dict)
    facts: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    shown: dict[str, pd.DataFrame] = field(default_factory=dict)
    pictures: list[tuple[str, bytes]] = field(default_factory=list)
    trained: dict[str, Any] = field(default_factory=dict)

    def add_table(
        self,
        name: str,
        table: pd.DataFrame,
        caption: str = "",
        shown: list[str] | None = None,
    ) -> None:
        """Add a table whose index means nothing. With a caption, the page shows it."""
        self.tables[name] = table.reset_index(drop=True)
        if caption and len(table):
            self.shown[caption] = table[shown or table.columns]

    def add_picture(
        self, caption: str, draw: Callable[..., Any], *args: Any, **options: Any
    ) -> None:
        """Add what a method of a Display draws from these arguments, as a PNG."""
        enter_stage("Drawing")
        module = import_extra("matplotlib.figure", "cli", "A report")
        # Only a Display that holds its data knows what size suits it.
        display = draw(*args, **options, ax=module.Figure().subplots())
        figure = module.Figure(display.figsize, layout="constrained")
        display.plot(figure.subplots())
        picture = io.BytesIO()
        figure.savefig(picture, format="png", dpi=_DOTS_PER_INCH)
        self.pictures.append((caption, picture.getvalue()))
