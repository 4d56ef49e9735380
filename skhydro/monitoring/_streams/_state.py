"""All that a monitor has learned: how it starts, and how it passes to another model."""

import copy
from typing import Any, TypedDict

import numpy as np

from skhydro._utils._steps import list_steps
from skhydro._utils._typing import FloatArray
from skhydro.monitoring._judge import BlockJudge
from skhydro.monitoring._model import Geometry, check_fitted, find_geometry
from skhydro.monitoring._streams._alarm import Alarm
from skhydro.monitoring._streams._recalibration import RECORD_COLUMNS
from skhydro.monitoring._streams._stream import Stream, new_stream, restart
from skhydro.monitoring._streams._totals import Totals, change_duration, new_totals
from skhydro.waveform._quality import Status


class State(TypedDict):
    """A monitor's whole state, so that one assignment commits an update."""

    model: Any
    fs: float
    n_times: int
    load_step: float
    stream: Stream
    alarm: Alarm
    totals: Totals
    recalibrations: FloatArray


def new_state(
    model: Any, fs: float | None, duration: float | None, load_step: float
) -> State:
    """Return the state before the first sample, or raise if the model is unfit."""
    check_fitted(model)
    model = copy.deepcopy(model)
    steps = list_steps(model)
    BlockJudge(steps)
    geometry = find_geometry(steps, fs, duration)
    return State(
        model=model,
        fs=geometry.fs,
        n_times=geometry.n_times,
        load_step=float(load_step),
        stream=new_stream(),
        alarm=Alarm(on=False, count=0, n_raised=0),
        totals=new_totals(),
        recalibrations=np.empty((0, len(RECORD_COLUMNS))),
    )


def hand_over(old: State, new: State, geometry: Geometry) -> State:
    """Return the new state, whose blocks have `geometry`, with the old one's past."""
    stream, alarm = old["stream"].copy(), old["alarm"].copy()
    taken = old["fs"], old["n_times"], stream["rest"].shape[1]
    if taken != (geometry.fs, geometry.n_times, geometry.n_channels):
        restart(stream, old["fs"])
    stream["columns"] = None
    before = old["n_times"] / old["fs"]
    alarm["count"] = int(alarm["count"] * (before / geometry.duration))
    return {
        **new,
        "stream": stream,
        "alarm": alarm,
        "totals": change_duration(old["totals"], before, geometry.duration),
        "recalibrations": old["recalibrations"],
    }


def from_format_1(state: dict[str, Any]) -> dict[str, Any]:
    """Return a state that counted only the first five statuses, with all of them."""
    totals = state["totals"]
    counts = np.pad(totals["counts"], ((0, 0), (0, len(Status) - Status.GAIN)))
    extra = np.zeros(counts.shape)
    return {**state, "totals": {**totals, "counts": counts, "extra_seconds": extra}}
