"""Trace a survey's selected features to their transformers, and compute only those."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.compose import ColumnTransformer
from sklearn.pipeline import FeatureUnion, Pipeline

from skhydro.cavitation import SurveyFeatureSelector
from skhydro.waveform import (
    BandRMSTransformer,
    BandStatisticsTransformer,
    EnvelopeTransformer,
)

_KINDS: dict[type, str] = {
    BandStatisticsTransformer: "statistics",
    BandRMSTransformer: "rms",
    EnvelopeTransformer: "envelope",
}


class _Source(NamedTuple):
    """Where a feature comes from."""

    step: Any  # the fitted transformer
    name: str  # of the feature, as that transformer gives it
    sensor: str
    band: str
    edges: tuple[float, float] | None
    statistic: str | None

    def settings(self) -> dict[str, Any]:
        """Return what features must share if one transformer is to compute them."""
        settings: dict[str, Any] = self.step.get_params()
        for name in ("bands", "statistics", "channels"):
            settings.pop(name, None)
        if settings.get("carrier") is not None:
            channel = self.step.channel_names_.index(self.sensor)
            settings["carrier"] = tuple(self.step.carriers_[channel].tolist())
        return settings

    def goes_with(self, other: "_Source") -> bool:
        """Return whether one transformer can compute both."""
        return (
            type(self.step) is type(other.step)
            and self.settings() == other.settings()
            and (self.edges is None) == (other.edges is None)
            and (self.band != other.band or self.edges == other.edges)
        )


def per_sensor(steps: Mapping[str, BaseEstimator]) -> ColumnTransformer:
    """Return a transformer that sends each column of a block table to its step."""
    # A step's name is its sensor's, unless scikit-learn would refuse that.
    taken = ColumnTransformer([]).get_params()
    return ColumnTransformer(
        [
            (
                f"sensor{i}" if "__" in sensor or sensor in taken else sensor,
                step,
                [sensor],
            )
            for i, (sensor, step) in enumerate(steps.items())
        ],
        verbose_feature_names_out=False,
    )


def rebuild_features(
    features: Pipeline, selector: SurveyFeatureSelector
) -> tuple[BaseEstimator, list[str]]:
    """Return an unfitted transformer of the selected sensors, and columns to keep."""
    traced, sources = _trace(features, selector.n_features_in_), []
    for column, name in zip(
        np.flatnonzero(selector.support_), selector.get_feature_names_out(), strict=True
    ):
        source, sensor = traced[column], selector.feature_sensors_[column]
        if source is None:
            raise ValueError(
                f"The selected feature {name!r} does not come straight from one of "
                f"{[kind.__name__ for kind in _KINDS]}, so it cannot be rebuilt. Put "
                "the fitted survey in a FrozenEstimator before the detector instead."
            )
        if source.sensor != sensor:
            raise ValueError(
                f"The selector takes {name!r} to come from the sensor {sensor!r}, but "
                f"its transformer calls that channel {source.sensor!r}. Give both the "
                "same names, in channels and sensors, and call "
                'set_output(transform="pandas") on the survey.'
            )
        sources.append(source)

    sensors = selector.selected_sensors_
    if len({source.step.fs for source in sources}) == 1:
        step, names = _measuring(sources, sensors)
    else:
        steps, names = {}, {}
        for sensor in sensors:
            own = [source for source in sources if source.sensor == sensor]
            steps[sensor], own_names = _measuring(own, [sensor])
            names |= own_names
        step = per_sensor(steps)
    # Two branches of the survey may have computed the same feature.
    return step, list(dict.fromkeys(names[source] for source in sources))


def _trace(step: Any, n_columns: int) -> list[_Source | None]:
    """Return the source of each of a fitted step's columns, where it has one."""
    found: list[_Source | None] = []
    if type(step) in _KINDS:
        found += _list_sources(step)
    elif isinstance(step, Pipeline):
        inner = [part for _, part in step.steps if part not in (None, "passthrough")]
        if len(inner) == 1:
            found = _trace(inner[0], n_columns)
    elif isinstance(step, ColumnTransformer):
        for name, part, _ in step.transformers_:
            columns = step.output_indices_[name]
            if columns.stop > columns.start:
                found += _trace(part, columns.stop - columns.start)
    elif isinstance(step, FeatureUnion):
        for _, part in step.transformer_list:
            if hasattr(part, "get_feature_names_out"):
                found += _trace(part, len(part.get_feature_names_out()))
    return found if len(found) == n_columns else [None] * n_columns


def _list_sources(step: Any) -> list[_Source]:
    n_bands = len(step.band_names_)
    edges = (
        [None] * n_bands if step.bands_ is None else map(tuple, step.bands_.tolist())
    )
    statistics = getattr(step, "statistics_", [[None]] * n_bands)
    bands = list(zip(step.band_names_, edges, statistics, strict=True))
    names = iter(step.get_feature_names_out())
    return [
        _Source(step, next(names), sensor, band, limits, statistic)
        for sensor in step.channel_names_
        for band, limits, wanted in bands
        for statistic in wanted
    ]


def _measuring(
    sources: Sequence[_Source], sensors: Sequence[str]
) -> tuple[BaseEstimator, dict[_Source, str]]:
    """Return a transformer of these sensors, and its name for each of `sources`."""
    groups: dict[str, list[_Source]] = {}
    for source in sources:
        kind = _KINDS[type(source.step)]
        label = f"{kind}{len(groups)}" if kind in groups else kind
        fitting = (key for key in groups if all(map(source.goes_with, groups[key])))
        groups.setdefault(next(fitting, label), []).append(source)
    steps = [(key, _transformer(group, sensors)) for key, group in groups.items()]
    if len(steps) == 1:
        return steps[0][1], {source: source.name for source in sources}
    names = {s: f"{key}__{s.name}" for key, group in groups.items() for s in group}
    return FeatureUnion(steps), names


def _transformer(group: Sequence[_Source], sensors: Sequence[str]) -> BaseEstimator:
    settings = group[0].settings() | {"channels": list(sensors)}
    if group[0].edges is not None:
        settings["bands"] = {source.band: source.edges for source in group}
    if group[0].statistic is not None:
        statistics = settings["statistics"] = {}
        for band, statistic in dict.fromkeys((s.band, s.statistic) for s in group):
            statistics.setdefault(band, []).append(statistic)
    return clone(group[0].step).set_params(**settings)
