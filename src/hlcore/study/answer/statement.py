"""An answer in the words of a certificate."""

import math
from dataclasses import replace

from hlcore._support.text import short
from hlcore.regression.scatter import LEVEL, ROUNDING
from hlcore.study.answer.budget import AnswerBudget
from hlcore.study.answer.choice import Choice
from hlcore.study.answer.laws import ROUGHNESS, LossLaw
from hlcore.study.answer.result import Answer
from hlcore.study.answer.rows import LossFit
from hlcore.uncertainty.quoted import Quoted


def with_statement(answer: Answer, choice: Choice, budget: AnswerBudget) -> Answer:
    if not (answer.headline and (fit := choice.best)):
        return replace(answer, statement=f"No law fits {re_span(answer)}: {choice.objection}.")
    if fit.law is ROUGHNESS:
        roughness, bore = answer.coefficients
        low, high = _ends(roughness)
        answer = replace(answer, upper_bound=high if low <= ROUNDING * bore.value else None)
    words = [_finding(answer, fit.law, budget), *_remarks(answer, fit, choice.is_unsettled)]
    return replace(answer, statement=" ".join(words))


def _finding(answer: Answer, law: LossLaw, budget: AnswerBudget) -> str:
    main = answer.headline
    assert main is not None
    figure = f"{plus_minus(main, law.per_si)} {law.unit}".strip()
    is_exact = not main.u and main.validated
    if law.leads_with_band:
        finding = f"{two_k_law(answer)} {re_span(answer)}. {main.name} is {figure}"
    elif answer.upper_bound is not None:
        finding = f"The pipe cannot be told from smooth {re_span(answer)}"
        if not is_exact:
            bound = f"{short(law.per_si * answer.upper_bound)} {law.unit}"
            finding += f": its roughness is below {bound}, the upper end of {figure}"
    else:
        finding = f"{main.name.capitalize() if law.unit else main.name} = {figure} {re_span(answer)}"
    if is_exact:
        return f"{finding}. It has no uncertainty to give: no stated error acts on it, and the rows do not scatter."
    coverage = f"{100 * answer.coverage:g} % coverage"
    if not main.validated:
        first_order = f"{_rounded(main, law.per_si)[1]} {law.unit}".strip()
        return (
            f"{finding}, where the two ends are those of the Monte Carlo trials for {coverage}. First order would give "
            f"± {first_order}, which does not hold: {_why_not_first_order(main, budget)}."
        )
    dof = degrees_of_freedom(main)
    return (
        f"{finding}, where ± is the expanded uncertainty U for {coverage} "
        f"(coverage factor k = {main.coverage_factor:.2f}, {dof} effective degree{'s' * (dof != '1')} of freedom)."
    )


def _why_not_first_order(main: Quoted, budget: AnswerBudget) -> str:
    lines = [line for line in budget.lines if line.quantity and line.share > 0]
    low, high = _ends(main)
    is_lopsided = abs(low + high - 2 * main.value) > abs(high - low - 2 * main.expanded)
    not_normal = [line for line in lines if line.distribution != "normal" and line.share > lines[0].share / 4]
    if not_normal and not is_lopsided:
        return f"much of it comes from an error of {not_normal[0].quantity} that is not normal"
    cause = f"the error of {lines[0].quantity}" if lines else "an error"
    return f"{cause} is too large for the result to follow it in a straight line"


def _ends(figure: Quoted) -> tuple[float, float]:
    """As they are stated. Those of first order do not change with the seed."""
    low, high = (
        (figure.value - figure.expanded, figure.value + figure.expanded) if figure.validated else figure.interval
    )
    return float(low), float(high)


def _remarks(answer: Answer, fit: LossFit, is_unsettled: bool) -> list[str]:
    remarks = []
    holds = f"{'U' if answer.headline and answer.headline.validated else 'the interval'} holds that"
    if len(fit.law.start) == 2 and answer.coefficients[1].u:
        first, second = (plus_minus(c) + f" (k = {c.coverage_factor:.2f})" * c.validated for c in answer.coefficients)
        remarks.append(f"The coefficients, {first} and {second}, are correlated.")
    if is_unsettled:
        remarks.append(f"K may fall with Re, which these rows cannot settle, and {holds}.")
    elif answer.lack_of_fit:
        remarks.append(
            f"The rows miss the law in a pattern, by about {short(100 * answer.lack_of_fit)} %, and {holds}."
        )
    elif answer.p_value is not None and answer.p_value < LEVEL:
        remarks.append(f"The rows scatter {short(fit.scatter.ratio)} times as much as stated, and {holds}.")
    elif answer.p_value is None and fit.scatter.is_excessive:
        remarks.append("No random error is stated, so U takes it from the rows' scatter.")
    if (used := len(fit.rows)) < fit.rows.count:
        rows = f"{fit.law.regime} row{'s' * (used > 1)}".strip()
        remarks.append(f"It rests on {used} {rows} of the {fit.rows.count}.")
    return remarks


def two_k_law(answer: Answer) -> str:
    first, second = answer.coefficients
    return f"K = {_rounded(first)[0]} {'-' if second.value < 0 else '+'} {_rounded(second)[0].lstrip('-')} / Re"


def degrees_of_freedom(figure: Quoted) -> str:
    return "infinite" if figure.dof > 9999 else f"{figure.dof:.{1 if figure.dof < 10 else 0}f}".removesuffix(".0")


def re_span(answer: Answer) -> str:
    low, high = (f"{float(f'{end:.3g}'):,.9g}" for end in answer.re_range)
    return f"at Re {low}" if low == high else f"for Re {low} to {high}"


def _rounded(figure: Quoted, scale: float = 1.0) -> tuple[str, str]:
    """U to two digits, and the value to the same place."""
    value, expanded = scale * float(figure.value), float(f"{scale * figure.expanded:.2g}")
    if not 0 < expanded < math.inf:
        return f"{value:z.6g}", f"{expanded:g}"
    places = 1 - math.floor(math.log10(expanded))
    return f"{round(value, places):z,.{max(places, 0)}f}", f"{expanded:,.{max(places, 0)}f}"


def plus_minus(figure: Quoted, scale: float = 1.0) -> str:
    """The value ± U, or the value and the interval's two ends where first order does not hold."""
    if figure.validated:
        value, expanded = _rounded(figure, scale)
        return f"{value} ± {expanded}" if figure.u else value
    low, high = _ends(figure)
    numbers = (figure.value, low, high)
    value, first, last = (_rounded(replace(figure, value=x, expanded=(high - low) / 2), scale)[0] for x in numbers)
    return f"{value} ({first} to {last})"
