"""The `skhydro monitor` command."""

from pathlib import Path
from typing import Any

import click

from skhydro._utils._warnings import collect_warnings
from skhydro._utils._wording import with_flags
from skhydro.cli._options import POSITIVE, json_option, split_names, text_options
from skhydro.cli._printing import print_json, show_progress

_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
_SECONDS = click.FloatRange(0)
_EXAMPLES = """\b
Examples:
  skhydro monitor logger/unit3 --state unit3 --model unit3.skops
  skhydro monitor logger/unit3 --state unit3 --json
  skhydro monitor logger/unit3 --state unit3 --recalibrate ramp.tdms
"""


@click.command(epilog=_EXAMPLES)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option(
    "--state",
    required=True,
    type=click.Path(file_okay=False, path_type=Path),
    help="Folder for this unit's totals, and for blocks.csv with a row per block.",
)
@click.option(
    "--model",
    type=_FILE,
    help="From 'skhydro cavitation --save-model', or save_model. Needed once.",
)
@click.option(
    "--allow-pickle",
    is_flag=True,
    help="Let --model be a pickle, which can run any code.",
)
@click.option(
    "--recalibrate",
    "ramp",
    type=_FILE,
    help="Learn baseline and threshold from this new ramp, and score no files.",
)
@click.option("--pattern", help="Which files: '*.tdms', or '**/*' with subfolders.")
@click.option(
    "--channels",
    metavar="A,B",
    help="Names, or positions from 0, in the model's order. Default: the model's.",
)
@click.option("--load-channel", help="Name of the channel that holds the load.")
@click.option("--load-step", type=POSITIVE, help="Width of a load range. Default: 5.")
@click.option("--fs", type=POSITIVE, help="Rate in Hz, if the model does not know it.")
@text_options
@click.option(
    "--continuous/--separate",
    default=None,
    help="Whether each file starts where the last one ends. Default: separate.",
)
@click.option(
    "--alarm-after",
    type=_SECONDS,
    help="Seconds of cavitation that raise the alarm. Default: 10.",
)
@click.option(
    "--clear-after", type=_SECONDS, help="Healthy seconds that clear it. Default: 30."
)
@click.option(
    "--sensor-range",
    type=(float, float),
    metavar="LOW HIGH",
    help="A sample that reaches either marks its block as clipped.",
)
@click.option(
    "--settle",
    type=_SECONDS,
    help="Seconds for which a file must have stayed unchanged. Default: 2.",
)
@click.option(
    "--wait",
    type=_SECONDS,
    default=60.0,
    help="Seconds to wait for another run to finish. Default: 60.",
)
@json_option
def monitor(
    folder: Path,
    state: Path,
    model: Path | None,
    allow_pickle: bool,
    ramp: Path | None,
    wait: float,
    as_json: bool,
    **options: Any,
) -> None:
    """Score the new recordings in FOLDER for cavitation, and keep the totals.

    Made to run from cron: a kill, or two runs at once, neither loses a block nor
    counts one twice. The state remembers the model and the options, except --wait and
    --json; give '' to unset a channel option. A file that fails is reported, and tried
    again by the next run.
    """
    # Imported here, so that --help need not wait for scikit-learn.
    from skhydro.cli._monitor_report import format_text, run_once, summarize
    from skhydro.monitoring._folder._store import open_store
    from skhydro.monitoring._stored import load_trained

    given = {name: value for name, value in options.items() if value is not None}
    if "channels" in given:
        names = split_names(None, None, given["channels"]) or []
        given["channels"] = [int(n) if n.isdecimal() else n for n in names] or None
    with collect_warnings() as caught, show_progress():
        trained = load_trained(model, "cavitation", allow_pickle) if model else None
        with open_store(state, wait) as store:
            summary = summarize(store, run_once(store, folder, trained, ramp, given))
    summary["run"]["warnings"] += [with_flags(doubt, options) for doubt in caught]
    for warning in summary["run"]["warnings"]:
        click.echo(f"Warning: {warning}", err=True)
    if as_json:
        print_json(summary)
    else:
        click.echo(format_text(summary))
