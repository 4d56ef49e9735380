"""`skhydro survey`."""

import click

from skhydro.cli._options import (
    POSITIVE,
    RANGE,
    load_options,
    split_numbers,
    split_pairs,
    waveform_options,
)
from skhydro.cli._report_command import report_command


@report_command("skhydro survey survey/ --load-pattern '{}MW' --erosive-range 55-75")
@click.option(
    "--sensor",
    callback=split_pairs,
    metavar="NAME=TYPE",
    multiple=True,
    help="A channel to use, and its type, which sets its bands: accelerometer, "
    "acoustic_emission, proximity or pressure. Their rates may differ.",
)
@click.option(
    "--band",
    type=RANGE,
    multiple=True,
    help="In Hz, for channels without a type; may be repeated. Default: octaves.",
)
@click.option(
    "--erosive-range", type=RANGE, help="Loads at which the runner is known to erode."
)
@click.option(
    "--exclude",
    metavar="NAME",
    multiple=True,
    help="A sensor that cannot be installed.",
)
@click.option(
    "--cost",
    callback=split_numbers,
    metavar="NAME=COST",
    multiple=True,
    help="Of each sensor, in any one unit.",
)
@click.option(
    "--budget", type=POSITIVE, help="Most that the sensors may cost together."
)
@click.option("--max-sensors", type=click.IntRange(1), help="Most sensors to choose.")
@click.option(
    "--duration", type=POSITIVE, default=1.0, help="Seconds per block. Default: 1."
)
@click.option(
    "--component",
    type=click.IntRange(0),
    multiple=True,
    help="An erosive component, as the report numbers it; may be repeated. Default: 0.",
)
@click.option(
    "--condition-pattern",
    metavar="TEXT{}TEXT",
    multiple=True,
    help="Where a file's name has a further condition, such as the head: 'H{}m'.",
)
@load_options
@waveform_options
def survey() -> None:
    """Choose the sensors and features to install, from a cavitation survey.

    FILES are recordings, or folders of them, at one steady load after another. Without
    a load, each file is a condition of its own. The stored model includes a detector on
    the choice, which 'skhydro cavitation' and 'skhydro monitor' take as --model.
    """
