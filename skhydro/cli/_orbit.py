"""`skhydro orbit`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.model_selection import KFold

from skhydro._utils._typing import Band
from skhydro.cli._messages import listing
from skhydro.cli._options import (
    POSITIVE,
    RANGE,
    report_command,
    training,
    waveform_options,
)
from skhydro.monitoring._stored import Trained
from skhydro.pipelines import make_orbit_pipeline
from skhydro.reports._findings._orbit import orbit_report
from skhydro.reports._inputs._recordings import Recordings, read_recordings
from skhydro.reports._report import Report

FEWEST_HEALTHY = 20
# The alarm lies this far above the largest score of healthy blocks that were held out.
_MARGIN = 1.5
_REVOLUTIONS, _SECONDS = 25, 3.0


def _read_orders(context: Any, parameter: Any, texts: Sequence[str]) -> list[Any]:
    kinds = (RANGE if "-" in text else POSITIVE for text in texts)
    return [k.convert(t, parameter, context) for k, t in zip(kinds, texts, strict=True)]


@report_command(
    "skhydro orbit probes/ --channels X,Y --rpm 500 --unit um --limits 145-225"
)
@training("--rpm", type=POSITIVE, help="Nominal speed in r/min. Default: estimated.")
@training(
    "--order",
    "orders",
    metavar="N|LOW-HIGH",
    multiple=True,
    callback=_read_orders,
    help="A multiple of the speed, or a range; may be repeated. Default: 1 and 2.",
)
@click.option("--keyphasor", metavar="CHANNEL", help="It has one pulse per revolution.")
@training(
    "--probe-angles",
    type=(float, float),
    default=(0, 90),
    metavar="A B",
    help="Degrees counter-clockwise from x. Default: 0 90.",
)
@training(
    "--rotation",
    type=click.Choice(["ccw", "cw"]),
    default="ccw",
    help="Seen from the same side as the angles. Default: ccw.",
)
@training(
    "--healthy",
    type=click.IntRange(FEWEST_HEALTHY),
    metavar="N",
    help="The first N blocks are the healthy baseline. Default: the first half.",
)
@training(
    "--duration",
    type=POSITIVE,
    help="Seconds per block. Default: 25 revolutions, or 3.",
)
@click.option(
    "--limits",
    type=RANGE,
    help="The two action limits from your copy of ISO 20816-5, in µm peak to peak.",
)
@click.option(
    "--blades",
    type=click.IntRange(1),
    help="Blades or buckets; sets the range of ISO 20816.",
)
@waveform_options
def orbit(
    paths: list[Path],
    trained: Trained | None,
    rpm: float | None,
    orders: Sequence[Any],
    keyphasor: str | None,
    probe_angles: tuple[float, float],
    rotation: str,
    healthy: int | None,
    duration: float | None,
    limits: Band | None,
    blades: int | None,
    **reading: Any,
) -> Report:
    """Describe a shaft's orbit, and say whether it has changed.

    FILES are recordings, or folders of them, of two proximity probes at one load. They
    are taken in the order given, and a folder's by name.
    """
    if trained and not trained.settings:
        raise ValueError("--model must come from 'skhydro orbit --save-model'.")
    saved = trained.settings if trained else {}
    keyphasor = keyphasor or saved.get("keyphasor")
    if saved.get("keyphasor") and not reading["channels"]:
        reading["channels"] = saved["channels"][:-1]
    duration = duration or (60 * _REVOLUTIONS / rpm if rpm else _SECONDS)
    data = read_recordings(paths, duration, saved, keyphasor=keyphasor, **reading)
    probes = data.channels[: -1 if keyphasor else None]
    if len(probes) != 2:
        raise ValueError(
            f"An orbit needs two probes, and the files give {listing(probes)}. Name "
            "them with --channels, and any pulse with --keyphasor."
        )
    settings = (
        saved
        | data.settings
        | {
            "keyphasor": data.channels[-1] if keyphasor else None,
            "limits": limits or saved.get("limits"),
            "blades": blades or saved.get("blades"),
        }
    )
    if settings["limits"] and not data.unit:
        raise ValueError(
            "--limits are in µm, and the files state no unit. Give --unit."
        )

    model = (
        trained.model
        if trained
        else make_orbit_pipeline(
            data.fs,
            rpm,
            list(orders) or (1, 2),
            keyphasor=2 if keyphasor else None,
            probe_angles=probe_angles,
            rotation=rotation,
        )
    )
    if not trained:
        model[0].fit(data.blocks)
    features = measure(data, model)
    if not trained:
        healthy = healthy or len(features) // 2
        settings["threshold"] = train(model, features, healthy)
    return orbit_report(data, model, features, settings, healthy or 0)


def measure(data: Recordings, model: Any) -> pd.DataFrame:
    """Return the orbits' features, and take out the blocks that have none."""
    features = model[0].transform(data.blocks)
    lost = features.isna().any(axis=1).to_numpy()
    if lost.all():
        raise ValueError(
            "No block has a regular pulse or speed. Check --keyphasor and --rpm."
        )
    if lost.any():
        files = listing(data.rows["file"][lost].unique(), 3)
        data.left_out.append(f"Blocks without a regular pulse or speed, in {files}.")
        data.drop(lost)
    return features[~lost].reset_index(drop=True)


def train(model: Any, features: pd.DataFrame, n_healthy: int) -> float | None:
    """Fit the baseline, and return the alarm's distance; None with too few blocks."""
    if n_healthy > len(features):
        raise ValueError(
            f"--healthy is {n_healthy}, but there are only {len(features)} blocks."
        )
    if n_healthy < FEWEST_HEALTHY:
        return None
    healthy, scorer = features[:n_healthy], model[-1]
    scorer.fit(healthy)
    held_out = [
        clone(scorer).fit(healthy.iloc[rest]).transform(healthy.iloc[part])["distance"]
        for rest, part in KFold(5).split(healthy)
    ]
    return _MARGIN * float(np.concatenate(held_out).max())
