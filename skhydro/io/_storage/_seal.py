"""The library versions and the checksum that `save_model` adds to a file.

The versions are a member of a zip archive, whose comment ends the file with a checksum
of all before it. A skops file is such an archive already. A pickle gets one after its
last byte, where pickle stops reading. So either still opens with its own library.
"""

import hashlib
import io
import json
import platform
import re
import sys
import zipfile

_MEMBER = "skhydro-library-versions.json"
_LIBRARIES = {
    "skhydro": "skhydro",
    "scikit-learn": "sklearn",
    "numpy": "numpy",
    "scipy": "scipy",
    "pandas": "pandas",
    "joblib": "joblib",
    "skops": "skops",
}
_DIGEST_SIZE = 64


def seal(payload: bytes) -> bytes:
    """Return the contents of a file: the payload, the versions and the checksum."""
    buffer = io.BytesIO(payload)
    with zipfile.ZipFile(buffer, "a") as archive:
        archive.writestr(_MEMBER, json.dumps(current_versions(), indent=2))
        archive.comment = b"sha256 " + bytes(_DIGEST_SIZE)
    body = buffer.getvalue()[:-_DIGEST_SIZE]
    return body + _digest(body)


def is_broken(data: bytes) -> bool:
    """Tell whether a file has a seal that does not match its contents."""
    return _is_sealed(data) and _digest(data[:-_DIGEST_SIZE]) != data[-_DIGEST_SIZE:]


def stored_versions(data: bytes) -> dict[str, str]:
    """Return the versions that wrote a file; none if `save_model` did not."""
    if not _is_sealed(data):
        return {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return dict(json.loads(archive.read(_MEMBER)))


def current_versions() -> dict[str, str]:
    """Return the versions of Python and of the libraries in use."""
    return {"python": platform.python_version()} | {
        name: sys.modules[module].__version__
        for name, module in _LIBRARIES.items()
        if module in sys.modules
    }


def version_changes(stored: dict[str, str], *, only_risky: bool) -> str:
    """Describe how the libraries differ from those that wrote a file, if they do."""
    return ", ".join(
        f"{name} {stored[name]} (now {now})"
        for name, now in current_versions().items()
        if stored.get(name, now) != now
        and (not only_risky or _is_risky(name, stored[name], now))
    )


def _is_risky(library: str, stored: str, now: str) -> bool:
    old, new = ([int(n) for n in re.findall(r"\d+", v)[:3]] for v in (stored, now))
    if library == "skhydro":
        # Older states are migrated, and tested for it.
        return old > new
    if library in ("numpy", "scipy", "pandas"):
        return old[0] != new[0]
    # scikit-learn promises nothing across any two of its releases.
    return library == "scikit-learn"


def _is_sealed(data: bytes) -> bool:
    # An archive holds each name twice, so one damaged spot cannot hide the seal.
    return _MEMBER.encode() in data


def _digest(body: bytes) -> bytes:
    return hashlib.sha256(body).hexdigest().encode()
