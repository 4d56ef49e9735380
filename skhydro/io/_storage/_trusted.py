"""What a skops file may name, besides what skops itself trusts.

A file can call whatever it may name, with arguments of its own. So nothing here may
open the user's files, start a process or run a string, and no name is a pattern.

Stored models hold these names. When a class or a function moves, keep it importable
under its old name, and keep that name here.
"""

from sklearn import metrics, model_selection

_OURS = {
    "_states": ["OperatingState"],
    "_utils._states": ["OperatingState"],
    "cavitation._auto_labeler": ["KMeansAutoLabeler"],
    "cavitation._detector": ["CavitationDetector"],
    "cavitation._erosion": ["ErosionRegressor"],
    "cavitation._mahalanobis": ["MahalanobisScorer"],
    "cavitation._subset_search": ["SubsetSearch"],
    "cavitation._survey_selector": ["SurveyFeatureSelector"],
    "cavitation._threshold_classifier": ["ThresholdClassifier"],
    "damage._regressor": ["LevenbergMarquardtRegressor"],
    "damage._selector": ["FactorIndicatorSelector"],
    "io._models_values": ["StandIn"],
    "io._storage._values": ["StandIn"],
    "metrics._cavitation": ["cavitation_scorer"],
    "metrics._operation": ["operation_scorer"],
    "metrics._orbit": ["orbit_scorer"],
    "metrics._survey": ["survey_scorer"],
    "model_selection._gap_kfold": ["GapKFold"],
    "monitoring._monitor": ["CavitationMonitor"],
    "operation._clustering": ["ClusteringSegmenter"],
    "operation._dbscan": ["AdaptiveDBSCANSegmenter"],
    "operation._labeler": ["OperatingStateLabeler"],
    "operation._pelt": ["PELTSegmenter"],
    "operation._trend": ["VibrationTrend"],
    "pipelines._damage": ["log_levels"],
    "shaft._level_change": ["LevelChangeDetector"],
    "shaft._levels": ["OverallLevelTransformer"],
    "shaft._orbit": ["OrbitEllipseFitter"],
    "shaft._zones": ["Zone", "ZoneClassifier"],
    "waveform._band_rms": ["BandRMSTransformer"],
    "waveform._band_statistics": ["BandStatisticsTransformer"],
    "waveform._envelope": ["EnvelopeTransformer"],
    "waveform._spectrum": ["SpectrumTransformer"],
}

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


TRUSTED = (
    *(f"skhydro.{module}.{name}" for module, names in _OURS.items() for name in names),
    *_OTHERS,
    *(qualified_name(getattr(model_selection, name)) for name in _SPLITTERS),
    *(qualified_name(getattr(metrics, name)) for name in _METRICS),
)
