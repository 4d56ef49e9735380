"""`skhydro steady`."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import click

from skhydro.cli._messages import listing
from skhydro.cli._options import (
    POSITIVE,
    report_command,
    split_numbers,
    text_options,
    training,
)
from skhydro.monitoring._stored import Trained
from skhydro.pipelines import make_operation_pipeline
from skhydro.reports._findings._steady import steady_report
from skhydro.reports._inputs._histories import (
    find_one_tag,
    find_tags,
    power_rows,
    read_histories,
)
from skhydro.reports._report import Report

_DATE = click.DateTime(
    ["%Y-%m-%d", "%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M", "%Y-%m-%d %H:%M:%S"]
)


@report_command("skhydro steady unit3.csv --power MW --vibration 'vib_*' --limit 2.9")
@click.option("--power", metavar="TAG", help="The active power.")
@click.option(
    "--vibration",
    metavar="TAG",
    multiple=True,
    help="A level to trend; may be repeated, and may have wildcards.",
)
@click.option(
    "--maintenance",
    type=_DATE,
    metavar="YYYY-MM-DD",
    multiple=True,
    help="The trend starts anew here; may be repeated, and may have a time.",
)
@click.option(
    "--limit",
    metavar="[TAG=]LEVEL",
    multiple=True,
    help="The level whose date is wanted, for all tags or for one.",
)
@training("--running", metavar="TAG", help="A tag that is not 0 while the unit runs.")
@training("--min-power", type=POSITIVE, help="The unit runs above this power.")
@training("--tolerance", type=POSITIVE, help="How far steady power may wander.")
@click.option("--unit", help="Unit of the vibration, if the files do not say.")
@click.option("--power-unit", help="Unit of the power, if the files do not say.")
@click.option("--time", help="The time column, if it is not found.")
@click.option(
    "--dayfirst/--monthfirst",
    default=None,
    help="How to read 05/03/2025, if no day is above 12.",
)
@click.option("--date-format", help="Such as '%Y%m%d %H%M', if dates are not read.")
@click.option("--timezone", help="Of the plant's clock, such as Europe/Zagreb.")
@text_options
def steady(
    paths: list[Path],
    trained: Trained | None,
    power: str | None,
    vibration: Sequence[str],
    maintenance: Sequence[datetime],
    limit: Sequence[str],
    running: str | None,
    min_power: float | None,
    tolerance: float | None,
    unit: str | None,
    power_unit: str | None,
    **reading: Any,
) -> Report:
    """Find steady operation in a plant history, and the vibration trend in it.

    FILES are exports of a historian: CSV, XLSX or Parquet. A stored model keeps what
    counts as running and as steady, and the options. The trend is always that of FILES.
    """
    if trained and not trained.settings:
        raise ValueError("--model must come from 'skhydro steady --save-model'.")
    saved, left_out = trained.settings if trained else {}, list[str]()
    history = read_histories(paths, left_out, **reading)
    if not (power := power or saved.get("power")):
        if history.shape[1] > 1:
            raise ValueError(
                f"Name the active power with --power. The tags are "
                f"{listing(history.columns, 60)}."
            )
        power = history.columns[0]
    power = find_one_tag(history, power, "--power")
    running = saved.get("running", running)
    running = running and find_one_tag(history, running, "--running")
    tags = find_tags(history, vibration or saved.get("vibration", []), "--vibration")
    if power in tags:
        raise ValueError(f"{power!r} is given as both --power and --vibration.")
    if (limit or maintenance) and not tags:
        raise ValueError("--limit and --maintenance need --vibration.")

    stated = history.attrs["units"]
    units = {tag: stated.get(tag) or unit for tag in tags}
    units[power] = stated.get(power) or power_unit
    for tag, then in saved.get("units", {}).items():
        if then and units.get(tag) not in (None, then):
            raise ValueError(
                f"{tag} is in {units[tag]}, but the model was trained on {then}."
            )
        units[tag] = units.get(tag) or then
    dates = {
        *saved.get("maintenance", []),
        *(date.isoformat(" ") for date in maintenance),
    }
    settings = {
        "power": power,
        "running": running,
        "vibration": tags,
        "maintenance": sorted(dates),
        "limit": saved.get("limit", {}) | _read_limits(limit, tags),
        "units": units,
    }

    rows = power_rows(history[[power, *filter(None, [running]), *tags]], power, running)
    if trained:
        labeler = trained.model
        if saved["power"] != power:
            raise ValueError(f"The model was trained on the power {saved['power']!r}.")
    else:
        labeler = make_operation_pipeline(power)[0].set_params(
            running=running, min_power=min_power, segmenter__tolerance=tolerance
        )
        labeler.fit(rows)
    report = steady_report(history, labeler, settings)
    report.left_out[:0] = left_out
    return report


def _read_limits(texts: Sequence[str], tags: list[str]) -> dict[str, float]:
    named = split_numbers([t if "=" in t else f"*={t}" for t in texts], "--limit")
    limits = dict.fromkeys(tags, named.pop("*")) if "*" in named else {}
    if unknown := [tag for tag in named if tag not in tags]:
        raise ValueError(
            f"--limit names {unknown[0]!r}, but --vibration is {listing(tags)}."
        )
    return limits | named
