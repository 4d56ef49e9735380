"""Orbit ellipses, beside an FFT, and beside filtering and PCA block by block."""

from functools import partial

import numpy as np
from scipy import fft, signal
from sklearn.decomposition import PCA

from benchmarks._harness import Section, relative_difference
from skhydro import OrbitEllipseFitter, make_blocks, make_orbits, make_run_up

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


def read_fft(X):
    """Return the same from a Hann spectrum, corrected for a line between two bins."""
    window = signal.get_window("hann", X.shape[2])
    lines = fft.rfft(X * window) / window.sum()
    majors, rows = [], np.arange(len(X))
    for band in BANDS:
        first, last = np.round(band * X.shape[2] / FS).astype(int)
        sizes = np.linalg.norm(lines[..., first - 1 : last + 2], axis=1)
        top = 1 + sizes[:, 1:-1].argmax(axis=1)
        left, middle, right = (sizes[rows, top + side] for side in (-1, 0, 1))
        offset = 2 * (right - left) / (left + 2 * middle + right)
        x, y = lines[rows, :, first - 1 + top].T
        gain = np.sinc(offset) / (1 - offset**2)
        majors.append((abs(x + 1j * y) + abs(x - 1j * y)) / gain)
    return np.transpose(majors)


def race_tracking():
    """Return the section on following a speed that changes in every block."""
    section = Section(
        "Orbits at a changing speed",
        """Ellipses at 1× and 2× in 300 blocks of 3 s at 2,560 Hz, with a keyphasor. The
        speed sweeps between 300 and 600 r/min, or is constant. The check is the worst
        relative error of a major axis, against the simulator's.""",
        "Error",
    )
    sweeping, steady = (
        make_blocks(
            make_run_up(
                duration=900, speeds=speeds, critical_speed=None, random_state=0
            ).signal,
            FS,
            3.0,
        )
        for speeds in ([300, 600] * 15 + [300], [RPM])
    )
    tracked, *constant = section.race(
        "300 blocks",
        {
            "`OrbitEllipseFitter`, sweeping": partial(
                fit_ellipses, sweeping, None, keyphasor=2
            ),
            "The same at a constant speed": partial(
                fit_ellipses, steady, None, keyphasor=2
            ),
            "At a constant speed, without the keyphasor": partial(
                fit_ellipses, steady, probes=[0, 1]
            ),
        },
        lambda axes, _: relative_difference(axes, np.tile([20, 5], (len(axes), 1))),
        0.05,
    )
    cost = tracked.seconds / min(run.seconds for run in constant)
    section.target("Tracking over the faster constant-speed fit", cost, at_most=3)
    return section


def run():
    """Yield the sections."""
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
                "A Hann `rfft`, for the axes alone": partial(read_fft, X),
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
    gain = large[4].seconds / large[0].seconds
    section.target("Times faster than `filtfilt`, on 1,000 blocks", gain, at_least=5)
    # The FFT gives no refined speed, centreline or remainder, and checks nothing.
    section.target("Time over the bare FFT's", large[0].seconds / large[3].seconds)
    filters = min(run.seconds for run in large[4:])
    section.target(
        "Time over the faster filter's", large[0].seconds / filters, at_most=1
    )
    section.common_targets(small, large, peers=slice(0))
    yield section
    yield race_tracking()
