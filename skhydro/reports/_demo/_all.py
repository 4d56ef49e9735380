"""Each system's report, on simulated data."""

from pathlib import Path

from skhydro._utils._progress import progress
from skhydro._utils._typing import StrPath
from skhydro._utils._warnings import collect_warnings
from skhydro.reports._demo import (
    _cavitation,
    _damage,
    _fleet,
    _health,
    _orbit,
    _steady,
    _survey,
)
from skhydro.reports._page._files import PAGE, write_files
from skhydro.reports._report import Report


def report_demo(*, seed: int = 0, output: StrPath | None = None) -> dict[str, Report]:
    """Run every system on simulated data.

    Parameters
    ----------
    seed : int, default=0
        The seed of the simulations.
    output : path, default=None
        Write one page with all the reports, and their tables, to this folder.

    Returns
    -------
    reports : dict of str to Report
        The report of each system, by the name of its command.
    """
    reports = {}
    for name in progress(_SYSTEMS, "Systems"):
        with collect_warnings() as caught:
            report = reports[name] = _SYSTEMS[name](seed)
        report.title += " (simulated)"
        report.warnings[:0] = map(str, caught)
        report.settings["seed"] = seed
    if output is not None:
        tables = {
            f"{system}_{name}": table
            for system, report in reports.items()
            for name, table in (report.tables | {"events": report.events}).items()
        }
        fleet = reports["fleet"].save(Path(output, "fleet"))[PAGE]
        reports["fleet"].details.append(
            f"The whole fleet page, with each unit's history, is fleet/{PAGE}."
        )
        written = write_files(output, list(reports.values()), tables) | {"fleet": fleet}
        for report in reports.values():
            report.files = written
    return reports


_SYSTEMS = {
    "health": _health.demonstrate,
    "cavitation": _cavitation.demonstrate,
    "survey": _survey.demonstrate,
    "steady": _steady.demonstrate,
    "orbit": _orbit.demonstrate,
    "damage": _damage.demonstrate,
    "fleet": _fleet.demonstrate,
}
