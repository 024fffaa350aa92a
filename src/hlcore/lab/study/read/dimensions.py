"""The dimension of a formula, from those of its names."""

from collections.abc import Mapping
from fractions import Fraction

from hlcore._support.text import suggestion
from hlcore.errors import InputError
from hlcore.lab.units import Powers, dimension_of, powers_of
from hlcore.program.expression import Expression, in_order, names_in

_ALIKE = {"+": "adds", "-": "subtracts", "min": "compares", "max": "compares"}
_MOST_POWER = 100


def dimension(formula: Expression, dimensions: Mapping[str, str]) -> str:
    """Dimensions are named as in `Unit.dimension`. A number is dimensionless, but 0 goes with anything."""
    found = _powers_of_parts(formula, dimensions)
    if any(abs(power) > _MOST_POWER or power.denominator > 1000 for power in found[formula]):
        raise InputError("the formula's dimension has a power that no unit has; check its exponents")
    return dimension_of(found[formula])


def dimensions_of_parts(formula: Expression, dimensions: Mapping[str, str]) -> dict[Expression, str]:
    """Each part comes after its operands."""
    return {part: dimension_of(powers) for part, powers in _powers_of_parts(formula, dimensions).items()}


def _powers_of_parts(formula: Expression, dimensions: Mapping[str, str]) -> dict[Expression, Powers]:
    found: dict[Expression, Powers] = {}
    for node in in_order([formula]):
        if node.operation != "name":
            found[node] = _of_operation(node, [found[operand] for operand in node.operands])
        elif node.detail in dimensions:
            found[node] = powers_of(dimensions[str(node.detail)])
        else:
            raise InputError(f"unknown name {node.detail!r:.60} in the formula; {suggestion(node.detail, dimensions)}")
    return found


def in_words(dimension: str) -> str:
    return "a plain number" if dimension == "dimensionless" else f"of dimension {dimension}"


def _of_operation(node: Expression, operands: list[Powers]) -> Powers:
    def described(place: int) -> str:
        names = names_in(node.operands[place])
        subject = names[0] if node.operands[place].operation == "name" else f"a term in {', '.join(names[:3])}"
        return f"{subject} ({in_words(dimension_of(operands[place]))})" if names else "a plain number"

    if node.operation in ("*", "/"):
        return tuple(a + b if node.operation == "*" else a - b for a, b in zip(*operands, strict=True))
    if node.operation in _ALIKE:
        is_zero = [operand.operation == "number" and not operand.detail for operand in node.operands]
        if operands[0] != operands[1] and not any(is_zero):
            raise InputError(
                f"the formula {_ALIKE[node.operation]} {described(0)} and {described(1)}, whose dimensions differ"
            )
        return operands[1] if is_zero[0] else operands[0]
    if node.operation == "abs":
        return operands[0]
    if node.operation == "sqrt":
        return tuple(power / 2 for power in operands[0])
    if node.operation == "^" and (number := node.operands[1].number) is not None:
        exponent = Fraction(number).limit_denominator(100_000)
        return tuple(power * exponent for power in operands[0])
    what = "a power whose exponent is not written as a number" if node.operation == "^" else node.operation
    for place, powers in enumerate(operands):
        if any(powers):
            raise InputError(f"{what} needs a value with no dimension, and the formula gives it {described(place)}")
    return powers_of("dimensionless")
