"""The report on which sensors and features to install."""

from collections.abc import Mapping, Sequence
from typing import Any

from skhydro._utils._typing import Band, StrPath
from skhydro._utils._wording import nearest
from skhydro.cavitation import SurveyFeatureSelector
from skhydro.io._common._paths import number_in_name
from skhydro.io._sources import find_sources
from skhydro.monitoring._stored import load_trained
from skhydro.pipelines import make_survey_pipeline
from skhydro.reports._findings._survey import repeat_report, survey_report
from skhydro.reports._function import report_function
from skhydro.reports._inputs._arguments import as_bands, as_many
from skhydro.reports._inputs._sensors import read_survey
from skhydro.reports._report import Report

# The default bands end where a block holds this many cycles, or at this many octaves.
_FEWEST_CYCLES, _MOST_OCTAVES = 20, 8


@report_function(
    "sensor",
    "band",
    "erosive_range",
    "exclude",
    "cost",
    "budget",
    "max_sensors",
    "duration",
    "component",
)
def report_survey(
    files: Any,
    *,
    sensor: Mapping[str, str] | None = None,
    band: Band | Sequence[Band] | None = None,
    erosive_range: Band | None = None,
    exclude: str | Sequence[str] | None = None,
    cost: Mapping[str, float] | None = None,
    budget: float | None = None,
    max_sensors: int | None = None,
    duration: float | None = None,
    component: int | Sequence[int] | None = None,
    condition_pattern: str | Sequence[str] | None = None,
    load_channel: str | None = None,
    load_pattern: str | None = None,
    load_unit: str | None = None,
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
    """Choose the sensors and features to install, from a cavitation survey.

    Parameters
    ----------
    {recordings}
    sensor : dict of str to str, default=None
        The channels to use and the type of each, which sets its bands: "accelerometer",
        "acoustic_emission", "proximity" or "pressure". Their rates may differ.
    band : pair of float, or list of them, default=None
        The bands in Hz for channels without a type. The default is octaves.
    erosive_range : pair of float, default=None
        The loads at which the runner is known to erode.
    exclude : str or list of str, default=None
        The sensors that cannot be installed.
    cost : dict of str to float, default=None
        The cost of each sensor, in any one unit.
    budget : float, default=None
        The most that the chosen sensors may cost together.
    max_sensors : int, default=None
        The most sensors to choose.
    duration : float, default=None
        The length of a block in seconds. The default is 1.
    component : int or list of int, default=None
        Without `erosive_range`, the components that are erosive, counted from 0 as in
        the report's pictures. The default is the first.
    condition_pattern : str or list of str, default=None
        Where a file's name holds a further condition, such as the head: "H{}m" reads
        ``H95m_55MW.tdms`` as 95. Each combination with a load is then a condition.
    {load}
    {waveform}
    {reading}
    {storing}

    Returns
    -------
    report : Report
        The finding, with its events, tables and pictures.
    """
    trained = load_trained(model, "survey", allow_pickle)
    reading: dict[str, Any] = {
        "fs": fs,
        "unit": unit,
        "load_channel": load_channel,
        "load_pattern": load_pattern,
        "load_unit": load_unit,
        "decimal": decimal,
        "encoding": encoding,
        "sheet": sheet,
        "layout": layout,
        "jobs": jobs,
    }
    sources, duration = find_sources(files), duration or 1.0
    bands, exclude = as_bands(band), as_many(exclude)
    if trained:
        if not trained.settings or channels:
            raise ValueError(
                "model= must come from 'skhydro survey --save-model', and sets the "
                "channels."
            )
        saved = trained.settings["sensors"]
        found = read_survey(sources, duration, list(saved), saved, **reading)
        return repeat_report(found, trained.settings["installed"])

    kinds = dict(sensor or {})
    names = list(dict.fromkeys([*kinds, *as_many(channels)])) or None
    found = read_survey(sources, duration, names, {}, **reading)
    data, prices = found.data, dict(cost or {})
    for name in (*exclude, *prices):
        if name not in data.channels:
            raise ValueError(
                f"There is no sensor {name!r}. {nearest(name, data.channels)}"
            )
    if "load" not in data.rows and (erosive_range or data.rows["file"].nunique() < 2):
        raise ValueError(
            "A survey compares loads. Give load_channel= or load_pattern="
            + ("." if erosive_range else ", or a file for each condition.")
        )
    if erosive_range and component is not None:
        raise ValueError("Give erosive_range= or component=, not both.")
    conditions = data.rows[["load" if "load" in data.rows else "file"]].copy()
    for pattern in as_many(condition_pattern):
        conditions[pattern] = [number_in_name(n, pattern) for n in data.rows["file"]]
    is_several = erosive_range and conditions.shape[1] > 1
    selector = SurveyFeatureSelector(
        as_many(component) or 0,
        erosive_range={"load": erosive_range} if is_several else erosive_range,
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
    pipeline = make_survey_pipeline(data.fs, each, selector=selector)
    return survey_report(found, pipeline, conditions.squeeze(axis=1))


def _octaves(fs: float, duration: float) -> list[Band]:
    tops = [fs / 2**k for k in range(_MOST_OCTAVES, 0, -1)]
    bands = [(top / 2, top) for top in tops if top / 2 * duration >= _FEWEST_CYCLES]
    if not bands:
        raise ValueError(
            f"At {fs:g} Hz, blocks of {duration:g} s are too short. Raise duration=."
        )
    return bands
