"""Keep the indicators that common factors explain."""

import warnings
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from skhydro._utils._base import VersionedEstimator
from skhydro._utils._random import RANDOM_STATE, make_rng
from skhydro._utils._sklearn_private import Interval, StrOptions, check_feature_names_in
from skhydro._utils._typing import BoolArray, FloatArray, IntArray, RandomState
from skhydro._utils._validation import COUNT
from skhydro.damage._factor_analyzer import ROTATIONS, rotate
from skhydro.damage._factors import ml_loadings, orient, parallel_count, scree_count
from skhydro.damage._scaling import standardizing_gain
from skhydro.exceptions import SelectionWarning


class FactorIndicatorSelector(SelectorMixin, VersionedEstimator):
    r"""Select condition indicators by factor analysis of their correlations [1]_.

    An indicator's module is the length of its loadings: the root of the share of its
    variance that the common factors explain. The selection ignores the damage, so it
    drops an indicator that is the only one to see it. Constant indicators and copies
    are left out of the analysis and dropped, with a warning.

    Parameters
    ----------
    n_factors : {"scree", "kaiser", "parallel"} or int, default="scree"
        Up to the elbow of the eigenvalues; those above 1; those above what noise
        gives; or a number. A rule gives at least one.
    method : {"principal", "ml"}, default="principal"
        The paper describes "principal" (equation 3), but its Table 3 is what maximum
        likelihood gives. "ml" gives lower modules to indicators that stand alone.
    threshold : float, default=0.5
        Indicators with a larger module are kept. If there is none, the largest is,
        with a warning.
    rotation : str or None, default="varimax"
        "varimax", "quartimax", "equamax", "promax" or "oblimin". It changes the
        loadings and the scores, but neither the modules nor the selection.
    output : {"indicators", "scores"}, default="indicators"
        Whether `transform` gives the indicators kept, or the factor scores.
    random_state : int, RandomState, Generator or None, default=0
        Seed of the noise for "parallel".

    Attributes
    ----------
    loadings_ : ndarray of shape (n_features_in_, n_factors_)
        The strongest factor comes first, and its larger loadings are positive.
    modules_ : ndarray of shape (n_features_in_,)
        From 0 to 1.
    eigenvalues_ : ndarray of shape (n_analysed,)
        Of the correlation matrix, largest first.
    n_factors_ : int
        Number of factors.
    support_ : ndarray of shape (n_features_in_,)
        True for the indicators kept.
    n_features_in_ : int
        Number of indicators seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names, if the input had them.

    See Also
    --------
    skhydro.damage.sampling_adequacy : Tests whether a factor analysis is worthwhile.
    skhydro.plot.LoadingsDisplay : Draws the loadings.

    Notes
    -----
    With the :math:`M` largest eigenvalues :math:`\lambda_m` of the correlation matrix
    and their eigenvectors :math:`\eta_m`, the principal loadings of indicator :math:`i`
    and its module are

    .. math:: a_{im} = \sqrt{\lambda_m}\, \eta_{im}, \qquad
              h_i = \sqrt{a_{i1}^2 + \dots + a_{iM}^2}.

    References
    ----------
    .. [1] Zhao et al., Structural Health Monitoring 20(6), 2021.

    Examples
    --------
    >>> import numpy as np
    >>> from skhydro import FactorIndicatorSelector
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(200, 1)) * [3, 2, 0, 2] + rng.normal(size=(200, 4))
    >>> FactorIndicatorSelector(n_factors=1).fit(X).get_support()
    array([ True,  True, False,  True])
    """

    _parameter_constraints = {
        "n_factors": [
            StrOptions({"scree", "kaiser", "parallel"}),
            COUNT,
        ],
        "method": [StrOptions({"principal", "ml"})],
        "threshold": [Interval(Real, 0, 1, closed="both")],
        "rotation": [StrOptions(ROTATIONS), None],
        "output": [StrOptions({"indicators", "scores"})],
        "random_state": RANDOM_STATE,
    }

    def __init__(
        self,
        n_factors: int | str = "scree",
        method: str = "principal",
        threshold: float = 0.5,
        *,
        rotation: str | None = "varimax",
        output: str = "indicators",
        random_state: RandomState = 0,
    ) -> None:
        self.n_factors = n_factors
        self.method = method
        self.threshold = threshold
        self.rotation = rotation
        self.output = output
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Find the factors, and select.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_indicators)
            Indicators, each in any unit.
        y : None
            Ignored.

        Returns
        -------
        self : object
            The fitted selector.
        """
        self._validate_params()
        values = validate_data(self, X, dtype=np.float64, ensure_min_samples=3)
        self._mean = values.mean(axis=0)
        self._gain = standardizing_gain(self._mean, values.std(axis=0))
        varies = self._gain > 0
        if not varies.any():
            raise ValueError("Every indicator is constant, so none can show damage.")
        scores = (values - self._mean) * self._gain / np.sqrt(len(values))
        correlation = scores.T @ scores
        # A copy would make a factor of its own, and pass for common.
        original = np.argmax(np.abs(correlation) > 1 - 1e-10, axis=0)
        analysed = np.flatnonzero(varies & (original == np.arange(len(varies))))
        self._warn_of_left_out(analysed, varies)

        _, singular, axes = np.linalg.svd(scores[:, analysed], full_matrices=False)
        self.eigenvalues_ = np.pad(singular**2, (0, len(analysed) - len(singular)))
        rank = int((singular > 1e-6).sum())
        self.n_factors_ = n = self._count_factors(axes[:rank], len(values))
        if self.method == "ml":
            loadings = ml_loadings(correlation[np.ix_(analysed, analysed)], n)
        else:
            loadings = axes[:n].T * singular[:n]
        loadings = loadings @ orient(loadings)
        pattern = rotate(loadings, self.rotation)
        pattern = pattern @ orient(pattern)

        # Regression scores of the unrotated factors, carried through the rotation.
        weights = axes[:rank].T @ (
            axes[:rank] @ loadings / singular[:rank, np.newaxis] ** 2
        )
        self._score_weights = np.zeros((len(varies), n))
        self._score_weights[analysed] = weights @ (np.linalg.pinv(pattern) @ loadings).T

        source = np.minimum(np.searchsorted(analysed, original), len(analysed) - 1)
        sign = np.sign(correlation[original, np.arange(len(varies))])
        self.loadings_ = pattern[source] * sign[:, np.newaxis]
        self.modules_ = np.linalg.norm(loadings, axis=1)[source] * varies
        self.support_ = self._select(analysed)
        return self

    def transform(self, X: ArrayLike) -> Any:
        """Return the indicators kept, or the factor scores.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_indicators)
            The indicators seen in `fit`.

        Returns
        -------
        X : array-like of shape (n_rows, n_kept) or (n_rows, n_factors_)
            As `output` says.
        """
        check_is_fitted(self, "support_")
        return (
            self.factor_scores(X) if self.output == "scores" else super().transform(X)
        )

    def factor_scores(self, X: ArrayLike) -> FloatArray:
        """Estimate each row's factors from all the indicators, by regression.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_indicators)
            The indicators seen in `fit`.

        Returns
        -------
        scores : ndarray of shape (n_rows, n_factors_)
            In standard deviations of the factor.
        """
        check_is_fitted(self, "support_")
        values = validate_data(self, X, dtype=np.float64, reset=False)
        return (values - self._mean) * self._gain @ self._score_weights

    def get_feature_names_out(
        self, input_features: ArrayLike | None = None
    ) -> NDArray[np.object_]:
        """Return the names of the indicators kept, or "factor1", "factor2", ..."""
        kept: NDArray[np.object_] = super().get_feature_names_out(input_features)
        if self.output == "indicators":
            return kept
        return np.array(
            [f"factor{k + 1}" for k in range(self.n_factors_)], dtype=object
        )

    def _get_support_mask(self) -> BoolArray:
        check_is_fitted(self, "support_")
        return self.support_

    def _count_factors(self, axes: FloatArray, n_rows: int) -> int:
        rank = len(axes)
        eigenvalues, n = self.eigenvalues_, len(self.eigenvalues_)
        # Beyond Ledermann's bound, the model has more unknowns than correlations.
        identified = int((2 * n + 1 - np.sqrt(8 * n + 1)) / 2)
        most = min(rank, identified) if self.method == "ml" else rank
        if self.n_factors == "scree":
            count = scree_count(eigenvalues[:rank], axes)
        elif self.n_factors == "kaiser":
            count = int((eigenvalues > 1 + 1e-9).sum())
        elif self.n_factors == "parallel":
            count = parallel_count(eigenvalues, n_rows, make_rng(self.random_state))
        else:
            count = int(self.n_factors)
        if not most or (count > most and not isinstance(self.n_factors, str)):
            raise ValueError(
                f"{n} distinct indicator(s) in {n_rows} rows allow at most {most} "
                f"factor(s) with method={self.method!r}, but "
                f"n_factors={self.n_factors!r}."
            )
        # Noise alone reaches this eigenvalue (Marchenko and Pastur).
        if not count or eigenvalues[0] < (1 + np.sqrt((n - 1) / n_rows)) ** 2:
            _doubt("No factor stands out from noise, so the selection is by chance.")
        return max(1, min(count, most))

    def _warn_of_left_out(self, analysed: IntArray, varies: BoolArray) -> None:
        names = check_feature_names_in(self, None)
        copies = np.setdiff1d(np.flatnonzero(varies), analysed)
        for kind, left in (("constant", names[~varies]), ("copies", names[copies])):
            if len(left):
                _doubt(
                    f"These indicators are {kind}, and are dropped: {left.tolist()}."
                )

    def _select(self, analysed: IntArray) -> BoolArray:
        support = np.zeros(len(self.modules_), dtype=bool)
        support[analysed] = self.modules_[analysed] > self.threshold
        if not support.any():
            best = analysed[self.modules_[analysed].argmax()]
            support[best] = True
            _doubt(
                f"No module is above {self.threshold:g}, so only the indicator with "
                f"the largest, {self.modules_[best]:.2f}, is kept. Lower the "
                "threshold, or use more factors."
            )
        return support


def _doubt(message: str) -> None:
    warnings.warn(message, SelectionWarning, stacklevel=4)
