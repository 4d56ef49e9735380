"""The part of the damage report that says whether, and since when, vibration grew."""

import copy
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from skhydro._utils._events import (
    Status,
    join_events,
    no_events,
    status_of,
    worst_status,
)
from skhydro._utils._warnings import collect_warnings
from skhydro._utils._wording import amount, count, listing, moment
from skhydro.damage import OnsetDetector
from skhydro.damage._onset_reference import FEWEST, running_rows, to_decibels
from skhydro.plot import OnsetDisplay
from skhydro.reports._inputs._blocks import Recordings
from skhydro.reports._report import Report

_N_HEALTHY = 10
_JUDGED = ["ok", "watch", "alarm"]
_MOST_PICTURES = 6
ACTIONS = {
    "alarm": "Check whether the load, the head or the sensor's mounting has changed. "
    "If not, inspect the runner, and the bearing nearest to the sensor that rose.",
    "watch": "Take snapshots more often, and see whether the rise lasts and grows.",
    "ok": "Keep taking snapshots with the same sensors, and run this report again.",
    "unknown": "Take more snapshots of the running unit, at the same load as before.",
}


class Onset(NamedTuple):
    """What one run shows. Without a detector, it had too few running snapshots."""

    run: str
    detector: OnsetDetector | None
    snapshots: pd.DataFrame
    levels: pd.DataFrame
    n_healthy: int
    events: pd.DataFrame

    @property
    def status(self) -> Status:
        """The run's status. "ok" needs judged snapshots after the healthy ones."""
        states = self.snapshots["state"].iloc[self.n_healthy :]
        states = states[states != "standstill"]
        is_judged = states.isin(_JUDGED).sum() >= 2 and states.iloc[-1] in _JUDGED
        return status_of(self.events, is_judged)

    def first(self, *states: str) -> pd.Series | None:
        """Return the first snapshot in one of these states."""
        found = self.snapshots[self.snapshots["state"].isin(states)]
        return found.iloc[0] if len(found) else None


def find_onsets(
    data: Recordings,
    files: pd.DataFrame,
    levels: pd.DataFrame,
    n_healthy: int | None = None,
    stored: OnsetDetector | None = None,
) -> list[Onset]:
    """Judge each run against its own first snapshots, or against a `stored` detector.

    `files` has the run, the age and perhaps the time of each file in order, and
    `levels` the band levels of each block.
    A file whose blocks were all spoiled counts as missing.
    """
    by_file = data.rows["file"].to_numpy()
    levels = ((levels**2).groupby(by_file).mean() ** 0.5).reindex(files.index)
    if "load" in data.rows and (stored is None or stored.load is not None):
        levels["load"] = data.rows["load"].groupby(by_file).mean()
    onsets = []
    for run, part in files.groupby("run", sort=False):
        own = levels.loc[part.index]
        detector, n = (stored, 0) if stored else _learn(own, n_healthy)
        snapshots = part.rename_axis("file").reset_index()
        events = no_events()
        if detector is None:
            snapshots["state"] = "too few"
        else:
            plain = _with_plain_names(detector, data.channels)
            snapshots = snapshots.join(plain.assess(own).reset_index(drop=True))
            events = plain.events(own, clock_of(part))
            if files["run"].nunique() > 1:
                events["message"] = f"In {run}: " + events["message"]
        onsets.append(Onset(str(run), detector, snapshots, own, n, events))
    return onsets


def clock_of(files: pd.DataFrame) -> pd.Series:
    """Return each snapshot's date, or else its number."""
    return files["time"] if "time" in files else files["age"].astype(np.int64)


def detector_of(model: Any) -> OnsetDetector | None:
    """Return the onset detector that a pipeline ends in, if it does."""
    is_onset = isinstance(model, Pipeline) and isinstance(model[-1], OnsetDetector)
    return model[-1] if is_onset else None


