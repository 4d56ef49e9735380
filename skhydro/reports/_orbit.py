"""The report on a shaft's orbit, and whether it has changed."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.model_selection import KFold

from skhydro._utils._typing import Band, StrPath
from skhydro._utils._wording import listing
from skhydro.io._sources import find_sources
from skhydro.monitoring._stored import load_trained
from skhydro.pipelines import make_orbit_pipeline
from skhydro.reports._findings._orbit import orbit_report
from skhydro.reports._function import report_function
from skhydro.reports._inputs._arguments import as_many
from skhydro.reports._inputs._blocks import Recordings
from skhydro.reports._inputs._recordings import read_recordings
from skhydro.reports._report import Report

FEWEST_HEALTHY = 20
# The alarm lies this far above the largest score of healthy blocks that were held out.
_MARGIN = 1.5
_REVOLUTIONS, _SECONDS = 25, 3.0


@report_function("rpm", "order", "probe_angles", "rotation", "healthy", "duration")
def report_orbit(
    files: Any,
    *,
    rpm: float | None = None,
    order: float | Sequence[float | Band] | None = None,
    keyphasor: str | None = None,
    probe_angles: tuple[float, float] | None = None,
    rotation: str | None = None,
    healthy: int | None = None,
    duration: float | None = None,
    limits: Band | None = None,
    blades: int | None = None,
    channels: Sequence[str | int] | None = None,
    fs: float | None = None,
    unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    layout: Any = None,
    jobs: int | None = None,
    model: Any = None,
    allow_pickle: bool = False,
    save_model: StrPath | None = None,
    output: StrPath | None = None,
) -> Report:
    """Describe a shaft's orbit, and say whether it has changed.

    Parameters
    ----------
    {recordings}
    rpm : float, default=None
        The nominal speed in r/min. By default it is estimated.
    order : list of float or of pairs, default=None
        Multiples of the speed, or ranges of them. The default is 1 and 2.
    keyphasor : str, default=None
        The channel that has one pulse in each revolution.
    probe_angles : pair of float, default=None
        Degrees counter-clockwise from x. The default is (0, 90).
    rotation : {"ccw", "cw"}, default=None
        The direction of rotation, seen from the same side. The default is "ccw".
    healthy : int, default=None
        How many of the first blocks are the healthy baseline. The default is half.
    duration : float, default=None
        The length of a block in seconds. The default is 25 revolutions, or 3 s.
    limits : pair of float, default=None
        The two action limits of ISO 20816-5, in µm peak to peak.
    blades : int, default=None
        The number of blades or buckets, which sets the range of ISO 20816.
    {waveform}
    {reading}
    {storing}

    Returns
    -------
    report : Report
        The finding, with its events, tables and pictures.
    """
    trained = load_trained(model, "orbit", allow_pickle)
    reading: dict[str, Any] = {
        "channels": channels,
        "fs": fs,
        "unit": unit,
        "decimal": decimal,
        "encoding": encoding,
        "sheet": sheet,
        "layout": layout,
        "jobs": jobs,
    }
    if trained and not trained.settings:
        raise ValueError("model= must come from 'skhydro orbit --save-model'.")
    saved = trained.settings if trained else {}
    keyphasor = keyphasor or saved.get("keyphasor")
    if saved.get("keyphasor") and not reading["channels"]:
        reading["channels"] = saved["channels"][:-1]
    duration = duration or (60 * _REVOLUTIONS / rpm if rpm else _SECONDS)
    data = read_recordings(
        find_sources(files), duration, saved, keyphasor=keyphasor, **reading
    )
    probes = data.channels[: -1 if keyphasor else None]
    if len(probes) != 2:
        raise ValueError(
            f"An orbit needs two probes, and the files give {listing(probes)}. Name "
            "them with channels=, and any pulse with keyphasor=."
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
        raise ValueError("limits= are in µm, and the files state no unit. Give unit=.")

    model = (
        trained.model
        if trained
        else make_orbit_pipeline(
            data.fs,
            rpm,
            as_many(order) or (1, 2),
            keyphasor=2 if keyphasor else None,
            probe_angles=probe_angles or (0.0, 90.0),
            rotation=rotation or "ccw",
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
            "No block has a regular pulse or speed. Check keyphasor= and rpm=."
        )
    if lost.any():
        files = listing(data.rows["file"][lost].unique(), 3)
        data.left_out.append(f"Blocks without a regular pulse or speed, in {files}.")
        data.drop(lost, "no regular pulse or speed")
    return features[~lost].reset_index(drop=True)


def train(model: Any, features: pd.DataFrame, n_healthy: int) -> float | None:
    """Fit the baseline, and return the alarm's distance; None with too few blocks."""
    if n_healthy > len(features):
        raise ValueError(
            f"healthy= is {n_healthy}, but there are only {len(features)} blocks."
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
