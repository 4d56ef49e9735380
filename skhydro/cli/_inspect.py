"""The command that shows how a file is read."""

from pathlib import Path
from typing import Any

import click

from skhydro._utils._wording import with_flags
from skhydro.cli._options import (
    POSITIVE,
    date_options,
    json_option,
    split_names,
    text_options,
)
from skhydro.cli._printing import print_json


@click.command(epilog="\b\nExample:\n  skhydro inspect export.csv")
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option(
    "--kind",
    type=click.Choice(["history", "waveform"]),
    help="How to read the file. Default: as a history if it has dates.",
)
@click.option(
    "--rows", type=click.IntRange(1), default=5, show_default=True, help="Rows to show."
)
@click.option(
    "--channels",
    callback=split_names,
    metavar="A,B",
    help="Names, or positions from 0.",
)
@click.option("--fs", type=POSITIVE, help="Rate in Hz, if the file does not say.")
@date_options
@text_options
@json_option
def inspect(file: Path, as_json: bool, **flags: Any) -> None:
    """Show how a file is read, and its first rows.

    To correct a wrong guess, save what --json prints, edit it, and pass it to any
    command with --layout.
    """
    # Imported here, so that --help need not wait for pandas.
    from skhydro.io import inspect_file

    found = inspect_file(file, **flags)
    if as_json:
        print_json(found.to_dict())
    elif text := str(found):
        click.echo(text)
    for warning in found.warnings:
        click.echo(f"Warning: {with_flags(warning, flags)}", err=True)
    if found.error is not None:
        raise ValueError(f"{file}: {found.error}")
