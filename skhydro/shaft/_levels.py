"""The two overall levels of ISO 20816."""

import warnings
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skhydro._utils._base import VersionedEstimator
from skhydro._utils._sklearn_private import StrOptions, check_feature_names_in
from skhydro._utils._typing import Band, FloatArray
from skhydro._utils._validation import (
    COUNT,
    POSITIVE,
    check_finite,
    iter_checked_rows,
    validate_blocks,
)
from skhydro.exceptions import AcquisitionWarning, SensorWarning
from skhydro.shaft._acquisition import check_acquisition, frequency_range
from skhydro.shaft._band_limit import (
    RESOLVED_CYCLES,
    band_limit,
    find_shortfall,
    rms_of_integral,
)
from skhydro.shaft._ellipse import greatest_extent, probe_matrix
from skhydro.waveform._bands import check_bands
from skhydro.waveform._channels import check_channels, column_names

# Factors to µm, mm/s and mm/s².
DISPLACEMENT_UNITS = {"um": 1.0, "µm": 1.0, "μm": 1.0, "mm": 1e3, "m": 1e6, "mil": 25.4}
_VELOCITY = {"mm/s": 1.0, "m/s": 1e3, "in/s": 25.4}
_ACCELERATION = {"g": 9806.65, "m/s2": 1e3, "m/s^2": 1e3, "m/s²": 1e3}
_UNITS = DISPLACEMENT_UNITS | _VELOCITY | _ACCELERATION
# An error of a tenth would hide much of the change of a quarter that is an alarm.
_NOTABLE_SHORTFALL = 0.1


