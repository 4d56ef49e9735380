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
    "--duration", type=POSITIVE, default=1.0, help="Seconds per block. Default: 1."
)
@load_options
@waveform_options
def cavitation() -> None:
    """Find erosive cavitation in recordings, without labels.

    FILES are recordings, or folders of them, of one machine at one speed. To train,
    they must include loads without cavitation: a fifth of the blocks, and 30 or more.
    """
