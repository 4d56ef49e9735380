import numpy as np
import pytest

from skhydro import make_cavitation_pipeline


@pytest.fixture(scope="session")
def model(ramp):
    return make_cavitation_pipeline(1000, [(3, 30), (50, 90)]).fit(ramp.blocks)


@pytest.fixture
def archive(tmp_path, survey):
    """Return four files, at rising loads, each with a part of a block left over."""
    folder = tmp_path / "archive"
    folder.mkdir()
    paths = [folder / f"run{number}.npy" for number in (1, 2, 10, 11)]
    for i, path in enumerate(paths):
        np.save(path, survey.signal[90_000 * i :][: 5300 + 1000 * i])
    return paths
