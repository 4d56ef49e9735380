"""
Where is the critical speed?
============================

During a start, the vibration at running speed peaks where the shaft resonates, and its
phase turns by half a revolution.
"""

import matplotlib.pyplot as plt

from skhydro import make_run_up, plot
from skhydro.shaft import measure_run_up

start = make_run_up(critical_speed=240, random_state=0)
run_up = measure_run_up(start.signal, start.fs, keyphasor=2)

plot.BodeDisplay(run_up, names=["X", "Y"], unit="µm").plot()
plt.show()
