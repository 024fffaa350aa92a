"""Signs that a table is of a pipe or of a fitting: a column of results, or a loss that only a pipe has."""

import re
from contextlib import suppress

from hlcore.errors import InputError
from hlcore.lab.starter.column_guesses import Roles, sure_dimension
from hlcore.lab.starter.interval_guesses import Derived
from hlcore.lab.table import Heading, Table
from hlcore.lab.table.names_and_units import loose_name
from hlcore.lab.units import ANY_DIMENSION, parse_unit

_SOURCE = r"(?:exp|meas|calc|theo|obs)[a-z]*"
_OF_F = rf"(?:darcy|weisbach|fanning|blasius|colebrook|moody|{_SOURCE})*"
_RESULTS = {
    "pipe": re.compile(
        rf"{_OF_F}(?:4?f[df]?|cf|λ|lambda|(?:friction(?:factor|coeff[a-z]*)|(?:rohr)?reibungszahl"
        rf"|fa[c]?tordea?(?:friccion|trito))[fλ]?){_OF_F}"
    ),
    "fitting": re.compile(rf"(?:{_SOURCE})?(?:kl?|ζ|zeta|ξ|(?:minor)?losscoeff[a-z]*|kfactor)(?:{_SOURCE})?"),
}
_GRADIENT = re.compile(r"-?[dδ]?(?:p|hf?)/[dδ]?[lxz]|.*gradient.*|[ij]")


def result_columns(table: Table) -> dict[str, Heading]:
    """For each kind of study, the first column that holds what it measures."""
    found: dict[str, Heading] = {}
    for heading in table.headings:
        if table.has_numbers(heading) and sure_dimension(table, heading) in (None, "dimensionless"):
            # A unit that is not known stays in the name, so "f (Hz)" is no friction factor.
            name = re.sub(r"dimensionless|\(1\)|[-–.,()\[\]]", "", loose_name(heading.text))
            for kind, pattern in _RESULTS.items():
                if pattern.fullmatch(name):
                    found.setdefault(kind, heading)
    return found


def loss_along_the_pipe(table: Table, roles: Roles) -> tuple[str, Derived] | None:
    """The quantity, and its formula, that follow from the shear stress at the wall or from a gradient."""
    if "wall_shear" in roles:
        return "pressure_drop", Derived("4 * wall_shear * length / diameter", {"wall_shear": roles["wall_shear"][0]})
    quantities = {
        parse_unit(unit, ANY_DIMENSION).dimension: quantity
        for unit, quantity in (("Pa/m", "pressure_drop"), ("m/m", "head_loss"))
    }
    for heading in table.headings:
        if "/" in heading.unit_text and _GRADIENT.fullmatch(loose_name(heading.name)):
            with suppress(InputError, KeyError):
                quantity = quantities[parse_unit(heading.unit_text, ANY_DIMENSION).dimension]
                return quantity, Derived("gradient * length", {"gradient": heading})
    return None
