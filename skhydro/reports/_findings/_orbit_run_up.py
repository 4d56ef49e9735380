"""A start or a stop: 1× against speed, and the critical speeds."""

import warnings
from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from skhydro import plot
from skhydro._utils._events import no_events
from skhydro._utils._runs import run_edges
from skhydro._utils._wording import amount, listing
from skhydro.exceptions import SensorWarning
from skhydro.reports._findings._orbit_blocks import SWEEP, OrbitBlocks, is_sweep
from skhydro.reports._findings._orbit_change import Verdict
from skhydro.reports._inputs._blocks import Recordings
from skhydro.reports._report import Report
from skhydro.shaft import find_critical_speeds, measure_run_up

# A piece of a recording takes 16 MB. The few turns across each seam are not measured.
_PIECE_VALUES = 2**21
# The table has a row whenever the speed has moved by this share.
_SPEED_STEP = 0.002
# A peak needs a few speeds on each of its sides.
_FEWEST_SPEEDS = 5


def judge_run_up(
    report: Report, blocks: OrbitBlocks, read_whole: Callable[[], Recordings]
) -> Verdict | None:
    """Add the table and pictures of a run-up, if the recordings hold one.

    `read_whole` returns the recordings in blocks that leave next to nothing over.
    """
    shapes = blocks.shapes[blocks.is_sound]
    by_file = shapes.groupby(blocks.data.rows["file"], sort=False)
    tables = list(
        _measure(read_whole, blocks, [n for n, rows in by_file if is_sweep(rows)])
    )
    if not tables:
        # Snapshots at a series of steady speeds make a run-up too.
        columns = ["rpm", *shapes.filter(regex="^1x_[xy]_")]
        steps = by_file[columns].first().dropna().reset_index()
        tables = [steps] if "1x_x_phase" in steps else []
    table = _thin(pd.concat(tables, ignore_index=True)) if tables else pd.DataFrame()
    if len(table) < _FEWEST_SPEEDS:
        return None
    _continue_phase(table, blocks.fitter.pulses_per_revolution)

    speeds, unit = find_critical_speeds(table), blocks.data.unit
    report.facts["critical_speeds"] = speeds
    report.add_table("run_up", table)
    options = {"critical_speeds": speeds, "names": blocks.probes, "unit": unit}
    for caption, display in (
        ("The amplitude and phase of 1× against speed.", plot.BodeDisplay),
        ("The same as a vector, in which a resonance is a loop.", plot.PolarDisplay),
    ):
        report.add_picture(caption, display(table, **options).plot)
    if blocks.fitter.pulses_per_revolution > 1:
        pitch = 360 / blocks.fitter.pulses_per_revolution
        report.details.append(
            f"The pulses are alike, so every phase may be off by a multiple of "
            f"{pitch:.3g}°."
        )
    action = "Keep this run as a reference, and compare later starts with it."
    if speeds:
        action = (
            "Pass the critical speeds without dwelling, and compare them with earlier "
            "runs: a fall points to a softer bearing or support, or to a crack."
        )
    return Verdict(
        _describe(table, speeds, unit), action, no_events(), pd.DataFrame(), False
    )


def _describe(table: pd.DataFrame, speeds: list[float], unit: str | None) -> str:
    rpm, largest = table["rpm"], table.filter(like="amplitude").max(axis=1)
    low, high = rpm.min(), rpm.max()
    if rpm.iloc[-1] - rpm.iloc[0] > (1 - SWEEP) * (high - low):
        run = f"The run-up is measured from {low:,.0f} to {high:,.0f} r/min"
    elif rpm.iloc[0] - rpm.iloc[-1] > (1 - SWEEP) * (high - low):
        run = f"The coast-down is measured from {high:,.0f} to {low:,.0f} r/min"
    else:
        run = f"The speed moves between {low:,.0f} and {high:,.0f} r/min"
    if not speeds:
        return (
            f"{run}, and passes no critical speed. 1× lies between "
            f"{amount(largest.min())} and {amount(largest.max(), unit)} zero to peak."
        )
    noun = "critical speeds" if len(speeds) > 1 else "a critical speed"
    peaks = [largest[abs(rpm - speed).nsmallest(3).index].max() for speed in speeds]
    return (
        f"{run}, and passes {noun} "
        f"at {listing(f'{speed:,.0f}' for speed in speeds)} r/min. There 1× reaches "
        f"{listing([*map(amount, peaks[:-1]), amount(peaks[-1], unit)])} zero to peak."
    )


def _measure(
    read_whole: Callable[[], Recordings], blocks: OrbitBlocks, files: list[str]
) -> Iterator[pd.DataFrame]:
    """Yield the run-up of each unbroken piece of these files."""
    if not files:
        return
    data, fitter = read_whole(), blocks.fitter
    data.keep(data.rows["file"].isin(files).to_numpy())
    size = max(_PIECE_VALUES // round(data.duration * data.fs * len(data.channels)), 1)
    stretches = data.numbers - np.arange(len(data)) + data.rows["file"].factorize()[0]
    # Hum on a keyphasor at rest would pass for a speed that no sound block has.
    sound = blocks.shapes[blocks.is_sound]
    fastest = 2 * (sound["rpm"] * (1 + sound["speed_change"])).max()
    for first, stop in pairwise(run_edges(stretches)):
        for start in range(first, stop, size):
            piece = np.hstack(list(data.take(slice(start, min(start + size, stop))))).T
            with warnings.catch_warnings():
                # A piece at standstill has no pulses, and needs none.
                warnings.simplefilter("ignore", SensorWarning)
                table = measure_run_up(
                    piece,
                    data.fs,
                    fitter.keyphasor,
                    probes=fitter.probes_,
                    pulses_per_revolution=fitter.pulses_per_revolution,
                    keyphasor_edge=fitter.keyphasor_edge_,
                )
            table["time"] += data.rows["start"][start]
            table.insert(0, "file", data.rows["file"][start])
            if len(table := table[table["rpm"] <= fastest]):
                yield table


def _thin(table: pd.DataFrame) -> pd.DataFrame:
    """Leave out the rows in which the speed has not moved."""
    rows, last = [], 0.0
    for row, rpm in enumerate(table["rpm"]):
        if abs(rpm - last) > _SPEED_STEP * rpm:
            rows.append(row)
            last = rpm
    return table.iloc[rows].reset_index(drop=True)


def _continue_phase(table: pd.DataFrame, per_turn: int) -> None:
    """Count the phase from one of several equal pulses, in all pieces alike."""
    phase = table["1x_x_phase"].to_numpy()
    shift = np.unwrap(phase, period=360 / per_turn) - phase
    for name in table.filter(like="_phase"):
        table[name] = (table[name] + shift) % 360
