"""A small neural network, trained by Levenberg-Marquardt."""

import warnings
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import RegressorMixin
from sklearn.utils.validation import (
    check_consistent_length,
    check_is_fitted,
    column_or_1d,
    validate_data,
)

from skhydro._utils._base import VersionedEstimator
from skhydro._utils._random import RANDOM_STATE, make_rng
from skhydro._utils._sklearn_private import StrOptions, check_sample_weight
from skhydro._utils._typing import FloatArray, RandomState
from skhydro._utils._validation import COUNT, NON_NEGATIVE
from skhydro.damage._hidden_size import choose_hidden_size
from skhydro.damage._network import forward, initial_weights, train
from skhydro.damage._penalty import find_runs, penalty_for_runs, whole_runs
from skhydro.damage._scaling import standardizing_gain
from skhydro.exceptions import NoSkillWarning


class LevenbergMarquardtRegressor(RegressorMixin, VersionedEstimator):
    r"""Regress with one sigmoid hidden layer and a linear output, as in [1]_.

    Inputs and target are standardised inside. Each step solves a dense system in the
    weights or the rows, whichever are fewer, so this suits a few thousand of them.

    Parameters
    ----------
    hidden_units : int or "auto", default=5
        Size of the hidden layer. "auto" tries 1 to 10, and takes the size with the
        least error on rows that are left out one at a time, as the paper does. Above 50
        rows they are left out in 50 parts, and given `groups` are left out whole.
    random_state : int, RandomState, Generator or None, default=None
        Seed of the starting weights.
    method : {"robust", "published"}, default="robust"
        "published" is one network with no penalty, which overfits small data. It
        ignores `alpha` and `n_starts`.
    alpha : float or "auto", default="auto"
        The loss is the sum of squared errors plus this times the sum of squared
        weights. For two or more whole runs, "auto" counts each run as one
        observation, which shrinks predictions toward the mean as far as runs disagree.
        Otherwise it follows the Bayesian evidence.
    n_starts : int, default=10
        Number of networks that are averaged.
    max_iter : int, default=100
        Most steps per network.
    tol : float, default=1e-4
        Training stops when a step lowers the loss by less than this share.

    Attributes
    ----------
    weights_ : ndarray of shape (n_networks, n_weights)
        Per network: the hidden weights by input, the hidden biases, the output
        weights, and the output bias.
    hidden_units_ : int
        The size of the hidden layer that was used.
    alpha_ : float
        The penalty used; the networks' median.
    n_runs_ : int
        Number of training runs that cover most of the range of `y`.
    n_iter_ : int
        The most steps that a network took.
    n_features_in_ : int
        Number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names, if the input had them.

    See Also
    --------
    skhydro.DamageTreesRegressor : Usually the better regressor on unseen runs.
    skhydro.make_damage_pipeline : Puts the indicators before this regressor.

    Notes
    -----
    With the errors :math:`e`, their Jacobian :math:`J` by the weights :math:`w`, and a
    damping :math:`\lambda` that falls with each good step, a step of the training is

    .. math:: \Delta w = (J^T J + (\lambda + \alpha) I)^{-1} (J^T e - \alpha w).

    The paper's step is this with :math:`\alpha = 0`.

    References
    ----------
    .. [1] Zhao et al., "Improved damage detection in Pelton turbines using optimized
       condition indicators and data-driven techniques", Structural Health Monitoring
       20(6), 2021.

    Examples
    --------
    >>> import numpy as np
    >>> from skhydro import LevenbergMarquardtRegressor
    >>> X = np.linspace(0, 3, 40)[:, np.newaxis]
    >>> model = LevenbergMarquardtRegressor(random_state=0).fit(X, np.sin(X[:, 0]))
    >>> model.predict([[0.5], [2.0]]).round(2)
    array([0.48, 0.91])
    """

    _format_version = 2
    # With metadata routing, the groups of a search reach the penalty unasked.
    __metadata_request__fit = {"groups": True}
    _parameter_constraints = {
        "hidden_units": [COUNT, StrOptions({"auto"})],
        "random_state": RANDOM_STATE,
        "method": [StrOptions({"robust", "published"})],
        "alpha": [NON_NEGATIVE, StrOptions({"auto"})],
        "n_starts": [COUNT],
        "max_iter": [COUNT],
        "tol": [NON_NEGATIVE],
    }

    def __init__(
        self,
        hidden_units: int | str = 5,
        random_state: RandomState = None,
        *,
        method: str = "robust",
        alpha: float | str = "auto",
        n_starts: int = 10,
        max_iter: int = 100,
        tol: float = 1e-4,
    ) -> None:
        self.hidden_units = hidden_units
        self.random_state = random_state
        self.method = method
        self.alpha = alpha
        self.n_starts = n_starts
        self.max_iter = max_iter
        self.tol = tol

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        runs: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Train the networks.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features)
            Condition indicators.
        y : array-like of shape (n_rows,)
            The damage.
        sample_weight : array-like of shape (n_rows,), default=None
            A weight of 2 is the same as giving a row twice. Weights that average
            under 1 are scaled up to that.
        runs : array-like of shape (n_rows,), default=None
            Another name for `groups`.
        groups : array-like of shape (n_rows,), default=None
            The run of each row, for ``alpha="auto"``. Without it, the runs are guessed
            from `y`, which works only for a damage index in time order. Zeros turn that
            guess off.

        Returns
        -------
        self : object
            The fitted regressor.
        """
        self._validate_params()
        if runs is not None and groups is not None:
            raise ValueError("Give groups= or runs=, not both.")
        runs = groups if runs is None else runs
        features, target = validate_data(self, X, y, dtype=np.float64, y_numeric=True)
        given = check_sample_weight(sample_weight, features, ensure_non_negative=True)
        if not given.any():
            raise ValueError("Every sample weight is zero. Give some a weight.")

        # Sorted and merged, a row given twice is the same as a weight of two.
        used = np.flatnonzero(given)
        rows, first, merged = np.unique(
            np.column_stack([features, target])[used],
            axis=0,
            return_index=True,
            return_inverse=True,
        )
        row_weights = np.bincount(merged.ravel(), given[used]).astype(np.float64)
        row_weights /= min(1, row_weights.mean())
        if runs is None:
            order = np.argsort(first)
            labels = find_runs(rows[order, :-1], rows[order, -1])[np.argsort(order)]
        else:
            check_consistent_length(features, runs)
            labels = np.unique(column_or_1d(runs)[used[first]], return_inverse=True)[1]
        self.n_runs_ = len(whole_runs(rows[:, -1], labels))

        self._mean = np.average(rows, axis=0, weights=row_weights)
        scale = np.sqrt(
            np.average((rows - self._mean) ** 2, axis=0, weights=row_weights)
        )
        # A column that never varied has nothing to teach, and so no say.
        self._gain = standardizing_gain(self._mean, scale)
        self._target_scale = float(scale[-1]) if self._gain[-1] else 0.0
        data = (
            self._standardize(rows[:, :-1]),
            (rows[:, -1] - self._mean[-1]) * self._gain[-1],
            row_weights,
        )

        rng, plain = make_rng(self.random_state), self.method == "published"
        alpha = 0.0 if plain else None if isinstance(self.alpha, str) else self.alpha
        if isinstance(self.hidden_units, str):
            held_out = labels if runs is not None and labels.any() else None
            self.hidden_units_ = choose_hidden_size(
                data, held_out, alpha, self.max_iter, self.tol, rng
            )
        else:
            self.hidden_units_ = self.hidden_units
        starts = [
            initial_weights(rows.shape[1], self.hidden_units_, rng)
            for _ in range(1 if plain else self.n_starts)
        ]
        by_runs = alpha is None and self.n_runs_ > 1
        if by_runs:
            alpha = penalty_for_runs(starts[0], *data, labels, self.max_iter)
        results = [
            train(start, *data, alpha, self.max_iter, self.tol) for start in starts
        ]
        weights, penalties, n_steps = zip(*results, strict=True)
        self.weights_ = np.array(weights)
        self.alpha_, self.n_iter_ = float(np.median(penalties)), max(n_steps)
        if by_runs:
            fitted = np.mean([forward(w, data[0])[0] for w in self.weights_], axis=0)
            if fitted.std() < 0.1 * data[1].std():
                warnings.warn(
                    "What the indicators show of one run does not carry over to the "
                    "others, so the model predicts about the mean, whatever the "
                    "damage. Try other indicators, or more runs.",
                    NoSkillWarning,
                    stacklevel=2,
                )
        return self

    def predict(self, X: ArrayLike, return_std: bool = False) -> Any:
        """Return the mean of the networks.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features)
            The indicators seen in `fit`.
        return_std : bool, default=False
            If True, also return the networks' standard deviation. It shows where the
            data leaves the fit open, and is far smaller than the error on a new run.

        Returns
        -------
        y : ndarray of shape (n_rows,)
            The prediction, which is not clipped to any range.
        std : ndarray of shape (n_rows,)
            Only if `return_std` is True.
        """
        check_is_fitted(self, "weights_")
        inputs = self._standardize(
            validate_data(self, X, dtype=np.float64, reset=False)
        )
        outputs = self._target_scale * np.array(
            [forward(w, inputs)[0] for w in self.weights_]
        )
        mean = self._mean[-1] + outputs.mean(axis=0)
        return (mean, outputs.std(axis=0)) if return_std else mean

    def _migrate(self, state: dict[str, Any], version: int) -> dict[str, Any]:
        if "weights_" in state:
            n_weights = state["weights_"].shape[1]
            state["hidden_units_"] = (n_weights - 1) // (state["n_features_in_"] + 2)
        return state

    def _standardize(self, X: FloatArray) -> FloatArray:
        return np.column_stack(
            [(X - self._mean[:-1]) * self._gain[:-1], np.ones(len(X))]
        )
