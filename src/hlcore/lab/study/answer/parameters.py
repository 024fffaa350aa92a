"""An answer's parameters with their joint uncertainty, in plain numbers."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, replace

from hlcore.fits.regression.law import Law
from hlcore.program.expression import Expression
from hlcore.program.listing import from_listing

HEADLINE = "the headline"  # among the parameters

Matrix = tuple[tuple[float, ...], ...]


@dataclass(frozen=True, eq=False)
class Parameters:
    """The law's coefficients, and whatever shares their errors. `effects` and `random_cov` are as an answer's.

    `curve` lists the law as an expression of these and "x". Where a pipe's rows lie below the smooth one, to which its
    law is pinned, ratios and predictions follow the `measured_curve`.
    """

    names: tuple[str, ...]
    values: tuple[float, ...]
    effects: Mapping[str, tuple[float, ...]]
    random_cov: Matrix
    curve: tuple[str, ...]
    gives_loss: bool = True  # K or f, against Re
    measured_curve: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        vectors = (self.values, self.random_cov, *self.random_cov, *self.effects.values())
        if any(len(each) != len(self.names) for each in vectors) or not (self.law and self.measured_law):
            raise ValueError("the answer's parameters are not whole")

    @functools.cached_property
    def law(self) -> Law:
        return Law(name="", expression=_expression(self.curve, self.names), start=dict.fromkeys(self.names, 0.0))

    @functools.cached_property
    def measured_law(self) -> Law:
        return replace(self.law, expression=_expression(self.measured_curve or self.curve, self.names))


@functools.lru_cache(maxsize=256)
def _expression(curve: tuple[str, ...], names: tuple[str, ...]) -> Expression:
    """Answers with one law get one expression, which is then compiled once."""
    (found,) = from_listing(curve, 1, ("x", *names))
    return found
