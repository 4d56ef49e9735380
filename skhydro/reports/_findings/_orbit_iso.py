"""The shaft's overall level after ISO 20816: its zone, its change, and its months."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from skhydro import plot
from skhydro._utils._events import events_from_labels, join_events, no_events
from skhydro._utils._runs import run_edges
from skhydro._utils._typing import BoolArray
from skhydro._utils._wording import amount
from skhydro.exceptions import AcquisitionWarning
from skhydro.reports._findings._orbit_blocks import OrbitBlocks
from skhydro.reports._findings._orbit_change import Verdict
from skhydro.reports._report import Report
from skhydro.shaft import (
    LevelChangeDetector,
    OverallLevelTransformer,
    Zone,
    ZoneClassifier,
    check_acquisition,
    monthly_table,
)
from skhydro.shaft._levels import DISPLACEMENT_UNITS

_LEVEL = "displacement_pp"
_ACTIONS = {
    Zone.C: "Zone C is unsatisfactory for long running, so plan an inspection.",
    Zone.D: "Zone D can cause damage: reduce the load or stop, and inspect the unit.",
}


def judge_levels(
    report: Report,
    blocks: OrbitBlocks,
    settings: dict[str, Any],
    is_baseline: BoolArray,
    persistence: int,
    has_alarm: bool,
) -> Verdict:
    """Judge the overall levels, and add the baseline's normal level to `settings`.

    `has_alarm` says that the finding tells of a change already. A change of level is
    then left to the events.
    """
    unit = "µm" if blocks.data.unit in DISPLACEMENT_UNITS else blocks.data.unit
    levels = _measure(blocks, settings)
    if is_baseline.any():
        settings["normal_level"] = float(levels[_LEVEL][is_baseline].median())
    last = levels.iloc[-1]
    report.facts |= {"last_level": last[_LEVEL], "last_s_max": last["s_max"]}
    report.details.append(
        f"The last overall level is {amount(last[_LEVEL], unit)} peak to peak, and the "
        f"shaft goes {amount(last['s_max'], unit)} from its mean position (S_max)."
    )
    # A snapshot cannot show that a level lasts, and is taken at its word.
    persistence = min(persistence, max(int(blocks.is_judged.sum()), 1))
    parts = []
    if settings["limits"]:
        parts.append(
            _judge_zones(report, blocks, levels, settings["limits"], persistence)
        )
    if normal := settings.get("normal_level"):
        rows = blocks.is_judged & ~is_baseline
        change = _judge_change(blocks, levels, normal, rows, unit, persistence)
        parts.append(change._replace(finding="") if has_alarm else change)
    return Verdict(
        " ".join(part.finding for part in parts if part.finding),
        " ".join(part.action for part in parts if part.action),
        join_events([part.events for part in parts]),
        levels.join([part.columns for part in parts]) if parts else levels,
        any(part.is_judged for part in parts),
    )


def add_months(report: Report, blocks: OrbitBlocks, table: pd.DataFrame) -> None:
    """Add the monthly means of the nominal blocks, if the files have dates."""
    rows, unit = blocks.is_judged, blocks.data.unit
    if not isinstance(blocks.times, pd.DatetimeIndex) or not rows.any():
        return
    kinds = (
        ["major", "inclination", "eccentricity"]
        if len(blocks.probes) == 2
        else ["major"]
    )
    names = [n for n in table if n in ("load", _LEVEL) or n.rpartition("_")[2] in kinds]
    months = monthly_table(table.loc[rows, names], blocks.times[rows])
    first = {"month": months.index.astype(str), "n_blocks": months[_LEVEL, "count"]}
    means = months.drop(columns="count", level=1)
    flat = pd.DataFrame(first | {f"{a}_{b}": means[a, b] for a, b in means})

    shown = pd.DataFrame(
        {"Month": flat.index.strftime("%b %Y"), "Blocks": flat["n_blocks"]}
    )
    units = {"load": blocks.data.load_unit, "inclination": "°", "major": unit}
    units["pp"] = "µm" if unit in DISPLACEMENT_UNITS else unit
    for name in names:
        words = {"load": "Load", _LEVEL: "Peak to peak"}.get(name)
        words = words or name.replace("x_", "× ").replace("major", "major semi-axis")
        symbol = units.get(name.rpartition("_")[2])
        shown[f"{words} ({symbol})" if symbol else words] = [
            amount(mean) + (f" ± {deviation:.2g}" if np.isfinite(deviation) else "")
            for mean, deviation in means[name].to_numpy()
        ]
    caption = f"Monthly means and standard deviations, at {blocks.conditions}"
    report.add_table("monthly", flat, caption, shown)


def _measure(blocks: OrbitBlocks, settings: dict[str, Any]) -> pd.DataFrame:
    """Return each block's peak-to-peak level and S_max, in µm if the unit allows."""
    data, fitter = blocks.data, blocks.fitter
    rpm = fitter.rpm or settings.get("running_rpm") or blocks.shapes["rpm"].max()
    if settings["limits"]:
        check_acquisition(data.fs, data.duration, rpm, settings["blades"])
        if not settings["blades"]:
            warnings.warn(
                "The level takes in all frequencies, so it may read higher than that "
                "of ISO 20816. Give blades= to set the standard's range.",
                AcquisitionWarning,
                stacklevel=2,
            )

    def measure(batch: Any) -> pd.DataFrame:
        meter = OverallLevelTransformer(
            data.fs,
            data.unit if data.unit in DISPLACEMENT_UNITS else "µm",
            rpm=rpm,
            n_blades=settings["blades"],
            channels=fitter.probes_,
            probe_angles=fitter.probe_angles,
        )
        columns = {_LEVEL: "max", "s_max": "s_max"}
        return pd.DataFrame(
            {
                name: np.ravel(meter.set_params(two_probe=kind).fit_transform(batch))
                for name, kind in columns.items()
            }
        )

    with warnings.catch_warnings():
        # Where the standard's limits are applied, its demands were checked above.
        warnings.simplefilter("ignore", AcquisitionWarning)
        return data.apply(measure)


