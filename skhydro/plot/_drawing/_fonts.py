"""Find installed fonts for names in scripts that matplotlib's own font lacks."""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.text import Text


def add_fallback_fonts(artist: Artist) -> set[str]:
    """Give each text the installed fonts that it needs; return the letters none has."""
    from matplotlib.text import Text

    lacking: set[str] = set()
    for text in artist.findobj(Text):
        if missing := _missing_letters(text):
            families, rest = _find_families(frozenset(missing))
            text.set_fontfamily([*dict.fromkeys([*text.get_fontfamily(), *families])])
            lacking |= rest
    return lacking


def _missing_letters(text: Text) -> set[str]:
    from matplotlib.font_manager import findfont

    words = text.get_text()
    if words.isascii():
        return set()
    own = _letters_of(str(findfont(text.get_fontproperties())))
    return {
        letter for letter in words if letter.isprintable() and ord(letter) not in own
    }


@cache
def _find_families(letters: frozenset[str]) -> tuple[tuple[str, ...], frozenset[str]]:
    """Return the families that draw these letters, and the letters that are left."""
    from matplotlib.font_manager import fontManager

    upright = [font for font in fontManager.ttflist if font.style == "normal"]
    # A sans-serif font of ordinary weight suits the other labels best.
    upright.sort(
        key=lambda font: ("Sans" not in font.name, font.weight != 400, font.name)
    )
    families = []
    for font in upright:
        # Matplotlib's "Last Resort" claims every letter, and draws each as a box.
        if letters and not font.name.startswith("Last Resort"):
            drawn = {c for c in letters if ord(c) in _letters_of(font.fname)}
            families += [font.name] if drawn else []
            letters -= drawn
    return tuple(families), letters


@cache
def _letters_of(path: str) -> frozenset[int]:
    from matplotlib.ft2font import FT2Font

    try:
        return frozenset(FT2Font(path).get_charmap())
    except (OSError, RuntimeError):
        # Matplotlib's list of fonts outlives a font that was removed or damaged.
        return frozenset()
