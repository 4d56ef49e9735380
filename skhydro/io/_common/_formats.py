"""Tell a file's format from its first bytes, since extensions cannot be trusted."""

import re
import zipfile
from pathlib import Path

from skhydro._utils._wording import quoted
from skhydro.exceptions import ReaderError

_SIGNATURES = {
    "WAV": rb"(RIFF|RIFX|RF64)....WAVE",
    "TDMS": rb"TDSm",
    "NPY": rb"\x93NUMPY",
    "MAT v7.3": rb"MATLAB 7\.3 MAT",
    "MAT": rb"MATLAB 5\.0 MAT",
    "HDF5": rb"(.{512}|.{1024}|.{2048})?\x89HDF\r\n\x1a\n",
    "Parquet": rb"PAR1[\x00-\x1f]",
    "UFF": rb"(\xef\xbb\xbf)?\s*    -1 *\r?\n {2,5}\d{1,4}(b| *\r?\n| {6})",
    "LVM": rb".{0,3}L\0?a\0?b\0?V\0?I\0?E\0?W\0? \0?M\0?e\0?a\0?s",
}
_UNREAD = {
    rb"\xd0\xcf\x11\xe0": "an XLS workbook, or one with a password. Save it as XLSX",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a": "compressed. Unpack it first",
    rb"\x80[\x02-\x05]": "a pickle, which could run code. Save the data as NPZ or CSV",
    rb"TDSh": "the index of a TDMS file. Give the .tdms file itself",
    rb"%PDF-": "a PDF document. Export the data as CSV",
    rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)": "HTML or XML. Export CSV",
    rb"version https://git-lfs": "a Git LFS pointer. Fetch the data with git lfs pull",
}


def identify(path: Path) -> str:
    """Return the name of a file's format, which is "text" if it has no signature."""
    with path.open("rb") as file:
        start = file.read(4096)
    if not start:
        raise ReaderError("The file is empty. Copy or export it again.")
    if start.startswith(b"PK\x03\x04"):
        return _identify_archive(path)
    for name, signature in _SIGNATURES.items():
        if re.match(signature, start, re.DOTALL):
            return name
    for signature, reason in _UNREAD.items():
        if re.match(signature, start):
            raise ReaderError(f"The file is {reason}.")
    # Version 4 has no signature.
    if path.suffix.lower() == ".mat" and b"\0" in start[:4]:
        return "MAT"
    return "text"


def _identify_archive(path: Path) -> str:
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
    if "xl/workbook.xml" in names:
        return "XLSX"
    if any(name.endswith(".npy") for name in names):
        return "NPZ"
    raise ReaderError(
        f"The file is a zip archive of {quoted(names, 4)}. Unpack it, "
        "or if it is a workbook, save it as XLSX."
    )
