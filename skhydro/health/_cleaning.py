"""Rid the training readings of holes, wild values and the steps of repairs."""

import numpy as np

from skhydro._utils._typing import BoolArray, FloatArray
from skhydro.health._peers import precision_of
from skhydro.health._regression import PENALTY, Sample, apply_linear, ridge

# A reading this many times the usual error from its estimate is a glitch. A few such
# would outweigh all other rows in the links between the tags.
_WILD = 8.0
# Tags that are missing in the same rows settle after about this many rounds.
_ROUNDS = 4
# Inputs of this size are all but free of the ridge penalty.
_STEP = 100.0


def clean_readings(
    sample: Sample, noise: FloatArray, n_eras: int
) -> tuple[FloatArray, FloatArray]:
    """Return readings that can be fitted together, and the levels of each era.

    All tags are then fitted on the same rows, so that their errors stay alike. The
    levels are relative to the last era, and NaN for an era that has no rows.
    """
    eras = np.unique(sample.eras)
    design = np.c_[sample.features, _STEP * (sample.eras[:, None] == eras[:-1])]
    is_missing = np.isnan(sample.readings)
    readings = _fill(design, sample.readings, is_missing, noise)

    residuals = readings - apply_linear(design, ridge(design, readings))
    precision = precision_of(residuals.T @ residuals / len(residuals), noise)
    sizes = np.abs(residuals @ (precision / np.diag(precision)))
    # Of normal errors, 95 % lie within two standard deviations.
    usual = np.quantile(sizes[:: 1 + len(sizes) // 4000], 0.95, axis=0) / 2
    is_wild = sizes > _WILD * np.maximum(usual, np.sqrt(noise))
    if is_wild.any():
        readings = _fill(design, sample.readings, is_missing | is_wild, noise)

    offsets = np.full((n_eras, len(noise)), np.nan)
    offsets[eras[-1]] = 0
    if len(eras) > 1:
        offsets[eras[:-1]] = _STEP * ridge(design, readings)[-len(eras) : -1]
    return readings - offsets[sample.eras], offsets


def _fill(
    design: FloatArray, readings: FloatArray, is_missing: BoolArray, noise: FloatArray
) -> FloatArray:
    """Estimate each tag's missing readings in turn, from the design and other tags."""
    if not is_missing.any():
        return readings
    n_inputs = 1 + design.shape[1]
    means = np.mean(readings, axis=0, where=~is_missing)
    table = np.c_[
        np.ones(len(design)), design, np.where(is_missing, 0, readings - means)
    ]
    penalty = np.diag(np.r_[0, np.full(n_inputs - 1, PENALTY), noise]) * len(table)
    gram = table.T @ table
    penalty += 1e-9 * np.diag(np.diag(gram))
    holes = {
        n_inputs + tag: np.flatnonzero(is_missing[:, tag])
        for tag in np.flatnonzero(is_missing.any(axis=0))
    }
    for turn in range(_ROUNDS + 1):
        for column, rows in holes.items():
            # The first turn uses the design alone, since the others still have holes.
            used = np.setdiff1d(np.arange(len(gram) if turn else n_inputs), [column])
            part = table[rows]
            known = gram - part.T @ part
            weights = np.zeros(len(gram))
            weights[used] = np.linalg.solve(
                (known + penalty)[np.ix_(used, used)], known[used, column]
            )
            part[:, column] = part @ weights
            if turn == _ROUNDS:
                # Estimates fit better than readings do, and would make the limits too
                # narrow. So they are given the errors of the rows that were read.
                errors = np.delete(table[:, column] - table @ weights, rows)
                part[:, column] += np.resize(errors, len(rows))
            table[rows, column] = part[:, column]
            gram[column] = gram[:, column] = known[column] + part[:, column] @ part
    return np.asarray(table[:, n_inputs:] + means)
