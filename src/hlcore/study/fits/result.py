"""What a study reports about each fit: coefficients, bands, residual scatter and rank."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hlcore._support.arrays import FloatOrArray, Floats, as_numbers
from hlcore.regression.fitting import CurveFit, gain_of
from hlcore.regression.scatter import Scatter
from hlcore.study.definition import Study
from hlcore.study.first_order import StudyEffects
from hlcore.study.fits.trend import Trend, straighten_x
from hlcore.study.fits.weights import fit_on_errors, straight_points
from hlcore.uncertainty import first_order
from hlcore.uncertainty.engine import Run
from hlcore.uncertainty.estimate import Estimate, Interval, estimate, map_arrays, plain
from hlcore.uncertainty.quoted import Quoted
from hlcore.uncertainty.significance import chi_squared_tail


@dataclass(frozen=True, eq=False)
class Band:
    """A fitted curve at some x. `u` and `interval` are from the stated errors, `scatter_u` from the residuals."""

    value: FloatOrArray
    u: FloatOrArray
    interval: Interval
    scatter_u: FloatOrArray


@dataclass(frozen=True, eq=False)
class Curve:
    """The straightened curve at its trend's nodes, which is all that a band needs."""

    value: Floats
    mean: Floats
    u: Floats
    interval: tuple[Floats, Floats]
    cov: Floats
    scatter_root: Floats


@dataclass(frozen=True, eq=False, repr=False)
class StudyFit:
    """`coefficients` and their `cov` carry the stated errors; `scatter_u` is their u from the residuals alone.

    `with_scatter` holds both the stated errors and any scatter beyond them, so its interval is the one to quote.
    `residual_sd` is the scatter found and `expected_sd` that which the stated random errors would give, both in
    the unit of y. `p_value` is the chance of `chi_squared` or more if the model and the stated errors are right.
    `rank` orders fits of one y with the same rows and `weights` by `aicc`; it is None where there is no rival.
    """

    number: int
    model: str
    degree: int | None
    x: str
    y: str
    range: tuple[float, float] | None
    weights: str
    intercept: bool
    rows: NDArray[np.int64]
    coefficients: Estimate
    cov: Floats
    scatter_u: Floats
    with_scatter: Quoted
    r_squared: float
    residuals: Floats
    residual_sd: float
    expected_sd: float
    chi_squared: float
    p_value: float
    aicc: float
    rank: int | None
    _trend: Trend = field(repr=False)
    _error_dof: float = field(repr=False)  # of the stated random errors, which `p_value` takes as exact
    _curve: Curve = field(repr=False)

    def __repr__(self) -> str:
        return f"<StudyFit {self.number}, {self.name} of {self.y} on {self.x}: {self.coefficients:.2u}>"

    @property
    def name(self) -> str:
        named = {0: "constant", 1: "line", 2: "quadratic", 3: "cubic", None: self.model.replace("-k", "-K")}
        return named.get(self.degree, f"degree-{self.degree} polynomial").replace("power", "power law")

    @property
    def contest(self) -> tuple[str, str, bytes]:
        """Fits that agree in this are ranked together."""
        return self.y, self.weights, self.rows.tobytes()

    def __call__(self, x: ArrayLike) -> FloatOrArray:
        return self.band(x).value

    def band(self, x: ArrayLike) -> Band:
        """Each trial's curve is linear in its values at a few nodes, so their covariance gives u at any x.

        The interval is the trials' own at the nodes; elsewhere its multiples of u are interpolated.
        """
        at, trend, curve = as_numbers("x", x).astype(float), self._trend, self._curve
        with np.errstate(all="ignore"):
            straight = straighten_x(self.model, at.ravel())
            weights = trend.basis(straight) @ trend.from_nodes
            value, mean = weights @ curve.value, weights @ curve.mean
            u = np.sqrt(np.maximum(np.sum(weights @ curve.cov * weights, axis=1), 0.0))
            multiples = (np.nan_to_num((end - curve.mean) / curve.u, posinf=0, neginf=0) for end in curve.interval)
            low, high = (mean + u * np.interp(straight, trend.nodes, multiple) for multiple in multiples)
            scatter_u = np.linalg.norm(trend.basis(straight) @ curve.scatter_root, axis=1)
            if self.model == "power":
                u = np.exp(mean + u**2 / 2) * np.sqrt(np.expm1(u**2))
                value, low, high = np.exp(value), np.exp(low), np.exp(high)
                scatter_u *= value
        return map_arrays(Band(value, u, (low, high), scatter_u), lambda array: plain(array.reshape(at.shape)))


