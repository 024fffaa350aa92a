"""What `[across]` gives. It holds plain numbers alone, so that its JSON restores it whole."""

import functools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hlcore._support.arrays import Floats, as_numbers
from hlcore._support.notes import Note
from hlcore._support.text import counted, p_text, short
from hlcore.fits.regression.scatter import LEVEL
from hlcore.lab.study.answer.curve import Curve
from hlcore.lab.study.answer.statement import ShownUnit, meaning, plus_minus
from hlcore.lab.study.definition import FitRequest
from hlcore.lab.study.model.trend import Trend, right_side
from hlcore.uncertainty.correlation import linked
from hlcore.uncertainty.linear import Influence, Linear
from hlcore.uncertainty.quoted import Quoted

CONSENSUS = "consensus"


@dataclass(frozen=True, eq=False)
class Part:
    """An independent part of the coefficients' covariance."""

    cov: Floats
    dof: float

    @classmethod
    def all_of(cls, value: Linear) -> tuple["Part", ...]:
        dof = {influence.name: influence.dof for influence in value.effects}
        groups = linked(dof, value.correlation)
        return tuple(cls(value.only(group).covariance(), min(dof[name] for name in group)) for group in groups)


@dataclass(frozen=True, eq=False)
class StoredCurve:
    """The coefficients as they were fitted. At `nodes` the trials' interval reaches these multiples of U."""

    fitted_x: Floats
    coefficients: Floats
    parts: tuple[Part, ...]
    nodes: Floats
    multiples: Floats
    validated: bool

    def __post_init__(self) -> None:
        square = self.coefficients.shape * 2
        if self.multiples.shape != (2, len(self.nodes)) or any(part.cov.shape != square for part in self.parts):
            raise ValueError("the curve across the specimens is not whole")


@dataclass(frozen=True, eq=False, repr=False)
class Across:
    """A law through the specimens' headlines, or with the `model` "consensus" the one value that they agree on.

    `y` names those headlines, and `points` has each specimen's x. `specimens` are those that the result rests on, and
    `outliers` those that disagree with the rest. `headline` is the consensus, or the law near the middle of x; it is
    None where there is no result, and `statement` then says why. `scatter` is the specimens' standard deviation about
    the result, and `excess_scatter` the part of it that their own uncertainties do not explain, which every interval
    holds. `p_value` is the chance of so much scatter if there were no excess.
    """

    model: str
    statement: str
    coverage: float
    x: str | None = None
    y: str | None = None
    degree: int | None = None
    intercept: bool = True
    start: Mapping[str, float] | None = None
    weights: str = "errors"
    points: Mapping[str, float] | None = None
    specimens: tuple[str, ...] = ()
    outliers: tuple[str, ...] = ()
    headline: Quoted | None = None
    coefficients: tuple[Quoted, ...] = ()
    scatter: float = math.nan
    excess_scatter: float = math.nan
    p_value: float = math.nan
    invalid: int = 0  # trials
    warnings: tuple[Note, ...] = ()
    curve: StoredCurve | None = None

    def __repr__(self) -> str:
        return f"<Across {self.statement}>"

    def __str__(self) -> str:
        return self.statement

    def band(self, x: ArrayLike) -> Quoted:
        """The law at these x, with the shared errors and any excess scatter. It is NaN where there is no result."""
        at = as_numbers("x", x).astype(float)
        if self.curve is None:
            return Quoted.of("", Linear(np.full(at.shape, np.nan), {}), self.coverage)
        return self._curve.band(self.y or "", at, self.coverage)

    @functools.cached_property
    def _curve(self) -> Curve:
        stored = self.curve
        assert stored
        model = "polynomial" if self.model == CONSENSUS else self.model
        degree = 0 if self.model == CONSENSUS else 1 if self.degree is None else self.degree
        request = FitRequest(0, model, degree, self.x or "", self.y or "", intercept=self.intercept, start=self.start)
        law = Trend.on_rows(request, np.arange(len(stored.fitted_x)), stored.fitted_x).law
        coefficients = Linear(stored.coefficients, {})
        for number, part in enumerate(stored.parts):
            influence = Influence(f"part {number}", dof=part.dof)
            coefficients += Linear.with_covariance(np.zeros_like(stored.coefficients), influence, part.cov)
        return Curve(law, coefficients, nodes=stored.nodes, multiples=stored.multiples, validated=stored.validated)


def lead(found: Across, unit: ShownUnit) -> str:
    """The result in a few words. Any ± is U."""
    if found.headline is None:
        return "No result across the specimens"
    return f"{found.headline.name} = {plus_minus(found.headline, unit.per_si)} {unit.symbol}".strip()


def sentences(found: Across, request: FitRequest, unit: ShownUnit) -> Iterator[str]:
    """The statement of a result, in the words of a certificate."""
    assert found.headline
    figure = f"{lead(found, unit)}, where {meaning(found.headline, found.coverage)}."
    count = counted(len(found.specimens), "specimen")
    if found.x:
        coefficients = [f"{each.name} = {plus_minus(each)}" for each in found.coefficients[not found.intercept :]]
        yield f"Across {count}, {found.y} = {right_side(request, found.x)}, with {', '.join(coefficients)}. {figure}"
    else:
        yield f"The consensus of {count} is {figure}"
    if np.isfinite(found.scatter):
        deviation = f"{short(found.scatter * unit.per_si)} {unit.symbol}".strip()
        yield f"They scatter about it with a standard deviation of {deviation}{_verdict_on_scatter(found.p_value)}."
    if found.outliers:
        yield f"Of the specimens, {on_outliers(found)}."


def _verdict_on_scatter(p_value: float) -> str:
    if p_value < LEVEL:
        return f", more than their own uncertainties explain ({p_text(p_value)}); the interval holds that"
    return ", which their own uncertainties explain" if p_value >= LEVEL else ""


def on_outliers(found: Across) -> str:
    verbs = "disagrees with the rest, and is" if len(found.outliers) == 1 else "disagree with the rest, and are"
    fate = "kept in" if found.outliers[0] in found.specimens else "left out"
    return f"{', '.join(found.outliers)} {verbs} {fate}"
