import os
from pathlib import Path

import pytest

from skhydro import make_ramp, make_survey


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
