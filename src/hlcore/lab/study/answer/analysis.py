"""A study at its readings: all that needs no trials, and the outputs of the one program that runs them."""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from hlcore._support.arrays import Floats
from hlcore._support.notes import Note
from hlcore.errors import InputError
from hlcore.lab.study.answer.answer import Answer
from hlcore.lab.study.answer.budget import AnswerBudget, answer_budget
from hlcore.lab.study.answer.choice import Choice, choose_laws
from hlcore.lab.study.answer.finding import Finding, finding_of_fit, finding_of_law
from hlcore.lab.study.answer.from_finding import answer_output, first_order_answer, with_intervals, with_related
from hlcore.lab.study.answer.parameters import enough_trials
from hlcore.lab.study.answer.roughness import roughness_weights
from hlcore.lab.study.answer.rows import Rows
from hlcore.lab.study.answer.statement import with_words
from hlcore.lab.study.definition import LOSS, Study
from hlcore.lab.study.model.equations import (
    by_row,
    conditions,
    head_gauge,
    rate_with_offset,
    row_results,
    study_problem,
)
from hlcore.lab.study.model.first_order import RowEffects
from hlcore.lab.study.model.trend import Trend, TrendFit, choose_rows
from hlcore.program.expression import Expression, sum_over_rows
from hlcore.program.program import Output, Outputs
from hlcore.uncertainty import engine
from hlcore.uncertainty.program_sampler import ProgramSampler, pilot_trials, with_outputs

ANSWER = "the answer"  # among a study's outputs; no result of a user's has a space
OTHER_REGIME = "the answer in the other regime"
_FEWEST_TRIALS = 1024  # of the answer


