"""Orbit ellipses, beside filtering and PCA block by block."""

from functools import partial

import numpy as np
from scipy import signal
from sklearn.decomposition import PCA

from benchmarks._harness import Section, relative_difference
from skhydro import OrbitEllipseFitter, make_orbits

FS, RPM = 2560, 500
BANDS = [np.add(order, [-0.25, 0.25]) * RPM / 60 for order in (1, 2)]


def fit_ellipses(X, rpm=RPM, **options):
    """Return the major semi-axes at 1× and 2×."""
    fitter = OrbitEllipseFitter(FS, rpm, **options).set_output(transform="pandas")
    return fitter.fit_transform(X)[["1x_major", "2x_major"]].to_numpy()


def filter_and_pca(filters, X):
    """Return the same from each filtered block, less the ends where it rings."""
    variances = [
        PCA().fit(band_pass(block).T[1000:-1000]).explained_variance_[0]
        for block in X
        for band_pass in filters
    ]
    return np.sqrt(2 * np.reshape(variances, (-1, 2)))


def run():
    """Yield the section."""
    section = Section(
        "Orbits",
        """Ellipses at 1× and 2×, in blocks of 3 s at 2,560 Hz. The check is the worst
        relative error of a major axis, against the simulator's.""",
        "Error",
    )
    data = make_orbits(n_blocks=1000, random_state=0)
    majors = [data.ellipses[order][0] for order in (1, 2)]
    fir = [
        partial(signal.filtfilt, signal.firwin(501, band, pass_zero=False, fs=FS), 1)
        for band in BANDS
    ]
    iir = [
        partial(
            signal.sosfiltfilt, signal.butter(2, band, "bandpass", fs=FS, output="sos")
        )
        for band in BANDS
    ]
    small, large = (
        section.race(
            f"{len(X):,} blocks",
            {
                "`OrbitEllipseFitter`": partial(fit_ellipses, X),
                "The same with `rpm=None`": partial(fit_ellipses, X, None),
                'The same with `method="pca"`': partial(fit_ellipses, X, method="pca"),
                "`filtfilt` (501 taps) and `PCA`": partial(filter_and_pca, fir, X),
                "`sosfiltfilt` (Butterworth) and `PCA`": partial(
                    filter_and_pca, iir, X
                ),
            },
            lambda axes, _: relative_difference(axes, np.tile(majors, (len(axes), 1))),
            0.05,
        )
        for X in (data.blocks[:100], data.blocks)
    )
    gain = large[3].seconds / large[0].seconds
    section.target("Times faster than `filtfilt`, on 1,000 blocks", gain, at_least=5)
    section.common_targets(small, large, peers=slice(3, None))
    yield section
