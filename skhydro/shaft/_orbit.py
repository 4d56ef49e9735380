"""An ellipse per order from two shaft probes."""

from collections.abc import Iterator, Mapping, Sequence
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from sklearn.base import TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skhydro._utils._base import VersionedEstimator
from skhydro._utils._sklearn_private import Interval, StrOptions, check_feature_names_in
from skhydro._utils._typing import BoolArray, FloatArray
from skhydro._utils._validation import (
    COUNT,
    POSITIVE,
    check_blocks,
    check_finite,
    validate_blocks,
)
from skhydro.shaft._ellipse import probe_matrix, wrap
from skhydro.shaft._orbit_fit._block_warnings import (
    UNMEASURED,
    UNSOUND,
    BlockWarnings,
    has_any,
)
from skhydro.shaft._orbit_fit._columns import select_columns
from skhydro.shaft._orbit_fit._description import describe_blocks, runout_and_1x
from skhydro.shaft._orbit_fit._keyphasor import pulse_polarity
from skhydro.shaft._orbit_fit._orders import (
    check_orders,
    check_runout,
    model_orders,
)
from skhydro.shaft._orbit_fit._probes import find_probes, iter_probe_chunks
from skhydro.shaft._orbit_fit._tracking import Tracked, track


class OrbitEllipseFitter(TransformerMixin, VersionedEstimator):
    r"""Describe the shaft's orbit in each block by one ellipse per order.

    Lengths keep the probes' unit, and are zero-to-peak. For each order, named as in
    ``1x_major``, the columns are:

    - `major`, `minor`: the semi-axes R and r.
    - `eccentricity`: 1 - r²/R² as in [1]_, which is the square of the usual one.
    - `inclination`: of the major axis, in [0°, 180°). It means nothing for a circle.
    - `whirl`: +1 with the rotation, -1 against it, 0 for a line or in noise.
    - `forward`, `backward`: the radii of the two circles that make up the ellipse.
    - `x_amplitude`, `x_phase`, `y_amplitude`, `y_phase`: at the first and the second
      probe. Phase is the lag in [0°, 360°) from the keyphasor's leading edge to the
      positive peak. Without one, and at fractional orders, it is the lag behind the
      first probe.
    - `order`: for a range, the order found in it.

    Then come `centre_x` and `centre_y`, the centreline; `not_1x`, the RMS distance
    from it once 1× is removed; and the mean `rpm`, if `fs` is known.

    Parameters
    ----------
    fs : float, default=None
        Sampling rate in Hz.
    rpm : float, default=None
        Nominal speed in r/min, which is refined in each block. None finds the speed
        in the spectrum, where a strong line at a half or a third of it can mislead.
    orders : list of float or (low, high), default=(1, 2)
        Multiples of the speed. A range takes the strongest line in it, which suits oil
        whirl, (0.38, 0.49), and a vortex rope, (0.2, 0.35).
    method : {"harmonic", "pca"}, default="harmonic"
        "harmonic" fits sinusoids by least squares. "pca" is the paper: it finds the
        axes and inclination by PCA after a band-pass around each order.
    probes : (int, int) or (int,), default=None
        Positions of the probes' channels. None means all but the keyphasor. One probe
        gives a line along that probe.
    probe_angles : (float, float), default=(0, 90)
        The direction in which each probe reads positive, in degrees counter-clockwise
        from the x axis.
    rotation : {"ccw", "cw"}, default="ccw"
        The shaft's direction, seen from the same side as the angles.
    keyphasor : int, default=None
        Position of a channel of pulses from the shaft. The orders are then fitted
        against the shaft's angle, so the speed may change freely. A missed or doubled
        pulse is passed over. A block without regular pulses has no phase, and is NaN
        throughout unless the probes show a steady speed.
    keyphasor_edge : {"auto", "rising", "falling"}, default="auto"
        The edge whose half-height marks the angle 0. "auto" is the leading edge of the
        briefer level in `fit`'s blocks, or the rising one if there is none.
    runout : dict of order to [(amplitude, phase), (amplitude, phase)], default=None
        Slow-roll vectors to subtract, as from `measure_runout`. Needs a keyphasor.
    features : {"all", "encoded", "alarm"} or list of str, default="all"
        "all" gives the columns above. "encoded" is for a scaler or a distance, and has
        no angle that wraps: `circular` (forward less backward), and `linear_cos` and
        `linear_sin` (major less minor, times the cosine and sine of twice the
        inclination). With a keyphasor, whole orders have instead the parts of their
        two circles: `forward_cos`, `forward_sin`, `backward_cos` and `backward_sin`.
        The centreline and `not_1x` follow. "alarm" adds `rpm` to these, and gives NaN
        for a block with a dead probe, or in which the speed was not found.
    speed_tolerance : float, default=0.05
        How far the speed may be from `rpm`, as a share of it. 0 fixes it.
    filter_order : int, default=500
        Order of the FIR filter of "pca", which runs forward and back. 0 means no
        filter, as in the paper's Monte Carlo.
    pulses_per_revolution : int, default=1
        The keyphasor's evenly spaced pulses in one turn. Several do not mark one place
        on the shaft, so phase counts from the last pulse before the first probe's 1×
        peak, and "encoded" leaves the phase out.

    Attributes
    ----------
    probes_ : list of int
        Positions of the probes' channels.
    keyphasor_edge_ : {"rising", "falling"}
        The edge that marks the angle 0.
    n_channels_in_, n_times_in_ : int
        Shape of a block seen in `fit`.
    n_features_in_ : int
        Size of the second axis seen in `fit`.

    See Also
    --------
    OrbitChangeDetector : Raises an alarm when these features change.
    measure_run_up : Follows 1× through a start or a stop, turn by turn.

    Notes
    -----
    With the shaft at the angle :math:`\theta(t)`, each probe is fitted by

    .. math:: x(t) = c + \sum_k \mathrm{Re} (X_k e^{i k \theta(t)})

    under a Hann weight. The circles of order :math:`k` have the radii
    :math:`|X_k \pm i Y_k| / 2`, and the semi-axes are their sum and their difference.

    References
    ----------
    .. [1] Daga et al., "Vibration monitoring of a hydroelectric power generation unit:
       Improved indicators of rotor health based on orbital analysis", Mechanics &
       Industry 23, 15, 2022.

    Examples
    --------
    >>> from skhydro import OrbitEllipseFitter, make_orbits
    >>> data = make_orbits(n_blocks=1, ellipses={1: (5.1, 2.8, 15)}, noise=0)
    >>> fitter = OrbitEllipseFitter(fs=2560, rpm=500).set_output(transform="pandas")
    >>> fitter.fit_transform(data.blocks).iloc[:, :5].round(2)
       1x_major  1x_minor  1x_eccentricity  1x_inclination  1x_whirl
    0       5.1       2.8              0.7            15.0       1.0
    """

    _parameter_constraints = {
        "fs": [POSITIVE, None],
        "rpm": [POSITIVE, None],
        "orders": [POSITIVE, "array-like"],
        "method": [StrOptions({"harmonic", "pca"})],
        "probes": ["array-like", None],
        "probe_angles": ["array-like"],
        "rotation": [StrOptions({"ccw", "cw"})],
        "keyphasor": [Integral, None],
        "keyphasor_edge": [StrOptions({"auto", "rising", "falling"})],
        "runout": [Mapping, None],
        "features": [StrOptions({"all", "encoded", "alarm"}), "array-like"],
        "speed_tolerance": [Interval(Real, 0, 0.25, closed="both")],
        "filter_order": [Interval(Integral, 0, None, closed="left")],
        "pulses_per_revolution": [COUNT],
    }
    _format_version = 2

    def __init__(
        self,
        fs: float | None = None,
        rpm: float | None = None,
        orders: Sequence[float | tuple[float, float]] = (1, 2),
        method: str = "harmonic",
        *,
        probes: Sequence[int] | None = None,
        probe_angles: Sequence[float] = (0, 90),
        rotation: str = "ccw",
        keyphasor: int | None = None,
        keyphasor_edge: str = "auto",
        runout: Mapping[int, Any] | None = None,
        features: str | Sequence[str] = "all",
        speed_tolerance: float = 0.05,
        filter_order: int = 500,
        pulses_per_revolution: int = 1,
    ) -> None:
        self.fs = fs
        self.rpm = rpm
        self.orders = orders
        self.method = method
        self.probes = probes
        self.probe_angles = probe_angles
        self.rotation = rotation
        self.keyphasor = keyphasor
        self.keyphasor_edge = keyphasor_edge
        self.runout = runout
        self.features = features
        self.speed_tolerance = speed_tolerance
        self.filter_order = filter_order
        self.pulses_per_revolution = pulses_per_revolution

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Check the settings against the blocks. Only the keyphasor's edge is learned.

        Parameters
        ----------
        X : array-like of shape (n_blocks, n_channels, n_times) or (n_blocks, n_times)
            Blocks, as from :func:`make_blocks`.
        y : None
            Ignored.

        Returns
        -------
        self : object
            The fitted transformer.
        """
        self._validate_params()
        blocks = validate_blocks(self, X, reset=True)
        self.probes_ = find_probes(self.probes, self.keyphasor, blocks.shape[1])
        check_finite(blocks, self.probes_)
        self._polarity = self._find_polarity(blocks)
        orders = check_orders(self.orders)
        probe_matrix(self.probe_angles, len(self.probes_))
        self._runout = check_runout(
            self.runout, model_orders(orders), len(self.probes_)
        )
        if self.runout:
            self._check_mark()
        if self.keyphasor is None and self.pulses_per_revolution > 1:
            raise ValueError("pulses_per_revolution= needs the channel in keyphasor=.")
        if self.rpm is not None:
            if self.fs is None:
                raise ValueError("A speed in r/min needs the sampling rate. Set fs.")
            top = max(order.high for order in orders)
            if top * self.rpm / 60 >= self.fs / 2:
                raise ValueError(
                    f"Order {top:g} is at {top * self.rpm / 60:g} Hz, not below the "
                    f"Nyquist frequency of {self.fs / 2:g} Hz. Check fs= and rpm=."
                )
        if self.method == "pca" and not self.filter_order and len(orders) > 1:
            raise ValueError("Without a filter, PCA cannot separate orders. Give one.")
        self._names = self._select(self.features)
        return self

    def transform(self, X: ArrayLike) -> FloatArray:
        """Describe each block's orbit.

        Parameters
        ----------
        X : array-like of shape (n_blocks, n_channels, n_times) or (n_blocks, n_times)
            Blocks with the channels seen in `fit`.

        Returns
        -------
        features : ndarray of shape (n_blocks, n_columns)
            See `get_feature_names_out`.
        """
        check_is_fitted(self, "probes_")
        is_strict = isinstance(self.features, str) and self.features == "alarm"
        found, tables = BlockWarnings(), []
        for table, doubts in self._measure(X, self._names):
            if is_strict:
                table[has_any(doubts, UNSOUND)] = np.nan
            found.add(doubts)
            tables.append(table)
        found.warn()
        return np.vstack(tables)

    def describe(self, X: ArrayLike) -> pd.DataFrame:
        """Return all that is known of each block, with its doubts in place of warnings.

        Parameters
        ----------
        X : array-like of shape (n_blocks, n_channels, n_times) or (n_blocks, n_times)
            Blocks with the channels seen in `fit`.

        Returns
        -------
        table : DataFrame
            The columns of ``features="all"``, and the others that `features` names.
            Then `speed_change`, the range of the keyphasor's speed within the block as
            a share of its mean, and a boolean ``doubt_{name}`` for each reason to warn.
        """
        check_is_fitted(self, "probes_")
        names = [*dict.fromkeys([*self._select("all"), *self._names]), "speed_change"]
        tables, doubts = zip(*self._measure(X, names), strict=True)
        marks = {
            f"doubt_{name}": np.concatenate([part[name] for part in doubts])
            for name in doubts[0]
        }
        return pd.DataFrame(dict(zip(names, np.vstack(tables).T, strict=True)) | marks)

    def remove_1x(self, X: ArrayLike) -> FloatArray:
        """Return what each probe shows besides the centreline and 1×.

        Parameters
        ----------
        X : array-like of shape (n_blocks, n_channels, n_times) or (n_blocks, n_times)
            Blocks with the channels seen in `fit`.

        Returns
        -------
        remainder : ndarray of shape (n_blocks, n_probes, n_times)
            Less the runout too, if there is any.
        """
        check_is_fitted(self, "probes_")
        blocks, found, parts = (
            validate_blocks(self, X, reset=False),
            BlockWarnings(),
            [],
        )
        for probes, tracked in self._track(blocks, self.rpm, self._polarity):
            vectors = runout_and_1x(tracked, check_orders(self.orders), self._runout)
            parts.append(tracked.in_time(probes, vectors))
            parts[-1][has_any(tracked.doubts, UNMEASURED)] = np.nan
            found.add(tracked.doubts)
        found.warn()
        return np.concatenate(parts)

    def measure_runout(self, X: ArrayLike) -> dict[int, list[tuple[float, float]]]:
        """Measure the slow-roll vectors, to be passed as `runout`.

        Parameters
        ----------
        X : array-like of shape (n_blocks, n_channels, n_times)
            Blocks of any length, at a speed too low for the shaft to vibrate.

        Returns
        -------
        runout : dict
            For each whole order, the mean amplitude and phase at each probe.
        """
        self._validate_params()
        self._check_mark()
        blocks, found, parts = check_blocks(X), BlockWarnings(), []
        find_probes(self.probes, self.keyphasor, blocks.shape[1])
        for _, tracked in self._track(blocks, None, self._find_polarity(blocks)):
            parts.append(tracked.vectors * tracked.turn[:, np.newaxis])
            parts[-1][has_any(tracked.doubts, UNMEASURED)] = np.nan
            found.add(tracked.doubts)
        found.warn()
        vectors = np.concatenate(parts)
        vectors = vectors[~np.isnan(vectors[:, 0, 0])]
        if not len(vectors):
            raise ValueError("No slow-roll block has a regular keyphasor pulse.")
        mean = vectors.mean(axis=0).T
        lags = wrap(-np.angle(mean, deg=True), 360)
        return {
            int(order.low): list(
                zip(abs(mean[k]).tolist(), lags[k].tolist(), strict=True)
            )
            for k, order in enumerate(check_orders(self.orders))
            if order.is_whole
        }

    def get_feature_names_out(
        self, input_features: ArrayLike | None = None
    ) -> NDArray[np.object_]:
        """Return the names of the output columns.

        Parameters
        ----------
        input_features : array-like of str, default=None
            Only checked against the input seen in `fit`.

        Returns
        -------
        names : ndarray of str objects
            One name per output column.
        """
        check_is_fitted(self, "probes_")
        check_feature_names_in(self, input_features, generate_names=False)
        return np.array(self._names, dtype=object)

    @property
    def keyphasor_edge_(self) -> str:
        """The edge that marks the angle 0: "rising" or "falling"."""
        return "rising" if self._polarity > 0 else "falling"

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags

    def _migrate(self, state: dict[str, Any], version: int) -> dict[str, Any]:
        return {**state, "pulses_per_revolution": 1}

    def _select(self, features: str | Sequence[str]) -> list[str]:
        return select_columns(
            features,
            check_orders(self.orders),
            n_probes=len(self.probes_),
            has_mark=self.keyphasor is not None and self.pulses_per_revolution == 1,
            has_rate=self.fs is not None,
        )

    def _check_mark(self) -> None:
        if self.keyphasor is None or self.pulses_per_revolution > 1:
            raise ValueError(
                "Runout is fixed to the shaft, so it needs a keyphasor with one pulse "
                "per revolution."
            )

    def _find_polarity(self, blocks: NDArray[Any]) -> int:
        if self.keyphasor is not None and self.keyphasor_edge == "auto":
            return pulse_polarity(blocks[:: len(blocks) // 20 + 1, self.keyphasor])
        return -1 if self.keyphasor_edge == "falling" else 1

    def _track(
        self, blocks: NDArray[Any], rpm: float | None, polarity: int
    ) -> Iterator[tuple[FloatArray, Tracked]]:
        """Yield the probes' samples and their fit, a few blocks at a time."""
        orders, per_turn = check_orders(self.orders), self.pulses_per_revolution
        nominal = rpm / 60 / self.fs if rpm and self.fs else None
        probes = find_probes(self.probes, self.keyphasor, blocks.shape[1])
        for data, pulses in iter_probe_chunks(blocks, probes, self.keyphasor):
            rising = None if pulses is None else polarity * pulses
            yield (
                data,
                track(data, rising, per_turn, orders, nominal, self.speed_tolerance),
            )

    def _measure(
        self, X: ArrayLike, names: Sequence[str]
    ) -> Iterator[tuple[FloatArray, dict[str, BoolArray]]]:
        """Yield these columns and the doubts about them, a few blocks at a time."""
        blocks = validate_blocks(self, X, reset=False)
        for _, tracked in self._track(blocks, self.rpm, self._polarity):
            columns, doubts = describe_blocks(
                self, tracked, self._runout, "not_1x" in names
            )
            table = np.column_stack([columns[name] for name in names])
            table[has_any(doubts, UNMEASURED)] = np.nan
            yield table, doubts
