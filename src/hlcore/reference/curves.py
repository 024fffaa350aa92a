"""Any law, one data set at a time, by Marquardt's method on central differences and NumPy's least squares."""

from __future__ import annotations

import ast
import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hlcore._support.inputs import as_arrays
from hlcore._support.law_arguments import checked_bounds, checked_start
from hlcore.errors import InputError
from hlcore.reference._contract import Floats
from hlcore.reference.fits import FAILED, Fit, fit_each, stacked, without

_OPERATORS = {ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide, ast.Pow: np.power}
_SIGNS = {ast.UAdd: np.positive, ast.USub: np.negative}
_FUNCTIONS = ("sqrt", "exp", "log", "log10", "abs", "sin", "cos", "tan", "tanh")

Curve = Callable[[Floats, Floats], Floats]  # of x and the coefficients


def curve_fit(
    model: str | Callable[..., ArrayLike],
    x: ArrayLike,
    y: ArrayLike,
    start: Mapping[str, float],
    *,
    sigma: ArrayLike | None = None,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
) -> Fit:
    """The NumPy twin of `hlcore.curve_fit`, which describes its arguments and its result.

    It is slow, and stops a little short of the best point where that lies on a corner of `min`, `max` or `abs`.
    """
    start = checked_start(start)
    ends = dict.fromkeys(start, (-np.inf, np.inf)) | checked_bounds(bounds, start)
    points = stacked(as_arrays({"x": x, "y": y} | ({} if sigma is None else {"sigma": sigma})), len(start))

    def curve(at: Floats, coefficients: Floats) -> Floats:
        named = dict(zip(start, coefficients, strict=True))
        value = model(at, **named) if callable(model) else _value(_tree(model), named | {"x": at, "pi": np.pi})
        return np.asarray(value, float) + np.zeros_like(at)

    first, (low, high) = np.array(list(start.values())), np.transpose(list(ends.values()))
    with np.errstate(all="ignore"):
        points = without(points[..., 2:, :] <= 0, points)
        return fit_each(points, lambda each: _fit_one(curve, each, first, low, high), tuple(start))


@functools.lru_cache(maxsize=16)
def _tree(formula: str) -> ast.expr:
    return ast.parse(formula.strip().replace("^", "**"), mode="eval").body


def _value(node: ast.expr, known: Mapping[str, Any]) -> Any:
    match node:
        case ast.Constant(int() | float() as number):
            return np.float64(number)
        case ast.Name(name) if name in known:
            return known[name]
        case ast.UnaryOp(sign, operand) if type(sign) in _SIGNS:
            return _SIGNS[type(sign)](_value(operand, known))
        case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
            return _OPERATORS[type(operator)](_value(left, known), _value(right, known))
        case ast.Call(ast.Name("min" | "max" as name), operands):
            return functools.reduce(getattr(np, f"{name}imum"), (_value(operand, known) for operand in operands))
        case ast.Call(ast.Name(name), [operand]) if name in _FUNCTIONS:
            return getattr(np, name)(_value(operand, known))
    raise InputError(f"model: {ast.unparse(node)!r:.60} is neither arithmetic, nor x, nor a coefficient in start")


def _fit_one(curve: Curve, points: Floats, start: Floats, low: Floats, high: Floats) -> tuple:
    """`points` has the rows x and y, and then any sigma."""
    x, y, *errors = points[:, np.isfinite(points).all(axis=0)]
    sigma = errors[0] if errors else np.ones_like(y)
    found, damping, scales = start, 1.0, np.full(len(start), 1e-300)

    def terms(at: Floats) -> Floats:
        nudges = np.diag(1e-5 * np.maximum(abs(found), 1e-3 * np.where(start, abs(start), 1.0)))
        return np.array([(curve(at, found + each) - curve(at, found - each)) / (2 * each.sum()) for each in nudges])

    for _ in range(2000):
        residuals, design = (y - curve(x, found)) / sigma, terms(x) / sigma
        if damping > 1e12 or not np.isfinite(design + residuals).all():  # no step helps, however short
            break
        scales = np.maximum(scales, np.linalg.norm(design, axis=1))
        is_free = np.where(design @ residuals > 0, found < high, found > low)
        damped = np.vstack([design.T * is_free / scales, np.sqrt(damping) * np.eye(len(found))])
        tried = np.clip(
            found + np.linalg.lstsq(damped, np.pad(residuals, (0, len(found))), rcond=None)[0] / scales, low, high
        )
        is_better = np.sum(((y - curve(x, tried)) / sigma) ** 2) < np.sum(residuals**2)
        found, damping = (tried, damping / 5) if is_better else (found, damping * 4)
    lengths = np.linalg.norm(design, axis=1)
    if damping <= 1e12 or np.linalg.matrix_rank(design.T / np.maximum(lengths, 1e-300), tol=1e-6) < len(found):
        return FAILED
    root = np.linalg.pinv(design.T / lengths) / lengths[:, None]
    misfit, spread = residuals @ residuals, np.sum(((y - np.average(y, weights=sigma**-2)) / sigma) ** 2)
    cov = root @ root.T * (1.0 if errors else misfit / (len(x) - len(found) or np.nan))

    def band(at: Floats) -> Floats:
        return np.sqrt(np.einsum("i...,ij,j...->...", terms(at), cov, terms(at)))

    return found, cov, 1 - misfit / spread if np.ptp(y) else np.nan, lambda at: curve(at, found), band