def add_onsets(report: Report, onsets: list[Onset], data: Recordings) -> None:
    """Set the status, the finding and the action, and add the tables and pictures."""
    report.status = worst_status(onset.status for onset in onsets)
    report.action = ACTIONS[report.status]
    report.events = join_events(onset.events for onset in onsets)
    summary = pd.DataFrame([_summary(onset) for onset in onsets])
    report.facts["onset"] = summary
    if len(onsets) == 1:
        report.finding = _finding(onsets[0], data)
        report.details += _notes(onsets[0], data)
    else:
        in_alarm = (summary["status"] == "alarm").sum()
        report.finding = (
            f"Vibration grew to an alarm in {in_alarm} of {count(len(onsets), 'run')}"
            f"{data.spoiled}."
        )
    report.details.append(_assumption(onsets, data))
    shown = summary.fillna("none").rename(
        columns=lambda name: name.replace("_", " ").capitalize()
    )
    report.add_table("onset", summary, "Onset in each run" * (len(onsets) > 1), shown)
    tables = [onset.snapshots.dropna(axis=1, how="all") for onset in onsets]
    report.add_table("snapshots", pd.concat(tables))
    for onset in onsets[:_MOST_PICTURES]:
        if onset.detector is not None:
            where = f" in {onset.run}" if len(onsets) > 1 else ""
            report.add_picture(
                f"The bands that rose most{where}. A rise of 6 dB is a doubling.",
                OnsetDisplay.from_estimator,
                _with_plain_names(onset.detector, data.channels),
                onset.levels,
                times=onset.snapshots.get("time"),
            )


