"""Arguments that pick feature columns: by position, name, sensor or band."""

from numbers import Integral
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from skhydro._utils._feature_names import iter_band_readings
from skhydro._utils._typing import IntArray


def resolve_columns(estimator: BaseEstimator, key: Any, argument: str) -> IntArray:
    """Return the positions of the columns given as positions, names, mask or slice."""
    n_features = estimator.n_features_in_
    if not isinstance(key, slice):
        key = np.atleast_1d(np.asarray(key))
        if key.dtype.kind in "UO" and all(isinstance(name, str) for name in key):
            names = _feature_names(estimator, f"{argument} by name")
            if missing := [str(name) for name in key if name not in names]:
                raise ValueError(
                    f"{argument} names {missing}, which X lacks. Choose from {names}."
                )
            key = np.array([names.index(name) for name in key], dtype=int)
    try:
        columns: IntArray = np.arange(n_features)[key]
    except (IndexError, TypeError):
        columns = np.empty(0, dtype=int)
    if columns.ndim != 1 or not 0 < len(columns) == len(set(columns)):
        raise ValueError(
            f"{argument} must pick one or more of the {n_features} columns of X, each "
            f"once; got {key!r}. Give positions, names, a boolean mask or a slice."
        )
    return columns


def resolve_groups(
    estimator: BaseEstimator, groups: Any
) -> tuple[list[IntArray], list[str] | None]:
    """Return the columns of each group, and the groups' names."""
    n_features = estimator.n_features_in_
    if groups is None:
        return [np.arange(n_features)], None
    if isinstance(groups, Integral):
        if n_features % groups:
            raise ValueError(
                f"The {n_features} columns of X do not divide into groups={groups} "
                "sensors. Give a label per column instead."
            )
        groups = np.split(np.arange(n_features), int(groups))
    if not len(groups):
        raise ValueError("groups is empty. Use None for one distance over all columns.")

    if not isinstance(groups, dict):
        if all(np.ndim(group) or isinstance(group, slice) for group in groups):
            groups = {f"group{i}": group for i, group in enumerate(groups)}
        elif len(groups) == n_features:
            labels = np.asarray(groups, dtype=object)
            groups = {label: labels == label for label in dict.fromkeys(labels)}
        else:
            raise ValueError(
                f"groups has {len(groups)} labels, but X has {n_features} columns. "
                "Give a label per column, or a list of lists of columns."
            )
    columns = [resolve_columns(estimator, key, "groups") for key in groups.values()]
    return columns, [str(name) for name in groups]


def resolve_erosive(estimator: BaseEstimator, band: Any, features: Any) -> IntArray:
    """Return the columns that `erosive_band` or `erosive_features` names."""
    if band is None:
        key = slice(None) if features is None else features
        return resolve_columns(estimator, key, "erosive_features")
    if features is not None:
        raise ValueError(
            "erosive_band and erosive_features are both set. Set one to None."
        )
    return resolve_band(estimator, band)


def band_groups(erosive: IntArray, n_features: int) -> list[int]:
    """Return each column's band, given the columns of one band on all channels."""
    n_bands, rest = divmod(n_features, len(erosive))
    if rest or len(set(erosive % n_bands)) > 1:
        raise ValueError(
            "A distance for each band needs the same bands on every channel, as "
            "BandRMSTransformer gives them, and the erosive band of every channel. "
            "For other columns, pass scaler=MahalanobisScorer(baseline, groups)."
        )
    return [column % n_bands for column in range(n_features)]


def resolve_band(estimator: BaseEstimator, band: int | str) -> IntArray:
    """Return the columns of one band, among features named ``{channel}_{band}``."""
    names = _feature_names(estimator, "erosive_band")
    readings = list(iter_band_readings(names))
    if not readings:
        raise ValueError(
            "erosive_band needs the same bands on every channel, in columns named "
            f"'{{channel}}_{{band}}'; got {names}. Use erosive_features instead."
        )
    n_bands = len(readings[0])
    if not isinstance(band, str) and -n_bands <= band < n_bands:
        return np.arange(band % n_bands, len(names), n_bands)
    for bands in readings:
        if isinstance(band, str) and band in bands:
            return np.arange(bands.index(band), len(names), len(bands))
    raise ValueError(
        f"erosive_band={band!r} is not among the bands {readings[0]}. Give one of "
        "these names, or its position."
    )


def _feature_names(estimator: BaseEstimator, asked_by: str) -> list[str]:
    if not hasattr(estimator, "feature_names_in_"):
        raise ValueError(
            f"{asked_by} needs named columns. Call set_output(transform='pandas') on "
            "the step before, or pick columns by position."
        )
    return [str(name) for name in estimator.feature_names_in_]
