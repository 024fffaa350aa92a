"""Quantities that follow from others: by the user's formulas, from the fluid, or by default."""

import graphlib
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hlcore._arrays import STANDARD_GRAVITY, Floats
from hlcore.errors import InputError
from hlcore.formula import dimensions, parser
from hlcore.formula.compiler import compile_program
from hlcore.formula.expression import Expression, above, as_expression, name, names_in, substituted
from hlcore.formula.graph import BY_ROW, BY_TRIAL
from hlcore.formula.program import Output
from hlcore.hydraulics.named_fluids import ATMOSPHERE, BUILT_IN
from hlcore.study.definition import fluid
from hlcore.study.definition.entries import at, stated_errors
from hlcore.study.definition.study import (
    PARTS,
    RESULT_DIMENSIONS,
    ROLES,
    Formula,
    Quantity,
    StatedError,
    in_role,
    role_of,
)
from hlcore.units import Unit, describe_need, powers_of, si_symbol

MAX_FORMULAS = 100
# A result's name is a key of the JSON's rows, and the stem of columns in a spreadsheet.
_TAKEN = ("row", "line", "roughness", "mean_absolute_deviation", *parser.RESERVED)
_COLUMN_ENDINGS = "_(?:mean|u|low|high)$"

Quantities = Mapping[str, Quantity]


def parsed(texts: Mapping[str, Any]) -> dict[str, Formula]:
    if len(texts) > MAX_FORMULAS:
        raise InputError(f"there are {len(texts)} formulas, and the limit is {MAX_FORMULAS}")
    formulas = {}
    for key, text in texts.items():
        with at(f"{key:.60}"):
            formulas[key] = Formula(text, parser.parse(text))
    return formulas


def _implied(quantities: Quantities) -> dict[str, Expression]:
    """What a study leaves to a default or to its fluid."""
    in_use = in_role(quantities)
    implied = {"gravity": as_expression(STANDARD_GRAVITY)}
    if "temperature" in in_use:
        temperature = quantities["temperature"]
        pascals = quantities["pressure"].values if "pressure" in quantities else np.asarray(ATMOSPHERE)
        implied |= fluid.properties(temperature.of_fluid, temperature.values, pascals)
        if temperature.of_fluid != "water":
            implied["pressure"] = as_expression(ATMOSPHERE)
    if "kinematic_viscosity" not in in_use:
        implied["kinematic_viscosity"] = name("viscosity") / name("density")
    elif "density" in in_use:
        implied["viscosity"] = name("kinematic_viscosity") * name("density")
    return implied


def _ordered(expressions: Mapping[str, Expression]) -> list[str]:
    """Each name after those that it uses."""
    uses = {key: [used for used in names_in(tree) if used in expressions] for key, tree in expressions.items()}
    try:
        return list(graphlib.TopologicalSorter(uses).static_order())
    except graphlib.CycleError as error:
        circle = error.args[1][::-1]
        raise InputError(f"{circle[0]}: the formulas go round in a circle: {' needs '.join(circle)}") from None


def _definitions(quantities: Quantities) -> dict[str, Expression]:
    implied = {key: tree for key, tree in _implied(quantities).items() if key not in quantities}
    trees = implied | {key: given.formula.expression for key, given in quantities.items() if given.formula}
    return {key: trees[key] for key in _ordered(trees)}


def _dimensions(quantities: Quantities) -> dict[str, str]:
    implied = {key: ROLES[key].dimensions[0] for key in _implied(quantities)}
    return implied | {key: given.unit.dimension for key, given in quantities.items()}


def _si_unit(dimension: str) -> Unit:
    return Unit(si_symbol(powers_of(dimension)), dimension, 1.0)


def with_units(quantities: Quantities, tables: Mapping[str, Mapping[str, Any]]) -> dict[str, Quantity]:
    """Give each formula the unit that its dimension implies, and with that its own errors from its table."""
    checked, known = dict(quantities), _dimensions(quantities)
    for key in _definitions(quantities):
        if key in quantities and (formula := quantities[key].formula):
            with at(key):
                for used in set(names_in(formula.expression)) & RESULT_DIMENSIONS.keys() - known.keys():
                    raise InputError(f"{used} is a result of this study, which only a formula in [results] can use")
                known[key] = found = dimensions.dimension(formula.expression, known)
                if (needed := role_of(key).dimensions) and found not in needed:
                    raise InputError(f"the formula is {dimensions.in_words(found)}, but {describe_need(needed)}")
                unit, table = _si_unit(found), tables[key]
                errors = (error for part in PARTS if part in table for error in stated_errors(part, table[part], unit))
                checked[key] = replace(quantities[key], unit=unit, errors=tuple(errors))
    return checked


