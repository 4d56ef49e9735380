"""What `skhydro monitor` prints."""

from typing import TYPE_CHECKING

from skhydro._utils._wording import count, listing, one_line

if TYPE_CHECKING:
    from skhydro.monitoring import FolderRun

_MOST_ROWS = {"summary": 99, "load_ranges": 99, "recalibrations": 5}


def format_text(run: "FolderRun") -> str:
    """Return the outcome of a run for a person."""
    # Imported here, so that --help need not wait for it.
    import pandas as pd

    totals = run.totals
    stopped = f" and {run.n_standstill} at standstill" if run.n_standstill else ""
    intensity = totals["total_intensity"]
    total = "In all," if intensity is None else f"Total intensity: {intensity:.6g} over"
    lines = [
        run.finding,
        f"Status: {run.status}. {run.action}",
        f"This run: {count(len(run.scored), 'file')} with "
        f"{count(run.n_blocks, 'block')}, {run.n_unscored} not judged{stopped}.",
        *(
            f"  {what}: {listing(names)}"
            for names, what in (
                (run.failed, "Failed, to be tried again"),
                (run.waiting, "Still being written"),
                (run.repeated, "Counted before"),
            )
            if names
        ),
        f"Alarm: {'ON' if totals['alarm'] else 'off'}; raised "
        f"{count(totals['n_alarms'], 'time')} so far. The events are in "
        f"{totals['events_table']}",
        f"{total} {count(totals['n_blocks'], 'block')}, listed in {totals['table']}",
    ]
    lines = [one_line(line) for line in lines]
    for key, most in _MOST_ROWS.items():
        if totals[key]:
            table = pd.DataFrame(totals[key]).tail(most)
            lines += ["", table.to_string(index=False, float_format="{:.4g}".format)]
    return "\n".join(lines)
