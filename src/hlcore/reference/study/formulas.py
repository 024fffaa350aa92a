"""A user's formula, worked out by walking Python's own syntax tree."""

import ast
import functools
from collections.abc import Callable, Mapping

import numpy as np

from hlcore.physics import Floats

_OPERATORS: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_FUNCTIONS: dict[str, np.ufunc] = {"sqrt": np.sqrt, "exp": np.exp, "log": np.log, "log10": np.log10, "abs": np.abs}
_FOLDS: dict[str, Callable[[Floats, Floats], Floats]] = {"min": np.minimum, "max": np.maximum}


def evaluate(formula: str, known: Mapping[str, Floats]) -> Floats:
    def value(node: ast.expr) -> Floats:
        match node:
            case ast.Constant(number):
                return np.asarray(number, float)
            case ast.Name(name):
                return known[name]
            case ast.UnaryOp(sign, operand):
                return _OPERATORS[type(sign)](value(operand))
            case ast.BinOp(left, operator, right):
                return _OPERATORS[type(operator)](value(left), value(right))
            case ast.Call(ast.Name(name), operands) if name in _FOLDS:
                return functools.reduce(_FOLDS[name], map(value, operands))
            case ast.Call(ast.Name(name), [operand]):
                return _FUNCTIONS[name](value(operand))
        raise ValueError(f"{ast.unparse(node)} is not arithmetic")

    return value(ast.parse(formula.replace("^", "**"), mode="eval").body)
