"""Monte Carlo propagation that keeps every draw and sorts them (JCGM 101, clause 7)."""

import itertools
import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hlcore._support.inputs import as_numbers
from hlcore._support.mixing import FAR, TRIALS, check_trials_apart
from hlcore._support.models import ONLY_OUTPUT, is_uncertain, named_outputs, prepared
from hlcore.errors import ConvergenceWarning
from hlcore.reference._contract import Floats
from hlcore.reference.draws import standard_draws


@dataclass(frozen=True, eq=False)
class Estimate:
    value: Any
    mean: Any
    u: Any
    interval: tuple[Any, Any]
    shortest_interval: tuple[Any, Any]
    trials: int
    invalid: Any
    draws: Floats
    heavy_tailed: Any


def _summarise(draws: Floats, coverage: float) -> list[float]:
    y = np.sort(draws[np.isfinite(draws)])
    if len(y) < 2:
        return [np.nan] * 6
    inside = min(int(coverage * len(y) + 0.5), len(y) - 1)
    symmetric = (len(y) - inside + 1) // 2 - 1
    shortest = np.argmin(y[inside:] - y[: len(y) - inside])
    return [y.mean(), y.std(ddof=1), y[symmetric], y[symmetric + inside], y[shortest], y[shortest + inside]]


def _estimate(value: Any, output: Any, trials: int, coverage: float, has_variance: bool) -> Estimate:
    nominal = np.asarray(value, float)[..., 0] if np.ndim(value) else np.asarray(value, float)
    draws = np.broadcast_to(output, (*nominal.shape, trials)).astype(float)
    mean, u, *ends = np.moveaxis(np.apply_along_axis(_summarise, -1, draws, coverage), -1, 0)
    invalid = np.sum(~np.isfinite(draws), axis=-1)
    heavy = _is_heavy_tailed(draws, u, (ends[1] - ends[0]) / min(coverage / 0.95, 1.0) ** 2, has_variance)
    return Estimate(nominal[()], mean, u, (ends[0], ends[1]), (ends[2], ends[3]), trials, invalid, draws, heavy)


def _is_heavy_tailed(draws: Floats, u: Floats, width: Floats, has_variance: bool) -> Any:
    """Whether a few draws set u. `noise` is its relative error, which follows from the kurtosis."""
    with np.errstate(all="ignore"):
        finite = np.isfinite(draws)
        count = finite.sum(axis=-1)
        mean = draws.sum(axis=-1, where=finite) / count
        kurtosis = np.sum(((draws - mean[..., None]) / u[..., None]) ** 4, axis=-1, where=finite) / count
        noise = np.sqrt((kurtosis - 1) / (4 * count))
    if not has_variance:
        return (width > 0) & (kurtosis > 12) & (noise > 0.005)
    return (width > 0) & (kurtosis > 100) & ((noise > 0.2) | ((noise > 0.02) & (u > width)))


def _has_variance(given: Any) -> bool:
    if hasattr(given, "shared"):
        return given.dof > 2
    return bool(np.isfinite(given.var() if hasattr(given, "var") else given.variance()).all())


def _correlate(z: dict[str, Floats], inputs: Mapping[str, Any], correlation: Mapping[tuple[str, str], float]) -> None:
    names = sorted({name for pair in correlation for name in pair})
    if any(getattr(inputs.get(name), "shape", None) != "normal" for name in names):
        raise ValueError("the reference correlates normal inputs only")
    matrix = np.eye(len(names))
    for (a, b), r in correlation.items():
        matrix[names.index(a), names.index(b)] = matrix[names.index(b), names.index(a)] = r
    z.update(zip(names, np.tensordot(_root(matrix), [z[name] for name in names], 1), strict=True))


def _root(correlations: Floats) -> Floats:
    eigenvalues, vectors = np.linalg.eigh(correlations)
    if eigenvalues.min() < -1e-10:
        raise ValueError("the correlations are impossible together")
    return vectors * np.sqrt(np.where(eigenvalues > 1e-14, eigenvalues, 0))


