"""The feature table of a cavitation survey, drawn without its waveforms."""

import numpy as np
import pandas as pd
from sklearn.utils import Bunch

from skhydro._utils._random import RANDOM_STATE, make_rng
from skhydro._utils._sklearn_private import validate_params
from skhydro._utils._typing import RandomState
from skhydro._utils._validation import COUNT, NON_NEGATIVE
from skhydro.datasets import _francis
from skhydro.datasets._survey_sensors import SENSORS
from skhydro.waveform import survey_bands

# Role: how much it follows cavitation, how much swirl, and the range of its scatter.
_ROLES = {
    "precise": (1.0, 0.0, (0.025, 0.03)),
    "erosive": (1.0, 0.03, (0.08, 0.2)),
    "swirl": (0.0, 1.0, (0.05, 0.2)),
    "useless": (0.0, 0.0, (0.1, 0.5)),
}


@validate_params(
    {"n_blocks": [COUNT], "power_noise": [NON_NEGATIVE], "random_state": RANDOM_STATE},
    prefer_skip_nested_validation=True,
)
def make_survey_features(
    *, n_blocks: int = 32, power_noise: float = 0.3, random_state: RandomState = None
) -> Bunch:
    """Simulate the 61 features of a survey at 17 loads, with a known best six.

    The table has the shape and the names of that in Gregg, Steele and Van Bossuyt
    (2017). Each feature is its role's profile over load plus skewed noise, which
    doubles at full strength, in a unit of its own. The six RMS levels on the lower
    guide bearing follow erosive cavitation precisely; other erosive features scatter
    about three to seven times as much.

    Parameters
    ----------
    n_blocks : int, default=32
        Number of rows at each load.
    power_noise : float, default=0.3
        Standard deviation of the measured power about its set point, in MW.
    random_state : int, RandomState, Generator or None, default=None
        Seed of the noise.

    Returns
    -------
    data : Bunch
        features : DataFrame of shape (17 * n_blocks, 61)
            Named as by :func:`make_survey_pipeline`.
        roles : dict of feature name to str
            "precise", "erosive", "swirl" or "useless".
        load, power : ndarray of shape (17 * n_blocks,)
            The set point and the measured power, in MW.
        labels : ndarray of shape (17 * n_blocks,)
            +1 for erosive cavitation, else -1.

    Examples
    --------
    >>> from skhydro import make_survey_features
    >>> survey = make_survey_features(random_state=0)
    >>> survey.features.shape, survey.roles["AE1_50000-400000Hz_rms"]
    ((544, 61), 'precise')
    """
    rng = make_rng(random_state)
    load = np.repeat(np.arange(5.0, 86, 5), n_blocks)
    erosive, swirl = _francis.erosive_strength(load), _francis.swirl_strength(load)
    roles, columns = _assign_roles(), {}
    for name, role in roles.items():
        of_erosive, of_swirl, scatter = _ROLES[role]
        level = of_erosive * erosive + of_swirl * swirl
        noise = (rng.gamma(16, size=len(load)) - 16) / 4
        noise *= rng.uniform(*scatter) * (1 + level) / 2
        columns[name] = 10 ** rng.uniform(-3, 3) * (1 + level + noise)
    return Bunch(
        features=pd.DataFrame(columns),
        roles=roles,
        load=load,
        power=rng.normal(load, power_noise),
        labels=np.where(erosive > 0, 1, -1),
    )


def _assign_roles() -> dict[str, str]:
    roles = {}
    for name, sensor in SENSORS.items():
        bands = survey_bands(sensor.kind)
        for band, (_, high) in bands.items():
            role = "precise" if name in ("Acc1", "AE1") else "erosive"
            roles[f"{name}_{band}_rms"] = "swirl" if high <= 40 else role
        first = f"{name}_{next(iter(bands))}"
        roles[f"{first}_peak"] = "swirl" if name.startswith("P") else "erosive"
        roles[f"{first}_crest"] = roles[f"{first}_kurtosis"] = "useless"
    return roles
