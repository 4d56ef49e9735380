"""`skhydro demo`."""

from pathlib import Path

import click

from skhydro.cli._options import SEED, json_option, output_option
from skhydro.cli._printing import print_json, print_page, print_summary, show_progress


@click.command(epilog="\b\nExample:\n  skhydro demo --seed 3")
@click.option(
    "--seed", type=SEED, default=0, metavar="N", help="Seed of the simulation."
)
@output_option("demo")
@json_option
def demo(seed: int, output: Path, as_json: bool) -> None:
    """Run every system on simulated data, and write one report."""
    from skhydro.reports import report_demo

    with show_progress():
        reports = report_demo(seed=seed, output=output)
    first = next(iter(reports.values()))
    if as_json:
        each = {name: report.to_dict() for name, report in reports.items()}
        for facts in each.values():
            del facts["files"]
        print_json(each | {"files": first.files})
        return
    for report in reports.values():
        click.secho(report.title, bold=True)
        print_summary(report)
        click.echo()
    print_page(first)
