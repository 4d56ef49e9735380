"""From a model, or from a stored state, to the watcher that runs it."""

import time
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from skhydro._utils._steps import list_steps
from skhydro._utils._warnings import collect_warnings
from skhydro.damage import OnsetDetector
from skhydro.exceptions import SkhydroWarning
from skhydro.health import NormalBehaviourModel
from skhydro.io._models import load_bytes, load_model
from skhydro.io._sources import is_path
from skhydro.io._storage._compare import find_difference
from skhydro.io._storage._salvage import without_entries
from skhydro.monitoring._folder._cavitation import CavitationWatcher
from skhydro.monitoring._folder._features import FeatureWatcher
from skhydro.monitoring._folder._file import RecordingWatcher, find_start
from skhydro.monitoring._folder._histories import HistoryWatcher
from skhydro.monitoring._folder._store import MONITOR, Store
from skhydro.monitoring._folder._watcher import Watcher
from skhydro.monitoring._model import check_fitted
from skhydro.monitoring._monitor import CavitationMonitor
from skhydro.monitoring._stored import Trained, load_trained
from skhydro.shaft import OrbitChangeDetector

SUBJECTS = {
    "cavitation": "cavitation",
    "health": "normal behaviour",
    "orbit": "the shaft's orbit",
    "damage": "the onset of damage",
}
_DETECTORS = {
    NormalBehaviourModel: "health",
    OrbitChangeDetector: "orbit",
    OnsetDetector: "damage",
}
_OPTIONS = {"pattern": "*", "continuous": False, "settle": 2.0} | dict.fromkeys(
    [
        *("channels", "load_channel", "sensor_range", "stale_after", "on_event"),
        *("decimal", "encoding", "sheet", "layout"),
        *("time", "dayfirst", "date_format", "timezone"),
    ]
)


def new_notes(kind: str) -> dict[str, Any]:
    """Return the notes of a state that has counted nothing."""
    return _OPTIONS | {
        "kind": kind,
        "created": time.time(),
        # What the files must have: the model's, or else the first file's.
        "names": None,
        "units": [],
        # The clock, and the place on it before which rows are no longer judged.
        "zone": None,
        "undated_until": None,
        "judged_from": -np.inf,
        # How far the runs have come. `newest` and `last_run` are the computer's times.
        "n_blocks": 0,
        "last_name": "",
        "last_digest": None,
        "last_span": None,
        "newest": None,
        "last_run": None,
        "failed": {},
        # What was counted under an earlier release or an earlier model.
        "n_earlier_alarms": 0,
        "ramps": [],
        "n_earlier_ramps": 0,
        "has_other_blocks": False,
        # The two CSV files as the last run left them.
        "table_size": 0,
        "events_stamp": None,
    }


def load_detector(model: Any, allow_pickle: bool) -> tuple[str, Trained]:
    """Return the kind of a model or a model file, and the model with its settings."""
    stored = load_model(model, allow_pickle=allow_pickle) if is_path(model) else model
    stored = getattr(stored, "trained", stored)
    name = model if is_path(model) else "model="
    command = stored.get("command") if isinstance(stored, dict) else None
    if isinstance(stored, dict) and command not in (*SUBJECTS, "survey"):
        raise ValueError(
            f"{name} holds no detector. Use a model of 'skhydro cavitation', 'survey', "
            "'health', 'orbit' or 'damage'."
        )
    kind = "cavitation" if command in (None, "survey") else command
    trained = load_trained(stored, kind)
    assert trained is not None
    if command == "damage":
        return kind, _find_onset(trained, name)
    check_fitted(trained.model)
    last = list_steps(trained.model)[-1]
    return next(
        (k for c, k in _DETECTORS.items() if isinstance(last, c)), kind
    ), trained


def open_watcher(
    store: Store,
    folder: Path,
    detector: tuple[str, Trained] | None,
    options: dict[str, Any],
) -> tuple[Watcher, bool]:
    """Return the state's watcher with the model and options that were given.

    Also say whether it differs from the stored one.
    """
    is_old = bool(store.notes) and "kind" not in store.notes
    if is_old:
        store.notes.update(new_notes("cavitation") | store.notes)
    watcher, is_new = _with_model(store, detector, options.get("fs"))
    for name in watcher.foreign_options:
        if options.get(name) is not None:
            raise ValueError(
                f"{name}= does not apply to a model of {SUBJECTS[watcher.kind]}."
            )
    is_configured = watcher.configure(store.notes, options)
    if is_old:
        _migrate(store, watcher, folder)
    store.check_table()
    return watcher, is_new or is_old or is_configured


def upgrade_copy(store: Store) -> None:
    """Give the copy of a state of release 0.1 the notes and events of today's."""
    if "kind" not in store.notes:
        with collect_warnings():
            store.notes.update(new_notes("cavitation") | store.notes)
            _migrate(store, _load(store, None)[0], None)


