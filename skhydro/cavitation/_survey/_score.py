"""Find the score that stands for erosive cavitation among a survey's components."""

import warnings
from typing import NamedTuple

import numpy as np

from skhydro._utils._typing import BoolArray, FloatArray, IntArray
from skhydro.cavitation._survey._conditions import Conditions
from skhydro.cavitation._survey._statistics import (
    condition_means,
    erosive_weights,
    principal_components,
    z_scores,
)
from skhydro.exceptions import SelectionWarning

# A score that agrees less than this with the operating conditions is doubtful.
_FAIR_MATCH = 0.5


class Components(NamedTuple):
    """The principal components of a survey, and the erosive score's part of each."""

    variances: FloatArray
    loadings: FloatArray  # (n_features, n_components)
    means: FloatArray  # (n_conditions, n_components), of the standardised scores
    weights: FloatArray  # of unit length; the largest is positive


def find_erosive_score(
    z: FloatArray,
    conditions: Conditions | None,
    inside: BoolArray | None,
    retained: list[int],
    method: str,
) -> Components:
    """Take a score that is high in the rows `inside`, or else the first `retained`."""
    variances, scores, loadings = principal_components(z)
    if inside is not None:
        weights = _match_range(scores, variances, inside, method)
    elif max(retained) < len(variances):
        weights = np.eye(len(variances))[retained[0]]
    else:
        raise ValueError(
            f"component={max(retained)}, but X has only {len(variances)} component(s), "
            "counted from 0."
        )
    largest = np.abs(weights).argmax()
    if weights[largest] < 0:
        for array in (scores, loadings, weights):
            array[..., largest] *= -1
    if conditions is None:
        return Components(variances, loadings, scores[:0].copy(), weights)
    means = condition_means(scores, conditions.rows)
    if len(means) > 1:
        others = np.eye(len(variances))[retained[1:] if inside is None else []]
        for each in (weights, *others):
            _check_follows_conditions(means, each, np.bincount(conditions.rows))
    return Components(variances, loadings, means, weights)


def score_name(weights: FloatArray) -> str:
    """Return what messages call the score that has these weights."""
    blended = np.count_nonzero(weights) > 1
    return "the erosive score" if blended else f"component {weights.argmax()}"


def _match_range(
    scores: FloatArray, variances: FloatArray, inside: BoolArray, method: str
) -> FloatArray:
    """Return the weights of the components in a score that is high `inside`."""
    match = z_scores(inside[:, np.newaxis] * 1.0)[:, 0] @ scores / (len(inside) - 1)
    if method == "robust":
        weights = erosive_weights(scores, variances, inside)
    else:
        best = np.abs(match).argmax()
        weights = np.eye(len(match))[best] * np.copysign(1, match[best])
    if match @ weights < _FAIR_MATCH:
        warnings.warn(
            "No component follows erosive_range well: the best score has a correlation "
            f"of {match @ weights:.2f} with it. Check the range against "
            "condition_scores_.",
            SelectionWarning,
            stacklevel=4,
        )
    return weights


def _check_follows_conditions(
    means: FloatArray, weights: FloatArray, counts: IntArray
) -> None:
    """Warn of a component of noise, such as peak, crest and kurtosis share."""
    shares = counts / (counts.sum() - 1)
    if (explained := shares @ (means @ weights) ** 2) < _FAIR_MATCH:
        others = np.flatnonzero(shares @ means**2 >= _FAIR_MATCH)
        warnings.warn(
            f"The operating condition explains {explained:.0%} of "
            f"{score_name(weights)}, so it may be noise and not cavitation. "
            f"Components that follow the condition: {others.tolist() or 'none'}.",
            SelectionWarning,
            stacklevel=4,
        )