class Analysis:
    """Making one refuses a study that cannot be run. The rest is worked out when it is first wanted."""

    def __init__(self, study: Study, coverage: float = 0.95, *, skips_fits: bool = False) -> None:
        self.study = study
        self.coverage = coverage
        self.loss = LOSS[study.kind]
        self.problem = study_problem(study)
        results = row_results(study)
        results |= conditions(study) | rate_with_offset(study, results[self.loss])
        self.effects = RowEffects(study, self.problem, results)
        self.results = self.effects.results
        self.values = self.effects.values
        self.effects.require_finite(self.loss, "reynolds")
        self._skips_fits = skips_fits
        self._chosen = [choose_rows(study, request, self.values, skips_fits) for request in study.fits]

    @cached_property
    def _attempted(self) -> list[TrendFit]:
        return [TrendFit(trend, self.effects) for trend in self._chosen if isinstance(trend, Trend)]

    @cached_property
    def fits(self) -> list[TrendFit]:
        return [fit for fit in self._attempted if not fit.fault]

    @property
    def notes(self) -> list[Note]:
        """On the fits that the readings do not allow as they were asked for."""
        notes = [note for note in self._chosen if isinstance(note, Note)]
        for fit in (fit for fit in self._attempted if fit.fault):
            notes.append(Note.of("fit-skipped", "{fit:name} is left out: {fault}", fit=fit.trend.name, fault=fit.fault))
        if equal := [f.trend.name for f in self.fits if f.trend.request.weights == "errors" and not f.is_weighted]:
            template = 'weights = "errors" needs a random error in every row, so {fits} took equal weights'
            notes.append(Note.of("equal-weights", template, fits=", ".join(equal)))
        return notes

    @cached_property
    def roughness_weights(self) -> Floats | None:
        return roughness_weights(self.values) if self.study.kind == "pipe" else None

    @cached_property
    def rows(self) -> Rows:
        return Rows.of(self.effects)

    @cached_property
    def choice(self) -> Choice:
        return choose_laws([self.rows])[0]

    @cached_property
    def findings(self) -> dict[str, Finding]:
        """The answer's and its other regime's, by their names among the outputs, where there is a law."""
        if isinstance(self.study.answer, int):
            for fit in (fit for fit in self.fits if fit.trend.request.number == self.study.answer):
                return {ANSWER: finding_of_fit(fit, self.rows, self.summaries)}
            if not self._skips_fits:
                cause = "; ".join(note.message for note in self.notes if f"fit {self.study.answer} " in note.message)
                raise InputError(f"{self.study.label}: the answer is fit {self.study.answer}, but {cause}")
            return {}
        return {
            output: finding_of_law(choice.regime, self._pilot)
            for output, choice in zip((ANSWER, OTHER_REGIME), (self.choice, self.choice.other), strict=True)
            if choice and choice.regime and not choice.objection
        }

    @cached_property
    def first_order_answer(self) -> Answer:
        return first_order_answer(self.choice, self.findings.get(ANSWER), self.coverage)

    @cached_property
    def summaries(self) -> dict[str, Output]:
        """What a trial finds from all its rows, but for the answer."""
        outputs: dict[str, Output] = {}
        for fit in self.fits:
            outputs |= fit.outputs(self.results, self._pilot)
        if self.roughness_weights is not None:
            outputs["roughness"] = Output((sum_over_rows(self.results["implied_roughness"], self.roughness_weights),))
        if "deviation" in self.results:
            evenly = np.full(len(self.study.rows), 1 / len(self.study.rows))
            outputs["mean_absolute_deviation"] = Output((sum_over_rows(abs(self.results["deviation"]), evenly),))
        return outputs

    @cached_property
    def answer_output(self) -> dict[str, Output]:
        return {output: answer_output(finding) for output, finding in self.findings.items()}

    def row_outputs(self, names: Collection[str]) -> dict[str, Output]:
        return by_row({name: result for name, result in self.results.items() if name in names})

    def sampler(self, outputs: Outputs, seed: int, covariances: Sequence[str] = ()) -> ProgramSampler:
        return ProgramSampler(with_outputs(self.problem, outputs, len(self.study.rows)), seed, covariances)

    def trials_of_answer(self, trials: int) -> int:
        """The fewest that the answer needs beside a run of so many. If they are more, it is run apart."""
        return min(enough_trials(len(self.study.rows)), max(16 * trials, _FEWEST_TRIALS))

    def answer(self, settings: engine.Settings, run: engine.Run | None = None) -> Answer:
        return self.answer_and_budget(settings, run)[0]

    def answer_and_budget(self, settings: engine.Settings, run: engine.Run | None) -> tuple[Answer, AnswerBudget]:
        """From the run if it has enough trials of the answer, and otherwise from a run of the answer alone."""
        done = run.tally.trials if run else settings.trials
        enough = self.trials_of_answer(done)
        if self.findings and (run is None or not self.findings.keys() <= run.grid.rows.keys() or done < enough):
            settings = replace(settings, trials=int(np.clip(done, enough, 32 * enough)), digits=None)
            run = engine.run(self.sampler(self.answer_output, settings.seed), settings)

        def finished(choice: Choice, output: str) -> tuple[Answer, AnswerBudget]:
            finding = self.findings.get(output)
            answer = first_order_answer(choice, finding, self.coverage)
            if finding and run:
                answer = with_related(with_intervals(answer, finding, run, output), finding)
            budget = answer_budget(answer, finding, self.rows)
            return with_words(answer, choice, finding, budget), budget

        answer, budget = finished(self.choice, ANSWER)
        if self.choice.other and not isinstance(self.study.answer, int):
            other, _ = finished(self.choice.other, OTHER_REGIME)
            answer = replace(answer, other_regime=other, statement=f"{answer.statement} {other.statement}")
        return answer, budget

    def _pilot(self, expressions: Sequence[Expression]) -> Floats:
        return pilot_trials(self.problem, len(self.study.rows), expressions)


def share_gauges(specimens: Sequence[Analysis]) -> None:
    """Choose the laws together of specimens that were read on one head gauge, since it has one zero."""
    by_gauge: dict[Hashable, list[Analysis]] = {}
    for each in specimens:
        gauge = head_gauge(each.study)
        # A systematic error that a specimen has to itself tells of a gauge of its own, and a tare moves the zero.
        errors = (error for error in each.problem.errors if error.is_fitted or (error.shared and error.input == gauge))
        salts = frozenset(error.salt for error in errors)
        unit = gauge and each.study.quantities[gauge].unit.dimension
        by_gauge.setdefault((gauge, unit, salts), []).append(each)
    for together in by_gauge.values():
        for each, choice in zip(together, choose_laws([each.rows for each in together]), strict=True):
            each.choice = choice
