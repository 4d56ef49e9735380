"""The report on shaft orbits: their shape, their change, their level, and run-ups."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from skhydro import plot
from skhydro._utils._events import join_events, status_of
from skhydro._utils._typing import BoolArray
from skhydro._utils._wording import amount, count
from skhydro.exceptions import SkhydroWarning
from skhydro.monitoring._stored import Trained, to_store
from skhydro.pipelines._orbit import with_alarm
from skhydro.reports._findings._orbit_blocks import OrbitBlocks, measure_blocks
from skhydro.reports._findings._orbit_change import Verdict, add_spectrum, judge_change
from skhydro.reports._findings._orbit_iso import add_months, judge_levels
from skhydro.reports._findings._orbit_run_up import judge_run_up
from skhydro.reports._inputs._blocks import Recordings
from skhydro.reports._report import Report
from skhydro.shaft._orbit_change import FEWEST_HEALTHY

# At the default rate of false alarms, three in a row do not happen by chance.
PERSISTENCE = 3
_LIMITS = (
    "Each order, the centreline and the remaining vibration are compared with the "
    "healthy baseline. A change counts if it is beyond the scatter of held-out healthy "
    "blocks and large enough to matter, and it is an alarm if it lasts. Load, head and "
    "temperature move an orbit too, so compare like with like. The rule of 25 % takes "
    "the baseline as normal, where ISO 20816 asks for three stable months. The causes "
    "are hints. The method is checked on laboratory rotors and on simulations, but on "
    "no hydro unit, and it is not certified."
)


def orbit_report(
    data: Recordings,
    model: Any,
    settings: dict[str, Any],
    n_healthy: int | None,
    read_whole: Callable[[], Recordings],
) -> Report:
    """Report on blocks, after training the model unless `settings` have a threshold.

    The baseline is the nominal blocks among the first `n_healthy`, or half of all.
    `read_whole` is as in `judge_run_up`.
    """
    is_trained, settings = "threshold" in settings, dict(settings)
    fitter = model[0] if is_trained else model[0].fit(data.sample())
    blocks = measure_blocks(data, fitter, data.duration < 0.99 * settings["duration"])
    blocks.select_nominal(settings, n_healthy)
    is_baseline = np.zeros(len(data), dtype=bool)
    if not is_trained:
        is_baseline = _choose_baseline(blocks, n_healthy)
        settings["threshold"] = 1.0 if is_baseline.any() else None
        if is_baseline.any():
            model[-1].fit(
                blocks.shapes.loc[is_baseline, fitter.get_feature_names_out()]
            )

    report = Report("Shaft orbit", left_out=data.left_out, limits=_LIMITS)
    shapes = blocks.shapes.loc[:, :"rpm"]
    report.facts = {"n_blocks": len(data), "last_block": shapes.iloc[-1].to_dict()}
    report.facts |= {"n_judged": int(blocks.is_judged.sum()), "critical_speeds": []}
    run_up = judge_run_up(report, blocks, read_whole) if blocks.has_sweep else None
    if settings["threshold"] is None:
        change, persistence = _without_baseline(report, blocks, run_up), PERSISTENCE
    else:
        detector = with_alarm(model, settings)[-1]
        change = judge_change(
            report, blocks, detector, settings["threshold"], is_baseline
        )
        persistence = detector.persistence
        report.details.append(_describe_last(blocks))
        if detector is not model[-1]:
            report.details.append(
                "The model is from skhydro 0.1, and counts a change however small it "
                "is. Train it again to pass over changes that do not matter."
            )
    has_alarm = status_of(change.events) == "alarm"
    levels = judge_levels(report, blocks, settings, is_baseline, persistence, has_alarm)

    parts = [part for part in (change, run_up, levels) if part]
    report.events = join_events([part.events for part in parts])
    # A level within its limits does not make up for a baseline that could not be used.
    is_judged = change.is_judged if settings["threshold"] else levels.is_judged
    report.status = status_of(report.events, is_judged)
    # An alarm comes first, whichever part raised it.
    parts.sort(key=lambda part: status_of(part.events) != "alarm")
    report.finding = " ".join(part.finding for part in parts if part.finding)
    actions = [levels.action, change.action, run_up.action if run_up else ""]
    report.action = " ".join(filter(None, actions)) or _last_resort(report)
    _add_notes(report, blocks)
    _add_pictures(report, blocks)

    table = data.rows.join([shapes, change.columns, levels.columns])
    table = table.assign(nominal=blocks.is_nominal, judged=blocks.is_judged)
    if isinstance(blocks.times, pd.DatetimeIndex):
        table["time"] = blocks.times
    report.add_table("blocks", table)
    add_months(report, blocks, table)
    named = ("rpm", "orders", "probe_angles", "rotation", "pulses_per_revolution")
    report.settings = settings | {name: getattr(fitter, name) for name in named}
    if settings["threshold"] is not None:
        report.trained = to_store("orbit", Trained(model, settings))
    return report


def _choose_baseline(blocks: OrbitBlocks, n_healthy: int | None) -> BoolArray:
    """Mark the healthy blocks, or none if they are too few."""
    n_blocks = int(blocks.is_judged.sum())
    if n_healthy and n_healthy > len(blocks.data):
        raise ValueError(
            f"healthy= is {n_healthy}, but there are only {len(blocks.data)} blocks."
        )
    # A given number counts all blocks, since the user cannot know which are nominal.
    is_early = np.cumsum(blocks.is_judged) <= n_blocks // 2
    if n_healthy:
        is_early = np.arange(len(blocks.data)) < n_healthy
    is_baseline = blocks.is_judged & is_early
    return is_baseline & (is_baseline.sum() >= FEWEST_HEALTHY)


def _without_baseline(
    report: Report, blocks: OrbitBlocks, run_up: Verdict | None
) -> Verdict:
    report.details.append(
        "Whether the orbit has changed is not judged. That needs a baseline of "
        f"{FEWEST_HEALTHY} healthy blocks at {blocks.conditions}, and the files have "
        f"{count(report.facts['n_judged'], 'such block')} in all."
    )
    finding = "" if run_up else _describe_last(blocks)
    action = (
        f"Record {amount(2 * FEWEST_HEALTHY * blocks.data.duration, 's')} or more of "
        "steady running, or compare these files with a stored baseline by --model."
    )
    if not blocks.is_sound[-1] and not run_up:
        finding += " The warnings give reason to doubt these figures."
        action = "Check the probes, the keyphasor and the speed."
    elif blocks.shapes["doubt_unsteady"].any():
        action = (
            "If this is a start or a stop, name the pulse's channel in --keyphasor."
        )
    empty = pd.DataFrame(index=blocks.shapes.index)
    return Verdict(finding, "" if run_up else action, join_events([]), empty, False)


def _last_resort(report: Report) -> str:
    if report.status == "alarm":
        return "Compare the spectrum with the healthy one, to find what has changed."
    if report.status == "watch":
        return "Check why some blocks could not be measured."
    return "Nothing needs checking."


def _describe_last(blocks: OrbitBlocks) -> str:
    shape, unit = blocks.shapes.iloc[-1], blocks.data.unit
    majors = shape.filter(regex="_major$").astype(float)
    order = majors.idxmax().removesuffix("_major")
    opening = f"In the last block, at {amount(shape['rpm'])} r/min, the largest"
    name = order.replace("x", "×")
    major = majors.max()
    if len(blocks.probes) == 1:
        return f"{opening} order is {name}, with {amount(major, unit)} zero to peak."
    minor, whirl = shape[f"{order}_minor"], shape[f"{order}_whirl"]
    words = [f"semi-axes of {amount(major)} and {amount(minor, unit)}"]
    # The inclination of what is nearly a circle means nothing.
    if minor < 0.95 * major:
        words.append(f"inclined at {shape[f'{order}_inclination']:.0f}°")
    if whirl:
        words.append(f"whirling {'forward' if whirl > 0 else 'backward'}")
    return f"{opening} ellipse is {name}: {', '.join(words)}."


def _add_notes(report: Report, blocks: OrbitBlocks) -> None:
    data = blocks.data
    n_other = int(np.sum(blocks.is_sound & ~blocks.is_nominal))
    if n_other and report.facts.get("threshold"):
        report.finding += (
            f" This says nothing of {count(n_other, 'block')} under other conditions."
        )
    if n_faulty := blocks.n_faulty:
        report.details.append(f"{count(n_faulty, 'block')} could not be judged.")
    if len(blocks.probes) == 1:
        report.details.append(
            "One probe shows the motion along its own line only, and not the orbit's "
            "shape or its whirl."
        )
    if not data.unit:
        report.details.append("The files state no unit. Give it with --unit.")


def _add_pictures(report: Report, blocks: OrbitBlocks) -> None:
    data, last = blocks.data, np.array([len(blocks.data) - 1])
    if (
        not report.facts.get("n_changed")
        and not blocks.shapes["speed_change"].iloc[-1] > 0.01
    ):
        add_spectrum(report, blocks, last)
    if len(blocks.probes) == 1:
        return
    with warnings.catch_warnings():
        # The doubts about this block were given with those about all the others.
        warnings.simplefilter("ignore", SkhydroWarning)
        report.add_picture(
            "The last block's path, with the ellipse of each order.",
            plot.OrbitDisplay.from_estimator,
            blocks.fitter,
            data.take(last),
            unit=data.unit,
        )
    if len(data) > 1:
        x, y = blocks.shapes["centre_x"], blocks.shapes["centre_y"]
        report.add_picture(
            "The shaft's mean position in each block.",
            plot.CentrelineDisplay(x, y, times=blocks.times, unit=data.unit).plot,
        )
