import pytest

from skhydro import OperatingState, make_plant_history


@pytest.fixture(scope="session")
def make_period():
    def make(pattern, seed, **options):
        data = make_plant_history(
            n_periods=1, pattern=pattern, standstill=0, random_state=seed, **options
        )
        return data.history[["power"]].to_numpy(), data.states == OperatingState.STEADY

    return make


@pytest.fixture(scope="session")
def plant():
    return make_plant_history(n_periods=6, standstill=7200, random_state=0)
