"""The uncertainty budget of a study's answer, with a line for each stated error."""

import math
from dataclasses import dataclass

import numpy as np

from hlcore._support.arrays import Floats
from hlcore.study.answer.build import headline_gradient
from hlcore.study.answer.choice import Choice
from hlcore.study.answer.result import Answer
from hlcore.study.answer.rows import Rows
from hlcore.study.definition import HANDBOOK_RANGE, Study
from hlcore.uncertainty.first_order import CORRELATION
from hlcore.uncertainty.problem import Error
from hlcore.units import powers_of, si_symbol

_NEGLIGIBLE = 1e-9  # of the variance


@dataclass(frozen=True)
class BudgetLine:
    """In SI, with `value` and `u` in `unit`. `contribution` is `sensitivity` times `u`; `share` is of the variance.

    Where the rows differ, `value` is their mean and `u` their root mean square. A random error's `sensitivity`
    includes its averaging over the rows. Excess scatter, lack of fit and correlation have no input behind them.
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
    """`of` names the answer's headline, or the middle row's K or f where no law fits. `u` is its combined u."""

    of: str
    value: float
    u: float
    lines: tuple[BudgetLine, ...]


def answer_budget(study: Study, answer: Answer, choice: Choice, rows: Rows) -> AnswerBudget:
    if answer.headline and (fit := choice.best):
        gradient = headline_gradient(answer)
        name, value, used = answer.headline.name, answer.headline.value, fit.rows.index
        moves = gradient @ fit.on_coefficients()
        found = {
            "excess scatter": float((gradient[: len(fit.gain)] @ fit.gain) ** 2 @ fit.scatter.excess),
            "lack of fit": float(answer.lack_of_fit * gradient @ fit.on_scale()) ** 2,
        }
    else:
        used = np.argsort(rows.re.value)[[len(rows) // 2]]
        name = f"{'K' if study.kind == 'fitting' else 'f'} in row {study.rows[used[0]]}"
        value, moves, found = rows.loss.value[used[0]], rows.loss.effects[:, used], {}
    sources, sums = rows.sources, moves.sum(axis=1)
    variance = float(
        np.sum((sources.random @ moves) ** 2) + np.sum((sources.systematic @ sums) ** 2) + sum(found.values())
    )
    lines = [
        _line(study, error, used, move, variance)
        for error, move in zip(sources.errors, moves, strict=True)
        if error.input != HANDBOOK_RANGE
    ]
    lines += [
        BudgetLine(source, dof=answer.random_dof, contribution=math.sqrt(part), share=part / variance)
        for source, part in found.items()
        if part > _NEGLIGIBLE * variance
    ]
    if variance and abs(rest := 1 - sum(line.share for line in lines)) > _NEGLIGIBLE:
        lines.append(BudgetLine(CORRELATION, share=rest))
    return AnswerBudget(name, float(value), math.sqrt(variance), tuple(sorted(lines, key=lambda line: -line.share)))


def _line(study: Study, error: Error, used: np.ndarray, moves: Floats, variance: float) -> BudgetLine:
    def in_rows(values: Floats) -> Floats:
        return values[used] if values.ndim else values

    given = study.quantities.get(error.input)
    u = math.sqrt(np.mean(in_rows(error.u) ** 2))
    contribution = float(moves.sum()) if error.shared else math.copysign(math.sqrt(moves @ moves), moves.sum())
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
