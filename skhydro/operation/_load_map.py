"""Each tag against load and head, and the loads at which the unit runs rough."""

from numbers import Real

import numpy as np
import pandas as pd

from skhydro._utils._history import TAG, TAGS, Tag, Tags, find_tag
from skhydro._utils._sklearn_private import Interval, validate_params
from skhydro._utils._states import OperatingState as State
from skhydro._utils._tag_faults import USED
from skhydro._utils._typing import BoolArray, FloatArray, IntArray
from skhydro._utils._validation import POSITIVE
from skhydro.operation._load_ranges import round_ranges, round_step
from skhydro.operation._running_rows import read_labeled
from skhydro.operation._steady._tolerance import operating_level
from skhydro.operation._temperatures import is_temperature
from skhydro.operation._trending._tag_fit import read_conditions

_COLUMNS = ["tag", "head_low", "head_high", "power_low", "power_high", "power"]
_COLUMNS += ["n_readings", "median", "low", "high", "ratio", "rough"]
# The median of fewer readings than this says too little to call a load rough.
LEAST_READINGS = 10
# Loads are also compared within each of this many parts of the record.
_N_PARTS = 10


@validate_params(
    {
        "vibration": TAGS,
        "power": TAG,
        "head": TAG,
        "step": [POSITIVE, None],
        "rough_ratio": [Interval(Real, 1, None, closed="neither")],
        "frozen_duration": [POSITIVE, None],
        "interval": [POSITIVE, None],
    },
    prefer_skip_nested_validation=True,
)
def summarize_loads(
    labeled: pd.DataFrame,
    vibration: Tags = None,
    *,
    power: Tag | None = None,
    head: Tag | None = None,
    step: float | None = None,
    rough_ratio: float = 1.25,
    frozen_duration: float | None = None,
    interval: float | None = None,
) -> pd.DataFrame:
    """Map each tag's steady level against power and head, and mark the rough zones.

    A range of load is rough if its median is `rough_ratio` times the tag's typical
    level, which is the median over all ranges. It must also stand out from the other
    loads that were run in the same part of the record, so that wear does not make the
    latest loads look rough. A temperature rises with load as a matter of course, so it
    is mapped but never rough. A dead sensor has no rows.

    Parameters
    ----------
    labeled : DataFrame
        The output of :meth:`OperatingStateLabeler.transform`.
    vibration, power, frozen_duration, interval
        As in :func:`summarize_periods`.
    head : str or int, default=None
        Name or position of the head column. It is divided into about three bands.
    step : float, default=None
        The width of a range of power. None means a round number near a twentieth of
        the usual load.
    rough_ratio : float, default=1.25
        How far above the typical level a rough zone lies.

    Returns
    -------
    load_map : DataFrame
        One row per `tag`, band of head (`head_low` to `head_high`, NaN without `head`)
        and range of power (`power_low` to `power_high`). It has the mean `power` of its
        `n_readings`, their `median`, their 10th and 90th percentiles (`low`, `high`),
        the median's `ratio` to the typical level, and whether the range is `rough`.

    See Also
    --------
    skhydro.plot.LoadMapDisplay : Draws this table.
    summarize_duty : The hours that the unit ran at each load.

    Examples
    --------
    >>> from skhydro import OperatingStateLabeler, make_plant_history
    >>> from skhydro.operation import summarize_loads
    >>> data = make_plant_history(interval=60, dispatch_shift=0.15, random_state=0)
    >>> labeled = OperatingStateLabeler("power").fit_transform(data.history)
    >>> table = summarize_loads(labeled, "vibration")
    >>> table.loc[table["rough"], ["power_low", "power_high"]].iloc[0].tolist()
    [47.5, 52.5]
    """
    running, load, columns = read_labeled(labeled, vibration, power, interval, head)
    frame = running.frame
    known = (running.states == State.STEADY) & ~np.isnan(load)
    bands: IntArray = np.zeros(1, dtype=np.intp)
    band_ends: FloatArray = np.full((1, 2), np.nan)
    if head is not None:
        heads = read_conditions(running, [find_tag(frame, head, "head")])[:, 0]
        known &= ~np.isnan(heads)
        if known.any():
            low, high = np.quantile(heads[known], [0.02, 0.98])
            # The few readings beyond the usual heads join the outer bands.
            heads = heads[known].clip(low, high)
            bands, band_ends = round_ranges(heads, round_step((high - low) / 2.5))
    step = step or round_step(operating_level(load[known]) / 20)
    ranges, ends = round_ranges(load[known], step)
    places = np.full(len(load), -1, dtype=np.int32)
    places[known] = bands * len(ends) + ranges
    del ranges

    tables = []
    for column in columns:
        samples = running.samples(column, frozen_duration)
        used = (samples.faults == USED) & known[samples.rows]
        if samples.is_dead or not used.any():
            continue
        rows, values = samples.rows[used], samples.values[used]
        del samples
        table = _describe(places[rows], load[rows], values)
        rough = (table["ratio"] >= rough_ratio) & (
            table["n_readings"] >= LEAST_READINGS
        )
        rough &= not is_temperature(frame, column, interval)
        if rough.any():
            rough &= _stands_out(places[rows], values, rough, rough_ratio)
        band, position = np.divmod(table.index.to_numpy(), len(ends))
        table[["head_low", "head_high"]] = band_ends[band]
        table[["power_low", "power_high"]] = ends[position]
        tables.append(table.assign(tag=frame.columns[column], rough=rough)[_COLUMNS])
    if not tables:
        return pd.DataFrame(columns=_COLUMNS).astype({"rough": bool})
    return pd.concat(tables, ignore_index=True)


