"""A check that recordings share their spectral lines, as those of one speed do."""

from collections.abc import Mapping
from typing import Any, NamedTuple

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
# The grid, and with it the speed, stays within 1 % of its frequency (EN 50160).
_WANDER = 0.01


class Lines(NamedTuple):
    """How far each line of a spectrum stands out, and which is the strongest.

    `heights` is a unit vector, or zeros if no line stands out.
    """

    heights: FloatArray
    main: int


def compare_lines(
    data: Recordings, trained: Mapping[str, Any] | None = None
) -> tuple[dict[str, Any], list[str]]:
    """Return the files' usual lines, and a warning if some file has other ones.

    The lines come as settings to store with a model, and `trained` takes such settings.
    """
    # Short blocks are joined into seconds, which resolve the shaft's orders.
    span, like = max(round(1 / data.duration), 1), None
    if trained and trained.get("lines") is not None:
        # The first release stored only the heights, of single blocks.
        span, heights = trained.get("lines_span", 1), trained["lines"]
        like = Lines(heights, trained.get("main_line", int(heights.argmax())))
    others = "the other files" if like is None else "the model's training"
    rows = data.rows.groupby("file", sort=False).indices
    found = [_find_lines(data, chosen, span) for chosen in rows.values()]
    every = np.array([lines.heights for lines in found])
    typical = found[(every @ every.T).sum(axis=1).argmax()]
    odd = np.array([_differ(lines, like or typical) for lines in found])
    usual = {"lines": typical.heights, "main_line": typical.main, "lines_span": span}
    if not odd.any():
        return usual, []
    return usual, [
        f"The spectral lines of {listing(np.array(list(rows))[odd], 4)} are not those "
        f"of {others}. If the speed or the machine differs, the finding does not hold: "
        "analyse each on its own."
    ]


def _differ(a: Lines, b: Lines) -> bool:
    """Say whether two spectra are of different speeds or machines."""
    if not (a.heights.any() and b.heights.any()) or a.heights @ b.heights >= _ALIKE:
        return False
    # Which of the lesser lines stand out depends on the load. It is enough that each
    # spectrum holds the other's main line.
    return not (_holds(a, b.main) and _holds(b, a.main))


def _holds(lines: Lines, position: int) -> bool:
    reach = 1 + round(_WANDER * position)
    near = lines.heights[max(position - reach + 1, 0) : position + reach]
    return abs(lines.main - position) <= reach or bool(near.any())


def _find_lines(data: Recordings, rows: NDArray[Any], span: int) -> Lines:
    """Return the lines of one file, from spectra of `span` blocks in a row."""
    n_whole = len(rows) // span
    groups = rows[: n_whole * span].reshape(-1, span) if n_whole else rows[np.newaxis]
    groups = groups[:: -(-len(groups) // _MOST_BLOCKS)]
    chosen = np.array([np.hstack(data.take(group)) for group in groups])
    n_times = span * chosen.shape[2] // groups.shape[1]
    power = periodogram(chosen, window="hann", nfft=n_times)[1]
    power = power[..., 1:_N_LINES].mean(axis=0)
    level = np.log10(np.maximum(power, np.finfo(power.dtype).tiny))
    height = (level - median_filter(level, (1, 15))).mean(axis=0)
    # Few blocks and channels leave peaks in plain noise.
    noise = 2 / np.sqrt(chosen.shape[0] * chosen.shape[1])
    main = np.where(height > _CLEAR, level.mean(axis=0), -np.inf).argmax()
    # A line falls between two bins, and moves a little.
    lines = maximum_filter1d(np.where(height > max(_CLEAR, noise), height, 0.0), 3)
    return Lines(np.asarray(lines / (np.linalg.norm(lines) or 1), float), int(main))
