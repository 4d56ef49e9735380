"""How a recording is scaled, stored or cut up changes no feature that it should not."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import skhydro as sk

FS, BANDS = 500, [(20, 45), (50, 90)]
TRANSFORMERS = {
    "rms": partial(sk.BandRMSTransformer, FS, BANDS),
    "filtered rms": partial(sk.BandRMSTransformer, FS, BANDS, method="filter"),
    "statistics": partial(sk.BandStatisticsTransformer, FS, BANDS),
    "envelope": partial(sk.EnvelopeTransformer, FS, (100, 200), [(5, 20)]),
    "spectrum": partial(sk.SpectrumTransformer, FS, BANDS),
    "lines": partial(sk.SpectrumTransformer, FS, resolution=25),
    "level": partial(sk.OverallLevelTransformer, FS, "um", rpm=500, n_blades=7),
    "orbit": partial(sk.OrbitEllipseFitter, FS, 500, features="all"),
    "pca orbit": partial(sk.OrbitEllipseFitter, FS, 500, method="pca"),
}
NO_UNIT = ("crest", "kurtosis", "eccentricity", "inclination", "phase", "whirl", "rpm")
each = pytest.mark.parametrize("name", TRANSFORMERS)


@st.composite
def recordings(draw):
    """Whole numbers, which every dtype below holds exactly."""
    seed, n_blocks = draw(st.integers(0, 999)), draw(st.integers(2, 6))
    data = sk.make_orbits(n_blocks=n_blocks, fs=FS, random_state=seed)
    return np.round(data.blocks * 500)


def measure(name, X, **options):
    transformer = TRANSFORMERS[name](**options).set_output(transform="pandas")
    return transformer.fit_transform(X)


@each
@given(recordings(), st.floats(-9, 9))
def test_units(name, X, exponent):
    expected = measure(name, X)
    scale = np.where(expected.columns.str.endswith(NO_UNIT), 1, 10**exponent)
    assert_allclose(measure(name, X * 10**exponent) / scale, expected, 1e-6, 1e-6)


@each
@given(recordings(), st.tuples(st.floats(-1e7, 1e7), st.floats(-1e7, 1e7)))
def test_offset(name, X, offset):
    expected = measure(name, X)
    for column, shift in zip(["centre_x", "centre_y"], offset, strict=True):
        if column in expected:
            expected[column] += shift
    assert_allclose(measure(name, X + np.reshape(offset, (2, 1))), expected, 1e-6, 1e-6)


@pytest.mark.parametrize("name", [n for n in TRANSFORMERS if "orbit" not in n])
@given(recordings())
def test_channel_order(name, X):
    expected = measure(name, X, channels=["a", "b"])
    turned = measure(name, X[:, ::-1], channels=["b", "a"])
    turned.columns = turned.columns.str.replace("b+a", "a+b", regex=False)
    assert_allclose(turned[expected.columns], expected, 1e-9)


@pytest.mark.parametrize("name", ["orbit", "pca orbit"])
@given(recordings())
def test_probe_order(name, X):
    turned = measure(name, X[:, ::-1], probe_angles=(90, 0))
    # Columns of one probe are named by its place in the input, so they trade names.
    other = {"_x_": "_y_", "_y_": "_x_"}
    turned.columns = turned.columns.str.replace(
        "_[xy]_", lambda found: other[found[0]], regex=True
    )
    # Without a keyphasor, phases are counted from the first probe.
    expected = measure(name, X).filter(regex="(?<!phase)$")
    assert_allclose(turned[expected.columns], expected, 1e-6, 1e-6)


@each
@given(recordings(), st.sampled_from(["f4", "i2", "i4", "i8", ">f8", ">i2", "u2"]))
def test_dtype(name, X, dtype):
    X = X + 2**15 * (dtype == "u2")
    assert_allclose(measure(name, X.astype(dtype)), measure(name, X), 1e-4, 1e-4)


@each
@given(recordings(), st.permutations(range(3)), st.sampled_from([1, 2, -1]))
def test_memory_layout_and_input_left_alone(name, X, order, step):
    room = np.zeros(np.take(X.shape, order) * abs(step))
    laid = room[::step, ::step, ::step].transpose(np.argsort(order))
    laid[:] = X
    assert_allclose(measure(name, laid), measure(name, X), 1e-9, 1e-9)
    assert np.array_equal(laid, X)


@each
@given(recordings(), st.data())
def test_chunking(name, X, data):
    fitted = TRANSFORMERS[name]().fit(X)
    parts = np.split(X, [data.draw(st.integers(1, len(X) - 1))])
    found = np.vstack([fitted.transform(part) for part in parts])
    assert_allclose(found, fitted.transform(X), 1e-6, 1e-6)


@pytest.mark.parametrize(
    "name", [n for n, make in TRANSFORMERS.items() if "n_jobs" in make().get_params()]
)
@given(recordings(), st.sampled_from([2, 3, -1]))
def test_n_jobs(name, X, n_jobs):
    # Enough blocks for several batches.
    X = np.concatenate([X * k for k in range(1, 30)])
    assert_allclose(measure(name, X, n_jobs=n_jobs), measure(name, X), 1e-12)
