"""The report on shaft orbits: their shape, their novelty and their zone."""

from typing import Any

import pandas as pd

from skhydro import plot
from skhydro._utils._wording import amount, count
from skhydro.monitoring._stored import Trained, to_store
from skhydro.reports._inputs._blocks import Recordings
from skhydro.reports._report import Report
from skhydro.shaft import OverallLevelTransformer, Zone, ZoneClassifier


def orbit_report(
    data: Recordings,
    model: Any,
    features: pd.DataFrame,
    settings: dict[str, Any],
    n_healthy: int,
) -> Report:
    """Report on blocks, of which the first `n_healthy` were the model's baseline."""
    fitter = model[0]
    report = Report("Shaft orbit", left_out=data.left_out)
    named = ("rpm", "orders", "probe_angles", "rotation")
    report.settings = settings | {name: getattr(fitter, name) for name in named}
    report.limits = (
        "Load, speed and temperature move an orbit too, so compare like with like. The "
        "alarm lies half as high again as the largest score of held-out healthy "
        "blocks. This system is checked on simulation only, and is not certified."
    )
    shapes = fitter.describe(data.blocks).loc[:, :"rpm"]
    blocks = data.rows.join(shapes)
    last = _describe(shapes.iloc[-1], data.unit)
    report.facts = {"n_blocks": len(blocks), "last_block": shapes.iloc[-1].to_dict()}

    if settings["threshold"] is None:
        report.finding = last
        report.details.append(
            f"Whether it has changed is not judged: the first half of "
            f"{count(len(blocks), 'block')} is too short a baseline. It needs 20."
        )
    else:
        report.trained = to_store("orbit", Trained(model, settings))
        scores = model[-1].transform(features)
        blocks = blocks.join(
            _add_novelty(report, data, scores, settings["threshold"], n_healthy)
        )
        report.details.append(last)
    report.add_picture(
        "The last block's path, with the ellipse of each order.",
        plot.OrbitDisplay.from_estimator,
        fitter,
        data.blocks,
        unit=data.unit,
    )
    if settings["limits"]:
        blocks = blocks.join(
            _add_zones(report, data, fitter, settings, shapes["rpm"].median())
        )
    if len(blocks) > 1:
        report.add_picture(
            "The shaft's mean position in each block.",
            plot.CentrelineDisplay.from_estimator,
            fitter,
            data.blocks,
            unit=data.unit,
        )
    report.add_table("blocks", blocks)
    return report


def _describe(shape: pd.Series, unit: str | None) -> str:
    majors = shape.filter(regex="_major$")
    order = majors.idxmax().removesuffix("_major")
    whirl = {1: ", whirling forward", -1: ", whirling backward"}.get(
        shape[f"{order}_whirl"], ""
    )
    return (
        f"In the last block, at {shape['rpm']:.4g} r/min, the largest ellipse is "
        f"{order}: semi-axes of {amount(majors.max())} and "
        f"{amount(shape[f'{order}_minor'], unit)}, inclined at "
        f"{shape[f'{order}_inclination']:.0f}°{whirl}."
    )


def _add_novelty(
    report: Report,
    data: Recordings,
    scores: pd.DataFrame,
    threshold: float,
    n_healthy: int,
) -> pd.DataFrame:
    shares = scores.filter(like="_share").rename(
        columns=lambda name: name.removesuffix("_share")
    )
    novelty = scores[["distance"]].assign(
        changed=scores["distance"] > threshold,
        largest_share=shares.idxmax(axis=1),
        baseline=scores.index < n_healthy,
    )
    later = novelty[n_healthy:]
    changed = later.index[later["changed"]]
    baseline = f"the first {n_healthy}" if n_healthy else "the stored baseline"
    report.facts |= {"n_changed": len(changed), "threshold": threshold}
    if len(changed):
        first = data.rows.loc[changed[0]]
        report.finding = (
            f"The orbit has changed: {len(changed):,} of {count(len(later), 'block')} "
            f"differ from {baseline}{data.spoiled}."
        )
        cause = shares.loc[changed].mean()
        report.details.append(
            f"The first is at {first['start']:g} s in {first['file']}. The feature "
            f"{cause.idxmax()} makes {cause.max():.0%} of the change."
        )
    elif len(later):
        report.finding = (
            f"The orbit has not changed: none of {count(len(later), 'block')} differs "
            f"from {baseline}{data.spoiled}."
        )
    else:
        report.finding = (
            f"All {n_healthy:,} blocks were taken as the healthy baseline"
            f"{data.spoiled}."
        )
    report.add_picture(
        "Each block's distance from the healthy orbit, and the alarm.",
        plot.DistanceDisplay(scores["distance"], threshold=threshold).plot,
    )
    return novelty


def _add_zones(
    report: Report, data: Recordings, fitter: Any, settings: dict[str, Any], rpm: float
) -> pd.DataFrame:
    meter = OverallLevelTransformer(
        data.fs,
        str(data.unit),
        rpm=fitter.rpm or rpm,
        n_blades=settings["blades"],
        channels=data.channels[:2],
        probe_angles=fitter.probe_angles,
    )
    levels = meter.set_output(transform="pandas").fit_transform(data.blocks[:, :2])
    if not levels.columns[0].endswith("displacement_pp"):
        raise ValueError(f"--limits are for displacement, and the unit is {data.unit}.")
    classifier = ZoneClassifier(settings["limits"]).fit(levels)
    zones = classifier.predict(levels)
    labels = [Zone(zone).label for zone in zones]
    worst = Zone(int(zones.max())).label
    report.facts |= {"last_zone": labels[-1], "worst_zone": worst}
    report.finding = (
        f"{report.finding[:-1]}; the last level, {amount(levels.iloc[-1, 0], 'µm')} "
        f"peak to peak, is in zone {labels[-1]}"
        + (f", and the highest in zone {worst}." if worst != labels[-1] else ".")
    )
    report.add_picture(
        "The overall level against the action limits.",
        plot.ZoneDisplay.from_estimator,
        classifier,
        levels,
    )
    return pd.DataFrame({"displacement_pp": levels.iloc[:, 0], "zone": labels})
