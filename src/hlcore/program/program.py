"""A compiled program, and running it on inputs that are given."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hlcore._support.arrays import Floats, aligned_empty
from hlcore.kernels.program import machine
from hlcore.program.expression import Expression, Operand, all_substituted

TILE = machine.TILE  # trials in a register

_NO_VECTOR, _NO_MATRIX = np.empty(0), np.empty((0, 0))
# The histograms' centres, bins per unit and quiet bins; then the sums, counts and products that are added to.
TallyArrays = tuple[Floats, Floats, Floats, Floats, NDArray[np.uint32], Floats]
_NO_TALLY = _NO_VECTOR, _NO_VECTOR, _NO_MATRIX, _NO_MATRIX, np.empty((0, 0), np.uint32), _NO_VECTOR


class Output(NamedTuple):
    """One number; one for each row; or a vector of numbers."""

    elements: tuple[Expression, ...]
    by_row: bool = False
    is_vector: bool = False

    def shape(self, rows: int) -> tuple[int, ...]:
        return (rows,) if self.by_row else (len(self.elements),) if self.is_vector else ()


Outputs = Mapping[str, Output]


def elements_of(outputs: Outputs) -> list[Expression]:
    return [element for output in outputs.values() for element in output.elements]


def with_elements(outputs: Outputs, elements: Iterable[Expression]) -> dict[str, Output]:
    """The inverse of `elements_of`."""
    new = iter(elements)
    return {key: output._replace(elements=tuple(next(new) for _ in output.elements)) for key, output in outputs.items()}


def substituted_outputs(outputs: Outputs, meanings: Mapping[str, Operand]) -> dict[str, Output]:
    return with_elements(outputs, all_substituted(elements_of(outputs), meanings))


def end_of(places: Iterable[slice]) -> int:
    return max((place.stop for place in places), default=0)


@dataclass(frozen=True, eq=False)
class Program:
    """The machine's code, and where its inputs and outputs lie.

    Registers from `wide` to `end` have a lane for each trial. An input is `given` if it changes with the trial.
    """

    code: NDArray[np.int64]
    sections: NDArray[np.int64]
    parameters: Floats
    wide: int
    end: int
    rows: int
    outputs: Mapping[str, tuple[slice, tuple[int, ...]]]  # each one's elements among all, and its shape
    named_parameters: Mapping[str, slice]
    given: Mapping[str, slice]
    counters: tuple[str, ...]

    @property
    def size(self) -> int:
        return end_of(place for place, _ in self.outputs.values())

    def __call__(self, /, **inputs: ArrayLike) -> dict[str, Floats]:
        """Each input broadcasts to (trials,), or by row to (rows, trials). Each output gets a last axis of trials."""
        trials = max((np.shape(value)[-1] for value in inputs.values() if np.ndim(value)), default=1)
        kept = self.kept(range(self.rows), range(trials), inputs)
        return {name: kept[name].reshape(*shape, trials) for name, (_, shape) in self.outputs.items()}

    def kept(self, rows: range, trials: range, inputs: Mapping[str, ArrayLike] = {}) -> dict[str, Floats]:
        """Each output, of shape (elements, trials). Trial -1 draws no errors."""
        kept = np.empty((self.size, len(trials)))
        self.run(rows, trials, inputs=inputs, kept=kept)
        return {name: kept[place] for name, (place, _) in self.outputs.items()}

    def run(
        self,
        rows: range,
        trials: range,
        *,
        inputs: Mapping[str, ArrayLike] = {},
        tally: TallyArrays = _NO_TALLY,
        kept: Floats = _NO_MATRIX,
        given: Floats | None = None,
    ) -> dict[str, int]:
        """One call of `machine.run`. Return how many values fell to their floors, by name.

        A caller that runs it again and again may keep its own table of the `given` inputs, to spare copying them.
        """
        parameters = self.parameters.copy() if self.named_parameters else self.parameters
        for name, place in self.named_parameters.items():
            parameters[place] = np.ravel(inputs[name])
        if given is None:
            given = np.empty((end_of(self.given.values()), len(trials)))
            for name, place in self.given.items():
                given[place] = inputs[name]
        rejected = np.zeros(len(self.counters))
        program = self.code, self.sections, parameters, aligned_empty(1, self.end), self.wide
        work = rows.start, len(rows), trials.start, len(trials), given, kept
        machine.run(*(*program, *work, *tally, rejected, *machine.callees(self.code)))
        return {name: int(count) for name, count in zip(self.counters, rejected.tolist(), strict=True) if count}