class OverallLevelTransformer(TransformerMixin, VersionedEstimator):
    r"""Measure RMS velocity in mm/s, or peak-to-peak displacement in µm, per block.

    The input's `unit` decides which. Velocity and acceleration give a column
    ``{channel}_velocity_rms`` for each channel. Displacement gives a column
    ``{x}+{y}_displacement_pp`` for each pair of channels.

    Parameters
    ----------
    fs : float, default=None
        Sampling rate in Hz.
    unit : str, default="um"
        "um", "µm", "mm", "m" or "mil"; "mm/s", "m/s" or "in/s"; "g", "m/s2" or "m/s²".
    rpm : float, default=None
        Speed in r/min. The range starts at a tenth of it, and the acquisition is
        checked as by :func:`check_acquisition`.
    n_blades : int, default=None
        Number of blades or buckets. The range ends at 3 × `n_blades` × the speed.
    band : (low, high), default=None
        A range in Hz to use instead. With neither this nor `rpm` and `n_blades`, the
        range is open, and a warning says so.
    two_probe : {"max", "vector", "orbit", "s_max"} or None, default="max"
        The displacement of a pair: the larger probe's; the root of the sum of the
        squares of those along x and y, which reads a circle 41 % high; or the orbit's
        greatest extent. "s_max" gives the standard's S_max instead, in a column
        ``{x}+{y}_s_max``. None gives a column per probe.
    channels : list of str or list of int, default=None
        Names of all channels, or positions of those to use.
    probe_angles : (float, float), default=(0, 90)
        As in :class:`OrbitEllipseFitter`.

    Attributes
    ----------
    band_ : (float, float) or None
        The range in Hz; None if `fs` is.
    channel_indices_, channel_names_ : list
        Positions and names of the channels measured.
    n_channels_in_, n_times_in_ : int
        Shape of a block seen in `fit`.
    n_features_in_ : int
        Size of the second axis seen in `fit`.

    See Also
    --------
    ZoneClassifier : Places the levels in the standard's zones.
    LevelChangeDetector : Flags a level that has moved by a quarter.

    Notes
    -----
    S_max is the shaft's greatest distance from its mean position,

    .. math:: S_{max} = \max_t \sqrt{(x(t) - \bar x)^2 + (y(t) - \bar y)^2}

    Velocity from acceleration reads low for a tone of fewer than four cycles in a
    block. A warning says when such a tone lowers a level by more than a tenth.

    Examples
    --------
    >>> import numpy as np
    >>> from skhydro import OverallLevelTransformer
    >>> tone = 0.1 * np.sin(2 * np.pi * 50 * np.arange(7680) / 2560)
    >>> levels = OverallLevelTransformer(2560, "g", rpm=500, n_blades=20)
    >>> levels.fit_transform([tone]).round(2)
    array([[2.21]])
    """

    _parameter_constraints = {
        "fs": [POSITIVE, None],
        "unit": [StrOptions(set(_UNITS))],
        "rpm": [POSITIVE, None],
        "n_blades": [COUNT, None],
        "band": ["array-like", None],
        "two_probe": [StrOptions({"max", "vector", "orbit", "s_max"}), None],
        "channels": ["array-like", None],
        "probe_angles": ["array-like"],
    }

    def __init__(
        self,
        fs: float | None = None,
        unit: str = "um",
        *,
        rpm: float | None = None,
        n_blades: int | None = None,
        band: Band | None = None,
        two_probe: str | None = "max",
        channels: Sequence[str] | Sequence[int] | None = None,
        probe_angles: Sequence[float] = (0, 90),
    ) -> None:
        self.fs = fs
        self.unit = unit
        self.rpm = rpm
        self.n_blades = n_blades
        self.band = band
        self.two_probe = two_probe
        self.channels = channels
        self.probe_angles = probe_angles

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Settle the range, and check the acquisition.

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
        self.channel_indices_, self.channel_names_ = check_channels(
            self.channels, blocks.shape[1], column_names(X)
        )
        check_finite(blocks, self.channel_indices_)
        if self._is_paired() and len(self.channel_indices_) % 2:
            raise ValueError(
                f"Probes come in pairs, but there are {len(self.channel_indices_)} "
                "channels. Select them with channels=, or set two_probe=None."
            )
        probe_matrix(self.probe_angles, 2)
        self.band_ = self._find_band(blocks.shape[2])
        return self

    def transform(self, X: ArrayLike) -> FloatArray:
        """Compute the levels.

        Parameters
        ----------
        X : array-like of shape (n_blocks, n_channels, n_times) or (n_blocks, n_times)
            Blocks with the channels seen in `fit`.

        Returns
        -------
        levels : ndarray of shape (n_blocks, n_columns)
            In mm/s or µm.
        """
        check_is_fitted(self, "band_")
        blocks = validate_blocks(self, X, reset=False)
        levels, per_channel = self._measure(blocks)
        if (flat := per_channel == 0).any():
            names = [self.channel_names_[i] for i in np.flatnonzero(flat.any(axis=0))]
            warnings.warn(
                f"{flat.any(axis=1).sum()} block(s) are flat on channel(s) {names}. A "
                "dead sensor reads 0, which passes for a healthy machine.",
                SensorWarning,
                stacklevel=2,
            )
        return levels * _UNITS[self.unit]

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
        check_is_fitted(self, "band_")
        check_feature_names_in(self, input_features, generate_names=False)
        names = self.channel_names_
        if self._is_paired():
            names = [f"{x}+{y}" for x, y in zip(names[::2], names[1::2], strict=True)]
        level = "displacement_pp" if self.unit in DISPLACEMENT_UNITS else "velocity_rms"
        level = "s_max" if self._is_s_max() else level
        return np.array([f"{name}_{level}" for name in names], dtype=object)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags

    def _is_s_max(self) -> bool:
        return self.unit in DISPLACEMENT_UNITS and self.two_probe == "s_max"

    def _is_paired(self) -> bool:
        several = len(self.channel_indices_) > 1
        return (
            self.unit in DISPLACEMENT_UNITS and self.two_probe is not None and several
        )

    def _find_band(self, n_times: int) -> Band | None:
        fs, rpm, integrates = self.fs, self.rpm, self.unit in _ACCELERATION
        if fs is None and (rpm or self.band is not None or integrates):
            raise ValueError("A range in Hz, or integration, needs fs. Set it.")
        if self.band is None and not (rpm and self.n_blades):
            warnings.warn(
                "The frequency range is open, so the level is not that of ISO 20816. "
                "Pass fs with rpm and n_blades, or with band.",
                AcquisitionWarning,
                stacklevel=3,
            )
        if fs is None:
            return None
        low, high = 0.0, fs / 2
        if self.band is not None:
            low, high = check_bands([self.band], fs)[0][0].tolist()
        elif rpm:
            low, top = frequency_range(rpm, self.n_blades or 1)
            high = min(high, top) if self.n_blades else high
        if integrates and not low:
            raise ValueError(
                "Integration needs a lower edge above 0 Hz, or slow drift would swamp "
                "the velocity. Pass rpm or band."
            )
        if rpm:
            check_acquisition(fs, n_times / fs, rpm, self.n_blades, self.band)
        return low, high

    def _measure(self, blocks: NDArray[Any]) -> tuple[FloatArray, FloatArray]:
        """Return the levels in the input's unit, and the level of each channel."""
        fs, band = self.fs or 1.0, self.band_ or (0, 0.5)
        size = np.ptp if self.unit in DISPLACEMENT_UNITS else np.std
        levels, per_channel, shortfalls = [], [], []
        for data in iter_checked_rows(blocks, self.channel_indices_):
            if self.unit in _ACCELERATION:
                per_channel.append(rms_of_integral(data, fs, band))
                shortfalls.append(find_shortfall(data, fs, band, per_channel[-1]))
            else:
                passed = band_limit(data, fs, band)
                per_channel.append(size(passed, axis=2))
            if self._is_s_max():
                levels.append(self._s_max(passed))
            else:
                levels.append(
                    self._combine(passed) if self._is_paired() else per_channel[-1]
                )
        if shortfalls:
            _warn_of_shortfall(np.vstack(shortfalls).max(axis=1), band[0])
        return np.vstack(levels), np.vstack(per_channel)

    def _s_max(self, data: FloatArray) -> FloatArray:
        # Under a taper, an unfinished turn at the block's end does not move the mean.
        taper = np.hanning(data.shape[2] + 2)[1:-1]
        data = data - np.average(data, axis=2, weights=taper, keepdims=True)
        n_probes = 2 if self._is_paired() else 1
        groups = data.reshape(len(data), -1, n_probes, data.shape[2])
        orbits = probe_matrix(self.probe_angles, n_probes) @ groups
        return np.linalg.norm(orbits, axis=2).max(axis=2)

    def _combine(self, data: FloatArray) -> FloatArray:
        pairs = data.reshape(len(data), -1, 2, data.shape[2])
        if self.two_probe == "max":
            return np.ptp(pairs, axis=3).max(axis=2)
        orbits = probe_matrix(self.probe_angles, 2) @ pairs
        if self.two_probe == "vector":
            return np.linalg.norm(np.ptp(orbits, axis=3), axis=2)
        return np.array([[greatest_extent(xy) for xy in block] for block in orbits])


def _warn_of_shortfall(shortfalls: FloatArray, low: float) -> None:
    is_low = shortfalls > _NOTABLE_SHORTFALL
    if is_low.any():
        warnings.warn(
            f"In {is_low.sum()} block(s) the velocity reads up to "
            f"{100 * shortfalls.max():.0f} % low, because they hold a tone near the "
            f"bottom of the range, {low:.3g} Hz, that is too slow for their length. "
            f"Use blocks of {RESOLVED_CYCLES / low:.3g} s or more.",
            AcquisitionWarning,
            stacklevel=5,
        )
