"""Score a stream block by block, and keep its totals for years."""

import copy
import operator
from numbers import Real
from typing import Any, Self
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skhydro._utils._base import VersionedEstimator
from skhydro._utils._sklearn_private import Interval
from skhydro._utils._steps import list_steps
from skhydro._utils._time import to_dates
from skhydro._utils._validation import NON_NEGATIVE, POSITIVE
from skhydro.monitoring._judge import BlockJudge, Verdicts, checks_sensors
from skhydro.monitoring._model import (
    Geometry,
    find_geometry,
    name_channels,
    without_frames,
)
from skhydro.monitoring._streams._alarm import advance_alarm
from skhydro.monitoring._streams._block_events import find_events
from skhydro.monitoring._streams._recalibration import RECORD_COLUMNS, refit_on_ramp
from skhydro.monitoring._streams._state import (
    State,
    from_format_1,
    hand_over,
    new_state,
)
from skhydro.monitoring._streams._stream import (
    find_zone,
    iter_batches,
    next_time,
    open_gap,
)
from skhydro.monitoring._streams._totals import (
    add_blocks,
    load_table,
    status_table,
)
from skhydro.waveform._quality import check_sensor_range

# The totals have a meaning only while these stay as they are.
_FIXED = ("model", "fs", "duration", "load_step")
# What each monitor would otherwise work out for every chunk; no part of its state.
_PREPARED: WeakKeyDictionary[Any, tuple[list[Any], BlockJudge, Geometry]] = (
    WeakKeyDictionary()
)


