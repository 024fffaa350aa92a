"""Trials of a NumPy model, for the Monte Carlo engine: a block of inputs is drawn, and the model is run on it."""

import functools
import itertools
import threading
from collections.abc import Collection, Iterator, Mapping

import numpy as np

from hlcore._support.arrays import Floats
from hlcore._support.mixing import axis_message
from hlcore.kernels.statistics import draws as kernels
from hlcore.uncertainty import correlation
from hlcore.uncertainty.executors import Task
from hlcore.uncertainty.problem import Error, Problem
from hlcore.uncertainty.tally import Grid, Tally

_NO_VECTOR, _NO_MATRIX = np.empty(0), np.empty((0, 0))
_VALUES_IN_BLOCK = 800_000  # inputs and outputs together: few enough for the cache, enough to hide Python
_VALUES_IN_TASK = 2**26  # about a tenth of a second


class ModelSampler:
    """A problem and a seed, made ready for drawing. It is pickled to reach a worker."""

    def __init__(self, problem: Problem, seed: int) -> None:
        self.problem = problem
        self.nominal: Mapping[str, Floats] = problem.nominal()
        self.width = sum(value.size for value in (*self.nominal.values(), *problem.values.values()))
        # An odd multiple of 64: rows that are a power of two long would all fall on the same sets of the cache.
        self.block = min(max(_VALUES_IN_BLOCK // max(self.width, 1) // 64 | 1, 5), 255) * 64
        self.pilot_trials = max(2 * self.block, 512)
        self.unit = self.block * min(32768 // self.block, 32)
        self.most_units = max(_VALUES_IN_TASK // (max(self.width, 1) * self.unit), 1)
        self.task_outputs = sum(value.size for value in self.nominal.values())
        self._mixtures = [
            (group, correlation.normal_factor(group, problem.correlation))
            for group in correlation.groups(problem.errors, problem.correlation)
            if len(group) > 1
        ]
        self._keys = {error.name: error.stream_key(seed) for error in problem.errors}
        # An input's first error starts from its value, and its last one applies its floor.
        self._first = {error.input: error for error in reversed(problem.errors)}
        self._last = {error.input: error for error in problem.errors}

    def tasks(self, grid: Grid, covariances: tuple[str, ...], trials: range) -> Iterator[Task]:
        yield functools.partial(self._tallied, grid, covariances, trials)

    def merge(self, tally: Tally, grid: Grid, trials: range, results: Iterator[Tally]) -> None:
        tally.merge(next(results))

    def _tallied(
        self, grid: Grid, covariances: tuple[str, ...], trials: range, abandoned: threading.Event | None = None
    ) -> Tally:
        # Once glibc has freed an array this large, it keeps a model's temporaries instead of unmapping each one.
        np.empty(2**20)
        tally = Tally.empty(grid, covariances, np.uint32)
        for block in self._blocks(trials):
            tally.add_block(block, grid)
            if abandoned is not None and abandoned.is_set():
                break
        return tally

    def _blocks(self, trials: range) -> Iterator[dict[str, Floats]]:
        """Each output, of shape (elements, trials). A block is good only until the next is asked for."""
        for first in trials[:: self.block]:
            count = min(self.block, trials.stop - first)
            if first == trials.start or count < self.block:
                inputs = self.problem.unperturbed(count)
            self._draw(inputs, first, count)
            outputs = self.problem.evaluate(inputs)
            outputs = {name: self._rows(name, outputs[name], count) for name in self.nominal}
            yield outputs
            outputs.clear()  # so that the next block gets the same memory, which is still in the cache

    def _draw(self, inputs: Mapping[str, Floats], first: int, trials: int) -> None:
        """Overwrite the uncertain inputs with their draws."""
        correlated = self._correlated(first, trials)
        for error in self.problem.errors:
            given, out = correlated.get(error.name, _NO_MATRIX), inputs[error.input].reshape(-1, trials)
            if error.joint:
                out[...] = error.joint.from_standard(self._standard(error, error.shape, first, trials))
            elif error.scipy is None:
                value = self.problem.values[error.input].flatten() if error is self._first[error.input] else _NO_VECTOR
                floor = self.problem.floors.get(error.input, np.nan) if error is self._last[error.input] else np.nan
                shape, key, scale = kernels.SHAPES.index(error.shape), self._keys[error.name], error.scale.flatten()
                kernels.perturb(shape, error.dof, key, first, error.shared, given, value, scale, floor, out)
            elif given.size:
                out[...] = given
            else:
                out[...] = correlation.from_probability(
                    error, (self._standard(error, "uniform", first, trials) + 1) / 2
                )

    def _standard(self, error: Error, shape: str, first: int, trials: int) -> Floats:
        """Standard draws from the error's stream, of shape (independent draws, trials)."""
        count, code, key = error.independent_draws, kernels.SHAPES.index(shape), self._keys[error.name]
        z = np.empty((count, trials))
        kernels.perturb(code, 0.0, key, first, False, _NO_MATRIX, np.zeros(count), np.ones(count), np.nan, z)
        return z

    def _correlated(self, first: int, trials: int) -> dict[str, Floats]:
        drawn = {}
        for group, factor in self._mixtures:
            normals = [self._standard(error, "normal", first, trials) for error in group]
            for error, weights in zip(group, factor, strict=True):
                # Summed in order: a BLAS product would round differently from one machine to the next.
                mixed = sum(
                    (weight * z for weight, z in zip(weights, normals, strict=False) if weight.any()), np.zeros(1)
                )
                drawn[error.name] = np.ascontiguousarray(correlation.from_normal(error, mixed), float)
        return drawn

    def _rows(self, name: str, output: Floats, trials: int) -> Floats:
        nominal = self.nominal[name]
        if output.shape != (*nominal.shape, trials):
            # Only an output that no error reaches may lack the trial axis.
            if not np.array_equal(output.ravel(), nominal.ravel(), equal_nan=True):
                raise ValueError(axis_message(name, output.shape, trials))
            output = np.broadcast_to(nominal[..., None], (*nominal.shape, trials))
        return np.ascontiguousarray(output, np.float64).reshape(nominal.size, trials)

    def pieces(self, trials: range, names: Collection[str] | None = None) -> Iterator[tuple[str, int, Floats]]:
        kept = {name: np.empty((self.nominal[name].size, len(trials))) for name in names or self.nominal}
        for first, block in zip(itertools.count(0, self.block), self._blocks(trials)):
            for name, rows in kept.items():
                rows[:, first : first + self.block] = block[name]
        return ((name, 0, draws) for name, draws in kept.items())

    def outputs(self, trials: int, names: Collection[str]) -> dict[str, Floats]:
        """These outputs of the first trials, which lie on a last axis."""
        pieces = self.pieces(range(trials), names) if names else ()
        return {name: draws.reshape(*self.nominal[name].shape, trials) for name, _, draws in pieces}
