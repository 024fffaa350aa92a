"""A study at its readings: all that needs no trials, and the outputs of the one program that runs them."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from hlcore._support.arrays import Floats
from hlcore._support.notes import Note
from hlcore.errors import InputError
from hlcore.program.expression import Expression, sum_over_rows
from hlcore.program.program import Output, Outputs
from hlcore.study.answer.budget import AnswerBudget, answer_budget
from hlcore.study.answer.build import first_order_answer
from hlcore.study.answer.choice import Choice, choose_law
from hlcore.study.answer.monte_carlo import enough_trials
from hlcore.study.answer.result import Answer
from hlcore.study.answer.roughness import roughness_weights
from hlcore.study.answer.rows import BORE, Rows
from hlcore.study.answer.statement import with_statement
from hlcore.study.answer.trials import ANSWER, Refitted
from hlcore.study.definition import LOSS, Study, name_rows
from hlcore.study.first_order import RowEffects
from hlcore.study.fits.trend import Trend, TrendFit, choose_rows
from hlcore.study.model import bore_of, by_row, row_results, study_problem
from hlcore.uncertainty import engine
from hlcore.uncertainty.program_sampler import ProgramSampler, pilot_trials, with_outputs


class Analysis:
    """Making one refuses a study that cannot be run. The rest is worked out when it is first wanted."""

    def __init__(self, study: Study, coverage: float = 0.95, *, skips_fits: bool = False) -> None:
        self.study = study
        self.coverage = coverage
        self.loss = LOSS[study.kind]
        self.problem = study_problem(study)
        self.results = row_results(study) | {BORE: bore_of(study)}
        self.effects = RowEffects(study, self.problem, self.results)
        self.values = self.effects.values
        if (lost := ~np.isfinite(self.values[self.loss] * self.values["reynolds"])).any():
            raise InputError(f"{study.label}: the readings of {name_rows(study.rows[lost])} give no finite result")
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
        notes += [Note("fit-skipped", f"{f.trend.name} is left out: {f.fault}") for f in self._attempted if f.fault]
        if equal := [f.trend.name for f in self.fits if f.trend.request.weights == "errors" and not f.is_weighted]:
            message = f'weights = "errors" needs a random error in every row, so {", ".join(equal)} took equal weights'
            notes.append(Note("equal-weights", message))
        return notes

    @cached_property
    def roughness_weights(self) -> Floats | None:
        return roughness_weights(self.values) if self.study.kind == "pipe" else None

    @cached_property
    def rows(self) -> Rows:
        return Rows.of(self.study.kind, self.effects)

    @cached_property
    def choice(self) -> Choice:
        return choose_law(self.rows)

    @cached_property
    def first_order_answer(self) -> Answer:
        return first_order_answer(self.choice, self.rows, self.study.rows, self.coverage)

    @cached_property
    def budget(self) -> AnswerBudget:
        return answer_budget(self.study, self.first_order_answer, self.choice, self.rows)

    @cached_property
    def refitted(self) -> Refitted | None:
        if not (self.first_order_answer.law and (fit := self.choice.best)):
            return None
        return Refitted(self.first_order_answer, fit, fit.refitted(self.results, self._pilot))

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

    @property
    def answer_output(self) -> dict[str, Output]:
        return {ANSWER: self.refitted.output} if self.refitted else {}

    def row_outputs(self, names: Collection[str]) -> dict[str, Output]:
        return by_row({name: result for name, result in self.results.items() if name in names})

    def sampler(self, outputs: Outputs, seed: int, covariances: Sequence[str] = ()) -> ProgramSampler:
        return ProgramSampler(with_outputs(self.problem, outputs, len(self.study.rows)), seed, covariances)

    def answer(self, settings: engine.Settings, run: engine.Run | None = None) -> Answer:
        """From the run if it has enough trials of the answer, and otherwise from a run of the answer alone."""
        answer = self.first_order_answer
        if self.refitted:
            enough = enough_trials(len(self.study.rows))
            if run is None or ANSWER not in run.grid.rows or run.tally.trials < enough:
                trials = int(np.clip(run.tally.trials if run else 0, enough, 32 * enough))
                sampler = self.sampler(self.answer_output, settings.seed)
                run = engine.run(sampler.problem, replace(settings, trials=trials, digits=None), sampler=sampler)
            answer = self.refitted.answer(run)
        return with_statement(answer, self.choice, self.budget)

    def _pilot(self, expressions: Sequence[Expression]) -> Floats:
        return pilot_trials(self.problem, len(self.study.rows), expressions)
