"""An answer in words: those of a certificate, and plain ones for a first reading."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hlcore._support.arrays import Floats
from hlcore._support.text import name_rows, rounded, short
from hlcore.fits.priors import LIKELY
from hlcore.fits.regression.least_squares import solve
from hlcore.fits.regression.scatter import LEVEL
from hlcore.lab.study.answer.answer import Answer
from hlcore.lab.study.answer.budget import AnswerBudget
from hlcore.lab.study.answer.choice import Choice
from hlcore.lab.study.answer.departures import VISCOUS_TERM
from hlcore.lab.study.answer.finding import Finding
from hlcore.lab.study.answer.laws import CONSTANT, LAMINAR, LAWS, OFFSET, ROUGHNESS, TWO_K
from hlcore.lab.study.answer.rows import LossFit, Rows
from hlcore.lab.study.definition import LOSS, SYMBOLS, Study
from hlcore.lab.study.model.equations import LAMINAR_THEORY, head_gauge
from hlcore.lab.units import Unit
from hlcore.uncertainty.quoted import Quoted, stated_ends
from hlcore.uncertainty.significance import f_tail


class ShownUnit(NamedTuple):
    symbol: str = ""
    per_si: float = 1.0


_UNITS = {"roughness": ShownUnit("mm", 1e3), "viscosity": ShownUnit("mPa s", 1e3)}
_MEANINGS = {"cv": "Cv is in US gal/min at a drop of 1 psi", "kv": "Kv is in m³/h at a drop of 1 bar"}


def unit_of(answer: Answer) -> ShownUnit:
    """In which a statement gives the headline."""
    return _UNITS.get(answer.of or answer.law or "", ShownUnit())


def with_words(answer: Answer, choice: Choice, finding: Finding | None, budget: AnswerBudget) -> Answer:
    """With its `statement` for a certificate, and its `summary` for a first reading."""
    on_rows = list(_on_the_rows(answer, choice)) if finding is None or finding.fit is choice.best else []
    if finding is None:
        words = " ".join([*_no_law(answer, choice), *on_rows])
        return replace(answer, statement=words, summary=words)
    certificate, plain = _finding(answer, budget)
    rest = [*_beside_headline(answer, choice), *_on_the_misses(answer, choice, finding), *on_rows]
    if answer.law == TWO_K.name and not answer.of and answer.coefficients[1].u:
        k_inf, k_1 = (plus_minus(c) + f" (k = {c.coverage_factor:.2f})" * c.validated for c in answer.coefficients)
        certificate += f" The coefficients, {k_inf} and {k_1}, are correlated."
    return replace(answer, statement=" ".join([certificate, *rest]), summary=" ".join([plain, *rest]))


def lead(answer: Answer) -> str:
    """The answer in a few words. Any ± is U."""
    assert answer.headline
    unit = unit_of(answer)
    if answer.law == TWO_K.name and not answer.of:
        return two_k_law(answer)
    if answer.upper_bound is not None:
        return f"Smooth: roughness below {_bound(answer)}" if answer.headline.u else "Smooth"
    name = answer.headline.name.capitalize() if unit.symbol else answer.headline.name
    return f"{name} = {plus_minus(answer.headline, unit.per_si)} {unit.symbol}".strip()


def _bound(answer: Answer) -> str:
    unit = unit_of(answer)
    return f"{short(unit.per_si * (answer.upper_bound or 0.0))} {unit.symbol}"


def _finding(answer: Answer, budget: AnswerBudget) -> tuple[str, str]:
    """In the words of a certificate, and in plain ones."""
    main, unit = answer.headline, unit_of(answer)
    assert main is not None
    figure = f"{plus_minus(main, unit.per_si)} {unit.symbol}".strip()
    finding = f"{lead(answer)} {re_span(answer)}"
    if answer.law == TWO_K.name and not answer.of:
        finding += f". {main.name} is {figure}"
    elif answer.law not in LAWS:
        finding = f"By {answer.law}, {lead(answer)} {'' if answer._gives_loss else 'in SI, '}{re_span(answer)}"
    elif answer.upper_bound is not None:
        finding = f"The pipe cannot be told from smooth {re_span(answer)}"
    if not main.u and main.validated:
        exact = f"{finding}. It has no uncertainty to give: no stated error acts on it, and the rows do not scatter."
        return exact, exact
    plain = f"{finding}. {interval_in_words(main, unit, answer.coverage)}"
    if answer.upper_bound is not None:
        finding += f": its roughness is below {_bound(answer)}, the upper end of"
        plain = f"{finding} its {100 * answer.coverage:g} % interval."
        finding += f" {figure}"
    words = f"{finding}, where {meaning(main, answer.coverage)}."
    if not main.validated:
        first_order = f"{_rounded(main, unit.per_si)[1]} {unit.symbol}".strip()
        words += f" First order would give ± {first_order}, which does not hold: {_why_not_first_order(main, budget)}."
    return words, plain


def interval_in_words(figure: Quoted, unit: ShownUnit, coverage: float) -> str:
    """What `meaning` says, for a first reading."""
    if not figure.validated:
        return f"The two ends in brackets are its {100 * coverage:g} % interval."
    low, high = (_rounded(replace(figure, value=end), unit.per_si)[0] for end in stated_ends(figure))
    return f"The {100 * coverage:g} % interval is {low} to {f'{high} {unit.symbol}'.strip()}."


def meaning(figure: Quoted, coverage: float) -> str:
    """Of what `plus_minus` writes."""
    if not figure.validated:
        return f"the two ends are those of the Monte Carlo trials for {100 * coverage:g} % coverage"
    dof = degrees_of_freedom(figure)
    return (
        f"± is the expanded uncertainty U for {100 * coverage:g} % coverage "
        f"(coverage factor k = {figure.coverage_factor:.2f}, {dof} effective degree{'s' * (dof != '1')} of freedom)"
    )


def _beside_headline(answer: Answer, choice: Choice) -> Iterator[str]:
    first = answer.coefficients[0]
    if answer.of:
        law = two_k_law(answer) if answer.law == TWO_K.name else f"{first.name} = {plus_minus(first)}"
        yield f"{_MEANINGS[answer.of]}, and {law}." if answer.of in _MEANINGS else f"With the stated viscosity, {law}."
    elif answer.law not in LAWS and len(answer.coefficients) > 1:
        yield f"Its coefficients are {', '.join(f'{c.name} = {plus_minus(c)}' for c in answer.coefficients)}."
    for figure in answer.related:
        if figure.name == LAMINAR_THEORY:
            yield f"Theory gives {short(float(figure.value), 4)}."
        elif figure.name == OFFSET:
            gauge, unit = gauge_and_unit(choice.rows.study)
            reads = f"{plus_minus(figure, 1 / unit.scale)} {unit.text}".strip()
            yield f"It allows for an offset, fitted with it: {gauge} reads {reads} with no flow."
        else:
            yield f"Its {figure.name} is {plus_minus(figure)}."


def _on_the_misses(answer: Answer, choice: Choice, finding: Finding) -> Iterator[str]:
    scatter, regime = finding.fit.scatter, choice.regime if finding.fit is choice.best else None
    if regime and regime.drift:
        way = "rises" if regime.drift > 0 else "falls"
        percent = short(100 * abs(regime.drift))
        yield f"{answer._symbol} {way} by {percent} % from the first row to the last, and the interval holds that."
    elif answer.lack_of_fit:
        percent = short(100 * answer.lack_of_fit)
        yield f"The rows miss the law in a pattern, by about {percent} %, and the interval holds that."
    elif regime and answer.law == CONSTANT.name and regime.weighing.probability(VISCOUS_TERM) >= LIKELY:
        yield "K may change with Re, which these rows cannot settle, and the interval holds that."
    elif answer.p_value is not None and answer.p_value < LEVEL:
        yield f"The rows scatter {short(scatter.ratio)} times as much as stated, and the interval holds that."
    elif answer.p_value is None and scatter.is_excessive:
        yield "No random error is stated, so the interval takes it from the rows' scatter."
    if regime and (rival := regime.rival_offset):
        gauge, amount = on_the_gauge(choice.rows.study, rival.fit.rows.offset)
        yield f"The rows cannot tell this from an offset of {amount} in {gauge}, with which {_would_be(rival.fit)}."


def gauge_and_unit(study: Study) -> tuple[str, Unit]:
    gauge = str(head_gauge(study))
    return gauge, study.quantities[gauge].unit


def on_the_gauge(study: Study, reading: float) -> tuple[str, str]:
    """The head gauge's name, and a reading in its own unit."""
    gauge, unit = gauge_and_unit(study)
    return gauge, f"{short(reading / unit.scale)} {unit.text}".strip()


