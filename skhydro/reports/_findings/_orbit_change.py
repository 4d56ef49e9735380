"""Whether an orbit has changed: what, by how much, and what usually causes that."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skhydro import plot
from skhydro._utils._events import events_from_labels, join_events
from skhydro._utils._typing import BoolArray, IntArray
from skhydro._utils._wording import amount, count
from skhydro.reports._findings._orbit_blocks import OrbitBlocks
from skhydro.reports._report import Report
from skhydro.shaft import full_spectrum
from skhydro.shaft._components import REST, Label, label_component, label_order

# The spectra are the RMS over this many blocks.
_N_SPECTRA = 4


class Verdict(NamedTuple):
    """What one part of the report adds to the whole.

    `is_judged` says whether it could have called the shaft normal.
    """

    finding: str
    action: str
    events: pd.DataFrame
    columns: pd.DataFrame
    is_judged: bool


def judge_change(
    report: Report,
    blocks: OrbitBlocks,
    detector: Any,
    threshold: float,
    is_baseline: BoolArray,
) -> Verdict:
    """Compare the blocks with the baseline, and add the pictures of that."""
    features = blocks.shapes[blocks.fitter.get_feature_names_out()]
    scores = detector.transform(features).mask(pd.Series(~blocks.is_judged), axis=0)
    distance = scores["distance"]
    shares = scores.filter(like="_share").dropna()
    columns = scores[["distance"]].assign(
        changed=distance > threshold,
        largest_share=shares.idxmax(axis=1).astype(str).str.removesuffix("_share"),
        baseline=is_baseline,
    )
    is_later = distance.notna().to_numpy() & ~is_baseline
    changed = np.flatnonzero(is_later & columns["changed"])
    report.facts |= {"n_changed": len(changed), "threshold": threshold}
    report.add_picture(
        "Each block's distance from the healthy orbit, and the limit.",
        plot.DistanceDisplay(distance, threshold=threshold, times=blocks.times).plot,
    )
    later = features.set_axis(blocks.times)
    gaps = _gaps(blocks)
    baseline = (
        f"the first {is_baseline.sum():,}"
        if is_baseline.any()
        else "the stored baseline"
    )
    compared = f"{count(is_later.sum(), 'block')} at {blocks.conditions}"
    if not len(changed):
        # A start begins with blocks at rest, which are no fault of the measurement.
        n_faulty = 0 if blocks.has_sweep else blocks.n_faulty
        finding, action = _explain_silence(
            blocks, detector, is_baseline, is_later, n_faulty
        )
        if finding:
            return Verdict(finding, action, gaps, columns, False)
        finding = (
            f"The orbit has not changed: none of {compared} differs from {baseline}."
        )
        return Verdict(finding, "", gaps, columns, True)

    events = detector.events(later[is_later], duration=blocks.data.duration)
    lasting = events[events["level"] == "alarm"]
    # The finding describes the worst block of the episodes that lasted.
    is_told = detector.predict(later[is_later]) > 0 if len(lasting) else True
    worst = distance[is_later][is_told & columns["changed"][is_later]].nlargest(
        _N_SPECTRA
    )
    (event,) = detector.events(later.iloc[worst.index[:1]]).itertuples()
    label = label_component(event.source, detector.n_blades, detector.n_vanes)
    line, sentence = add_spectrum(
        report, blocks, np.sort(worst.index), np.flatnonzero(is_baseline), detector
    )
    if event.source == REST and line:
        label, what = line, f"{event.message} {sentence}"
    else:
        what = event.message
    what = f"At worst, {what[0].lower()}{what[1:]}"
    counted = f"The change shows in {len(changed):,} of {compared}, against {baseline}."
    causes = f"A change in {label.name} usually comes from {label.causes}."
    if len(lasting):
        since = blocks.place(lasting["start"].iloc[0])
        verb = (
            "has changed since"
            if pd.isna(lasting["end"].iloc[-1])
            else "changed for a time, from"
        )
        finding = f"The orbit {verb} {since}. {what}"
        action = (
            f"Confirm that load, head and bearing temperatures are as usual. {causes}"
        )
    else:
        finding = (
            f"The orbit changed at {blocks.place(blocks.times[worst.index[0]])}, in "
            f"too few blocks in a row for an alarm. {what}"
        )
        action = f"Record for longer, to see whether the change lasts. {causes}"
    report.details.append(counted)
    return Verdict(finding, action, join_events([events, gaps]), columns, True)


def add_spectrum(
    report: Report,
    blocks: OrbitBlocks,
    rows: IntArray,
    healthy_rows: IntArray | None = None,
    detector: Any = None,
) -> tuple[Label | None, str]:
    """Draw the spectrum of some blocks, and name the line that grew most besides 1×."""
    fitter, unit = blocks.fitter, blocks.data.unit
    rpm = blocks.shapes["rpm"].iloc[rows].median()

    def spectrum(chosen: IntArray) -> pd.Series:
        radius = full_spectrum(
            blocks.data.take(chosen),
            blocks.data.fs,
            probes=fitter.probes_,
            probe_angles=fitter.probe_angles,
            rotation=fitter.rotation,
        )
        return radius if len(fitter.probes_) == 2 else 2 * radius.loc[0:]

    radius, healthy = spectrum(rows), None
    if healthy_rows is not None and len(healthy_rows):
        healthy = spectrum(healthy_rows[-_N_SPECTRA:])
    which = "last block" if detector is None else "blocks that changed most"
    report.add_picture(
        f"The spectrum of the {which}, in multiples of the running speed.",
        plot.FullSpectrumDisplay(
            radius.index, radius, rpm=rpm, baseline=healthy, unit=unit
        ).plot,
    )
    if detector is None:
        return None, ""

    # The two circles at one frequency add up to the major semi-axis.
    growth = radius if healthy is None else radius - healthy
    major, growth = (s.groupby(np.abs(s.index)).sum() for s in (radius, growth))
    orders = major.index.to_numpy() * 60 / rpm
    # A Hann window spreads a line over two bins to each side.
    width = 2 * 60 / (rpm * blocks.data.duration)
    growth = growth.where((orders > width) & (abs(orders - 1) > 1.5 * width), 0)
    top = int(growth.to_numpy().argmax())
    # A line that holds little of the vibration's power does not explain it.
    if growth.iloc[top] < 0.3 * blocks.shapes[REST].iloc[rows].median():
        return None, ""
    order = orders[top]
    order = round(order) if abs(order - round(order)) < width / 4 else round(order, 2)
    label = label_order(order, detector.n_blades, detector.n_vanes)
    verb = "is strongest" if healthy is None else "grew most"
    size = amount(major.iloc[top], unit)
    return label, f"Of this, {label.name} {verb}, and reads {size} zero to peak."


def _explain_silence(
    blocks: OrbitBlocks,
    detector: Any,
    is_baseline: BoolArray,
    is_later: BoolArray,
    n_faulty: int,
) -> tuple[str, str]:
    """Return why the lack of a change proves nothing, and what to do; or no text."""
    if is_baseline.any() and not is_later.any():
        return (
            f"All {is_baseline.sum():,} blocks at {blocks.conditions} were taken as "
            "the healthy baseline, so none is left to judge.",
            "Store the baseline with --save-model, and apply it to later recordings "
            "with --model.",
        )
    if n_faulty > is_later.sum():
        return (
            f"The orbit cannot be judged: {count(n_faulty, 'block')} could not be "
            f"measured, and only {is_later.sum():,} could be compared.",
            "Check the probes, the keyphasor and the speed, as the notes below say.",
        )
    if not is_later.any():
        return (
            f"The orbit cannot be judged: no block is at {blocks.conditions}, as the "
            "baseline was.",
            "Record the unit under those conditions, or train a baseline for these.",
        )
    healthy = blocks.shapes.loc[is_baseline, blocks.fitter.get_feature_names_out()]
    if not detector.is_reliable_ or (len(healthy) and 1 in detector.predict(healthy)):
        return (
            "The orbit cannot be judged, because it varies too much within the blocks "
            "that were taken as the healthy baseline.",
            "Give --healthy a stretch in which the unit was healthy, and "
            "--load-channel if the load varies.",
        )
    return "", ""


def _gaps(blocks: OrbitBlocks) -> pd.DataFrame:
    """Return an event for each stretch of blocks that could not be measured."""
    data = blocks.data
    rows = data.rows.assign(number=data.numbers, is_gap=~blocks.is_sound)
    if len(data.spoiled_rows):
        spoiled = data.spoiled_rows[["file", "start", "number"]].assign(is_gap=True)
        rows = pd.concat([rows[spoiled.columns], spoiled]).sort_values("number")
    return events_from_labels(
        rows["is_gap"].to_numpy(),
        blocks.times_of(rows),
        source="orbit",
        kind="no data",
        level="watch",
        message="The orbit could not be measured, so it was not judged.",
        duration=data.duration,
    )
