"""What a report function found, as text, tables and pictures."""

import html
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from skhydro._utils._events import Status, no_events
from skhydro._utils._plain import as_plain
from skhydro._utils._progress import enter_stage
from skhydro.plot._drawing._image import draw_image
from skhydro.reports._page._files import write_files
from skhydro.reports._page._html import render


@dataclass(repr=False, eq=False)
class Report:
    """The answer to one question about a unit.

    The functions of :mod:`skhydro.reports` return one. A notebook shows it as a page,
    and ``print`` gives its summary.

    Attributes
    ----------
    title : str
        The subject of the report.
    status : {"ok", "watch", "alarm", "unknown"}
        "alarm" means that something stayed beyond its limit, and "watch" that there is
        brief or weaker evidence. "unknown" means that the data cannot support an
        answer, and the finding then says why.
    finding : str
        What was found, where, since when and how much.
    action : str
        What an engineer would check next.
    events : DataFrame
        A row for each episode, with the columns ``start``, ``end``, ``source``,
        ``kind``, ``level``, ``value``, ``expected`` and ``message``.
    tables : dict of str to DataFrame
        The results in full. `save` writes each as a CSV file of its name.
    details : list of str
        Sentences that add to the finding.
    warnings : list of str
        Reasons to doubt the finding.
    left_out : list of str
        The parts of the input that were not used, and why.
    limits : str
        How the method works, and what it cannot tell.
    settings : dict
        The settings that were used, whether they were given or chosen.
    facts : dict
        The figures that `to_dict` adds for scripts.
    pictures : list of (str, bytes)
        The caption and the image of each picture. The image is a PNG, or an SVG if a
        name has letters that no installed font can draw.
    readings : dict of str to list of str
        How the files were read: sentences, by the names of the files that they fit.
    files : dict of str to str
        The paths that `save` last wrote, by name.

    Examples
    --------
    >>> from skhydro import make_ramp
    >>> from skhydro.reports import report_cavitation
    >>> ramp = make_ramp(fs=1000, random_state=0)
    >>> report = report_cavitation(ramp.signal, fs=1000, band=[(50, 90)])
    >>> report.status
    'alarm'
    """

    title: str
    status: Status = "unknown"
    finding: str = ""
    action: str = ""
    events: pd.DataFrame = field(default_factory=no_events)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    details: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    limits: str = ""
    settings: dict[str, Any] = field(default_factory=dict)
    facts: dict[str, Any] = field(default_factory=dict)
    pictures: list[tuple[str, bytes]] = field(default_factory=list)
    readings: dict[str, list[str]] = field(default_factory=dict, init=False)
    files: dict[str, str] = field(default_factory=dict, init=False)
    # The tables that the page shows, by caption.
    shown: dict[str, pd.DataFrame] = field(default_factory=dict, init=False)
    # The fitted model with its settings, as a model file holds them.
    trained: dict[str, Any] = field(default_factory=dict, init=False)
    # The files that were read, which must never be overwritten.
    inputs: list[Path] = field(default_factory=list, init=False)

    @property
    def model(self) -> Any:
        """The fitted estimator behind the report, or None if none could be fitted."""
        return self.trained.get("model")

    def to_dict(self) -> dict[str, Any]:
        """Return what the command prints with ``--json``, as plain Python values."""
        names = ["status", "finding", "action", "events", "details", "warnings"]
        names += ["left_out", "readings", "settings"]
        found = {name: getattr(self, name) for name in names}
        return dict(as_plain(found | self.facts | {"files": self.files}))

    def save(
        self,
        folder: str | os.PathLike[str],
        *,
        save_model: str | os.PathLike[str] | None = None,
    ) -> dict[str, str]:
        """Write the page, ``report.html``, and each table as a CSV file.

        If one of the files cannot be written, the earlier ones all stay as they were.

        Parameters
        ----------
        folder : str or path-like
            The folder to write to. It is made if it does not exist.
        save_model : str or path-like, default=None
            A file in which to store the fitted model as well.

        Returns
        -------
        files : dict of str to str
            The path of each file, by its name.
        """
        tables = self.tables | {"events": self.events}
        self.files = write_files(folder, [self], tables, save_model)
        return self.files

    def add_table(
        self,
        name: str,
        table: pd.DataFrame,
        caption: str = "",
        shown: list[str] | pd.DataFrame | None = None,
    ) -> None:
        """Add a table, without its index.

        Parameters
        ----------
        name : str
            The key in `tables`, and the name of the CSV file.
        table : DataFrame
            The table.
        caption : str, default=""
            The heading above the table on the page. Without one, the page omits it.
        shown : list of str or DataFrame, default=None
            The columns that the page shows, or a table to show in its place.
        """
        self.tables[name] = table.reset_index(drop=True)
        if not caption or not len(table):
            return
        if not isinstance(shown, pd.DataFrame):
            shown = table[shown or table.columns].rename(columns=_as_heading)
        self.shown[caption] = shown

    def add_picture(
        self, caption: str, draw: Callable[..., Any], *args: Any, **options: Any
    ) -> None:
        """Add the picture that a method of a Display draws from these arguments."""
        enter_stage("Drawing")
        self.pictures.append((caption, draw_image(draw, *args, **options)))

    def __str__(self) -> str:
        lines = [f"{self.status.upper()}: {self.finding}", *self.details]
        lines += [f"Next: {self.action}"] if self.action else []
        return "\n".join(lines)

    def __repr__(self) -> str:
        return (
            f"Report({self.title!r}, status={self.status!r}, finding={self.finding!r})"
        )

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles from changing the rest of the notebook.
        return (
            f'<iframe sandbox srcdoc="{html.escape(render([self]))}" '
            'style="width: 100%; height: 40rem; border: 0"></iframe>'
        )


def _as_heading(column: str) -> str:
    words = column.removeprefix("n_").replace("_", " ")
    return words[:1].upper() + words[1:]
