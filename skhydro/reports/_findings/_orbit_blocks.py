"""The orbit of each block of some recordings, and which blocks can be compared."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skhydro._utils._typing import BoolArray, FloatArray
from skhydro._utils._wording import amount, count, listing, moment
from skhydro.reports._inputs._blocks import Recordings
from skhydro.shaft import nominal_mask
from skhydro.shaft._orbit_fit._block_warnings import (
    UNSOUND,
    BlockWarnings,
    doubts_of,
    has_any,
)

# A governor holds the speed far closer than this, so a wider range is a start or stop.
SWEEP = 0.1
# The speeds that count as the running speed, as a share of it. Within a sweep the
# tolerance is that of `nominal_mask`. Otherwise it leaves room for the error of a speed
# that is found from the probes.
_IN_SWEEP, _IN_SERVICE = 0.01, 0.05


@dataclass
class OrbitBlocks:
    """What was measured in each block of `data`.

    Attributes
    ----------
    shapes : DataFrame
        The table of `OrbitEllipseFitter.describe`.
    is_sound : ndarray of bool
        Whether the probes and the speed can be trusted.
    is_nominal : ndarray of bool
        Whether the unit ran at the speed, load and temperature that are judged.
    conditions : str
        Those, in words.
    """

    data: Recordings
    fitter: Any
    shapes: pd.DataFrame
    is_sound: BoolArray
    is_nominal: BoolArray
    conditions: str = ""

    @property
    def is_judged(self) -> BoolArray:
        """Whether each block can be compared with a baseline."""
        return self.is_sound & self.is_nominal

    @property
    def is_steady(self) -> BoolArray:
        """Whether the speed holds within each block, as far as a keyphasor shows."""
        tolerance = _IN_SWEEP if self.has_sweep else _IN_SERVICE
        return ~(self.shapes["speed_change"].to_numpy() > 2 * tolerance)

    @property
    def n_faulty(self) -> int:
        """How many blocks were dropped, or are not sound."""
        return int(np.sum(~self.is_sound)) + len(self.data.spoiled_rows)

    @property
    def probes(self) -> list[str]:
        """The names of the one or two probes."""
        return [self.data.channels[i] for i in self.fitter.probes_]

    @property
    def times(self) -> pd.Index:
        """When each block starts."""
        return self.times_of(self.data.rows.assign(number=self.data.numbers))

    @property
    def has_sweep(self) -> bool:
        """Whether the keyphasor shows a run-up or a coast-down."""
        return is_sweep(self.shapes[self.is_sound])

    def times_of(self, rows: pd.DataFrame) -> pd.Index:
        """Return dates if all files have them, or else seconds through the files."""
        starts = {name: header.start for name, header in self.data.headers.items()}
        clocks = {start and start.tz is None for start in starts.values()}
        if clocks not in ({True}, {False}):
            return pd.Index(rows["number"].to_numpy() * self.data.duration)
        dates = pd.DatetimeIndex([starts[name] for name in rows["file"]])
        return dates + pd.to_timedelta(rows["start"].to_numpy(), unit="s")

    def place(self, time: Any) -> str:
        """Say when a block starts, given its value in `times`."""
        if hasattr(time, "strftime"):
            return moment(time)
        row = self.data.rows.iloc[int(np.argmax(self.times == time))]
        return f"{row['start']:,.6g} s in {row['file']}"

    def select_nominal(self, settings: dict[str, Any], n_healthy: int | None) -> None:
        """Mark the blocks at nominal conditions, and record those in `settings`.

        A condition that `settings` do not give is the most common one among the first
        `n_healthy` blocks, or among the first half.
        """
        rows, speed = self.data.rows, self.shapes["rpm"].to_numpy()
        tolerance = _IN_SWEEP if self.has_sweep else _IN_SERVICE
        mask = self.is_steady

        def settle(key: str, values: FloatArray, share: float, width: float = 0) -> Any:
            known = values[mask & self.is_sound & np.isfinite(values)]
            if settings.get(key) is None and len(known):
                # The start before the running must not be taken for the usual speed.
                n = len(known) if key == "running_rpm" else n_healthy or len(known) // 2
                settings[key] = _most_common(known[: n or 1], share, width)
            return np.nan if settings.get(key) is None else settings[key]

        usual = settle("running_rpm", speed, tolerance)
        mask &= nominal_mask(rpm=speed, rated_rpm=usual, rpm_tolerance=tolerance)
        words = [amount(usual, "r/min")]
        if "load" in rows:
            load, share = rows["load"].to_numpy(), settings["load_tolerance"]
            usual = settle("rated_load", load, share)
            mask &= nominal_mask(power=load, rated_power=usual, power_tolerance=share)
            unit = self.data.load_unit
            words.append(amount(usual, unit) if unit else f"a load of {amount(usual)}")
        if "temperature" in rows:
            warmth, width = (
                rows["temperature"].to_numpy(),
                settings["temperature_tolerance"],
            )
            usual = settle("normal_temperature", warmth, 0, width)
            mask &= nominal_mask(
                temperature=warmth,
                normal_temperature=usual,
                temperature_tolerance=width,
            )
            words.append(f"a temperature of {amount(usual)}°")
        self.is_nominal = mask
        self.conditions = (
            listing(words) if "running_rpm" in settings else "a steady speed"
        )


def measure_blocks(data: Recordings, fitter: Any, is_cut_short: bool) -> OrbitBlocks:
    """Describe the orbits, warn of their doubts, and drop the blocks that have none.

    `is_cut_short` says that the blocks are shorter than those of a stored baseline.
    """
    shapes = data.apply(fitter.describe)
    doubts = doubts_of(shapes)
    is_sound = ~has_any(doubts, [*UNSOUND, *["short"] * is_cut_short])
    if is_sweep(shapes[is_sound]):
        # A start is meant to be slow, and away from the nominal speed.
        doubts = {k: v for k, v in doubts.items() if k not in ("short", "mismatch")}
    lost = shapes[fitter.get_feature_names_out()].isna().any(axis=1).to_numpy()
    if lost.all():
        raise ValueError(
            "No block has a regular pulse or speed. Check keyphasor= and rpm=. A slow "
            "shaft needs a duration= of three turns or more."
        )
    found = BlockWarnings()
    found.add({name: rows & ~lost for name, rows in doubts.items()})
    found.warn()
    if lost.any():
        files = listing(data.rows["file"][lost].unique(), 3)
        data.left_out.append(
            f"{count(lost.sum(), 'block')} with no regular pulse or speed, in {files}."
        )
        data.drop(lost, "no regular pulse or speed")
    shapes = shapes[~lost].reset_index(drop=True)
    return OrbitBlocks(
        data, fitter, shapes, is_sound[~lost], np.ones(len(shapes), bool)
    )


def is_sweep(shapes: pd.DataFrame) -> bool:
    """Tell whether the keyphasor's speed covers a wide range in these blocks."""
    # A block without pulses has no `speed_change`, and so counts for nothing here.
    margin = shapes["rpm"] * shapes["speed_change"] / 2
    return bool(
        (shapes["rpm"] - margin).min() < (1 - SWEEP) * (shapes["rpm"] + margin).max()
    )


def _most_common(values: FloatArray, share: float, width: float) -> float:
    """Return the median of the largest group of values within a tolerance of one."""
    values = np.sort(values)
    margins = share * np.abs(values) + width
    firsts = np.searchsorted(values, values - margins)
    stops = np.searchsorted(values, values + margins, "right")
    # Of groups of one size, the last is the nearest to rated speed or load.
    best = len(values) - 1 - np.argmax((stops - firsts)[::-1])
    return float(np.median(values[firsts[best] : stops[best]]))
