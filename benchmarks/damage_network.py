"""Time of the paper's 1,650 plain fits, as a ratio to `MLPRegressor` in the same run.

Run it on an idle machine: python benchmarks/damage_network.py
"""

import warnings

import numpy as np
from _measure import best_times, print_machine, print_ratios
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import LeaveOneOut, cross_val_predict
from sklearn.neural_network import MLPRegressor
from sklearn.preprocessing import scale
from threadpoolctl import threadpool_limits

from skhydro import (
    LevenbergMarquardtRegressor,
    SpectrumTransformer,
    make_pelton_history,
)


def main():
    """Print the comparison."""
    data = make_pelton_history(n_runs=1, loads=[1.0], random_state=0)
    X = scale(SpectrumTransformer(data.fs, data.bands).fit_transform(data.blocks[:, 3]))
    models = {
        'MLPRegressor(solver="lbfgs")': MLPRegressor(
            hidden_layer_sizes=(5,), activation="logistic", solver="lbfgs"
        ),
        "LevenbergMarquardtRegressor": LevenbergMarquardtRegressor(method="published"),
    }

    def trials(model):
        for seed in range(50):
            model.set_params(random_state=seed)
            cross_val_predict(model, X, data.damage, cv=LeaveOneOut())

    print(
        "33 folds, 50 trials, five sigmoid units: seconds, and ratio (target: at most "
        "1)"
    )
    jobs = {name: lambda model=model: trials(model) for name, model in models.items()}
    print_ratios(best_times(jobs, repeats=2))
    for name, model in models.items():
        errors = model.fit(X, data.damage).predict(X) - data.damage
        print(f"  training RMSE of {name}: {np.sqrt(np.mean(errors**2)):.1e}")


if __name__ == "__main__":
    print_machine("scikit-learn", "scipy")
    warnings.simplefilter("ignore", ConvergenceWarning)
    with threadpool_limits(1):
        main()
