"""What a study reports about each fit: coefficients, bands, residual scatter and rank."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hlcore._support.arrays import FloatOrArray, Floats, as_numbers
from hlcore.fits.regression.law import Axis
from hlcore.fits.regression.least_squares import solve
from hlcore.lab.study.answer.curve import Curve, warn_if_far
from hlcore.lab.study.definition import Study
from hlcore.lab.study.model.trend import Trend, TrendFit
from hlcore.uncertainty.engine import Run
from hlcore.uncertainty.estimate import Estimate, covariance, estimate, map_arrays
from hlcore.uncertainty.linear import Influence, Linear
from hlcore.uncertainty.quoted import Interval, Quoted, plain
from hlcore.uncertainty.significance import chi_squared_tail

_STATED = Influence("the stated errors")
_BIAS = Influence("the trials' mean less the value")
_RESIDUALS = Influence("the residuals")


@dataclass(frozen=True, eq=False)
class Band:
    """A study's fitted curve at some x, as `StudyFit.band` gives it. Each figure is in the SI unit of y.

    Attributes
    ----------
    value : float or ndarray
        The curve.
    u : float or ndarray
        Its standard uncertainty from the stated errors.
    interval : tuple of two floats or ndarrays
        The two ends of its coverage interval, from the stated errors.
    scatter_u : float or ndarray
        Its standard uncertainty from the residuals alone, as ordinary least squares gives it.

    Examples
    --------
    After ``hlcore example t-strainer``:

    >>> import hlcore as hl
    >>> band = hl.run_study("t-strainer.toml", trials=2000).fits[0].band(15_000)
    >>> bool(band.interval[0] < band.value < band.interval[1])
    True
    """

    value: FloatOrArray
    u: FloatOrArray
    interval: Interval
    scatter_u: FloatOrArray


@dataclass(frozen=True, eq=False)
class CurveAtNodes:
    """What a fit stores of its curve: the trials' figures at its trend's nodes, on the axes of the fit."""

    value: Floats
    mean: Floats
    u: Floats
    interval: tuple[Floats, Floats]
    cov: Floats
    scatter_root: Floats

    def as_curve(self, trend: Trend) -> Curve:
        """Each trial's curve is linear in its values at the nodes. A user's law is taken to be so."""
        law = replace(trend.law, x_axis=Axis.PLAIN, y_axis=Axis.PLAIN)
        gain = solve(trend.terms(trend.nodes), self.value, np.ones_like(self.value)).gain
        fitted = gain @ self.value if law.polynomial else np.array(list(law.start.values()))
        others = {_BIAS: gain @ (self.mean - self.value)[:, None], _RESIDUALS: self.scatter_root}
        stated = gain @ Linear.with_covariance(np.zeros_like(self.value), _STATED, self.cov)
        return Curve(law, stated + Linear(fitted, others))


@dataclass(frozen=True, eq=False, repr=False)
class StudyFit:
    """One ``[[fit]]`` of a study, as `StudyResult.fits` lists them. Call it to evaluate the curve.

    Quote `with_scatter`, whose intervals hold both the stated errors and any scatter beyond them. Figures are in SI.

    Attributes
    ----------
    number : int
        Its place among the study's fits, from 1.
    model : str
        "polynomial", "power" or "two-k", or the formula of your own law.
    degree : int or None
        The degree of a polynomial.
    x, y : str
        The names of the row results that were fitted.
    range : tuple of two floats, or None
        The range of x from which rows were taken, if the study gives one.
    weights : str
        "errors" if the rows were weighted by their random errors, and otherwise "equal".
    intercept : bool
        Whether the law has a constant term.
    rows : ndarray of int
        The numbers of the rows that were fitted.
    coefficients : Estimate
        In the order of `names`, with their uncertainty from the stated errors.
    cov : ndarray
        The covariance matrix of the coefficients, from the stated errors.
    scatter_u : ndarray
        Their standard uncertainties from the residuals alone, as ordinary least squares gives them.
    with_scatter : Quoted
        The coefficients with the stated errors and any scatter beyond them.
    r_squared : float
        The coefficient of determination, on the axes and with the weights of the fit.
    residuals : ndarray
        Each row's y less the curve.
    residual_sd : float
        The standard deviation of the residuals.
    expected_sd : float
        The standard deviation that the stated random errors would give them.
    chi_squared : float
        The sum of the squared residuals, each over its stated variance. It is NaN without stated random errors.
    p_value : float
        The chance of so large a `chi_squared`, if the law and the stated errors are right.
    aicc : float
        Akaike's information criterion, corrected for few rows. Lower is better.
    rank : int or None
        Its place by `aicc` among the fits of the same y, rows and weights. It is None if it has no rival.
    start : mapping of str to float, or None
        The starting values of your own law's coefficients.

    Examples
    --------
    After ``hlcore example t-strainer``:

    >>> import hlcore as hl
    >>> fits = hl.run_study("t-strainer.toml", trials=2000).fits
    >>> quadratic = next(fit for fit in fits if fit.degree == 2)
    >>> print(f"{quadratic.r_squared:.4f} {quadratic(15_000):.2f}")
    0.9804 18.15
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
    _curve: CurveAtNodes = field(repr=False)
    start: Mapping[str, float] | None = None

    def __repr__(self) -> str:
        return f"<StudyFit {self.number}, {self.name} of {self.y} on {self.x}: {self.coefficients:.2u}>"

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the coefficients."""
        return self._trend.request.names

    @property
    def name(self) -> str:
        """The law in a word or two, such as "quadratic"."""
        if self.start:
            return "own law"
        named = {0: "constant", 1: "line", 2: "quadratic", 3: "cubic", None: self.model.replace("-k", "-K")}
        return named.get(self.degree, f"degree-{self.degree} polynomial").replace("power", "power law")

    @property
    def contest(self) -> tuple[str, str, bytes]:
        """Its y, its weights and its rows. Fits that agree in these are ranked together."""
        return self.y, self.weights, self.rows.tobytes()

    def __call__(self, x: ArrayLike) -> FloatOrArray:
        return self.band(x).value

    def band(self, x: ArrayLike) -> Band:
        """The curve at these x, with its uncertainty.

        The interval is that of the trials at a few x, between which its multiples of u are interpolated.

        Parameters
        ----------
        x : array_like
            In SI. Far beyond the rows that were fitted there is a `DomainWarning`.

        Returns
        -------
        Band
            The `value`, `u`, `interval` and `scatter_u` at each x.
        """
        at = as_numbers("x", x).astype(float)
        warn_if_far(self.x, at, self._trend.x_range)
        trend, stored = self._trend, self._curve
        nodes, asked = slice(len(trend.nodes)), slice(len(trend.nodes), None)
        with np.errstate(all="ignore"):
            straight = np.append(trend.nodes, trend.law.x_axis.at(at.ravel())[0])
            found = stored.as_curve(trend).first_order(straight)
            value, mean = found.value, found.value + found.effects[_BIAS][:, 0]
            u, scatter_u = (np.linalg.norm(found.effects[source], axis=1) for source in (_STATED, _RESIDUALS))
            if not trend.law.polynomial:  # its tangent does not give quite the trials' u
                u *= np.interp(straight, trend.nodes, np.where(u[nodes] > 0, stored.u / u[nodes], 1.0))
            multiples = (np.nan_to_num((end - mean[nodes]) / stored.u, posinf=0, neginf=0) for end in stored.interval)
            low, high = (mean + u * np.interp(straight, trend.nodes, multiple) for multiple in multiples)
            if trend.is_in_logs:
                u = np.exp(mean + u**2 / 2) * np.sqrt(np.expm1(u**2))
                value, low, high = np.exp(value), np.exp(low), np.exp(high)
                scatter_u *= value
        return map_arrays(Band(value, u, (low, high), scatter_u), lambda array: plain(array[asked].reshape(at.shape)))


def study_fit(study: Study, fitted: TrendFit, run: Run, results: Mapping[str, Floats]) -> StudyFit:
    trend, fit, weights = fitted.trend, fitted.fit, fitted.weights
    request, scatter = trend.request, fit.scatter
    y = results[request.y][trend.rows]
    curve = trend.law.at(fit.points.x.value, dict(zip(trend.law.start, fit.coefficients, strict=True)))
    residuals = y - (np.exp(curve) if trend.is_in_logs else curve)

    def deviation(values: Floats) -> float:
        return float(np.sqrt(values @ values / scatter.dof)) if scatter.dof else np.nan

    _, to_reported = trend.reported(fit.coefficients)
    coefficients = estimate(run, trend.name, (to_reported @ fit.first_order(weights)).budget())
    solution = solve(scatter.terms, scatter.residuals, weights)
    scatter_root = deviation(np.sqrt(weights) * scatter.residuals) * solution.covariance_root
    with_scatter = fit.with_scatter(to_reported @ solution.gain, coefficients.value)
    quoted = Quoted.of("coefficients", with_scatter, run.settings.coverage)
    slid_y = fit.points.y.value + fit.tangent.slope * (fit.true_x - fit.points.x.value)
    at_nodes = f"{trend.name} curve"
    mean, u, low, high = run.statistics.figures[:4, run.grid.rows[at_nodes]]
    return StudyFit(
        number=request.number,
        model=request.model,
        degree=request.degree if request.model == "polynomial" else None,
        x=request.x,
        y=request.y,
        range=request.range,
        weights="errors" if fitted.is_weighted else "equal",
        intercept=request.intercept,
        rows=study.rows[trend.rows],
        coefficients=coefficients,
        cov=np.asarray(coefficients.cov),
        scatter_u=np.linalg.norm(to_reported @ scatter_root, axis=1),
        with_scatter=_first_in_logs(quoted) if trend.is_in_logs else quoted,
        r_squared=_r_squared(slid_y, scatter.residuals, weights, request.intercept),
        residuals=residuals,
        residual_sd=deviation(residuals),
        expected_sd=float(np.sqrt(np.mean(scatter.noise.variance * (y**2 if trend.is_in_logs else 1.0)))),
        chi_squared=scatter.chi_squared,
        p_value=chi_squared_tail(scatter.chi_squared, scatter.dof),
        aicc=_aicc(residuals, len(scatter.terms), scatter.stated.chi_squared if fitted.is_weighted else None),
        rank=None,
        start=request.start,
        _trend=trend.about(np.asarray(coefficients.value)),
        _curve=CurveAtNodes(
            run.sampler.nominal[at_nodes], mean, u, (low, high), covariance(run, at_nodes), scatter_root
        ),
    )


def _first_in_logs(quoted: Quoted) -> Quoted:
    """A power law's factor is fitted as its logarithm, so its interval is even in that."""
    factor, expanded = np.asarray(quoted.value)[0], np.asarray(quoted.expanded)[0]
    ends = np.array(quoted.interval)
    with np.errstate(over="ignore"):
        ends[:, 0] = factor * np.exp(np.array([-1, 1]) * expanded / factor)
    return replace(quoted, interval=(ends[0], ends[1]))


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
