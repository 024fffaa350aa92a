"""What an answer keeps of its trials, so that bands and ratios have their intervals, also once it is reloaded."""

import functools
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from hlcore._support.arrays import Floats
from hlcore.program.compiler import compile_program
from hlcore.program.expression import Expression, Stream, in_order, replaced
from hlcore.program.listing import from_listing
from hlcore.program.program import Output

_OTHER_STREAM = 0x5BD1E995  # turns a key into that of an unrelated stream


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
    stated_cov: tuple[tuple[float, ...], ...]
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


def interval_ends(draws: Floats, coverage: float) -> tuple[Floats, Floats]:
    """The two ends for each row of draws, and the larger of their Monte Carlo errors."""
    ordered = np.sort(draws)  # NaNs come last
    valid = np.count_nonzero(~np.isnan(ordered), axis=-1, keepdims=True)
    tail = (1 - coverage) / 2 * valid
    ranks = np.stack([tail, valid - 1 - tail]) + np.sqrt(tail) * np.array([-1, 0, 1])
    found = np.take_along_axis(ordered[None], np.rint(np.clip(ranks, 0, np.maximum(valid - 1, 0))).astype(int), -1)
    with np.errstate(invalid="ignore"):
        return found[..., 1], (found[..., 2] - found[..., 0]).max(axis=0) / 2
