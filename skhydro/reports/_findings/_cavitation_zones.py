"""The ranges of load in which a turbine cavitates or swirls."""

from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import fft, ndimage, signal

from skhydro._utils._runs import run_edges
from skhydro._utils._typing import Band, BoolArray, FloatArray
from skhydro._utils._wording import amount, listing
from skhydro.cavitation._thresholds import FEWEST_ROWS

COLUMNS = ["kind", "low", "high", "worst_load", "severity", "n_blocks", "share"]
# So many loads or files can be named one by one.
FEW = 40
# No operator can hold a unit in a clean gap of under a twentieth of its range.
_NARROWEST_GAP = 0.05
# Swirl has ten times the power that its frequency has at other loads.
_SWIRL_RISE = 10.0


def is_stepped(loads: pd.Series) -> bool:
    """Say whether the loads are a few set points, and not a ramp."""
    return bool(loads.nunique() <= min(FEW, max(loads.count() / 2, FEWEST_ROWS)))


def running_median(values: FloatArray) -> FloatArray:
    """Smooth each column over 5 to 9 neighbouring rows, which keeps steps sharp."""
    size = (int(np.clip(len(values) // 40, 5, 9)) | 1, *[1] * (values.ndim - 1))
    smooth: FloatArray = ndimage.median_filter(values, size, mode="mirror")
    return smooth


def find_zones(
    loads: pd.Series, flagged: BoolArray, rise: FloatArray, kind: str
) -> pd.DataFrame:
    """Return a row for each range of load in which most blocks are flagged.

    `rise` holds each block's decibels above the quiet level. A zone's `severity` is the
    typical rise at its `worst_load`, and `share` is how many of its blocks are
    flagged, from 0 to 1.
    """
    blocks = pd.DataFrame({"load": loads.to_numpy(), "flagged": flagged, "rise": rise})
    blocks = blocks.dropna(subset="load").sort_values("load", kind="stable")
    load, stepped = blocks["load"].to_numpy(), is_stepped(blocks["load"])
    if stepped:
        by_load = blocks.groupby("load")
        inside = by_load["flagged"].transform("mean").to_numpy() > 0.5
        typical = by_load["rise"].transform("median").to_numpy()
    else:
        inside = running_median(blocks["flagged"].to_numpy(float)) > 0.5
        typical = running_median(blocks["rise"].to_numpy())

    runs: list[tuple[int, int]] = []
    for start, stop in pairwise(run_edges(inside)):
        if not inside[start]:
            continue
        gap = load[start] - load[runs[-1][1] - 1] if runs and not stepped else np.inf
        first = runs.pop()[0] if gap < _NARROWEST_GAP * np.ptp(load) else start
        runs.append((first, stop))
    rows = []
    for start, stop in runs:
        worst = start + np.nan_to_num(typical[start:stop], nan=-np.inf).argmax()
        severity, share = typical[worst], blocks["flagged"].iloc[start:stop].mean()
        worst_load = load[worst] if np.isfinite(severity) else np.nan
        ends = load[start], load[stop - 1]
        if stepped or stop - start >= FEWEST_ROWS:
            rows.append((kind, *ends, worst_load, severity, stop - start, share))
    return pd.DataFrame(rows, columns=COLUMNS)


def low_spectrum(blocks: FloatArray, fs: float, band: Band) -> FloatArray:
    """Return each block's decibels per line, up to ten times the band's top."""
    n_times = blocks.shape[2]
    taper = signal.get_window("hann", n_times)
    # Taking out the plain mean would leave some of the shaft's tone in the first line.
    offsets = (blocks @ taper / taper.sum())[..., np.newaxis]
    lines = fft.rfft((blocks - offsets) * taper)[..., 1:]
    power = np.abs(lines[..., : int(10 * band[1] * n_times / fs)]) ** 2
    # The mean of the logarithms gives each channel the same weight, in any unit.
    decibels: FloatArray = 10 * np.log10(power + np.finfo(float).tiny).mean(axis=1)
    return decibels


def find_swirl(
    spectra: FloatArray, duration: float, band: Band, loads: pd.Series | None
) -> tuple[BoolArray, FloatArray] | None:
    """Return which blocks swirl and by how many decibels, or None if none can show it.

    The vortex in the draft tube is a tone below the shaft's speed that comes and goes
    with the load. Rough flow lifts the lines above it too, and does not count.
    """
    frequencies = np.arange(1, spectra.shape[1] + 1) / duration
    inside = (frequencies >= band[0] - 0.5 / duration) & (frequencies <= band[1])
    above = frequencies > band[1]
    if duration * band[0] < 0.99 or not (inside.any() and above.any()):
        return None
    order = np.arange(len(spectra))
    if loads is not None:
        order = np.argsort(loads.to_numpy(), kind="stable")
    smooth = np.empty_like(spectra)
    smooth[order] = running_median(spectra[order])
    rises = smooth - np.quantile(smooth, 1 / 3, axis=0)
    rise = rises[:, inside].max(axis=1)
    lift = np.maximum(np.median(rises[:, above], axis=1), 0)
    return rise - lift > _SWIRL_RISE, rise


def name_load(load: float, loads: pd.Series, unit: str | None = None) -> str:
    """Return a load with as many decimals as the largest has in three digits."""
    digits = int(np.floor(np.log10(loads.abs().max() or 1)))
    return amount(round(load, max(2 - digits, 0)) + 0.0, unit)


def name_zones(zones: pd.DataFrame, loads: pd.Series, unit: str | None) -> str:
    """Return "from 10 to 24 MW and from 57 to 70 MW", or name the set points."""
    if not is_stepped(loads):
        ends = zip(zones["low"], zones["high"], strict=True)
        return ("" if unit else "at loads ") + listing(
            f"from {name_load(a, loads)} to {name_load(b, loads, unit)}"
            for a, b in ends
        )
    points, names = np.unique(loads.dropna()), []
    for low, high in zip(zones["low"], zones["high"], strict=True):
        *first, last = points[(points >= low) & (points <= high)]
        named = listing([*(f"{x:.4g}" for x in first), f"{last:.4g}"], 12)
        names.append(f"at {'loads' if first else 'a load'} of {named} {unit or ''}")
    return ", and ".join(name.strip() for name in names)


def where_found(blocks: pd.DataFrame, unit: str | None) -> str:
    """Say at which loads, or in how many files, most blocks cavitate.

    The answer opens with a comma, or is empty.
    """
    flagged = blocks["label"] == 1
    if "load" in blocks and (loads := blocks["load"][flagged]).count():
        rise = np.full(len(blocks), np.nan)
        zones = find_zones(blocks["load"], flagged.to_numpy(), rise, "cavitation")
        if len(zones):
            return f", {name_zones(zones, blocks['load'], unit)}"
        if loads.min() == loads.max():
            return f", now and then at a load of {amount(loads.min(), unit)}"
        ends = f"{amount(loads.min())} and {amount(loads.max(), unit)}"
        return f", now and then at loads between {ends}"
    share = flagged.groupby(blocks["file"]).mean()
    if len(share) > 1 and (share > 0.5).any():
        return f", in {(share > 0.5).sum()} of the {len(share)} files"
    return f", in {flagged.sum():,} of the {len(blocks):,} blocks"


def show_zones(zones: pd.DataFrame, unit: str | None) -> pd.DataFrame:
    """Return the zones as the page shows them."""
    unit = f" ({unit})" if unit else ""
    name = partial(name_load, loads=zones["high"])
    kinds = {"cavitation": "Cavitation", "swirl": "Part-load swirl"}
    return pd.DataFrame(
        {
            "Zone": zones["kind"].map(kinds),
            f"From{unit}": zones["low"].map(name),
            f"To{unit}": zones["high"].map(name),
            f"Worst at{unit}": zones["worst_load"].map(name),
            "Rise there (dB)": zones["severity"].map("{:.0f}".format),
            "Blocks affected": zones["share"].map("{:.0%}".format),
        }
    )
