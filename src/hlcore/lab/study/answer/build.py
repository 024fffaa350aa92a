"""From a finding to the answer, to first order."""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from hlcore.fits.regression.fitting import LawFit
from hlcore.fits.regression.scatter import ROUNDING
from hlcore.lab.study.answer.choice import Choice
from hlcore.lab.study.answer.finding import Finding
from hlcore.lab.study.answer.laws import LAMINAR, LAWS, OFFSET, PER_OFFSET, ROUGHNESS
from hlcore.lab.study.answer.parameters import HEADLINE, Matrix, Parameters
from hlcore.lab.study.answer.result import Answer
from hlcore.lab.study.answer.rows import Rows
from hlcore.lab.study.model.equations import LAMINAR_THEORY
from hlcore.program.listing import as_listing
from hlcore.uncertainty.linear import Linear
from hlcore.uncertainty.quoted import Quoted, stated_ends


def first_order_answer(choice: Choice, finding: Finding | None, coverage: float) -> Answer:
    """It has no statement yet."""
    rows, fit = (finding.rows, finding.fit) if finding else (choice.rows, choice.best)
    faulty = [row for regime in choice.regimes for row in regime.faults.rows]
    answer = replace(_of_rows(rows, fit, coverage), outliers=tuple(rows.study.rows[sorted(faulty)].tolist()))
    if finding is None:
        return answer
    shared = {error.name for error in rows.errors.stated if error.shared}
    systematic = finding.first_order.only(shared).effects
    cov = random_covariance(finding.first_order, shared)
    parameters = Parameters(
        names=finding.names,
        values=tuple(finding.first_order.value.tolist()),
        effects={error.name: tuple(effect[:, 0].tolist()) for error, effect in systematic.items()},
        random_cov=cov,
        curve=as_listing([finding.curve]),
        gives_loss=finding.gives_loss,
        measured_curve=as_listing([finding.measured_curve]) if finding.measured_curve else None,
    )
    places = [finding.place(key) for key in finding.coefficients]
    asked = rows.study.answer
    answer = replace(
        answer,
        law=finding.law,
        of=asked if isinstance(asked, str) and finding.headline_name.lower().startswith(asked) else None,
        lack_of_fit=choice.lack_of_fit if fit is choice.best else 0.0,
        effects={error: tuple(effect[i] for i in places) for error, effect in parameters.effects.items()},
        correlations=tuple((a, b, float(r)) for (a, b), r in rows.errors.correlation.items() if a in shared),
        error_dof={error.name: error.dof for error in systematic if math.isfinite(error.dof)},
        random_cov=tuple(tuple(cov[i][j] for j in places) for i in places),
        random_dof=finding.fit.scatter.variance_dof,
        parameters=parameters,
    )
    if OFFSET in finding.names and finding.law in LAWS:
        added = parameters.values[finding.place(OFFSET)] * rows.measured(PER_OFFSET).value
        answer = replace(answer, offset_in_rows=tuple(added.tolist()))
    first_order = answer._first_order
    coefficients = (Quoted.of(key, first_order[finding.place(key)], coverage) for key in finding.coefficients)
    headline = Quoted.of(finding.headline_name, first_order[finding.place(HEADLINE)], coverage)
    return replace(answer, coefficients=tuple(coefficients), headline=headline)


def _of_rows(rows: Rows, fit: LawFit | None, coverage: float) -> Answer:
    span = float(rows.re.value.min()), float(rows.re.value.max())
    answer = Answer(None, "", coverage, span, tuple(rows.study.rows[rows.index].tolist()))
    if fit and np.isfinite(fit.scatter.chi_squared):
        return replace(answer, scatter_ratio=fit.scatter.ratio, p_value=fit.scatter.p_value)
    return answer


def random_covariance(parameters: Linear, systematic: Collection[str]) -> Matrix:
    others = parameters.only({error.name for error in parameters.effects if error.name not in systematic})
    return tuple(map(tuple, others.covariance().tolist()))


def with_related(answer: Answer, finding: Finding) -> Answer:
    """The figures that go beside the headline, once that has its interval."""
    if answer.law == ROUGHNESS.name:
        roughness, bore = answer.coefficients
        low, high = stated_ends(roughness)
        answer = replace(answer, upper_bound=high if low <= ROUNDING * bore.value else None)
    return replace(answer, related=tuple(_related(answer, finding)))


def _related(answer: Answer, finding: Finding) -> Iterator[Quoted]:
    if answer.law == ROUGHNESS.name:
        yield replace(answer.band(finding.middle), name=f"f at Re {finding.middle:,.7g}")
    for key in (LAMINAR_THEORY,) * (answer.law == LAMINAR.name) + (OFFSET,):
        if key in finding.names:
            yield Quoted.of(key, answer._first_order[finding.place(key)], answer.coverage)
