"""What a careful referee would say of a study's results. The codes are stable; docs/study-file.md lists them."""

from collections.abc import Iterator

import numpy as np
from numpy.polynomial import Chebyshev
from scipy.special import stdtr

from hlcore.fits import polyfit
from hlcore.hydraulics.friction import LAMINAR_LIMIT, TURBULENT_ONSET
from hlcore.study.analysis.fit_results import StudyFit
from hlcore.study.analysis.result import StudyResult
from hlcore.study.definition.study import name_rows
from hlcore.table import Note

_SLOPE_LEVEL, _SCATTER_LEVEL = 0.05, 0.01  # p-values
_ROUNDING = 1e-9
_SYMBOLS = {"k": "K", "reynolds": "Re"}


def review(result: StudyResult) -> Iterator[Note]:
    yield from _negative_loss(result)
    yield from _critical_zone(result)
    if result.kind == "pipe":
        yield from _below_smooth_pipe(result)
        yield from _against_colebrook(result)
    if result.roughness and not result.roughness.fits and result["reynolds"].value.max() >= TURBULENT_ONSET:
        yield Note("no-roughness-fits", result.roughness.statement)
    for fit in result.fits:
        used = np.isin(result.row_numbers, fit.rows)
        x, y = result[fit.x].value[used], result[fit.y].value[used]
        subject = f"fit {fit.number} ({fit.name})"
        yield from _turning(fit, x, subject)
        yield from _sloping_plateau(fit, x, y, subject)
        yield from _excess_scatter(fit, y, subject, has_errors=result.advice is not None)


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


def _below_smooth_pipe(result: StudyResult) -> Iterator[Note]:
    margin, f = result["above_smooth"], result["f"].value
    below = (result["reynolds"].value >= TURBULENT_ONSET) & (f > 0) & (margin.value < -_ROUNDING * f)
    if not below.any():
        return
    beyond, interval = below & (margin.interval[1] < 0), f"its {100 * result.coverage:g} % interval"
    if not margin.u.any():
        verdict = "no errors are stated, so there is no telling whether it is by more than its uncertainty"
    elif beyond.any():
        verdict = f"in {name_rows(result.row_numbers[beyond])} it is by more than its uncertainty ({interval})"
    else:
        verdict = f"but in none by more than its uncertainty ({interval})"
    rows = name_rows(result.row_numbers[below])
    yield Note("below-smooth-pipe", f"f lies below the smooth-pipe curve, which no real pipe can, in {rows}; {verdict}")


def _against_colebrook(result: StudyResult) -> Iterator[Note]:
    if "deviation" not in result.columns or not result["deviation"].u.any():
        return
    low, high = result["deviation"].interval
    if (apart := (low > 0) | (high < 0)).any():
        percent = 100 * result["relative_deviation"].value[apart]
        span = " to ".join(dict.fromkeys(f"{end:+.3g} %" for end in (percent.min(), percent.max())))
        by_chance = (1 - result.coverage) * len(apart)
        yield Note(
            "colebrook-mismatch",
            f"f differs from Colebrook's (64 / Re where laminar) by more than its {100 * result.coverage:g} % interval "
            f"in {name_rows(result.row_numbers[apart])}, by {span}; chance would put {by_chance:.2g} of the rows "
            "there. Check the roughness, the diameter and the gauge",
        )


def _turning(fit: StudyFit, x: np.ndarray, subject: str) -> Iterator[Note]:
    if fit.degree is None or fit.degree < 2:
        return
    curve = Chebyshev.interpolate(fit, fit.degree, (x.min(), x.max()))
    if np.abs(curve.coef[1:]).max() <= _ROUNDING * np.abs(curve.coef[0]):
        return
    roots = curve.deriv().roots()
    for turn in [root.real for root in roots if root.imag == 0 and x.min() < root.real < x.max()][:1]:
        way, name = "upward" if curve.deriv(2)(turn) > 0 else "downward", _SYMBOLS.get(fit.x, fit.x)
        yield Note(
            "fit-turns-round",
            f"{subject} turns {way} at {name} = {float(f'{turn:.4g}'):,g}, inside the data; if the rows do not, "
            "the turn is the polynomial's own, so do not use the curve near or beyond it",
        )


def _sloping_plateau(fit: StudyFit, x: np.ndarray, y: np.ndarray, subject: str) -> Iterator[Note]:
    if fit.degree != 0 or len(x) < 3 or np.ptp(y) <= _ROUNDING * abs(y).max():
        return
    line = polyfit(x, y, 1)
    with np.errstate(all="ignore"):
        p_value = 2 * stdtr(len(x) - 2, -abs(line.coef[1]) / np.sqrt(line.cov[1, 1]))
    if p_value < _SLOPE_LEVEL:
        way, name = "falling" if line.coef[1] < 0 else "rising", _SYMBOLS.get(fit.x, fit.x)
        yield Note(
            "plateau-slopes",
            f"{subject} is no plateau: {_SYMBOLS.get(fit.y, fit.y)} is still {way} with {name} over its {len(x)} rows, "
            f"from {line(x.min()):.4g} at {name} {x.min():,.5g} to {line(x.max()):.4g} at {x.max():,.5g} "
            f"(p = {p_value:.2g})",
        )


def _excess_scatter(fit: StudyFit, y: np.ndarray, subject: str, *, has_errors: bool) -> Iterator[Note]:
    unexplained = has_errors and fit.expected_sd == 0 and fit.residual_sd > _ROUNDING * abs(y).max()
    if fit.p_value < _SCATTER_LEVEL or unexplained:
        chance = "p < 1e-6" if fit.p_value < 1e-6 else f"p = {fit.p_value:.2g}"
        test = "no random error is stated" if unexplained else f"they explain {fit.expected_sd:.2g}, {chance}"
        yield Note(
            "excess-scatter",
            f"{subject}: the rows scatter about it by {fit.residual_sd:.2g}, more than the stated errors explain "
            f"({test}); the model or the stated errors fall short, and its band is too narrow",
        )
