"""Searching for a law's coefficients in a batch of data sets, with one fit in each lane of the machine."""

import functools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hlcore._support.arrays import Floats
from hlcore.fits.regression.law import Law, Y
from hlcore.fits.regression.levenberg_marquardt import LevenbergMarquardt
from hlcore.fits.regression.normal_equations import entry
from hlcore.program.compiler import compile_program
from hlcore.program.derivative import ONE
from hlcore.program.expression import Expression, above, name, select, sum_over_rows
from hlcore.program.graph import BY_ROW, BY_TRIAL, FIXED
from hlcore.program.listing import as_listing, from_listing
from hlcore.program.program import Output, Program, end_of

_FIRST_DAMPING = 1e-3
_MOST_STEPS = 500
_CONSTANT = 1e-28  # a spread of y over its sum of squares that is only the rounding of its mean
_MOST_INFLATION = 1e12  # of the coefficients' variances, beyond which the normal equations leave them under 4 digits


Fits = slice | NDArray[np.intp]  # some of a batch


class Found(NamedTuple):
    """Each array has a last axis of fits. The coefficients of a fit that has failed are the best that it reached."""

    coefficients: Floats
    covariance: Floats  # for unit variance
    misfit: Floats  # the weighted sum of squared residuals
    spread: Floats  # the same about the mean of y, or NaN if y is constant
    inflation: Floats  # as `LevenbergMarquardt.outcome` gives it

    @property
    def ok(self) -> NDArray[np.bool_]:
        return self.inflation < _MOST_INFLATION


def search(law: Law, start: Sequence[float], points: Mapping[str, Floats]) -> Found:
    """`points` has "x", "y" and any "root weight", of shape (points, fits). All but y may be one shared column.

    Variable projection is quick, but its long steps can lose their way. Fits that fail start again without it.
    """
    found = _attempt(law, start, points, projects=True)
    if (failed := np.flatnonzero(~found.ok)).size:
        again = _attempt(law, start, of_fits(points, failed), projects=False)
        for whole, part in zip(found, again, strict=True):
            whole[..., failed] = part
    return found


def of_fits(points: Mapping[str, Floats], fits: Fits) -> dict[str, Floats]:
    return {key: values[:, fits] if values.shape[1] > 1 else values for key, values in points.items()}


def _attempt(law: Law, start: Sequence[float], points: Mapping[str, Floats], *, projects: bool) -> Found:
    (rows, fits), count = points["y"].shape, len(start)
    levels = tuple((key, BY_ROW | BY_TRIAL * (key == "y" or values.shape[1] > 1)) for key, values in points.items())
    form = _listing(law.expression), tuple(law.start), tuple(law.bounds.items())
    first, further, last = _programs(*form, levels, rows, projects)
    # Each step overwrites the states in the table from which the next reads them.
    table = np.empty((end_of(first.given.values()), fits))
    for key in points.keys() & first.given.keys():
        table[first.given[key]] = points[key]
    _step(first, {**points, **{f"start {i}": each for i, each in enumerate(start)}}, table)
    _step_to_the_end(further, points, table, _MOST_STEPS)
    found = np.empty((last.size, fits))
    last.run(range(0), range(fits), inputs=points, given=table, kept=found)
    coefficients, covariance, (misfit, spread, inflation) = np.split(found, [count, -3])
    return Found(coefficients, covariance.reshape(count, count, fits), misfit, spread, inflation)


def _step(program: Program, shared: Mapping[str, ArrayLike], table: Floats) -> None:
    program.run(range(program.rows), range(table.shape[1]), inputs=shared, given=table, kept=table[-program.size :])


def _step_to_the_end(program: Program, shared: Mapping[str, Floats], table: Floats, steps: int) -> None:
    """The fits that have ended keep their lanes, with their results unchanged, until they are the majority."""
    for taken in range(steps):
        is_going = table[program.given["status"].start] == 0
        if 2 * np.count_nonzero(is_going) <= len(is_going):
            if (going := np.flatnonzero(is_going)).size:
                rest = table.take(going, axis=1)
                _step_to_the_end(program, shared, rest, steps - taken)
                table[-program.size :, going] = rest[-program.size :]
            return
        _step(program, shared, table)


@functools.lru_cache(maxsize=64)
def _listing(curve: Expression) -> tuple[str, ...]:
    """Laws that are written alike have the same, so a model that is parsed or traced anew is not compiled anew."""
    return as_listing([curve])


@functools.lru_cache(maxsize=64)
def _programs(
    listing: tuple[str, ...],
    names: tuple[str, ...],
    bounds: tuple[tuple[str, tuple[float, float]], ...],
    levels: tuple[tuple[str, int], ...],
    rows: int,
    projects: bool,
) -> list[Program]:
    """The first step, any further one, and the outcome. In the first, all fits share what the start and x decide."""
    (curve,) = from_listing(listing, 0, ("x", *names))
    law = Law(name="", expression=curve, start=dict.fromkeys(names, 0.0), bounds=dict(bounds))
    known = {key: name(key) for key, _ in levels}
    solver = LevenbergMarquardt(law, known, 1.0, names if projects else ())
    weight = known.get("root weight", ONE) ** 2
    y = select(weight, Y, 0.0) if "root weight" in known else Y
    sum_of_y = sum_over_rows(weight * y, 1.0)
    mean = sum_of_y / sum_over_rows(weight, 1.0)
    spread = sum_over_rows(weight * (y - mean) ** 2, 1.0)
    size = spread + mean * sum_of_y
    starts = [f"start {i}" for i in range(len(names))]
    first = solver.first_step([*map(name, starts)], _FIRST_DAMPING, size)
    first["spread"] = above(spread / size, _CONSTANT) * size
    state = {key: name(str(key)) for key in first}
    coefficients, covariance, inflation = solver.outcome(state, state["status"])
    in_full = [entry(covariance, *pair) for pair in np.ndindex(len(names), len(names))]
    last = *coefficients, *in_full, abs(state["misfit"]), state["spread"], inflation
    inputs = dict(levels) | dict.fromkeys(map(str, state), BY_TRIAL)
    return [
        compile_program(
            {"all": Output(tuple(each), is_vector=True)}, inputs | dict.fromkeys(starts, FIXED), rows, layout=inputs
        )
        for each in (first.values(), solver.step(state).values(), last)
    ]
