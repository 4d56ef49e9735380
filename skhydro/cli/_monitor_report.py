"""What `skhydro monitor` prints."""

import copy
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click
import pandas as pd

from skhydro._utils._wording import count, listing, one_line
from skhydro.io._storage._compare import find_difference
from skhydro.monitoring import CavitationMonitor
from skhydro.monitoring._folder._run import Run, process_folder, recalibrate
from skhydro.monitoring._folder._store import TABLE, Store
from skhydro.monitoring._recordings import Reading
from skhydro.monitoring._stored import Trained


def summarize(store: Store, run: Run) -> dict[str, Any]:
    """Return this run's outcome and the totals so far, in JSON's types."""
    monitor = store.monitor
    loads = monitor.load_ranges_
    loads = loads[loads.index.notna()]
    edges = {"from": loads.index.left, "to": loads.index.right}
    loads = pd.DataFrame(edges, loads.index).join(loads)
    ramps = pd.DataFrame(store.notes["ramps"], columns=["date", "ramp"])
    return {
        "run": asdict(run),
        "n_blocks": monitor.n_blocks_,
        "total_intensity": monitor.total_intensity_,
        "alarm": monitor.alarm_,
        "n_alarms": monitor.n_alarms_,
        "summary": _records(monitor.summary_.reset_index()),
        "load_ranges": _records(loads),
        "recalibrations": _records(
            ramps.join(monitor.recalibrations_.drop(columns="time"))
        ),
        "table": str(store.folder / TABLE),
    }


def format_text(summary: dict[str, Any]) -> str:
    """Return the summary for a person."""
    run = summary["run"]
    alarm = "ON" if summary["alarm"] else "off"
    lines = [
        f"This run: {count(len(run['scored']), 'file')} with "
        f"{count(run['n_blocks'], 'block')}, "
        f"{run['n_unscored']} of them spoiled by a sensor.",
        *(
            f"  {what}: {one_line(listing(run[key]))}"
            for key, what in (
                ("failed", "Failed, to be tried again"),
                ("waiting", "Still being written"),
                ("repeated", "Counted before"),
            )
            if run[key]
        ),
        f"Alarm: {alarm}; raised {count(summary['n_alarms'], 'time')} so far.",
        f"Total intensity: {summary['total_intensity']:.6g} over "
        f"{count(summary['n_blocks'], 'block')}, "
        f"listed in {one_line(summary['table'])}",
    ]
    for key in ("summary", "load_ranges", "recalibrations"):
        if summary[key]:
            table = pd.DataFrame(summary[key]).tail(
                5 if key == "recalibrations" else 99
            )
            lines += ["", table.to_string(index=False, float_format="{:.4g}".format)]
    return "\n".join(lines)


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    records: list[dict[str, Any]] = (
        table.astype(object).where(table.notna(), None).to_dict("records")
    )
    return records


def run_once(
    store: Store,
    folder: Path,
    trained: Trained | None,
    ramp: Path | None,
    given: dict[str, Any],
) -> Run:
    """Do the work of one run."""
    is_new = store.monitor is None
    if is_new:
        _start(store, trained, given)
    elif trained and find_difference(store.monitor.model, trained.model):
        raise ValueError(
            f"--model is not the model that the totals in {store.folder} rest on. "
            "Leave it out, use --recalibrate, or start anew with another --state."
        )
    has_changed = _apply_options(store, given)

    run = Run()
    if ramp:
        recalibrate(store, ramp)
    else:
        run = process_folder(store, folder)
    for name, reason in run.failed.items():
        click.echo(one_line(f"Failed: {name}: {reason}"), err=True)
    if run.failed and not store.monitor.n_blocks_:
        raise ValueError("No file could be scored. Check the model and the options.")
    # A run that scored a file has committed the options with it.
    if (is_new or has_changed) and not run.scored:
        store.commit()
    return run


def _start(store: Store, trained: Trained | None, given: dict[str, Any]) -> None:
    if trained is None:
        raise ValueError(f"{store.folder} holds no state yet. Give --model to start.")
    model, settings = trained
    fs = given.get("fs", settings.get("fs"))
    store.monitor = CavitationMonitor(model, fs, settings.get("duration"))
    names = settings.get("channels")
    store.notes = Reading()._asdict() | {
        "pattern": "*",
        "continuous": False,
        "settle": 2.0,
        # What the files must have: the model's, or else the first file's.
        "names": names,
        "units": [settings.get("unit") or ""] * len(names or ()),
        # How far the monitor has come.
        "n_samples": 0,
        "last_name": "",
        "last_digest": None,
        "ramps": [],
    }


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
