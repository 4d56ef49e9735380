"""`skhydro damage`."""

import click

from skhydro.cli._options import (
    POSITIVE,
    RANGE,
    SEED,
    waveform_options,
)
from skhydro.cli._report_command import report_command


@report_command("skhydro damage run1/ run2/ run3/ --band 510-550 --band 600-670")
@click.option(
    "--band",
    type=RANGE,
    multiple=True,
    help="An indicator, in Hz; may be repeated. Default: 16 even bands.",
)
@click.option(
    "--duration", type=POSITIVE, help="Seconds per block. Default: a whole file."
)
@click.option(
    "--seed", type=SEED, metavar="N", default=0, help="Of the networks' first weights."
)
@waveform_options
def damage() -> None:
    """Learn damage from runs to failure, or estimate it with --model.

    FILES are snapshots of vibration at one load. Each folder is a run, and to train it
    must go from new to failure. A snapshot's time is the date in its name (year first),
    or else the number that changes, or else its place in the order.
    """
