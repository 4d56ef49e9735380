"""Tell when a machine's vibration began to grow, from its own healthy snapshots."""

import warnings
from numbers import Integral
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, check_non_negative, validate_data

from skhydro._utils._base import VersionedEstimator
from skhydro._utils._events import Episode, events_from_labels, join_events
from skhydro._utils._history import find_tag
from skhydro._utils._sklearn_private import check_feature_names_in
from skhydro._utils._time import as_time_index, index_seconds
from skhydro._utils._typing import FloatArray, IntArray
from skhydro._utils._validation import COUNT, POSITIVE
from skhydro._utils._wording import count, listing
from skhydro.damage._onset_reference import (
    FEWEST,
    NO_LOAD,
    Reference,
    expected_levels,
    fit_reference,
    is_stopped,
    running_rows,
    to_decibels,
)
from skhydro.damage._onset_rule import Baseline, Verdicts, describe_baseline, judge
from skhydro.exceptions import BaselineWarning

# No running machine loses 97 % of a band's level, but a loose cable does.
_DEAD = -30.0
_UNJUDGED = {
    "missing": "The band levels or the load are missing.",
    "unseen load": "No healthy snapshot was taken near this load, so it is not judged.",
}


class _Comparison(NamedTuple):
    """Each row's rise and reference in dB, and why it is not judged, or ""."""

    rise: FloatArray
    expected: FloatArray
    reason: NDArray[np.object_]


