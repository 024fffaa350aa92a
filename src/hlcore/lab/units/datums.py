"""What a reading is measured from or referred to: the marks on units and the words in headings that say so."""

import re
from typing import Literal

# A pressure is "gauge" or "absolute"; it or a temperature may be a "difference". A volume of gas is "normal", at 0 °C
# and one atmosphere, or "standard", at a state that has to be given. Most units say nothing.
Datum = Literal["", "gauge", "absolute", "difference", "normal", "standard"]

OF_A_GAS = ("normal", "standard")
GAS_VOLUMES = ("flow", "volume", "velocity")  # the dimensions that can be referred to a state


_GAUGE = "gauge|gage|manom[eé]tri(?:c[ao]?|que)|[üu]berdruck|overpressure|relative"
_STANDARD = r"STP|NTP|ANR|FAD|SATP|std\.?|standard"
_VOLUME = r"m?l|[dc]?m\^?3|ft\^?3|cc"
_ABBREVIATED = "lp[smh]|cf[smh]|cmh|fpm"
_PER = r"(?=$|[ /*.]|[a-z]+\^?-1)"


def _ending_in(marks: str) -> str:
    """A pattern for a unit with one of these marks after it. A barrel is no "bar rel", nor a barad "bara d"."""
    return rf"^(?!\w*(?:barrel|barad)$)(.+?)(?: at| ?@)?[ _,-]*(?:\((?:{marks})\)|(?:{marks}))$"


# (a marked spelling, that spelling without its mark, the datum, the dimensions that can bear it)
MARKS: list[tuple[str, str, Datum, tuple[str, ...]]] = [
    (_ending_in(rf"g|ga|ü|rel\.?|{_GAUGE}"), r"\1", "gauge", ("pressure",)),
    (_ending_in(r"a|abs\.?|absolute"), r"\1", "absolute", ("pressure",)),
    (_ending_in(r"d|diff\.?|differential"), r"\1", "difference", ("pressure",)),
    (r"^(?:delta|Δ|∆)[ _]?(.+)$", r"\1", "difference", ("temperature",)),
    (rf"^(?!(?-i:n[lL])\b)(?:n ?|normal |norm\.? ?)({_VOLUME}|{_ABBREVIATED}){_PER}", r"\1", "normal", GAS_VOLUMES),
    (rf"^({_VOLUME})[ _]?(?:n|\(n\)){_PER}", r"\1", "normal", GAS_VOLUMES),
    (r"^(.+?) ?\((?:n|normal)\)$", r"\1", "normal", GAS_VOLUMES),
    (r"^slm$", "lpm", "standard", GAS_VOLUMES),
    (r"^sccm$", "cc/min", "standard", GAS_VOLUMES),
    (r"^nccm$", "cc/min", "normal", GAS_VOLUMES),
    (rf"^scf{_PER}", "ft3", "standard", GAS_VOLUMES),
    (rf"^(?:s|std\.? ?|standard )({_VOLUME}|{_ABBREVIATED}){_PER}", r"\1", "standard", GAS_VOLUMES),
    (r"^(l)s(?=/min|/h)", r"\1", "standard", GAS_VOLUMES),
    (rf"^({_VOLUME}) ?\((?:s|{_STANDARD})\)", r"\1", "standard", GAS_VOLUMES),
    (_ending_in(_STANDARD), r"\1", "standard", GAS_VOLUMES),
    (r"^(.+?)(?: at | ?@ ?|, ?)\d.*$", r"\1", "standard", GAS_VOLUMES),
    (rf"^(?:a|actual )(m\^?3|{_ABBREVIATED}){_PER}", r"\1", "", GAS_VOLUMES),
]

_SAYS_GAUGE = re.compile(rf"(?i)\b(?:{_GAUGE}|rel|(?:m?bar|psi|[kM]?Pa) ?g)\b|\(g\)|\bp ?g\b")
_SAYS_ABSOLUTE = re.compile(r"(?i)\babs(?:olut[aeo]?)?\b")
_SAYS_DIFFERENCE = re.compile(
    r"(?i)\b(?:(?:d|delta|Δ|∆) ?(?:t|θ|theta|temp|temperature)|t ?diff)(?![a-z])"
    r"|\b(?:difference|diff|rise|increase|drop|change|delta|warming|superheat|subcooling)\b(?! temp)"
)
_SAYS_STANDARD = re.compile(
    rf"(?i)\b(?:{_STANDARD}|norm(?:al(?:i[sz]ed)?)?|free air|s(?:lp?m|ccm|cf[mh])|nlpm|[ns]m[3³]|nl)\b|\bnorm(?=volum)"
)
_NUMBER = r"(?<![\w.,])(-?\d+(?:[.,]\d+)?) ?"
_TEMPERATURE = re.compile(rf"{_NUMBER}((?:[°º˚] ?|deg ?)?[CF]|[℃℉K])(?![^\W\d])")
_PRESSURE = re.compile(rf"(?i){_NUMBER}((?:m?bar|[hkM]?Pa|psi|atm|torr|(?:mm|in) ?Hg)(?: ?\([ag]\)|[ag])?)(?![^\W\d])")


def said_in(text: str, dimension: str) -> Datum:
    """What a heading or a quantity's name says of a reading of this dimension."""
    words = text.replace("_", " ")
    if dimension == "pressure" and _SAYS_ABSOLUTE.search(words):
        return "absolute"
    if dimension == "pressure" and _SAYS_GAUGE.search(words):
        return "gauge"
    if dimension == "temperature" and _SAYS_DIFFERENCE.search(words):
        return "difference"
    if dimension in GAS_VOLUMES and (_SAYS_STANDARD.search(words) or any(state_in(words))):
        return "standard"
    return ""


def state_in(text: str) -> tuple[str | None, str | None]:
    """The temperature and the pressure in text such as "Q at 0 °C and 1013 mbar", each as it is written."""
    temperature, pressure = (pattern.search(text.replace("_", " ")) for pattern in (_TEMPERATURE, _PRESSURE))
    return temperature[0] if temperature else None, pressure[0] if pressure else None
