"""The report on cavitation: where it was found, and how intense it was."""

from typing import Any

import numpy as np
import pandas as pd

from skhydro import plot
from skhydro._utils._steps import list_steps
from skhydro._utils._wording import count, listing
from skhydro.monitoring._judge import BlockJudge
from skhydro.monitoring._stored import Trained, to_store
from skhydro.reports._inputs._blocks import Recordings
from skhydro.reports._report import Report

# So many loads or files can be named one by one.
_FEW = 40


def cavitation_report(data: Recordings, model: Any, is_new: bool) -> Report:
    """Apply a fitted model, which `is_new` if it was trained on these blocks."""
    settings, steps = data.settings, list_steps(model)
    readings = BlockJudge(steps).read(data.blocks, None)
    scored = readings.label != 0
    data.drop_spoiled(np.where(scored, 0, readings.status), readings.bad_channel)
    report = Report("Cavitation", left_out=data.left_out)
    report.trained = to_store("cavitation", Trained(model, settings))
    bands = getattr(steps[0], "bands_", None)
    bands = None if bands is None else np.asarray(bands).tolist()
    report.settings = settings | {"bands": bands}
    report.limits = (
        "Cavitation here means that the erosive band is clearly louder than in the "
        "quietest blocks of training. Another speed, head or sensor can do that too. "
        "Intensity is relative to that baseline, and is no erosion rate."
    )

    names = ("label", "distance", "intensity")
    blocks = data.rows.assign(
        **{name: getattr(readings, name)[scored] for name in names}
    )
    flagged, duration = blocks["label"] == 1, settings["duration"]
    files = _by_file(blocks, duration)
    total = float(blocks["intensity"].sum() * duration)
    report.facts = {
        "n_blocks": len(blocks),
        "n_cavitating": flagged.sum(),
        "total_intensity": total,
        "by_file": files,
    }
    report.add_table("files", files, "By file" if len(files) > 1 else "")
    report.add_table("blocks", blocks)

    if flagged.any():
        where = where_found(blocks, data.load_unit)
        report.finding = (
            f"Cavitation was found in {flagged.sum():,} of "
            f"{count(len(blocks), 'block')}{where}{data.spoiled}."
        )
        report.details.append(
            f"The accumulated intensity is {total:,.0f} (distance × s)."
        )
    else:
        report.finding = (
            f"No cavitation was found in {count(len(blocks), 'block')}{data.spoiled}."
        )
        if is_new:
            report.details.append(
                "That does not prove the machine healthy: a wrong band, or cavitation "
                "throughout, looks the same."
            )
    quiet = files["file"][files["n_cavitating"] < files["n_blocks"] / 2]
    if 0 < len(quiet) < len(files):
        report.details.append(f"Mostly free of cavitation: {listing(quiet)}.")
    _add_pictures(report, data, model, bool(flagged.any()))
    return report


def _by_file(blocks: pd.DataFrame, duration: float) -> pd.DataFrame:
    return (
        blocks.assign(flagged=blocks["label"] == 1, dose=blocks["intensity"] * duration)
        .groupby("file", sort=False)
        .agg(
            n_blocks=("label", "size"),
            n_cavitating=("flagged", "sum"),
            median_distance=("distance", "median"),
            total_intensity=("dose", "sum"),
        )
        .reset_index()
    )


def where_found(blocks: pd.DataFrame, unit: str | None) -> str:
    """Say at which loads, or in how many files, most blocks cavitate."""
    by = "load" if "load" in blocks and blocks["load"].nunique() <= _FEW else "file"
    share = (blocks["label"] == 1).groupby(blocks[by]).mean()
    mostly, unit = share.index[share > 0.5], f" {unit}" if unit else ""
    if by == "load" and len(mostly):
        return f", at loads of {listing((f'{x:.4g}' for x in mostly), 12)}{unit}"
    if "load" in blocks:
        loads = blocks["load"][blocks["label"] == 1]
        return f", at loads between {loads.min():.4g} and {loads.max():.4g}{unit}"
    if len(share) > 1 and len(mostly):
        return f", and in most blocks of {len(mostly)} of the {len(share)} files"
    return ""


def _add_pictures(report: Report, data: Recordings, model: Any, found: bool) -> None:
    blocks, rows = data.blocks, data.rows
    if "load" in rows or 1 < rows["file"].nunique() <= _FEW:
        report.add_picture(
            "Each block's distance from the baseline, and the share that cavitate.",
            plot.CavitationLoadDisplay.from_estimator,
            model,
            blocks,
            rows["load" if "load" in rows else "file"].to_numpy(),
            load_unit=data.load_unit if "load" in rows else None,
        )
    report.add_picture(
        "The distance from the baseline, in the order of the recordings.",
        plot.DistanceDisplay.from_estimator,
        model,
        blocks,
    )
    if found:
        report.add_picture(
            "Distance times duration, summed over the blocks that cavitate.",
            plot.CumulativeIntensityDisplay.from_estimator,
            model,
            blocks,
            duration=data.settings["duration"],
        )
    if len(blocks) > 1:
        report.add_picture(
            "What changes from block to block, with the bands that were measured.",
            plot.VarianceSpectrumDisplay.from_blocks,
            blocks,
            data.fs,
            bands=report.settings["bands"],
            channels=data.channels,
            unit=data.unit,
        )
