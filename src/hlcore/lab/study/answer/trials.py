"""The answer in the trials: its law is refitted in each, and its intervals are theirs."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hlcore._support.arrays import Floats
from hlcore.lab.study.answer.build import random_covariance
from hlcore.lab.study.answer.finding import UNSEEN_TERM, Finding
from hlcore.lab.study.answer.parameters import HEADLINE, AnswerTrials
from hlcore.lab.study.answer.result import Answer
from hlcore.program.compiler import compile_program
from hlcore.program.expression import Expression, Stream, all_substituted, in_order, name, replaced
from hlcore.program.graph import FIXED
from hlcore.program.listing import as_listing
from hlcore.program.program import Output
from hlcore.uncertainty.engine import Run
from hlcore.uncertainty.program_sampler import random_inputs
from hlcore.uncertainty.quoted import Quoted, multiples_of_u, with_trials

ANSWER = "the answer"  # among a study's outputs; no result of a user's has a space
OTHER_REGIME = "the answer in the other regime"
_MIRRORED_TRIALS = 1024  # each beside its mirror image, which leaves their median little noise


def _nodes(finding: Finding) -> list[float]:
    return sorted({*finding.x_range, finding.middle})


def _tallied(finding: Finding) -> list[int]:
    """The places among the parameters of the coefficients, and then of the headline."""
    return [finding.place(key) for key in (*finding.coefficients, HEADLINE)]


def answer_output(finding: Finding) -> Output:
    """The coefficients, the headline, and the curve at the ends and the middle of its range."""
    parameters = (finding.in_trials[place] for place in _tallied(finding))
    return Output((*parameters, *map(finding.curve_in_trials, _nodes(finding))), is_vector=True)


def with_intervals(answer: Answer, finding: Finding, run: Run, output: str) -> Answer:
    """Those of a run that has the finding's `answer_output` under this name."""
    assert answer.headline
    problem, rows = run.sampler.problem, finding.points.count
    model = all_substituted(finding.in_trials, random_inputs(problem, run.settings.seed))
    nominal, bias = _nominal_and_bias(model, rows, min(run.tally.trials // 4, _MIRRORED_TRIALS))
    values = finding.first_order.value
    nodes = np.array(_nodes(finding))
    on_curve, along_curve = answer._curve.tangent(nodes)
    gradients = np.vstack([np.eye(len(values))[_tallied(finding)], along_curve])
    place = run.grid.rows[output]
    offsets = run.statistics.figures[2:4, place] - (run.sampler.nominal[output] + gradients @ bias)
    errors = run.statistics.errors[2:4, place].max(axis=0)
    stated_cov = random_covariance(finding.as_stated, answer.effects)
    stated_dof = finding.fit.scatter.noise.dof
    stated = answer._with_random_part(stated_cov, stated_dof)

    def from_trials(quoted: Quoted, own: int | slice) -> Quoted:
        as_stated = Quoted.of("", gradients[own] @ stated, answer.coverage)
        return with_trials(quoted, offsets[:, own], errors[own], as_stated)

    *coefficients, headline = map(from_trials, (*answer.coefficients, answer.headline), itertools.count())

    def band_with(gradient: Floats) -> Quoted:
        first_order = (gradient @ answer._first_order).through(on_curve)
        return from_trials(Quoted.of("", first_order, answer.coverage), slice(-len(nodes), None))

    band = band_with(along_curve)
    if UNSEEN_TERM in finding.names:  # K can only fall with Re, so that term takes each end of the band one way
        is_unseen = np.array(finding.names) == UNSEEN_TERM
        raises_k = along_curve @ is_unseen > 0
        low, high = np.where([raises_k, ~raises_k], band_with(along_curve * ~is_unseen).interval, band.interval)
        band = replace(band, interval=(low, high), validated=False)
    below, above = multiples_of_u(band).tolist()
    trials = AnswerTrials(
        count=run.tally.trials,
        nodes=tuple(nodes.tolist()),
        below=tuple(below),
        above=tuple(above),
        validated=band.validated,
        stated_cov=stated_cov,
        stated_dof=stated_dof,
        rows=rows,
        streams={error.name: error.stream_key(run.settings.seed) for error in problem.errors if error.shared},
        model=as_listing([trial + shift for trial, shift in zip(model, values - nominal - bias, strict=True)]),
    )
    return replace(answer, headline=headline, coefficients=tuple(coefficients), monte_carlo=trials)


def _nominal_and_bias(model: Sequence[Expression], rows: int, count: int) -> tuple[Floats, Floats]:
    """Each parameter without errors, and how far the rows' random errors move the median of its trials.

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

    def trials(numbers: range, sign: float) -> Floats:
        return program.kept(range(rows), numbers, {"sign": sign})["all"]

    nominal = trials(range(-1, 0), 0.0)
    draws = np.hstack([trials(range(count), 1.0), trials(range(count), -1.0)]) - nominal
    usable = np.isfinite(draws).all(axis=0)
    return nominal[:, 0], np.median(draws[:, usable], axis=1) if usable.any() else np.zeros(len(model))