def propagate(
    model: Callable[..., Any],
    inputs: Mapping[str, Any],
    *,
    trials: int = 1_000_000,
    seed: int = 0,
    coverage: float = 0.95,
    correlation: Mapping[tuple[str, str], float] | None = None,
    digits: int | None = None,
    executor: Any = None,
    vectorized: bool = True,
) -> Any:
    """The NumPy twin of `hl.propagate`, which keeps every draw and sorts them.

    Inputs that are not correlated get the very draws of `hl.propagate`. Only normal ones can be correlated, and there
    is no first order or budget. All trials are run here, so `digits` and `executor` do nothing.
    """
    model, inputs = prepared(model, inputs, vectorized)
    trials = int(trials)
    values = {name: _value(name, given) for name, given in inputs.items()}
    drawn = _draws(inputs, correlation, seed, trials)
    chosen = np.arange(TRIALS) % trials
    for draws, places in zip(drawn.values(), itertools.cycle(FAR)):
        chosen[list(places)] = draws.argmin() % trials, draws.argmax() % trials
    check_trials_apart(model, values, {name: draws[..., chosen] for name, draws in drawn.items()})
    with np.errstate(all="ignore"):
        nominal, outputs = named_outputs(model(**values)), named_outputs(model(**values | drawn))
    has_variance = all(_has_variance(inputs[name]) for name in drawn)
    results = {name: _estimate(nominal[name], outputs[name], trials, coverage, has_variance) for name in outputs}
    if any(np.any(result.heavy_tailed) for result in results.values()):
        message = "the tails are so heavy that u is set by a few trials, or does not exist. Use the interval"
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return results[ONLY_OUTPUT] if list(results) == [ONLY_OUTPUT] else results


def _value(name: str, given: Any) -> Any:
    if hasattr(type(given), "labelled_axes"):
        return given.value[..., None].copy()
    if is_uncertain(given):
        return np.where(np.isfinite(given.mean()), given.mean(), given.median())[..., None]
    constant = as_numbers(f"input {name!r}", given).astype(float)
    return constant[..., None] if constant.ndim else float(constant)


def _draws(
    inputs: Mapping[str, Any], correlation: Mapping[tuple[str, str], float] | None, seed: int, trials: int
) -> dict[str, Floats]:
    """The uncertain inputs, with the trials on a last axis."""
    z, drawn = {}, {}
    for name, given in inputs.items():
        if not is_uncertain(given):
            continue
        if not hasattr(given, "shared"):
            shape, quantile = np.shape(given.median()), getattr(given, "ppf", None) or given.icdf
            probability = (standard_draws("uniform", 0, seed, name, math.prod(shape), trials) + 1) / 2
            drawn[name] = np.moveaxis(quantile(probability.T.reshape(trials, *shape)), 0, -1)
        elif given.shape == "samples":
            fraction = (standard_draws("uniform", 0, seed, f"{name} joint", 1, trials)[0] + 1) / 2
            drawn[name] = given.draws[..., (fraction * given.draws.shape[-1]).astype(int)]
        elif given.shape == "multivariate normal":
            normals = standard_draws("normal", 0, seed, f"{name} joint", given.value.size, trials)
            divisor = np.where(given.scale > 0, given.scale, 1.0)
            mixed = _root(given.cov / np.outer(divisor, divisor)) @ normals
            drawn[name] = given.value[:, None] + given.scale[:, None] * mixed
        else:
            count = 1 if given.shared else given.value.size
            z[name] = standard_draws(given.shape, given.dof, seed, name, count, trials)
    if correlation:
        _correlate(z, inputs, correlation)
    for name in z:
        value, scale = inputs[name].value, inputs[name].scale
        drawn[name] = (value.reshape(-1, 1) + scale.reshape(-1, 1) * z[name]).reshape(*value.shape, trials)
    return drawn
