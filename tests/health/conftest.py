import pytest

from skhydro.datasets import make_health_history
from skhydro.health import NormalBehaviourModel


@pytest.fixture(scope="package")
def data():
    return make_health_history(days=60, random_state=1)


@pytest.fixture(scope="package")
def healthy(data):
    return data.history[:"2024-04-09"]


@pytest.fixture(scope="package")
def model(data, healthy):
    return NormalBehaviourModel(power="power", conditions=data.conditions).fit(healthy)


@pytest.fixture
def later(data):
    """Twenty days that the model has not seen."""
    return data.history["2024-04-10":].copy()