def _judge_zones(
    report: Report,
    blocks: OrbitBlocks,
    levels: pd.DataFrame,
    limits: tuple[float, float],
    persistence: int,
) -> Verdict:
    level = levels[[_LEVEL]]
    zones = ZoneClassifier(limits).fit(level).predict(level)
    last, worst = Zone(zones[-1]), Zone(int(zones.max()))
    report.facts |= {"last_zone": last.label, "worst_zone": worst.label}
    report.add_picture(
        "The overall level against the action limits.",
        plot.ZoneDisplay(level, limits, times=blocks.times).plot,
    )
    values = levels[_LEVEL].to_numpy()
    finding = (
        f"The last level, {amount(values[-1], 'µm')} peak to peak, is in zone "
        f"{last.label}"
        + (f", and the highest in zone {worst.label}." if worst != last else ".")
    )
    # The limits hold for steady running, so a start that passes them is no alarm.
    lasts = _lasting((zones > Zone.AB) & blocks.is_steady, persistence)
    events = events_from_labels(
        zones > Zone.AB,
        blocks.times,
        source=_LEVEL,
        kind="limit",
        level=lambda e: "alarm" if lasts[e.first : e.last + 1].any() else "watch",
        message=lambda e: (
            f"The level reached {amount(e.value, 'µm')} peak to peak, in zone "
            f"{Zone(zones[e.worst]).label}."
        ),
        values=values,
        expected=limits[0],
        duration=blocks.data.duration,
    )
    action = _ACTIONS[Zone(int(zones[lasts].max()))] if lasts.any() else ""
    if len(events) and not action:
        action = "The limits were passed briefly or at a changing speed. Check why."
    columns = pd.DataFrame({"zone": [Zone(zone).label for zone in zones]})
    is_long = ~blocks.shapes["doubt_short"].to_numpy()
    return Verdict(finding, action, events, columns, (blocks.is_judged & is_long).any())


def _judge_change(
    blocks: OrbitBlocks,
    levels: pd.DataFrame,
    normal: float,
    rows: BoolArray,
    unit: str | None,
    persistence: int,
) -> Verdict:
    """Apply the rule that a lasting change of a quarter is an alarm in any zone."""
    level = levels[[_LEVEL]].to_numpy()
    detector = LevelChangeDetector(normal=normal).fit(level)
    columns = pd.DataFrame({"level_change": np.ravel(detector.transform(level))})
    if not rows.any():
        return Verdict("", "", no_events(), columns, False)
    flags = detector.predict(level[rows])
    events = join_events(
        events_from_labels(
            _lasting(flags == sign, persistence),
            blocks.times[rows],
            source=_LEVEL,
            kind=kind,
            level="alarm",
            message=lambda e: (
                f"The overall level went from {amount(normal)} to "
                f"{amount(e.value, unit)} peak to peak "
                f"({100 * (e.value / normal - 1):+.0f} %), and ISO 20816 "
                "counts a change of 25 % as an alarm."
            ),
            values=level[rows, 0],
            expected=normal,
            duration=blocks.data.duration,
        )
        for sign, kind in ((1, "high"), (-1, "low"))
    )
    if not len(events):
        return Verdict("", "", events, columns, False)
    finding = events["message"][(events["value"] - normal).abs().idxmax()]
    return Verdict(finding, "", events, columns, False)


def _lasting(flags: BoolArray, persistence: int) -> BoolArray:
    """Keep the runs of at least `persistence` flags."""
    lengths = np.diff(run_edges(flags))
    return flags & np.repeat(lengths >= persistence, lengths)
