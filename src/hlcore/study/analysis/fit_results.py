"""What a study reports about each fit: coefficients, bands, residual scatter and rank."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hlcore._arrays import FloatOrArray, Floats, as_numbers
from hlcore.fits import polyfit, power_fit
from hlcore.study.analysis.curves import Trend, straighten_x
from hlcore.study.analysis.first_order_effects import StudyEffects
from hlcore.study.analysis.scatter import scatter_test
from hlcore.study.definition.study import Study
from hlcore.uncertainty import first_order
from hlcore.uncertainty.engine import Run
from hlcore.uncertainty.estimate import Estimate, Interval, estimate, map_arrays, plain


@dataclass(frozen=True, eq=False)
class Band:
    """A fitted curve at some x. `u` and `interval` are from the stated errors, `scatter_u` from the residuals."""

    value: FloatOrArray
    u: FloatOrArray
    interval: Interval
    scatter_u: FloatOrArray


@dataclass(frozen=True, eq=False)
class StudyFit:
    """`coefficients` and their `cov` carry the stated errors; `scatter_u` is their u from the residuals alone.

    `residual_sd` is the scatter found and `expected_sd` that which the stated random errors would give, both in
    the unit of y. `p_value` is the chance of `chi_squared` or more if the model and the stated errors are right.
    `rank` orders fits of one y on the same rows by `aicc`; it is None where there is nothing to compare.
    """

    number: int
    model: str
    degree: int | None
    x: str
    y: str
    range: tuple[float, float] | None
    rows: NDArray[np.int64]
    coefficients: Estimate
    cov: Floats
    scatter_u: Floats
    r_squared: float
    residuals: Floats
    residual_sd: float
    expected_sd: float
    chi_squared: float
    p_value: float
    aicc: float
    rank: int | None
    _trend: Trend = field(repr=False)
    _curve: Estimate = field(repr=False)
    _scatter_root: Floats = field(repr=False)

    @property
    def name(self) -> str:
        named = {0: "constant", 1: "line", 2: "quadratic", 3: "cubic", None: self.model.replace("-k", "-K")}
        return named.get(self.degree, f"degree-{self.degree} polynomial").replace("power", "power law")

    def __call__(self, x: ArrayLike) -> FloatOrArray:
        return self.band(x).value

    def band(self, x: ArrayLike) -> Band:
        """Each trial's curve is linear in its values at a few nodes, so their covariance gives u at any x.

        The interval is the trials' own at the nodes; elsewhere its multiples of u are interpolated.
        """
        at, trend, curve = as_numbers("x", x).astype(float), self._trend, self._curve
        with np.errstate(all="ignore"):
            straight = straighten_x(self.model, at.ravel())
            weights = trend.basis(straight) @ np.linalg.inv(trend.basis(trend.nodes))
            value, mean = weights @ curve.value, weights @ curve.mean
            u = np.sqrt(np.maximum(np.sum(weights @ curve.cov * weights, axis=1), 0.0))
            multiples = (np.nan_to_num((end - curve.mean) / curve.u, posinf=0, neginf=0) for end in curve.interval)
            low, high = (mean + u * np.interp(straight, trend.nodes, multiple) for multiple in multiples)
            scatter_u = np.linalg.norm(trend.basis(straight) @ self._scatter_root, axis=1)
            if self.model == "power":
                u = np.exp(mean + u**2 / 2) * np.sqrt(np.expm1(u**2))
                value, low, high = np.exp(value), np.exp(low), np.exp(high)
                scatter_u *= value
        return map_arrays(Band(value, u, (low, high), scatter_u), lambda array: plain(array.reshape(at.shape)))


def study_fit(study: Study, trend: Trend, run: Run, effects: StudyEffects) -> StudyFit:
    request, problem = trend.request, run.sampler.problem
    nominal = {name: values[:, 0] for name, values in effects.results.items()}
    x, y = nominal[request.x][trend.rows], nominal[request.y][trend.rows]
    straight_x, straight_y = trend.points(nominal)
    is_power = request.model == "power"
    fit = power_fit(x, y) if is_power else polyfit(straight_x, y, request.degree)
    residuals = y - fit(x if is_power else straight_x)
    count, dof = len(x), len(x) - trend.terms

    design = trend.basis(straight_x)
    q, r = np.linalg.qr(design)
    straight_residuals = straight_y - q @ (q.T @ straight_y)
    slope = trend.basis(straight_x, derivative=1) @ np.linalg.solve(r, q.T @ straight_y)
    on_residuals = {name: dy[:, 0] - slope * dx[:, 0] for name, dx, dy in effects.on_points(trend)}
    test = scatter_test(design, straight_residuals, on_residuals, problem)

    def deviation(values: Floats) -> float:
        return float(np.sqrt(values @ values / dof)) if dof else np.nan

    budget = first_order.budget([effects.on_fit(trend)], problem.errors, problem.correlation)
    coefficients = estimate(run, trend.name, map_arrays(budget, np.ravel))
    assert coefficients.cov is not None
    # The variance is a parameter too. Residuals are in y's own unit, so that a power law compares fairly.
    parameters = trend.terms + 1
    aicc = np.nan
    if count > parameters + 1 and residuals.any():
        aicc = count * np.log(residuals @ residuals / count) + 2 * parameters * count / (count - parameters - 1)
    return StudyFit(
        number=request.number,
        model=request.model,
        degree=request.degree if request.model == "polynomial" else None,
        x=request.x,
        y=request.y,
        range=request.range,
        rows=study.rows[trend.rows],
        coefficients=coefficients,
        cov=coefficients.cov,
        scatter_u=np.sqrt(np.diagonal(fit.cov)),
        r_squared=fit.r_squared,
        residuals=residuals,
        residual_sd=deviation(residuals),
        expected_sd=float(np.sqrt(np.mean((test.expected * (y if is_power else 1.0)) ** 2))),
        chi_squared=test.chi_squared,
        p_value=test.p_value,
        aicc=float(aicc),
        rank=None,
        _trend=trend,
        _curve=estimate(run, f"{trend.name} curve", first_order.budget([], (), {})),
        _scatter_root=deviation(straight_residuals) * np.linalg.inv(r),
    )


def ranked(fits: Sequence[StudyFit]) -> tuple[StudyFit, ...]:
    def rank(fit: StudyFit) -> int | None:
        rivals = [f.aicc for f in fits if f.y == fit.y and np.array_equal(f.rows, fit.rows) and np.isfinite(f.aicc)]
        return 1 + sum(aicc < fit.aicc for aicc in rivals) if len(rivals) > 1 and np.isfinite(fit.aicc) else None

    return tuple(replace(fit, rank=rank(fit)) for fit in fits)
