"""What `skhydro monitor` prints."""

import json
from dataclasses import asdict
from typing import Any

import pandas as pd

from skhydro.cli._monitor_run import Run
from skhydro.cli._monitor_store import TABLE, Store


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


def format_json(summary: dict[str, Any]) -> str:
    """Return the summary for a program."""
    return json.dumps(summary, indent=2, allow_nan=False)


def format_text(summary: dict[str, Any]) -> str:
    """Return the summary for a person."""
    run = summary["run"]
    alarm = "ON" if summary["alarm"] else "off"
    lines = [
        f"This run: {len(run['scored'])} file(s) with {run['n_blocks']} block(s), "
        f"{run['n_unscored']} of them spoiled by a sensor.",
        *(
            f"  {len(run[key])} file(s) {what}."
            for key, what in (
                ("failed", "failed, and will be tried again"),
                ("waiting", "wait for the logger to finish"),
                ("repeated", "hold samples that were counted before"),
            )
            if run[key]
        ),
        f"Alarm: {alarm}; raised {summary['n_alarms']} time(s) so far.",
        f"Total intensity: {summary['total_intensity']:.6g} over "
        f"{summary['n_blocks']} block(s), listed in {summary['table']}",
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
