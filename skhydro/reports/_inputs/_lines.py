"""A check that recordings share their spectral lines, as those of one speed do."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d, median_filter
from scipy.signal import periodogram

from skhydro._utils._typing import FloatArray
from skhydro._utils._wording import listing
from skhydro.reports._inputs._blocks import Recordings

# The shaft's and the blades' orders lie within this many lines of a block's spectrum.
_N_LINES = 400
_MOST_BLOCKS = 16
# A line stands this many decades of power above its neighbours, on an average channel.
_CLEAR = 0.5
# The cosine between two files' lines is near 1 at one speed, and near 0 at two.
_ALIKE = 0.3


def compare_lines(
    data: Recordings, trained: FloatArray | None = None
) -> tuple[FloatArray, list[str]]:
    """Return the files' usual lines, and a warning if some file has other ones.

    `trained` holds the usual lines of the files that a model was trained on.
    """
    rows = data.rows.groupby("file", sort=False).indices
    lines = np.array([_find_lines(data, chosen) for chosen in rows.values()])
    usual = lines[(lines @ lines.T).sum(axis=1).argmax()]
    like = usual if trained is None else trained
    odd = (lines @ like < _ALIKE) & lines.any(axis=1) & like.any()
    if not odd.any():
        return usual, []
    others = "the other files" if trained is None else "the model's training"
    return usual, [
        f"The spectral lines of {listing(np.array(list(rows))[odd], 4)} are not those "
        f"of {others}. If the speed or the machine differs, the finding does not hold: "
        "analyse each on its own."
    ]


def _find_lines(data: Recordings, rows: NDArray[Any]) -> FloatArray:
    """Return how far each line stands out, as a unit vector, or zeros if none does."""
    chosen = data.take(rows[:: -(-len(rows) // _MOST_BLOCKS)])
    power = periodogram(chosen, window="hann")[1][..., 1:_N_LINES].mean(axis=0)
    level = np.log10(np.maximum(power, np.finfo(power.dtype).tiny))
    height = (level - median_filter(level, (1, 15))).mean(axis=0)
    # Few blocks and channels leave peaks in plain noise.
    noise = 2 / np.sqrt(chosen.shape[0] * chosen.shape[1])
    # The speed wanders a little.
    lines = maximum_filter1d(np.where(height > max(_CLEAR, noise), height, 0.0), 3)
    return np.asarray(lines / (np.linalg.norm(lines) or 1), float)