def _would_be(fit: LossFit) -> str:
    if fit.law.plain is ROUGHNESS:
        return "one roughness would fit them"
    return f"{fit.law.coefficients[0]} would be a constant {short(fit.coefficients[0], 3)}"


def _on_the_rows(answer: Answer, choice: Choice) -> Iterator[str]:
    study, faults = choice.rows.study, {}
    if choice.regime and (stuck := choice.regime.stuck):
        faults[f"a stuck reading of {stuck.quantity}"] = stuck.rows
    if choice.regime and (outliers := choice.regime.outliers):
        faults["outliers" if outliers[1:] else "an outlier"] = np.array(outliers)
    for what, index in faults.items():
        verb = "keeps" if study.keeps_outliers else "leaves out"
        yield f"It {verb} {name_rows(study.rows[index])}: {what}."
    if choice.unusable:
        yield f"It leaves out {name_rows(study.rows[list(choice.unusable)])}, whose uncertainty is not finite."
    if answer.law and choice.best and (used := len(answer.rows)) < len(study.rows):
        rows = f"{choice.best.law.regime} row{'s' * (used > 1)}".strip()
        yield f"It rests on {used} {rows} of the {len(study.rows)}."


def _no_law(answer: Answer, choice: Choice) -> list[str]:
    """There is still something to write down."""
    assert choice.objection
    symbol, loss = SYMBOLS[LOSS[choice.rows.study.kind]], choice.rows.loss.value
    if choice.best and choice.best.law.plain is LAMINAR:
        symbol, loss = "f Re", loss * choice.rows.re.value
    ends = list(dict.fromkeys(short(float(end), 3) for end in (loss.min(), loss.max())))
    extent = f"{symbol} {'runs from' if ends[1:] else 'is'} {' to '.join(ends)}"
    return [
        f"No law fits {re_span(answer)}: {choice.objection.reason}.",
        f"{extent}{_trend(choice.rows, loss) if ends[1:] else ''}.",
        *([f"The likeliest cause is that {choice.objection.cause}."] if choice.objection.cause else []),
        *filter(None, [choice.objection.remedy]),
    ]


