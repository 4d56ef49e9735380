import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

from skhydro import make_ramp, make_survey

# The same examples in every run, and no verdict that rests on the machine's speed.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=12,
    phases=[Phase.explicit, Phase.generate],  # Shrinking a simulation takes minutes.
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_configure(config):
    # The workers inherit this. Each has one core, which more threads would fight for.
    if config.getoption("numprocesses", None):
        for library in ("OMP", "OPENBLAS", "MKL"):
            os.environ.setdefault(f"{library}_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def field_data():
    folder = os.environ.get("SKHYDRO_FIELD_DATA")
    if not folder:
        pytest.skip("needs measured data: set SKHYDRO_FIELD_DATA to its folder")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def ramp():
    return make_ramp(fs=1000, random_state=0)


@pytest.fixture(scope="session")
def survey():
    return make_survey(fs=1000, random_state=1)
