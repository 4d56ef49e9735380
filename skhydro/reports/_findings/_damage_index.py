"""The part of the damage report on the index: how well it is learned, and its value."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.model_selection import LeaveOneGroupOut, TimeSeriesSplit
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter

from skhydro import plot
from skhydro._utils._events import events_from_labels, join_events
from skhydro._utils._progress import progress
from skhydro._utils._typing import IntArray
from skhydro._utils._wording import count
from skhydro.damage._alternatives import guess_from_age, repeat_last_value, rmse_by_run
from skhydro.exceptions import SkhydroWarning
from skhydro.reports._findings._damage_onset import clock_of
from skhydro.reports._report import Report

# The index's error on a new run is about 0.25. From twice that, the machine is not
# new; within that of 1, it cannot be told from one that has failed.
_LEVELS = {"watch": 0.5, "alarm": 0.75}
_GUESSES = {
    "mean": "guessing the mean",
    "age": "the age alone",
    "last value": "repeating the last known value",
}


class Index(NamedTuple):
    """A fitted model of the damage index, and its errors on rows that it had not seen.

    `errors` has a row for each regressor and plain guess.
    """

    model: Pipeline
    name: str
    held_out: pd.Series
    errors: pd.DataFrame
    by_run: pd.Series

    @property
    def rmse(self) -> float:
        """The error of the model that was chosen."""
        return float(self.errors.loc[self.name, "error"])


def learn_index(
    models: dict[str, Pipeline], levels: pd.DataFrame, rows: pd.DataFrame
) -> Index:
    """Test each model on unseen rows, and fit the best to all the `rows`.

    The first step of each model is fitted already, and has given the `levels`.
    """
    target, runs = rows["damage_index"].to_numpy(), rows["run"].to_numpy()
    folds = _folds(rows)
    tested = np.concatenate([test for _, test in folds])

    def fit(steps: Pipeline, train: Any) -> Pipeline:
        name, last = steps.steps[-1]
        takes_runs = has_fit_parameter(last, "groups")
        groups = {f"{name}__groups": runs[train]} if takes_runs else {}
        return steps.fit(levels.iloc[train], target[train], **groups)

    guesses: dict[str, Any] = {name: [] for name in models}
    with warnings.catch_warnings():
        # These would speak of models that the user never gets.
        warnings.simplefilter("ignore", SkhydroWarning)
        for train, test in progress(folds, "Testing"):
            for name, model in models.items():
                fold = fit(clone(model[1:]), train)
                guesses[name].append(fold.predict(levels.iloc[test]))
    guesses["mean"] = [np.full(len(tested), target[tested].mean())]
    if len(set(runs)) > 1:
        ages = (rows["age"] - rows.groupby("run")["age"].transform("min")).to_numpy(
            float
        )
        guesses["age"] = [guess_from_age(ages, target, *fold) for fold in folds]
    else:
        # Within one run, a clock knows no more than the last value does.
        guesses["last value"] = [repeat_last_value(runs, target, *f) for f in folds]

    misses = {name: np.concatenate(g) - target[tested] for name, g in guesses.items()}
    by_run = pd.DataFrame({k: rmse_by_run(m, runs[tested]) for k, m in misses.items()})
    errors = pd.DataFrame(
        {
            "error": (pd.DataFrame(misses) ** 2).mean() ** 0.5,
            "best_run": by_run.min(),
            "worst_run": by_run.max(),
        }
    )
    best = errors.loc[list(models), "error"].idxmin()
    fit(models[best][1:], slice(None))
    held_out = pd.Series(np.concatenate(guesses[best]), rows.index[tested])
    return Index(models[best], best, held_out.reindex(rows.index), errors, by_run[best])


def index_facts(index: Index) -> dict[str, Any]:
    """Return the figures for scripts. A guess that does not apply has None."""
    errors = index.errors["error"]
    return {
        "n_runs": len(index.by_run),
        "rmse": index.rmse,
        **{f"rmse_of_{name.replace(' ', '_')}": errors.get(name) for name in _GUESSES},
        "rmse_by_run": index.by_run.to_dict(),
        "regressor": index.name,
        "indicators": index.model[:-1].get_feature_names_out().tolist(),
    }


def describe_index(report: Report, index: Index, rows: pd.DataFrame) -> None:
    """Say how good the index is, beside the plain guesses, and draw it."""
    n_runs, errors = len(index.by_run), index.errors["error"]
    tested = "runs that it has not seen" if n_runs > 1 else "later snapshots of the run"
    guesses = errors.filter(list(_GUESSES))
    others = " and ".join(f"{e:.2f} for {_GUESSES[k]}" for k, e in guesses.items())
    report.finding += (
        f" On {tested}, the error of the damage index, from 0 (new) to 1 (failed), is "
        f"{index.rmse:.2f}, against {others}."
    )
    if n_runs > 1:
        report.details += [
            f"The index assumes that each of the {count(n_runs, 'run')} went from new "
            "to a failure at its last snapshot.",
            f"The index comes from the {index.name}, the better of two regressors on "
            "these runs, so expect a slightly larger error on a new one. On single "
            f"runs it was {index.by_run.min():.2f} to {index.by_run.max():.2f}.",
        ]
    else:
        report.details.append(
            "The index assumes that the run went from new to a failure at its last "
            "snapshot."
        )
        report.warnings.append(
            "One run cannot tell damage from the passing of time. Train on several "
            "before you rely on the index."
        )
    if index.rmse >= guesses.min():
        report.warnings.append(
            f"The model does no better than {_GUESSES[guesses.idxmin()]}."
        )
    shown = index.errors.round(2).rename(index=_GUESSES).rename(index=str.capitalize)
    shown = shown.set_axis(["Error", "Best run", "Worst run"], axis=1)
    report.add_table(
        "errors",
        report.tables["errors"],
        f"Error of the damage index on {tested}",
        shown.iloc[:, : 3 if n_runs > 1 else 1].rename_axis("Method").reset_index(),
    )
    rows = rows[index.held_out.notna()]
    for kind, caption in {
        "history": "in time order",
        "scatter": "side by side",
    }.items():
        report.add_picture(
            f"The index that follows from age, and its prediction on {tested}, "
            f"{caption}.",
            plot.DamageDisplay.from_predictions,
            rows["damage_index"],
            index.held_out.dropna(),
            kind=kind,
            runs=rows["run"].to_numpy() if n_runs > 1 else None,
            times=rows["time"] if "time" in rows and n_runs == 1 else None,
        )


def index_events(files: pd.DataFrame) -> pd.DataFrame:
    """List the episodes in which the `predicted` index of each file was high."""
    frames = []
    for run, part in files.groupby("run", sort=False):
        index = part["predicted"]
        # As for the onset, one high snapshot is only a watch.
        alarm = index.rolling(2).min() >= _LEVELS["alarm"]
        watch = (index >= _LEVELS["watch"]) & ~alarm
        for level, flags in {"watch": watch, "alarm": alarm}.items():
            frames.append(
                events_from_labels(
                    flags,
                    clock_of(part),
                    source=str(run),
                    kind="damage",
                    level=level,
                    message=lambda episode, run=run: (  # type: ignore[misc]
                        f"The damage index of {run} reached {episode.value:.2f}."
                    ),
                    values=index,
                )
            )
    return join_events(frames)


def _folds(rows: pd.DataFrame) -> list[tuple[IntArray, IntArray]]:
    """Leave out each run, or else test one run's snapshots on the earlier ones."""
    if rows["run"].nunique() > 1:
        return list(LeaveOneGroupOut().split(rows, groups=rows["run"]))
    snapshot = pd.factorize(rows["file"])[0]
    return [
        (
            np.flatnonzero(np.isin(snapshot, train)),
            np.flatnonzero(np.isin(snapshot, test)),
        )
        for train, test in TimeSeriesSplit(3).split(np.unique(snapshot))
    ]
