"""What the other tags say that a tag should read.

The residuals of the regression move together, since the tags share oil, cooling water
and air. They are treated as jointly normal, so the best estimate of one from the others
follows from the inverse of their covariance, the precision matrix.
"""

import numpy as np

from skhydro._utils._typing import BoolArray, FloatArray, IntArray

# A tag that disagrees with the others by this many standard deviations does so by
# chance in one row of 16,000. It is then not used to estimate the others.
_SUSPECT = 4.0
# Of two sensors that disagree, the one that reads high is the likelier source, because
# faults make heat and vibration. This factor decides only near ties.
_HIGH_FIRST = 1.1
_MOST_SUSPECTS = 6
# From this many rows that lack the same tags, one matrix product is the faster way.
_MANY_ROWS = 32


def precision_of(covariance: FloatArray, noise: FloatArray) -> FloatArray:
    """Invert a covariance, after adding the variance that no other tag can explain."""
    # The second term keeps a tag that is a copy of another from making it singular.
    total = covariance + np.diag(noise + 1e-5 * np.diag(covariance))
    scale = np.sqrt(np.diag(total))
    scales = np.outer(scale, scale)
    return np.asarray(np.linalg.inv(total / scales) / scales)


def estimate_from_peers(
    residuals: FloatArray, unused: BoolArray, precision: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Estimate each residual from the others in its row, leaving out the `unused`.

    All arrays are (n_rows, n_tags). Returns the estimates, and how many times larger
    their standard errors are than with all tags.
    """
    known = residuals.copy(order="K")
    np.copyto(known, 0, where=unused)
    weights = np.eye(len(precision)) - precision / np.diag(precision)
    estimates = (weights.T @ known.T).T
    doubt = np.ones_like(estimates, dtype=np.float32)
    counts = unused.view(np.uint8).sum(axis=1, dtype=np.uint16)
    # With no tag to go by, the estimate is 0, and its error is the residual's own.
    has_none = counts == len(precision)
    if has_none.any():
        doubt[has_none] = np.sqrt(
            np.diag(np.linalg.inv(precision)) * np.diag(precision)
        )
        counts[has_none] = 0
    for count in np.flatnonzero(np.bincount(counts)[1:]) + 1:
        at = np.flatnonzero(counts == count)
        groups = [at[:, None]]
        if len(at) >= _MANY_ROWS:
            packed = np.ascontiguousarray(np.packbits(unused[at], axis=1))
            keys = packed.view(f"V{packed.shape[1]}").ravel()
            _, kinds, sizes = np.unique(keys, return_inverse=True, return_counts=True)
            groups = [at[kinds == i][None] for i in np.flatnonzero(sizes >= _MANY_ROWS)]
            groups.append(at[sizes[kinds] < _MANY_ROWS][:, None])
        for group in groups:
            if group.size:
                absent = np.nonzero(unused[group[:, 0]])[1].reshape(-1, count)
                estimates[group], doubt[group] = _without(
                    known[group], absent, precision
                )
    return estimates, doubt


def estimate_without_suspects(
    residuals: FloatArray, unused: BoolArray, precision: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Do as `estimate_from_peers`, but keep one faulty tag from moving the others.

    In each row, the tag that disagrees most is set aside and the rest are estimated
    again, until they agree. For a single fault, that tag is the likeliest source.
    """
    estimates, doubt = estimate_from_peers(residuals, unused, precision)
    unused, errors = unused.copy(order="K"), np.diag(precision) ** -0.5
    sizes = residuals - estimates
    is_far = np.abs(sizes, out=sizes) > _SUSPECT * errors
    at = np.flatnonzero(is_far.any(axis=1))
    for _ in range(_MOST_SUSPECTS):
        scores = (residuals[at] - estimates[at]) / (errors * doubt[at])
        scores[unused[at]] = 0
        disagrees = np.abs(scores).max(axis=1) > _SUSPECT
        at, scores = at[disagrees], scores[disagrees]
        if not len(at):
            break
        unused[at, np.maximum(_HIGH_FIRST * scores, -scores).argmax(axis=1)] = True
        estimates[at], doubt[at] = estimate_from_peers(
            residuals[at], unused[at], precision
        )
    return estimates, doubt


def _without(
    known: FloatArray, absent: IntArray, precision: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Estimate for groups of rows, each of which lacks the tags in a row of `absent`.

    `known` is (n_groups, n_rows, n_tags). The precision of the remaining tags is the
    Schur complement of the absent ones.
    """
    links = precision[absent]
    covariance = np.linalg.inv(precision[absent[:, :, None], absent[:, None, :]])
    weights = covariance @ links
    imputed = -known @ weights.transpose(0, 2, 1)
    places = absent[:, None, :]
    diagonal = (np.diag(precision) - (links * weights).sum(axis=1))[:, None, :]
    variances = np.diagonal(covariance, axis1=1, axis2=2)[:, None, :]
    np.put_along_axis(diagonal, places, 1 / variances, axis=2)
    pull = (known.reshape(-1, len(precision)) @ precision).reshape(known.shape)
    estimates = known - (pull + imputed @ links) / diagonal
    np.put_along_axis(estimates, places, imputed, axis=2)
    return estimates, np.sqrt(np.diag(precision) / diagonal)