def _with_model(
    store: Store, detector: tuple[str, Trained] | None, fs: float | None
) -> tuple[Watcher, bool]:
    """Return the state's watcher, and whether its model is a new one."""
    if not store.notes:
        if detector is None:
            raise ValueError(
                f"{store.folder} holds no state yet. Give model= to start."
            )
        store.notes.update(new_notes(detector[0]))
        return _start(store, *detector, fs), True
    kind = store.notes["kind"]
    if detector and detector[0] != kind:
        raise ValueError(
            f"{store.folder} watches {SUBJECTS[kind]}, and model= is one of "
            f"{SUBJECTS[detector[0]]}. Give each its own state folder."
        )
    watcher, is_lost = _load(store, detector)
    is_new = bool(
        detector and (is_lost or find_difference(watcher.model, detector[1].model))
    )
    if detector and is_new:
        if _takes_waveforms(*detector) != isinstance(watcher, RecordingWatcher):
            raise ValueError(
                f"model= takes another kind of file than {store.folder} has counted. "
                "Give it its own state folder."
            )
        watcher.replace_model(store, detector[1], fs)
        store.notes.update(
            has_other_blocks=True, n_earlier_ramps=len(store.notes["ramps"])
        )
        warnings.warn(
            f"{store.folder} goes on with the new model, and keeps its totals.",
            SkhydroWarning,
            stacklevel=2,
        )
    return watcher, is_new


def _takes_waveforms(kind: str, trained: Trained) -> bool:
    steps = list_steps(trained.model)
    if kind == "cavitation" or hasattr(steps[0], "n_times_in_"):
        return True
    return len(steps) > 1 and not hasattr(steps[0], "feature_names_in_")


def _start(store: Store, kind: str, trained: Trained, fs: float | None) -> Watcher:
    if not _takes_waveforms(kind, trained):
        return HistoryWatcher(kind, trained)
    watcher: RecordingWatcher
    if kind == "cavitation":
        model, settings = trained
        fs = fs or settings.get("fs")
        watcher = CavitationWatcher(
            CavitationMonitor(model, fs, settings.get("duration"))
        )
    else:
        watcher = FeatureWatcher(kind, trained, fs)
    watcher.expect_channels(store.notes, trained)
    return watcher


def _load(store: Store, detector: tuple[str, Trained] | None) -> tuple[Watcher, bool]:
    """Return the stored watcher, and whether its model could not be loaded."""
    data, path, is_lost = store.stored_model(), store.folder / MONITOR, False
    try:
        stored = load_bytes(data, path)
    except ValueError as error:
        if detector is None:
            raise ValueError(
                f"{error} To go on and keep the totals, give a new model=."
            ) from error
        stored, is_lost = load_bytes(without_entries(data, "model"), path), True
    if isinstance(stored, CavitationMonitor):
        return CavitationWatcher(stored), is_lost
    trained = (
        detector[1]
        if detector and is_lost
        else Trained(stored["model"], stored["settings"])
    )
    if "stream" not in stored:
        return HistoryWatcher(stored["command"], trained), is_lost
    fs = trained.settings.get("fs") or stored["fs"]
    return FeatureWatcher(stored["command"], trained, fs, stored["stream"]), is_lost


def _migrate(store: Store, watcher: Any, folder: Path | None) -> None:
    """Give a state of release 0.1, which had no times or events, its timeline."""
    notes, monitor = store.notes, watcher.stored
    notes.update(n_blocks=monitor.n_blocks_, table_size=None)
    times = [modified / 1e9 for _, modified, _ in store.list_files().values()]
    notes["newest"] = min(max(times), time.time()) if times else None
    del notes["n_samples"]
    last = store.find_recording(notes["last_digest"])
    if last is None:
        return
    end = watcher.recorded_seconds()
    seconds = last.n_samples / watcher.find_geometry().fs
    found = find_start(last.name)
    # The last file may have been moved away or replaced, and then its name must do.
    known = store.find_file(last.name)
    with suppress(ValueError, OSError), collect_warnings():
        if (
            folder
            and known
            and known.modified == (folder / last.name).stat().st_mtime_ns
        ):
            found = watcher.peek_start(store, folder / last.name)
    if found:
        store.clock.adopt(store.clock.zone_for(found.date), None)
        end = float(store.clock.seconds(found.date)[0]) + seconds
        notes["last_span"] = [end - seconds, end]
    watcher.resume(store, end - seconds, end, end - seconds if found else None)


def _find_onset(trained: Trained, name: object) -> Trained:
    """Return the detector of onset in a file of the damage command."""
    onset = trained.settings.get("onset")
    if onset is None and isinstance(list_steps(trained.model)[-1], OnsetDetector):
        onset = trained.model
    if onset is None:
        raise ValueError(
            f"{name} holds a damage index, but no detector of onset. Train one with "
            "'skhydro damage' on this unit's own healthy snapshots."
        )
    return Trained(onset, {n: v for n, v in trained.settings.items() if n != "onset"})
