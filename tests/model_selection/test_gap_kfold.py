import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.model_selection import KFold

from skhydro import make_blocks
from skhydro.model_selection import GapKFold


@pytest.mark.parametrize("X", [np.zeros((23, 2, 5)), [0] * 23, pd.Series(range(23))])
def test_the_default_is_kfold(X):
    for ours, theirs in zip(GapKFold().split(X), KFold().split(X), strict=True):
        assert_array_equal(ours[0], theirs[0])
        assert_array_equal(ours[1], theirs[1])


@pytest.mark.parametrize("stretch", [None, 1, 7])
@pytest.mark.parametrize("gap", [0, 1])
def test_tests_each_row_once_and_trains_on_all_beyond_the_gap(stretch, gap):
    splitter = GapKFold(4, stretch=stretch, gap=gap)
    folds = list(splitter.split(np.zeros(50)))
    assert len(folds) == splitter.get_n_splits() == 4
    assert sorted(np.concatenate([test for _, test in folds])) == list(range(50))
    for train, test in folds:
        far = [row for row in range(50) if abs(row - test).min() > gap]
        assert train.tolist() == far


@pytest.mark.parametrize("overlap", [0.25, 0.5, 0.6, 0.75, 0.9])
def test_the_documented_gap_is_the_least_that_shares_no_sample(overlap):
    blocks = make_blocks(np.arange(2000), fs=20, overlap=overlap)

    def shares_samples(gap):
        folds = GapKFold(3, stretch=12, gap=gap).split(blocks)
        return any(np.isin(blocks[test], blocks[train]).any() for train, test in folds)

    gap = math.ceil(round(overlap / (1 - overlap), 9))
    assert not shares_samples(gap)
    assert shares_samples(gap - 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_splits": 1}, "n_splits == 1"),
        ({"gap": -1}, "gap == -1"),
        ({"stretch": 0}, "stretch == 0"),
        ({"stretch": 5}, "fold 4 nothing to test"),
        ({"stretch": 1, "gap": 4}, "fold 0 nothing to train on"),
    ],
)
def test_refuses_settings_that_give_no_folds(options, message):
    with pytest.raises(ValueError, match=message):
        list(GapKFold(**options).split(np.zeros(20)))


def test_refuses_labels_of_another_length():
    with pytest.raises(ValueError, match="inconsistent numbers"):
        list(GapKFold().split(np.zeros(20), np.zeros(19)))
