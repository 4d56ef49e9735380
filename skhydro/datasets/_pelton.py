"""A Pelton unit whose runner cracks, fails and is repaired, again and again."""

from collections.abc import Sequence
from numbers import Integral, Real

import numpy as np
import pandas as pd
from sklearn.utils import Bunch

from skhydro._utils._random import RANDOM_STATE, make_rng
from skhydro._utils._sklearn_private import Interval, validate_params
from skhydro._utils._typing import FloatArray, RandomState
from skhydro._utils._validation import COUNT
from skhydro.waveform import pelton_bands

# The machine of Zhao et al. (2021): its speed, buckets, mode bands and sensors.
_RPM, _N_BUCKETS = 600.0, 22
_ROTOR_BANDS = [(25, 38), (102, 115), (115, 134)]
_RUNNER_BANDS = [(510, 550), (600, 670), (670, 700)]
_CHANNELS = ["A11", "A14", "A31", "A34", "A35"]
# How well each sensor hears the cracked runner, and the noise of the jet on it.
_COUPLING = np.array([0.15, 0.25, 0.7, 1.0, 0.5])
_JET_NOISE = np.array([2.0, 1.0, 2.0, 1.0, 1.2])
# Per mode: frequency in Hz, damping ratio, and the growth of its response at failure.
_MODES = np.array(
    [
        (33, 0.04, 0.5),
        (108, 0.02, 0.1),
        (125, 0.02, 0.0),
        (532, 0.008, 1.5),
        (640, 0.01, 0.5),
        (690, 0.006, 1.0),
    ]
)


@validate_params(
    {
        "n_runs": [COUNT],
        "n_snapshots": [Interval(Integral, 2, None, closed="left")],
        "loads": ["array-like"],
        "fs": [Interval(Real, 1600, None, closed="left")],
        "duration": [Interval(Real, 0.1, None, closed="left")],
        "random_state": RANDOM_STATE,
        "cracking": ["boolean"],
    },
    prefer_skip_nested_validation=True,
)
def make_pelton_history(
    *,
    n_runs: int = 4,
    n_snapshots: int = 33,
    loads: Sequence[float] = (0.4, 1.0),
    fs: float = 2048,
    duration: float = 2.0,
    random_state: RandomState = None,
    cracking: bool = True,
) -> Bunch:
    """Simulate five accelerometers on a Pelton unit, over several runs to failure.

    The unit has the speed, buckets and mode bands of Zhao et al. (2021); the rest is
    invented. A crack grows by Paris's law. It lowers the runner's natural frequencies,
    and raises their response and the unbalance. Each repair leaves a slightly different
    machine, and every level also drifts for reasons that are not damage.

    Parameters
    ----------
    n_runs : int, default=4
        Number of runs, with a repair between each two.
    n_snapshots : int, default=33
        Snapshots per run, evenly spread from new to failure.
    loads : list of float, default=(0.4, 1.0)
        Each snapshot has a row at each of these shares of rated power.
    fs, duration : float, default=2048 and 2.0
        Sampling rate in Hz, and seconds in a block.
    random_state : int, RandomState, Generator or None, default=None
        Seed of the machines and the noise.
    cracking : bool, default=True
        If False, the first flaw never grows, and the damage stays 0. The levels still
        drift, which makes such a run a test of false alarms.

    Returns
    -------
    data : Bunch
        blocks : ndarray of shape (n_rows, 5, n_times)
            In time order.
        damage, crack : ndarray of shape (n_rows,)
            The artificial damage index, and the crack's share of its final length.
        runs, load, times
            Each row's run, load and date.
        failures, repairs : DatetimeIndex
            When each run ended, and when each later one began.
        bands, fs, rpm, channels
            The paper's Table 2, and the machine's particulars.

    Examples
    --------
    >>> from skhydro import make_pelton_history
    >>> make_pelton_history(n_runs=2, random_state=0).blocks.shape
    (132, 5, 4096)
    """
    shares = np.asarray(loads, dtype=np.float64)
    if shares.ndim != 1 or not shares.size or not ((shares > 0) & (shares <= 1)).all():
        raise ValueError(f"loads must list shares above 0 and up to 1, got {loads!r}.")
    rng = make_rng(random_state)
    age = np.repeat(np.linspace(0, 1, n_snapshots), len(shares))
    load = np.tile(shares, n_snapshots)
    lives = rng.uniform(500, 1100, n_runs).round()
    starts = np.r_[0, np.cumsum(lives + 60)[:-1]]
    # Paris's law with an exponent of 3, from a flaw of a few per cent.
    roots = rng.uniform(0.02, 0.08, (n_runs, 1)) ** -0.5
    cracks = (roots - (roots - 1) * age * cracking) ** -2

    def dates(days: FloatArray) -> pd.DatetimeIndex:
        return pd.Timestamp("2010-01-01") + pd.to_timedelta(np.round(days * 24), "h")

    n_times = round(duration * fs)
    return Bunch(
        blocks=np.concatenate(
            [_run(crack, age, load, fs, n_times, rng) for crack in cracks]
        ),
        damage=np.tile(age**1.85 * cracking, n_runs),
        crack=cracks.ravel(),
        runs=np.repeat(np.arange(n_runs), len(age)),
        load=np.tile(load, n_runs),
        times=dates((starts[:, np.newaxis] + np.outer(lives, age)).ravel()),
        failures=dates(starts + lives),
        repairs=dates(starts[1:]),
        bands=pelton_bands(_RPM, _N_BUCKETS, _ROTOR_BANDS, _RUNNER_BANDS),
        fs=fs,
        rpm=_RPM,
        channels=list(_CHANNELS),
    )


