"""The target: how far each snapshot is through its run to failure."""

import warnings
from collections.abc import Mapping
from datetime import timedelta
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_consistent_length

from skhydro._utils._sklearn_private import validate_params
from skhydro._utils._time import as_time_index, index_seconds, to_seconds, zone_of
from skhydro._utils._typing import FloatArray, IntArray
from skhydro._utils._validation import POSITIVE
from skhydro.exceptions import SkhydroWarning


@validate_params(
    {"exponent": [POSITIVE], "life": [POSITIVE, timedelta, None]},
    prefer_skip_nested_validation=True,
)
def artificial_damage_index(
    times: ArrayLike,
    runs: ArrayLike | None = None,
    *,
    start: Any = None,
    failure: Any = None,
    repairs: Any = None,
    life: float | timedelta | None = None,
    exponent: float = 1.85,
) -> FloatArray:
    """Return t ** 1.85, for a time t from 0 at a run's start to 1 at its failure.

    This is equation 5 of Zhao et al. (2021). It stands in for a crack that nobody
    measured. Operating hours serve better than dates if the unit often stands still.

    Parameters
    ----------
    times : array-like of shape (n_rows,)
        Numbers in any unit, durations, or dates, in any order. The other arguments are
        of the same kind.
    runs : array-like of shape (n_rows,), default=None
        The run of each row, if runs have clocks of their own or overlap.
    start : time, or dict of run to time, default=None
        When the machine was new. None means a run's first time.
    failure : time, list of times, or dict of run to time, default=None
        When it failed; the index stays 1 until the repair. None means each run's last
        time, except after the last repair. If given, a run without one has not failed.
    repairs : time or list of times, default=None
        Each starts a new run, on one clock. Not with `runs`.
    life : float or Timedelta, default=None
        The life assumed for a run that has not failed, as the last one then has not.
        None means the others' mean, with a warning.
    exponent : float, default=1.85
        The power of t.

    Returns
    -------
    index : ndarray of shape (n_rows,)
        From 0 to 1.

    Examples
    --------
    >>> from skhydro import artificial_damage_index
    >>> artificial_damage_index([0, 50, 100, 0, 20], runs=[1, 1, 1, 2, 2]).round(2)
    array([0.  , 0.28, 1.  , 0.  , 1.  ])
    """
    clock, zone = _read_times(times)
    _check_kinds(times, zone, start, failure, repairs, life)
    if isinstance(life, timedelta):
        life = life.total_seconds()
    if life is not None and failure is None and repairs is None:
        if runs is not None:
            raise ValueError("With runs and life, say in failure= which runs failed.")
        failure = []
    if runs is not None and repairs is not None:
        raise ValueError("Give runs or repairs, not both.")
    if runs is None:
        cuts = np.unique(
            to_seconds([] if repairs is None else repairs, zone, "repairs")
        )
        codes = np.searchsorted(cuts, clock, side="right")
        starts = np.r_[
            clock.min() if start is None else to_seconds(start, zone, "start"), cuts
        ]
        ends = _failures_between(clock, codes, cuts, failure, zone)
        if start is None and codes.min() > 0:
            ends[0] = np.nan
        if np.isin(clock, np.intersect1d(ends, cuts)).any():
            _doubt(
                "A snapshot has the time of both a failure and its repair, and counts "
                "as new."
            )
    else:
        check_consistent_length(clock, runs)
        codes, names = pd.factorize(np.asarray(runs), use_na_sentinel=False)
        extent = pd.Series(clock).groupby(codes).agg(["min", "max"]).to_numpy()
        starts = _per_run(start, names.tolist(), zone, "start")
        starts = np.where(np.isnan(starts), extent[:, 0], starts)
        ends = (
            extent[:, 1]
            if failure is None
            else _per_run(failure, names.tolist(), zone, "failure")
        )

    lives, ages = ends - starts, clock - starts[codes]
    if len(starts) != len(ends) or ages.min() < 0 or (lives[codes] <= 0).any():
        raise ValueError(
            "Each run needs one start that is before its failure, and not after any of "
            "its times. A run of one snapshot needs start= or failure=."
        )
    if np.isnan(lives[codes]).any():
        if life is None:
            if np.isnan(lives).all():
                raise ValueError(
                    "No run has failed, so the life is unknown. Pass life=."
                )
            life = float(np.nanmean(lives))
            _doubt(
                "A run has not failed, so it is given the mean life of the others, "
                f"{life:g}. Pass life=, or leave its rows out."
            )
        if (ages[np.isnan(lives[codes])] > life).any():
            _doubt(
                "A run that has not failed is older than its assumed life, and reads 1."
            )
        lives = np.where(np.isnan(lives), life, lives)
    return np.minimum(ages / lives[codes], 1) ** exponent


def _doubt(message: str) -> None:
    warnings.warn(message, SkhydroWarning, stacklevel=4)


def _check_kinds(times: Any, zone: str | None, *arguments: Any) -> None:
    """Refuse a bare number beside dates or durations, since its unit is unknown."""
    timed = zone is not None or isinstance(pd.Index(times), pd.TimedeltaIndex)
    for given in arguments:
        values = list(given.values()) if isinstance(given, Mapping) else np.ravel(given)
        for value in values:
            is_number = isinstance(value, Real) and not isinstance(
                value, np.timedelta64
            )
            if value is not None and is_number == timed:
                raise ValueError(
                    f"{value!r} is not of the kind of times. Give numbers with "
                    "numbers, and dates or a pandas.Timedelta otherwise."
                )


def _read_times(times: Any) -> tuple[FloatArray, str | None]:
    index = as_time_index(times, "times")
    seconds = index_seconds(index)
    clock = index.to_numpy(dtype=np.float64) if seconds is None else seconds
    if not len(clock) or not np.isfinite(clock).all():
        raise ValueError("times is empty, or has a missing value.")
    return clock, zone_of(index)


def _per_run(
    given: Any, names: list[Any], zone: str | None, argument: str
) -> FloatArray:
    """Return a time for each run, or NaN."""
    if not isinstance(given, Mapping):
        if np.ndim(given):
            raise ValueError(f"With runs, {argument} is one time or a dict by run.")
        given = dict.fromkeys(names, given)
    if unknown := [name for name in given if name not in names]:
        raise ValueError(f"{argument} names {unknown}, but the runs are {names}.")
    times = [given.get(name) for name in names]
    return np.array(
        [np.nan if t is None else to_seconds(t, zone, argument)[0] for t in times]
    )


def _failures_between(
    clock: FloatArray,
    codes: IntArray,
    repairs: FloatArray,
    failure: Any,
    zone: str | None,
) -> FloatArray:
    """Return the failure of each run that the repairs bound, or NaN."""
    ends = np.full(len(repairs) + 1, np.nan)
    if failure is None:
        np.fmax.at(ends, codes, clock)
        ends[-1] = np.nan if len(repairs) else ends[-1]
        return ends
    failures = to_seconds(failure, zone, "failure")
    owners = np.searchsorted(repairs, failures, side="left")
    if len(set(owners.tolist())) < len(owners):
        raise ValueError("Two failures have no repair between them. Pass repairs=.")
    ends[owners] = failures
    return ends
