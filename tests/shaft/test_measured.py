"""Orbits from real proximity probes."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skhydro import OrbitEllipseFitter, make_orbit_pipeline
from skhydro.shaft import full_spectrum

pytestmark = pytest.mark.filterwarnings("ignore::skhydro.exceptions.ResolutionWarning")


def kit(field_data, name):
    table = pd.read_csv(field_data / "rotor-kit" / f"{name}.csv")
    return table.drop(columns="time", errors="ignore").to_numpy().T[np.newaxis]


def faults(field_data):
    folder = field_data / "rotor-faults"
    return [
        np.loadtxt(folder / f"WuHan_{n}.csv", delimiter=",") for n in ("Data", "Target")
    ]


def test_the_thesis_s_full_spectrum_is_reproduced(field_data):
    X, thesis = kit(field_data, "steady"), [8.80, 10.27]
    fitted = OrbitEllipseFitter(2560).fit(X).describe(X).iloc[0]
    assert_allclose(
        2 * fitted[["1x_forward", "1x_backward"]].astype(float), thesis, 0.03
    )
    assert fitted["rpm"] == pytest.approx(1881, rel=0.005)
    radius = full_spectrum(X, 2560)
    assert_allclose([2 * radius.loc[0:].max(), 2 * radius.loc[:0].max()], thesis, 0.03)


@pytest.mark.parametrize(
    ("rpm", "whirl"), [(1194, 1), (1203, 1), (1206, -1), (1222, -1)]
)
def test_the_whirl_reverses_where_the_thesis_says(field_data, rpm, whirl):
    X = kit(field_data, f"critical_{rpm}rpm")
    # The files hold about one turn each, and no time axis.
    fitter = OrbitEllipseFitter(X.shape[2] * rpm / 60, rpm, [1], speed_tolerance=0)
    assert fitter.fit(X).describe(X)["1x_whirl"][0] == whirl


def test_a_real_keyphasor_agrees_with_a_plain_fourier_transform(field_data):
    X = kit(field_data, "keyphasor")
    fitted = OrbitEllipseFitter(32, keyphasor=2).fit(X).describe(X).iloc[0]
    pulses = np.flatnonzero(np.diff(1 * (X[0, 2] > 2)) > 0) + 0.5
    period, first = np.polyfit(np.arange(8), pulses, 1)
    assert fitted["rpm"] == pytest.approx(60 * 32 / period, rel=0.002)
    rows = np.arange(round(8 * period))[: X.shape[2]]
    lines = (
        2
        * X[0, :2][:, rows]
        @ np.exp(-2j * np.pi * (rows - first) / period)
        / len(rows)
    )
    assert_allclose(
        fitted.filter(regex="^1x.*amplitude").astype(float), abs(lines), 0.02
    )
    lags = -np.angle(lines, deg=True) % 360
    assert_allclose(fitted.filter(regex="^1x.*phase").astype(float), lags, atol=3)


@pytest.mark.filterwarnings("ignore:1 block.*running speed")
@pytest.mark.parametrize("rpm", [1200, None])
def test_each_fault_of_the_rotor_rig_is_told_from_normal(field_data, rpm):
    X, classes = faults(field_data)
    model = make_orbit_pipeline(2048, rpm, alarm=True).fit(X[:25])
    assert (model.predict(X[25:]) == np.where(classes[25:] == 1, -1, 1)).all()


def test_the_rig_s_speed_is_found_without_a_hint(field_data):
    X, _ = faults(field_data)
    table = OrbitEllipseFitter(2048).fit(X).describe(X)
    assert_allclose(table["rpm"], 1200, rtol=0.03)
    assert table["doubt_ambiguous"].sum() <= 1
