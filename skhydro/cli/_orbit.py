"""`skhydro orbit`."""

from collections.abc import Sequence
from typing import Any

import click

from skhydro.cli._options import (
    POSITIVE,
    RANGE,
    load_options,
    waveform_options,
)
from skhydro.cli._report_command import report_command


def _read_orders(context: Any, parameter: Any, texts: Sequence[str]) -> list[Any]:
    kinds = (RANGE if "-" in text else POSITIVE for text in texts)
    return [k.convert(t, parameter, context) for k, t in zip(kinds, texts, strict=True)]


@report_command(
    "skhydro orbit probes/ --channels X,Y --rpm 500 --unit um --limits 145-225"
)
@click.option(
    "--rpm", type=POSITIVE, help="Nominal speed in r/min. Default: estimated."
)
@click.option(
    "--order",
    metavar="N|LOW-HIGH",
    multiple=True,
    callback=_read_orders,
    help="A multiple of the speed, or a range; may be repeated. Default: 1 and 2.",
)
@click.option(
    "--keyphasor", metavar="CHANNEL", help="It has a pulse in each revolution."
)
@click.option(
    "--pulses-per-revolution",
    type=click.IntRange(1),
    metavar="N",
    help="Evenly spaced pulses in one turn. Default: 1.",
)
@click.option(
    "--probe-angles",
    type=(float, float),
    default=(0, 90),
    metavar="A B",
    help="Degrees counter-clockwise from x. Default: 0 90.",
)
@click.option(
    "--rotation",
    type=click.Choice(["ccw", "cw"]),
    default="ccw",
    help="Seen from the same side as the angles. Default: ccw.",
)
@click.option(
    "--healthy",
    type=click.IntRange(20),
    metavar="N",
    help="The first N blocks are the healthy baseline. Default: the first half.",
)
@click.option(
    "--min-change",
    type=POSITIVE,
    help="The smallest change of an order that matters, as a share. Default: 0.1.",
)
@click.option(
    "--min-shift",
    type=POSITIVE,
    help="The same for the centreline, in the probes' unit. Default: half the "
    "orbit's radius.",
)
@click.option(
    "--persistence",
    type=click.IntRange(1),
    metavar="N",
    help="Changed blocks in a row that are an alarm. Default: 3.",
)
@click.option(
    "--duration",
    type=POSITIVE,
    help="Seconds per block. Default: 25 revolutions, or 3, or a shorter file.",
)
@click.option(
    "--limits",
    type=RANGE,
    help="The two action limits from your copy of ISO 20816-5, in µm peak to peak.",
)
@click.option(
    "--blades",
    type=click.IntRange(1),
    help="Blades or buckets; sets the range of ISO 20816.",
)
@click.option(
    "--vanes",
    type=click.IntRange(1),
    help="Guide vanes; names rotor-stator interaction.",
)
@load_options
@click.option(
    "--rated-load",
    type=float,
    help="Judge only this load. Default: the most common one in the baseline.",
)
@click.option(
    "--load-tolerance",
    type=click.FloatRange(0, 1, max_open=True),
    help="How far the load may be from that, as a share. Default: 0.05.",
)
@click.option(
    "--temperature-channel",
    help="A bearing or oil temperature. Only blocks near the baseline's are judged.",
)
@click.option(
    "--temperature-tolerance", type=POSITIVE, help="How near, in degrees. Default: 5."
)
@waveform_options
def orbit() -> None:
    """Describe a shaft's orbit, and say whether it has changed.

    FILES are recordings, or folders of them, of one or two proximity probes. They are
    taken in the order given, and a folder's by name. With --keyphasor, a start or a
    stop in them gives 1× against speed, and the critical speeds.
    """
