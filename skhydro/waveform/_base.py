"""What the transformers from blocks to features have in common."""

from abc import ABCMeta, abstractmethod
from collections.abc import Callable, Sequence
from itertools import islice
from typing import Any, Self

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from numpy.typing import ArrayLike, DTypeLike, NDArray
from sklearn.base import TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skhydro._utils._base import VersionedEstimator
from skhydro._utils._sklearn_private import check_feature_names_in
from skhydro._utils._typing import Bands, FloatArray
from skhydro._utils._validation import check_finite, iter_chunks, validate_blocks
from skhydro.waveform._bands import check_unique, refuse_recording
from skhydro.waveform._channels import check_channels, column_names, pick_sensors
from skhydro.waveform._preprocessing import iter_detrended


class BlockTransformer(TransformerMixin, VersionedEstimator, metaclass=ABCMeta):
    """Compute the same features from each channel of each block, chunk by chunk."""

    fs: float | None
    bands: Bands
    channels: Sequence[str] | Sequence[int] | None
    n_jobs: int | None
    band_names_: list[str]
    # A chunk and what is made of it should fit in the processor's cache.
    _chunk_bytes = 2**19

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Check the bands against the blocks, or learn them.

        Parameters
        ----------
        X : array-like of shape (n_blocks, n_channels, n_times) or (n_blocks, n_times)
            Blocks, as from :func:`make_blocks` or :func:`make_block_table`.
        y : None
            Ignored.

        Returns
        -------
        self : object
            The fitted transformer.
        """
        self._finish_fit(self._fit(X))
        return self

    def transform(self, X: ArrayLike) -> FloatArray:
        """Compute the features.

        Parameters
        ----------
        X : array-like of shape (n_blocks, n_channels, n_times) or (n_blocks, n_times)
            Blocks with the channels seen in `fit`.

        Returns
        -------
        features : ndarray of shape (n_blocks, n_channels * n_features)
            All features of the first channel, then the next. Levels are in the
            signal's unit.
        """
        return self._measure(self._check_input(X))

    def fit_transform(self, X: ArrayLike, y: object = None) -> FloatArray:
        """Fit and transform, reading the blocks only once.

        Parameters
        ----------
        X : array-like of shape (n_blocks, n_channels, n_times) or (n_blocks, n_times)
            Blocks, as from :func:`make_blocks` or :func:`make_block_table`.
        y : None
            Ignored.

        Returns
        -------
        features : ndarray of shape (n_blocks, n_channels * n_features)
            As from `transform`.
        """
        return self._finish_fit_and_measure(self._fit(X))

    def get_feature_names_out(
        self, input_features: ArrayLike | None = None
    ) -> NDArray[np.object_]:
        """Return the names of the output columns, ``{channel}_{feature}``.

        Parameters
        ----------
        input_features : array-like of str, default=None
            Only checked against the input seen in `fit`.

        Returns
        -------
        names : ndarray of str objects
            One name per output column.
        """
        check_is_fitted(self, "band_names_")
        check_feature_names_in(self, input_features, generate_names=False)
        names = [f"{c}_{name}" for c in self.channel_names_ for name in self._names()]
        check_unique(names, "feature name")
        return np.array(names, dtype=object)

    @abstractmethod
    def _fit(self, X: ArrayLike) -> NDArray[Any]:
        """Set the fitted attributes, and return the checked blocks."""

    @abstractmethod
    def _check_resolution(self, n_times: int) -> None:
        """Warn if blocks of this length are too short."""

    @abstractmethod
    def _measure(self, blocks: NDArray[Any]) -> FloatArray:
        """Return the features of checked blocks."""

    def _finish_fit(self, blocks: NDArray[Any]) -> None:
        """Read the training blocks, which `_fit` need not do."""
        check_finite(blocks, self.channel_indices_)

    def _finish_fit_and_measure(self, blocks: NDArray[Any]) -> FloatArray:
        """Do the work of `_finish_fit` and of `_measure` in one pass."""
        return self._measure(blocks)

    def _check_input(self, X: ArrayLike) -> NDArray[Any]:
        check_is_fitted(self, "band_names_")
        refuse_recording(X, self.bands, self.fs)
        X = pick_sensors(X, self.channels)
        blocks = validate_blocks(self, X, reset=False)
        check_channels(self.channels, blocks.shape[1], column_names(X))
        if blocks.shape[2] < self.n_times_in_:
            self._check_resolution(blocks.shape[2])
        return blocks

    def _names(self) -> list[str]:
        """Return the names of one channel's features."""
        return self.band_names_

    def _fit_channels(self, X: ArrayLike) -> NDArray[Any]:
        self._validate_params()
        refuse_recording(X, self.bands, self.fs)
        X = pick_sensors(X, self.channels)
        blocks = validate_blocks(self, X, reset=True)
        self.channel_indices_, self.channel_names_ = check_channels(
            self.channels, blocks.shape[1], column_names(X)
        )
        return blocks

    def _map_chunks(
        self,
        blocks: NDArray[Any],
        meters: Sequence[Callable[[FloatArray], FloatArray]],
        n_values: int,
        dtype: DTypeLike = np.float64,
    ) -> FloatArray:
        """Apply each channel's meter to its detrended rows, in `n_jobs` threads."""
        position = {channel: i for i, channel in enumerate(self.channel_indices_)}
        values = np.empty((len(blocks), len(position), n_values))
        size = self._chunk_bytes // np.dtype(dtype).itemsize
        n_threads = effective_n_jobs(self.n_jobs)

        def measure_share(thread: int) -> None:
            chunks = iter_chunks(blocks, self.channel_indices_, size)
            share = islice(chunks, thread, None, n_threads)
            # The callers check for overflow, and each thread has its own error state.
            with np.errstate(over="ignore", invalid="ignore"):
                for rows, channel, data in iter_detrended(blocks, share, dtype):
                    values[rows, position[channel]] = meters[position[channel]](data)

        if n_threads == 1:
            measure_share(0)
        else:
            Parallel(n_threads, require="sharedmem")(
                delayed(measure_share)(thread) for thread in range(n_threads)
            )
        return values

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags
