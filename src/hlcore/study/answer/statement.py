"""An answer in the words of a certificate."""

import math

from hlcore._support.text import short
from hlcore.regression.scatter import LEVEL
from hlcore.study.answer.laws import LawFit
from hlcore.study.answer.result import Answer
from hlcore.uncertainty.quoted import Quoted


def statement(answer: Answer, fit: LawFit, all_rows: int, *, is_unsettled: bool) -> str:
    return " ".join([_finding(answer), *_remarks(answer, fit, all_rows, is_unsettled)])


def no_law(answer: Answer, objection: str | None) -> str:
    return f"No law fits {re_span(answer)}: {objection}."


def _finding(answer: Answer) -> str:
    main = answer.headline
    assert main is not None
    if answer.law == "two-k":
        finding = f"{two_k_law(answer)} {re_span(answer)}. {main.name} is {plus_minus(main)}"
    elif answer.upper_bound is not None:
        bound = f": its roughness is below {short(1e3 * answer.upper_bound)} mm" if main.u else ""
        finding = f"The pipe cannot be told from smooth {re_span(answer)}{bound}"
        if main.u:
            finding += f", the upper end of {plus_minus(main, 1e3)} mm"
    elif answer.law == "roughness":
        finding = f"Roughness = {plus_minus(main, 1e3)} mm {re_span(answer)}"
    else:
        finding = f"{main.name} = {plus_minus(main)} {re_span(answer)}"
    if not main.u:
        return f"{finding}. It has no uncertainty to give: no stated error acts on it, and the rows do not scatter."
    dof = degrees_of_freedom(main)
    return (
        f"{finding}, where ± is the expanded uncertainty U for {100 * answer.coverage:g} % coverage "
        f"(coverage factor k = {main.coverage_factor:.2f}, {dof} effective degree{'s' * (dof != '1')} of freedom)."
    )


def _remarks(answer: Answer, fit: LawFit, all_rows: int, is_unsettled: bool) -> list[str]:
    remarks = []
    if answer.law == "two-k" and answer.coefficients[1].u:
        first, second = (f"{plus_minus(c)} (k = {c.coverage_factor:.2f})" for c in answer.coefficients)
        remarks.append(f"The coefficients, {first} and {second}, are correlated.")
    if is_unsettled:
        remarks.append("K may fall with Re, which these rows cannot settle, and U holds that.")
    elif answer.lack_of_fit:
        remarks.append(
            f"The rows miss the law in a pattern, by about {short(100 * answer.lack_of_fit)} %, and U holds that."
        )
    elif answer.p_value is not None and answer.p_value < LEVEL:
        remarks.append(f"The rows scatter {short(fit.scatter.ratio)} times as much as stated, and U holds that.")
    elif answer.p_value is None and fit.scatter.is_excessive:
        remarks.append("No random error is stated, so U takes it from the rows' scatter.")
    if len(fit.rows) < all_rows:
        which = {"roughness": "turbulent ", "laminar": "laminar "}.get(fit.law, "")
        remarks.append(f"It rests on {len(fit.rows)} {which}row{'s' * (len(fit.rows) > 1)} of the {all_rows}.")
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
    value, expanded = _rounded(figure, scale)
    return f"{value} ± {expanded}" if figure.u else value
