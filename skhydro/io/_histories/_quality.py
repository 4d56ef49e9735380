"""The columns in which historians grade their values."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from skhydro._utils._typing import BoolArray
from skhydro.io._common._names import bare_words, is_bad_word, spell_name, words

_QUALITY = (
    r"(opc ?)?(quality|qualita?t|qualitaet|qualite|qualita|qualidade|calidad|kvaliteta?"
    r"|kwaliteit|jakosc|качество|质量|gute|qual|qc)( (code|flag|detail|id|text))?"
    r"|data ?integrity"
)
_FLAG = r"validity|(is ?)?(good|valid|questionable)"
# Also the name of many a measured state, so its content has to show what it is.
_STATUS = r"(?P<status>status|estado|statut|stato)( code)?|state|flags?|q( ?code)?"
# "Data Status" is about the values, whereas "Breaker Status" is about a breaker.
_ABOUT_DATA = re.compile(r"|data|value|tag|point|signal|row|record|opc( ?[ud]a)?|ua")
_NAME = re.compile(
    rf"(?:(?P<stem>.*?) )??(?:(?P<quality>{_QUALITY})|(?P<flag>{_FLAG})|{_STATUS})"
)
_GOOD = re.compile(
    r"good.*|ok|valid[eoa]?|gut|gultig|gueltig|bon(ne)?|buen[oa]|bom|boa|buon[oa]|dob(ar|r[aoy])"
    r"|goed|god|bra|хорош\w+|норма|良好|正常|好"
)
_UNCERTAIN = re.compile(r"uncertain.*|questionable|unsicher|incertain|incierto|incerto")
_BAD = re.compile(
    r"not (good|valid|ok)|nok|schlecht|ungultig|ungueltig|gestort|storung|fehler"
    r"|mauvaise?|invalid[eoa]|mal[oa]|ruim|cattiv[oa]|los[aeo]?|slecht|плох\w+|坏|fault.*"
)
# The low byte of an OPC DA code is 192 or more for good, or 128 or more at Siemens, and
# from 64 for uncertain. An OPC UA code has its severity in the two highest bits.
_DA_GOOD, _DA_UNCERTAIN = range(128, 256), range(64, 128)
_UA_UNCERTAIN, _UA_BAD = 2**30, 2**31
# A historian has a few grades. More distinct values than this are measurements.
_MOST_GRADES = 32


class Grading(NamedTuple):
    """The rows whose values are bad, and the grades whose meaning is not known.

    The rows of unknown grades count as bad if `is_strict`. Uncertain rows are kept.
    """

    bad: BoolArray
    unknown: list[str]
    is_strict: bool
    n_uncertain: int


def is_quality_name(name: str) -> bool:
    """Tell whether a column of a long table grades its values, whatever it holds."""
    match = _NAME.fullmatch(bare_words(name))
    return bool(match and (match["quality"] or match["flag"] or match["status"]))


def may_be_quality(name: str) -> bool:
    """Tell whether a name such as "Power Q" leaves it to the content to show grades."""
    return bool(_NAME.fullmatch(bare_words(name)))


def graded_name(name: str) -> str:
    """Return the words that a name such as "Speed Status" has for the tag it grades."""
    match = _NAME.fullmatch(bare_words(name))
    return (match["stem"] or "") if match else ""


def is_quality(name: str, cells: pd.Series, numeric: bool, has_owner: bool) -> bool:
    """Tell a column of grades from a tag, by its name and by what it mostly holds.

    It `has_owner` if its name opens with that of another column.
    """
    match = _NAME.fullmatch(bare_words(name))
    counts = cells.value_counts()
    if len(counts) > _MOST_GRADES or not len(counts):
        return False
    texts = list(map(spell_name, counts.index))
    meanings = _meanings(name, texts)
    if match and match["flag"]:
        return "good" in meanings
    if match and match["quality"]:
        # Numbers of no known scheme may be a measurement, such as the water's quality.
        are_codes = all(_code(text) is not None for text in texts) and len(texts) > 1
        return not numeric or "good" in meanings or are_codes
    if numeric:
        # A discharge "Q" may pass through 192, but does not stay there.
        is_usual = (_code(texts[0]) or 0) % 256 == 192 or texts[0] == "128"
        is_ua = "good" in meanings and any((_code(t) or 0) >= _UA_BAD for t in texts)
        return bool(
            match and (is_ua or (is_usual and counts.iloc[0] > counts.sum() / 2))
        )
    if match and has_owner and any(meanings):
        return True
    # Without such a name, "OK" and "Error" are as likely the states of a device.
    pairs = zip(texts, meanings, strict=True)
    good = [meaning == "good" and text.lower() != "ok" for text, meaning in pairs]
    return bool((any(good) and all(meanings)) or counts[good].sum() > counts.sum() / 2)


def may_be_measured(name: str, cells: pd.Series, has_owner: bool) -> bool:
    """Tell whether numbers that look like grades may as well be a wide table's tag.

    They may if their scheme is not known, or if they are the status of something that
    the table does not measure.
    """
    match = _NAME.fullmatch(bare_words(name))
    counts = cells.value_counts()
    if not match:
        return False
    if "good" not in _meanings(name, list(map(spell_name, counts.index))):
        return True
    if has_owner:
        return False
    # A measurement may pass through a good code, whereas grades keep to a few values.
    if counts.iloc[:3].sum() < counts.sum() / 2:
        return True
    is_status = not match["quality"] and not match["flag"]
    return is_status and not _ABOUT_DATA.fullmatch(match["stem"] or "")


def grade_rows(name: str, cells: pd.Series, good: Sequence[object]) -> Grading:
    """Mark the rows that are not good. If `good` lists grades, only those are.

    In a column that has a known good grade, every unknown grade is bad. The exception
    is a status of "OK", which may be that of an alarm, whose value must not be lost.
    """
    codes, grades = pd.factorize(cells)
    texts = [spell_name(grade) for grade in grades]
    if good:
        listed = {spell_name(grade).casefold() for grade in good}
        meanings = ["good" if text.casefold() in listed else "bad" for text in texts]
    else:
        meanings = _meanings(name, texts)
    match = _NAME.fullmatch(bare_words(name))
    is_status = bool(match and not match["quality"] and not match["flag"])
    pairs = list(zip(texts, meanings, strict=True))
    is_strict = any(
        m == "good" and not (is_status and t.lower() == "ok") for t, m in pairs
    )
    bad = [bool(text) and (m == "bad" or (is_strict and not m)) for text, m in pairs]
    unknown = [text for text, meaning in pairs if text and not meaning]
    # A status that never changes says nothing against any value.
    if is_status and len(texts) == 1:
        unknown = []
    uncertain = np.array([*meanings, ""]) == "uncertain"
    n_uncertain = int(uncertain[codes].sum())
    return Grading(np.array([*bad, False])[codes], unknown, is_strict, n_uncertain)


def _meanings(name: str, texts: Sequence[str]) -> list[str]:
    """Return "good", "uncertain", "bad", or "" if it is not known, for each grade."""
    match = _NAME.fullmatch(bare_words(name))
    known: dict[str, str] = {}
    codes = {text: code for text in texts if (code := _code(text)) is not None}
    if match and match["flag"]:
        # WinCC writes 2 where its runtime stopped, and PI flags the doubtful values.
        is_doubt = match["flag"].endswith("questionable")
        known = dict.fromkeys(("false", "no", "0", "2"), "good" if is_doubt else "bad")
        known |= dict.fromkeys(
            ("true", "yes", "1"), "uncertain" if is_doubt else "good"
        )
    elif any(code >= _UA_UNCERTAIN for code in codes.values()):
        for text, code in codes.items():
            severity = "uncertain" if code >= _UA_UNCERTAIN else "good"
            known[text.lower()] = "bad" if code >= _UA_BAD else severity
    elif any(code == 128 or code % 256 == 192 for code in codes.values()):
        known = {text.lower(): _opc_meaning(code) for text, code in codes.items()}
    return [known.get(text.lower()) or _word_meaning(text) for text in texts]


def _code(text: str) -> int | None:
    if re.fullmatch(r"(?i)0x[\da-f]{1,8}", text):
        return int(text, 16)
    # A database with signed integers shows OPC UA's bad codes as large negative ones.
    return int(text) % 2**32 if re.fullmatch(r"\d{1,10}|-\d{10}", text) else None


def _opc_meaning(code: int) -> str:
    # Historians and vendors set flags in the higher bytes.
    if code % 65_536 in _DA_GOOD or code % 256 == 192:
        return "good"
    code %= 65_536
    return "uncertain" if code in _DA_UNCERTAIN else "bad" if code < 64 else ""


def _word_meaning(text: str) -> str:
    spelt = words(text)
    if _GOOD.fullmatch(spelt):
        return "good"
    if is_bad_word(text) or _BAD.fullmatch(spelt):
        return "bad"
    return "uncertain" if _UNCERTAIN.fullmatch(spelt) else ""
