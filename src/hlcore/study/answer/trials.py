"""The answer in the trials: its law is refitted in each, and its intervals are theirs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hlcore._support.arrays import Floats
from hlcore.program.expression import Expression, all_substituted, substituted
from hlcore.program.listing import as_listing
from hlcore.program.program import Output
from hlcore.study.answer.build import headline_re, random_covariance, with_headline
from hlcore.study.answer.monte_carlo import AnswerTrials
from hlcore.study.answer.result import Answer, multiples_of_u
from hlcore.study.answer.rows import LossFit
from hlcore.uncertainty.engine import Run
from hlcore.uncertainty.problem import Problem
from hlcore.uncertainty.program_sampler import pilot_trials
from hlcore.uncertainty.quoted import Quoted, with_trials
from hlcore.uncertainty.random_inputs import random_inputs
from hlcore.uncertainty.sampling import stream_key

ANSWER = "the answer"  # among a study's outputs; no result of a user's has a space


class Refitted:
    """A first-order answer with a law, and the expressions of its coefficients in a trial."""

    def __init__(self, answer: Answer, fit: LossFit, coefficients: Sequence[Expression]) -> None:
        self._answer = answer
        self._fit = fit
        self.coefficients = coefficients
        self._nodes = np.unique([*np.geomspace(*answer.re_range, 4), headline_re(answer)])

    def _at(self, re: float) -> Expression:
        law = self._fit.law
        return substituted(law.expression, {"x": re, **dict(zip(law.parameters, self.coefficients, strict=True))})

    @property
    def headline(self) -> Expression:
        return self._at(headline_re(self._answer)) if self._fit.law.leads_with_band else self.coefficients[0]

    @property
    def output(self) -> Output:
        """The coefficients, and then the law at a few Re."""
        return Output((*self.coefficients, *map(self._at, self._nodes)), is_vector=True)

    def answer(self, run: Run) -> Answer:
        """With the intervals of a run that has `output`."""
        answer, problem, rows = self._answer, run.sampler.problem, self._fit.rows.count
        count = len(self.coefficients)
        place = run.grid.rows[ANSWER]
        centres = run.sampler.nominal[ANSWER]
        centres = centres + _bias_of_scatter(self.output.elements, centres, problem, rows)
        offsets = run.statistics.figures[2:4, place] - centres
        errors = run.statistics.errors[2:4, place].max(axis=0)
        stated = replace(
            answer,
            random_cov=random_covariance(self._fit.as_stated(), answer.effects),
            random_dof=self._fit.scatter.noise.dof,
        )

        def from_trials(own: int | slice, name: str, value: Floats | float, gradient: Floats) -> Quoted:
            first_order, as_stated = (each.quote(name, value, gradient) for each in (answer, stated))
            return with_trials(first_order, offsets[:, own], errors[own], as_stated)

        coefficients = tuple(
            from_trials(number, each.name, each.value, np.eye(count)[number])
            for number, each in enumerate(answer.coefficients)
        )
        band = from_trials(slice(count, None), "", *answer.curve(self._nodes))
        below, above = multiples_of_u(band).tolist()
        moved = zip(self.coefficients, coefficients, centres, strict=False)
        centred = [trial + (quoted.value - centre) for trial, quoted, centre in moved]
        trials = AnswerTrials(
            count=run.tally.trials,
            reynolds=tuple(self._nodes.tolist()),
            below=tuple(below),
            above=tuple(above),
            validated=band.validated,
            stated_cov=stated.random_cov,
            stated_dof=stated.random_dof,
            rows=rows,
            streams={error.name: stream_key(run.settings.seed, error) for error in problem.errors if error.shared},
            model=as_listing(all_substituted(centred, random_inputs(problem, run.settings.seed))),
        )
        answer = with_headline(replace(answer, coefficients=coefficients, monte_carlo=trials))
        if self._fit.law.leads_with_band and answer.headline:  # which stands or falls alone, and not with the ends
            middle = headline_re(answer)
            own = count + int(np.searchsorted(self._nodes, middle))
            answer = replace(answer, headline=from_trials(own, answer.headline.name, *answer.curve(middle)))
        return answer


def _bias_of_scatter(elements: Sequence[Expression], values: Floats, problem: Problem, rows: int) -> Floats:
    """How far the rows' random errors move the median of the trials.

    The readings have had such errors once, and a trial adds them again. Their bias does not average out over the
    rows, so an interval that kept it would lie further from the truth than the value does.
    """
    if all(error.shared for error in problem.errors):
        return np.zeros_like(values)
    mirrored = []
    for sign in (1.0, -1.0):  # which leaves the median little noise
        errors = tuple(replace(error, scale=error.scale * sign * (not error.shared)) for error in problem.errors)
        mirrored.append(pilot_trials(replace(problem, errors=errors), rows, elements))
    draws = np.hstack(mirrored)
    usable = np.isfinite(draws).all(axis=0)
    return np.median(draws[:, usable], axis=1) - values if usable.any() else np.zeros_like(values)
