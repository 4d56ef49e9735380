"""Find a fitted estimator inside pipelines and searches."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from sklearn.compose import ColumnTransformer
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.utils.validation import check_is_fitted


def list_steps(model: Any) -> list[Any]:
    """Return the steps that data pass through, out of pipelines and searches."""
    if isinstance(model, FrozenEstimator):
        return list_steps(model.estimator)
    if isinstance(model, Pipeline):
        return [inner for _, step in model.steps for inner in list_steps(step)]
    if hasattr(model, "best_params_") and hasattr(model, "best_estimator_"):
        return list_steps(model.best_estimator_)
    return [] if model is None or isinstance(model, str) else [model]


def find_step(model: Any, *kinds: type) -> tuple[Any, list[Any]]:
    """Return the last fitted step of one of these kinds, and the steps before it."""
    steps = list_steps(model)
    for position in reversed(range(len(steps))):
        if isinstance(steps[position], kinds):
            check_is_fitted(steps[position])
            return steps[position], steps[:position]
    wanted = " or ".join(kind.__name__ for kind in kinds)
    raise TypeError(
        f"This needs a fitted {wanted}, alone or in a pipeline; got "
        f"{[type(step).__name__ for step in steps]}."
    )


def reach_step(model: Any, X: Any, *kinds: type) -> tuple[Any, Any]:
    """Return the step of `find_step`, and `X` as it arrives there."""
    step, earlier = find_step(model, *kinds)
    for transformer in earlier:
        X = transformer.transform(X)
    return step, X


def reach_branches(model: Any, X: Any, *kinds: type) -> list[tuple[Any, Any]]:
    """Return what `reach_step` does, for each branch that holds such a step.

    Branches are the parts of a `ColumnTransformer` or of a `FeatureUnion`.
    """
    steps = list_steps(model)
    if not any(isinstance(step, kinds) for step in steps):
        for position, step in enumerate(steps):
            if not _holds(step, kinds):
                continue
            check_is_fitted(step)
            for transformer in steps[:position]:
                X = transformer.transform(X)
            return [
                found
                for branch, part in _iter_branches(step, X)
                if _holds(branch, kinds)
                for found in reach_branches(branch, part, *kinds)
            ]
    return [reach_step(model, X, *kinds)]


def _holds(model: Any, kinds: tuple[type, ...]) -> bool:
    for step in list_steps(model):
        entries = getattr(step, "transformers", getattr(step, "transformer_list", []))
        if isinstance(step, kinds) or any(_holds(e[1], kinds) for e in entries):
            return True
    return False


def _iter_branches(step: Any, X: Any) -> Iterator[tuple[Any, Any]]:
    """Yield each fitted branch, and the part of `X` that it gets."""
    if isinstance(step, FeatureUnion):
        yield from ((branch, X) for _, branch in step.transformer_list)
    elif isinstance(step, ColumnTransformer):
        for name, branch, columns in step.transformers_:
            if name == "remainder" and isinstance(step.remainder, str):
                continue
            if not isinstance(X, pd.DataFrame):
                yield branch, np.asarray(X)[:, columns]
                continue
            is_slice = isinstance(columns, slice)
            keys = [columns.start, columns.stop] if is_slice else np.ravel(columns)
            by_name = any(isinstance(key, str) for key in keys)
            yield branch, (X.loc if by_name else X.iloc)[:, columns]
