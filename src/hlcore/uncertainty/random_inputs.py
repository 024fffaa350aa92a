"""A problem's inputs as expressions that draw their own errors, from the streams that a NumPy model would get."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hlcore._support.arrays import Floats
from hlcore.kernels.statistics.draws import NORMAL, SHAPES
from hlcore.program.expression import Expression, above, as_expression
from hlcore.uncertainty import correlation
from hlcore.uncertainty.problem import Error, Problem
from hlcore.uncertainty.sampling import stream_key

_REACH = {"normal": 7.6, "t": math.inf}  # no standard draw is larger; the other shapes end at 1
_PIECES_PER_UNIT, _TABLE_END = 64, 8


class Stream(NamedTuple):
    shape: int
    by_row: bool
    key: int


def random_inputs(problem: Problem, seed: int) -> dict[str, Expression]:
    """Each input is one number, or one for each row."""
    groups = correlation.groups(problem.errors, problem.correlation)
    mixed = {name: z for group in groups if len(group) > 1 for name, z in _mixed(group, problem, seed).items()}
    inputs = {}
    for name, value in problem.values.items():
        drawn, lowest = _leaf(value), value
        for error in (error for error in problem.errors if error.input == name and error.scale.any()):
            stream, scale = _stream(error, SHAPES.index(error.shape), seed), _leaf(error.scale)
            if error.name in mixed:
                drawn += scale * mixed[error.name]
            elif error.shared and value.ndim:  # drawn once, and not again for each row
                drawn += scale * Expression("draw", (0.0, 1.0, error.dof), stream)
            elif drawn.operands:
                drawn += Expression("draw", (0.0, scale, error.dof), stream)
            else:
                drawn = Expression("draw", (drawn, scale, error.dof), stream)
            reach = math.inf if error.name in mixed else _REACH.get(error.shape, 1.0)
            lowest = lowest - np.where(error.scale != 0, reach, 0.0) * abs(error.scale)
        floor = problem.floors.get(name, math.nan)
        inputs[name] = above(drawn, floor, name) if np.any((lowest <= floor) & (lowest < value)) else drawn
    return inputs


def _leaf(values: Floats) -> Expression:
    return as_expression(values.flat[0] if np.all(values == values.flat[0]) else values)


def _stream(error: Error, shape: int, seed: int) -> Stream:
    return Stream(shape, error.independent_draws > 1, stream_key(seed, error))


def _mixed(group: Sequence[Error], problem: Problem, seed: int) -> dict[str, Expression]:
    """The standard draws of errors that are correlated."""
    normals = [Expression("draw", (0.0, 1.0, 0.0), _stream(error, NORMAL, seed)) for error in group]
    drawn = {}
    for error, weights in zip(group, correlation.normal_factor(group, problem.correlation), strict=True):
        first, *others = (weight * z for weight, z in zip(weights, normals, strict=False) if weight)
        z = sum(others, first)
        drawn[error.name] = z if error.shape == "normal" else Expression("table", (z, _PIECES_PER_UNIT), _pieces(error))
    return drawn


def _pieces(error: Error) -> Floats:
    """Cubics that take a normal draw to the error's own shape, good to about 1e-6 of it."""
    from scipy.interpolate import PchipInterpolator

    steps = np.arange(-1, _PIECES_PER_UNIT * _TABLE_END + 1)
    quantiles = -correlation.from_normal(error, -steps / _PIECES_PER_UNIT)  # the lower tail keeps its digits
    return np.ascontiguousarray(PchipInterpolator(steps, np.clip(quantiles, -1e100, 1e100)).c[::-1, 1:].T)
