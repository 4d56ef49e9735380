"""What a skops file may name, besides what skops itself trusts.

A file can call whatever it may name, with arguments of its own. So nothing here may
open the user's files, start a process or run a string, and no name is a pattern.

The public estimators, enumerations and scorers of skhydro are found, and need no entry.
When a class or a function moves, keep it importable under its old name, and list that
name here, since stored models hold it.
"""

from enum import Enum
from functools import cache
from importlib import import_module

from sklearn import metrics, model_selection

from skhydro._utils._base import VersionedEstimator

_OURS = [
    "skhydro.io._storage._values.StandIn",
    "skhydro.pipelines._damage.log_levels",
    # Names from before a move.
    "skhydro._states.OperatingState",
    "skhydro.io._models_values.StandIn",
]
# Objects of these kinds only hold numbers and settings, and open no file.
_HARMLESS = (VersionedEstimator, Enum, model_selection.BaseCrossValidator)
_PACKAGES = ("skhydro", "skhydro.model_selection")

# What pipelines and fitted searches hold. The distributions of scipy.stats must stay
# out: restoring one executes a string from its state.
_OTHERS = [
    "builtins.object",
    "numpy.dtype",
    # skops trusts only the name that the installed numpy gives to this class.
    "numpy.ma.MaskedArray",
    "numpy.ma.core.MaskedArray",
    "sklearn.compose._column_transformer._RemainderColsList",
    "sklearn.compose._column_transformer.make_column_selector",
    "sklearn.metrics._scorer._MultimetricScorer",
    "sklearn.metrics._scorer._PassthroughScorer",
    "sklearn.metrics._scorer._Scorer",
    "sklearn.model_selection._split._CVIterableWrapper",
    "sklearn.neural_network._stochastic_optimizers.AdamOptimizer",
    "sklearn.neural_network._stochastic_optimizers.SGDOptimizer",
    "sklearn.utils._bunch.Bunch",
    "sklearn.utils._metadata_requests.MetadataRequest",
    "sklearn.utils._metadata_requests.MethodMetadataRequest",
]
_SPLITTERS = [
    "GroupKFold",
    "GroupShuffleSplit",
    "KFold",
    "LeaveOneGroupOut",
    "LeaveOneOut",
    "LeavePGroupsOut",
    "LeavePOut",
    "PredefinedSplit",
    "RepeatedKFold",
    "RepeatedStratifiedKFold",
    "ShuffleSplit",
    "StratifiedGroupKFold",
    "StratifiedKFold",
    "StratifiedShuffleSplit",
    "TimeSeriesSplit",
]
_METRICS = [
    "accuracy_score",
    "adjusted_rand_score",
    "average_precision_score",
    "balanced_accuracy_score",
    "brier_score_loss",
    "cohen_kappa_score",
    "explained_variance_score",
    "f1_score",
    "fbeta_score",
    "jaccard_score",
    "log_loss",
    "matthews_corrcoef",
    "max_error",
    "mean_absolute_error",
    "mean_absolute_percentage_error",
    "mean_squared_error",
    "median_absolute_error",
    "precision_score",
    "r2_score",
    "recall_score",
    "roc_auc_score",
    "root_mean_squared_error",
]


def qualified_name(item: object) -> str:
    """Return the name by which skops knows a class or a function."""
    if isinstance(item, str):
        return item
    if not hasattr(item, "__name__"):
        raise TypeError(
            f"trusted must list classes, functions or their names, not {item!r}."
        )
    return f"{getattr(item, '__module__', None) or 'numpy'}.{item.__name__}"


@cache
def trusted_names() -> tuple[str, ...]:
    """Return the names that a skops file may hold without the user's say."""
    scorers = import_module("skhydro.metrics")
    classes = [
        item
        for package in map(import_module, _PACKAGES)
        for item in (getattr(package, name) for name in package.__all__)
        if isinstance(item, type) and issubclass(item, _HARMLESS)
    ]
    items = [
        *classes,
        *(getattr(scorers, name) for name in scorers.__all__),
        *(getattr(model_selection, name) for name in _SPLITTERS),
        *(getattr(metrics, name) for name in _METRICS),
    ]
    return (*_OURS, *_OTHERS, *map(qualified_name, items))
