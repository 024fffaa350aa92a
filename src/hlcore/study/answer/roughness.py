"""The one roughness that a pipe's turbulent rows imply, or why there is none."""

from dataclasses import dataclass

import numpy as np

from hlcore.regression.scatter import LEVEL, Scatter
from hlcore.study.first_order import StudyEffects
from hlcore.study.trials import StudyModel
from hlcore.uncertainty import first_order
from hlcore.uncertainty.engine import Run
from hlcore.uncertainty.estimate import Estimate, estimate, map_arrays


@dataclass(frozen=True, eq=False)
class Roughness:
    """`estimate` is in m, and None where it would be negative. `scatter_u` is its u from the rows' scatter.

    `fits` says whether that one roughness explains every row within the stated errors.
    """

    estimate: Estimate | None
    scatter_u: float
    statement: str
    fits: bool = False


def implied_roughness(model: StudyModel, run: Run, effects: StudyEffects) -> Roughness:
    weights, problem = model.roughness_weights, run.sampler.problem
    if weights is None:
        cause = "no row is turbulent with a positive loss, and roughness acts only there"
        return Roughness(None, np.nan, f"No roughness fits: {cause}.")
    on_mean = effects.on_sum("implied_roughness", weights[:, None])
    found = estimate(
        run, "roughness", map_arrays(first_order.budget([on_mean], problem.errors, problem.correlation), np.ravel)
    )
    used = weights > 0
    residuals = model.nominal["implied_roughness"][used] - found.value
    scatter_u = float(np.sqrt(weights[used] @ residuals**2 / (used.sum() - 1))) if used.sum() > 1 else np.nan
    implied = effects.moved("implied_roughness")[used]
    noise = effects.sources.noise(implied.effects, abs(implied.value).max())
    p_value = Scatter.about(np.ones((1, used.sum())), residuals, noise).p_value

    low, high = (1e3 * end for end in found.interval)
    coverage = f"{100 * found.coverage:g} %"
    if high < 0:
        cause = "taken together the rows lie below the smooth-pipe curve, beyond their stated uncertainty"
        return Roughness(None, scatter_u, f"No roughness fits: {cause}.")
    if found.value < 0:
        limit = f"Within their uncertainty the pipe is smooth, with a roughness below {high:.2g} mm ({coverage})."
        return Roughness(None, scatter_u, f"No roughness fits: the rows lie just below the smooth-pipe curve. {limit}")
    statement = f"The rows imply a roughness of {1e3 * found.value:.2g} mm"
    if low <= 0:
        statement += f", which cannot be told from a smooth pipe: it is below {high:.2g} mm ({coverage})."
    else:
        statement += f" ({coverage} interval {low:.2g} to {high:.2g} mm)." if found.u else "."
    if p_value < LEVEL:
        statement += f" No single roughness fits every row within the stated errors (p = {p_value:.2g})."
    return Roughness(found, scatter_u, statement, fits=not p_value < LEVEL)
