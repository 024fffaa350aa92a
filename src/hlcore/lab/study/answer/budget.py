"""The uncertainty budget of a study's answer, with a line for each stated error."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hlcore._support.arrays import Floats
from hlcore.lab.study.answer.answer import Answer
from hlcore.lab.study.answer.finding import CHOICE, EXCESS_SCATTER, FITTED_OFFSET, LACK_OF_FIT, Finding
from hlcore.lab.study.answer.parameters import HEADLINE
from hlcore.lab.study.answer.rows import Rows
from hlcore.lab.study.definition import HANDBOOK_RANGE, LOSS, SYMBOLS, Study
from hlcore.lab.units import powers_of, si_symbol
from hlcore.uncertainty.linear import CORRELATION
from hlcore.uncertainty.problem import Error
from hlcore.uncertainty.program_sampler import pilot_trials

_NEGLIGIBLE = 1e-9  # of the variance
_WIDER = 1.05  # than the value ± U. An error that first order misses shows as a wider interval
_PLAINLY_MORE = 2.0  # than first order says, and than a tenth of the whole, which the noise of the trials could give


@dataclass(frozen=True)
class BudgetLine:
    """One error's line in the uncertainty budget, in SI.

    Excess scatter, lack of fit, a fitted offset, the choice of explanation and correlation have no input behind them.
    Their lines have only a name, a share and a contribution.

    Attributes
    ----------
    name : str
        Such as "diameter systematic 1".
    share : float
        Its share of the variance. Where first order misses most of an error, the shares follow the trials.
    quantity : str or None
        The quantity that has the error.
    part : str or None
        "random" or "systematic".
    value, u : float or None
        The quantity's mean over the rows, and the root mean square of the error's standard uncertainty.
    unit : str
        Their SI unit.
    distribution : str or None
        The error's shape.
    dof : float or None
        Its degrees of freedom, or None if they are infinite.
    sensitivity : float or None
        The headline's rate of change with the error. A random error's includes its averaging over the rows.
    contribution : float or None
        The sensitivity times `u`.

    Examples
    --------
    After ``hlcore example t-strainer``:

    >>> import hlcore as hl
    >>> budget = hl.run_study("t-strainer.toml", trials=2000).budget
    >>> budget.lines[0].quantity, budget.lines[0].u
    ('diameter', 0.0001)
    """

    name: str
    share: float
    quantity: str | None = None
    part: str | None = None
    value: float | None = None
    u: float | None = None
    unit: str = ""
    distribution: str | None = None
    dof: float | None = None  # None if infinite
    sensitivity: float | None = None
    contribution: float | None = None


@dataclass(frozen=True)
class AnswerBudget:
    """The uncertainty budget of a study's answer.

    Attributes
    ----------
    of : str
        The name of the answer's headline, or of the middle row's K or f where no law fits.
    value, u : float
        That figure, and its combined standard uncertainty to first order, in SI.
    lines : tuple of BudgetLine
        The errors, with the largest share first.

    Examples
    --------
    After ``hlcore example t-strainer``:

    >>> import hlcore as hl
    >>> budget = hl.run_study("t-strainer.toml", trials=2000).budget
    >>> budget.of, round(sum(line.share for line in budget.lines), 6)
    ('K at Re 15,000', 1.0)
    """

    of: str
    value: float
    u: float
    lines: tuple[BudgetLine, ...]


def answer_budget(answer: Answer, finding: Finding | None, rows: Rows) -> AnswerBudget:
    study = rows.study
    if finding:
        name = finding.headline_name
        used = finding.rows.index
        result = finding.first_order[finding.place(HEADLINE)]
    else:
        middle = int(np.argsort(rows.re.value)[len(rows) // 2])
        name = f"{SYMBOLS[LOSS[study.kind]]} in row {study.rows[middle]}"
        used = np.array([middle])
        result = rows.errors.linear(rows.loss.value, rows.loss.effects)[middle]
    u = float(result.budget().u)
    effects = {influence.name: effect for influence, effect in result.effects.items()}
    lines = [_line(study, e, used, effects[e.name], u**2) for e in rows.errors.stated if e.input != HANDBOOK_RANGE]
    for source in (EXCESS_SCATTER.name, LACK_OF_FIT.name, FITTED_OFFSET.name, CHOICE.name):
        contribution = float(np.linalg.norm(effects.get(source, 0.0)))
        if contribution**2 > _NEGLIGIBLE * u**2:
            lines.append(BudgetLine(source, (contribution / u) ** 2, dof=answer.random_dof, contribution=contribution))
    if u and abs(rest := 1 - sum(line.share for line in lines)) > _NEGLIGIBLE:
        lines.append(BudgetLine(CORRELATION, share=rest))
    if finding and answer.headline and np.ptp(answer.headline.interval) / 2 > _WIDER * answer.headline.expanded:
        lines = _with_shares_of_trials(lines, finding, u**2)
    lines.sort(key=lambda line: -round(line.share, 12))  # equal shares stay in the study's order
    return AnswerBudget(name, float(result.value), u, tuple(lines))


def _with_shares_of_trials(lines: list[BudgetLine], finding: Finding, variance: float) -> list[BudgetLine]:
    """First order misses an error at whose reading the result has no slope. The trials show what each error adds."""
    problem = finding.rows.effects.problem

    def in_trials(errors: tuple[Error, ...]) -> float:
        names = {error.name for error in errors}
        correlation = {pair: r for pair, r in problem.correlation.items() if names.issuperset(pair)}
        some = replace(problem, errors=errors, correlation=correlation)
        draws = pilot_trials(some, finding.points.count, [finding.in_trials[finding.place(HEADLINE)]])
        low, high = np.nanquantile(draws, [0.025, 0.975])
        return float((high - low) / 3.92) ** 2  # that of a normal with the same 95 % interval

    with_all = in_trials(problem.errors)
    variances = {line.name: line.share * variance for line in lines}
    for error in (error for error in problem.errors if error.name in variances):
        added = with_all - in_trials(tuple(other for other in problem.errors if other is not error))
        if added > _PLAINLY_MORE * max(variances[error.name], with_all / 10):
            variances[error.name] = added
    return [replace(line, share=variances[line.name] / (sum(variances.values()) or 1.0)) for line in lines]


def _line(study: Study, error: Error, used: NDArray[np.intp], effects: Floats, variance: float) -> BudgetLine:
    def in_rows(values: Floats) -> Floats:
        return values[used] if values.ndim else values

    given = study.quantities.get(error.input)
    u = math.sqrt(np.mean(in_rows(error.u) ** 2))
    contribution = math.copysign(math.sqrt(effects @ effects), effects.sum())
    return BudgetLine(
        name=error.name,
        quantity=error.input,
        part="systematic" if error.shared else "random",
        value=float(in_rows(given.values).mean()) if given else None,
        u=u,
        unit=si_symbol(powers_of(given.unit.dimension)) if given else "",
        distribution=error.shape,
        dof=error.dof if math.isfinite(error.dof) else None,
        sensitivity=contribution / u if u else None,
        contribution=contribution,
        share=contribution**2 / variance if variance else 0.0,
    )
