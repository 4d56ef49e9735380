"""The columns in which historians grade their values."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from skhydro._utils._typing import BoolArray
from skhydro.io._common._names import bare_words, is_bad_word, spell_name

_QUALITY = re.compile(
    r"(.* |opc)?(quality|qualitat|qualidade|calidad)( code)?|data ?integrity"
)
_FLAG = re.compile(r"validity|(is )?(good|valid)")
# Also the name of many a measured state, so its content has to show what it is.
_STATUS = re.compile(r"(.* )?status( code)?")
_GOOD = re.compile(r"(?i)good.*|ok")
_GRADE = re.compile(r"(?i)good.*|ok|uncertain.*|questionable")
# OPC DA writes 192 for good, or 128 at Siemens, and less than 64 for bad.
_DA_GOOD, _DA_UNCERTAIN = {128, 192}, 64
_UA_BAD = 2**31


def is_quality_name(name: str) -> bool:
    """Tell whether a column of a long table grades its values."""
    return any(p.fullmatch(bare_words(name)) for p in (_QUALITY, _FLAG, _STATUS))


def is_quality(name: str, cells: pd.Series, numeric: bool) -> bool:
    """Tell a column of grades from a tag, in a table that has a column for each."""
    name = bare_words(name)
    if numeric and not (_QUALITY.fullmatch(name) or _FLAG.fullmatch(name)):
        return False
    grades = cells.dropna().unique()
    if len(grades) > 32:
        return False
    texts = [text for text in map(spell_name, grades) if text]
    if _FLAG.fullmatch(name) or numeric:
        return _bad_grades(name, texts) is not None
    # Without the name, "OK" and "Error" are as likely the states of a device.
    named = _QUALITY.fullmatch(name)
    good = any(_GOOD.fullmatch(t) and (named or t.lower() != "ok") for t in texts)
    return good and all(_GRADE.fullmatch(t) or is_bad_word(t) for t in texts)


def find_bad(name: str, cells: pd.Series) -> BoolArray | None:
    """Mark the rows that are graded bad, unless the codes are of no known scheme."""
    codes, grades = pd.factorize(cells)
    bad = _bad_grades(bare_words(name), [spell_name(grade) for grade in grades])
    return None if bad is None else np.array([*bad, False])[codes]


def _bad_grades(name: str, texts: Sequence[str]) -> list[bool] | None:
    texts = [text.lower() for text in texts]
    if _FLAG.fullmatch(name):
        # WinCC writes 2 where its runtime stopped.
        known = {"true", "1"} & set(texts) and all(map(_is_flag, texts))
        return [text in ("false", "0", "2") for text in texts] if known else None
    codes = {t: int(t) for t in texts if t.isdecimal() and len(t) <= 10}
    codes |= {t: int(t, 16) for t in texts if re.fullmatch(r"0x[\da-f]{1,8}", t)}
    if _DA_GOOD & set(codes.values()):
        bad = {text for text, code in codes.items() if code < _DA_UNCERTAIN}
    else:
        bad = {text for text, code in codes.items() if code >= _UA_BAD}
        if codes and not bad and not any(map(_GRADE.fullmatch, texts)):
            return None
    return [text in bad or is_bad_word(text) for text in texts]


def _is_flag(text: str) -> bool:
    return text in ("true", "false", "0", "1", "2", "") or is_bad_word(text)
