"""A survey's blocks to the features worth monitoring, and on to a detector."""

from collections.abc import Mapping, Sequence
from typing import Any

from sklearn.base import BaseEstimator, clone
from sklearn.compose import ColumnTransformer
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.utils.validation import check_is_fitted

from skhydro._utils._typing import Bands
from skhydro.cavitation import CavitationDetector, SurveyFeatureSelector
from skhydro.pipelines._survey_features import per_sensor, rebuild_features
from skhydro.waveform import BandStatisticsTransformer, survey_bands
from skhydro.waveform._band_statistics import DEFAULT_STATISTICS


def make_survey_pipeline(
    fs: float | Mapping[str, float],
    bands: Bands | Mapping[str, Bands],
    *,
    channels: Sequence[str] | Sequence[int] | None = None,
    selector: SurveyFeatureSelector | None = None,
    n_jobs: int | None = None,
) -> Pipeline:
    """Build a pipeline that chooses sensors and features from a cavitation survey.

    Fit it with the operating condition of each block as `y`.

    Parameters
    ----------
    fs : float or dict of sensor name to float
        Sampling rate in Hz. With a dict, the pipeline takes the table of
        :func:`make_block_table`, and uses the sensors named.
    bands : sensor type, list of (low, high) or dict of name to (low, high)
        A type of :func:`survey_bands` gives the paper's features: the RMS in its bands,
        and peak, crest factor and kurtosis in the first. Bands of your own get all
        four. If `fs` is a dict, so may this be, with an entry for each sensor.
    channels : list of str or list of int, default=None
        Names of all channels, or positions of those to use. Only if `fs` is a number.
    selector : SurveyFeatureSelector, default=None
        None means one with the default settings.
    n_jobs : int, default=None
        Number of threads that compute the features.

    Returns
    -------
    pipeline : Pipeline
        Steps "features" and "surveyfeatureselector". The first is a
        :class:`BandStatisticsTransformer`, or a `ColumnTransformer` with one for each
        sensor. `transform` gives a frame of the selected features.

    Examples
    --------
    >>> from skhydro import make_survey, make_survey_pipeline
    >>> rates = {"Acc1": 20_000, "PP1": 2000}
    >>> survey = make_survey(sensors=rates, duration=8, random_state=0)
    >>> model = make_survey_pipeline(survey.fs, survey.sensor_types)
    >>> model.fit(survey.blocks, survey.load)[-1].selected_sensors_[0]
    'Acc1'
    """
    features: BaseEstimator
    if isinstance(fs, Mapping):
        if channels is not None:
            raise ValueError("With a dict for fs, its keys choose the sensors.")
        each: Any = bands if isinstance(bands, Mapping) else dict.fromkeys(fs, bands)
        if missing := [sensor for sensor in fs if sensor not in each]:
            raise ValueError(
                f"bands has no entry for the sensor(s) {missing}. With a dict for fs, "
                "give a dict of sensor name to sensor type or bands."
            )
        features = per_sensor(
            {s: _statistics(rate, each[s], None, n_jobs) for s, rate in fs.items()}
        )
    else:
        features = _statistics(fs, bands, channels, n_jobs)

    selector = SurveyFeatureSelector() if selector is None else clone(selector)
    names = list(fs) if isinstance(fs, Mapping) else channels
    if selector.sensors is None and names is not None and isinstance(names[0], str):
        selector.set_params(sensors=list(names))
    pipeline = Pipeline([("features", features), ("surveyfeatureselector", selector)])
    return pipeline.set_output(transform="pandas")


def make_installed_pipeline(
    model: Pipeline, *, detector: BaseEstimator | None = None
) -> Pipeline:
    """Build a cavitation detector that needs only the sensors that a survey selected.

    Parameters
    ----------
    model : Pipeline
        A fitted pipeline of :func:`make_survey_pipeline`, or one like it whose features
        come from band statistics, band RMS and envelopes, in any nesting of
        `FeatureUnion` and `ColumnTransformer`. Learned bands and carriers are kept.
        A fitted search stands for its best pipeline.
    detector : estimator, default=None
        The last step. None means a :class:`CavitationDetector`, which trains on a ramp
        without labels.

    Returns
    -------
    pipeline : Pipeline
        Unfitted, with steps "features", "selection" and the detector. It takes blocks
        whose channels are the survey's ``selected_sensors_``, in that order, or a
        table of :func:`make_block_table` that holds them. If their rates differ, it
        must be a table.

    Examples
    --------
    >>> from skhydro import SurveyFeatureSelector, make_installed_pipeline
    >>> from skhydro import make_survey, make_survey_pipeline
    >>> data = make_survey(fs=1000, duration=8, random_state=0)
    >>> survey = make_survey_pipeline(
    ...     1000,
    ...     [(3, 30), (50, 90)],
    ...     channels=data.channels,
    ...     selector=SurveyFeatureSelector(erosive_range=(55, 75), max_sensors=1),
    ... ).fit(data.blocks, data.load)
    >>> blocks = data.blocks[:, data.channels.index(survey[-1].selected_sensors_[0])]
    >>> installed = make_installed_pipeline(survey).fit(blocks)
    >>> print(installed.score(blocks, data.labels) > 0.95)
    True
    """
    model = getattr(model, "best_estimator_", model)
    selector = model[-1]
    check_is_fitted(selector)
    if not selector.selected_sensors_:
        raise ValueError("The survey selected no feature: see its last step's report_.")
    if (selector.correlations_[selector.support_] < 0).any():
        raise ValueError(
            "The survey selected features that fall as cavitation rises, but a "
            "detector looks for a rise. Fit its selector with rising_only=True."
        )
    features, names = rebuild_features(model[:-1], selector)
    selection = ColumnTransformer(
        [("selected", "passthrough", names)], verbose_feature_names_out=False
    )
    last = make_pipeline(CavitationDetector() if detector is None else clone(detector))
    pipeline = Pipeline([("features", features), ("selection", selection), *last.steps])
    return pipeline.set_output(transform="pandas")


def _statistics(
    fs: float, bands: Any, channels: Any, n_jobs: int | None
) -> BandStatisticsTransformer:
    statistics: Any = DEFAULT_STATISTICS
    if isinstance(bands, str):
        bands = survey_bands(bands, fs)
        statistics = {0: DEFAULT_STATISTICS}
    return BandStatisticsTransformer(
        fs, bands, statistics=statistics, channels=channels, n_jobs=n_jobs
    )
