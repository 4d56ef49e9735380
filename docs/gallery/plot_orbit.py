"""
What does the shaft's orbit look like?
======================================

The left picture shows the orbit of one block, with the ellipse of each order. The
right one shows how the shaft's mean position moves as the unbalance grows.
"""

import matplotlib.pyplot as plt
import numpy as np

from skhydro import OrbitEllipseFitter, make_bearing_orbits, plot

data = make_bearing_orbits(np.linspace(8, 110, 40), keyphasor=True, random_state=0)
fitter = OrbitEllipseFitter(data.fs, data.rpm, keyphasor=2).fit(data.blocks)

_, (left, right) = plt.subplots(1, 2, figsize=(11, 3.8), layout="constrained")
plot.OrbitDisplay.from_estimator(fitter, data.blocks, block=6, unit="µm", ax=left)
plot.CentrelineDisplay.from_estimator(fitter, data.blocks, unit="µm", ax=right)
plt.show()
