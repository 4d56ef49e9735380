"""Pictures, one Display for each. Drawing needs the "plot" extra."""

from skhydro.plot._bode import BodeDisplay
from skhydro.plot._centreline import CentrelineDisplay
from skhydro.plot._component_scores import ComponentScoresDisplay
from skhydro.plot._damage import DamageDisplay
from skhydro.plot._distance import DistanceDisplay
from skhydro.plot._feature_selection import FeatureSelectionDisplay
from skhydro.plot._full_spectrum import FullSpectrumDisplay
from skhydro.plot._intensity import CumulativeIntensityDisplay
from skhydro.plot._load import CavitationLoadDisplay
from skhydro.plot._load_map import LoadMapDisplay
from skhydro.plot._loadings import LoadingsDisplay
from skhydro.plot._maintenance import MaintenanceDisplay
from skhydro.plot._normal_behaviour import NormalBehaviourDisplay
from skhydro.plot._onset import OnsetDisplay
from skhydro.plot._orbit import OrbitDisplay
from skhydro.plot._polar import PolarDisplay
from skhydro.plot._scree import ScreeDisplay
from skhydro.plot._spectrogram import SpectrogramDisplay
from skhydro.plot._spectrum import SpectrumDisplay, VarianceSpectrumDisplay
from skhydro.plot._states import OperatingStateDisplay
from skhydro.plot._trend import TrendDisplay
from skhydro.plot._zones import ZoneDisplay

__all__ = [
    "BodeDisplay",
    "CavitationLoadDisplay",
    "CentrelineDisplay",
    "ComponentScoresDisplay",
    "CumulativeIntensityDisplay",
    "DamageDisplay",
    "DistanceDisplay",
    "FeatureSelectionDisplay",
    "FullSpectrumDisplay",
    "LoadMapDisplay",
    "LoadingsDisplay",
    "MaintenanceDisplay",
    "NormalBehaviourDisplay",
    "OnsetDisplay",
    "OperatingStateDisplay",
    "OrbitDisplay",
    "PolarDisplay",
    "ScreeDisplay",
    "SpectrogramDisplay",
    "SpectrumDisplay",
    "TrendDisplay",
    "VarianceSpectrumDisplay",
    "ZoneDisplay",
]
