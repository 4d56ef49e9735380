import pytest

from skhydro import make_cavitation_pipeline


@pytest.fixture(scope="session")
def model(ramp):
    return make_cavitation_pipeline(1000, [(3, 30), (50, 90)]).fit(ramp.blocks)