def own_results(
    formulas: Mapping[str, Formula], quantities: Quantities, built_in: Collection[str]
) -> dict[str, Formula]:
    """The formulas of [results], each with its unit and after those that it uses."""
    known = _dimensions(quantities) | {key: RESULT_DIMENSIONS[key] for key in built_in}
    for key in formulas:
        if not re.fullmatch(parser.NAME, key) or len(key) > 60:
            raise InputError(
                f"{key!r:.60} cannot be a name: use up to 60 letters, digits and _, starting with a letter"
            )
        stem = re.sub(_COLUMN_ENDINGS, "", key)
        if key in (*known, *RESULT_DIMENSIONS, *_TAKEN) or (stem != key and stem in (*built_in, *formulas)):
            raise InputError(f"{key}: that name is taken; choose another")
    results, unclear = {}, set(built_in) & quantities.keys() - ROLES.keys()
    for key in _ordered({key: formula.expression for key, formula in formulas.items()}):
        with at(key):
            for used in unclear.intersection(names_in(formulas[key].expression)):
                raise InputError(f"{used} is both a result and a quantity of yours; give the quantity another name")
            known[key] = dimensions.dimension(formulas[key].expression, known)
            results[key] = replace(formulas[key], unit=_si_unit(known[key]).text)
    return results


def meanings(quantities: Quantities, *, in_trials: bool = True) -> dict[str, Expression]:
    """Every quantity, implied ones too, as an expression of `inputs`."""

    def moved(key: str, value: Expression) -> Expression:
        follows = quantities[key].follows if in_trials else {}
        return sum((name(added) * factor for added, factor in follows.items()), value)

    meant = {key: moved(key, name(key)) for key, given in quantities.items() if not given.formula}
    for key, tree in _definitions(quantities).items():
        meant[key] = substituted(tree, meant)
        if in_trials and key in quantities:
            if quantities[key].errors:
                meant[key] += name(key) - quantities[key].values
            meant[key] = moved(key, meant[key])
            if (floor := role_of(key).floor) is not None:
                meant[key] = above(meant[key], floor, key)
    return meant


def inputs(quantities: Quantities, rows: int) -> dict[str, Floats]:
    """The readings. A formula's own errors act on an input of its name, which starts at its unperturbed value."""
    return {
        key: np.broadcast_to(given.values, rows) if any(map(_is_by_row, given.errors)) else given.values
        for key, given in quantities.items()
        if given.errors or not given.formula
    }


def _is_by_row(error: StatedError) -> bool:
    return error.part == "random" or np.ndim(error.amount) > 0


def levels(quantities: Quantities, values: Mapping[str, Floats]) -> dict[str, int]:
    return {key: BY_ROW * value.ndim | BY_TRIAL * bool(quantities[key].errors) for key, value in values.items()}


def evaluated(quantities: Quantities) -> dict[str, Quantity]:
    """Give the formulas their values. This is due whenever a reading has changed."""
    if not any(given.formula for given in quantities.values()):
        return dict(quantities)
    state = [key for key in ("temperature", "pressure") if key in quantities and quantities[key].formula]
    if state and "temperature" in quantities and quantities["temperature"].of_fluid not in BUILT_IN:
        # CoolProp's properties are taken about the state, so that has to be found first.
        unknown = {key: replace(quantities[key], values=np.asarray(np.nan)) for key in state}
        quantities = _evaluated_once({**quantities, **unknown})
    return _evaluated_once(quantities)


def _evaluated_once(quantities: Quantities) -> dict[str, Quantity]:
    read = {key: given.values for key, given in quantities.items() if not given.formula}
    meant = meanings(quantities, in_trials=False)
    outputs = {
        key: Output((meant[key],), by_row=any(read[used].ndim for used in names_in(meant[key])))
        for key in quantities
        if key not in read
    }
    rows = max((values.size for values in read.values()), default=1)
    program = compile_program(outputs, {key: BY_ROW * values.ndim for key, values in read.items()}, rows)
    found = program(**{key: values[..., None] for key, values in read.items()})
    return {
        key: given if key in read else replace(given, values=found[key][..., 0]) for key, given in quantities.items()
    }


def readings_behind(quantities: Quantities, keys: Collection[str]) -> list[str]:
    """The quantities, formulas apart, on which these depend."""
    meant = meanings(quantities, in_trials=False)
    return list(dict.fromkeys(used for key in keys for used in names_in(meant[key])))
