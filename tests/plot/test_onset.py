import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

from skhydro import OnsetDetector
from skhydro.plot import OnsetDisplay


def test_the_band_that_grew_and_each_snapshot_s_state_are_drawn(ax, line):
    levels = pd.DataFrame(np.ones((30, 5)), columns=list("abcde"))
    levels.loc[20:, "d"] = 2
    levels.loc[12, "a"] = 100
    levels.loc[15] = np.nan
    detector = OnsetDetector().fit(levels[:10])
    upper, lower = OnsetDisplay.from_estimator(detector, levels, ax=ax).axes_
    assert upper.get_legend().get_texts()[0].get_text() == "d"
    assert_allclose(line(upper, "d")[1][-1], 20 * np.log10(2))
    unjudged, _, _, alarm = (each.get_xdata().tolist() for each in lower.lines)
    assert (unjudged, alarm) == ([15], list(range(24, 30)))
