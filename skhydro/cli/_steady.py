"""`skhydro steady`."""

import click

from skhydro.cli._options import (
    DATE,
    POSITIVE,
    date_options,
    split_levels,
    text_options,
)
from skhydro.cli._report_command import report_command


@report_command("skhydro steady unit3.csv --power MW --vibration 'vib_*' --limit 2.9")
@click.option("--power", metavar="TAG", help="The active power.")
@click.option(
    "--vibration",
    metavar="TAG",
    multiple=True,
    help="A level to trend; may be repeated, and may have wildcards.",
)
@click.option(
    "--maintenance",
    type=DATE,
    metavar="YYYY-MM-DD",
    multiple=True,
    help="The trend starts anew here; may be repeated, and may have a time.",
)
@click.option(
    "--limit",
    metavar="[TAG=]LEVEL",
    callback=split_levels,
    multiple=True,
    help="The level whose date is wanted, for all tags or for one.",
)
@click.option(
    "--running", metavar="TAG", help="A tag that is not 0 while the unit runs."
)
@click.option("--min-power", type=POSITIVE, help="The unit runs above this power.")
@click.option("--tolerance", type=POSITIVE, help="How far steady power may wander.")
@click.option("--unit", help="Unit of the vibration, if the files do not say.")
@click.option("--power-unit", help="Unit of the power, if the files do not say.")
@date_options
@text_options
def steady() -> None:
    """Find steady operation in a plant history, and the vibration trend in it.

    FILES are exports of a historian: CSV, XLSX or Parquet. A stored model keeps what
    counts as running and as steady, and the options. The trend is always that of FILES.
    """
