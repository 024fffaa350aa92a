"""Trials of a compiled program, for the Monte Carlo engine.

A task is one call of the machine. A long table is cut into bands of rows, so that a task holds one band's histograms
alone. Each band then hands back its part of every sum over the rows, and a second program finishes those trials,
with any later passes over the rows.
"""

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from hlcore._support.arrays import Floats
from hlcore.kernels.statistics.draws import NORMAL, SHAPES
from hlcore.program.compiler import compile_program
from hlcore.program.expression import Expression, Stream, above, compact, in_order, name, replaced, tabulated, total
from hlcore.program.graph import BY_ROW, BY_TRIAL
from hlcore.program.program import TILE, Output, Outputs, Program, elements_of, with_elements
from hlcore.uncertainty import correlation
from hlcore.uncertainty.executors import Task
from hlcore.uncertainty.problem import Error, Problem
from hlcore.uncertainty.tally import Grid, Tally

BAND = 128  # rows
_TRIALS_IN_UNIT = 2**15
_VALUES_IN_TASK = 2**26  # results, which take about a twentieth of a second
_SUMS_IN_TASK = 2**20  # numbers that a band hands back
_REACH = {"normal": 7.6, "t": math.inf}  # no standard draw is larger; the other shapes end at 1
_TABLE_END = 8  # standard deviations
_PIECES = 256


@dataclass(frozen=True, eq=False)
class ProgramModel:
    """A problem's model as expressions of its inputs. The outputs by row come first."""

    outputs: Outputs
    rows: int
    levels: Mapping[str, int]  # of the inputs

    @functools.cached_property
    def _program(self) -> Program:
        return compile_program(self.outputs, self.levels, self.rows)

    def __call__(self, /, **inputs: ArrayLike) -> dict[str, Floats]:
        """As a NumPy model, for the probes of checkpoints and of heavy tails."""
        return self._program(**inputs)


def with_outputs(problem: Problem, outputs: Outputs, rows: int) -> Problem:
    """The same inputs and errors, with these expressions of them as the model."""
    levels = {key: BY_ROW * value.ndim | BY_TRIAL * (key in problem.uncertain) for key, value in problem.values.items()}
    ordered = dict(sorted(outputs.items(), key=lambda item: not item[1].by_row))
    return replace(problem, model=ProgramModel(ordered, rows, levels))


