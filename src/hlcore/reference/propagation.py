"""Monte Carlo propagation that keeps every draw and sorts them (JCGM 101, clause 7)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hlcore._inputs import as_numbers, check_model_inputs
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


def _summarise(draws: Floats, coverage: float) -> list[float]:
    y = np.sort(draws[np.isfinite(draws)])
    if len(y) < 2:
        return [np.nan] * 6
    inside = min(int(coverage * len(y) + 0.5), len(y) - 1)
    symmetric = (len(y) - inside + 1) // 2 - 1
    shortest = np.argmin(y[inside:] - y[: len(y) - inside])
    return [y.mean(), y.std(ddof=1), y[symmetric], y[symmetric + inside], y[shortest], y[shortest + inside]]


def _estimate(value: Any, output: Any, trials: int, coverage: float) -> Estimate:
    value, output = (as_numbers("the model's output", each) for each in (value, output))
    nominal = np.asarray(value, float)[..., 0] if np.ndim(value) else np.asarray(value, float)
    draws = np.broadcast_to(output, (*nominal.shape, trials)).astype(float)
    mean, u, *ends = np.moveaxis(np.apply_along_axis(_summarise, -1, draws, coverage), -1, 0)
    invalid = np.sum(~np.isfinite(draws), axis=-1)
    return Estimate(nominal[()], mean, u, (ends[0], ends[1]), (ends[2], ends[3]), trials, invalid, draws)


def _correlate(z: dict[str, Floats], inputs: Mapping[str, Any], correlation: Mapping[tuple[str, str], float]) -> None:
    names = sorted({name for pair in correlation for name in pair})
    if any(getattr(inputs.get(name), "shape", None) != "normal" for name in names):
        raise ValueError("the reference correlates normal inputs only")
    matrix = np.eye(len(names))
    for (a, b), r in correlation.items():
        matrix[names.index(a), names.index(b)] = matrix[names.index(b), names.index(a)] = r
    eigenvalues, vectors = np.linalg.eigh(matrix)
    if eigenvalues.min() < -1e-10:
        raise ValueError("the correlations are impossible together")
    mixed = np.tensordot(
        vectors * np.sqrt(np.where(eigenvalues > 1e-14, eigenvalues, 0)), [z[name] for name in names], 1
    )
    z.update(zip(names, mixed, strict=True))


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
) -> Any:
    """Uncorrelated inputs get the engine's own draws. All trials run here: `digits` and `executor` do nothing."""
    check_model_inputs(inputs)
    trials = int(trials)
    z = {
        name: standard_draws(given.shape, given.dof, seed, name, 1 if given.shared else given.value.size, trials)
        for name, given in inputs.items()
        if hasattr(given, "shared")
    }
    if correlation:
        _correlate(z, inputs, correlation)
    values, drawn = {}, {}
    for name, given in inputs.items():
        if name in z:
            values[name] = given.value[..., None].copy()
            draws = given.value.reshape(-1, 1) + given.scale.reshape(-1, 1) * z[name]
            drawn[name] = draws.reshape(*given.value.shape, trials)
        elif hasattr(given, "ppf"):
            mean = np.where(np.isfinite(given.mean()), given.mean(), given.median())
            probability = (standard_draws("uniform", 0, seed, name, mean.size, trials) + 1) / 2
            values[name] = mean[..., None]
            drawn[name] = np.moveaxis(given.ppf(probability.T.reshape(trials, *mean.shape)), 0, -1)
        else:
            values[name] = drawn[name] = as_numbers(f"input {name!r}", given).astype(float)[..., None]
    with np.errstate(all="ignore"):
        nominal, outputs = model(**values), model(**drawn)
    if isinstance(outputs, Mapping):
        return {name: _estimate(nominal[name], outputs[name], trials, coverage) for name in outputs}
    return _estimate(nominal, outputs, trials, coverage)
