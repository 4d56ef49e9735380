"""Warnings that skhydro raises, as classes that can be filtered."""

__all__ = [
    "AcquisitionWarning",
    "BaselineWarning",
    "HistoryWarning",
    "NoCavitationWarning",
    "NoSkillWarning",
    "ReaderWarning",
    "ResolutionWarning",
    "SelectionWarning",
    "SensorWarning",
    "SkhydroWarning",
    "SpeedWarning",
]


class SkhydroWarning(UserWarning):
    """A result was computed, but there is a reason to doubt it."""


class ResolutionWarning(SkhydroWarning):
    """The blocks are too short for a frequency band."""


class BaselineWarning(SkhydroWarning):
    """The baseline has too few rows to describe a healthy machine."""


class NoCavitationWarning(SkhydroWarning):
    """Nothing in the training data stands out from its baseline."""


class HistoryWarning(SkhydroWarning):
    """A history's times or tags are irregular, or it holds too little to judge."""


class SensorWarning(SkhydroWarning):
    """A sensor reads nothing, zero or one frozen value."""


class SpeedWarning(SkhydroWarning):
    """The running speed was not found, or is not steady."""


class AcquisitionWarning(SkhydroWarning):
    """The measurement falls short of what ISO 20816 asks for."""


class SelectionWarning(SkhydroWarning):
    """A selector could not apply its rule as it stands."""


class NoSkillWarning(SkhydroWarning):
    """A regressor found nothing to learn, and predicts about the mean."""


class ReaderWarning(SkhydroWarning):
    """Part of a file was left out, became NaN, or could be read in another way."""
