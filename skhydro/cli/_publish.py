"""Write a command's files, all or none, and print its summary."""

import json
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd

from skhydro.cli._messages import count, one_line
from skhydro.io import save_model
from skhydro.io._storage._atomic import atomic_path
from skhydro.io._storage._csv import csv_text
from skhydro.reports._page._html import render
from skhydro.reports._report import Report

PAGE = "report.html"


def write_files(
    folder: Path,
    reports: Sequence[Report],
    tables: Mapping[str, pd.DataFrame],
    model_path: Path | None = None,
    inputs: Iterable[Path] = (),
) -> dict[str, str]:
    """Write the page, the tables and the model, and return their paths by name.

    No earlier file is replaced until all the new ones have been written.
    """
    # With a byte-order mark, a spreadsheet reads the names as UTF-8.
    texts = {f"{name}.csv": "\ufeff" + csv_text(t) for name, t in tables.items()}
    texts[PAGE] = render(reports)
    paths = {name: folder / name for name in texts}
    if model_path:
        paths["model"] = model_path
    taken = {path.resolve() for path in inputs}
    for path in paths.values():
        if path.resolve() in taken:
            raise ValueError(
                f"{path} would be overwritten. Choose another name for it."
            )
        taken.add(path.resolve())

    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        drafts = {
            name: stack.enter_context(atomic_path(p)) for name, p in paths.items()
        }
        for name, text in texts.items():
            drafts[name].write_bytes(text.encode("utf-8", "backslashreplace"))
        if model_path:
            save_model(reports[0].trained, drafts["model"])
    return {name: str(path) for name, path in paths.items()}


def print_summary(report: Report) -> None:
    """Print the finding, and on standard error the reasons to doubt it."""
    for line in (report.finding, *report.details):
        click.echo(one_line(line))
    if report.left_out:
        more = len(report.left_out) - 1
        rest = f" The report has {count(more, 'other item')}." if more else ""
        click.echo(one_line(f"Left out: {report.left_out[0]}{rest}"))
    for warning in report.warnings:
        click.echo(f"Warning: {warning}", err=True)


def as_facts(report: Report) -> dict[str, Any]:
    """Return what a script is told of a report."""
    names = ("finding", "details", "warnings", "left_out", "settings")
    return {name: getattr(report, name) for name in names} | report.facts


def print_json(value: Any) -> None:
    """Print strict JSON, with null for what is missing."""
    click.echo(json.dumps(_plain(value), indent=2, allow_nan=False))


def _plain(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        return _plain(value.to_dict("records"))
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    if pd.isna(value) or value in (np.inf, -np.inf):
        return None
    if isinstance(value, datetime):
        return value.isoformat()
    if isinstance(value, Path):
        return str(value)
    return value.item() if isinstance(value, np.generic) else value