def _run(
    crack: FloatArray,
    age: FloatArray,
    load: FloatArray,
    fs: float,
    n_times: int,
    rng: np.random.Generator,
) -> FloatArray:
    """Return the blocks of one run."""
    shape = len(crack), len(_CHANNELS), 1
    heard = (np.sqrt(crack) * np.sqrt(load))[:, np.newaxis] * _COUPLING
    heard, jet = heard[..., np.newaxis], load[:, np.newaxis, np.newaxis]

    def gain() -> FloatArray:
        """Draw a factor for this repair, a slow drift, and one for each snapshot."""
        rebuilt, drift = rng.normal(0, [[0.1], [0.05]], (2, shape[1]))
        slow = rebuilt + drift * np.sin(
            2 * np.pi * (1.5 * age[:, np.newaxis] + rng.random())
        )
        return np.exp(slow[..., np.newaxis] + rng.normal(0, 0.03, shape))

    frequencies = np.fft.rfftfreq(n_times, 1 / fs)
    response = (
        0.1 * jet * _JET_NOISE[:, np.newaxis] * gain() * np.ones(len(frequencies))
    )
    for frequency, damping, growth in _MODES:
        softening = 0.02 * (frequency > 500) * crack[:, np.newaxis, np.newaxis]
        ratio = frequencies / (frequency * rng.normal(1, 0.003) * (1 - softening))
        peak = 2 * damping * ratio / np.hypot(1 - ratio**2, 2 * damping * ratio)
        response = np.hypot(response, 1.5 * jet * (1 + growth * heard) * gain() * peak)
    noise = np.fft.rfft(rng.normal(size=(*shape[:2], n_times)))
    blocks = np.fft.irfft(noise * response, n_times)

    speed = _RPM / 60 * rng.normal(1, 0.0003, (shape[0], 1, 1))
    angle = 2 * np.pi * speed * np.arange(n_times) / fs
    lines = {1: 0.1 * (1 + 0.3 * heard), 2: 0.05, 3: 0.03}
    lines |= {k * _N_BUCKETS: 0.4 / k * jet for k in (1, 2, 3)}
    # One weak bucket strikes differently once per revolution.
    lines |= {
        k * _N_BUCKETS + side: 0.05 * jet * heard for k in (2, 3) for side in (-1, 1)
    }
    for order, amplitude in lines.items():
        blocks += (
            amplitude
            * gain()
            * np.cos(order * angle + rng.uniform(0, 2 * np.pi, shape))
        )
    return blocks