def study_fit(study: Study, trend: Trend, run: Run, effects: StudyEffects) -> StudyFit:
    request, problem = trend.request, run.sampler.problem
    nominal = {name: values[:, 0] for name, values in effects.results.items()}
    y, is_power = nominal[request.y][trend.rows], request.model == "power"
    straight_x, straight_y = trend.shifted(*trend.points(nominal))
    root, terms = trend.root_weights, trend.basis(straight_x).T
    gain = gain_of(terms, root**2)
    found = gain @ straight_y
    misses, dof = straight_y - found @ terms, len(y) - len(terms)
    curve = trend.basis(trend.points(nominal)[0]) @ found
    residuals = y - (np.exp(curve) if is_power else curve)
    tested = (
        _as_it_stands(trend, effects, found, terms, misses) if trend.weights is None else fit_on_errors(trend, effects)
    )
    scatter = tested.scatter

    def deviation(values: Floats) -> float:
        return float(np.sqrt(values @ values / dof)) if dof else np.nan

    budget = first_order.budget([effects.on_fit(trend)], problem.errors, problem.correlation)
    coefficients = estimate(run, trend.name, map_arrays(budget, np.ravel))
    assert coefficients.cov is not None
    scatter_root = deviation(root * misses) * np.linalg.inv(np.linalg.qr((terms * root).T, mode="r"))
    to_coefficients = trend.to_powers * (np.array([[coefficients.value[0]], [1.0]]) if is_power else 1.0)
    total = Quoted.of("coefficients", coefficients.value, tested.parts(to_coefficients @ gain), run.settings.coverage)
    at_nodes: Any = estimate(run, f"{trend.name} curve", first_order.budget([], (), {}))
    return StudyFit(
        number=request.number,
        model=request.model,
        degree=request.degree if request.model == "polynomial" else None,
        x=request.x,
        y=request.y,
        range=request.range,
        weights="equal" if trend.weights is None else "errors",
        intercept=trend.intercept,
        rows=study.rows[trend.rows],
        coefficients=coefficients,
        cov=coefficients.cov,
        scatter_u=np.linalg.norm(to_coefficients @ scatter_root, axis=1),
        with_scatter=_first_in_logs(total) if is_power else total,
        r_squared=_r_squared(straight_y, misses, root**2, trend.intercept),
        residuals=residuals,
        residual_sd=deviation(residuals),
        expected_sd=float(np.sqrt(np.mean(scatter.noise.variance * (y**2 if is_power else 1.0)))),
        chi_squared=scatter.chi_squared,
        p_value=chi_squared_tail(scatter.chi_squared, dof),
        aicc=_aicc(residuals, len(terms), None if trend.weights is None else scatter.stated.chi_squared),
        rank=None,
        _trend=trend,
        _error_dof=scatter.noise.dof,
        _curve=Curve(at_nodes.value, at_nodes.mean, at_nodes.u, at_nodes.interval, at_nodes.cov, scatter_root),
    )


def _as_it_stands(trend: Trend, effects: StudyEffects, found: Floats, terms: Floats, misses: Floats) -> CurveFit:
    """An equally weighted fit, with each error's effect on its residuals: dy - slope dx."""
    x, y = straight_points(trend, effects)
    moves = y.effects - trend.basis(x.value, derivative=1) @ found * x.effects
    scatter = Scatter.about(terms, misses, effects.sources.noise(moves, abs(y.value).max()))
    return CurveFit(found, x.value, moves, scatter, effects.sources)


def _first_in_logs(total: Any) -> Quoted:
    """A power law's factor is fitted as its logarithm, so its interval is even in that."""
    low, high = total.interval
    with np.errstate(over="ignore"):
        low[0], high[0] = total.value[0] * np.exp(np.array([-1, 1]) * total.expanded[0] / total.value[0])
    return total


def _r_squared(y: Floats, misses: Floats, weights: Floats, intercept: bool) -> float:
    spread = weights @ (y - intercept * (weights @ y) / weights.sum()) ** 2
    return float(1 - weights @ misses**2 / spread) if spread else np.nan


def _aicc(residuals: Floats, terms: int, chi_squared: float | None) -> float:
    """The variance is a parameter too. A weighted fit's is a factor on the stated errors, of 1 or more.

    Otherwise the residuals are in y's own unit, so that a power law compares fairly.
    """
    count, parameters = len(residuals), terms + 1
    if count <= parameters + 1 or (chi_squared is None and not residuals.any()):
        return np.nan
    if chi_squared is None:
        misfit = count * np.log(residuals @ residuals / count)
    else:
        misfit = min(chi_squared, count) + count * np.log(max(chi_squared / count, 1.0))
    return float(misfit + 2 * parameters * count / (count - parameters - 1))


def ranked(fits: Sequence[StudyFit]) -> tuple[StudyFit, ...]:
    def rank(fit: StudyFit) -> int | None:
        rivals = [other.aicc for other in fits if other.contest == fit.contest and np.isfinite(other.aicc)]
        return 1 + sum(aicc < fit.aicc for aicc in rivals) if len(rivals) > 1 and np.isfinite(fit.aicc) else None

    return tuple(replace(fit, rank=rank(fit)) for fit in fits)
