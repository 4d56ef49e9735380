"""Judge blocks with a fitted cavitation pipeline, or say why they cannot be judged."""

import copy
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import clone, is_classifier
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.utils import assert_all_finite

from skhydro._utils._typing import BoolArray, FloatArray, IntArray
from skhydro.cavitation import CavitationDetector, MahalanobisScorer
from skhydro.cavitation._threshold_classifier import BaseThresholdClassifier
from skhydro.waveform import BandRMSTransformer
from skhydro.waveform._quality import STATUS_DTYPE, Status, find_faults

# A level under this fraction of the baseline's, and this many deviations below it, is
# the noise of a sensor that has come off, or of a stopped machine.
_SILENT_FRACTION, _SILENT_DEVIATIONS = 0.1, 3
_CODES = {"": Status.HEALTHY} | {status.name.lower(): status for status in Status}


class Verdicts(NamedTuple):
    """One entry per block. A block without a score has NaN for the last two."""

    status: IntArray
    bad_channel: IntArray
    distance: FloatArray
    threshold: FloatArray

    @classmethod
    def empty(cls) -> Self:
        """Return the verdicts of no blocks."""
        nothing = np.empty(0)
        return cls(nothing.astype(np.int8), nothing.astype(np.int64), nothing, nothing)

    @property
    def label(self) -> IntArray:
        """+1 for cavitation, -1 for none, and 0 for no score."""
        return (self.status == Status.CAVITATING).astype(np.int64) - (
            self.status == Status.HEALTHY
        )

    @property
    def intensity(self) -> FloatArray:
        """The distance where there is cavitation, 0 where there is none, else NaN."""
        return self.distance * (self.status == Status.CAVITATING)

    def columns(self) -> dict[str, Any]:
        """Return the columns that every table of scored blocks has."""
        return {
            "label": self.label,
            "distance": self.distance,
            "intensity": self.intensity,
            "status": pd.Categorical.from_codes(self.status, dtype=STATUS_DTYPE),
            "bad_channel": self.bad_channel,
        }


def _pass_on(features: Any, steps: list[Any]) -> Any:
    for step in steps:
        features = step.transform(features)
    return features


def checks_sensors(steps: list[Any]) -> bool:
    """Say whether a pipeline's first step learns the signature of its sensors."""
    return any(isinstance(s, BandRMSTransformer) and s.check_sensors for s in steps[:1])


def find_distance_step(steps: list[Any]) -> int | None:
    """Return the position of the step that measures a cavitation distance, if any."""
    if not (steps and is_classifier(steps[-1])):
        return None
    if isinstance(steps[-1], CavitationDetector):
        return len(steps) - 1
    for position in reversed(range(len(steps) - 1)):
        if isinstance(steps[position], MahalanobisScorer):
            return position
    if len(steps) > 1 and isinstance(steps[-1], BaseThresholdClassifier):
        # Scorers within a ColumnTransformer or a FeatureUnion.
        parts = steps[-2].get_params().values()
        scorers = [part for part in parts if isinstance(part, MahalanobisScorer)]
        if scorers and not any(s.standardize or s.shares for s in scorers):
            return len(steps) - 2
    return None


