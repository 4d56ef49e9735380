"""`skhydro health`."""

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


@report_command("skhydro health unit3.csv --power MW --tag 'temp_*' --condition head")
@click.option("--power", metavar="TAG", help="The active power.")
@click.option(
    "--tag",
    metavar="PATTERN",
    multiple=True,
    help="The tags to judge; may be repeated, and may have wildcards. Default: all.",
)
@click.option(
    "--condition",
    metavar="PATTERN",
    multiple=True,
    help="A tag that explains them, such as head or cooling water; may be repeated.",
)
@click.option(
    "--healthy",
    metavar="FROM/TO",
    multiple=True,
    help="The dates to learn from, as 2024-03-01/2024-04-15; may be repeated. "
    "Default: the first half of the running time.",
)
@click.option(
    "--limit",
    metavar="[TAG=]LEVEL",
    callback=split_levels,
    multiple=True,
    help="Your own alarm level, for all tags or for those that fit TAG.",
)
@click.option(
    "--maintenance",
    type=DATE,
    metavar="YYYY-MM-DD",
    multiple=True,
    help="The tags may have new levels from here; may be repeated, and have a time.",
)
@click.option(
    "--unit",
    metavar="[TAG=]UNIT",
    callback=split_units,
    multiple=True,
    help="Unit of all tags, or of those that fit TAG, if the files do not say.",
)
@click.option("--power-unit", help="Unit of the power, if the files do not say.")
@click.option(
    "--persistence",
    type=POSITIVE,
    metavar="SECONDS",
    help="A deviation is averaged over this much running. Default: 10800.",
)
@click.option(
    "--threshold",
    type=POSITIVE,
    help="The alarm limit, in multiples of the model's error. Default: 5.",
)
@click.option("--min-power", type=POSITIVE, help="The unit runs above this power.")
@click.option(
    "--every",
    type=POSITIVE,
    metavar="SECONDS",
    help="Use one reading in so many seconds, for a history too long for memory.",
)
@date_options
@text_options
def health() -> None:
    """Find the temperatures and vibrations that are abnormal, and since when.

    FILES are exports of a historian: CSV, XLSX or Parquet. What is normal for each load
    is learnt from a healthy stretch of them, or taken from a stored model.
    """
