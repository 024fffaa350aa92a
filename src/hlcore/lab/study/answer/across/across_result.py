"""What `[across]` gives. It holds plain numbers alone, so that its JSON restores it whole."""

from __future__ import annotations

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
from hlcore.lab.study.answer.curve import Curve, warn_if_far
from hlcore.lab.study.answer.statement import ShownUnit, meaning, plus_minus
from hlcore.lab.study.definition import FitRequest
from hlcore.lab.study.model.trend import Trend, right_side
from hlcore.uncertainty.correlation import linked
from hlcore.uncertainty.linear import Influence, Linear
from hlcore.uncertainty.quoted import Quoted

CONSENSUS = "consensus"
WRONG_SHAPE = "the misses follow a smooth pattern, so the law is at fault; try another"


@dataclass(frozen=True, eq=False)
class Part:
    """An independent part of the coefficients' covariance."""

    cov: Floats
    dof: float

    @classmethod
    def all_of(cls, value: Linear) -> tuple[Part, ...]:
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
    """The result of ``[across]``: a law through the specimens' headlines, or their consensus.

    It is the `across` attribute of a `Comparison`. Figures have the unit of the headlines, and x is in SI.

    Attributes
    ----------
    model : str
        "consensus", or the law as the study gives it: "polynomial", "power", "two-k" or a formula.
    statement : str
        The result in words, or why there is none.
    coverage : float
        The probability that each interval is meant to hold, such as 0.95.
    x : str or None
        The quantity along which the law runs. A consensus has none.
    y : str or None
        What the specimens' headlines are, such as "K" or "Kv".
    degree : int or None
        The degree of a polynomial.
    intercept : bool
        Whether the law has a constant term.
    start : mapping of str to float, or None
        The starting values of a formula's coefficients.
    weights : str
        "errors" if each specimen was weighted by its uncertainty, and otherwise "equal".
    points : mapping of str to float, or None
        Each specimen's x, which is the mean over its rows.
    specimens : tuple of str
        The names of the specimens that the result rests on.
    outliers : tuple of str
        The names of those that disagree with the rest. A consensus leaves them out, and a law keeps them.
    headline : Quoted or None
        The consensus, or the law at a round x near the middle. It is None where there is no result.
    coefficients : tuple of Quoted
        The law's coefficients, each with its name.
    scatter : float
        The standard deviation of the specimens about the result.
    excess_scatter : float
        The part of that which their own uncertainties do not explain. Every interval holds it.
    p_value : float
        The chance of so much scatter if there were no excess.
    invalid : int
        The number of trials in which the law could not be fitted.
    warnings : tuple of Note
        Warnings about the result. Each specimen's own are on its `StudyResult`.
    curve : object or None
        What `band` needs. Its form is not public.
    reynolds : float or None
        The Re at which the specimens are compared, where their headlines depend on Re.
    values : mapping of str to Quoted, or None
        Each specimen's value as it was compared. A result from before version 0.4 has none.
    shares : mapping of str to float, or None
        Each source's share of the variance of the headline, the largest first. Such a result has none either.
    has_wrong_shape : bool
        Whether the specimens miss the law in a smooth pattern, which means that another law is needed.

    Examples
    --------
    After ``hlcore example control-valve``:

    >>> import hlcore as hl
    >>> across = hl.run_study("control-valve.toml", trials=2000).across
    >>> across.y, across.x, [each.name for each in across.coefficients]
    ('Kv', 'opening', ['full', 'rangeability'])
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
    invalid: int = 0
    warnings: tuple[Note, ...] = ()
    curve: StoredCurve | None = None
    reynolds: float | None = None
    values: Mapping[str, Quoted] | None = None
    shares: Mapping[str, float] | None = None
    has_wrong_shape: bool = False

    def __repr__(self) -> str:
        return f"<Across {self.statement}>"

    def __str__(self) -> str:
        return self.statement

    def band(self, x: ArrayLike) -> Quoted:
        """The law at these x, with the uncertainty from the shared errors and from the scatter of the specimens.

        The band is that of the law itself. One more specimen may stray from it by `scatter`.

        Parameters
        ----------
        x : array_like
            In SI, so an opening of 60 % is 0.6. Far beyond the specimens' own x there is a `DomainWarning`.

        Returns
        -------
        Quoted
            The `value`, `u` and `interval` at each x. They are NaN where there is no result.
        """
        at = as_numbers("x", x).astype(float)
        if self.curve is None:
            return Quoted.of("", Linear(np.full(at.shape, np.nan), {}), self.coverage)
        if self.x:
            warn_if_far(self.x, at, self.curve.fitted_x)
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
        if found.reynolds:
            yield f"They are compared at Re {found.reynolds:,.7g}."
    else:
        yield f"The consensus of {count} is {figure}"
    if np.isfinite(found.scatter):
        deviation = f"{short(found.scatter * unit.per_si)} {unit.symbol}".strip()
        yield f"They scatter about it with a standard deviation of {deviation}{_verdict_on_scatter(found.p_value)}."
    if found.has_wrong_shape:
        yield f"{WRONG_SHAPE.capitalize()}."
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
