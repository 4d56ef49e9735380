"""From condition indicators to damage."""

from skhydro.damage._evaluation import evaluate_damage, rank_points
from skhydro.damage._factor_analyzer import sampling_adequacy
from skhydro.damage._index import artificial_damage_index
from skhydro.damage._onset import OnsetDetector
from skhydro.damage._regressor import LevenbergMarquardtRegressor
from skhydro.damage._run_features import relative_to_start
from skhydro.damage._selector import FactorIndicatorSelector
from skhydro.damage._trees import DamageTreesRegressor

__all__ = [
    "DamageTreesRegressor",
    "FactorIndicatorSelector",
    "LevenbergMarquardtRegressor",
    "OnsetDetector",
    "artificial_damage_index",
    "evaluate_damage",
    "rank_points",
    "relative_to_start",
    "sampling_adequacy",
]
