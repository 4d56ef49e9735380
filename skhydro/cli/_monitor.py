"""The `skhydro monitor` command."""

import copy
from pathlib import Path
from typing import Any

import click

from skhydro.cli._monitor_report import format_json, format_text, summarize
from skhydro.cli._monitor_run import Run, process_folder, recalibrate
from skhydro.cli._monitor_store import Store, open_store
from skhydro.cli._monitor_support import load_trained
from skhydro.io._models_compare import differences
from skhydro.monitoring import CavitationMonitor

_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
_POSITIVE = click.FloatRange(0, min_open=True)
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
    "--recalibrate",
    "ramp",
    type=_FILE,
    help="Learn baseline and threshold from this new ramp, and score no files.",
)
@click.option("--pattern", help="Which files: '*.tdms', or '**/*' with subfolders.")
@click.option(
    "--channels",
    help="Names in the model's order, with commas. Default: the model's, else all.",
)
@click.option("--load-channel", help="Name of the channel that holds the load.")
@click.option("--load-step", type=_POSITIVE, help="Width of a load range. Default: 5.")
@click.option("--fs", type=_POSITIVE, help="Rate in Hz, if the model does not know it.")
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
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of text.")
def monitor(
    folder: Path,
    state: Path,
    model: Path | None,
    ramp: Path | None,
    wait: float,
    as_json: bool,
    **options: Any,
) -> None:
    """Score the new recordings in FOLDER for cavitation, and keep the totals.

    Made to run from cron: a kill, or two runs at once, neither loses a block nor
    counts one twice. The state remembers the model and the options, except --wait and
    --json; give '' to unset a channel option. A file that fails is reported, and tried again by the next run.
    """
    given = {name: value for name, value in options.items() if value is not None}
    if "channels" in given:
        names = [name.strip() for name in given["channels"].split(",")]
        given["channels"] = [name for name in names if name] or None
    with open_store(state, wait) as store:
        is_new = store.monitor is None
        if is_new:
            _start(store, model, given)
        elif model:
            _check_same_model(store, model)
        has_changed = _apply_options(store, given)

        run = Run()
        if ramp:
            recalibrate(store, ramp)
        else:
            run = process_folder(store, folder)
        for name, reason in run.failed.items():
            click.echo(f"Failed: {name}: {reason}", err=True)
        if run.failed and not store.monitor.n_blocks_:
            raise ValueError("No file could be scored. Check the model and options.")
        if is_new or has_changed:
            store.commit()
        summary = summarize(store, run)
    click.echo(format_json(summary) if as_json else format_text(summary))


def _start(store: Store, path: Path | None, given: dict[str, Any]) -> None:
    if path is None:
        raise ValueError(f"{store.folder} holds no state yet. Give --model to start.")
    model, settings = load_trained(path, "cavitation")
    fs = given.get("fs", settings.get("fs"))
    store.monitor = CavitationMonitor(model, fs, settings.get("duration"))
    store.notes = {
        "pattern": "*",
        "channels": None,
        "names": settings.get("channels"),
        "load_channel": None,
        "continuous": False,
        "settle": 2.0,
        "n_samples": 0,
        "last_name": "",
        "last_digest": None,
        "ramps": [],
    }


def _check_same_model(store: Store, path: Path) -> None:
    model, _ = load_trained(path, "cavitation")
    if any(differences(store.monitor.model, model)):
        raise ValueError(
            f"{path} is not the model that the totals in {store.folder} rest on. Leave "
            "out --model, use --recalibrate, or start anew with another --state."
        )


def _apply_options(store: Store, given: dict[str, Any]) -> bool:
    """Enter the options in the notes and the monitor; say whether any is new."""
    current = store.notes | store.monitor.get_params(deep=False)
    changes = {name: value for name, value in given.items() if current[name] != value}
    store.notes |= {name: changes[name] for name in changes if name in store.notes}
    store.monitor.set_params(
        **{name: changes[name] for name in changes if name not in store.notes}
    )
    # Refuse an unsuitable model or option now, not as the fault of each file.
    copy.copy(store.monitor).update([])
    return bool(changes)
