"""
Is vibration rising in steady operation?
========================================

The upper picture shows the operating states of one working day. The lower one shows
the trend of the steady readings over two months, before and after maintenance.
"""

import matplotlib.pyplot as plt
import numpy as np

from skhydro import make_operation_pipeline, make_plant_history, plot

data = make_plant_history(interval=60, wear=0.004, maintenance=[30], random_state=0)
model = make_operation_pipeline(
    "power", "vibration", maintenance=data.maintenance, limit=0.55
).fit(data.history)

upper, lower = plt.figure(figsize=(9, 7), layout="constrained").subfigures(2)
running = np.flatnonzero(data.periods == 0)
day = data.history.iloc[running[0] - 30 : running[-1] + 30]
plot.OperatingStateDisplay.from_estimator(
    model, day, power_unit="MW", ax=upper.subplots()
)
plot.TrendDisplay.from_estimator(
    model, data.history, unit="mm/s", power_unit="MW", ax=lower.subplots()
)
plt.show()
