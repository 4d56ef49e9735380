"""A folder that a logger or a historian fills, watched by a stored detector."""

import math
import os
import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skhydro._utils._events import Status
from skhydro._utils._plain import as_plain
from skhydro._utils._typing import StrPath
from skhydro._utils._warnings import collect_warnings
from skhydro._utils._wording import count, listing
from skhydro.monitoring._folder._condition import assess, update_silence
from skhydro.monitoring._folder._delivery import Receiver, deliver, split_command
from skhydro.monitoring._folder._histories import HistoryWatcher
from skhydro.monitoring._folder._kinds import load_detector, open_watcher
from skhydro.monitoring._folder._run import Intake, Tally
from skhydro.monitoring._folder._store import EVENTS, TABLE, Store, open_store
from skhydro.monitoring._folder._watcher import Watcher

_EXIT_ALARM, _EXIT_UNKNOWN = 3, 4


@dataclass(eq=False, repr=False)
class FolderRun:
    """What one run over a :class:`WatchedFolder` found.

    Attributes
    ----------
    status : {"ok", "watch", "alarm", "unknown"}
        "alarm" if an alarm was on at any time in this run's data, or still is.
        "unknown" if the data is stale, or the newest could not be judged.
    state : {"running", "standstill", "warming up", "not judged", "no data"}
        What the unit was doing in the newest data.
    finding, action : str
        What was found, and what an engineer would check next.
    events : DataFrame
        The events that began, ended or were in progress in this run, each with its
        ``id``. Those of a run that was killed are reported by the next.
    exit_code : int
        3 for the status "alarm", 4 if the data is stale or new data could not be
        judged, and otherwise 0.
    n_blocks, n_unscored, n_standstill : int
        The new blocks or rows; and of those, how many could not be judged, and how
        many were at standstill.
    scored, waiting : list of str
        The files that were counted, and those that are still being written.
    repeated, failed : dict of str to str
        The files that were counted before, with their earlier names; and those that
        could not be used, with the reasons.
    warnings : list of str
        Reasons for doubt.
    n_undelivered : int
        The events that `on_event` did not take. The next run tries them again.
    totals : dict
        The figures of all runs so far, under the keys that `to_dict` gives them.
    """

    status: Status
    state: str
    finding: str
    action: str
    events: pd.DataFrame
    exit_code: int
    n_blocks: int
    n_unscored: int
    n_standstill: int
    scored: list[str]
    waiting: list[str]
    repeated: dict[str, str]
    failed: dict[str, str]
    warnings: list[str]
    n_undelivered: int
    totals: dict[str, Any]

    def to_dict(self) -> dict[str, Any]:
        """Return what ``skhydro monitor --json`` prints, as plain Python values."""
        fields = vars(self)
        verdict = {
            n: fields[n] for n in ("status", "state", "finding", "action", "events")
        }
        run = {n: fields[n] for n in (*asdict(Tally()), "events", "n_undelivered")}
        return dict(as_plain(verdict | {"run": run} | self.totals))

    def __repr__(self) -> str:
        return f"FolderRun(status={self.status!r}, finding={self.finding!r})"


