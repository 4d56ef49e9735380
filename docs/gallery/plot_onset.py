"""
When did degradation begin?
===========================

The detector learns from a runner's own first ten snapshots, and needs no past failure.
"""

import matplotlib.pyplot as plt

from skhydro import OnsetDetector, SpectrumTransformer, make_pelton_history, plot

data = make_pelton_history(n_runs=1, loads=[1.0], random_state=0)
meter = SpectrumTransformer(data.fs, bands=data.bands, channels=["A34"])
levels = meter.set_output(transform="pandas").fit_transform(data.blocks[:, 3])
detector = OnsetDetector().fit(levels[:10])

plot.OnsetDisplay.from_estimator(detector, levels, times=data.times)
plt.show()
