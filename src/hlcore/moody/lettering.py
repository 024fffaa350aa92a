"""Text in figures: installed fonts for any script, and files in which text stays text."""

import contextlib
import functools
import unicodedata
import warnings
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, fontManager
from matplotlib.text import Text

from hlcore._support.text import printable

_PLACEHOLDERS = ("Last Resort", "LastResort", "Adobe Blank")  # fonts with a box, or nothing, for every character
_REGULAR = 400


class TextFigure(Figure):
    """Saves SVG with its text as text, and PDF with the TrueType fonts that publishers ask for."""

    def savefig(self, *args: Any, **options: Any) -> None:
        with matplotlib.rc_context({"svg.fonttype": "none", "pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(*args, **options)


def font_for(words: str, **properties: Any) -> FontProperties:
    """The user's font, and behind it whatever others these words need."""
    return FontProperties(family=[*matplotlib.rcParams["font.family"], *_fallbacks(words)[0]], **properties)


def set_words(text: Text, words: str) -> Text:
    """Show the words as they are, never as mathematics."""
    text.set(text=words, parse_math=False, usetex=False, fontfamily=font_for(words).get_family())
    return text


def check_fonts(words: str) -> bool:
    """Whether installed fonts can draw the words. If not, there is a warning."""
    if missing := _fallbacks(words)[1]:
        script = unicodedata.name(missing[0], "such").split()[0]
        warnings.warn(
            f"no installed font has {missing[:12]!r}, so figures cannot show {words!r}; "
            f"install a font with {script} characters, such as one of the Noto family",
            stacklevel=2,
        )
    return not missing


def drawable(text: str, most: int, otherwise: str = "") -> str:
    """Users' text on one line, or with a warning `otherwise`. A cut spares the end, where names differ."""
    words = " ".join(printable(text).split())
    if not check_fonts(words):
        return otherwise
    tail = most // 3
    return words if len(words) <= most else f"{words[: most - tail - 1]}…{words[-tail:]}"


def columns(words: str) -> int:
    """Their width in letters. A Chinese character and its like take two."""
    return sum(1 + (unicodedata.east_asian_width(character) in "WF") for character in words)


def _fallbacks(words: str) -> tuple[tuple[str, ...], str]:
    """The families to add to the user's, and the characters that no font has."""
    # Line breaks, joiners and variation selectors need no glyph.
    missing = "".join(c for c in dict.fromkeys(words) if c != "\n" and not _is_modifier(c))
    for family in matplotlib.rcParams["font.family"]:
        missing = _lacking(family, missing)
    return _search(missing, len(fontManager.ttflist)) if missing else ((), "")


def _is_modifier(character: str) -> bool:
    return unicodedata.category(character) == "Cf" or "\ufe00" <= character <= "\ufe0f"


@functools.lru_cache(maxsize=1024)
def _search(missing: str, _fonts_known: int) -> tuple[tuple[str, ...], str]:
    """As few families as will do, so that a word is in one face."""
    _learn_new_fonts()
    files: dict[str, str] = {}
    # Matplotlib's own first choice leads, and each family is judged by its plainest face.
    for font in sorted(fontManager.ttflist, key=_plainness):
        if not font.name.lstrip(".").startswith(_PLACEHOLDERS):
            files.setdefault(font.name, font.fname)
    found: list[str] = []
    while missing and files:
        left = {family: _not_in(file, missing) for family, file in files.items()}
        best = min(left, key=lambda family: len(left[family]))
        if left[best] == missing:
            break
        del files[best]
        if (still := _lacking(best, missing)) != missing:
            found.append(best)
            missing = still
    return tuple(found), missing


def _plainness(font: font_manager.FontEntry) -> tuple[bool, bool, bool, bool, str]:
    is_plain = font.style == "normal" and font.weight in (_REGULAR, "normal") and font.stretch == "normal"
    return not is_plain, font.name != "DejaVu Sans", "Mono" in font.name, "Sans" not in font.name, font.name


@functools.cache
def _learn_new_fonts() -> None:
    """Matplotlib lists the fonts once and keeps the list, so it would miss one installed after our warning."""
    for file in sorted(set(font_manager.findSystemFonts()) - {font.fname for font in fontManager.ttflist}):
        with contextlib.suppress(OSError, RuntimeError, ValueError):  # such as a font of bitmaps
            fontManager.addfont(file)


def _lacking(family: str, characters: str) -> str:
    return _not_in(fontManager.findfont(FontProperties(family=[family])), characters)


def _not_in(file: str, characters: str) -> str:
    try:
        font = font_manager.get_font(file)
    except (OSError, RuntimeError):
        return characters
    return "".join(character for character in characters if not font.get_char_index(ord(character)))
