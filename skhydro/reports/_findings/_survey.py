"""The reports on a survey: what to install, and what a detector on that finds."""

from typing import Any

import pandas as pd

from skhydro import plot
from skhydro._utils._events import status_of
from skhydro._utils._wording import count, listing
from skhydro.monitoring._stored import Trained, to_store
from skhydro.pipelines import make_installed_pipeline
from skhydro.reports._findings._cavitation_zones import where_found
from skhydro.reports._inputs._sensors import Survey
from skhydro.reports._report import Report

_LIMITS = (
    "Each sensor's signal is measured in several frequency bands. What these "
    "measurements have in common from load to load is summed up in a few patterns, "
    "called components, and one of them is taken to be erosive cavitation. A "
    "measurement is chosen if it follows that pattern closely and scatters little at a "
    "steady load. The data cannot tell erosive cavitation from swirl: that rests on "
    "--erosive-range, or on your reading of the components. The choice holds for this "
    "machine, speed and mounting. The method is checked on a simulated turbine and a "
    "measured pump."
)
_STATISTICS = {
    "rms": "RMS level",
    "peak": "peak level",
    "crest": "crest factor",
    "kurtosis": "kurtosis",
}
# The page shows the chosen features, and so many others to compare them with.
_RUNNERS_UP = 5


def survey_report(survey: Survey, model: Any, conditions: Any) -> Report:
    """Fit a survey pipeline on these conditions, and a detector on its choice."""
    data = survey.data
    selector = model[-1].fit(data.fit_transform(model[0]), conditions)
    table = selector.report_.rename_axis("feature").reset_index()
    sensors, chosen = selector.selected_sensors_, table[table["selected"]]
    report = Report("Cavitation survey", left_out=data.left_out, limits=_LIMITS)
    named = ("erosive_range", "exclude", "costs", "budget", "max_sensors")
    report.settings = {
        "fs": data.fs,
        "duration": data.duration,
        "conditions": len(selector.conditions_),
        "min_correlation": selector.min_correlation_,
    } | {name: getattr(selector, name) for name in named}
    report.facts = {"sensors": sensors, "features": chosen["feature"].tolist()}
    shown = _readable(table.head(len(chosen) + _RUNNERS_UP))
    report.add_table("features", table, "The best measurements", shown)
    if selector.erosive_range is None:
        report.warnings.append(
            "Without --erosive-range, the pattern that was taken as erosive cavitation "
            "may be swirl or load. Check the picture of the components."
        )

    if sensors:
        installed = make_installed_pipeline(model)
        features = data.fit_transform(installed[:-1])
        installed[-1].fit(features)
        report.trained = _to_store(survey, model, installed, sensors)
        found = _detect(report, survey, installed, features)
        best = table.iloc[0]
        report.finding = (
            f"Install {listing(sensors)}. The {_measurement(best)} on {best['sensor']} "
            f"follows cavitation best, of {count(len(table), 'measurement')}. "
            f"{found}"
        )
        report.action = (
            f"Mount {listing(sensors)} for good where it stood in the survey. Store "
            "the detector with --save-model, and give it to 'skhydro monitor'."
        )
        if report.status != "alarm":
            # The choice rests on a rise that the detector cannot confirm.
            report.status = "unknown"
            report.finding = (
                f"No sensor can be recommended yet. The best is {listing(sensors)}, "
                "but a detector on that finds no lasting cavitation."
            )
            report.action = (
                "Record for longer at each load, with some loads that are free of "
                "cavitation and some at which the runner erodes."
            )
        elif selector.erosive_range is None:
            report.status = report.events["level"] = "watch"
            report.action = (
                "Before you install anything, compare these loads with those at which "
                "the runner is known to erode, and give them as --erosive-range."
            )
    else:
        report.finding = (
            f"No sensor can be recommended: none of {count(len(table), 'measurement')} "
            f"follows cavitation closely enough{data.spoiled}."
        )
        report.action = (
            "Check --erosive-range against the picture of the components. Then try "
            "higher bands, or a sensor nearer to the runner."
        )
    report.add_picture(
        "The patterns that the measurements share, at each condition. The erosive one "
        "should be high only where the runner erodes.",
        plot.ComponentScoresDisplay.from_estimator,
        selector,
        load_unit=data.load_unit,
    )
    report.add_picture(
        "How closely each measurement follows the erosive pattern, and how much it "
        "scatters at a steady load.",
        plot.FeatureSelectionDisplay.from_estimator,
        selector,
    )
    report.add_picture(
        "How much of all variation each pattern explains.",
        plot.ScreeDisplay.from_estimator,
        selector,
    )
    return report


def repeat_report(survey: Survey, installed: Any) -> Report:
    """Apply the detector that an earlier survey chose."""
    data = survey.data
    report = Report("Cavitation survey", left_out=data.left_out, limits=_LIMITS)
    features = data.apply(installed[:-1].transform)
    report.settings = {"fs": data.fs, "features": list(features)}
    report.finding = _detect(report, survey, installed, features)
    report.action = (
        "Avoid long running where the turbine cavitates, and inspect the runner at the "
        "next outage."
        if report.status == "alarm"
        else "Check again when the head changes, or after work on the runner."
    )
    return report


def _measurement(row: Any) -> str:
    """Put a feature's name into words, such as "RMS level at 1000-5000 Hz"."""
    name = row["feature"].removeprefix(f"{row['sensor']}_")
    band, _, statistic = name.rpartition("_")
    return f"{_STATISTICS.get(statistic, statistic)} at {band.removesuffix('Hz')} Hz"


def _readable(table: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Sensor": table["sensor"],
            "Measurement": table.apply(_measurement, axis=1),
            "Follows cavitation (1 is best)": table["correlation"].round(2),
            "Scatter (0 is best)": (
                table["dispersion_min"] + table["dispersion_max"]
            ).round(2),
            "Verdict": table["reason"].str.replace("dispersion", "scatter"),
        }
    )


def _detect(
    report: Report, survey: Survey, installed: Any, features: pd.DataFrame
) -> str:
    """Add what the detector finds in these features, and return a sentence on it."""
    data = survey.data
    blocks = data.rows.join(features).assign(label=installed[-1].predict(features))
    n_found = int((blocks["label"] == 1).sum())
    report.facts |= {"n_blocks": len(blocks), "n_cavitating": n_found}
    report.add_table("blocks", blocks)
    report.add_picture(
        "What a detector on the chosen measurements finds at each condition.",
        plot.CavitationLoadDisplay.from_estimator,
        installed[-1],
        features,
        blocks["load" if "load" in blocks else "file"].to_numpy(),
        load_unit=data.load_unit,
    )
    times = data.numbers * data.duration
    report.events = installed[-1].events(features, times, data.duration)
    report.status = status_of(report.events, len(data.spoiled_rows) <= len(data))
    if report.status != "alarm":
        return f"No lasting cavitation was found{data.spoiled}."
    return f"Cavitation was found{where_found(blocks, data.load_unit)}{data.spoiled}."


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