class ProgramSampler:
    """The problem's model is a `ProgramModel`. Here its inputs draw their own errors."""

    def __init__(self, problem: Problem, seed: int, covariances: Sequence[str] = ()) -> None:
        assert isinstance(problem.model, ProgramModel)
        outputs, rows = problem.model.outputs, problem.model.rows
        self.problem = problem
        self._rows = rows
        self._inputs = random_inputs(problem, seed)
        self._bands = _bands(rows) if _can_be_cut(outputs) else [range(rows)]
        # A longer pilot leaves more bins quiet. A long table gets too few trials to repay it.
        self.pilot_trials = 4096 if len(self._bands) == 1 else 1024
        self._ending: Program | None = None
        self._sums: list[str] = []
        if len(self._bands) == 1:
            self._programs = {rows: compile_program(outputs, self._inputs, rows, covariances=covariances)}
        else:
            by_row, sums, rest = _split(outputs)
            lengths = set(map(len, self._bands))
            self._programs = {n: compile_program(by_row | sums, self._inputs, rows, band=n) for n in lengths}
            self._sums, names = list(sums), self._inputs | dict.fromkeys(sums, BY_TRIAL)
            self._ending = compile_program(rest, names, rows, covariances=covariances)
        self._shapes = {key: output.shape(rows) for key, output in outputs.items()}
        self.nominal: Mapping[str, Floats] = {key: draws[..., 0] for key, draws in self._gathered(range(-1, 0)).items()}
        self.task_outputs = size = self._programs[len(self._bands[0])].size
        work = max(size, len(self._bands[0]))
        most = min(_VALUES_IN_TASK // work, _SUMS_IN_TASK // len(self._sums) if self._sums else 2**30)
        self.unit = max(min(_TRIALS_IN_UNIT, most) // TILE, 1) * TILE
        self.most_units = max(most // self.unit, 1)

    def tasks(self, grid: Grid, covariances: tuple[str, ...], trials: range) -> Iterator[Task]:
        for band in self._bands:
            own, products = (grid.part(self._places(band, grid)), ()) if self._ending else (grid, covariances)
            yield functools.partial(_tallied, self._programs[len(band)], band, trials, own, products, len(self._sums))

    def merge(self, tally: Tally, grid: Grid, trials: range, results: Iterator[tuple[Tally, Floats]]) -> None:
        if self._ending is None:
            tally.merge(next(results)[0])
            return
        sums = np.zeros((len(self._sums), len(trials)))
        for band in self._bands:
            part, band_sums = next(results)
            tally.merge(part, self._places(band, grid).values())
            with np.errstate(all="ignore"):
                sums += band_sums
        if rest := {key: grid.rows[key] for key in self._ending.outputs}:
            given = dict(zip(self._sums, sums, strict=True))
            part, _ = _tallied(
                self._ending, range(self._rows), trials, grid.part(rest), tuple(tally.products), 0, given
            )
            part.rejected.clear()  # the first band has counted them
            tally.merge(part, rest.values())

    def _places(self, band: range, grid: Grid) -> dict[str, slice]:
        """Where a band's rows lie among all histograms."""
        starts = {key: grid.rows[key].start for key in self._programs[len(band)].outputs if key in grid.rows}
        return {key: slice(start + band.start, start + band.stop) for key, start in starts.items()}

    def pieces(self, trials: range) -> Iterator[tuple[str, int, Floats]]:
        sums = {key: np.zeros((1, len(trials))) for key in self._sums}
        for band in self._bands:
            for key, draws in self._programs[len(band)].kept(band, trials).items():
                if key in sums:
                    with np.errstate(all="ignore"):
                        sums[key] += draws
                else:
                    yield key, band.start, draws
        if self._ending:
            yield from ((key, 0, draws) for key, draws in self._ending.kept(range(self._rows), trials, sums).items())

    def _gathered(self, trials: range) -> dict[str, Floats]:
        parts: dict[str, list[Floats]] = {}
        for key, _, draws in self.pieces(trials):
            parts.setdefault(key, []).append(draws)
        whole = {key: np.concatenate(bands) if bands[1:] else bands[0] for key, bands in parts.items()}
        return {key: whole[key].reshape(*shape, len(trials)) for key, shape in self._shapes.items()}

    def outputs(self, trials: int) -> dict[str, Floats]:
        """Each output of the first trials, which lie on a last axis."""
        return self._gathered(range(trials))


def _bands(rows: int) -> list[range]:
    length = -(-rows // -(-rows // BAND))
    return [range(start, min(start + length, rows)) for start in range(0, rows, length)]


def _summed(expressions: Sequence[Expression]) -> set[Expression]:
    """The nodes that are, or that use, a sum over the rows."""
    found: set[Expression] = set()
    for node in in_order(expressions):
        if node.operation == "sum" or not found.isdisjoint(node.operands):
            found.add(node)
    return found


def _can_be_cut(outputs: Outputs) -> bool:
    """Bands need something to do, and cannot give a row that waits on the other bands' sums."""
    of_rows = elements_of({key: output for key, output in outputs.items() if output.by_row})
    return not _summed(of_rows) and bool(of_rows or _summed(elements_of(outputs)))


def _split(outputs: Outputs) -> tuple[dict[str, Output], dict[str, Output], dict[str, Output]]:
    """The outputs by row, the sums of the first pass, and the other outputs in terms of those sums' names."""
    by_row = {key: output for key, output in outputs.items() if output.by_row}
    rest = {key: output for key, output in outputs.items() if not output.by_row}
    elements = elements_of(rest)
    later = _summed(elements)
    first = [node for node in in_order(elements) if node.operation == "sum" and later.isdisjoint(node.operands)]
    sums = {f"sum {number}": node for number, node in enumerate(first)}
    rest = with_elements(rest, replaced(elements, {node: name(key) for key, node in sums.items()}))
    return by_row, {key: Output((node,)) for key, node in sums.items()}, rest


def _tallied(
    program: Program,
    rows: range,
    trials: range,
    grid: Grid,
    covariances: tuple[str, ...],
    kept_outputs: int,
    inputs: Mapping[str, Floats] = {},
    abandoned: object = None,
) -> tuple[Tally, Floats]:
    """The tally of a program's first outputs, and the draws of its last few."""
    tally, kept = Tally.empty(grid, covariances, np.uint32), np.empty((kept_outputs, len(trials)))
    products = np.zeros(sum(table.size for table in tally.products.values()))
    arrays = *grid.of(slice(None)), tally.sums, tally.counts, products
    tally.rejected.update(program.run(rows, trials, inputs=inputs, tally=arrays, kept=kept))
    for table in tally.products.values():
        table[...], products = products[: table.size].reshape(table.shape), products[table.size :]
    return tally, kept


def pilot_trials(problem: Problem, rows: int, expressions: Sequence[Expression]) -> Floats:
    """A few trials of each expression. They are the same whatever a run's seed, and so is what they decide."""
    program = compile_program({"all": Output(tuple(expressions), is_vector=True)}, random_inputs(problem, 0), rows)
    return program.kept(range(rows), range(2048 if rows <= 1024 else TILE))["all"]


def random_inputs(problem: Problem, seed: int) -> dict[str, Expression]:
    """Each input as an expression that draws its own errors. It is one number, or one for each row."""
    groups = correlation.groups(problem.errors, problem.correlation)
    mixed = {key: z for group in groups if len(group) > 1 for key, z in _mixed(group, problem, seed).items()}
    inputs = {}
    for key, value in problem.values.items():
        drawn, lowest = compact(value), value
        for error in (error for error in problem.errors if error.input == key and error.scale.any()):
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
        floor = problem.floors.get(key, math.nan)
        inputs[key] = above(drawn, floor, key) if np.any((lowest <= floor) & (lowest < value)) else drawn
    return inputs


def _stream(error: Error, shape: int, seed: int) -> Stream:
    return Stream(shape, error.independent_draws > 1, error.stream_key(seed))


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

    # The table is made from the lower tail, whose probabilities keep their digits.
    return tabulated(lambda z: np.clip(-correlation.from_normal(error, -z), -1e100, 1e100), normal, _TABLE_END, _PIECES)
