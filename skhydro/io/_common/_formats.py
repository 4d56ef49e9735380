"""Tell a file's format from its first bytes, since extensions cannot be trusted."""

import re
import zipfile
from pathlib import Path

from skhydro._utils._wording import quote, quoted
from skhydro.exceptions import ReaderError
from skhydro.io._common._request import Request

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
    "XLS": rb"\xd0\xcf\x11\xe0",
    # One combined file, or a configuration whose second line counts the channels.
    "COMTRADE": rb"(?i)(\xef\xbb\xbf)?(\s*--- *file type: *cfg"
    rb"|[^\n]*,[^\n]*\n *\d+ *, *\d+ *A *, *\d+ *D\s)",
}
FORMATS = ("text", "XLSX", "NPZ", *_SIGNATURES)
_UNREAD = {
    rb"CDF[\x01\x02\x05]": "classic netCDF. Save it as netCDF-4 or CSV",
    rb"MDF     |UnFinMF ": "an ASAM MDF recording. Export it as MAT, HDF5 or CSV",
    rb"\|CF,\d": "an imc FAMOS recording. Export it as MAT or CSV",
    rb"MULTI_STREAM_FILE": "a Dewesoft recording. Export it as MAT, TDMS or CSV",
    rb'"TOB[123]"': "a binary Campbell table. Convert it to TOA5 with CardConvert",
    rb"SQLite format 3": "an SQLite database. Export the table as CSV",
    rb".{4}Standard (Jet|ACE) DB": "an Access database. Export the table as CSV",
    rb"ARROW1|FEA1": "a Feather table. Save it as Parquet",
    rb"\x0e\x03\x13\x01": "HDF4. Convert it to HDF5",
    rb"fLaC|OggS|ID3[\x02-\x04]|FORM....AIF": "audio other than WAV. Convert it to WAV",
    rb".{0,2}:WFM#\d|WAVEDESC": "an oscilloscope's own format. Export it as CSV",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "a picture. Export the data as CSV",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a": "compressed. Unpack it first",
    rb"\x80[\x02-\x05]": "a pickle, which could run code. Save the data as NPZ or CSV",
    rb"TDSh": "the index of a TDMS file. Give the .tdms file itself",
    rb"%PDF-": "a PDF document. Export the data as CSV",
    rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)": "HTML or XML. Export CSV",
    rb"version https://git-lfs": "a Git LFS pointer. Fetch the data with git lfs pull",
}


def find_format(request: Request) -> str:
    """Return the format that the layout gives, or else the one that the file shows."""
    name = request.given.get("format") or identify(request.path)
    if name not in FORMATS:
        raise ReaderError(f'In layout=, "format" must be one of {quoted(FORMATS, 20)}.')
    request.found["format"] = name
    return name


def identify(path: Path) -> str:
    """Return the name of a file's format, which is "text" if it has no signature."""
    with path.open("rb") as file:
        start = file.read(4096)
    if not start:
        raise ReaderError("The file is empty. Copy or export it again.")
    if configuration := comtrade_configuration(path):
        raise ReaderError(
            "The file holds the unscaled counts of a COMTRADE record. Give "
            f"{quote(configuration.name)}, which reads them with their scales."
        )
    if start.startswith(b"PK\x03\x04"):
        return _identify_archive(path)
    for name, signature in _SIGNATURES.items():
        if re.match(signature, start, re.DOTALL):
            return name
    for signature, reason in _UNREAD.items():
        if re.match(signature, start, re.DOTALL):
            raise ReaderError(f"The file is {reason}.")
    # Version 4 has no signature.
    if path.suffix.lower() == ".mat" and b"\0" in start[:4]:
        return "MAT"
    return "text"


def beside(path: Path, suffix: str) -> Path | None:
    """Return the file of the same name with another suffix, in either case, if any."""
    others = (path.with_suffix(spelt) for spelt in (suffix, suffix.upper()))
    return next(filter(Path.is_file, others), None)


def comtrade_configuration(path: Path) -> Path | None:
    """Return the COMTRADE configuration whose data this file holds, if there is one."""
    if path.suffix.lower() != ".dat" or not (other := beside(path, ".cfg")):
        return None
    with other.open("rb") as file:
        return other if re.match(_SIGNATURES["COMTRADE"], file.read(4096)) else None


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
