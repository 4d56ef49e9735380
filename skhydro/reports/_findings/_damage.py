"""The reports on damage: whether it has begun, and how far it has come."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import is_regressor
from sklearn.pipeline import make_pipeline

from skhydro import plot
from skhydro._utils._events import status_of
from skhydro._utils._wording import count, listing
from skhydro.damage import artificial_damage_index
from skhydro.monitoring._stored import Trained, to_store
from skhydro.pipelines import make_damage_pipeline
from skhydro.reports._findings._damage_index import (
    describe_index,
    index_events,
    index_facts,
    learn_index,
)
from skhydro.reports._findings._damage_onset import (
    ACTIONS,
    add_onsets,
    detector_of,
    find_onsets,
)
from skhydro.reports._inputs._blocks import Recordings
from skhydro.reports._report import Report

# Fewer leave too little to train on once three quarters are held out for testing.
FEWEST_FOR_INDEX = 12
# The most rows of the spectrogram, and the most samples in each.
_MOST_SPECTRA, _MOST_SAMPLES = 256, 2**15

_ONSET_LIMITS = (
    "The report compares the level of each frequency band with the machine's own "
    "healthy snapshots. It shows that vibration grew, but neither why nor how much "
    "life remains, and a sudden failure can come without warning. It has been checked "
    "on rolling bearings and a simulated Pelton unit only. Do not stop or clear a "
    "machine on it alone."
)
_INDEX_LIMITS = (
    "The damage index stands in for a crack that nobody measured: it is the share of "
    "life used, to the power 1.85. On a new run its error is commonly 0.2 to 0.3."
)


def training_report(
    data: Recordings,
    files: pd.DataFrame,
    bands: Any,
    *,
    seed: int = 0,
    failed: bool = False,
    healthy: int | None = None,
    reading: Mapping[str, Any] | None = None,
) -> Report:
    """Find the onset in each run, and learn the index from those that are long enough.

    `files` has each file's `run`, `age` and perhaps `time`, which the rows of `data`
    repeat. `reading` holds the arguments that a stored model must read files with.
    """
    failed = failed or files["run"].nunique() > 1
    models = {
        name: make_damage_pipeline(
            data.fs,
            bands,
            regressor=name,
            channels=data.channels,
            random_state=seed,
        )
        for name in ("network", "trees")
    }
    meter = models["network"][0].fit(data.take([0]))
    models["trees"].steps[0] = models["network"].steps[0]
    levels = data.apply(meter.transform)

    report = Report("Damage", left_out=data.left_out, limits=_ONSET_LIMITS)
    edges = bands.values() if isinstance(bands, Mapping) else bands
    report.settings = data.settings | {"bands": list(edges), "failed": failed}
    onsets = find_onsets(data, files, levels, healthy)
    add_onsets(report, onsets, data)
    if len(onsets) > 1:
        report.action = (
            "If these runs are past, store their model with --save-model, and apply it "
            "to the present run with --model. If one is still running, report on its "
            "folder alone."
        )
    settings, model = data.settings | {"failed": failed, **(reading or {})}, None
    # Healthy levels belong to one machine, so those of several runs are not stored.
    if len(onsets) == 1 and onsets[0].detector is not None:
        model = settings["onset"] = make_pipeline(meter, onsets[0].detector)

    rows = _with_index(report, data.rows, files, failed)
    used = rows["damage_index"].notna().to_numpy()
    if used.any():
        if rows.loc[used, "run"].nunique() == 1:
            # With no run to hold out, nothing shows which regressor is the better.
            del models["trees"]
        with warnings.catch_warnings():
            if not failed:
                warnings.simplefilter("ignore")
            index = learn_index(models, levels[used], rows[used])
        model = index.model
        report.facts |= index_facts(index)
        settings |= {
            key: report.facts[key] for key in ("rmse", "rmse_of_mean", "n_runs")
        }
        rows = rows.assign(held_out=index.held_out, fitted=model[1:].predict(levels))
        report.add_table("errors", index.errors.rename_axis("method").reset_index())
        if failed:
            describe_index(report, index, rows[used])
            report.limits += f" {_INDEX_LIMITS}"
        else:
            report.details.append(
                "The run is not taken to have failed. The index in the tables and in a "
                "stored model holds only if it did; if so, add --failed."
            )
    if model is not None:
        report.trained = to_store("damage", Trained(model, settings))
    report.add_table("blocks", rows)
    _add_growth(report, data)
    return report


def prediction_report(
    data: Recordings, files: pd.DataFrame, trained: Trained
) -> Report:
    """Apply a stored model: its healthy levels, its damage index, or both."""
    model, training = trained
    onset = training.get("onset", model)
    detector = detector_of(onset)
    if detector is None and not is_regressor(model):
        raise ValueError("model= is not a model of damage.")
    report = Report(
        "Damage", left_out=data.left_out, limits=_ONSET_LIMITS, settings=data.settings
    )
    if detector is not None:
        if detector.load is not None and "load" not in data.rows:
            raise ValueError(
                "The model allows for the load. Give load_channel= or load_pattern=."
            )
        levels = data.apply(lambda blocks: pd.DataFrame(onset[:-1].transform(blocks)))
        add_onsets(report, find_onsets(data, files, levels, stored=detector), data)

    rows = data.rows
    if is_regressor(model):
        rows = rows.assign(predicted=data.apply(model.predict))
        by_file = rows.groupby(["run", "file"], sort=False)["predicted"].mean()
        last = by_file.reset_index().groupby("run", sort=False).tail(1)
        report.facts["latest"] = last
        report.add_table("latest", last)
        # Models of earlier releases were always trained on runs that failed.
        if training.get("failed", True):
            files = files.assign(predicted=by_file.droplevel("run"))
            _add_estimate(report, data, rows, files, training)
    report.add_table("blocks", rows)
    _add_growth(report, data)
    return report


def _with_index(
    report: Report, rows: pd.DataFrame, files: pd.DataFrame, failed: bool
) -> pd.DataFrame:
    """Give the rows their `damage_index`, which is NaN in a run that is too short."""
    n_files = files["run"].map(files["run"].value_counts())
    n_usable = files["run"].map(rows.groupby("run")["file"].nunique())
    long = files[(n_files >= FEWEST_FOR_INDEX) & (n_usable >= FEWEST_FOR_INDEX / 2)]
    if failed and (short := files["run"].drop(long.index).unique()).size:
        report.warnings.append(
            f"No damage index is learned from {listing(short)}: that takes "
            f"{FEWEST_FOR_INDEX} or more snapshots from new to failure."
        )
    # All the files count, since a spoiled last snapshot still tells when a run failed.
    index = artificial_damage_index(long["age"], long["run"]) if len(long) else []
    return rows.assign(
        damage_index=rows["file"].map(pd.Series(index, long.index, float))
    )


def _add_estimate(
    report: Report,
    data: Recordings,
    rows: pd.DataFrame,
    files: pd.DataFrame,
    training: dict[str, Any],
) -> None:
    """Say how far the damage has come, by the `predicted` index of each file."""
    last, has_onset = report.facts["latest"], "onset" in report.facts
    states = listing(f"{row.predicted:.2f} in {row.file}" for row in last.itertuples())
    finding = f"From 0 (new) to 1 (failed), the latest damage index is {states}"
    report.finding += f" {finding}." if has_onset else f"{finding}{data.spoiled}."
    report.limits += f" {_INDEX_LIMITS}"
    if "rmse" in training:
        report.details.append(
            f"In training, its error on held-out data was {training['rmse']:.2f}."
        )
    doubt = None
    if training.get("n_runs") == 1:
        doubt = "The model was trained on one run, and may follow time, not damage."
    elif training.get("rmse", 0) >= training.get("rmse_of_mean", np.inf):
        doubt = "In training, the model did no better than guessing the mean."
    if doubt:
        report.warnings.append(doubt)
    if doubt and not has_onset:
        report.action = (
            "Run the report without --model, which compares the run with its own first "
            "snapshots."
        )
    elif not has_onset:
        report.events = index_events(files.dropna(subset="predicted"))
        newest = files.groupby("run").tail(1)["predicted"]
        report.status = status_of(report.events, newest.notna().all())
        report.action = ACTIONS[report.status]
        report.details.append(
            "This assumes a machine, sensors and a load like those of the training "
            "runs. Without --model, the report shows when vibration began to grow."
        )
    several = len(last) > 1
    shown = last.round(2).set_axis(["Run", "Latest snapshot", "Damage index"], axis=1)
    report.add_table("latest", last, "Latest estimate" * several, shown)
    report.add_picture(
        "The estimated damage index.",
        plot.DamageDisplay.from_predictions,
        None,
        rows["predicted"],
        kind="history",
        runs=rows["run"].to_numpy() if several else None,
        times=rows["time"] if "time" in rows and not several else None,
    )


def _add_growth(report: Report, data: Recordings) -> None:
    """Compare each channel's highest RMS level with that of its run's first fifth."""
    levels = pd.DataFrame(data.apply(lambda blocks: blocks.std(axis=2)))
    table = pd.concat(
        pd.DataFrame(
            {
                "run": run,
                "channel": data.channels,
                "start": part[: max(1, len(part) // 5)].median(),
                "highest": part.max(),
            }
        )
        for run, part in levels.groupby(data.rows["run"], sort=False)
    )
    table = table.assign(rise=table["highest"] / table["start"]).reset_index(drop=True)
    report.facts["growth"] = table
    unit = f" ({data.unit})" if data.unit else ""
    headings = ["Run", "Sensor", f"At the start{unit}", f"Highest{unit}", "Ratio"]
    shown = table.round({"rise": 1}).set_axis(headings, axis=1)
    report.add_table("growth", table, "Overall vibration (RMS)", shown)
    _add_spectrogram(report, data, table.loc[table["rise"].idxmax()])


def _add_spectrogram(report: Report, data: Recordings, top: pd.Series) -> None:
    chosen = np.flatnonzero(data.rows["run"] == top["run"])
    if len(chosen) < 2:
        return
    where = f" in {top['run']}" if len(chosen) < len(data) else ""
    step = -(-len(chosen) // _MOST_SPECTRA)
    # Counted from the end, so that the latest block is always drawn.
    chosen, channel = chosen[::-step][::-1], data.channels.index(top["channel"])
    blocks = [data.take([row])[0, [channel], :_MOST_SAMPLES] for row in chosen]
    rows = data.rows.iloc[chosen]
    which = f", in one of every {count(step, 'block')}" if step > 1 else ""
    report.add_picture(
        f"The spectrum of {top['channel']}{where}, whose level rose most{which}.",
        plot.SpectrogramDisplay.from_blocks,
        np.array(blocks),
        data.fs,
        channels=[top["channel"]],
        times=rows["time"] if "time" in rows and rows["time"].is_unique else None,
        unit=data.unit,
    )
