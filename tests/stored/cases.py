"""Small fitted models of every kind, and what can be observed of one.

Each case returns a fitted model and a small input for it. A case looks its classes up
only when it is called, so that this file also runs on earlier releases.
"""

import copy
import runpy
import warnings
from collections import deque
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.compose import ColumnTransformer
from sklearn.model_selection import GridSearchCV, StratifiedKFold
from sklearn.pipeline import Pipeline, make_pipeline

import skhydro as sk

FS = 250
BANDS = {"swirl": (3, 30), "erosive": (50, 90)}
CASES = {}


def case(function):
    CASES[function.__name__] = function
    return function


def build(name):
    with warnings.catch_warnings():
        # Inputs this small rightly draw doubts.
        warnings.simplefilter("ignore", sk.exceptions.SkhydroWarning)
        return CASES[name]()


def ramp():
    data = sk.make_ramp(fs=FS, random_state=0)
    return data.blocks, data.labels, data.blocks[5::16].astype(np.float32)


def features():
    blocks, labels, _ = ramp()
    table = sk.BandRMSTransformer(FS, BANDS).set_output(transform="pandas")
    table = table.fit_transform(blocks[:, :2])
    return table, labels, table.iloc[::8]


def history():
    data = sk.make_plant_history(
        n_periods=12, interval=120, maintenance=[6], wear=0.01, random_state=0
    )
    frame = data.history.tz_localize("UTC").tz_convert("Europe/Oslo")
    return frame, data.maintenance.tz_localize("UTC"), frame.iloc[:400]


def levels():
    times = pd.date_range("2024-03-20", periods=30, freq="D", tz="Europe/Oslo")
    values = np.r_[np.full(20, 70.0), np.linspace(80, 240, 10)]
    return pd.DataFrame({"displacement_pp": values}, times)


def orbits(n_blocks, seed):
    return sk.make_orbits(
        n_blocks=n_blocks, fs=FS, rpm=500, duration=1.0, random_state=seed
    ).blocks.astype(np.float32)


@case
def cavitation_pipeline():
    blocks, _, X = ramp()
    return sk.make_cavitation_pipeline(FS, BANDS).fit(blocks), X


@case
def operation_pipeline():
    frame, dates, X = history()
    model = sk.make_operation_pipeline(
        "power", "vibration", maintenance=[str(dates[0])], limit={"vibration": 1.0}
    )
    return model.fit(frame), X


@case
def orbit_pipeline():
    return sk.make_orbit_pipeline(FS, 500).fit(orbits(60, 0)), orbits(4, 1)


@case
def damage_pipeline():
    data = sk.make_pelton_history(n_runs=2, n_snapshots=12, random_state=0)
    blocks = data.blocks[:, [3]]
    model = sk.make_damage_pipeline(data.fs, data.bands, random_state=0)
    return model.fit(blocks, data.damage), blocks[[0, -1]].astype(np.float32)


@case
def auto_labeler():
    blocks, _, X = ramp()
    model = make_pipeline(
        sk.BandRMSTransformer(FS, [(50, 90)], method="filter"),
        sk.MahalanobisScorer(baseline=slice(0, 9)),
        sk.KMeansAutoLabeler(),
    )
    return model.fit(blocks), X


@case
def grid_search():
    table, labels, X = features()
    model = make_pipeline(sk.MahalanobisScorer("labels"), sk.ThresholdClassifier())
    grid = {
        "mahalanobisscorer__baseline": ["labels", slice(0, 9)],
        "thresholdclassifier__threshold": [4.0, 40.0],
    }
    search = GridSearchCV(model, grid, scoring="accuracy", cv=StratifiedKFold(2))
    return search.fit(table, labels), X


@case
def subset_search():
    table, labels, X = features()
    return sk.SubsetSearch(max_features=1, cv=2).fit(table, labels), X


@case
def band_rms():
    blocks, _, X = ramp()
    return sk.BandRMSTransformer(FS, "auto").fit(blocks), X[:2]


@case
def spectrum():
    blocks, _, X = ramp()
    return sk.SpectrumTransformer(FS, resolution=10).fit(blocks), X[:2]


@case
def overall_levels():
    model = sk.OverallLevelTransformer(FS, "um", rpm=500, band=(2, 100))
    return model.set_output(transform="pandas").fit(orbits(4, 0)), orbits(2, 1)


@case
def zones():
    return sk.ZoneClassifier({"displacement_pp": (145, 225)}).fit(levels()), levels()


@case
def level_change():
    return sk.LevelChangeDetector().fit(levels().iloc[:20]), levels()


@case
def pelt():
    power = history()[2][["power"]]
    return sk.PELTSegmenter().fit(power), power


@case
def dbscan():
    power = history()[2][["power"]]
    return sk.AdaptiveDBSCANSegmenter().fit(power), power


@case
def clustering():
    power = history()[2][["power"]]
    return sk.ClusteringSegmenter(random_state=0).fit(power), power


