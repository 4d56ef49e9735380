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
from skhydro.cli._units import split_units


@report_command("skhydro steady unit3.csv --power MW --vibration 'vib_*' --limit 2.9")
@click.option("--power", metavar="TAG", help="The active power.")
@click.option(
    "--vibration",
    metavar="TAG",
    multiple=True,
    help="A vibration or temperature; may be repeated, and may have wildcards.",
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
    help="The level that should not be passed, for all tags or for one.",
)
@click.option(
    "--condition",
    metavar="TAG",
    multiple=True,
    help="A cause to take out of the trend, such as cooling water; may be repeated.",
)
@click.option(
    "--head",
    metavar="TAG",
    help="The head: a condition that also divides the load map.",
)
@click.option(
    "--running", metavar="TAG", help="A tag that is not 0 while the unit runs."
)
@click.option(
    "--lift-pump", metavar="TAG", help="A tag that is on at each start and each stop."
)
@click.option("--min-power", type=POSITIVE, help="The unit runs above this power.")
@click.option("--tolerance", type=POSITIVE, help="How far steady power may wander.")
@click.option("--max-gap", type=POSITIVE, help="A longer pause (s) ends a period.")
@click.option(
    "--unit",
    metavar="[TAG=]UNIT",
    callback=split_units,
    help="Unit of the tags, if the files do not say, such as 'vib*=mm/s,temp*=°C'.",
)
@click.option("--power-unit", help="Unit of the power, if the files do not say.")
@click.option(
    "--every",
    type=POSITIVE,
    metavar="SECONDS",
    help="Use one reading in so many seconds, if the history is too long for memory.",
)
@date_options
@text_options
def steady() -> None:
    """Find steady operation in a plant history, the duty, and each tag's trend.

    FILES are exports of a historian: CSV, XLSX or Parquet. A stored model keeps what
    counts as running and as steady, and the options. The trend is always that of FILES.
    """
