"""The error of a damage model, beside baselines and under honest splits."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn import get_config
from sklearn.base import BaseEstimator, clone
from sklearn.dummy import DummyRegressor
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import (
    GridSearchCV,
    LeaveOneGroupOut,
    LeaveOneOut,
    RandomizedSearchCV,
    TimeSeriesSplit,
)
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import Pipeline
from sklearn.utils import _safe_indexing, indexable
from sklearn.utils.parallel import Parallel, delayed
from sklearn.utils.validation import column_or_1d, has_fit_parameter

from skhydro._utils._typing import FloatArray, IntArray
from skhydro.damage._alternatives import guess_from_age, repeat_last_value, rmse_by_run
from skhydro.exceptions import NoSkillWarning, SkhydroWarning

_SPLITS = {
    "leave-one-out": LeaveOneOut(),
    "leave-one-run-out": LeaveOneGroupOut(),
    "forward": TimeSeriesSplit(5),
}
_BASELINES = {
    "mean": DummyRegressor(),
    "MLPRegressor": MLPRegressor(random_state=0),
    "extra trees": ExtraTreesRegressor(random_state=0),
}


def evaluate_damage(
    model: BaseEstimator,
    X: ArrayLike,
    y: ArrayLike,
    runs: ArrayLike | None = None,
    *,
    splits: Any = None,
    n_trials: int = 1,
    n_jobs: int | None = None,
    ages: ArrayLike | None = None,
) -> pd.DataFrame:
    """Tabulate a model's error beside that of other regressors and of plain guesses.

    A pipeline's earlier steps, the selection among them, are fitted inside each fold,
    and the baselines take the place of its last step, with scikit-learn's defaults.

    Parameters
    ----------
    model : estimator
        Usually from :func:`make_damage_pipeline`. A `GridSearchCV` over one is run
        inside each fold, with the runs as its groups.
    X : array-like of shape (n_rows, ...)
        Its input, in time order.
    y : array-like of shape (n_rows,)
        The damage.
    runs : array-like of shape (n_rows,), default=None
        The run of each row. None means one run.
    splits : str, list of str, splitter, or dict of name to splitter, default=None
        "leave-one-out" is the paper's. It leaves a row's neighbours in time to train
        on, and flatters. "leave-one-run-out" is the error on a new runner. "forward"
        cuts the rows in six, and predicts each part from those before it. None means
        all that the runs allow. A dict may hold lists of (train, test) rows too.
    n_trials : int, default=1
        The last step is fitted with the seeds 0, 1, ..., and their RMSEs are averaged.
        The paper uses 50.
    n_jobs : int, default=None
        Number of processes that run the folds.
    ages : array-like of shape (n_rows,), default=None
        The age of the machine at each row, as a number in any unit. None counts the
        rows of each run, which suits snapshots at one fixed interval.

    Returns
    -------
    rmse : DataFrame
        The root of the mean squared error over all test rows, with a row per split.
        "model", "MLPRegressor" and "extra trees" use the vibration. "mean" guesses the
        mean of the training rows, and "age" the damage that they had at the same age.
        "last value" repeats the run's last training value, and is NaN if whole runs are
        left out. "best run" and "worst run" are the model's errors on single runs.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.linear_model import LinearRegression
    >>> from skhydro.damage import evaluate_damage
    >>> y = np.linspace(0, 1, 30)
    >>> table = evaluate_damage(LinearRegression(), y[:, None], y, splits="forward")
    >>> table.loc["forward", ["model", "mean"]].round(2).tolist()
    [0.0, 0.37]
    """
    if n_trials < 1:
        raise ValueError(f"n_trials must be 1 or more, got {n_trials!r}.")
    target = column_or_1d(y, dtype=np.float64)
    labels = np.zeros(len(target)) if runs is None else column_or_1d(runs)
    X, target, labels, ages = indexable(X, target, labels, ages)
    if ages is None:
        ages = pd.Series(target).groupby(labels).cumcount()
    clock = column_or_1d(ages, dtype=np.float64)
    table = {}
    for name, splitter in _choose_splits(splits, len(np.unique(labels))).items():
        folds = splitter
        if hasattr(splitter, "split"):
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "The groups parameter is ignored")
                folds = list(splitter.split(target, target, labels))
        folds = list(folds)
        errors = Parallel(n_jobs=n_jobs)(
            delayed(_fold_errors)(model, X, target, labels, train, test, n_trials)
            for train, test in folds
        )
        errors = np.vstack(
            [np.hstack(errors), _plain_errors(clock, target, labels, folds)]
        )
        rmse = np.sqrt(np.mean(errors**2, axis=1))
        tested = np.concatenate([labels[test] for _, test in folds])
        each = np.mean([rmse_by_run(trial, tested) for trial in errors[:n_trials]], 0)
        table[name] = [rmse[:n_trials].mean(), *rmse[n_trials:], each.min(), each.max()]
    columns = ["model", *_BASELINES, "age", "last value", "best run", "worst run"]
    return pd.DataFrame.from_dict(table, "index", columns=columns).rename_axis("split")


def rank_points(
    model: BaseEstimator,
    points: Mapping[str, ArrayLike],
    y: ArrayLike,
    runs: ArrayLike | None = None,
    *,
    split: Any = None,
    n_trials: int = 1,
    n_jobs: int | None = None,
    ages: ArrayLike | None = None,
) -> pd.DataFrame:
    """Rank measuring points by how well each predicts the damage (Figure 15).

    The best of several errors is a little too good: expect more of it on a new run.

    Parameters
    ----------
    model, y, runs, n_trials, n_jobs, ages
        As in :func:`evaluate_damage`.
    points : dict of name to array-like of shape (n_rows, ...)
        The model's input for each sensor and load, with the same rows.
    split : str or splitter, default=None
        None means "leave-one-run-out"; with one run, "leave-one-out" and a warning.

    Returns
    -------
    rmse : DataFrame
        A row per point, the best first, with the columns of :func:`evaluate_damage`.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.linear_model import LinearRegression
    >>> from skhydro.damage import rank_points
    >>> y, runs = np.tile(np.linspace(0, 1, 10), 2), np.repeat([0, 1], 10)
    >>> points = {"deaf": np.cos(np.c_[:20] * 9), "keen": np.c_[y]}
    >>> rank_points(LinearRegression(), points, y, runs).index.tolist()
    ['keen', 'deaf']
    """
    if not points:
        raise ValueError("points is empty. Give a dict of name to indicators.")
    if split is None:
        split = "leave-one-run-out"
        if runs is None or len(np.unique(np.asarray(runs))) < 2:
            split = "leave-one-out"
            warnings.warn(
                "With one run the points are ranked by leave-one-out, which rewards "
                "any drift in time, damage or not.",
                SkhydroWarning,
                stacklevel=2,
            )
    splits = split if isinstance(split, str) else {"given": split}
    rows = {
        name: evaluate_damage(
            model,
            X,
            y,
            runs,
            splits=splits,
            n_trials=n_trials,
            n_jobs=n_jobs,
            ages=ages,
        ).iloc[0]
        for name, X in points.items()
    }
    return pd.DataFrame(rows).T.rename_axis("point").sort_values("model", kind="stable")


def _choose_splits(splits: Any, n_runs: int) -> Mapping[str, Any]:
    if isinstance(splits, Mapping):
        return splits
    if not isinstance(splits, str) and hasattr(splits, "split"):
        return {type(splits).__name__: splits}
    allowed = [name for name in _SPLITS if n_runs > 1 or name != "leave-one-run-out"]
    names = (
        allowed if splits is None else [splits] if isinstance(splits, str) else splits
    )
    if not names or not set(names) <= set(allowed):
        raise ValueError(
            f"With {n_runs} run(s), the splits are {allowed}; got {splits!r}."
        )
    return {name: _SPLITS[name] for name in names}


def _plain_errors(
    ages: FloatArray, y: FloatArray, runs: Any, folds: list[tuple[IntArray, IntArray]]
) -> FloatArray:
    """Return a row of errors for the age alone, and one for the last value."""
    by_age = np.concatenate([guess_from_age(ages, y, *fold) for fold in folds])
    last = np.concatenate([repeat_last_value(runs, y, *fold) for fold in folds])
    if not np.isnan(last).all():
        # A run of which nothing is known yet is taken to be new.
        last = np.nan_to_num(last, nan=float(y.min()))
    return np.array([by_age, last]) - np.concatenate([y[test] for _, test in folds])


def _fold_errors(
    model: BaseEstimator,
    X: Any,
    y: FloatArray,
    runs: Any,
    train: IntArray,
    test: IntArray,
    n_trials: int,
) -> FloatArray:
    """Return a row of errors for each trial, and then for each baseline."""
    raw = seen, unseen = _safe_indexing(X, train), _safe_indexing(X, test)
    is_search = isinstance(model, GridSearchCV | RandomizedSearchCV)
    last = model.estimator if is_search else model
    if isinstance(last, Pipeline):
        if len(last) > 1:
            steps = clone(last[:-1])
            seen, unseen = steps.fit_transform(seen, y[train]), steps.transform(unseen)
        last = last[-1]
    inputs = raw if is_search else (seen, unseen)
    subject = model if is_search else last
    options = {"groups": runs[train]} if is_search else {}
    if has_fit_parameter(last, "runs"):
        # A search passes the runs on to a pipeline's last step by that step's name.
        searched = getattr(subject, "estimator", None) if is_search else None
        step = f"{searched.steps[-1][0]}__" if isinstance(searched, Pipeline) else ""
        if not (is_search and get_config()["enable_metadata_routing"]):
            options[f"{step}runs"] = runs[train]
    seeds = [name for name in subject.get_params() if name.endswith("random_state")]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The groups parameter is ignored")
        # The table itself shows a fit that is no better than the mean.
        warnings.simplefilter("ignore", NoSkillWarning)
        predictions = [
            clone(subject)
            .set_params(**dict.fromkeys(seeds, trial))
            .fit(inputs[0], y[train], **options)
            .predict(inputs[1])
            for trial in range(n_trials)
        ]
        warnings.simplefilter("ignore", ConvergenceWarning)
        for peer in _BASELINES.values():
            predictions.append(clone(peer).fit(seen, y[train]).predict(unseen))
    return np.array(predictions) - y[test]
