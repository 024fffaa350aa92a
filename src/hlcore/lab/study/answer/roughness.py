"""The one roughness that a pipe's turbulent rows imply, or why there is none."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hlcore._support.arrays import Floats
from hlcore.fits.regression.scatter import LEVEL, Scatter
from hlcore.lab.study.answer.laws import ROUGHNESS
from hlcore.lab.study.model.equations import BORE
from hlcore.lab.study.model.first_order import RowEffects
from hlcore.uncertainty.engine import Run
from hlcore.uncertainty.estimate import Estimate, estimate


@dataclass(frozen=True, eq=False)
class Roughness:
    """The weighted mean of the roughnesses that a pipe's turbulent rows imply. The one to quote is the answer's.

    Attributes
    ----------
    estimate : Estimate or None
        In m. It is None where it would be negative.
    scatter_u : float
        Its standard uncertainty from the rows' scatter alone, in m.
    statement : str
        The same in words.
    fits : bool
        Whether that one roughness explains every row within the stated errors.

    Examples
    --------
    After ``hlcore example cast-iron-pipe``:

    >>> import hlcore as hl
    >>> hl.run_study("cast-iron-pipe.toml", trials=2000).roughness.fits
    False
    """

    estimate: Estimate | None
    scatter_u: float
    statement: str
    fits: bool = False


def roughness_weights(results: Mapping[str, Floats]) -> Floats | None:
    """Weights that make the mean of the turbulent rows' roughnesses a least-squares fit of log f, linearised."""
    re, implied = results["reynolds"], results["implied_roughness"]
    usable = (re >= ROUGHNESS.re_range[0]) & np.isfinite(implied)
    if not usable.any():
        return None
    weights = usable / usable.sum()
    for _ in range(5):
        mean = max(weights[usable] @ implied[usable], 0.0)
        tangent = ROUGHNESS.tangent(re[usable], {"roughness": mean, "bore": results[BORE][usable]})
        weights[usable] = (tangent.terms[0] / tangent.value) ** 2
        weights /= weights.sum()
    return weights


def implied_roughness(weights: Floats | None, run: Run, effects: RowEffects) -> Roughness:
    if weights is None:
        return Roughness(None, np.nan, _statement(None, np.nan))
    used = weights > 0
    found = estimate(run, "roughness", (weights[None, used] @ effects["implied_roughness"][used]).budget())
    residuals = effects.values["implied_roughness"][used] - found.value
    scatter_u = float(np.sqrt(weights[used] @ residuals**2 / (used.sum() - 1))) if used.sum() > 1 else np.nan
    implied = effects.measured("implied_roughness")[used]
    noise = effects.errors.noise(implied.effects, abs(implied.value).max())
    p_value = Scatter.about(np.ones((1, used.sum())), residuals, noise).p_value
    statement = _statement(found, p_value)
    if found.value < 0 or found.interval[1] < 0:
        return Roughness(None, scatter_u, statement)
    return Roughness(found, scatter_u, statement, fits=not p_value < LEVEL)


def _statement(found: Estimate | None, p_value: float) -> str:
    if found is None:
        return "No roughness fits: no row is turbulent with a positive loss, and roughness acts only there."
    low, high = (1e3 * end for end in found.interval)
    coverage = f"{100 * found.coverage:g} %"
    if high < 0:
        cause = "taken together the rows lie below the smooth-pipe curve, beyond their stated uncertainty"
        return f"No roughness fits: {cause}."
    if found.value < 0:
        limit = f"Within their uncertainty the pipe is smooth, with a roughness below {high:.2g} mm ({coverage})."
        return f"No roughness fits: the rows lie just below the smooth-pipe curve. {limit}"
    words = f"The rows imply a roughness of {1e3 * found.value:.2g} mm"
    if low <= 0:
        words += f", which cannot be told from a smooth pipe: it is below {high:.2g} mm ({coverage})."
    else:
        words += f" ({coverage} interval {low:.2g} to {high:.2g} mm)." if found.u else "."
    if p_value < LEVEL:
        words += f" No single roughness fits every row within the stated errors (p = {p_value:.2g})."
    return words