def rough_zones(load_map: pd.DataFrame, across_heads: bool = False) -> pd.DataFrame:
    """Join the rough ranges of a load map that touch, and give each zone's worst.

    Each band of head has its own zones, unless they are joined `across_heads`.
    """
    rough = load_map[load_map["rough"] & load_map["median"].notna()]
    if across_heads:
        rough = rough.sort_values(["tag", "power_low", "median"])
        rough = rough.drop_duplicates(["tag", "power_low"], keep="last")
        rough = rough.assign(head_low=np.nan, head_high=np.nan)
    rough = rough.reset_index(drop=True)
    before = rough.shift()
    is_new = (rough["tag"] != before["tag"]) | (
        rough["power_low"] != before["power_high"]
    )
    is_new |= rough["head_low"].notna() & (rough["head_low"] != before["head_low"])
    groups = rough.groupby(is_new.cumsum())
    zones = rough.loc[groups["median"].idxmax()] if len(rough) else rough
    return zones.assign(
        power_low=groups["power_low"].min().to_numpy(),
        power_high=groups["power_high"].max().to_numpy(),
        typical=zones["median"] / zones["ratio"],
    ).reset_index(drop=True)


def _describe(places: IntArray, power: FloatArray, values: FloatArray) -> pd.DataFrame:
    """Return the statistics of each place on the map, which is the table's index."""
    counts = np.bincount(places)
    seen = np.flatnonzero(counts)
    quantiles = [np.quantile(values[places == at], [0.5, 0.1, 0.9]) for at in seen]
    table = pd.DataFrame(quantiles, seen, ["median", "low", "high"])
    table["n_readings"] = counts[seen]
    table["power"] = np.bincount(places, power)[seen] / counts[seen]
    sure = table["median"][counts[seen] >= min(LEAST_READINGS, int(counts.max()))]
    return table.assign(ratio=table["median"] / sure.quantile(0.5, "lower"))


def _stands_out(
    places: IntArray, values: FloatArray, rough: pd.Series, ratio: float
) -> BoolArray:
    """Tell which places exceed the calm ones that were run at about the same time.

    A place that never shared a part of the record with a calm one cannot be checked.
    """
    ratios: dict[int, list[float]] = {place: [] for place in rough.index[rough]}
    for at, part in zip(
        *(np.array_split(x, _N_PARTS) for x in (places, values)), strict=True
    ):
        calm = part[~np.isin(at, list(ratios))]
        if len(calm) >= LEAST_READINGS:
            level = np.median(calm)
            for place in ratios.keys() & set(np.unique(at).tolist()):
                ratios[place].append(np.median(part[at == place]) / level)
    # Half the excess is asked for, since the calm loads of one part may be few.
    least = (1 + ratio) / 2
    return np.array([np.median(ratios.get(p) or [least]) >= least for p in rough.index])
