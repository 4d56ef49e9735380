"""The report on cavitation: where it was found, and how intense it was."""

from typing import Any

import numpy as np
import pandas as pd

from skhydro import plot
from skhydro._utils._events import status_of
from skhydro._utils._steps import list_steps
from skhydro._utils._typing import Band
from skhydro._utils._wording import amount, count, listing, span
from skhydro.cavitation._episodes import rise_in_decibels
from skhydro.monitoring._stored import Trained, to_store
from skhydro.reports._findings._cavitation_blocks import (
    Judged,
    judge_blocks,
    list_events,
)
from skhydro.reports._findings._cavitation_doubts import (
    Doubt,
    no_quiet_stretch,
    too_few_blocks,
)
from skhydro.reports._findings._cavitation_zones import (
    COLUMNS,
    FEW,
    find_swirl,
    find_zones,
    name_load,
    name_zones,
    running_median,
    show_zones,
    where_found,
)
from skhydro.reports._inputs._blocks import Recordings
from skhydro.reports._report import Report

# Gregg et al. (2018) find the swirl of their turbine at these frequencies.
SWIRL_BAND = (1.0, 3.0)
_LIMITS = (
    "Cavitation here means that the erosive band is clearly louder than in the "
    "baseline, the quiet blocks of training. Rough flow, another speed or another head "
    "can do that too. Intensity is relative to that baseline, and is no erosion rate."
)


def cavitation_report(
    data: Recordings, model: Any, is_new: bool, swirl_band: Band = SWIRL_BAND
) -> Report:
    """Apply a fitted model, which `is_new` if it was trained on these blocks."""
    n_unread = len(data.spoiled_rows)
    judged = judge_blocks(data, model, swirl_band)
    blocks, rises = (
        judged.blocks,
        rise_in_decibels(judged.levels.to_numpy(), judged.usual),
    )
    blocks["rise"] = np.fmax.reduce(rises, axis=1)
    report = _begin(data, blocks, data.spoiled_rows.iloc[n_unread:])
    report.trained = to_store("cavitation", Trained(model, data.settings))
    bands = getattr(list_steps(model)[0], "bands_", None)
    report.settings["bands"] = None if bands is None else np.asarray(bands).tolist()
    report.events = list_events(data, judged)
    if blocks.empty:
        _say_doubt(report, _faulty_sensors(data))
        return report

    loads = blocks.get("load")
    flagged = (blocks["label"] == 1).to_numpy()
    swirl = find_swirl(judged.spectra, data.duration, swirl_band, loads)
    zones = pd.DataFrame(columns=COLUMNS)
    if loads is not None and loads.count():
        found = [find_zones(loads, flagged, blocks["rise"].to_numpy(), "cavitation")]
        found += [find_zones(loads, *swirl, "swirl")] if swirl else []
        zones = pd.concat([each for each in found if len(each)] or [zones])
    is_found = bool(
        (zones["kind"] == "cavitation").any() or status_of(report.events) == "alarm"
    )
    doubt = None
    if is_new:
        doubt = too_few_blocks(len(blocks), model[-1].scorer_.baseline_mask_.sum())
        if not doubt and isinstance(model[-1].baseline, str):
            has_swirl = swirl is not None and bool(swirl[0].mean() > 0.1)
            doubt = no_quiet_stretch(blocks, rises, is_found, has_swirl)
        _describe_baseline(report, data, model[-1].scorer_.baseline_mask_)
    if not (doubt or is_found) and len(data.spoiled_rows) > len(blocks):
        doubt = _faulty_sensors(data)

    if doubt:
        _say_doubt(report, doubt)
        zones = zones[zones["kind"] != "cavitation"]
    elif is_found:
        _say_cavitation(report, data, blocks, zones[zones["kind"] == "cavitation"])
    else:
        _say_quiet(report, data, blocks, is_new)
    _add_zones(report, data, zones)
    _add_pictures(report, data, judged, doubt is None)
    return report


def untrained_report(data: Recordings) -> Report:
    """Return the report on recordings that are too short to fit any model."""
    blocks = data.rows.assign(label=0, distance=np.nan, intensity=np.nan, rise=np.nan)
    report = _begin(data, blocks.iloc[:0], data.rows)
    report.settings["bands"] = None
    _say_doubt(report, too_few_blocks(len(data)) or _faulty_sensors(data))
    return report


