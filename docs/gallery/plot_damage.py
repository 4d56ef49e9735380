"""
How far is the runner damaged?
==============================

Each of four runs to failure is predicted by a model that was trained on the other
three.
"""

import matplotlib.pyplot as plt
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict

from skhydro import make_damage_pipeline, make_pelton_history, plot

data = make_pelton_history(loads=[1.0], random_state=0)
model = make_damage_pipeline(data.fs, data.bands, random_state=0)
predicted = cross_val_predict(
    model, data.blocks[:, 3], data.damage, groups=data.runs, cv=LeaveOneGroupOut()
)

figure, ax = plt.subplots(figsize=(9, 3.6), layout="constrained")
figure.suptitle("Four simulated runs, each predicted from the other three")
plot.DamageDisplay.from_predictions(
    data.damage, predicted, kind="history", runs=data.runs, times=data.times, ax=ax
)
plt.show()