def _learn(
    levels: pd.DataFrame, n_healthy: int | None
) -> tuple[OnsetDetector | None, int]:
    """Fit a detector to a run's start. Also return how many rows that took."""
    if n_healthy is None and 2 * FEWEST <= len(levels) < _N_HEALTHY + 2:
        # Ten would leave nothing to judge. Half the run can show growth, though it is
        # too little to clear the machine.
        with collect_warnings():
            detector, n = _learn(levels, len(levels) // 2)
        if detector is not None and (detector.predict(levels) > 0).any():
            return detector, n
    load = "load" if "load" in levels else None
    # Snapshots at standstill do not count, so more rows may be needed.
    wanted = n_healthy or _N_HEALTHY
    n = min(wanted, len(levels))
    while True:
        start = levels[:n]
        loads = None if load is None else start[load].to_numpy()
        bands = start.drop(columns=load or []).to_numpy()
        n_running = int(running_rows(to_decibels(bands), loads).sum())
        if n_running >= wanted or n == len(levels):
            break
        n = min(n + wanted - n_running, len(levels))
    if n_running < FEWEST:
        return None, n
    return OnsetDetector(load=load).fit(levels[:n]), n


def _with_plain_names(detector: OnsetDetector, channels: list[str]) -> OnsetDetector:
    """Return a copy that says "A34 at 510-550 Hz" for "A34_510-550Hz"."""

    def plain(name: str) -> str:
        fitting = [channel for channel in channels if name.startswith(f"{channel}_")]
        channel = max(fitting, key=len, default=None)
        if channel is None:
            return name
        band = name.removeprefix(f"{channel}_")
        if band.endswith("Hz"):
            return f"{channel} at {band.removesuffix('Hz')} Hz"
        return f"{channel} in the band {band}"

    renamed = copy.copy(detector)
    renamed.band_names_ = [plain(name) for name in detector.band_names_]
    return renamed


def _when(snapshot: pd.Series | None) -> str | None:
    if snapshot is None:
        return None
    return moment(snapshot["time"]) if "time" in snapshot else str(snapshot["file"])


def _summary(onset: Onset) -> dict[str, Any]:
    alarm, watch = onset.first("alarm"), onset.first("watch", "alarm")
    leading = watch if alarm is None else alarm
    return {
        "run": onset.run,
        "status": onset.status,
        "first_watch": _when(watch),
        "first_alarm": _when(alarm),
        "band": None if leading is None else leading["band"],
    }


def _finding(onset: Onset, data: Recordings) -> str:
    table = onset.snapshots
    judged = table[table["state"].isin(_JUDGED)]
    is_raised = judged["state"] != "ok"
    if onset.status == "unknown":
        return _why_unknown(onset)
    if not is_raised.any():
        later = judged.loc[onset.n_healthy :]
        return (
            f"Vibration has not grown in the {count(len(later), 'snapshot')} from "
            f"{_when(later.iloc[0])} to {_when(later.iloc[-1])}{data.spoiled}."
        )
    # The episode to speak of is the latest of those at the worst level.
    episodes = (~is_raised).cumsum()[is_raised]
    level = "alarm" if onset.status == "alarm" else "watch"
    latest = episodes[judged["state"] == level].iloc[-1]
    episode = judged.loc[episodes.index[episodes == latest]]
    at_level = episode[episode["state"] == level]
    peak = at_level.loc[at_level["band_rise"].idxmax()]
    growth = (
        f"{peak['band']} rose to {peak['level'] / peak['healthy_level']:.1f} times its "
        f"healthy level (from {amount(peak['healthy_level'])} to "
        f"{amount(peak['level'], data.unit)})"
    )
    began = _when(episode.iloc[0])
    alarm = f", and reached an alarm at {_when(at_level.iloc[0])}" * (level == "alarm")
    if episode.index[-1] != judged.index[-1]:
        return (
            f"Vibration was raised from {began} to {_when(episode.iloc[-1])}{alarm}, "
            f"but is back to normal: {growth}{data.spoiled}."
        )
    return f"Vibration has been raised since {began}{alarm}: {growth}{data.spoiled}."


def _why_unknown(onset: Onset) -> str:
    states = onset.snapshots["state"].iloc[onset.n_healthy :]
    running = states[states != "standstill"]
    if onset.detector is None:
        return (
            f"Growth cannot be judged: it takes at least {FEWEST} healthy snapshots of "
            "the running unit, and two more to compare with them."
        )
    if len(running) and running.iloc[-1] == "unseen load":
        return "The latest snapshot cannot be judged: no healthy one has a like load."
    if len(running) and running.iloc[-1] == "missing":
        return "The latest snapshot cannot be judged: its signal or its load is faulty."
    n_judged = int(running.isin(_JUDGED).sum())
    return (
        "Growth cannot be judged yet: it takes two snapshots of the running unit after "
        f"the healthy ones, and there {'is one' if n_judged else 'are none'}."
    )


def _notes(onset: Onset, data: Recordings) -> list[str]:
    """Say which bands are raised at the end, and what weakens the answer."""
    table, notes = onset.snapshots, []
    judged = table[table["state"].isin(_JUDGED)]
    if onset.detector is None or not len(judged):
        return []
    last, least = judged.iloc[-1], onset.detector.band_rise
    if last["state"] != "ok":
        rise = _with_plain_names(onset.detector, data.channels).rise(onset.levels)
        latest = rise.iloc[judged.index[-1]].sort_values(ascending=False)
        if len(raised := latest[latest > least]):
            names = (f"{name} ({value:+.0f} dB)" for name, value in raised.items())
            notes.append(
                f"In the latest snapshot, {len(raised)} of {count(len(latest), 'band')}"
                f" are raised by over {least:g} dB: {listing(names, 4)}."
            )
        if data.unit is None:
            notes.append("The files state no unit. Give it with --unit.")
    if last["wander"] and last["state"] != "alarm":
        notes.append(
            f"Some bands of this machine have moved by {last['wander']:.0f} dB without "
            f"damage, so one band alone must rise by {last['band_limit']:.0f} dB for "
            "an alarm. Take a watch seriously."
        )
    if stopped := int((table["state"] == "standstill").sum()):
        notes.append(f"Left out as standstill: {count(stopped, 'snapshot')}.")
    return notes


def _assumption(onsets: list[Onset], data: Recordings) -> str:
    has_load = any("load" in onset.levels for onset in onsets)
    load = "" if has_load else ", and that all snapshots were taken at one load"
    if not onsets[0].n_healthy:
        return (
            "This assumes that the stored model's healthy snapshots are of this "
            f"machine and these sensors{load}."
        )
    n = max(onset.n_healthy for onset in onsets)
    where = " of each run" if len(onsets) > 1 else ""
    return (
        f"This assumes that the first {count(n, 'snapshot')}{where} show a healthy, "
        f"running machine (--healthy sets the number){load}."
    )