def _begin(data: Recordings, blocks: pd.DataFrame, unjudged: pd.DataFrame) -> Report:
    """Return a report that has the tables and the totals, but no verdict."""
    report = Report("Cavitation", left_out=data.left_out, limits=_LIMITS)
    report.settings = dict(data.settings)
    files = (
        blocks.assign(
            flagged=blocks["label"] == 1, dose=blocks["intensity"] * data.duration
        )
        .groupby("file", sort=False)
        .agg(
            n_blocks=("label", "size"),
            n_cavitating=("flagged", "sum"),
            median_distance=("distance", "median"),
            total_intensity=("dose", "sum"),
        )
        .reset_index()
    )
    report.facts = {
        "n_blocks": len(blocks),
        "n_cavitating": files["n_cavitating"].sum(),
        "total_intensity": float(files["total_intensity"].sum()),
        "by_file": files,
        "zones": [],
    }
    report.add_table("zones", pd.DataFrame(columns=COLUMNS))
    headings = [
        "File",
        "Blocks",
        "Flagged",
        "Median distance",
        "Intensity (distance × s)",
    ]
    caption = "By file" if len(files) > 1 else ""
    report.add_table("files", files, caption, files.set_axis(headings, axis=1))
    if len(unjudged):
        # The blocks that the model declined to judge keep their place, with label 0.
        rest = unjudged[data.rows.columns].assign(label=0)
        order = {name: n for n, name in enumerate(data.headers)}
        table = pd.concat([blocks, rest] if len(blocks) else [rest], ignore_index=True)
        table = table.iloc[np.lexsort([table["start"], table["file"].map(order)])]
        blocks = table.reindex(columns=blocks.columns)
    report.add_table("blocks", blocks)
    return report


def _faulty_sensors(data: Recordings) -> Doubt:
    spoiled = data.spoiled_rows
    channels = spoiled["channel"].dropna().unique()
    where = f" on {listing(channels)}" if len(channels) else ""
    return Doubt(
        f"{len(spoiled):,} of the {len(spoiled) + len(data):,} blocks show "
        f"{listing(spoiled['fault'].unique())}{where}",
        f"Check the sensor, cable and gain of {listing(channels)}. If one was changed "
        "on purpose, train a new model."
        if len(channels)
        else "Check that the unit was running, and that the sensors were connected.",
    )


def _say_doubt(report: Report, doubt: Doubt) -> None:
    report.status = "unknown"
    report.finding = f"Whether the turbine cavitates cannot be told: {doubt.reason}."
    report.action = doubt.remedy
    louder = report.events["kind"] == "cavitation"
    if louder.any():
        report.events.loc[louder, "level"] = "watch"
        report.events.loc[louder, "message"] = (
            "The erosive band was louder than in the quietest blocks."
        )
        report.details.append(
            f"The tables mark {count(report.facts['n_cavitating'], 'block')} as louder "
            "than the rest. Take that as a hint only."
        )


def _say_cavitation(
    report: Report, data: Recordings, blocks: pd.DataFrame, zones: pd.DataFrame
) -> None:
    flagged, unit = blocks[blocks["label"] == 1], data.load_unit
    rise = zones["severity"].max()
    if zones.empty:
        rise = running_median(flagged["rise"].to_numpy()).max()
    size = f", up to {rise:.0f} dB above the quiet level" if rise > 0 else ""
    report.status = "alarm"
    report.finding = (
        f"Cavitation was found{size}{where_found(blocks, unit)}{data.spoiled}."
    )
    inspect = "inspect the runner for pitting at the next outage."
    if len(zones):
        avoid = name_zones(zones, blocks["load"], unit)
        report.action = f"Avoid long running {avoid}, and {inspect}"
    elif "load" in blocks:
        report.action = f"Find out what else changed during the events, and {inspect}"
    else:
        report.action = (
            "Give --load-channel or --load-pattern to learn which loads to avoid, and "
            f"{inspect}"
        )
    lines = [
        f"The turbine cavitated for {span(len(flagged) * data.duration)} of the "
        f"{span(len(blocks) * data.duration)} that were judged. The accumulated "
        f"intensity is {amount(report.facts['total_intensity'])} (distance × s)."
    ]
    if len(zones) and size:
        worst = zones["worst_load"].iloc[zones["severity"].argmax()]
        lines.insert(
            0, f"It is worst at a load of {name_load(worst, blocks['load'], unit)}."
        )
    files = report.tables["files"]
    quiet = files["file"][files["n_cavitating"] < files["n_blocks"] / 2]
    if 0 < len(quiet) < len(files):
        lines.append(f"Mostly free of cavitation: {listing(quiet)}.")
    report.details[:0] = lines


