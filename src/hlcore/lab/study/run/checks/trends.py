"""Warnings about a study's fits."""

from collections.abc import Iterator

import numpy as np
from numpy.polynomial import Chebyshev

from hlcore._support.arrays import Floats
from hlcore._support.notes import Note, Sentence
from hlcore.fits.regression.least_squares import solve
from hlcore.fits.regression.scatter import LEVEL, ROUNDING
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
        yield from _failed_trials(fit)
        yield from _turning(fit, fitted, x)
        yield from _sloping_plateau(fit, fitted, x, y)
        yield from _excess_scatter(fit, fitted, y, LEVEL / len(result.fits), has_errors=has_errors)


def _note(code: str, fit: StudyFit, template: str, **facts: object) -> Note:
    """A note that may name the `{fit}`, and its `{x}` and `{y}`."""
    symbols = {"x": _SYMBOLS.get(fit.x, fit.x), "y": _SYMBOLS.get(fit.y, fit.y)}
    return Note.of(code, template, fit=f"fit {fit.number} ({fit.name})", **symbols, **facts)


def _failed_trials(fit: StudyFit) -> Iterator[Note]:
    found = fit.coefficients
    if fit.start and (failed := int(found.invalid.max())):
        is_harmless = failed < _FEW * (1 - found.coverage) * found.trials
        yield _note(
            "invalid-draws",
            fit,
            "{fit:name} did not converge, or had no value, in {failed:,} of the {trials:,} trials. Those are left "
            "out of {names}: {effect}",
            failed=failed,
            trials=found.trials,
            names=", ".join(fit.names),
            effect="too few to move their intervals" if is_harmless else "so their intervals may be too narrow",
        )


def _turning(fit: StudyFit, fitted: TrendFit, x: Floats) -> Iterator[Note]:
    if fit.degree is None or fit.degree < 2:
        return
    curve = Chebyshev.interpolate(fit, fit.degree, (x.min(), x.max()))
    if np.abs(curve.coef[1:]).max() <= ROUNDING * np.abs(curve.coef[0]):
        return
    turns = [root.real for root in curve.deriv().roots() if root.imag == 0 and x.min() < root.real < x.max()]
    if turns and not _is_flat(fit, fitted):
        yield _note(
            "fit-turns-round",
            fit,
            "{fit:name} turns {way} at {x} = {turn:,g}, inside the data; if the rows do not, the turn is the "
            "polynomial's own, so do not use the curve near or beyond it",
            way="upward" if curve.deriv(2)(turns[0]) > 0 else "downward",
            turn=float(f"{turns[0]:.4g}"),
        )


def _is_flat(fit: StudyFit, fitted: TrendFit) -> bool:
    """Whether the stated errors, or any greater scatter, explain all that a polynomial does beyond a constant."""
    is_plain = abs(np.asarray(fit.with_scatter.value)) > 3 * fit.with_scatter.expanded
    if not fit.intercept or is_plain[1:].any():  # spares the weighted refit
        return False
    return fitted.on_errors.chance_of_last(len(fit.cov) - 1) >= LEVEL / 2


def _sloping_plateau(fit: StudyFit, fitted: TrendFit, x: Floats, y: Floats) -> Iterator[Note]:
    """Warn of a constant through rows that slope.

    The stated errors decide, since on uneven rows an equally weighted test finds slopes that are not there.
    """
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
    yield _note(
        "plateau-slopes",
        fit,
        "{fit:name} is no plateau: {y} is still {way} with {x} over its {count:d} rows, from {first:.4g} at {x} "
        "{low:,.5g} to {last:.4g} at {high:,.5g} ({chance:p})",
        way="falling" if last < first else "rising",
        count=len(x),
        first=first,
        low=x.min(),
        last=last,
        high=x.max(),
        chance=chance,
    )


def _excess_scatter(fit: StudyFit, fitted: TrendFit, y: Floats, level: float, *, has_errors: bool) -> Iterator[Note]:
    unexplained = has_errors and fit.expected_sd == 0 and fit.residual_sd > ROUNDING * abs(y).max()
    p_value = fitted.fit.scatter.p_value
    if p_value < level or unexplained:
        explained = Sentence.of("they explain {expected:.2g}, {chance:p}", expected=fit.expected_sd, chance=p_value)
        yield _note(
            "excess-scatter",
            fit,
            "{fit:name}: the rows scatter about it by {scatter:.2g}, more than the stated errors explain ({test}); the "
            "model or the stated errors fall short, so its band is too narrow: quote the intervals with scatter",
            scatter=fit.residual_sd,
            test="no random error is stated" if unexplained else explained,
        )
