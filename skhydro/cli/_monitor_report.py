"""What `skhydro monitor` prints."""

from dataclasses import asdict
from typing import Any

import pandas as pd

from skhydro._utils._wording import count, listing, one_line
from skhydro.monitoring._folder._run import Run
from skhydro.monitoring._folder._store import TABLE, Store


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
