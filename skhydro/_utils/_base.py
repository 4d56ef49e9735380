"""The base class that lets a stored estimator outlive the release that wrote it."""

from typing import Any, ClassVar

from sklearn.base import BaseEstimator

from skhydro.exceptions import FormatVersionError

VERSION_KEY = "_skhydro_format_version"


class VersionedEstimator(BaseEstimator):
    """An estimator whose stored state says which format it is in.

    scikit-learn records its version only in its own classes, and only warns. This
    class covers pickle, joblib and skops, which all go through ``__getstate__``.

    When a class gains a parameter, or its fitted state changes in shape or meaning,
    raise its ``_format_version`` by one, and teach its ``_migrate`` the step from the
    format before.
    """

    _format_version: ClassVar[int] = 1

    def _migrate(self, state: dict[str, Any], version: int) -> dict[str, Any]:
        """Return a state of format ``version`` as one of format ``version + 1``.

        The estimator itself is still empty, and the state may be an unfitted one.
        """
        raise FormatVersionError(
            f"This {type(self).__name__} was stored in format {version}, which this "
            "release of skhydro cannot convert. Fit the model again."
        )

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), VERSION_KEY: self._format_version}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        # The first release recorded no version.
        stored = state.pop(VERSION_KEY, 1)
        if stored > self._format_version:
            raise FormatVersionError(
                f"This {type(self).__name__} was stored by a newer skhydro, in format "
                f"{stored}; this release reads formats up to {self._format_version}. "
                "Upgrade skhydro to open it."
            )
        for version in range(stored, self._format_version):
            state = self._migrate(state, version)
        super().__setstate__(state)
