"""A user's formula, worked out by walking Python's own syntax tree."""

import ast
import functools
from collections.abc import Callable, Mapping

import numpy as np

from hlcore._support.inputs import Floats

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


def _line(xs: list[Floats], ys: list[Floats]) -> dict[str, Floats]:
    """Least squares, from the normal equations."""
    x, y = np.split(np.array(np.broadcast_arrays(*xs, *ys)), 2)
    slope = ((x * y).mean(0) - x.mean(0) * y.mean(0)) / x.var(0)
    return {"slope": slope, "intercept": y.mean(0) - slope * x.mean(0)}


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
            case ast.Call(ast.Name(name), [ast.List(xs), ast.List(ys)]):
                return _line([*map(value, xs)], [*map(value, ys)])[name]
            case ast.Call(ast.Name(name), operands) if name in _FOLDS:
                return functools.reduce(_FOLDS[name], map(value, operands))
            case ast.Call(ast.Name(name), [operand]):
                return _FUNCTIONS[name](value(operand))
        raise ValueError(f"{ast.unparse(node)} is not arithmetic")

    return value(ast.parse(formula.replace("^", "**"), mode="eval").body)