def survey():
    return sk.make_survey(fs=FS, loads=range(15, 90, 10), duration=6, random_state=0)


@case
def survey_pipeline():
    data = survey()
    model = sk.pipelines.make_survey_pipeline(
        FS,
        BANDS,
        channels=data.channels,
        selector=sk.SurveyFeatureSelector(erosive_range=(55, 75), max_sensors=1),
    )
    return model.fit(data.blocks, data.load), data.blocks[::16].astype(np.float32)


@case
def installed_pipeline():
    chosen, data = survey_pipeline()[0], survey()
    blocks = data.blocks[:, data.channels.index(chosen[-1].selected_sensors_[0])]
    model = sk.pipelines.make_installed_pipeline(chosen).fit(blocks)
    return model, blocks[::8].astype(np.float32)


@case
def envelope():
    blocks, _, X = ramp()
    return sk.EnvelopeTransformer(FS, (50, 90), [(2, 10)]).fit(blocks), X[:2]


@case
def erosion():
    model = sk.ErosionRegressor(repairs=[2e8])
    model.fit([[1e8], [2e8], [3e8], [5e8]], [0.9, 2.1, 1.2, 2.9])
    return model, np.array([[5e8], [7e8]])


@case
def monitor():
    """Stop in the middle of a block, after a gap and a recalibration, with an alarm."""
    from skhydro.monitoring import CavitationMonitor

    signal = sk.make_survey(fs=FS, loads=[65, 30], duration=5, random_state=1).signal
    model = CavitationMonitor(
        cavitation_pipeline()[0], FS, alarm_after=2, clear_after=2
    )
    model.update(
        signal[:300], time=pd.Timestamp("2024-03-01", tz="Europe/Oslo"), load=65
    )
    model.mark_gap().recalibrate(sk.make_ramp(fs=FS, random_state=2).blocks)
    model.update(signal[300:900], load=65)
    return model, signal[900:].astype(np.float32)


def settings():
    """Return a value of each kind that `save_model` stores in a form of its own."""
    time = pd.Timestamp("2024-10-27 01:30Z").tz_convert("Europe/Oslo")
    table = pd.DataFrame(
        {
            "text": ["a", None],
            "count": pd.array([1, None], dtype="Int64"),
            "load": pd.cut([5, 15], [0, 10, 20]),
        },
        pd.MultiIndex.from_arrays([[1, 2], [3, 4]]),
    )
    return [
        *(sk.Zone.C, {False: 1}, slice(2), range(3), frozenset([1]), deque([1], 2)),
        *(1j, Path("a", "b"), np.True_, pd.NaT, time, time.date()),
        *(datetime(2024, 3, 1), pd.Timedelta("1h"), timedelta(1)),
        *(table, pd.Series([1.5], name="power")),
    ]


def observe(model, X):
    """Return what a user can get from a model: results and fitted attributes."""
    found = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sk.exceptions.SkhydroWarning)
        for method in ("predict", "predict_interval", "decision_function", "transform"):
            if hasattr(model, method):
                found[method] = getattr(model, method)(X)
        if hasattr(model, "remaining_life"):
            found["life"] = np.array(model.remaining_life(5.0, 1e8))
        if hasattr(model, "update"):
            running = copy.deepcopy(model)
            found["update"] = running.update(X)
            found["total"] = running.total_intensity_
    for place, part in parts(model):
        for name in dir(part):
            if name.endswith("_") and not name.startswith("_"):
                found[f"{place}.{name}"] = getattr(part, name, None)
    return dict(_as_arrays(found))


def parts(model, place="model"):
    """Yield each of our estimators in a model, with its place."""
    if isinstance(model, Pipeline):
        for name, step in model.steps:
            yield from parts(step, f"{place}.{name}")
    elif isinstance(model, ColumnTransformer):
        for name, step, _ in getattr(model, "transformers_", []):
            yield from parts(step, f"{place}.{name}")
    elif hasattr(model, "get_params") and not isinstance(model, type):
        if type(model).__module__.startswith("skhydro"):
            yield place, model
        for name, value in vars(model).items():
            yield from parts(value, f"{place}.{name}")


def _as_arrays(found):
    """Keep what is an array of numbers or text; a table gives one per column."""
    for name, value in found.items():
        if isinstance(value, pd.DataFrame):
            yield from _as_arrays({f"{name}.{c}": value[c] for c in value})
        elif isinstance(value, pd.Series) and value.dtype.kind == "M":
            since = value - pd.Timestamp(0, tz=value.dt.tz)
            yield name, since.dt.total_seconds().to_numpy()
        elif isinstance(value, np.ndarray | np.generic | pd.Series | int | float | str):
            array = np.asarray(value)
            yield name, array.astype(str) if array.dtype == object else array


# Each package may keep further cases in a file of its own, such as cases_health.py.
for path in sorted(Path(__file__).parent.glob("cases_*.py")):
    CASES |= runpy.run_path(str(path))["CASES"]
