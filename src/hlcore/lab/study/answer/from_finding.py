"""From a finding to the answer: first its figures to first order, and then the intervals of its trials."""

import itertools
import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from hlcore._support.arrays import Floats
from hlcore.fits.regression.least_squares import solve
from hlcore.fits.regression.scatter import ROUNDING
from hlcore.lab.study.answer.answer import Answer
from hlcore.lab.study.answer.choice import Choice
from hlcore.lab.study.answer.finding import Finding
from hlcore.lab.study.answer.laws import LAMINAR, LAWS, OFFSET, ROUGHNESS
from hlcore.lab.study.answer.parameters import HEADLINE, AnswerTrials, Matrix, Parameters
from hlcore.lab.study.model.equations import BORE, LAMINAR_THEORY, PER_OFFSET
from hlcore.program.compiler import compile_program
from hlcore.program.expression import Expression, Stream, all_substituted, in_order, name, replaced
from hlcore.program.graph import FIXED
from hlcore.program.listing import as_listing
from hlcore.program.program import Output
from hlcore.uncertainty.engine import Run
from hlcore.uncertainty.linear import Linear
from hlcore.uncertainty.program_sampler import random_inputs
from hlcore.uncertainty.quoted import Quoted, multiples_of_u, stated_ends, with_trials

_MIRRORED_TRIALS = 1024  # each beside its mirror image, which leaves their median little noise


def first_order_answer(choice: Choice, finding: Finding | None, coverage: float) -> Answer:
    """The answer without its statement and its trials."""
    rows, fit = (finding.rows, finding.fit) if finding else (choice.rows, choice.best)
    faulty = sorted(row for regime in choice.regimes for row in regime.faulty)
    answer = Answer(
        law=None,
        statement="",
        coverage=coverage,
        re_range=(float(rows.re.value.min()), float(rows.re.value.max())),
        rows=tuple(rows.study.rows[rows.index].tolist()),
        outliers=tuple(rows.study.rows[faulty].tolist()),
    )
    if fit and np.isfinite(fit.scatter.chi_squared):
        answer = replace(answer, scatter_ratio=fit.scatter.ratio, p_value=fit.scatter.p_value)
    if finding is None:
        return answer
    if choice.regime and fit is choice.best:
        lack_of_fit = max(choice.regime.pattern, choice.regime.change_among_rows)
        answer = replace(answer, re_range=finding.x_range, lack_of_fit=lack_of_fit)
    return _with_law(_with_parameters(answer, finding), finding)


def _with_parameters(answer: Answer, finding: Finding) -> Answer:
    """The parameters with their errors, and the part of those that belongs to the law's coefficients."""
    errors = finding.rows.errors
    shared = {error.name for error in errors.stated if error.shared}
    systematic = finding.first_order.only(shared).effects
    cov = _random_covariance(finding.first_order, shared)
    parameters = Parameters(
        names=finding.names,
        values=tuple(finding.first_order.value.tolist()),
        effects={error.name: tuple(effect[:, 0].tolist()) for error, effect in systematic.items()},
        random_cov=cov,
        curve=as_listing([finding.curve]),
        gives_loss=finding.gives_loss,
        bore_errors=_bore_errors(finding) if finding.law == ROUGHNESS.name else {},
    )
    places = [finding.place(key) for key in finding.coefficients]
    return replace(
        answer,
        effects={error: tuple(effect[i] for i in places) for error, effect in parameters.effects.items()},
        correlations=tuple((a, b, float(r)) for (a, b), r in errors.correlation.items() if a in shared),
        error_dof={error.name: error.dof for error in systematic if math.isfinite(error.dof)},
        random_cov=tuple(tuple(cov[i][j] for j in places) for i in places),
        random_dof=finding.fit.scatter.variance_dof,
        parameters=parameters,
    )


def _bore_errors(finding: Finding) -> dict[str, tuple[float, float]]:
    """A wrong bore scales f, which no roughness quite does, so the rows' misses show it."""
    fit, rows = finding.fit, finding.rows
    on_bore, on_flow = (rows.measured(key).effects.mean(axis=1) for key in (BORE, "flow"))
    correlated = {name for pair in rows.errors.correlation for name in pair}
    is_own = np.array([error.shared and error.name not in correlated for error in rows.errors.stated], bool)
    (places,) = np.nonzero((on_bore != 0) & (abs(on_flow) < ROUNDING * rows.measured("flow").value.mean()) & is_own)
    if not places.size:
        return {}
    shares = on_bore[places] / np.linalg.norm(on_bore[places])
    misses = solve(fit.scatter.terms, fit.scatter.residuals, fit.weights)
    pattern = solve(fit.scatter.terms, shares @ fit.effects[places], fit.weights)
    precision = 1 + pattern.chi_squared
    estimate = float(pattern.left @ misses.left) / precision
    names = (rows.errors.stated[place].name for place in places.tolist())
    return {name: (share * estimate, precision**-0.5) for name, share in zip(names, shares.tolist(), strict=True)}


def _with_law(answer: Answer, finding: Finding) -> Answer:
    asked = finding.rows.study.answer
    if OFFSET in finding.names and finding.law in LAWS:
        added = finding.first_order.value[finding.place(OFFSET)] * finding.rows.measured(PER_OFFSET).value
        answer = replace(answer, offset_in_rows=tuple(added.tolist()))
    return replace(
        answer,
        law=finding.law,
        of=asked if isinstance(asked, str) and finding.headline_name.lower().startswith(asked) else None,
        coefficients=tuple(answer._quoted_parameter(key) for key in finding.coefficients),
        headline=replace(answer._quoted_parameter(HEADLINE), name=finding.headline_name),
    )


def _random_covariance(parameters: Linear, systematic: Collection[str]) -> Matrix:
    others = parameters.only({error.name for error in parameters.effects if error.name not in systematic})
    return tuple(map(tuple, others.covariance().tolist()))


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
    _, along_curve = answer._curve.tangent(nodes)
    gradients = np.vstack([np.eye(len(values))[_tallied(finding)], along_curve])
    place = run.grid.rows[output]
    offsets = run.statistics.figures[2:4, place] - (run.sampler.nominal[output] + gradients @ bias)
    errors = run.statistics.errors[2:4, place].max(axis=0)
    stated_cov = _random_covariance(finding.as_stated, answer.effects)
    stated_dof = finding.fit.scatter.noise.dof
    stated = answer._with_random_part(stated_cov, stated_dof)

    def from_trials(quoted: Quoted, own: int | slice) -> Quoted:
        as_stated = Quoted.of("", gradients[own] @ stated, answer.coverage)
        return with_trials(quoted, offsets[:, own], errors[own], as_stated)

    *coefficients, headline = map(from_trials, (*answer.coefficients, answer.headline), itertools.count())
    band = Quoted.of("", answer._curve.first_order(nodes), answer.coverage)
    band = from_trials(band, slice(-len(nodes), None))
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
            yield answer._quoted_parameter(key)
