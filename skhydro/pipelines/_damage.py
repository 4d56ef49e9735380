"""Waveforms or stored spectra to a damage index."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.decomposition import PCA
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from skhydro._utils._sklearn_private import HasMethods, StrOptions, validate_params
from skhydro._utils._typing import Band, RandomState
from skhydro.damage import (
    DamageTreesRegressor,
    FactorIndicatorSelector,
    LevenbergMarquardtRegressor,
)
from skhydro.waveform import SpectrumTransformer


@validate_params(
    {
        "reduction": [StrOptions({"auto", "factors", "pca"}), None],
        "log": ["boolean", StrOptions({"auto"})],
        "regressor": [
            HasMethods("fit"),
            StrOptions({"network", "trees", "published"}),
            None,
        ],
    },
    prefer_skip_nested_validation=False,
)
def make_damage_pipeline(
    fs: float | None = None,
    bands: Sequence[Band] | Mapping[str, Band] | None = None,
    *,
    reduction: str | None = "auto",
    log: bool | str = "auto",
    regressor: BaseEstimator | str | None = None,
    random_state: RandomState = None,
    **options: Any,
) -> Pipeline:
    """Build a regression of damage on the spectrum's indicators.

    Parameters
    ----------
    fs : float, default=None
        Sampling rate in Hz. For stored spectra, pass `frequencies` instead.
    bands : list of (low, high) or dict of name to (low, high), default=None
        The indicators, as from :func:`~skhydro.waveform.pelton_bands`. None takes
        every line.
    reduction : {"auto", "factors", "pca"} or None, default="auto"
        :class:`FactorIndicatorSelector`, PCA to 95 % of the variance, or neither.
        "auto" is "factors" for bands and "pca" for lines, but the trees take all the
        bands. The paper's harmonics are
        :func:`~skhydro.waveform.harmonic_bands` with "pca".
    log : bool or "auto", default="auto"
        Whether to take the logarithm of the levels, which keeps the last snapshots
        before a failure from ruling the fit. The paper does not. "auto" takes it of
        bands, and not of lines, where it would raise the noise to the peaks' size.
    regressor : {"network", "trees", "published"} or regressor, default=None
        None and "network" mean a :class:`LevenbergMarquardtRegressor`. "trees" is a
        :class:`DamageTreesRegressor`, which did better on unseen bearings. "published"
        is the paper's recipe: no logarithm, and one network without a penalty, whose
        hidden size is chosen by leave-one-out. The regressor's input is standardised.
    random_state : int, RandomState, Generator or None, default=None
        Seed of a regressor that is given by name.
    **options
        Other arguments of :class:`SpectrumTransformer`, such as `span`.

    Returns
    -------
    pipeline : Pipeline
        Its steps are named after their classes, so the hidden layer's size is
        ``levenbergmarquardtregressor__hidden_units``.

    See Also
    --------
    skhydro.OnsetDetector : Finds the onset of damage without any run to failure.
    skhydro.damage.evaluate_damage : Sets the error beside that of plain guesses.

    Examples
    --------
    >>> from skhydro import make_damage_pipeline, make_pelton_history
    >>> data = make_pelton_history(loads=[1.0], random_state=0)
    >>> seen = data.runs < 3
    >>> model = make_damage_pipeline(data.fs, data.bands, channels=[3], random_state=0)
    >>> model = model.fit(data.blocks[seen], data.damage[seen])
    >>> predicted = model.predict(data.blocks[~seen])
    >>> bool(predicted[-1] > predicted[0] + 0.5)
    True
    """
    if reduction == "auto":
        for_bands = None if regressor == "trees" else "factors"
        reduction = "pca" if bands is None else for_bands
    if log == "auto":
        log = bands is not None and regressor != "published"
    steps = [SpectrumTransformer(fs, bands, **options)]
    if log:
        steps.append(FunctionTransformer(log_levels, feature_names_out="one-to-one"))
    if reduction == "factors":
        steps.append(FactorIndicatorSelector())
    elif reduction == "pca":
        steps.append(PCA(0.95, svd_solver="full"))
    if regressor == "trees":
        regressor = DamageTreesRegressor(random_state=random_state)
    elif regressor == "published":
        regressor = LevenbergMarquardtRegressor(
            "auto", random_state, method="published"
        )
    elif regressor is None or regressor == "network":
        regressor = LevenbergMarquardtRegressor(random_state=random_state)
    pipeline = make_pipeline(*steps, StandardScaler(), regressor)
    return pipeline.set_output(transform="pandas")


def log_levels(levels: Any) -> Any:
    """Return the logarithm. Stored pipelines refer to this function by its name."""
    zero = (np.asarray(levels) <= 0).any(axis=0)
    if zero.any():
        names = np.asarray(getattr(levels, "columns", range(np.size(zero))))[zero]
        raise ValueError(
            f"{len(names)} level(s) are zero, such as {names[:3].tolist()}, and have "
            "no logarithm. Leave out dead sensors; for rounded spectra, use wider "
            "bands or log=False."
        )
    return np.log(levels)
