"""The words on a Moody diagram, which the user may replace."""

from collections.abc import Mapping

from matplotlib import cbook
from matplotlib.mathtext import MathTextParser
from matplotlib.text import Text

from hlcore._support.text import printable, suggestion
from hlcore.moody.lettering import check_fonts, font_for, set_words

# The rows of the table of roughness: a label's key, its words, and the materials at the ends of its range.
MATERIALS = {
    "plastic": ("Glass, plastic, drawn copper", ["plastic"]),
    "steel": ("Commercial steel", ["commercial steel"]),
    "asphalted": ("Asphalted cast iron", ["asphalted cast iron"]),
    "galvanized": ("Galvanized iron", ["galvanized iron"]),
    "cast_iron": ("Cast iron", ["cast iron"]),
    "concrete": ("Concrete", ["smooth concrete", "rough concrete"]),
    "riveted": ("Riveted steel", ["smooth riveted steel", "rough riveted steel"]),
}
BRIEF_Y = "y, on a low chart"
_SYMBOLS = {"re": "Re", "f": "f", "epsilon": "ε", "diameter": "D", "mm": "mm"}


def chosen_words(labels: Mapping[str, str] | None, *, fanning: bool) -> dict[str, str]:
    """Every label by its key. A symbol that the user changes, changes in the other labels too."""
    labels = {} if labels is None else labels
    if not isinstance(labels, Mapping) or not all(isinstance(text, str) for text in labels.values()):
        raise ValueError(f'labels must map keys to text, as in {{"x": "Reynolds-Zahl"}}, not {labels!r}')
    given = {key: printable(text) for key, text in labels.items()}
    symbols = _SYMBOLS | given
    re, f, epsilon, diameter = (symbols[key] for key in ("re", "f", "epsilon", "diameter"))
    name, definition = ("Fanning", f"g{diameter}h/(2LV²)") if fanning else ("Darcy", f"2g{diameter}h/(LV²)")
    words = {
        "title": "",
        "x": f"Reynolds number  {re} = V{diameter}/ν",
        "y": f"{name} friction factor  {f} = {definition}",
        "roughness": f"Relative roughness  {epsilon}/{diameter}",
        "laminar": f"Laminar flow, {f} = {16 if fanning else 64}/{re}",
        "critical": "Critical zone",
        "transition": "Transition",
        "turbulent": "Complete turbulence",
        "smooth": "Smooth pipe",
        "measured": "Measured",
        "bars": "Bars: ±1 standard uncertainty",
        "materials": "New pipe",
        **{key: row for key, (row, _) in MATERIALS.items()},
        **_SYMBOLS,
    }
    for key, text in given.items():
        if key not in words:
            raise ValueError(f"there is no label {key!r}; {suggestion(key, words)}")
        check_fonts(text)
    return words | {BRIEF_Y: given.get("y", f"{name} friction factor  {f}")} | given


def set_label(text: Text, words: str) -> Text:
    """A label may hold Matplotlib's $mathematics$. What is not valid as that is shown as typed."""
    set_words(text, words)
    if _is_mathematics(words):
        # Text with mathematics in it has only its first font, so that must be one with the script.
        outside = "".join(words.split("$")[::2])
        own, needed = font_for("").get_family(), font_for(outside).get_family()
        text.set(parse_math=True, fontfamily=[*needed[len(own) :], *own])
    return text


def _is_mathematics(words: str) -> bool:
    if not cbook.is_math_text(words):
        return False
    try:
        for line in words.splitlines():
            MathTextParser("path").parse("".join(c if c.isascii() else "x" for c in line))
    except ValueError:
        return False
    return True