def _say_quiet(
    report: Report, data: Recordings, blocks: pd.DataFrame, is_new: bool
) -> None:
    report.status = status_of(report.events)
    n_blocks, loads = count(len(blocks), "block"), blocks.get("load")
    if n_flagged := report.facts["n_cavitating"]:
        report.finding = (
            f"The erosive band was loud in {n_flagged:,} of {n_blocks}, too briefly to "
            f"tell cavitation from a knock{data.spoiled}."
        )
        report.action = "Record for longer at the times and loads of the events."
        return
    where = ""
    if loads is not None and loads.min() < loads.max():
        low = name_load(loads.min(), loads)
        where = (
            f", at loads from {low} to {name_load(loads.max(), loads, data.load_unit)}"
        )
    report.finding = f"No cavitation was found in {n_blocks}{where}{data.spoiled}."
    report.action = "Check again when the head changes, or after work on the runner."
    if len(report.events):
        report.action = f"Check {listing(report.events['source'].unique())}."
    if is_new:
        report.details.insert(
            0, "Cavitation that these sensors do not pick up in this band is missed."
        )


def _describe_baseline(report: Report, data: Recordings, baseline: Any) -> None:
    detail = (
        f"The baseline is {count(baseline.sum(), 'block')} of {data.duration:.3g} s"
    )
    if "load" in data.rows and len(baseline) == len(data) and not baseline.all():
        loads, rise = data.rows["load"], np.zeros(len(data))
        if len(zones := find_zones(loads, baseline, rise, "baseline")):
            detail += f", mostly {name_zones(zones, loads, data.load_unit)}"
    low, high = report.settings["bands"][-1]
    report.details.append(
        f"{detail}. The erosive band is {amount(low)} to {amount(high, 'Hz')}."
    )


def _add_zones(report: Report, data: Recordings, zones: pd.DataFrame) -> None:
    unit, is_swirl = data.load_unit, zones["kind"] == "swirl"
    zones = zones.reset_index(drop=True)
    ends = zones.loc[zones["kind"] == "cavitation", ["low", "high"]]
    report.facts["zones"] = ends.to_numpy().tolist()
    # The zones are the answer, so their table goes first on the page.
    later, report.shown = report.shown, {}
    report.add_table("zones", zones, "Zones of load", show_zones(zones, unit))
    report.shown |= later
    if is_swirl.any():
        where = name_zones(zones[is_swirl.to_numpy()], data.rows["load"], unit)
        report.details.append(
            f"Part-load swirl shows {where}. It shakes the unit, but does not erode "
            "the runner."
        )
    if len(zones) and not unit:
        report.details.append("To have the loads with their unit, give --load-unit.")


def _add_pictures(
    report: Report, data: Recordings, judged: Judged, has_answer: bool
) -> None:
    blocks = judged.blocks
    distance, labels = blocks["distance"].to_numpy(), blocks["label"].to_numpy()
    # Where sensors vote, the deciding one and its threshold change from block to block.
    limits = np.unique(judged.threshold)
    threshold = limits[0] if len(limits) == 1 else None
    if has_answer and ("load" in blocks or 1 < blocks["file"].nunique() <= FEW):
        report.add_picture(
            "Each block's distance from the baseline, and the share that cavitate.",
            plot.CavitationLoadDisplay(
                blocks["load" if "load" in blocks else "file"].to_numpy(),
                distance,
                labels,
                threshold=threshold,
                load_unit=data.load_unit if "load" in blocks else None,
            ).plot,
        )
    times = data.numbers * data.duration
    report.add_picture(
        "The distance from the baseline, in the order of the recordings.",
        plot.DistanceDisplay(
            distance,
            threshold=threshold,
            labels=labels if has_answer else None,
            times=times,
        ).plot,
    )
    if report.status == "alarm":
        report.add_picture(
            "Distance times duration, summed over the blocks that cavitate.",
            plot.CumulativeIntensityDisplay(
                blocks["intensity"].to_numpy(), duration=data.duration, times=times
            ).plot,
        )
    if len(blocks) > 1:
        report.add_picture(
            "What changes from block to block, with the bands that were measured.",
            plot.VarianceSpectrumDisplay.from_blocks,
            data.sample(),
            data.fs,
            bands=report.settings["bands"],
            channels=data.channels,
            unit=data.unit,
        )