class OnsetDetector(VersionedEstimator):
    r"""Tell whether and when band levels began to grow, and in which bands.

    It learns from a machine's own healthy snapshots, ten or more if possible, and needs
    no failure. A snapshot's verdict depends on the earlier snapshots that are passed
    with it, and never on later ones, so **pass the whole history each time**.

    The input holds RMS levels, not decibels, with a row for each snapshot in time
    order. Zeros and NaN count as missing.

    Parameters
    ----------
    band_rise : float, default=3.0
        The least rise of a single band, in dB, that raises an alarm. The default is a
        doubling of the band's power. Two thirds of it give a watch.
    mean_rise : float, default=4.0
        The mean rise of all the bands, in dB, that raises an alarm.
    persistence : int, default=2
        The number of snapshots in a row that must pass a limit.
    load : str or int, default=None
        The name or position of a column that holds the load. Each snapshot is then
        compared with healthy ones at a like load. Without it, all snapshots must be
        taken at one load. A load near or below zero counts as standstill.
    load_tolerance : float, default=0.1
        A snapshot is judged if a healthy one lies within this share of the highest
        healthy load from it.

    Attributes
    ----------
    band_names_ : list of str
        The names of the columns, without the load.
    healthy_ : ndarray of shape (n_snapshots,)
        True for the rows in `fit` that were used. The others were at standstill or
        missing.
    loads_ : ndarray
        The distinct loads of those rows, or a single 1 if there is no `load`.
    n_features_in_ : int
        Number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names, if the input had them.

    See Also
    --------
    skhydro.SpectrumTransformer : Gives the band levels of waveforms or stored spectra.
    skhydro.make_damage_pipeline : Estimates a damage index from past runs to failure.
    skhydro.reports.report_damage : Goes from files to a report.

    Notes
    -----
    The rise of band :math:`b` over its healthy level :math:`\bar L_b` is

    .. math:: r_b = 20 \log_{10} (L_b / \bar L_b).

    An alarm has one of two causes, each for `persistence` snapshots in a row. Either
    the mean of the rises lies `mean_rise` above its quietest stretch so far, or one
    band has been raised for five snapshots and passes

    .. math:: r_b > \max(\text{band\_rise},\ n_b,\ 6 w).

    Here :math:`n_b` is what the band's scatter can reach by chance. The wander
    :math:`w` is how far bands drifted among the healthy snapshots, or have fallen
    since then. Damage adds vibration, so a fall shows how far this machine's spectrum
    moves for other reasons, such as running in.

    A watch is a band above two thirds of `band_rise`, its scatter and the wander (up
    to twice `band_rise`), or the mean above its limit just once. A watch or an alarm
    ends when the rise is back under half its limit.

    Examples
    --------
    >>> import numpy as np
    >>> from skhydro.damage import OnsetDetector
    >>> levels = np.random.default_rng(0).lognormal(0, 0.03, (30, 8))
    >>> levels[20:, 5] *= 2
    >>> events = OnsetDetector().fit(levels[:10]).events(levels)
    >>> events[["start", "source", "level"]]
       start source  level
    0     21     x5  watch
    1     24     x5  alarm
    """

    _parameter_constraints = {
        "band_rise": [POSITIVE],
        "mean_rise": [POSITIVE],
        "persistence": [COUNT],
        "load": [str, Integral, None],
        "load_tolerance": [POSITIVE],
    }

    def __init__(
        self,
        band_rise: float = 3.0,
        mean_rise: float = 4.0,
        persistence: int = 2,
        *,
        load: str | int | None = None,
        load_tolerance: float = 0.1,
    ) -> None:
        self.band_rise = band_rise
        self.mean_rise = mean_rise
        self.persistence = persistence
        self.load = load
        self.load_tolerance = load_tolerance

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Learn the healthy levels.

        Parameters
        ----------
        X : array-like of shape (n_snapshots, n_bands)
            Healthy snapshots only. At least three must be of a running machine.
        y : None
            Ignored.

        Returns
        -------
        self : object
            The fitted detector.
        """
        self._validate_params()
        levels, load = self._read(X, reset=True)
        used = running_rows(levels, None if self.load is None else load)
        if used.sum() < FEWEST:
            raise ValueError(
                f"Of {count(len(levels), 'sample')}, only {used.sum()} show a running "
                f"machine. Give at least {FEWEST} healthy snapshots, and better ten."
            )
        levels, load = levels[used], load[used]
        self.healthy_, self.loads_ = used, np.unique(load)
        self._within = self.load_tolerance * float(load.max())
        reference = fit_reference(levels, load, self._within)
        rise = levels - expected_levels(reference, load)
        # Plain dicts, which a model file can hold.
        self._reference = reference._asdict()
        self._baseline = describe_baseline(rise, reference.n_averaged)._asdict()
        if (self.predict(X) > 0).any():
            warnings.warn(
                "The levels grow among the snapshots that were taken as healthy, so "
                "later damage will be seen late. Use earlier snapshots as the healthy "
                "ones.",
                BaselineWarning,
                stacklevel=2,
            )
        return self

    def predict(self, X: ArrayLike) -> IntArray:
        """Mark the snapshots that are in alarm.

        Parameters
        ----------
        X : array-like of shape (n_snapshots, n_bands)
            The history so far, in time order.

        Returns
        -------
        labels : ndarray of shape (n_snapshots,)
            +1 for an alarm, 0 for a snapshot that cannot be judged, and otherwise -1.
        """
        state = self.assess(X)["state"]
        return np.select([state == "alarm", state.isin(["ok", "watch"])], [1, -1], 0)

    def rise(self, X: ArrayLike) -> pd.DataFrame:
        """Return how far each band lies above its healthy level.

        Parameters
        ----------
        X : array-like of shape (n_snapshots, n_bands)
            Snapshots in time order.

        Returns
        -------
        rise : DataFrame of shape (n_snapshots, n_bands)
            In dB, and NaN where a snapshot or a band cannot be judged.
        """
        return pd.DataFrame(self._compare(X).rise, _index_of(X), self.band_names_)

    def assess(self, X: ArrayLike) -> pd.DataFrame:
        """Return each snapshot's verdict, with the figures behind it.

        Parameters
        ----------
        X : array-like of shape (n_snapshots, n_bands)
            The history so far, in time order.

        Returns
        -------
        table : DataFrame
            ``state`` is "ok", "watch" or "alarm", or else why the snapshot is not
            judged: "standstill", "unseen load" or "missing". ``band`` names the band
            that stands out most, with its ``level`` and ``healthy_level``.
            ``band_rise``, ``mean_rise``, their alarm limits ``band_limit`` and
            ``mean_limit``, and ``wander`` are in dB.
        """
        rise, expected, reason = self._compare(X)
        rows = np.flatnonzero(reason == "")
        # One row of zeros stands in where none is judged, and is dropped below.
        found = judge(
            rise[rows] if len(rows) else np.zeros_like(rise[:1]),
            Baseline(**self._baseline),
            self.band_rise,
            self.mean_rise,
            self.persistence,
        )
        found = Verdicts._make(column[: len(rows)] for column in found)
        reason[rows] = np.select([found.alarm, found.watch], ["alarm", "watch"], "ok")
        own, healthy = rise[rows, found.band], expected[rows, found.band]
        columns = {
            "band": np.array(self.band_names_, dtype=object)[found.band],
            "level": 10 ** ((healthy + own) / 20),
            "healthy_level": 10 ** (healthy / 20),
            "band_rise": own,
            "band_limit": found.band_limit,
            "mean_rise": found.mean_rise,
            "mean_limit": found.mean_limit,
            "wander": found.wander,
        }
        table = pd.DataFrame(columns, rows).reindex(range(len(reason)))
        table.insert(0, "state", reason)
        return table.set_axis(_index_of(X))

    def events(self, X: ArrayLike, times: ArrayLike | None = None) -> pd.DataFrame:
        """List the episodes of growth, and those in which it could not be judged.

        Parameters
        ----------
        X : array-like of shape (n_snapshots, n_bands)
            The history so far, in time order.
        times : array-like of shape (n_snapshots,), default=None
            The time of each row. The default is the index of a frame, or row numbers.

        Returns
        -------
        events : DataFrame
            A row for each episode, with ``start``, ``end``, ``source``, ``kind``,
            ``level``, ``value``, ``expected`` and ``message``. An episode starts at the
            snapshot that confirms it. Standstill gives no event.
        """
        table, rise = self.assess(X), self.rise(X)
        state, clock = table["state"].to_numpy(), table.index
        if times is not None:
            clock = as_time_index(times, "times")
            _check_order(clock)
            if len(clock) != len(table):
                raise ValueError(f"There are {len(clock)} times for {len(table)} rows.")
        judged = np.isin(state, ["ok", "watch", "alarm"])
        lost = rise.isna() & judged[:, np.newaxis]

        def growth(episode: Episode) -> str:
            worst = table.iloc[episode.worst]
            n_raised = (rise.iloc[episode.worst] > self.band_rise).sum()
            return (
                f"{worst['band']} rose to {episode.value / episode.expected:.1f} "
                f"times its healthy level, with {n_raised} of "
                f"{count(rise.shape[1], 'band')} raised by over {self.band_rise:g} dB."
            )

        def lost_bands(episode: Episode) -> str:
            return listing(lost.columns[lost.iloc[episode.first]], 3)

        frames = [
            events_from_labels(
                np.where(state == level, 1, -1) * judged,
                clock,
                source=lambda episode: table["band"].iloc[episode.worst],
                kind="damage",
                level=level,
                message=growth,
                values=table["level"],
                expected=table["healthy_level"],
                severity=table["band_rise"],
            )
            for level in ("watch", "alarm")
        ]
        frames += [
            events_from_labels(
                np.where(state == reason, 1, -1 * judged),
                clock,
                source="all bands",
                kind="no data",
                level="watch",
                message=message,
            )
            for reason, message in _UNJUDGED.items()
        ]
        sensor = events_from_labels(
            np.where(lost.any(axis=1), 1, -1 * judged),
            clock,
            source=lost_bands,
            kind="sensor",
            level="watch",
            message=lambda episode: f"There is no signal in {lost_bands(episode)}.",
        )
        return join_events([*frames, sensor])

    def _read(self, X: Any, *, reset: bool) -> tuple[FloatArray, FloatArray]:
        """Return the levels in dB, and the load, which is 1 if none is given."""
        values = validate_data(
            self, X, dtype=np.float64, ensure_all_finite="allow-nan", reset=reset
        )
        _check_order(_index_of(X))
        if reset:
            names = check_feature_names_in(self, None).tolist()
            self._load_column = None
            if self.load is not None:
                columns = pd.DataFrame(columns=names)
                self._load_column = find_tag(columns, self.load, "load")
                del names[self._load_column]
            self.band_names_ = names
        load = np.ones(len(values))
        if self._load_column is not None:
            load = values[:, self._load_column]
            values = np.delete(values, self._load_column, axis=1)
        if not values.shape[1]:
            raise ValueError("X holds the load and no band level.")
        check_non_negative(
            np.nan_to_num(values), "OnsetDetector, which takes RMS levels and not dB"
        )
        return to_decibels(values), load

    def _compare(self, X: Any) -> _Comparison:
        check_is_fitted(self, "healthy_")
        levels, load = self._read(X, reset=False)
        is_loaded = load > NO_LOAD * self.loads_[-1]
        usable = np.where(is_loaded, load, self.loads_[0])
        expected = expected_levels(Reference(**self._reference), usable)
        rise = levels - expected
        above = np.searchsorted(self.loads_, usable)
        neighbours = self.loads_.take([above - 1, above], mode="clip")
        rise[rise < _DEAD] = np.nan
        reasons = [
            ("missing", np.isnan(load)),
            ("standstill", ~is_loaded),
            ("unseen load", np.abs(neighbours - usable).min(axis=0) > self._within),
            # Under load, silence is a fault of the measurement.
            (
                "standstill" if self._load_column is None else "missing",
                is_stopped(levels, expected),
            ),
            ("missing", np.isnan(rise).all(axis=1)),
        ]
        names, conditions = zip(*reasons, strict=True)
        reason = np.select(conditions, names, "").astype(object)
        rise[reason != ""] = np.nan
        return _Comparison(rise, expected, reason)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.input_tags.positive_only = True
        return tags


def _index_of(X: Any) -> pd.Index:
    return X.index if isinstance(X, pd.DataFrame) else pd.RangeIndex(len(np.asarray(X)))


def _check_order(index: pd.Index) -> None:
    if index_seconds(index) is not None and not index.is_monotonic_increasing:
        raise ValueError(
            "The snapshots are not in time order, or one has no time. Sort them first."
        )
