"""Check an installation that has no extras. Run it outside the checkout."""

import pickle
import subprocess
import sys
from importlib.util import find_spec

from sklearn.base import BaseEstimator
from sklearn.pipeline import make_pipeline

import skhydro as sk

assert "site-packages" in sk.__file__, sk.__file__
extras = "matplotlib h5py pyarrow skops statsmodels numba dask click"
assert not any(map(find_spec, extras.split()))

ramp = sk.make_ramp(fs=1000, random_state=0)
survey = sk.make_survey_features(random_state=0)
history = sk.make_plant_history(n_periods=12, interval=60, random_state=0).history
power = history.loc[history["power"] > 50, ["power"]].to_numpy()[:300]
orbits = sk.make_orbits(n_blocks=60, random_state=0)
pelton = sk.make_pelton_history(loads=[1.0], random_state=0)
bands = [(50, 90)]
used = set()


def fit(model, X, y=None):
    """Fit a model, pickle it, use it, and note the estimators in it."""
    model = pickle.loads(pickle.dumps(model.fit(X, y)))
    for method in ("predict", "transform"):
        if hasattr(model, method):
            assert len(getattr(model, method)(X)) == len(X)
    used.update(map(type, [model, *model.get_params().values()]))
    return model


detector = fit(sk.make_cavitation_pipeline(1000, bands), ramp.blocks)
assert sk.CavitationMonitor(detector).update(ramp.signal)["intensity"].sum() > 0
used.add(sk.CavitationMonitor)
for last in (sk.KMeansAutoLabeler(), sk.ThresholdClassifier(6.0), sk.SubsetSearch()):
    steps = sk.BandRMSTransformer(1000, bands), sk.MahalanobisScorer("auto"), last
    fit(make_pipeline(*steps), ramp.blocks, ramp.labels)
fit(sk.BandStatisticsTransformer(1000, bands), ramp.blocks)
fit(sk.EnvelopeTransformer(1000, (200, 400), [(5, 20)]), ramp.blocks)
fit(sk.SurveyFeatureSelector(), survey.features, survey.load)
fit(sk.ErosionRegressor(), [[1], [2], [3], [4], [5]], [2.1, 3.9, 6.2, 7.9, 10.1])
fit(sk.make_operation_pipeline("power", "vibration"), history)
for segmenter in (sk.PELTSegmenter, sk.AdaptiveDBSCANSegmenter, sk.ClusteringSegmenter):
    fit(segmenter(), power)
fit(sk.make_orbit_pipeline(orbits.fs, orbits.rpm), orbits.blocks)
level = sk.OverallLevelTransformer(orbits.fs, rpm=orbits.rpm, n_blades=20)
for last in (sk.ZoneClassifier((145, 225)), sk.LevelChangeDetector(normal=10.0)):
    fit(make_pipeline(level, last), orbits.blocks)
damage = sk.make_damage_pipeline(pelton.fs, pelton.bands, channels=[3], random_state=0)
fit(damage, pelton.blocks, pelton.damage)
trees = sk.make_damage_pipeline(pelton.fs, pelton.bands, regressor="trees")
fit(trees, pelton.blocks, pelton.damage)
onset = make_pipeline(
    sk.SpectrumTransformer(pelton.fs, bands=pelton.bands), sk.OnsetDetector()
)
fit(onset, pelton.blocks[:10])
fit(sk.make_orbit_pipeline(orbits.fs, orbits.rpm, alarm=True), orbits.blocks)
health = sk.make_health_history(days=20, random_state=0)
fit(
    sk.NormalBehaviourModel(power="power", conditions=health.conditions), health.history
)

public = [getattr(sk, name) for name in sk.__all__]
estimators = {c for c in public if isinstance(c, type) and issubclass(c, BaseEstimator)}
assert estimators <= used, f"Not tried: {estimators - used}"

command = subprocess.run(
    [sys.executable, "-m", "skhydro", "demo"], capture_output=True, text=True
)
(line,) = command.stderr.splitlines()
assert command.returncode == 1
assert 'pip install ".[cli]"' in line
