"""Reading a study's formulas, and checking their names and dimensions."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace

from hlcore._support.notes import at
from hlcore.errors import InputError
from hlcore.lab.study.definition import RESULT_DIMENSIONS, ROLES, Formula, Quantity, role_of
from hlcore.lab.study.model.meanings import Quantities, definitions, implied_quantities, in_order_of_use
from hlcore.lab.study.read import dimensions
from hlcore.lab.study.read.entries import TomlTable, errors_of
from hlcore.lab.units import Unit, describe_need, powers_of, si_symbol
from hlcore.program import parser
from hlcore.program.expression import names_in

MAX_FORMULAS = 100
# A result's name is a key of the JSON's rows, and the stem of columns in a spreadsheet.
_TAKEN = ("row", "line", "roughness", "mean_absolute_deviation", *parser.RESERVED)
_COLUMN_ENDINGS = "_(?:mean|u|low|high)$"


def parsed(texts: TomlTable) -> dict[str, Formula]:
    if len(texts) > MAX_FORMULAS:
        raise InputError(f"there are {len(texts)} formulas, and the limit is {MAX_FORMULAS}")
    formulas = {}
    for key, text in texts.items():
        with at(f"{key:.60}"):
            formulas[key] = Formula(str(text), parser.parse(text))
    return formulas


def texts_in(quantities: Mapping[str, TomlTable]) -> TomlTable:
    """The formula of each quantity that has one."""
    return {name: entry["formula"] for name, entry in quantities.items() if "formula" in entry}


def dimensions_by_name(quantities: Quantities) -> dict[str, str]:
    implied = {key: ROLES[key].dimensions[0] for key in implied_quantities(quantities)}
    return implied | {key: given.unit.dimension for key, given in quantities.items()}


def _si_unit(dimension: str) -> Unit:
    return Unit(si_symbol(powers_of(dimension)), dimension, 1.0)


def with_units(quantities: Quantities, tables: Mapping[str, TomlTable]) -> dict[str, Quantity]:
    """Give each formula the unit that its dimension implies, and with that its own errors from its table."""
    checked = dict(quantities)
    known = dimensions_by_name(quantities)
    for key in definitions(quantities):
        if key in quantities and (formula := quantities[key].formula):
            with at(key):
                if results := (RESULT_DIMENSIONS.keys() - known.keys()).intersection(names_in(formula.expression)):
                    raise InputError(
                        f"{min(results)} is a result of this study, which only a formula in [results] can use"
                    )
                known[key] = found = dimensions.dimension(formula.expression, known)
                if (needed := role_of(key).dimensions) and found not in needed:
                    raise InputError(f"the formula is {dimensions.in_words(found)}, but {describe_need(needed)}")
                unit = _si_unit(found)
                checked[key] = replace(quantities[key], unit=unit, errors=errors_of(tables[key], unit))
    return checked


def own_results(
    formulas: Mapping[str, Formula], quantities: Quantities, built_in: Collection[str]
) -> dict[str, Formula]:
    """The formulas of [results], each with its unit and after those that it uses."""
    known = dimensions_by_name(quantities) | {key: RESULT_DIMENSIONS[key] for key in built_in}
    for key in formulas:
        if not re.fullmatch(parser.NAME, key) or len(key) > 60:
            raise InputError(
                f"{key!r:.60} cannot be a name: use up to 60 letters, digits and _, starting with a letter"
            )
        stem = re.sub(_COLUMN_ENDINGS, "", key)
        if key in (*known, *RESULT_DIMENSIONS, *_TAKEN) or (stem != key and stem in (*built_in, *formulas)):
            raise InputError(f"{key}: that name is taken; choose another")
    ambiguous = (quantities.keys() - ROLES.keys()).intersection(built_in)
    results = {}
    for key in in_order_of_use({key: formula.expression for key, formula in formulas.items()}):
        with at(key):
            if used := ambiguous.intersection(names_in(formulas[key].expression)):
                raise InputError(
                    f"{min(used)} is both a result and a quantity of yours; give the quantity another name"
                )
            known[key] = dimensions.dimension(formulas[key].expression, known)
            results[key] = replace(formulas[key], unit=_si_unit(known[key]).text)
    return results
