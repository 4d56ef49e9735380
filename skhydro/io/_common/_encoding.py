"""Find the encoding of a text file, and check that all of it is text."""

import codecs

import numpy as np

from skhydro.exceptions import ReaderError
from skhydro.io._common._request import Request

_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_BLOCK = 1 << 20
# Signs in units, which leave no doubt about the code page that is worth a warning.
_PLAIN = bytes(range(128)) + "°µ²³±·\xa0".encode("cp1252")


def find_encoding(request: Request) -> str:
    """Return an encoding in which the whole file can be read."""
    request.found["encoding"] = encoding = _find_encoding(request)
    return encoding


def _find_encoding(request: Request) -> str:
    with request.path.open("rb") as file:
        start = file.read(4096)
    marked = next((_MARKS[mark] for mark in _MARKS if start.startswith(mark)), None)
    if known := marked or request.encoding or _unmarked_utf16(start):
        if not _decodes(request, known):
            raise ReaderError(
                f"The file is not valid {known}: it is truncated or corrupt, or needs "
                "another encoding=."
            )
        return known
    if b"\0" in start and b"\n" not in start.partition(b"\0")[0]:
        raise ReaderError(
            "The file is in a binary format that is not known, or is corrupt. Export "
            "it as CSV, TDMS, MAT, UFF or WAV from the program that wrote it."
        )
    if _is_ascii(request) or _decodes(request, "utf-8"):
        return "utf-8"
    _check_mixed(request)
    if _has_letters(request):
        request.notes.append(
            "The file is not UTF-8 and was read as Western European. If names look "
            "wrong, pass encoding=, such as 'cp1250' or 'cp1251'."
        )
    return next(name for name in ("cp1252", "latin-1") if _decodes(request, name))


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > 0.4 * len(start) and min(even, odd) < 0.02 * len(start):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_ascii(request: Request) -> bool:
    """Tell whether the file is plain ASCII, which is much faster than decoding it."""
    with request.path.open("rb") as file:
        blocks = iter(lambda: file.read(_BLOCK), b"")
        # As signed numbers, the null and the bytes beyond ASCII are not positive.
        return all(np.frombuffer(block, np.int8).min() > 0 for block in blocks)


def _decodes(request: Request, encoding: str) -> bool:
    with request.path.open(encoding=encoding, newline="") as file:
        try:
            while block := file.read(_BLOCK):
                # A power cut leaves zeros, at which pandas would silently end a number.
                if "\0" in block:
                    raise ReaderError(
                        "The file has null characters among its text. It is corrupt, "
                        "as after a power cut, or in a binary format that is not "
                        "known. Copy it again, or export it as CSV."
                    )
        except UnicodeError:
            return False
    return True


def _check_mixed(request: Request) -> None:
    """Refuse UTF-8 with stray bytes, of which a code page would garble every name."""
    signs = invalid = first = 0
    with request.path.open(encoding="utf-8", errors="replace") as file:
        lines = 1
        while block := file.read(_BLOCK):
            if not invalid:
                first = lines + block.partition("\ufffd")[0].count("\n")
                lines += block.count("\n")
            invalid += block.count("\ufffd")
            signs += len(block) - len(block.encode("ascii", "ignore"))
    if signs > 4 * invalid:
        raise ReaderError(
            f"The file is UTF-8, but line {first} is not. Correct that line, or name "
            "a code page with encoding=."
        )


def _has_letters(request: Request) -> bool:
    with request.path.open("rb") as file:
        blocks = iter(lambda: file.read(_BLOCK), b"")
        return any(block.translate(None, _PLAIN) for block in blocks)
