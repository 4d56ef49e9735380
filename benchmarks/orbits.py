"""Time and memory of `OrbitEllipseFitter`, as ratios to filtfilt and PCA per block.

Run it on an idle machine: python benchmarks/orbits.py
"""

import numpy as np
from _measure import best_times, peak_megabytes, print_machine, print_ratios
from scipy import signal
from sklearn.decomposition import PCA
from threadpoolctl import threadpool_limits

from skhydro import OrbitEllipseFitter, make_orbits

FS, RPM = 2560, 500


def filter_and_pca(X):
    """Return the major semi-axes at 1× and 2×, as a user of scipy would."""
    filters = [
        signal.firwin(501, np.add(k, [-0.25, 0.25]) * RPM / 60, pass_zero=False, fs=FS)
        for k in (1, 2)
    ]
    variances = [
        PCA().fit(signal.filtfilt(taps, 1, block).T[500:-500]).explained_variance_[0]
        for block in X
        for taps in filters
    ]
    return np.sqrt(2 * np.reshape(variances, (-1, 2)))


def main():
    """Print the comparison."""
    X = make_orbits(n_blocks=1000, random_state=0).blocks
    default = OrbitEllipseFitter(FS, RPM).set_output(transform="pandas")
    ours = default.fit_transform(X[:20])[["1x_major", "2x_major"]]
    np.testing.assert_allclose(ours, filter_and_pca(X[:20]), rtol=0.02)
    jobs = {
        "default": lambda: default.fit_transform(X),
        "rpm=None": lambda: OrbitEllipseFitter(FS).fit_transform(X),
        "method='pca'": lambda: OrbitEllipseFitter(FS, RPM, method="pca").fit_transform(
            X
        ),
        "filtfilt and PCA": lambda: filter_and_pca(X),
    }
    print(f"Two orders on {X.shape}: seconds, and ratio (target: at least 5)")
    print_ratios(best_times(jobs, repeats=3))
    print(f"Peak memory of the default: {peak_megabytes(jobs['default'])[0]:.0f} MB")


if __name__ == "__main__":
    print_machine("scipy", "scikit-learn")
    with threadpool_limits(1):
        main()
