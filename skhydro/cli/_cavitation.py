"""`skhydro cavitation`."""

import click

from skhydro.cli._options import (
    POSITIVE,
    RANGE,
    load_options,
    waveform_options,
)
from skhydro.cli._report_command import report_command


@report_command("skhydro cavitation ramp.tdms --band 50-90 --save-model unit3.skops")
@click.option(
    "--band",
    type=RANGE,
    multiple=True,
    help="In Hz; may be repeated. The last is the erosive one. Default: those that "
    "change most.",
)
@click.option(
    "--duration",
    type=POSITIVE,
    help="Seconds per block. Default: 1, or less if the recordings are short.",
)
@click.option(
    "--baseline",
    multiple=True,
    metavar="WHICH",
    help="What is free of cavitation: loads (190-210), seconds (0-5s), a file, or "
    "FILE:0-5s; may be repeated. Default: the quiet stretch.",
)
@click.option(
    "--min-rise",
    type=click.FloatRange(0),
    metavar="DB",
    help="The least rise above the baseline that counts. Default: 3 dB.",
)
@click.option(
    "--swirl-band", type=RANGE, help="Where part-load swirl shows, in Hz. Default: 1-3."
)
@load_options
@waveform_options
def cavitation() -> None:
    """Find erosive cavitation in recordings, without labels.

    FILES are recordings, or folders of them, of one machine at one speed. To train,
    they must include a stretch without cavitation, as a ramp over all loads does.
    """
