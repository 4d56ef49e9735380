"""Small fitted models of the shaft's newer estimators, as in `cases.py`."""

import numpy as np

import skhydro as sk


def orbit_alarm():
    blocks = sk.make_orbits(
        n_blocks=34, fs=250, duration=1.5, keyphasor=True, random_state=0
    ).blocks.astype(np.float32)
    blocks[-2:, :2] *= 1.5
    model = sk.make_orbit_pipeline(250, 500, alarm=True, keyphasor=2, unit="µm")
    return model.fit(blocks[:30]), blocks[30:]


CASES = {"orbit_alarm": orbit_alarm}