class BlockJudge:
    """A cavitation pipeline, seen as features, then a distance, then a verdict.

    Distances and thresholds are raw, also where the pipeline standardises them: the
    paper accumulates raw distances, and z-scores can be negative.
    """

    def __init__(self, steps: list[Any]) -> None:
        position = find_distance_step(steps)
        if position is None or isinstance(
            steps[0], CavitationDetector | MahalanobisScorer
        ):
            names = " -> ".join(type(step).__name__ for step in steps)
            raise ValueError(
                f"The model ({names}) gives no label and distance for a block of "
                "waveform. It needs a step that makes features, and then a "
                "CavitationDetector, or a MahalanobisScorer and a classifier. See "
                "make_cavitation_pipeline."
            )
        self.front, self.back = steps[:position], steps[position:]
        measurer = self.back[0]
        self.checks_sensors = checks_sensors(steps)
        self.scorer: Any = None
        self.labeler: Any = self.back[1] if len(self.back) == 2 else None
        if isinstance(measurer, CavitationDetector):
            self.scorer, self.labeler = measurer.scorer_, measurer.labeler_
            self.columns = measurer.erosive_features_
        elif isinstance(measurer, MahalanobisScorer):
            self.scorer, self.columns = measurer, np.arange(measurer.n_features_in_)

    def read(
        self,
        blocks: FloatArray,
        channels: list[int] | None,
        sensor_range: FloatArray | None = None,
    ) -> Verdicts:
        """Score the sound blocks, and say what is wrong with the others."""
        features, status, bad_channel = self._measure(blocks, channels, sensor_range)
        distance, threshold = np.full((2, len(blocks)), np.nan)
        sound = status == Status.HEALTHY
        if sound.any():
            cavitating, distances = self._classify(features)
            distance[sound], threshold[sound] = self._pick_deciding(distances)
            status[sound] = np.where(
                self._is_silent(features), Status.FLAT, cavitating.astype(np.int8)
            )
            distance[status == Status.FLAT] = threshold[status == Status.FLAT] = np.nan
        return Verdicts(status, bad_channel, distance, threshold)

    def thresholds(self) -> FloatArray:
        """Return the threshold on each distance; NaN where a classifier has none."""
        if not isinstance(self.labeler, BaseThresholdClassifier):
            return np.array([np.nan])
        thresholds: FloatArray = self._to_raw(self.labeler.threshold_[np.newaxis])[0]
        return thresholds

    def refit(self, blocks: FloatArray, y: ArrayLike | None) -> Pipeline:
        """Return a pipeline with the same features, and the rest learned anew."""
        front = list(self.front)
        if self.checks_sensors:
            front[0] = copy.deepcopy(front[0]).learn_sensors(blocks)
        back = make_pipeline(*map(clone, self.back)).fit(_pass_on(blocks, front), y)
        return make_pipeline(*front, *(step for _, step in back.steps))

    def distance_to(self, other: "BlockJudge") -> float:
        """Return the distance of the other judge's baseline from this one's."""
        return np.nan if self.scorer is None else self.scorer.distance_to(other.scorer)

    def _measure(
        self,
        blocks: FloatArray,
        channels: list[int] | None,
        sensor_range: FloatArray | None,
    ) -> tuple[Any, IntArray, IntArray]:
        """Return the features of the sound blocks, and the faults of all blocks."""
        if not self.checks_sensors:
            status, bad_channel = find_faults(blocks, channels, sensor_range)
            sound = status == Status.HEALTHY
            if not sound.any():
                return None, status, bad_channel
            blocks = blocks if sound.all() else blocks[sound]
            return _pass_on(blocks, self.front), status, bad_channel

        first, following = self.front[0], [*self.front, *self.back][1]
        levels, faults, bad_channel = first.measure(blocks, sensor_range)
        status = np.array([_CODES[fault] for fault in faults.tolist()], dtype=np.int8)
        levels = levels[status == Status.HEALTHY]
        if not len(levels):
            return None, status, bad_channel
        if hasattr(following, "feature_names_in_"):
            levels = pd.DataFrame(levels, columns=following.feature_names_in_)
        return _pass_on(levels, self.front[1:]), status, bad_channel

    def _classify(self, features: Any) -> tuple[BoolArray, FloatArray]:
        """Return which rows cavitate, and their distances, a column per sensor."""
        if len(self.back) == 1:
            # The detector's public methods check the features three times over, which
            # for one block takes longer than the FFT.
            values = np.asarray(features, dtype=np.float64)
            assert_all_finite(values, input_name="features")
            scores, distance = self.back[0].measure(values, check_input=False)
            return scores > 0, distance[:, np.newaxis]
        passed = self.back[0].transform(features)
        measures = np.asarray(passed, dtype=np.float64)
        for step in self.back[1:-1]:
            passed = step.transform(passed)
        last = self.back[-1]
        return last.predict(passed) == last.classes_[1], self._to_raw(measures)

    def _to_raw(self, measures: FloatArray) -> FloatArray:
        """Return a scorer's output without its shares, and not standardised."""
        return measures if self.scorer is None else self.scorer.unstandardize(measures)

    def _pick_deciding(self, distances: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the distance and threshold of the sensor that decides each vote."""
        thresholds = self.thresholds()
        if np.isnan(thresholds[0]):
            return distances.max(axis=1), thresholds
        column = np.argsort(distances - thresholds)[:, self.labeler.deciding_rank_]
        return distances[np.arange(len(column)), column], thresholds[column]

    def _is_silent(self, features: Any) -> BoolArray:
        if self.scorer is None:
            return np.zeros(len(features), dtype=bool)
        used = np.concatenate(self.scorer.groups_)
        levels = np.asarray(features, dtype=np.float64)[:, self.columns[used]]
        usual, scatter = self.scorer.location_[used], self.scorer.scale_[used]
        lowest = np.minimum(
            _SILENT_FRACTION * usual, usual - _SILENT_DEVIATIONS * scatter
        )
        # Features that can be negative are not levels, and never pass both tests.
        return np.asarray(((levels >= 0) & (levels < lowest)).any(axis=1))
