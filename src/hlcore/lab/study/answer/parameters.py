"""What an answer keeps of its fit and of its trials, so that it gives bands and ratios once it is reloaded too."""

import functools
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np

from hlcore._support.arrays import Floats
from hlcore.fits.regression.law import Law
from hlcore.program.compiler import compile_program
from hlcore.program.expression import Expression, Stream, in_order, replaced
from hlcore.program.listing import from_listing
from hlcore.program.program import Output

HEADLINE = "the headline"  # among the parameters
_OTHER_STREAM = 0x5BD1E995  # turns a key into that of an unrelated stream

Matrix = tuple[tuple[float, ...], ...]


@dataclass(frozen=True, eq=False)
class Parameters:
    """The law's coefficients, and whatever shares their errors. `effects` and `random_cov` are as an answer's.

    `curve` lists the law as an expression of these and "x". Where an earlier release pinned that to the smooth pipe,
    ratios and predictions follow its `measured_curve`. `bore_errors` has each error of a pipe's bore as the shape of
    its rows shows it: the estimate and its uncertainty, both over the stated u.
    """

    names: tuple[str, ...]
    values: tuple[float, ...]
    effects: Mapping[str, tuple[float, ...]]
    random_cov: Matrix
    curve: tuple[str, ...]
    gives_loss: bool = True  # K or f, against Re
    measured_curve: tuple[str, ...] | None = None
    bore_errors: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        vectors = (self.values, self.random_cov, *self.random_cov, *self.effects.values())
        if any(len(each) != len(self.names) for each in vectors) or not (self.law and self.measured_law):
            raise ValueError("the answer's parameters are not whole")

    @functools.cached_property
    def law(self) -> Law:
        return listed_law(self.curve, self.names)

    @functools.cached_property
    def measured_law(self) -> Law:
        return listed_law(self.measured_curve or self.curve, self.names)


@functools.lru_cache(maxsize=256)
def listed_law(curve: tuple[str, ...], names: tuple[str, ...]) -> Law:
    """A curve of these parameters. Equal listings give one law, which is then differentiated and compiled once."""
    (found,) = from_listing(curve, 1, ("x", *names))
    return Law(name="", expression=found, start=dict.fromkeys(names, 0.0))


def enough_trials(rows: int) -> int:
    """These place an interval's end to 1.5 % of U. A very long table gets fewer, and has little need of them."""
    return int(np.clip(2**25 // rows, 2**11, 2**15))


@dataclass(frozen=True, eq=False)
class AnswerTrials:
    """At each of `nodes`, which are Re unless the answer is a fit on something else,
    the band's interval ends these multiples of U `below` and `above` its value.

    A ratio needs two answers' trials side by side. So `model` lists the expressions of the parameters in a trial of
    the study's `rows`, and `streams` has the key of each systematic error's draws there. Those trials hold the stated
    errors alone, whose random part has the covariance `stated_cov`.
    """

    count: int
    nodes: tuple[float, ...]
    below: tuple[float, ...]
    above: tuple[float, ...]
    validated: bool
    stated_cov: Matrix
    stated_dof: float
    rows: int
    streams: Mapping[str, int]
    model: tuple[str, ...]

    def __post_init__(self) -> None:
        if not len(self.nodes) == len(self.below) == len(self.above) > 0 or not self._parameters:
            raise ValueError("the answer's monte_carlo is not whole")

    @functools.cached_property
    def _parameters(self) -> tuple[Expression, ...]:
        return from_listing(self.model, self.rows)

    @functools.cached_property
    def _draw_nodes(self) -> dict[Expression, Stream]:
        return {node: node.detail for node in in_order(self._parameters) if isinstance(node.detail, Stream)}

    @functools.cached_property
    def draws(self) -> Floats:
        """Of shape (parameters, trials)."""
        return self._run(self._parameters)

    def beside(self, other: "AnswerTrials", shared: Collection[str]) -> Floats:
        """Draws in which the `shared` errors are the other's, trial for trial, and no others are."""
        taken = {stream.key for stream in other._draw_nodes.values()}
        keys = {stream.key: stream.key ^ _OTHER_STREAM for stream in self._draw_nodes.values() if stream.key in taken}
        keys |= {
            key: other.streams[name] for name, key in self.streams.items() if name in shared and name in other.streams
        }
        changed = {
            node: Expression("draw", node.operands, stream._replace(key=keys[stream.key]))
            for node, stream in self._draw_nodes.items()
            if keys.get(stream.key, stream.key) != stream.key
        }
        return self._run(tuple(replaced(self._parameters, changed))) if changed else self.draws

    def _run(self, parameters: tuple[Expression, ...]) -> Floats:
        program = compile_program({"all": Output(parameters, is_vector=True)}, {}, self.rows)
        return program.kept(range(self.rows), range(enough_trials(self.rows)))["all"]
