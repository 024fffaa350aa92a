"""A study's fits on its stated errors, and the weights and shifts with which a trial repeats such a fit."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hlcore._support.arrays import Floats
from hlcore._support.notes import Note
from hlcore.regression.fitting import CurveFit, Moved, Tangent, fit_curve
from hlcore.study.first_order import StudyEffects
from hlcore.study.fits.trend import Trend, straighten_x


def fit_on_errors(trend: Trend, effects: StudyEffects) -> CurveFit:
    """In straightened x and y, with the coefficients of the trend's basis."""

    def tangent(coefficients: Floats, x: Floats) -> Tangent:
        terms = trend.basis(x).T
        return Tangent(coefficients @ terms, trend.basis(x, derivative=1) @ coefficients, terms)

    x, y = straight_points(trend, effects)
    return fit_curve(tangent, np.zeros(trend.terms - (not trend.intercept)), x, y, effects.sources, close=1e-6)


def straight_points(trend: Trend, effects: StudyEffects) -> tuple[Moved, Moved]:
    model = trend.request.model
    x, y = (effects.moved(name)[trend.rows] for name in (trend.request.x, trend.request.y))
    if model == "power":
        return Moved(np.log(x.value), x.shares, x.growth), Moved(np.log(y.value), y.shares, np.zeros_like(y.growth))
    rate = -1 / x.value**2 if model == "two-k" else 1.0
    return Moved(straighten_x(model, x.value), rate * x.effects, x.growth), y


def with_weights(trends: Sequence[Trend], effects: StudyEffects) -> tuple[tuple[Trend, ...], list[Note]]:
    """Slide each point along the curve to its likeliest x. Plain weighted least squares then gives the same curve."""
    found, unweighted = list(trends), []
    for place, trend in enumerate(trends):
        if trend.request.weights == "errors":
            with np.errstate(all="ignore"):
                fit = fit_on_errors(trend, effects)
            if not fit.scatter.noise.is_stated:
                unweighted.append(trend.name)
                continue
            x, y = (values[:, 0] for values in trend.points(effects.results))
            slid = fit.coefficients @ fit.scatter.terms + fit.scatter.residuals
            found[place] = replace(trend, weights=fit.scatter.noise.weights, shifts=(fit.x - x, slid - y))
    message = f'weights = "errors" needs a random error in every row, so {", ".join(unweighted)} took equal weights'
    return tuple(found), [Note("equal-weights", message)] if unweighted else []
