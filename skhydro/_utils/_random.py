"""One reading of `random_state`."""

import numpy as np

from skhydro._utils._typing import RandomState

RANDOM_STATE = ["random_state", np.random.Generator]


def make_rng(random_state: RandomState) -> np.random.Generator:
    """Return a generator, also from the legacy state that scikit-learn passes."""
    if isinstance(random_state, np.random.RandomState):
        random_state = random_state.randint(2**31)
    return np.random.default_rng(random_state)
