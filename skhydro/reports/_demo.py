"""`skhydro demo`: each system's report, on simulated data."""

from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd

from skhydro import datasets, pipelines
from skhydro.cavitation import SurveyFeatureSelector
from skhydro.cli import _orbit
from skhydro.cli._messages import collect_warnings, listing, one_line, progress
from skhydro.cli._options import SEED, json_option, output_option
from skhydro.cli._publish import PAGE, as_facts, print_json, print_summary, write_files
from skhydro.reports._findings._cavitation import cavitation_report
from skhydro.reports._findings._damage import training_report
from skhydro.reports._findings._orbit import orbit_report
from skhydro.reports._findings._steady import steady_report
from skhydro.reports._findings._survey import survey_report
from skhydro.reports._inputs._recordings import Recordings
from skhydro.reports._inputs._sensors import join
from skhydro.reports._report import Report


@click.command(epilog="\b\nExample:\n  skhydro demo --seed 3")
@click.option(
    "--seed", type=SEED, default=0, metavar="N", help="Seed of the simulation."
)
@output_option("demo")
@json_option
def demo(seed: int, output: Path, as_json: bool) -> None:
    """Run the five systems on simulated data, and write one report."""
    reports = {}
    for name in progress(_SYSTEMS, "Systems"):
        doubts: list[str] = []
        with collect_warnings(doubts):
            report = reports[name] = _SYSTEMS[name](seed)
        report.title += " (simulated)"
        report.warnings[:0] = doubts
        report.settings["seed"] = seed
    tables = {
        f"{system}_{name}": table
        for system, report in reports.items()
        for name, table in report.tables.items()
    }
    written = write_files(output, list(reports.values()), tables)
    if as_json:
        print_json(
            {name: as_facts(r) for name, r in reports.items()} | {"files": written}
        )
        return
    for report in reports.values():
        click.secho(report.title, bold=True)
        print_summary(report)
        click.echo()
    click.echo(one_line(f"Report: {written[PAGE]}"))


def _recordings(
    blocks: Any, fs: float, channels: list[str], unit: str | None, **rows: Any
) -> Recordings:
    start = np.arange(len(blocks)) * blocks.shape[2] / fs
    table = pd.DataFrame({"file": "the simulation", "start": start} | rows)
    return Recordings(blocks, fs, channels, table, unit, "MW")


def _erosive_loads(survey: Any) -> str:
    loads = listing((f"{x:g}" for x in np.unique(survey.load[survey.labels == 1])), 12)
    return f"Simulated truth: erosive cavitation at {loads} MW, and swirl at part load."


def _cavitation(seed: int) -> Report:
    rng = np.random.default_rng(seed)
    ramp, later = (
        datasets.make_ramp(random_state=rng),
        datasets.make_survey(random_state=rng),
    )
    model = pipelines.make_cavitation_pipeline(
        ramp.fs, {"swirl": (3, 30), "erosive": (50, 90)}, channels=ramp.channels
    ).fit(ramp.blocks)
    data = _recordings(later.blocks, later.fs, later.channels, "µm", load=later.load)
    report = cavitation_report(data, model, is_new=False)
    accuracy = model.score(later.blocks, later.labels)
    report.details += [
        f"The model was trained without labels, on a ramp of {len(ramp.blocks)} s.",
        f"{_erosive_loads(later)} Accuracy: {accuracy:.3f}.",
    ]
    return report


def _survey(seed: int) -> Report:
    rates = {"Acc1": 10_000, "Acc2": 10_000, "AE1": 20_000, "PP1": 2000, "PR1": 2000}
    data = datasets.make_survey(sensors=rates, duration=16, random_state=seed)
    survey = join(
        [
            _recordings(
                np.stack(data.blocks[name])[:, None], fs, [name], None, load=data.load
            )
            for name, fs in rates.items()
        ]
    )
    selector = SurveyFeatureSelector(
        erosive_range=(55, 75), rising_only=True, max_sensors=1
    )
    model = pipelines.make_survey_pipeline(rates, data.sensor_types, selector=selector)
    report = survey_report(survey, model)
    report.details.append(_erosive_loads(data))
    return report


def _steady(seed: int) -> Report:
    data = datasets.make_plant_history(
        n_periods=100,
        interval=60,
        wear=0.002,
        maintenance=[60],
        dispatch_shift=0.1,
        sensor_faults=True,
        random_state=seed,
    )
    labeler = pipelines.make_operation_pipeline("power")[0].fit(data.history[["power"]])
    settings = {
        "power": "power",
        "running": None,
        "vibration": ["vibration"],
        "maintenance": [f"{date:%Y-%m-%d %H:%M}" for date in data.maintenance],
        "limit": {"vibration": 0.8},
        "units": {"power": "MW", "vibration": "mm/s"},
    }
    report = steady_report(data.history, labeler, settings)
    report.details.append(f"Simulated truth: wear of {data.wear} mm/s a day.")
    return report


def _orbits(seed: int) -> Report:
    unbalance = np.repeat([8, 11, 16, 40, 110], [110, 10, 10, 10, 10])
    shaft = datasets.make_bearing_orbits(unbalance, random_state=seed)
    data = _recordings(shaft.blocks, shaft.fs, ["X", "Y"], "µm")
    model = pipelines.make_orbit_pipeline(shaft.fs, shaft.rpm)
    features = model[0].fit_transform(data.blocks)
    settings = data.settings | {"limits": (145, 225), "blades": 20}
    settings["threshold"] = _orbit.train(model, features, 100)
    report = orbit_report(data, model, features, settings, 100)
    report.details.append(
        f"Simulated truth: from {data.rows['start'][110]:g} s the unbalance grows in "
        "four steps, from 8 to 110 kg m."
    )
    return report


def _damage(seed: int) -> Report:
    unit = datasets.make_pelton_history(loads=[1.0], random_state=seed)
    data = _recordings(
        unit.blocks[:, [unit.channels.index("A34")]],
        unit.fs,
        ["A34"],
        None,
        file=unit.times.astype(str),
        start=0.0,
        run=[f"run {run + 1}" for run in unit.runs],
        time=unit.times,
        damage_index=unit.damage,
    )
    return training_report(
        data,
        pipelines.make_damage_pipeline(
            unit.fs, unit.bands, channels=["A34"], random_state=seed
        ),
    )


_SYSTEMS = {
    "cavitation": _cavitation,
    "survey": _survey,
    "steady": _steady,
    "orbit": _orbits,
    "damage": _damage,
}
