"""A small fitted normal behaviour model, as in `cases.py`."""

from skhydro.datasets import make_health_history
from skhydro.health import NormalBehaviourModel


def normal_behaviour():
    data = make_health_history(
        days=24, interval=1800, faults=[("step", "oil", 22, 8)], random_state=0
    )
    history = data.history[
        ["power", "head", "oil", "thrust_bearing", "upper_vibration"]
    ]
    model = NormalBehaviourModel(
        power="power", conditions=["head"], limit={"oil": 60}, maintenance="2024-03-10"
    )
    return model.fit(history[:"2024-03-20"]), history["2024-03-21":]


CASES = {"normal_behaviour": normal_behaviour}