class CavitationMonitor(VersionedEstimator):
    r"""Run a fitted cavitation pipeline on a stream, and accumulate its intensity.

    This is the long-term procedure of [1]_. The results do not depend on how the
    stream is cut into chunks, and the monitor can be stored between any two. It keeps
    totals, not blocks, so its size does not grow with time.

    Parameters
    ----------
    model : Pipeline, default=None
        Fitted on blocks. It ends in a :class:`CavitationDetector`, or holds a
        :class:`MahalanobisScorer` and ends in a classifier. The monitor uses a copy.
    fs : float, default=None
        Sampling rate of the stream in Hz. It must be the model's; None takes that.
    duration : float, default=1.0
        Length of a block in seconds. It must be the model's; None takes that.
    alarm_after : float, default=10.0
        Seconds of cavitation that raise the alarm. A healthy block in between takes
        its length off the count.
    clear_after : float, default=30.0
        Seconds of health or of standstill that clear it, counted in the same way.
    hysteresis : float, default=0.2
        A healthy block does not help to clear the alarm while its distance is within
        this fraction of the threshold.
    load_step : float, default=5.0
        Width of the ranges of `load_ranges_`, in the unit of the load.
    sensor_range : array-like of shape (2,) or (n_channels, 2), default=None
        The lowest and highest possible reading. One sample that reaches either marks
        its block as clipped. Without it, clipping shows only as a pile of samples at
        a block's extreme.
    time_tolerance : float, default=0.01
        Seconds by which a given time may be off. A later sample follows a gap, and
        an earlier one is refused.

    Attributes
    ----------
    total_intensity_ : float
        Distance times block time in seconds, summed over the cavitating blocks.
    n_blocks_ : int
        Number of blocks completed, with a score or without.
    alarm_ : bool
        Whether the alarm is on.
    n_alarms_ : int
        How often it was raised.
    summary_ : DataFrame
        The `count` and `hours` of the blocks of each status, and of gaps.
    load_ranges_ : DataFrame
        Per load range, the `hours` scored, `cavitating_hours`, `unscored_hours`,
        `intensity` and `intensity_per_hour`. Blocks without a load are under NaN.
    recalibrations_ : DataFrame
        A row per call of `recalibrate`, which describes the columns.
    model_ : Pipeline
        The model in use: `model`, or the latest recalibration of it.

    See Also
    --------
    make_cavitation_pipeline : Builds the model.
    skhydro.monitoring.transform_recordings : Scores an archive of files.

    Notes
    -----
    With blocks of :math:`\Delta t` seconds and their distances :math:`d_i`, the
    total is

    .. math:: I = \Delta t \sum_{i \text{ cavitating}} d_i.

    References
    ----------
    .. [1] Gregg, Steele and Van Bossuyt, "A Method for Automated Cavitation Detection
       with Adaptive Thresholds", Int. J. Prognostics and Health Management, 2018.

    Examples
    --------
    >>> from skhydro import CavitationMonitor, make_cavitation_pipeline
    >>> from skhydro import make_ramp, make_survey
    >>> ramp = make_ramp(fs=1000, random_state=0)
    >>> model = make_cavitation_pipeline(1000, [(3, 30), (50, 90)]).fit(ramp.blocks)
    >>> signal = make_survey(fs=1000, loads=[30, 65], duration=2, random_state=1).signal
    >>> monitor = CavitationMonitor(model, fs=1000)
    >>> monitor.update(signal[:2500])["label"].tolist()
    [-1, -1]
    >>> monitor.update(signal[2500:])["label"].tolist()
    [1, 1]
    >>> monitor.total_intensity_ > 0
    True
    """

    _parameter_constraints = {
        "model": "no_validation",
        "fs": [POSITIVE, None],
        "duration": [POSITIVE, None],
        "alarm_after": [NON_NEGATIVE],
        "clear_after": [NON_NEGATIVE],
        "hysteresis": [Interval(Real, 0, 1, closed="left")],
        "load_step": [POSITIVE],
        "sensor_range": ["array-like", None],
        "time_tolerance": [POSITIVE],
    }
    _format_version = 2
    _state: State

    def __init__(
        self,
        model: Any = None,
        fs: float | None = None,
        duration: float | None = 1.0,
        *,
        alarm_after: float = 10.0,
        clear_after: float = 30.0,
        hysteresis: float = 0.2,
        load_step: float = 5.0,
        sensor_range: ArrayLike | None = None,
        time_tolerance: float = 0.01,
    ) -> None:
        self.model = model
        self.fs = fs
        self.duration = duration
        self.alarm_after = alarm_after
        self.clear_after = clear_after
        self.hysteresis = hysteresis
        self.load_step = load_step
        self.sensor_range = sensor_range
        self.time_tolerance = time_tolerance

    def update(
        self, chunk: ArrayLike, *, time: Any = None, load: ArrayLike | None = None
    ) -> pd.DataFrame:
        """Take the next samples, and score the blocks that they complete.

        If this raises, the monitor is as it was before the call.

        Parameters
        ----------
        chunk : array-like of shape (n_samples, n_channels) or (n_samples,)
            Any number of samples; NaN for missing ones. A frame whose index holds
            times, or seconds as floats, may have gaps within it.
        time : float or datetime-like, default=None
            Time of the first sample, in seconds or as a date. None means that it
            follows the last sample seen.
        load : float or array-like, default=None
            The unit's load: one number, one per sample, or one for each of several
            equal parts of the chunk.

        Returns
        -------
        blocks : DataFrame
            A row per completed block, indexed by its number in the stream.

            - `time`: its start; in seconds recorded, if no time was ever given.
            - `label`: +1 for cavitation, -1 for none, and 0 for no score.
            - `distance`: the Mahalanobis distance, never standardised. With one per
              sensor, that of the sensor that decides the vote. NaN for no score.
            - `intensity`: the distance where there is cavitation, 0 where there is
              none, and NaN for no score.
            - `status`: "healthy" or "cavitating"; or why there is no score:
              "missing", "flat" or "clipped". A model that knows its sensors adds
              "gain", "weak", "hum", "swapped" and "standstill", which
              :meth:`BandRMSTransformer.measure` explains.
            - `bad_channel`: position of the first channel at fault, else -1.
            - `after_gap`: whether samples are missing before the block.
            - `load`: its mean load.
            - `alarm`: whether the alarm is on at its end.
            - `threshold`: the threshold on `distance`. NaN for no score, or if the
              model has none.
        """
        state = self._draft()
        judge, geometry = self._prepare(state)
        stream, first = state["stream"], int(state["totals"]["counts"].sum())
        timing = self.alarm_after, self.clear_after, self.hysteresis
        # A part without rows gives the columns their types when no block completes.
        empty, no_flags = np.empty(0), np.empty(0, dtype=bool)
        parts: list[tuple[Any, ...]] = [
            (empty, no_flags, empty, no_flags, *Verdicts.empty())
        ]
        for blocks, times, loads, after_gap in iter_batches(
            stream, chunk, geometry, time, load, self.time_tolerance
        ):
            rails = check_sensor_range(self.sensor_range, blocks.shape[1])
            verdicts = judge.read(blocks, geometry.used_channels, rails)
            alarms = advance_alarm(state["alarm"], verdicts, geometry.duration, *timing)
            state["totals"] = add_blocks(
                state["totals"], verdicts, loads / state["load_step"], geometry.duration
            )
            parts.append((times, after_gap, loads, alarms, *verdicts))

        times, after_gap, loads, alarms, *measured = map(
            np.concatenate, zip(*parts, strict=True)
        )
        verdicts = Verdicts(*measured)
        zone = stream["zone"] if stream["started"] else find_zone(chunk, time)
        frame = pd.DataFrame(
            {
                "time": to_dates(times, zone),
                **verdicts.columns(),
                "after_gap": after_gap,
                "load": loads,
                "alarm": alarms,
                "threshold": verdicts.threshold,
            },
            index=pd.RangeIndex(first, first + len(times), name="block"),
            copy=False,
        )
        self._state = state
        return frame

    def events(self, blocks: pd.DataFrame) -> pd.DataFrame:
        """List the stretches of cavitation and of sensor faults in scored blocks.

        Parameters
        ----------
        blocks : DataFrame
            Rows that `update` returned, in order. Join those of several calls first,
            so that an event which spans them counts once.

        Returns
        -------
        events : DataFrame
            A row per stretch, with its `start`, `end`, `source`, `kind`, `level` and
            `message`. A "cavitation" event lasts until the alarm clears, and has the
            level "watch" if it never raised the alarm; its `value` is the largest
            distance, and `expected` the threshold. A "sensor" event has the channel
            as its `source`. `end` is missing if the stretch outlasts the rows.
        """
        state = self._current()
        judge, geometry = self._prepare(state)
        names = name_channels(judge.front)
        if not geometry.channel_names:
            names |= dict(enumerate(state["stream"]["columns"] or []))
        return find_events(blocks, geometry.duration, names)

    def mark_gap(self) -> Self:
        """Say that the next chunk does not continue the last one.

        The unfinished block is dropped, and its time counted as a gap. Joined to
        unrelated samples it would hold a step, which can pass for cavitation. Chunks
        that come with their times need no call.

        Returns
        -------
        self : object
            The monitor.
        """
        state = self._draft()
        open_gap(state["stream"], state["fs"])
        self._state = state
        return self

    def recalibrate(self, ramp: ArrayLike, y: ArrayLike | None = None) -> Self:
        """Learn the sensors, baseline, threshold and classifier from a new ramp.

        The features stay as they are, learned bands and selections included. So do
        the totals, the alarm and the unfinished block. The ramp is not counted: pass
        it to `update` too if it should be. If this raises, nothing has changed.

        `recalibrations_` gains a row, with the number of the next `block`, the `time`
        that the stream has reached, `old_threshold`, `new_threshold`, their
        difference `threshold_change`, `baseline_shift`, and the `total_intensity` so
        far. A threshold is a distance from its own baseline, so a drifting sensor
        shows mostly in `baseline_shift`: the distance of the new baseline from the
        old one, which the old threshold would have judged.

        Parameters
        ----------
        ramp : array-like of shape (n_samples, n_channels) or \
(n_blocks, n_channels, n_times)
            A load ramp, as a recording or as blocks. Up to a tenth of the blocks may
            be spoiled by a sensor, and are left out with a warning.
        y : array-like of shape (n_blocks,), default=None
            +1 for cavitation and -1 for none, if the model learns from labels.

        Returns
        -------
        self : object
            The monitor.
        """
        state = self._draft()
        _, geometry = self._prepare(state)
        old = BlockJudge(list_steps(state["model"]))
        state["model"] = refit_on_ramp(
            old, ramp, y, state["stream"].copy(), geometry, self.sensor_range
        )
        new = BlockJudge(list_steps(state["model"]))
        before, after = old.thresholds().mean(), new.thresholds().mean()
        record: list[Any] = [
            self.n_blocks_,
            next_time(state["stream"], geometry.fs)
            if state["stream"]["started"]
            else np.nan,
            before,
            after,
            after - before,
            old.distance_to(new),
            self.total_intensity_,
        ]
        state["recalibrations"] = np.vstack([state["recalibrations"], record])
        self._state = state
        return self

    def replace_model(
        self, model: Any, fs: float | None = None, duration: float | None = None
    ) -> Self:
        """Go on with another model, and keep the totals and the alarm.

        Each model measures intensity from its own baseline, so the total then adds up
        two scales. The unfinished block is dropped if the new model takes other blocks.
        If this raises, nothing has changed.

        Parameters
        ----------
        model : Pipeline
            A fitted model, which may have another rate, block length or channels.
        fs, duration : float, default=None
            As for the monitor. None takes the model's.

        Returns
        -------
        self : object
            The monitor.
        """
        settings = {"model": model, "fs": fs, "duration": duration}
        successor = type(self)(**self.get_params(deep=False) | settings)
        new = successor._current()
        _, geometry = successor._prepare(new)
        if hasattr(self, "_state"):
            self._state = hand_over(self._state, new, geometry)
        self.model, self.fs, self.duration = model, fs, duration
        return self

    def set_params(self, **params: Any) -> Self:
        """Set parameters. Once the monitor runs, only those that its totals allow.

        Parameters
        ----------
        **params : dict
            Any parameters; after the first update, not `model`, `fs`, `duration` or
            `load_step`.

        Returns
        -------
        self : object
            The monitor.
        """
        fixed = [name for name in params if name.partition("__")[0] in _FIXED]
        if fixed and hasattr(self, "_state"):
            raise ValueError(
                f"{fixed[0]} cannot change once the monitor runs, since the totals "
                "rest on it. Call recalibrate or replace_model, or start a new monitor."
            )
        super().set_params(**params)
        return self

    @property
    def total_intensity_(self) -> float:
        """Distance times block time, summed over the cavitating blocks."""
        return float(self._current()["totals"]["intensity"].sum())

    @property
    def n_blocks_(self) -> int:
        """Number of blocks completed."""
        return int(self._current()["totals"]["counts"].sum())

    @property
    def alarm_(self) -> bool:
        """Whether the alarm is on."""
        return self._current()["alarm"]["on"]

    @property
    def n_alarms_(self) -> int:
        """How often the alarm was raised."""
        return self._current()["alarm"]["n_raised"]

    @property
    def model_(self) -> Any:
        """The model in use."""
        return self._current()["model"]

    @property
    def summary_(self) -> pd.DataFrame:
        """Count and hours of the blocks of each status, and of gaps."""
        state = self._current()
        return status_table(
            state["totals"],
            state["stream"],
            state["n_times"] / state["fs"],
            checks_sensors(list_steps(state["model"])),
        )

    @property
    def load_ranges_(self) -> pd.DataFrame:
        """Hours and intensity per load range."""
        state = self._current()
        duration = state["n_times"] / state["fs"]
        return load_table(state["totals"], state["load_step"], duration)

    @property
    def recalibrations_(self) -> pd.DataFrame:
        """When the model was recalibrated, and how far it moved."""
        state = self._current()
        table = pd.DataFrame(state["recalibrations"], columns=RECORD_COLUMNS, copy=True)
        table["time"] = to_dates(table["time"], state["stream"]["zone"])
        return table.astype({"block": np.int64})

    def _current(self) -> State:
        """Return the state; before the first update, the one to start from."""
        if hasattr(self, "_state"):
            return self._state
        self._validate_params()
        return new_state(self.model, self.fs, self.duration, self.load_step)

    def _draft(self) -> State:
        """Return a copy of the state to work on."""
        state = self._current().copy()
        state["stream"], state["alarm"] = state["stream"].copy(), state["alarm"].copy()
        return state

    def _prepare(self, state: State) -> tuple[BlockJudge, Geometry]:
        """Check the parameters and take the model apart, unless both are as before."""
        key = [state["model"], *map(vars(self).get, self._parameter_constraints)]
        prepared = _PREPARED.get(self)
        if prepared and all(map(operator.is_, key, prepared[0])):
            return prepared[1], prepared[2]
        self._validate_params()
        steps = list_steps(state["model"])
        geometry = find_geometry(steps, state["fs"], state["n_times"] / state["fs"])
        if geometry.n_channels:
            check_sensor_range(self.sensor_range, geometry.n_channels)
        judge = BlockJudge(without_frames(steps))
        _PREPARED[self] = key, judge, geometry
        return judge, geometry

    def _migrate(self, state: dict[str, Any], version: int) -> dict[str, Any]:
        if "_state" not in state:
            return state
        return {**state, "_state": from_format_1(state["_state"])}

    def __sklearn_clone__(self) -> Self:
        # A clone starts from zero, but is of no use without its fitted model.
        return type(self)(**copy.deepcopy(self.get_params(deep=False)))
