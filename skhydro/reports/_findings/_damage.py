"""The reports on damage: how well it was learned, and how far it has come."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone, is_regressor
from sklearn.model_selection import LeaveOneGroupOut, TimeSeriesSplit

from skhydro import plot
from skhydro._utils._progress import progress
from skhydro._utils._wording import count, listing
from skhydro.exceptions import SkhydroWarning
from skhydro.monitoring._stored import Trained, to_store
from skhydro.reports._inputs._blocks import Recordings
from skhydro.reports._report import Report

_LIMITS = (
    "The index stands in for a crack that nobody measured: it is the share of life "
    "used, to the power 1.85. On a new run its error is commonly 0.2 to 0.3. It has "
    "been checked on rolling bearings and a simulated Pelton unit only. Do not stop or "
    "clear a machine on it alone."
)


def training_report(data: Recordings, model: Any) -> Report:
    """Fit a model to the `damage_index` of the rows, and test it on unseen ones."""
    rows, target = data.rows, data.rows["damage_index"].to_numpy()
    model.fit(data.blocks, target)
    held_out = _predict_held_out(model, data)
    rmse = ((held_out - target) ** 2).mean() ** 0.5
    guess, n_runs = target[held_out.notna()].std(), rows["run"].nunique()

    report = Report("Damage", left_out=data.left_out, limits=_LIMITS)
    settings = data.settings | {"rmse": float(rmse), "n_runs": n_runs}
    report.trained = to_store("damage", Trained(model, settings))
    kept = model[:-1].get_feature_names_out().tolist()
    bands = model[0].bands
    bands = bands.values() if isinstance(bands, dict) else bands
    report.settings = data.settings | {"bands": list(bands)}
    growth = _growth(data)
    report.facts = {
        "n_runs": n_runs,
        "rmse": rmse,
        "rmse_of_mean": guess,
        "indicators": kept,
        "growth": growth,
    }
    tested = "runs that it has not seen" if n_runs > 1 else "later snapshots of the run"
    skill = (
        f"On {tested}, the model's error is {rmse:.2f} on a damage index from 0 to 1, "
        f"against {guess:.2f} for guessing their mean"
    )
    top = growth.loc[growth["rise"].idxmax()]
    if n_runs > 1:
        report.finding = f"{skill}{data.spoiled}."
    else:
        others = growth["rise"].drop(top.name)
        rest = (
            f", and the other channels to at most {others.max():.1f} times"
            if len(others)
            else ""
        )
        report.finding = (
            f"Over this run, the vibration of {top['channel']} rose to "
            f"{top['rise']:.1f} times its starting level{rest}{data.spoiled}."
        )
        report.details.append(f"{skill}.")
        report.warnings.append(
            "One run cannot tell damage from the passing of time. Train on several "
            "before you apply the model."
        )
    if rmse >= guess:
        report.warnings.append("The model does no better than guessing the mean.")
    report.details.append(
        f"It was trained on {count(len(rows), 'block')} of {count(n_runs, 'run')}, and "
        f"keeps {count(len(kept), 'indicator')}: {listing(kept, 4)}."
    )

    rows = rows.assign(held_out=held_out, fitted=model.predict(data.blocks))
    report.add_table(
        "growth", growth, "RMS level: the start of each run, and its highest"
    )
    report.add_table("blocks", rows)
    _add_spectrogram(report, data, top)
    shown = rows.dropna(subset=["held_out"])
    for kind, caption in {
        "history": "in the order of time",
        "scatter": "side by side",
    }.items():
        report.add_picture(
            f"The index and its prediction on {tested}, {caption}.",
            plot.DamageDisplay.from_predictions,
            shown["damage_index"],
            shown["held_out"],
            kind=kind,
            runs=shown["run"].to_numpy() if n_runs > 1 else None,
            times=shown["time"] if "time" in shown and n_runs == 1 else None,
        )
    return report


def prediction_report(data: Recordings, model: Any, training: dict[str, Any]) -> Report:
    """Estimate the damage with a stored model, whose settings are `training`."""
    if not is_regressor(model):
        raise ValueError("--model is not a model of damage.")
    rows = data.rows.assign(predicted=model.predict(data.blocks))
    files = rows.groupby(["run", "file"], sort=False)["predicted"].mean().reset_index()
    last = files.groupby("run", sort=False).tail(1)
    report = Report(
        "Damage", left_out=data.left_out, limits=_LIMITS, settings=data.settings
    )
    states = listing(f"{row.predicted:.2f} in {row.file}" for row in last.itertuples())
    report.finding = (
        f"From 0 (new) to 1 (failed), the latest damage index is {states}"
        f"{data.spoiled}."
    )
    if "rmse" in training:
        report.details.append(
            f"In training, the error on held-out data was {training['rmse']:.2f}."
        )
    if training.get("n_runs") == 1:
        report.warnings.append(
            "The model was trained on one run, and may follow time, not damage."
        )
    growth = _growth(data)
    report.facts = {"latest": last, "growth": growth}
    report.add_table("latest", last, "Latest estimate" if len(last) > 1 else "")
    report.add_table("blocks", rows)
    several = len(last) > 1
    report.add_picture(
        "The estimated damage index.",
        plot.DamageDisplay.from_predictions,
        None,
        rows["predicted"],
        kind="history",
        runs=rows["run"].to_numpy() if several else None,
        times=rows["time"] if "time" in rows and not several else None,
    )
    _add_spectrogram(report, data, growth.loc[growth["rise"].idxmax()])
    return report


def _predict_held_out(model: Any, data: Recordings) -> pd.Series:
    """Predict each run from the others, or one run's snapshots from earlier ones."""
    levels, rows = model[0].transform(data.blocks), data.rows
    target, snapshot = rows["damage_index"].to_numpy(), pd.factorize(rows["file"])[0]
    if rows["run"].nunique() > 1:
        folds = list(LeaveOneGroupOut().split(rows, groups=rows["run"]))
    else:
        parts = TimeSeriesSplit(3).split(np.unique(snapshot))
        folds = [tuple(np.flatnonzero(np.isin(snapshot, s)) for s in p) for p in parts]
    predicted = pd.Series(np.nan, rows.index)
    with warnings.catch_warnings():
        # These would speak of models that the user never gets.
        warnings.simplefilter("ignore", SkhydroWarning)
        for train, test in progress(folds, "Testing"):
            fold = clone(model[1:]).fit(levels.iloc[train], target[train])
            predicted.iloc[test] = fold.predict(levels.iloc[test])
    return predicted


def _growth(data: Recordings) -> pd.DataFrame:
    """Compare each channel's highest RMS level with that of its run's first fifth."""
    levels = pd.DataFrame(data.blocks.std(axis=2))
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
    return table.assign(rise=table["highest"] / table["start"]).reset_index(drop=True)


def _add_spectrogram(report: Report, data: Recordings, top: pd.Series) -> None:
    chosen = (data.rows["run"] == top["run"]).to_numpy()
    rows = data.rows[chosen]
    if len(rows) > 1:
        where = f" in {top['run']}" if not chosen.all() else ""
        report.add_picture(
            f"The spectrum of {top['channel']}{where}, whose level rose most.",
            plot.SpectrogramDisplay.from_blocks,
            data.blocks[chosen],
            data.fs,
            channel=data.channels.index(top["channel"]),
            channels=data.channels,
            times=rows["time"] if "time" in rows and rows["time"].is_unique else None,
            unit=data.unit,
        )
