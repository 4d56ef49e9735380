"""How precisely a survey's selected features follow the operating condition."""

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_consistent_length

from skhydro._utils._steps import reach_step
from skhydro.cavitation import SurveyFeatureSelector
from skhydro.cavitation._survey._statistics import condition_means, z_scores
from skhydro.cavitation._survey._variables import read_conditions, rows_in_range


def survey_scorer(
    estimator: BaseEstimator, X: ArrayLike, y: ArrayLike | None = None
) -> float:
    """Score a survey by how precisely its selected features follow the condition.

    The selected features are standardised and averaged into one indicator. A precise
    feature improves that average and a noisy one spoils it, so neither the fewest nor
    the most features win.

    Swirl follows the condition too, so give the selector an `erosive_range`, and keep
    it fixed in the search. All conditions outside it then count as one, at which the
    indicator should be flat, and an indicator that is not higher inside scores 0.

    Parameters
    ----------
    estimator : estimator
        A fitted :class:`~skhydro.cavitation.SurveyFeatureSelector`, or a pipeline that
        holds one.
    X : array-like of shape (n_blocks, ...)
        Its input, with several blocks at each condition.
    y : array-like of shape (n_blocks,)
        The operating condition of each block, as in `fit`. It is required.

    Returns
    -------
    score : float
        The share of the indicator's variance that the condition explains, adjusted
        for the number of conditions. From 0, as when nothing is selected, to 1.

    Examples
    --------
    >>> from skhydro import SurveyFeatureSelector, make_survey_features
    >>> from skhydro.metrics import survey_scorer
    >>> first, second = (make_survey_features(random_state=seed) for seed in (0, 1))
    >>> selector = SurveyFeatureSelector().fit(first.features, first.load)
    >>> survey_scorer(selector, second.features, second.load) > 0.99
    True
    """
    if y is None:
        raise ValueError("survey_scorer needs the operating conditions: pass y.")
    selector, features = reach_step(estimator, X, SurveyFeatureSelector)
    conditions = read_conditions(y)
    check_consistent_length(features, conditions.rows)
    n_rows, n_conditions = len(conditions.rows), len(conditions.values)
    if not 1 < n_conditions < n_rows:
        raise ValueError(
            f"There are {n_rows} block(s) at {n_conditions} condition(s). Each test "
            "fold needs several conditions, and several blocks at each: split with "
            "GapKFold, and a stretch that is a fraction of one condition."
        )
    if not selector.support_.any():
        return 0.0
    selected = np.asarray(selector.transform(features), dtype=np.float64)
    signs = np.sign(selector.correlations_[selector.support_])
    indicator = z_scores(selected) @ signs
    if not indicator.any():
        return 0.0
    groups = conditions.rows
    try:
        inside = rows_in_range(selector.erosive_range, conditions)
    except ValueError as error:
        raise ValueError(
            "Each test fold needs conditions inside and outside erosive_range: split "
            "with GapKFold, and a stretch that is a fraction of one condition."
        ) from error
    if inside is not None:
        if indicator[inside].mean() <= 0:
            return 0.0
        groups = np.unique(np.where(inside, groups, -1), return_inverse=True)[1]
    means = condition_means(indicator, groups)
    scatter = np.sum((indicator - means[groups]) ** 2) / (n_rows - len(means))
    return float(max(0, 1 - scatter / indicator.var(ddof=1)))
