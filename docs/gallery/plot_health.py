"""
Is a bearing too warm for how the unit runs?
============================================

The thrust bearing becomes 3 °C warmer on day 70. That is less than the load and the
season move it, so a constant limit would not notice.
"""

import matplotlib.pyplot as plt

from skhydro import NormalBehaviourModel, make_health_history, plot

data = make_health_history(faults=[("step", "thrust_bearing", 70, 3)], random_state=0)
model = NormalBehaviourModel(power="power", conditions=data.conditions)
model.fit(data.history[:"2024-04-15"])

plot.NormalBehaviourDisplay.from_estimator(
    model, data.history["2024-05-01":"2024-05-16"], tags="thrust_bearing"
)
plt.show()