class WatchedFolder:
    """Judge the new files in a folder, and keep a unit's events and totals.

    This is the work of ``skhydro monitor``. Each call of :meth:`run` takes the files
    that have come since the last. A kill, or two runs at once, neither loses data nor
    counts it twice. The state folder remembers the model and the options from
    `pattern` on, so None leaves an option as it was, and "" unsets one.

    Parameters
    ----------
    folder : path
        Where the logger or the historian puts its files.
    state : path
        A folder for this unit's state, ``blocks.csv`` and ``events.csv``.
    model : path, fitted estimator or Report, default=None
        A detector of cavitation, a :class:`~skhydro.health.NormalBehaviourModel`, an
        orbit pipeline with an alarm, or a detector of onset. The first run needs it.
        Another model of the same kind takes over from there, and the totals are kept.
    allow_pickle : bool, default=False
        Whether `model` may be a pickle file, which can run any code as it is loaded.
    wait : float, default=60.0
        Seconds to wait for another run to finish.
    pattern : str, default=None
        Which files to take: "*.tdms", or "**/*" with subfolders. At first it is "*".
    settle : float, default=None
        Seconds for which a file must have stayed unchanged. At first it is 2.
    stale_after : float, default=None
        If the newest data is older than this many seconds, that is a "no data" event.
        0 turns the check off, as it is at first.
    on_event : str, list of str or callable, default=None
        A program that gets each event as JSON on its standard input, when the event is
        new and when its level changes or it ends. No shell is used. A function gets
        the same as a dict, and is not remembered. A delivery that fails is repeated.
    timezone : str, default=None
        The zone of times that state none, such as "Europe/Zagreb". Without it, they are
        compared with other times as if they were in this computer's zone.
    channels : list of str or int, default=None
        The channels of a recording in the model's order. At first they are the model's.
    load_channel : str, default=None
        The channel that holds the load.
    fs : float, default=None
        The sampling rate in Hz, if the model does not know it.
    continuous : bool, default=None
        Whether each recording starts where the one before it ends. At first, False.
    sensor_range : pair of float, default=None
        A sample that reaches either value marks its block as clipped.
    load_step, alarm_after, clear_after : float, default=None
        For cavitation, as in :class:`CavitationMonitor`.
    time, dayfirst, date_format : default=None
        How to read a historian's times, as in :func:`~skhydro.io.read_history`.
    decimal, encoding, sheet, layout : default=None
        How to read the files, as in :func:`~skhydro.io.read_waveform`.

    See Also
    --------
    skhydro.reports.report_status : Shows the state folders of a fleet on one page.
    CavitationMonitor : Scores a live stream.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import numpy as np
    >>> from skhydro import make_cavitation_pipeline, make_ramp, make_survey
    >>> from skhydro.monitoring import WatchedFolder
    >>> ramp = make_ramp(fs=1000, random_state=0)
    >>> model = make_cavitation_pipeline(1000, [(3, 30), (50, 90)]).fit(ramp.blocks)
    >>> signal = make_survey(fs=1000, loads=[65], duration=20, random_state=1).signal
    >>> with tempfile.TemporaryDirectory() as name:
    ...     folder = pathlib.Path(name)
    ...     np.save(folder / "2025-03-01_1400.npy", signal)
    ...     run = WatchedFolder(folder, folder / "state", model, settle=0).run()
    >>> run.status, str(run.events["start"][0])
    ('alarm', '2025-03-01 14:00:00')
    """

    def __init__(
        self,
        folder: StrPath,
        state: StrPath,
        model: Any = None,
        *,
        allow_pickle: bool = False,
        wait: float = 60.0,
        pattern: str | None = None,
        settle: float | None = None,
        stale_after: float | None = None,
        on_event: Receiver | None = None,
        timezone: str | None = None,
        channels: Sequence[str | int] | None = None,
        load_channel: str | None = None,
        fs: float | None = None,
        continuous: bool | None = None,
        sensor_range: Any = None,
        load_step: float | None = None,
        alarm_after: float | None = None,
        clear_after: float | None = None,
        time: str | int | Sequence[str | int] | None = None,
        dayfirst: bool | None = None,
        date_format: str | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        sheet: str | int | None = None,
        layout: Any = None,
    ) -> None:
        self.folder, self.state, self.model = Path(folder), Path(state), model
        self.allow_pickle, self.wait = allow_pickle, wait
        self._function = on_event if callable(on_event) else None
        self._options = _check_options(
            pattern=pattern,
            settle=settle,
            stale_after=stale_after,
            on_event=None if self._function else on_event,
            timezone=timezone,
            channels=[channels] if channels and isinstance(channels, str) else channels,
            load_channel=load_channel,
            fs=fs,
            continuous=continuous,
            sensor_range=sensor_range,
            load_step=load_step,
            alarm_after=alarm_after,
            clear_after=clear_after,
            time=time,
            dayfirst=dayfirst,
            date_format=date_format,
            decimal=decimal,
            encoding=encoding,
            sheet=sheet,
            layout=layout,
        )

    def run(self) -> FolderRun:
        """Judge the files that no earlier run has counted.

        A file that fails is reported, and tried again by the next run.

        Returns
        -------
        run : FolderRun
            This run's status and events, and the totals so far.
        """
        return self._run(None)

    def recalibrate(self, ramp: StrPath) -> FolderRun:
        """Learn the baseline and threshold of cavitation anew, and judge no files.

        Parameters
        ----------
        ramp : path
            A recording of a load ramp, as for :meth:`CavitationMonitor.recalibrate`.

        Returns
        -------
        run : FolderRun
            The open events, and the totals so far.
        """
        return self._run(Path(ramp))

    def _run(self, ramp: Path | None) -> FolderRun:
        if not self.folder.is_dir():
            raise ValueError(f"There is no folder {os.fspath(self.folder)!r}.")
        with collect_warnings() as caught:
            is_given = self.model is not None
            detector = (
                load_detector(self.model, self.allow_pickle) if is_given else None
            )
            with open_store(self.state, self.wait) as store:
                watcher, is_changed = open_watcher(
                    store, self.folder, detector, self._options
                )
                intake = Intake(store, watcher, self.folder)
                if ramp:
                    watcher.recalibrate(store, ramp)
                else:
                    intake.take_all()
                    _refuse_wrong_start(store, intake.tally)
                # A run that counted a file has stored the model with it.
                is_due = ramp or (is_changed and not intake.tally.scored)
                is_stale = update_silence(store)
                store.commit(watcher.stored if is_due else None)
                run = self._finish(store, watcher, intake, is_stale, ramp is None)
        run.warnings += map(str, caught)
        return run

    def _finish(
        self,
        store: Store,
        watcher: Watcher,
        intake: Intake,
        is_stale: bool,
        has_looked: bool,
    ) -> FolderRun:
        """Tell people of the events, and sum up."""
        notes, tally = store.notes, intake.tally
        store.write_events()
        n_undelivered = deliver(store, self._function or notes["on_event"])
        # A file that failed before in the same state is not new data.
        failed = [
            n for n, was in intake.failures.items() if notes["failed"].get(n) != was
        ]
        doubt = _find_doubt(tally, failed, isinstance(watcher, HistoryWatcher))
        notes.update(
            last_run=time.time(),
            failed=intake.failures if has_looked else notes["failed"],
        )
        events = store.events.as_frame(store.events.take_news())
        condition = assess(store, events, is_stale, doubt)
        is_unknown = (
            is_stale or doubt or (tally.n_blocks and condition.status == "unknown")
        )
        is_alarm = condition.status == "alarm"
        totals = {
            "kind": watcher.kind,
            "n_blocks": notes["n_blocks"],
            "alarm": bool(events["end"][events["level"] == "alarm"].isna().any()),
            "n_alarms": notes["n_earlier_alarms"] + store.events.count_alarms(),
            **watcher.totals(notes),
            "data_age": None if notes["newest"] is None else round(store.clock.age()),
            "table": str(store.folder / TABLE),
            "events_table": str(store.folder / EVENTS),
        }
        store.commit()
        return FolderRun(
            **condition._asdict(),
            **asdict(tally),
            events=events,
            exit_code=_EXIT_ALARM if is_alarm else _EXIT_UNKNOWN if is_unknown else 0,
            n_undelivered=n_undelivered,
            totals=totals,
        )


