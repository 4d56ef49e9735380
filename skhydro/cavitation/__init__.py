"""Features to cavitation."""

from skhydro.cavitation._auto_labeler import KMeansAutoLabeler
from skhydro.cavitation._detector import CavitationDetector
from skhydro.cavitation._erosion import ErosionRegressor
from skhydro.cavitation._mahalanobis import MahalanobisScorer
from skhydro.cavitation._subset_search import SubsetSearch
from skhydro.cavitation._survey_selector import SurveyFeatureSelector
from skhydro.cavitation._threshold_classifier import ThresholdClassifier

__all__ = [
    "CavitationDetector",
    "ErosionRegressor",
    "KMeansAutoLabeler",
    "MahalanobisScorer",
    "SubsetSearch",
    "SurveyFeatureSelector",
    "ThresholdClassifier",
]
