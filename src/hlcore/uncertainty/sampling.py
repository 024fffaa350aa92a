"""Drawing a block of trials and running the model on it."""

import functools
import hashlib
import threading
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hlcore._support.arrays import Floats
from hlcore._support.mixing import axis_message
from hlcore.kernels.statistics import draws as kernels
from hlcore.uncertainty import correlation
from hlcore.uncertainty.problem import Error, Problem
from hlcore.uncertainty.tally import Grid, Tally
from hlcore.uncertainty.tasks import Task

_NO_VECTOR, _NO_MATRIX = np.empty(0), np.empty((0, 0))
_VALUES_IN_BLOCK = 800_000  # inputs and outputs together: few enough for the cache, enough to hide Python
_VALUES_IN_TASK = 2**26  # about a tenth of a second


class Block(NamedTuple):
    outputs: dict[str, Floats]  # each of shape (elements, trials)
    rejected: dict[str, int]  # draws of each input that fell to its floor


@dataclass(frozen=True)
class _Step:
    """The arguments that add one error to its input."""

    error: Error
    shape: int
    key: int
    value: Floats
    scale: Floats
    floor: float


def stream_key(seed: int, error: Error) -> int:
    digest = hashlib.sha256(f"{seed} {error.name}{error.salt}".encode()).digest()
    return int.from_bytes(digest[:8], "little", signed=True)


class Sampler:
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
        self._steps = {}
        for name, value in problem.values.items():
            errors = [error for error in problem.errors if error.input == name]
            for error in errors:
                self._steps[error.name] = _Step(
                    error,
                    kernels.SHAPES.index(error.shape) if error.scipy is None else kernels.UNIFORM,
                    stream_key(seed, error),
                    value.flatten() if error is errors[0] else _NO_VECTOR,
                    error.scale.flatten(),
                    problem.floors.get(name, np.nan) if error is errors[-1] else np.nan,
                )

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
        for block in self.blocks(trials.start, trials.stop):
            tally.add_block(*block, grid)
            if abandoned is not None and abandoned.is_set():
                break
        return tally

    def blocks(self, start: int, stop: int) -> Iterator[Block]:
        """Trials `start` to `stop`. A block is good only until the next is asked for."""
        inputs: dict[str, Any] = {}
        for first in range(start, stop, self.block):
            trials = min(self.block, stop - first)
            if first == start or trials < self.block:
                inputs = self.problem.unperturbed(trials)
            rejected = self.draw(inputs, first, trials)
            outputs = self.problem.evaluate(inputs)
            outputs = {name: self._rows(name, outputs[name], trials) for name in self.nominal}
            yield Block(outputs, rejected)
            outputs.clear()  # so that the next block gets the same memory, which is still in the cache

    def draw(self, inputs: dict[str, Any], first: int, trials: int) -> dict[str, int]:
        correlated = self._correlated(first, trials)
        rejected = {}
        for name, step in self._steps.items():
            error, given = step.error, correlated.get(name, _NO_MATRIX)
            out = inputs[error.input].reshape(-1, trials)
            if error.joint:
                out[...] = error.joint.from_standard(self._standard(step, step.shape, first, trials))
            elif error.scipy is None:
                rejected[error.input] = kernels.perturb(
                    step.shape, error.dof, step.key, first, error.shared, given, step.value, step.scale, step.floor, out
                )
            elif given.size:
                out[...] = given
            else:
                out[...] = correlation.from_probability(
                    error, (self._standard(step, step.shape, first, trials) + 1) / 2
                )
        return rejected

    def _standard(self, step: _Step, shape: int, first: int, trials: int) -> Floats:
        count = step.error.independent_draws
        z = np.empty((count, trials))
        kernels.perturb(shape, 0.0, step.key, first, False, _NO_MATRIX, np.zeros(count), np.ones(count), np.nan, z)
        return z

    def _correlated(self, first: int, trials: int) -> dict[str, Floats]:
        drawn = {}
        for group, factor in self._mixtures:
            normals = [self._standard(self._steps[error.name], kernels.NORMAL, first, trials) for error in group]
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

    def first_outputs(self, trials: int) -> Iterator[tuple[str, int, Floats]]:
        return ((name, 0, draws) for name, draws in self.outputs(trials).items())

    def outputs(self, trials: int) -> dict[str, Floats]:
        kept = {name: np.empty((nominal.size, trials)) for name, nominal in self.nominal.items()}
        for first, block in zip(range(0, trials, self.block), self.blocks(0, trials), strict=True):
            for name, rows in block.outputs.items():
                kept[name][:, first : first + self.block] = rows
        return kept

    def inputs(self, trials: int) -> dict[str, Floats]:
        drawn = self.problem.unperturbed(trials)
        self.draw(drawn, 0, trials)
        return {error.input: drawn[error.input] for error in self.problem.errors}
