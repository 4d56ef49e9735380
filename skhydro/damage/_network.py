"""A network with one sigmoid hidden layer, and its training by Levenberg-Marquardt.

Its weights are one vector: the hidden layer's, then the output's. The last column of
`X` is all ones, and carries the hidden biases.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import cho_factor, cho_solve, eigvalsh
from scipy.special import expit

from skhydro._utils._typing import FloatArray

# The damping starts large, and falls tenfold with each step that lowers the loss.
_FIRST_DAMPING, _MOST_DAMPING = 1.0, 1e10


def initial_weights(
    n_inputs: int, n_hidden: int, rng: np.random.Generator
) -> FloatArray:
    """Draw weights that keep standardised inputs in the sigmoid's sloping part."""
    hidden = rng.normal(0, 1.5 / np.sqrt(n_inputs), n_inputs * n_hidden)
    return np.r_[hidden, rng.normal(0, 1 / np.sqrt(n_hidden), n_hidden), 0]


def forward(weights: FloatArray, X: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the output, and the hidden layer less a half.

    The half only moves the output's bias, so that a penalty pulls toward the mean.
    """
    n_hidden = (len(weights) - 1) // (X.shape[1] + 1)
    hidden = expit(X @ weights[: -n_hidden - 1].reshape(-1, n_hidden)) - 0.5
    return hidden @ weights[-n_hidden - 1 : -1] + weights[-1], hidden


def jacobian(weights: FloatArray, X: FloatArray, hidden: FloatArray) -> FloatArray:
    """Return the derivative of each row's output by each weight."""
    slopes = (0.25 - hidden**2) * weights[-hidden.shape[1] - 1 : -1]
    inner = X[:, :, np.newaxis] * slopes[:, np.newaxis]
    return np.hstack([inner.reshape(len(X), -1), hidden, X[:, -1:]])


def step_solver(
    J: FloatArray, errors: FloatArray, weights: FloatArray, alpha: float
) -> tuple[Callable[[float], FloatArray], FloatArray]:
    """Return the step as a function of the damping, and the smaller of JᵀJ and JJᵀ.

    The step is (JᵀJ + (λ + a) I)⁻¹ (Jᵀe - a w) for a penalty a. Without one, it is the
    paper's equation 4.
    """
    wide = J.shape[1] > len(J)
    gram = J @ J.T if wide else J.T @ J

    def step(damping: float) -> FloatArray:
        ridge = damping + alpha
        factor = cho_factor(gram + ridge * np.eye(len(gram)), check_finite=False)
        if not wide:
            return cho_solve(factor, J.T @ errors - alpha * weights, check_finite=False)
        decay = alpha / ridge * weights
        return J.T @ cho_solve(factor, errors + J @ decay, check_finite=False) - decay

    return step, gram


def train(
    weights: FloatArray,
    X: FloatArray,
    y: FloatArray,
    row_weights: FloatArray,
    alpha: float | None,
    max_iter: int,
    tol: float,
) -> tuple[FloatArray, float, int]:
    """Minimise the squared error plus `alpha` times the squared weights.

    With `alpha` None, it follows the evidence (MacKay, 1992): the noise's variance over
    the weights'. Returns the weights, the penalty and the number of steps.
    """
    roots, n_rows = np.sqrt(row_weights), row_weights.sum()
    # Judged too early, a curve not yet learned passes for noise. So with more rows than
    # weights, where that is safe, the first steps are hardly penalised.
    first, warm_up = (0.01, 25) if len(y) > len(weights) else (0.1, 0)
    penalty, damping = first if alpha is None else alpha, _FIRST_DAMPING
    output, hidden = forward(weights, X)
    errors = roots * (y - output)
    for n_steps in range(1, max_iter + 1):
        J = roots[:, np.newaxis] * jacobian(weights, X, hidden)
        step, gram = step_solver(J, errors, weights, penalty)
        loss = errors @ errors + penalty * (weights @ weights)
        least = 1e-12 * np.trace(gram)
        while True:
            trial = weights + step(max(damping, least))
            output, hidden = forward(trial, X)
            errors_now = roots * (y - output)
            lowered = errors_now @ errors_now + penalty * (trial @ trial)
            if lowered < loss:
                break
            damping = max(damping, least) * 10
            if damping > _MOST_DAMPING * n_rows:
                return weights, penalty, n_steps
        weights, errors, damping = trial, errors_now, damping / 10
        settled = loss - lowered < tol * loss or lowered < 1e-8 * n_rows
        if alpha is None and (settled or (n_steps >= warm_up and n_steps % 5 == 0)):
            curvature = np.maximum(eigvalsh(gram, check_finite=False), 0)
            n_used = (curvature / (curvature + penalty)).sum()
            noise = errors @ errors / max(n_rows - n_used, 1)
            updated = np.clip(noise * n_used / max(weights @ weights, 1e-12), 1e-8, 1e4)
            settled = settled and abs(np.log(updated / penalty)) < 0.05
            penalty = float(updated)
        if settled:
            break
    return weights, penalty, n_steps
