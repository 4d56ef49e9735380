"""The page of a fleet: three simulated units, each watched by another kind of model."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from skhydro import datasets, pipelines
from skhydro._utils._time import DAY
from skhydro.health import NormalBehaviourModel
from skhydro.monitoring import WatchedFolder
from skhydro.monitoring._folder._overview import read_overview
from skhydro.reports._page._fleet import FleetReport
from skhydro.reports._status import fleet_report

_FS, _RPM = 1000, 500


def demonstrate(seed: int) -> FleetReport:
    """Fill three folders up to the present, watch each once, and report on them."""
    now, units = pd.Timestamp.now().floor("min"), {}
    fill = {"Unit 1": _cavitated, "Unit 2": _warm_bearing, "Unit 3": _dead_logger}
    for name, write_files in fill.items():
        with tempfile.TemporaryDirectory() as scratch:
            folder, state = Path(scratch), Path(scratch, "state")
            model = write_files(folder, now, seed)
            WatchedFolder(folder, state, model, settle=0, stale_after=DAY).run()
            units[name] = read_overview(state)
    report = fleet_report(units)
    report.details.append(
        "Simulated truth: Unit 1 cavitated for two minutes, Unit 2 has had a thrust "
        "bearing 4 °C too warm for three days, and the logger of Unit 3 stopped two "
        "days ago."
    )
    return report


def _cavitated(folder: Path, now: pd.Timestamp, seed: int) -> object:
    ramp = datasets.make_ramp(fs=_FS, random_state=seed)
    loads = [30, 30, 30, 65, 65, 30, 85, 85]
    data = datasets.make_survey(fs=_FS, loads=loads, duration=60, random_state=seed)
    _record(folder, np.split(data.signal, len(loads)), now)
    model = pipelines.make_cavitation_pipeline(_FS, [(3, 30), (50, 90)])
    return model.fit(ramp.blocks)


def _warm_bearing(folder: Path, now: pd.Timestamp, seed: int) -> object:
    data = datasets.make_health_history(
        days=60,
        faults=[("step", "thrust_bearing", 57, 4.0)],
        start=now - pd.Timedelta(days=60),
        random_state=seed,
    )
    healthy, later = data.history.iloc[:-2000], data.history.iloc[-2000:]
    units = data.history.attrs["units"]
    table = later.rename_axis("time").reset_index()
    table.columns = [table.columns, [units.get(name, "") for name in table]]
    table.to_csv(folder / "export.csv", index=False)
    model = NormalBehaviourModel(data.tags, power="power", conditions=data.conditions)
    return model.fit(healthy)


def _dead_logger(folder: Path, now: pd.Timestamp, seed: int) -> object:
    blocks = datasets.make_orbits(
        n_blocks=120, fs=_FS, rpm=_RPM, random_state=seed
    ).blocks
    minutes = [np.vstack(part.swapaxes(1, 2)) for part in np.split(blocks[60:], 3)]
    _record(folder, minutes, now - pd.Timedelta(days=2))
    model = pipelines.make_orbit_pipeline(
        _FS, _RPM, alarm=True, persistence=3, unit="µm"
    )
    return model.fit(blocks[:60])


def _record(folder: Path, signals: list[np.ndarray], end: pd.Timestamp) -> None:
    starts = pd.date_range(end=end, periods=len(signals) + 1, freq="min")
    for start, signal in zip(starts, signals, strict=False):
        np.save(folder / f"{start:%Y-%m-%d_%H%M%S}.npy", signal)
