"""Folds of consecutive rows, kept apart from the rows that train."""

from collections.abc import Iterator
from numbers import Integral
from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter1d
from sklearn.model_selection import BaseCrossValidator
from sklearn.utils import check_scalar, indexable

from skhydro._utils._typing import IntArray


class GapKFold(BaseCrossValidator):
    """Test on stretches of consecutive rows, and train on none of their neighbours.

    The rows, in time order, are cut into stretches, which are dealt to the folds in
    turn. With short stretches every fold spans a whole ramp or survey, as the
    cavitation models need. Every row is tested once.

    It guards against overlapping blocks and brief correlation. Against slow drift,
    hold out whole runs with `LeaveOneGroupOut`, or the future with `TimeSeriesSplit`.

    Parameters
    ----------
    n_splits : int, default=5
        Number of folds, at least 2.
    stretch : int, default=None
        Rows in a stretch. None gives each fold one stretch, as `KFold` does.
    gap : int, default=0
        Rows on each side of a tested stretch that are not trained on. Blocks of
        :func:`~skhydro.waveform.make_blocks` share no sample across a gap of
        ``ceil(overlap / (1 - overlap))``: 1 for an overlap of 0.5, and 9 for 0.9. Add
        one if the step between blocks is not a whole number of samples.

    Examples
    --------
    >>> from skhydro.model_selection import GapKFold
    >>> for train, test in GapKFold(3, stretch=2, gap=1).split(range(12)):
    ...     print(train, test)
    [ 3  4  9 10 11] [0 1 6 7]
    [ 0  5  6 11] [2 3 8 9]
    [0 1 2 7 8] [ 4  5 10 11]
    """

    def __init__(
        self, n_splits: int = 5, *, stretch: int | None = None, gap: int = 0
    ) -> None:
        check_scalar(n_splits, "n_splits", Integral, min_val=2)
        check_scalar(gap, "gap", Integral, min_val=0)
        if stretch is not None:
            check_scalar(stretch, "stretch", Integral, min_val=1)
        self.n_splits = n_splits
        self.stretch = stretch
        self.gap = gap

    def split(
        self, X: Any, y: object = None, groups: object = None
    ) -> Iterator[tuple[IntArray, IntArray]]:
        """Generate the rows to train on and to test, for each fold.

        Parameters
        ----------
        X : array-like of shape (n_rows, ...)
            In time order. Only its length is used.
        y, groups : None
            Ignored.

        Yields
        ------
        train, test : ndarray of int
            Positions of the rows.
        """
        X = indexable(X, y, groups)[0]
        n_rows = X.shape[0] if hasattr(X, "shape") else len(X)
        if self.stretch is None:
            parts = np.array_split(np.arange(n_rows), self.n_splits)
            folds = np.repeat(np.arange(self.n_splits), [len(part) for part in parts])
        else:
            folds = np.arange(n_rows) // self.stretch % self.n_splits
        for fold in range(self.n_splits):
            tested = folds == fold
            near = maximum_filter1d(tested, 2 * self.gap + 1, mode="constant")
            if not tested.any() or near.all():
                raise ValueError(
                    f"With {n_rows} row(s), {self!r} leaves fold {fold} nothing to "
                    f"{'train on' if tested.any() else 'test'}. Change n_splits, "
                    "stretch or gap."
                )
            yield np.flatnonzero(~near), np.flatnonzero(tested)

    def get_n_splits(
        self, X: object = None, y: object = None, groups: object = None
    ) -> int:
        """Return the number of folds.

        Parameters
        ----------
        X, y, groups : None
            Ignored.

        Returns
        -------
        n_splits : int
            As given.
        """
        return self.n_splits
