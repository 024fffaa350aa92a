"""Warnings about a study's fits."""

from collections.abc import Iterator

import numpy as np
from numpy.polynomial import Chebyshev

from hlcore._support.arrays import Floats
from hlcore._support.notes import Note
from hlcore.fits.regression.least_squares import solve
from hlcore.fits.regression.scatter import LEVEL, ROUNDING, p_text
from hlcore.lab.study.model.trend import TrendFit
from hlcore.lab.study.result.fit import StudyFit
from hlcore.lab.study.run.checks.evidence import Evidence
from hlcore.uncertainty.significance import f_tail

_SYMBOLS = {"k": "K", "reynolds": "Re"}
_FEW = 0.01  # of the trials that lie outside an interval


def left_out(evidence: Evidence) -> Iterator[Note]:
    yield from evidence.analysis.notes


def each_fit(evidence: Evidence) -> Iterator[Note]:
    result = evidence.result
    has_errors = bool(np.any(result[result.loss].first_order.u > 0))
    for fit, fitted in zip(result.fits, evidence.analysis.fits, strict=True):
        x, y = (evidence.analysis.values[name][fitted.trend.rows] for name in (fit.x, fit.y))
        subject = f"fit {fit.number} ({fit.name})"
        yield from _failed_trials(fit, subject)
        yield from _turning(fit, fitted, x, subject)
        yield from _sloping_plateau(fit, fitted, x, y, subject)
        level = LEVEL / len(result.fits)
        yield from _excess_scatter(fit, fitted, y, subject, level, has_errors=has_errors)


def _failed_trials(fit: StudyFit, subject: str) -> Iterator[Note]:
    found = fit.coefficients
    if fit.start and (failed := int(found.invalid.max())):
        is_harmless = failed < _FEW * (1 - found.coverage) * found.trials
        effect = "too few to move their intervals" if is_harmless else "so their intervals may be too narrow"
        yield Note(
            "invalid-draws",
            f"{subject} did not converge, or had no value, in {failed:,} of the {found.trials:,} trials. Those are "
            f"left out of {', '.join(fit.names)}: {effect}",
        )


def _turning(fit: StudyFit, fitted: TrendFit, x: Floats, subject: str) -> Iterator[Note]:
    if fit.degree is None or fit.degree < 2:
        return
    curve = Chebyshev.interpolate(fit, fit.degree, (x.min(), x.max()))
    if np.abs(curve.coef[1:]).max() <= ROUNDING * np.abs(curve.coef[0]):
        return
    roots = curve.deriv().roots()
    for turn in [root.real for root in roots if root.imag == 0 and x.min() < root.real < x.max()][:1]:
        if _is_flat(fit, fitted):
            return
        way = "upward" if curve.deriv(2)(turn) > 0 else "downward"
        name = _SYMBOLS.get(fit.x, fit.x)
        yield Note(
            "fit-turns-round",
            f"{subject} turns {way} at {name} = {float(f'{turn:.4g}'):,g}, inside the data; if the rows do not, "
            "the turn is the polynomial's own, so do not use the curve near or beyond it",
        )


def _is_flat(fit: StudyFit, fitted: TrendFit) -> bool:
    """Whether the stated errors, or any greater scatter, explain all that a polynomial does beyond a constant."""
    is_plain = abs(np.asarray(fit.with_scatter.value)) > 3 * fit.with_scatter.expanded
    if not fit.intercept or is_plain[1:].any():  # spares the weighted refit
        return False
    return fitted.on_errors.chance_of_last(len(fit.cov) - 1) >= LEVEL / 2


def _sloping_plateau(fit: StudyFit, fitted: TrendFit, x: Floats, y: Floats, subject: str) -> Iterator[Note]:
    """The stated errors decide, since on uneven rows an equally weighted test finds slopes that are not there."""
    if fit.degree != 0 or len(x) < 3 or np.ptp(y) <= ROUNDING * abs(y).max() or not np.ptp(x):
        return
    level = fitted.on_errors
    if not (chance := level.scatter.with_terms(level.true_x[None] - x.mean()).chance_of_last()) < LEVEL:
        return
    terms = np.array([np.ones_like(x), x - x.mean()])
    gain = solve(terms, y, fitted.weights).gain
    line = gain @ y @ terms
    if fit.weights == "equal":
        variance = np.sum((y - line) ** 2) / (len(x) - 2) * (gain[1] @ gain[1])
        if (chance := f_tail(float((gain[1] @ y) ** 2 / variance), 1, len(x) - 2) if variance else 0.0) >= 0.05:
            return
    first, last = line[x.argmin()], line[x.argmax()]
    name = _SYMBOLS.get(fit.x, fit.x)
    yield Note(
        "plateau-slopes",
        f"{subject} is no plateau: {_SYMBOLS.get(fit.y, fit.y)} is still {'falling' if last < first else 'rising'} "
        f"with {name} over its {len(x)} rows, from {first:.4g} at {name} {x.min():,.5g} to {last:.4g} at "
        f"{x.max():,.5g} ({p_text(chance)})",
    )


def _excess_scatter(
    fit: StudyFit, fitted: TrendFit, y: Floats, subject: str, level: float, *, has_errors: bool
) -> Iterator[Note]:
    unexplained = has_errors and fit.expected_sd == 0 and fit.residual_sd > ROUNDING * abs(y).max()
    p_value = fitted.fit.scatter.p_value
    if p_value < level or unexplained:
        chance = p_text(p_value)
        test = "no random error is stated" if unexplained else f"they explain {fit.expected_sd:.2g}, {chance}"
        yield Note(
            "excess-scatter",
            f"{subject}: the rows scatter about it by {fit.residual_sd:.2g}, more than the stated errors explain "
            f"({test}); the model or the stated errors fall short, so its band is too narrow: quote the intervals "
            "with scatter",
        )
