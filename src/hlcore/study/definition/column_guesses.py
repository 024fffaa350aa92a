"""Suggesting which column holds which quantity, from its unit and its name."""

import re

from hlcore.table import Heading, Table
from hlcore.table.names_and_units import loose_name, matching

_HEAD = ("length", "pressure")
_TAP = r"(?:h|p|head|height|pressure|hohe|druck|altura|hauteur)"

# quantity: (dimensions, the names that suggest it, whether the dimension is enough by itself)
_SIGNS = {
    "flow": (("flow",), r"q|(?:volumetric)?flow(?:rate)?|discharge|caudal|vazao|debit|durchfluss|流量", True),
    "volume": (("volume",), r"vol(?:ume|umen)?", True),
    "mass": (("mass",), r"mass[ae]?|weight", True),
    "time": (("time",), r"t|time|zeit|tempo|tiempo|temps", True),
    "temperature": (("temperature",), r"temp(?:eratur[ea]?)?", True),
    "density": (("density",), r"rho|ρ|density", False),
    "viscosity": (("viscosity",), r"viscosity", True),
    "diameter": (
        ("length",),
        r"d|(?:pipe|inner|inside)?dia(?:m(?:eter|etro|etre)?)?|bore|durchmesser",
        False,
    ),
    "length": (("length",), r"l|(?:pipe)?length|lange|longitud|longueur|comprimento", False),
    "rise": (("length",), r"(?:tank|level)?rise", False),
    "h1": (_HEAD, rf"{_TAP}(?:1|a|in|up|vor)|{_TAP}?(?:upstream|inlet){_TAP}?", False),
    "h2": (_HEAD, rf"{_TAP}(?:2|b|out|down|nach)|{_TAP}?(?:downstream|outlet){_TAP}?", False),
    "deflection": (("length",), r"(?:manometer)?deflection", False),
    "head_loss": (_HEAD, r"(?:d|δ|delta)h|h[lf]|(?:head)?loss|per(?:di)?dadecarga|pertedecharge", False),
    "pressure_drop": (("pressure", "length"), r"(?:d|δ|delta)p|pressure(?:drop|loss|difference)", True),
}
_REPEAT_NUMBER = re.compile(r"[-#(]?\d+\)?$")
_REPEATABLE = ("time", "volume", "mass", "flow")


def assign_roles(table: Table) -> dict[str, list[Heading]]:
    """Each quantity for which one column, or one set of repeats, stands out."""
    free = [heading for heading in table.headings if table.has_numbers(heading)]
    roles = {}
    # Names go first, so that p1 and p2 are taken before a pressure is sought by its unit alone.
    for by_name in (True, False):
        for quantity, (dimensions, names, unit_is_enough) in _SIGNS.items():
            if by_name:
                found = [h for h in free if _is_named(h, quantity, names) and _may_be(table, h, dimensions)]
            elif unit_is_enough and quantity not in roles:
                found = [h for h in free if (unit := table.unit_of(h)) and unit.dimension == dimensions[0]]
            else:
                continue
            if len(found) == 1 or (quantity in _REPEATABLE and _are_repeats(found)):
                roles[quantity] = found
                free = [heading for heading in free if heading not in found]
    if "h1" not in roles or "h2" not in roles:
        return {quantity: found for quantity, found in roles.items() if quantity not in ("h1", "h2")}
    return roles


def reference(table: Table, heading: Heading) -> str | int:
    """The shortest way for a study file to name the column and no other."""
    return next(
        (name for name in (heading.name, heading.text) if matching(table.headings, name) == [heading]),
        heading.position,
    )


def _is_named(heading: Heading, quantity: str, names: str) -> bool:
    name = loose_name(heading.name)
    return bool(re.fullmatch(names, _REPEAT_NUMBER.sub("", name) if quantity in _REPEATABLE else name))


def _may_be(table: Table, heading: Heading, dimensions: tuple[str, ...]) -> bool:
    unit = table.unit_of(heading)
    return unit is None or unit.dimension in dimensions


def _are_repeats(headings: list[Heading]) -> bool:
    """Whether these are t1, t2, t3 or the like. Just two could as well be a start and an end."""
    names = [loose_name(heading.name) for heading in headings]
    stems = {_REPEAT_NUMBER.sub("", name) for name in names}
    return len(set(names)) == len(names) > 2 and len(stems) == 1 and stems.isdisjoint(names)
