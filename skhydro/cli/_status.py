"""`skhydro status`."""

from pathlib import Path

import click

from skhydro.cli._options import json_option, output_option
from skhydro.cli._printing import print_json, print_page, print_summary


@click.command(
    epilog="\b\nExample:\n  skhydro status states/unit1 states/unit2 -o fleet"
)
@click.argument("states", metavar="STATE...", nargs=-1, required=True)
@click.option(
    "--stale-after",
    type=click.FloatRange(0),
    help="Seconds after which data is too old. Default: each unit's own limit.",
)
@json_option
@output_option("status")
def status(
    states: tuple[str, ...], stale_after: float | None, as_json: bool, output: Path
) -> None:
    """Show how each unit stands, from the state folders of 'skhydro monitor'.

    It changes no state, and works while the monitors run.
    """
    # Imported here, so that --help need not wait for scikit-learn.
    from skhydro.reports._status import report_status

    report = report_status(list(states), stale_after=stale_after, output=output)
    if as_json:
        print_json(report.to_dict())
    else:
        print_summary(report)
        print_page(report)
