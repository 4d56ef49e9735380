"""A splitter for rows in time order."""

from skhydro.model_selection._gap_kfold import GapKFold

__all__ = ["GapKFold"]