def _trend(rows: Rows, loss: Floats) -> str:
    if len(rows) < 3 or not rows.spread_in_re:
        return ""
    re = rows.re.value
    is_positive = loss.min() > 0
    y = np.log(loss) if is_positive else loss
    line = solve(np.array([np.ones_like(re), np.log(re / re.mean())]), y, np.ones_like(y))
    if not f_tail(line.drops[-1] / max(line.chi_squared / (len(y) - 2), 1e-300), 1, len(y) - 2) < 5 * LEVEL:
        return ", with no steady trend in Re"
    power = f", about as Re^{short(line.last)}" if is_positive else ""
    return f", and {'rises' if line.last > 0 else 'falls'} with Re{power}"


def _why_not_first_order(main: Quoted, budget: AnswerBudget) -> str:
    lines = [line for line in budget.lines if line.quantity and line.share > 0]
    low, high = stated_ends(main)
    is_lopsided = abs(low + high - 2 * main.value) > abs(high - low - 2 * main.expanded)
    not_normal = [line for line in lines if line.distribution != "normal" and line.share > lines[0].share / 4]
    if not_normal and not is_lopsided:
        return f"much of it comes from an error of {not_normal[0].quantity} that is not normal"
    cause = f"the error of {lines[0].quantity}" if lines else "an error"
    return f"{cause} is too large for the result to follow it in a straight line"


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
    value, expanded = scale * float(figure.value), scale * figure.expanded
    return rounded(value, expanded, grouped=True), rounded(expanded, expanded, grouped=True)


def plus_minus(figure: Quoted, scale: float = 1.0) -> str:
    """The value ± U, or the value and the interval's two ends where first order does not hold."""
    if figure.validated:
        value, expanded = _rounded(figure, scale)
        return f"{value} ± {expanded}" if figure.u else value
    low, high = stated_ends(figure)
    numbers = (figure.value, low, high)
    value, first, last = (_rounded(replace(figure, value=x, expanded=(high - low) / 2), scale)[0] for x in numbers)
    return f"{value} ({first} to {last})"
