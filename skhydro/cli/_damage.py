"""`skhydro damage`."""

import click

from skhydro.cli._options import (
    POSITIVE,
    RANGE,
    SEED,
    waveform_options,
)
from skhydro.cli._report_command import report_command


@report_command("skhydro damage unit3/ --band 510-550 --band 600-670")
@click.option(
    "--band",
    type=RANGE,
    multiple=True,
    help="An indicator, in Hz; may be repeated. Default: 16 even bands.",
)
@click.option(
    "--duration",
    type=POSITIVE,
    help="Seconds per block. Default: a whole file, unless it is very long.",
)
@click.option(
    "--seed", type=SEED, metavar="N", default=0, help="Seed of the index's model."
)
@click.option("--failed", is_flag=True, help="The single run ended in a failure.")
@click.option(
    "--healthy",
    type=int,
    metavar="N",
    help="How many of a run's first snapshots are healthy. Default: 10.",
)
@click.option("--load-channel", help="Channel that holds the load, to allow for it.")
@click.option(
    "--load-pattern",
    metavar="TEXT{}TEXT",
    help="Or where a file's name has it: '{}MW' reads run_55MW.tdms as 55.",
)
@waveform_options
def damage() -> None:
    """Tell whether and since when vibration has grown.

    FILES are snapshots of vibration, and each folder is a run of one machine. A run is
    compared with its own first snapshots. Several runs, or one with --failed, are taken
    to go from new to failure, and train a damage index. A snapshot's time is the date
    in its name (year first), or else the number that changes, or else its place in the
    order.
    """
