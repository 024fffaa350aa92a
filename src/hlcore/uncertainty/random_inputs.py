"""A problem's inputs as expressions that draw their own errors, from the streams that a NumPy model would get."""

import math
from collections.abc import Sequence

import numpy as np

from hlcore._support.arrays import Floats
from hlcore.kernels.statistics.draws import NORMAL, SHAPES
from hlcore.program.expression import Expression, Stream, above, compact, total
from hlcore.program.tables import tabulated
from hlcore.uncertainty import correlation
from hlcore.uncertainty.problem import Error, Problem
from hlcore.uncertainty.sampling import stream_key

_REACH = {"normal": 7.6, "t": math.inf}  # no standard draw is larger; the other shapes end at 1
_TABLE_END = 8  # standard deviations
_PIECES = 256


def random_inputs(problem: Problem, seed: int) -> dict[str, Expression]:
    """Each input is one number, or one for each row."""
    groups = correlation.groups(problem.errors, problem.correlation)
    mixed = {name: z for group in groups if len(group) > 1 for name, z in _mixed(group, problem, seed).items()}
    inputs = {}
    for name, value in problem.values.items():
        drawn, lowest = compact(value), value
        for error in (error for error in problem.errors if error.input == name and error.scale.any()):
            stream, scale = _stream(error, SHAPES.index(error.shape), seed), compact(error.scale)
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


def _stream(error: Error, shape: int, seed: int) -> Stream:
    return Stream(shape, error.independent_draws > 1, stream_key(seed, error))


def _mixed(group: Sequence[Error], problem: Problem, seed: int) -> dict[str, Expression]:
    """The standard draws of errors that are correlated."""
    normals = [Expression("draw", (0.0, 1.0, 0.0), _stream(error, NORMAL, seed)) for error in group]
    drawn = {}
    for error, weights in zip(group, correlation.normal_factor(group, problem.correlation), strict=True):
        z = total(weight * z for weight, z in zip(weights, normals, strict=False) if weight)
        drawn[error.name] = z if error.shape == "normal" else _reshaped(z, error)
    return drawn


def _reshaped(normal: Expression, error: Error) -> Expression:
    """A normal draw taken to the error's own shape, to about 1e-6 of it."""

    def quantiles(z: Floats) -> Floats:
        return np.clip(-correlation.from_normal(error, -z), -1e100, 1e100)  # the lower tail keeps its digits

    return tabulated(quantiles, normal, _TABLE_END, _PIECES)
