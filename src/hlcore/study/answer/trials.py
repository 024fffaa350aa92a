"""The answer in the trials: its law is refitted in each, and its intervals are theirs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hlcore._support.arrays import Floats
from hlcore.program.compiler import compile_program
from hlcore.program.expression import Expression, Stream, all_substituted, in_order, name, replaced, substituted
from hlcore.program.graph import FIXED
from hlcore.program.listing import as_listing
from hlcore.program.program import Output
from hlcore.study.answer.build import headline_re, random_covariance, with_headline
from hlcore.study.answer.monte_carlo import AnswerTrials
from hlcore.study.answer.result import Answer, multiples_of_u
from hlcore.study.answer.rows import LossFit
from hlcore.uncertainty.engine import Run
from hlcore.uncertainty.quoted import Quoted, with_trials
from hlcore.uncertainty.random_inputs import random_inputs
from hlcore.uncertainty.sampling import stream_key

ANSWER = "the answer"  # among a study's outputs; no result of a user's has a space
_MIRRORED_TRIALS = 1024  # each beside its mirror image, which leaves their median little noise


class Refitted:
    """A first-order answer with a law, and the expressions of its coefficients in a trial."""

    def __init__(self, answer: Answer, fit: LossFit, coefficients: Sequence[Expression]) -> None:
        self._answer = answer
        self._fit = fit
        self.coefficients = coefficients
        self._nodes = np.unique([*answer.re_range, headline_re(answer)])

    def _at(self, re: float) -> Expression:
        law = self._fit.law
        return substituted(law.expression, {"x": re, **dict(zip(law.parameters, self.coefficients, strict=True))})

    @property
    def headline(self) -> Expression:
        return self._at(headline_re(self._answer)) if self._fit.law.leads_with_band else self.coefficients[0]

    @property
    def output(self) -> Output:
        """The coefficients, and then the law at the ends and the middle of its range."""
        return Output((*self.coefficients, *map(self._at, self._nodes)), is_vector=True)

    def answer(self, run: Run) -> Answer:
        """With the intervals of a run that has `output`."""
        answer = self._answer
        problem = run.sampler.problem
        rows = self._fit.rows.count
        count = len(self.coefficients)
        place = run.grid.rows[ANSWER]
        model = all_substituted(self.coefficients, random_inputs(problem, run.settings.seed))
        bias = _bias_of_scatter(model, rows)
        band_value, band_gradient = answer.curve(self._nodes)
        centres = run.sampler.nominal[ANSWER] + np.append(bias, band_gradient @ bias)
        offsets = run.statistics.figures[2:4, place] - centres
        errors = run.statistics.errors[2:4, place].max(axis=0)
        stated = replace(
            answer,
            random_cov=random_covariance(self._fit.as_stated(), answer.effects),
            random_dof=self._fit.scatter.noise.dof,
        )

        def from_trials(own: int | slice, title: str, value: Floats | float, gradient: Floats) -> Quoted:
            first_order, as_stated = (each.quote(title, value, gradient) for each in (answer, stated))
            return with_trials(first_order, offsets[:, own], errors[own], as_stated)

        coefficients = tuple(
            from_trials(number, each.name, each.value, np.eye(count)[number])
            for number, each in enumerate(answer.coefficients)
        )
        band = from_trials(slice(count, None), "", band_value, band_gradient)
        below, above = multiples_of_u(band).tolist()
        moved = zip(model, coefficients, centres, strict=False)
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
            model=as_listing(centred),
        )
        answer = with_headline(replace(answer, coefficients=coefficients, monte_carlo=trials))
        if self._fit.law.leads_with_band and answer.headline:  # which stands or falls alone, and not with the ends
            middle = headline_re(answer)
            own = count + int(np.searchsorted(self._nodes, middle))
            answer = replace(answer, headline=from_trials(own, answer.headline.name, *answer.curve(middle)))
        return answer


def _bias_of_scatter(model: Sequence[Expression], rows: int) -> Floats:
    """How far the rows' random errors move the median of each coefficient's trials.

    The readings have had such errors once, and a trial adds them again. Their bias does not average out over the
    rows, so an interval that kept it would lie further from the truth than the value does.
    """
    random_alone = {}
    for node in in_order(model):
        if isinstance(node.detail, Stream):
            value, scale, dof = node.operands
            mirrored = Expression("draw", (value, scale * name("sign"), dof), node.detail)
            random_alone[node] = mirrored if node.detail.by_row else value
    outputs = {"all": Output(tuple(replaced(model, random_alone)), is_vector=True)}
    program = compile_program(outputs, {"sign": FIXED}, rows)

    def trials(count: int, sign: float) -> Floats:
        return program.kept(range(rows), range(count), {"sign": sign})["all"]

    draws = np.hstack([trials(_MIRRORED_TRIALS, 1.0), trials(_MIRRORED_TRIALS, -1.0)]) - trials(1, 0.0)
    usable = np.isfinite(draws).all(axis=0)
    return np.median(draws[:, usable], axis=1) if usable.any() else np.zeros(len(model))
