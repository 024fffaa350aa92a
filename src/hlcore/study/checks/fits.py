"""What a careful referee would say of a study's rows and fits. The codes are stable; docs/study-file.md lists them."""

from collections.abc import Iterator

import numpy as np
from numpy.polynomial import Chebyshev

from hlcore._support.notes import Note
from hlcore.hydraulics.friction import LAMINAR_LIMIT, TURBULENT_ONSET
from hlcore.regression.fitting import gain_of
from hlcore.regression.scatter import LEVEL, ROUNDING, p_text
from hlcore.study.answer.choice import Choice
from hlcore.study.checks import laws as law_warnings
from hlcore.study.definition import Study, name_rows
from hlcore.study.first_order import StudyEffects
from hlcore.study.fits.result import StudyFit
from hlcore.study.fits.weights import fit_on_errors
from hlcore.study.result.study_result import StudyResult
from hlcore.uncertainty.significance import f_tail

_SYMBOLS = {"k": "K", "reynolds": "Re"}


def review(study: Study, result: StudyResult, effects: StudyEffects, choice: Choice) -> Iterator[Note]:
    yield from _negative_loss(result)
    yield from _critical_zone(result)
    yield from law_warnings.review(study, effects, choice)
    for fit in result.fits:
        x, y = (result[name].value[fit._trend.rows] for name in (fit.x, fit.y))
        subject, level = f"fit {fit.number} ({fit.name})", LEVEL / len(result.fits)
        yield from _turning(fit, x, subject, effects)
        yield from _sloping_plateau(fit, x, y, subject, effects)
        yield from _excess_scatter(fit, y, subject, level, has_errors=result.advice is not None)
    if not any(len(fit.rows) == len(study.rows) for fit in result.fits):
        yield from law_warnings.excess_scatter(choice)


def _negative_loss(result: StudyResult) -> Iterator[Note]:
    negative = result["head_loss"].value < 0
    if negative.any():
        corrected = result.kind == "fitting" and any(i.name in ("length", "outlet_diameter") for i in result.inputs)
        cause = "the taps look swapped" if negative.mean() > 0.5 else "check those readings, and the gauge's zero"
        also = ", or the correction for the straight pipe or the outlet is too large" if corrected else ""
        yield Note("negative-loss", f"the loss is negative in {name_rows(result.row_numbers[negative])}: {cause}{also}")


def _critical_zone(result: StudyResult) -> Iterator[Note]:
    re = result["reynolds"].value
    if (critical := (re >= LAMINAR_LIMIT) & (re < TURBULENT_ONSET)).any():
        yield Note(
            "critical-zone",
            f"Re is from {LAMINAR_LIMIT:g} to {TURBULENT_ONSET:g} in {name_rows(result.row_numbers[critical])}: the "
            "flow there may be laminar, turbulent or switching between them, and no law predicts its loss",
        )


def _turning(fit: StudyFit, x: np.ndarray, subject: str, effects: StudyEffects) -> Iterator[Note]:
    if fit.degree is None or fit.degree < 2:
        return
    curve = Chebyshev.interpolate(fit, fit.degree, (x.min(), x.max()))
    if np.abs(curve.coef[1:]).max() <= ROUNDING * np.abs(curve.coef[0]):
        return
    roots = curve.deriv().roots()
    for turn in [root.real for root in roots if root.imag == 0 and x.min() < root.real < x.max()][:1]:
        if _is_flat(fit, effects):
            return
        way, name = "upward" if curve.deriv(2)(turn) > 0 else "downward", _SYMBOLS.get(fit.x, fit.x)
        yield Note(
            "fit-turns-round",
            f"{subject} turns {way} at {name} = {float(f'{turn:.4g}'):,g}, inside the data; if the rows do not, "
            "the turn is the polynomial's own, so do not use the curve near or beyond it",
        )


def _is_flat(fit: StudyFit, effects: StudyEffects) -> bool:
    """Whether the stated errors, or any greater scatter, explain all that a polynomial does beyond a constant."""
    is_plain = abs(np.asarray(fit.with_scatter.value)) > 3 * fit.with_scatter.expanded
    if not fit.intercept or is_plain[1:].any():  # spares the weighted refit
        return False
    return fit_on_errors(fit._trend, effects).chance_of_last(len(fit.cov) - 1) >= LEVEL / 2


def _sloping_plateau(
    fit: StudyFit, x: np.ndarray, y: np.ndarray, subject: str, effects: StudyEffects
) -> Iterator[Note]:
    """The stated errors decide, since on uneven rows an equally weighted test finds slopes that are not there."""
    if fit.degree != 0 or len(x) < 3 or np.ptp(y) <= ROUNDING * abs(y).max() or not np.ptp(x):
        return
    level = fit_on_errors(fit._trend, effects)
    if not (chance := level.scatter.with_terms(level.x[None] - x.mean()).chance_of_last()) < LEVEL:
        return
    terms = np.array([np.ones_like(x), x - x.mean()])
    gain = gain_of(terms, fit._trend.root_weights**2)
    line = gain @ y @ terms
    if fit.weights == "equal":
        variance = np.sum((y - line) ** 2) / (len(x) - 2) * (gain[1] @ gain[1])
        if (chance := f_tail(float((gain[1] @ y) ** 2 / variance), 1, len(x) - 2) if variance else 0.0) >= 0.05:
            return
    first, last, name = line[x.argmin()], line[x.argmax()], _SYMBOLS.get(fit.x, fit.x)
    yield Note(
        "plateau-slopes",
        f"{subject} is no plateau: {_SYMBOLS.get(fit.y, fit.y)} is still {'falling' if last < first else 'rising'} "
        f"with {name} over its {len(x)} rows, from {first:.4g} at {name} {x.min():,.5g} to {last:.4g} at "
        f"{x.max():,.5g} ({p_text(chance)})",
    )


def _excess_scatter(fit: StudyFit, y: np.ndarray, subject: str, level: float, *, has_errors: bool) -> Iterator[Note]:
    unexplained = has_errors and fit.expected_sd == 0 and fit.residual_sd > ROUNDING * abs(y).max()
    dof = len(y) - len(fit.cov) + (not fit.intercept)
    p_value = f_tail(fit.chi_squared / dof, dof, fit._error_dof) if dof else np.nan
    if p_value < level or unexplained:
        chance = p_text(p_value)
        test = "no random error is stated" if unexplained else f"they explain {fit.expected_sd:.2g}, {chance}"
        yield Note(
            "excess-scatter",
            f"{subject}: the rows scatter about it by {fit.residual_sd:.2g}, more than the stated errors explain "
            f"({test}); the model or the stated errors fall short, so its band is too narrow: quote the intervals "
            "with scatter",
        )
