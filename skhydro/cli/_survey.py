"""`skhydro survey`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from skhydro._utils._typing import Band
from skhydro.cavitation import SurveyFeatureSelector
from skhydro.cli._messages import nearest
from skhydro.cli._options import (
    POSITIVE,
    RANGE,
    load_options,
    report_command,
    split_numbers,
    split_pairs,
    training,
    waveform_options,
)
from skhydro.monitoring._stored import Trained
from skhydro.pipelines import make_survey_pipeline
from skhydro.reports._findings._survey import repeat_report, survey_report
from skhydro.reports._inputs._sensors import read_survey
from skhydro.reports._report import Report

# The default bands end where a block holds this many cycles, or at this many octaves.
_FEWEST_CYCLES, _MOST_OCTAVES = 20, 8


@report_command("skhydro survey survey/ --load-pattern '{}MW' --erosive-range 55-75")
@training(
    "--sensor",
    "types",
    metavar="NAME=TYPE",
    multiple=True,
    help="A channel to use, and its type, which sets its bands: accelerometer, "
    "acoustic_emission, proximity or pressure. Their rates may differ.",
)
@training(
    "--band",
    "bands",
    type=RANGE,
    multiple=True,
    help="In Hz, for channels without a type; may be repeated. Default: octaves.",
)
@training(
    "--erosive-range", type=RANGE, help="Loads at which the runner is known to erode."
)
@training(
    "--exclude",
    metavar="NAME",
    multiple=True,
    help="A sensor that cannot be installed.",
)
@training(
    "--cost",
    "costs",
    metavar="NAME=COST",
    multiple=True,
    help="Of each sensor, in any one unit.",
)
@training("--budget", type=POSITIVE, help="Most that the sensors may cost together.")
@training("--max-sensors", type=click.IntRange(1), help="Most sensors to choose.")
@training(
    "--duration", type=POSITIVE, default=1.0, help="Seconds per block. Default: 1."
)
@load_options
@waveform_options
def survey(
    paths: list[Path],
    trained: Trained | None,
    types: Sequence[str],
    bands: Sequence[Band],
    erosive_range: Band | None,
    exclude: Sequence[str],
    costs: Sequence[str],
    budget: float | None,
    max_sensors: int | None,
    duration: float,
    channels: list[str] | None,
    **reading: Any,
) -> Report:
    """Choose the sensors and features to install, from a cavitation survey.

    FILES are recordings, or folders of them, at one steady load after another. Without
    a load, each file is a condition of its own. The stored model includes a detector on
    the choice, which 'skhydro cavitation' and 'skhydro monitor' take as --model.
    """
    if trained:
        if not trained.settings or channels:
            raise ValueError(
                "--model must come from 'skhydro survey --save-model', and sets the "
                "channels."
            )
        saved = trained.settings["sensors"]
        found = read_survey(paths, duration, list(saved), saved, **reading)
        return repeat_report(found, trained.settings["installed"])

    kinds = split_pairs(types, "--sensor")
    names = list(dict.fromkeys([*kinds, *(channels or ())])) or None
    found = read_survey(paths, duration, names, {}, **reading)
    data, prices = found.data, split_numbers(costs, "--cost")
    for name in (*exclude, *prices):
        if name not in data.channels:
            raise ValueError(
                f"There is no sensor {name!r}. {nearest(name, data.channels)}"
            )
    if "load" not in data.rows and (erosive_range or data.rows["file"].nunique() < 2):
        raise ValueError(
            "A survey compares loads. Give --load-channel or --load-pattern"
            + ("." if erosive_range else ", or a file for each condition.")
        )
    selector = SurveyFeatureSelector(
        erosive_range=erosive_range,
        rising_only=True,
        exclude=list(exclude) or None,
        costs=prices or None,
        budget=budget,
        max_sensors=max_sensors,
    )
    # Sensors that were given by position have their names only now.
    given = dict(zip(data.channels, names or data.channels, strict=True))
    each = {
        name: kinds.get(given[name]) or list(bands) or _octaves(fs, duration)
        for name, fs in data.fs.items()
    }
    return survey_report(found, make_survey_pipeline(data.fs, each, selector=selector))


def _octaves(fs: float, duration: float) -> list[Band]:
    tops = [fs / 2**k for k in range(_MOST_OCTAVES, 0, -1)]
    bands = [(top / 2, top) for top in tops if top / 2 * duration >= _FEWEST_CYCLES]
    if not bands:
        raise ValueError(
            f"At {fs:g} Hz, blocks of {duration:g} s are too short. Raise --duration."
        )
    return bands
