"""Find a fitted estimator inside pipelines and searches."""

from typing import Any

from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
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
