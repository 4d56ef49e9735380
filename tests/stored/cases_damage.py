"""Small fitted models of onset and damage, in the form of `cases.py`."""

from sklearn.pipeline import make_pipeline

import skhydro as sk


def runs():
    return sk.make_pelton_history(
        n_runs=2, n_snapshots=16, loads=[1.0], duration=1.0, random_state=0
    )


def onset_detector():
    data = runs()
    levels = sk.SpectrumTransformer(data.fs, data.bands).set_output(transform="pandas")
    levels = levels.fit_transform(data.blocks[:16, [3]]).set_axis(data.times[:16])
    levels.iloc[12:] *= 2
    return make_pipeline(sk.OnsetDetector()).fit(levels[:10]), levels


def damage_trees():
    data = runs()
    model = sk.make_damage_pipeline(
        data.fs, data.bands, regressor="trees", random_state=0
    ).set_params(damagetreesregressor__n_estimators=5)
    blocks = data.blocks[:, [3]]
    return model.fit(blocks, data.damage), blocks[::8].astype("float32")


CASES = {"onset_detector": onset_detector, "damage_trees": damage_trees}
