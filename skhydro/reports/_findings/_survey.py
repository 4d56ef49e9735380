"""The reports on a survey: what to install, and what a detector on that finds."""

from typing import Any

import pandas as pd

from skhydro import plot
from skhydro._utils._wording import count, listing
from skhydro.monitoring._stored import Trained, to_store
from skhydro.pipelines import make_installed_pipeline
from skhydro.reports._findings._cavitation import where_found
from skhydro.reports._inputs._sensors import Survey
from skhydro.reports._report import Report

_LIMITS = (
    "The data cannot tell erosive cavitation from swirl or load: that rests on "
    "--erosive-range, or on your reading of the components. The choice holds for this "
    "machine, speed and mounting. The method is checked on a simulated turbine and a "
    "measured pump."
)


def survey_report(survey: Survey, model: Any) -> Report:
    """Fit a survey pipeline, and a detector on its choice."""
    data = survey.data
    selector = model.fit(data.blocks, _conditions(data.rows))[-1]
    table = selector.report_.rename_axis("feature").reset_index()
    sensors, best = selector.selected_sensors_, table.iloc[0]
    report = Report("Cavitation survey", left_out=data.left_out, limits=_LIMITS)
    named = ("erosive_range", "exclude", "costs", "budget", "max_sensors")
    report.settings = {
        "fs": data.fs,
        "duration": survey.sensors[data.channels[0]]["duration"],
        "conditions": len(selector.conditions_),
        "min_correlation": selector.min_correlation_,
    } | {name: getattr(selector, name) for name in named}
    selected = table["feature"][table["selected"]].tolist()
    report.facts = {"sensors": sensors, "features": selected}
    report.add_table("features", table, "Features, the best first")
    report.finding = (
        f"Install {listing(sensors)}: the best of {count(len(table), 'feature')} is "
        f"{best['feature']}, which correlates {best['correlation']:.2f} with the "
        f"component taken as erosive{data.spoiled}."
        if sensors
        else f"None of {count(len(table), 'feature')} follows cavitation well enough "
        f"to install{data.spoiled}."
    )
    if len(selected) > 1:
        report.details.append(f"Also selected: {listing(selected[1:])}.")
    if selector.erosive_range is None:
        report.warnings.append(
            "The largest component was taken as erosive cavitation, and may be swirl "
            "or load. Check its picture, or give --erosive-range."
        )
    report.add_picture(
        "Each feature's correlation with the erosive component, and its scatter.",
        plot.FeatureSelectionDisplay.from_estimator,
        selector,
    )
    report.add_picture(
        "The components at each condition. The erosive one should be high only where "
        "the runner erodes.",
        plot.ComponentScoresDisplay.from_estimator,
        selector,
        load_unit=data.load_unit,
    )
    if sensors:
        installed = make_installed_pipeline(model).fit(data.blocks[sensors])
        found = _detect(report, survey, installed, sensors)
        report.details.append(f"A detector on this choice finds {found}.")
        report.trained = _to_store(survey, model, installed, sensors)
    report.add_picture(
        "The variance of each component.", plot.ScreeDisplay.from_estimator, selector
    )
    return report


def repeat_report(survey: Survey, installed: Any) -> Report:
    """Apply the detector that an earlier survey chose."""
    data = survey.data
    report = Report("Cavitation survey", left_out=data.left_out, limits=_LIMITS)
    report.settings = {
        "fs": data.fs,
        "features": installed[:-1].get_feature_names_out(),
    }
    found = _detect(report, survey, installed, data.channels)
    report.finding = (
        f"The detector on {listing(data.channels)} finds {found}{data.spoiled}."
    )
    return report


def _conditions(rows: pd.DataFrame) -> Any:
    return rows["load" if "load" in rows else "file"].to_numpy()


def _detect(report: Report, survey: Survey, installed: Any, sensors: list[str]) -> str:
    """Add the detector's table and picture, and return the end of a sentence on it."""
    data = survey.data
    X = data.blocks[sensors]
    blocks = data.rows.join(installed[:-1].transform(X)).assign(
        label=installed.predict(X)
    )
    n_found = int((blocks["label"] == 1).sum())
    report.facts |= {"n_blocks": len(blocks), "n_cavitating": n_found}
    report.add_table("blocks", blocks)
    report.add_picture(
        "What a detector on the selected features finds at each condition.",
        plot.CavitationLoadDisplay.from_estimator,
        installed,
        X,
        _conditions(data.rows),
        load_unit=data.load_unit,
    )
    if not n_found:
        return f"no cavitation in {count(len(blocks), 'block')}"
    where = where_found(blocks, data.load_unit)
    return f"cavitation in {n_found:,} of {count(len(blocks), 'block')}{where}"


def _to_store(
    survey: Survey, model: Any, installed: Any, sensors: list[str]
) -> dict[str, Any]:
    chosen = {name: survey.sensors[name] for name in sensors}
    first, detector = chosen[sensors[0]], None
    if len({settings["fs"] for settings in chosen.values()}) == 1:
        same_unit = len({settings["unit"] for settings in chosen.values()}) == 1
        settings = first | {
            "channels": sensors,
            "unit": first["unit"] if same_unit else None,
        }
        detector = to_store("cavitation", Trained(installed, settings))
    return to_store(
        "survey",
        Trained(
            model, {"sensors": chosen, "installed": installed, "detector": detector}
        ),
    )
