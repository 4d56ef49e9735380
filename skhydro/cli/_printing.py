"""What the commands print: summaries, JSON and progress bars."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar

import click
from tqdm import tqdm

from skhydro._utils._progress import ProgressListener, listen_to_progress
from skhydro._utils._wording import count, one_line

if TYPE_CHECKING:
    from skhydro.reports import Report

T = TypeVar("T")

_STAGES = ["Reading", "Analysing", "Drawing"]


def print_summary(report: "Report") -> None:
    """Print the finding, and on standard error the reasons to doubt it."""
    for line in (report.finding, *report.details):
        click.echo(one_line(line))
    click.echo(one_line(f"Status: {report.status}. {report.action}"))
    if report.left_out:
        more = len(report.left_out) - 1
        rest = f" The report has {count(more, 'other item')}." if more else ""
        click.echo(one_line(f"Left out: {report.left_out[0]}{rest}"))
    for warning in report.warnings:
        click.echo(one_line(f"Warning: {warning}"), err=True)


def print_page(report: "Report") -> None:
    """Say where the report's page was written."""
    click.echo(one_line(f"Report: {report.files['report.html']}"))


def print_json(value: Any) -> None:
    """Print strict JSON, with null for what is missing."""
    # This loads pandas, which --help does not need.
    from skhydro._utils._plain import as_plain

    click.echo(json.dumps(as_plain(value), indent=2, allow_nan=False))


class _Bars(ProgressListener):
    """Draws on standard error, if that is a terminal."""

    def __init__(self, stages: Any) -> None:
        self._stages = stages

    def follow(
        self, items: Iterable[T], description: str, total: int | None
    ) -> Iterable[T]:
        return tqdm(items, description, total, leave=False, disable=None, delay=0.5)

    def enter_stage(self, name: str) -> None:
        self._stages.n = _STAGES.index(name)
        self._stages.set_description_str(name)


@contextmanager
def show_progress(with_stages: bool = False) -> Iterator[None]:
    """Show a bar for each long loop within the block, and perhaps one of its stages."""
    with (
        tqdm(
            desc=_STAGES[0],
            total=len(_STAGES),
            leave=False,
            disable=None if with_stages else True,
            bar_format="{desc:<10} {bar:20} {n}/{total} [{elapsed}]",
        ) as stages,
        listen_to_progress(_Bars(stages)),
    ):
        yield