def _check_options(**options: Any) -> dict[str, Any]:
    """Return the options that were given, as the state keeps them."""
    given = {name: value for name, value in options.items() if value is not None}
    for name in given.keys() & {"settle", "stale_after"}:
        if not (isinstance(given[name], Real) and 0 <= given[name] < math.inf):
            raise ValueError(f"{name}= takes 0 or more seconds, not {given[name]!r}.")
    if given.get("timezone"):
        try:
            pd.Timestamp(0, tz=given["timezone"])
        except (KeyError, ValueError, TypeError):
            raise ValueError(
                f"timezone={given['timezone']!r} is not a zone such as Europe/Zagreb."
            ) from None
    plain = as_plain(given)
    if "sensor_range" in given:
        # One side may be infinite, which a plain value cannot be.
        plain["sensor_range"] = np.asarray(given["sensor_range"], np.float64).tolist()
    if plain.get("on_event") and not split_command(plain["on_event"]):
        plain["on_event"] = ""
    return {
        n: None if v in ("", []) and n != "pattern" else v for n, v in plain.items()
    }


def _refuse_wrong_start(store: Store, tally: Tally) -> None:
    if tally.failed and not store.notes["n_blocks"]:
        name, reason = next(iter(tally.failed.items()))
        raise ValueError(
            f"No file could be scored. Check the model and the options. "
            f"{name}: {reason}"
        )


def _find_doubt(tally: Tally, failed: list[str], is_history: bool) -> str:
    """Say why this run's data could not be judged, if it could not."""
    if failed:
        return f"{listing(failed, 3)} could not be used."
    n_running = tally.n_blocks - tally.n_standstill
    if 2 * tally.n_unscored > n_running:
        new = count(n_running, "new row" if is_history else "new block")
        return f"{tally.n_unscored:,} of {new} could not be judged."
    return ""
