"""Least-squares sinusoids in many blocks at once.

Frequencies are in cycles per sample, and time counts from the middle of a block. A
vector V stands for the signal Re(V exp(2πi f t)).
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from skhydro._utils._typing import ComplexArray, FloatArray


class Fit(NamedTuple):
    """Per block and channel: a vector per frequency, the offset, and their power."""

    vectors: ComplexArray
    offset: FloatArray
    power: FloatArray


class HarmonicBlocks:
    """Blocks of shape (n_blocks, n_channels, n_times), ready for repeated fits.

    The errors are weighted by a Hann window. That costs a fifth more scatter, and
    keeps a strong component that is not in the model, such as a vortex rope, from
    leaking into those that are.
    """

    def __init__(self, data: FloatArray) -> None:
        n_blocks, n_channels, self.n_times = data.shape
        n = self.n_times
        # Sample a * width + b has the phasor of a times that of b, so that a
        # frequency needs about 2√n exponentials, and a matrix product.
        width = math.isqrt(n - 1) + 1
        self._fine = np.arange(width)
        self._coarse = np.arange(0, n, width) - (n - 1) / 2
        window = np.cos(np.pi * (np.arange(n) - (n - 1) / 2) / n) ** 2
        self._weight = window.sum()

        # Taking off the first sample makes a flat channel exactly zero.
        self.centred = data - data[..., :1]
        mean = self.centred @ window / self._weight
        self.centred -= mean[..., np.newaxis]
        self.mean = mean + data[..., 0]
        padded = np.zeros((n_blocks, n_channels, len(self._coarse) * width))
        self._weighted = np.multiply(self.centred, window, out=padded[..., :n])
        self._folded = padded.reshape(n_blocks, -1, width)
        self.variance = np.einsum("bct,bct->bc", self._weighted, self.centred)
        self.variance /= self._weight

    @cached_property
    def spectrum(self) -> FloatArray:
        """Squared amplitude per block, channel and frequency bin."""
        lines = fft.rfft(self._weighted) * (2 / self._weight)
        return lines.real**2 + lines.imag**2

    def noise(self, frequency: FloatArray) -> FloatArray:
        """Return, per channel, the squared amplitude that noise gives a vector.

        Real noise is far from white, so this looks near one frequency per block. A
        low quantile passes over the lines there.
        """
        last = self.spectrum.shape[2] - 1
        first = np.clip(np.round(frequency * self.n_times) - 12, 0, None).astype(
            np.intp
        )
        bins = np.minimum(first[:, np.newaxis, np.newaxis] + np.arange(25), last)
        near = np.sort(np.take_along_axis(self.spectrum, bins, axis=2))
        return near[..., 8] / -math.log(1 - 9 / 26)

    def fit(self, frequencies: FloatArray) -> Fit:
        """Fit an offset and sinusoids, for frequencies of shape (n_blocks, ..., k).

        The results have a channel axis after the "...". A frequency at or above
        Nyquist gets a vector of zero.
        """
        usable = frequencies < 0.5
        projections = self._project(frequencies) * usable[..., np.newaxis]
        # The offset is a cosine of frequency 0, on which centred data projects to 0.
        last = [(0, 0)] * (frequencies.ndim - 1) + [(1, 0)]
        projections = np.pad(projections, [*last, (0, 0)])
        usable = np.pad(usable, last, constant_values=True)
        f = np.pad(frequencies, last)[..., np.newaxis]
        both = usable[..., np.newaxis] & usable[..., np.newaxis, :]
        differences = both * self._window_transform(f - f.swapaxes(-1, -2)) / 2
        sums = both * self._window_transform(f + f.swapaxes(-1, -2)) / 2

        # About the middle of a block, sines and cosines are orthogonal.
        ridge = 1e-10 * np.eye(f.shape[-2])
        cosines = np.linalg.solve(differences + sums + ridge, projections.real)
        sines = np.linalg.solve(differences - sums + ridge, projections.imag)
        power = (cosines * projections.real + sines * projections.imag).sum(axis=-2)
        vectors = (cosines + 1j * sines)[..., 1:, :].swapaxes(-1, -2)
        return Fit(vectors, cosines[..., 0, :], power)

    def synthesize(self, vectors: ComplexArray, frequencies: FloatArray) -> FloatArray:
        """Return the sum of sinusoids, with the shape of the blocks."""
        coarse, fine = self._phasors(frequencies)
        starts = (vectors[:, :, np.newaxis] * coarse[:, np.newaxis]).conj()
        parts = np.ascontiguousarray(starts).view(np.float64)
        waves = parts @ fine.view(np.float64).swapaxes(1, 2)[:, np.newaxis]
        return waves.reshape(*vectors.shape[:2], -1)[..., : self.n_times]

    def _phasors(self, frequencies: FloatArray) -> tuple[ComplexArray, ComplexArray]:
        angles = 2j * np.pi * frequencies.reshape(len(frequencies), 1, -1)
        return (
            np.exp(angles * self._coarse[:, np.newaxis]),
            np.exp(angles * self._fine[:, np.newaxis]),
        )

    def _project(self, frequencies: FloatArray) -> ComplexArray:
        coarse, fine = self._phasors(-frequencies)
        partial = (self._folded @ fine.view(np.float64)).view(np.complex128)
        partial = partial.reshape(len(partial), -1, *coarse.shape[1:])
        sums = np.einsum("bcak,bak->bkc", partial, coarse) / self._weight
        return sums.reshape(*frequencies.shape, -1)

    def _window_transform(self, frequencies: FloatArray) -> FloatArray:
        n = self.n_times
        angles = 2 * np.pi * (frequencies[..., np.newaxis] + np.array([-1, 0, 1]) / n)
        return special.diric(angles, n) @ [0.25, 0.5, 0.25] * n / self._weight
