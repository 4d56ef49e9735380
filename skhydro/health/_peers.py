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
    residuals: FloatArray, unused: BoolArray, precision: FloatArray, linked: BoolArray
) -> tuple[FloatArray, FloatArray, BoolArray]:
    """Do as `estimate_from_peers`, but keep one faulty tag from moving the others.

    In each row, the tag that disagrees most is set aside and the rest are estimated
    again, until they agree. For a single fault, that tag is the likeliest source. If a
    step that several of the `linked` tags share fits better, they are set aside first.
    The third result marks the tags that were set aside as such a group.
    """
    estimates, doubt = estimate_from_peers(residuals, unused, precision)
    absent, unused = unused, unused.copy(order="K")
    is_grouped = np.zeros_like(unused)
    errors, tags = np.diag(precision) ** -0.5, np.flatnonzero(linked)
    sizes = residuals - estimates
    is_far = np.abs(sizes, out=sizes) > _SUSPECT * errors
    at = far = np.flatnonzero(is_far.any(axis=1))
    for turn in range(_MOST_SUSPECTS):
        scores = (residuals[at] - estimates[at]) / (errors * doubt[at])
        scores[unused[at]] = 0
        disagrees = np.abs(scores).max(axis=1) > _SUSPECT
        at, scores = at[disagrees], scores[disagrees]
        if not len(at):
            break
        worst = np.maximum(_HIGH_FIRST * scores, -scores).argmax(axis=1)
        aside = worst[:, None] == np.arange(len(precision))
        if turn == 0 and len(tags) > 3:
            filled = np.where(unused[at], estimates[at], residuals[at])
            group, score = _likeliest_group(filled, precision, tags)
            is_shared = score > np.hypot(np.abs(scores).max(axis=1), _SUSPECT)
            is_shared &= (linked & ~group & ~absent[at]).sum(axis=1) > 1
            aside[is_shared] = is_grouped[at[is_shared]] = group[is_shared]
        unused[at] |= aside
        estimates[at], doubt[at] = estimate_from_peers(
            residuals[at], unused[at], precision
        )
    # Of tags that rose together by unequal amounts, some look low beside the rest. All
    # of them are then estimated from the tags that did not rise.
    at = far[(unused[far] & ~absent[far]).sum(axis=1) > 1]
    if len(at) and len(tags) > 3:
        filled = np.where(np.isnan(residuals[at]), estimates[at], residuals[at])
        is_risen = linked & (filled > _widest_gap(filled[:, tags]))
        is_low = estimates[at] - filled > _SUSPECT * errors * doubt[at]
        is_mixed = (is_risen & is_low).any(axis=1)
        is_mixed &= (linked & ~is_risen & ~absent[at]).sum(axis=1) > 1
        at = at[is_mixed]
        is_grouped[at] = is_risen[is_mixed]
        aside = absent[at] | is_grouped[at]
        estimates[at], doubt[at] = estimate_from_peers(residuals[at], aside, precision)
    return estimates, doubt, is_grouped


def _widest_gap(values: FloatArray) -> FloatArray:
    """Return, as a column, the value just below the widest gap in each row."""
    ranked = np.sort(values, axis=1)
    return np.take_along_axis(ranked, np.diff(ranked).argmax(axis=1)[:, None], axis=1)


def _likeliest_group(
    residuals: FloatArray, precision: FloatArray, tags: IntArray
) -> tuple[BoolArray, FloatArray]:
    """Return the `tags` whose common step best explains each row, and its score.

    The candidates are the highest few and the lowest few. They leave out at least two,
    since one tag against all others is likelier to have moved itself. If `u` marks a
    candidate, its step is ``u P r / sqrt(u P u)`` standard deviations.
    """
    rows, pull = np.arange(len(residuals)), residuals @ precision
    order = tags[np.argsort(residuals[:, tags], axis=1)]
    group, best = np.zeros(residuals.shape, dtype=bool), np.zeros(len(rows))
    for weight, ranked in ((1, order[:, :1:-1]), (-1 / _HIGH_FIRST, order[:, :-2])):
        links = np.zeros(residuals.shape)
        variance, scores = np.zeros(len(rows)), np.zeros(ranked.shape)
        for size, tag in enumerate(ranked.T):
            variance += 2 * links[rows, tag] + precision[tag, tag]
            links += precision[tag]
            scores[:, size] = weight / np.sqrt(variance)
        scores *= np.take_along_axis(pull, ranked, axis=1).cumsum(axis=1)
        at = np.flatnonzero(scores.max(axis=1) > best)
        best[at] = scores[at].max(axis=1)
        group[at[:, None], ranked[at]] = (
            np.arange(len(tags) - 2) <= scores[at].argmax(axis=1)[:, None]
        )
    return group, best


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
