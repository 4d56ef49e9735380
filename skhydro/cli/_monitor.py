"""The `skhydro monitor` command."""

from pathlib import Path
from typing import Any

import click

from skhydro._utils._wording import one_line, with_flags
from skhydro.cli._monitor_report import format_text
from skhydro.cli._options import (
    POSITIVE,
    date_options,
    json_option,
    split_names,
    text_options,
)
from skhydro.cli._printing import print_json, show_progress

_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
_SECONDS = click.FloatRange(0)
_EXAMPLES = """\b
Examples:
  skhydro monitor logger/unit3 --state unit3 --model unit3.skops
  skhydro monitor logger/unit3 --state unit3 --json --exit-code
  skhydro monitor logger/unit3 --state unit3 --stale-after 7200 --on-event ./mail.py
  skhydro monitor logger/unit3 --state unit3 --recalibrate ramp.tdms
"""


@click.command(epilog=_EXAMPLES)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option(
    "--state",
    required=True,
    type=click.Path(file_okay=False, path_type=Path),
    help="Folder for this unit's state, its events.csv and its blocks.csv.",
)
@click.option(
    "--model",
    type=_FILE,
    help="A detector from --save-model or save_model. Needed once; another takes over.",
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
@date_options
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
@click.option(
    "--stale-after",
    type=_SECONDS,
    help="Seconds after which the newest data is too old, which is an event. 0: never.",
)
@click.option(
    "--on-event",
    metavar="COMMAND",
    help="Run this program for each event, with the event as JSON on standard input.",
)
@click.option(
    "--exit-code",
    is_flag=True,
    help="Exit with 3 for an alarm, and 4 for data that is stale or was not judged.",
)
@json_option
def monitor(ramp: Path | None, exit_code: bool, as_json: bool, **options: Any) -> None:
    """Judge the new files in FOLDER with a stored model, and keep events and totals.

    Made to run from cron: a kill, or two runs at once, neither loses data nor counts
    it twice. The state remembers the model and the options, except --wait, --exit-code
    and --json; give '' to unset one. A file that fails is reported, and tried again by
    the next run.
    """
    # Imported here, so that --help need not wait for scikit-learn.
    from skhydro.monitoring import WatchedFolder

    if options["channels"] is not None:
        names = split_names(None, None, options["channels"]) or []
        options["channels"] = [int(n) if n.isdecimal() else n for n in names]
    folder = WatchedFolder(**options)
    with show_progress():
        run = folder.recalibrate(ramp) if ramp else folder.run()
    run.failed = {name: with_flags(why, options) for name, why in run.failed.items()}
    run.warnings = [with_flags(warning, options) for warning in run.warnings]
    for name, reason in run.failed.items():
        click.echo(one_line(f"Failed: {name}: {reason}"), err=True)
    for warning in run.warnings:
        click.echo(f"Warning: {warning}", err=True)
    if as_json:
        print_json(run.to_dict())
    else:
        click.echo(format_text(run))
    if exit_code:
        click.get_current_context().exit(run.exit_code)
