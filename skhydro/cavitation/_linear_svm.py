"""Many small linear SVMs, without the checks that `SVC` repeats for each of them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from skhydro._utils._sklearn_private import libsvm
from skhydro._utils._typing import FloatArray


def predict_linear_svm(
    train: FloatArray, labels: NDArray[Any], test: FloatArray
) -> NDArray[Any]:
    """Return what ``SVC(kernel="linear").fit(train, labels).predict(test)`` returns.

    On a hundred rows, SVC spends five sixths of its time on checks and bookkeeping.
    This calls the same solver directly, so the features must be finite, and the labels
    of two classes or more.
    """
    classes, codes = np.unique(labels, return_inverse=True)
    libsvm.set_verbosity_wrap(0)
    solution = libsvm.fit(
        np.ascontiguousarray(train), codes.astype(np.float64), kernel="linear"
    )
    found = libsvm.predict(np.ascontiguousarray(test), *solution[:7], kernel="linear")
    return classes[found.astype(np.intp)]
