"""Quantities that follow from others: by the user's formulas, from the fluid, or by default."""

import graphlib
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from hlcore._support.arrays import Floats
from hlcore.constants import ATMOSPHERE, STANDARD_GRAVITY
from hlcore.errors import InputError
from hlcore.hydraulics.named_fluids import BUILT_IN
from hlcore.lab.study.definition import (
    Quantity,
    StatedError,
    in_role,
    role_of,
)
from hlcore.lab.study.model import fluid_properties as fluid
from hlcore.program.compiler import compile_program
from hlcore.program.expression import Expression, above, as_expression, name, names_in, substituted
from hlcore.program.graph import BY_ROW
from hlcore.program.program import Output

Quantities = Mapping[str, Quantity]


def implied_quantities(quantities: Quantities) -> dict[str, Expression]:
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


def in_order_of_use(expressions: Mapping[str, Expression]) -> list[str]:
    """Each name after those that it uses."""
    uses = {key: [used for used in names_in(tree) if used in expressions] for key, tree in expressions.items()}
    try:
        return list(graphlib.TopologicalSorter(uses).static_order())
    except graphlib.CycleError as error:
        circle = error.args[1][::-1]
        raise InputError(f"{circle[0]}: the formulas go round in a circle: {' needs '.join(circle)}") from None


def definitions(quantities: Quantities) -> dict[str, Expression]:
    implied = {key: tree for key, tree in implied_quantities(quantities).items() if key not in quantities}
    trees = implied | {key: given.formula.expression for key, given in quantities.items() if given.formula}
    return {key: trees[key] for key in in_order_of_use(trees)}


def meanings(quantities: Quantities, *, in_trials: bool = True) -> dict[str, Expression]:
    """Every quantity, implied ones too, as an expression of `inputs`."""

    def moved(key: str, value: Expression) -> Expression:
        follows = quantities[key].follows if in_trials else {}
        return sum((name(added) * factor for added, factor in follows.items()), value)

    meant = {key: moved(key, name(key)) for key, given in quantities.items() if not given.formula}
    for key, tree in definitions(quantities).items():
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
