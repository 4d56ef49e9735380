"""The warnings and errors of skhydro, as classes that can be filtered or caught."""

__all__ = [
    "AcquisitionWarning",
    "BaselineWarning",
    "ChannelError",
    "FormatVersionError",
    "HistoryWarning",
    "MissingRateError",
    "NoCavitationWarning",
    "NoSkillWarning",
    "RateMismatchError",
    "ReaderError",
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


class ReaderError(ValueError):
    """A file cannot be read as it is, or as the arguments ask.

    Parameters
    ----------
    reason : str
        What is wrong, and what to do about it.
    path : str or path-like, default=None
        The file, whose name then opens the message.

    Attributes
    ----------
    reason : str
        The message without the file's name.
    path : str, path-like or None
        The file.
    """

    def __init__(self, reason: str, path: object = None) -> None:
        super().__init__(reason)
        self.reason = reason
        self.path = path

    def __str__(self) -> str:
        return self.reason if self.path is None else f"{self.path}: {self.reason}"


class ChannelError(ReaderError):
    """A file has no channel, tag or sheet of the name or position that was given."""


class MissingRateError(ReaderError):
    """A file gives no sampling rate that can be trusted, and none was passed."""


class RateMismatchError(ReaderError):
    """A file states another sampling rate than the one that was passed.

    Parameters
    ----------
    reason, path
        As in `ReaderError`.
    rate : float, default=None
        The rate that the file states, in Hz.

    Attributes
    ----------
    rate : float or None
        The rate that the file states, in Hz.
    """

    def __init__(
        self, reason: str, path: object = None, rate: float | None = None
    ) -> None:
        super().__init__(reason, path)
        self.rate = rate


class FormatVersionError(ValueError):
    """A stored estimator was written in a format that this release does not know."""
