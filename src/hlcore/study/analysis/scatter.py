"""Whether a study's stated errors explain the scatter of its rows about a curve."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from hlcore._arrays import Floats
from hlcore.uncertainty import correlation, first_order
from hlcore.uncertainty.problem import Problem


@dataclass(frozen=True, eq=False)
class ScatterTest:
    expected: Floats  # each residual's standard deviation from the stated random errors
    chi_squared: float
    p_value: float


def scatter_test(design: Floats, residuals: Floats, effects: Mapping[str, Floats], problem: Problem) -> ScatterTest:
    """Generalised least squares on the residuals, given each error's effect on them.

    An effect is dy - slope * dx, which counts the error in x and its correlation with that in y. Each
    systematic error is a further term, held to its stated size by a row of its own.
    """
    random = {error.name: effects[error.name][None] for error in problem.errors if not error.shared}
    expected = np.broadcast_to(first_order.budget([random], problem.errors, problem.correlation).u, residuals.shape)
    dof = len(residuals) - design.shape[1]
    patterns = np.empty((len(residuals), 0))
    for group in correlation.groups(problem.errors, problem.correlation):
        if group[0].shared:
            factor = correlation.factor(correlation.matrix(group, problem.correlation), group)
            patterns = np.hstack([patterns, np.transpose([effects[error.name] for error in group]) @ factor])
    if dof < 1 or not (expected > 0).all() or not np.isfinite(patterns).all():
        return ScatterTest(expected, np.nan, np.nan)
    count = patterns.shape[1]
    system = np.vstack([np.hstack([patterns, design]) / expected[:, None], np.eye(count, count + design.shape[1])])
    system /= np.maximum(np.linalg.norm(system, axis=0), 1e-300)
    target = np.concatenate([residuals / expected, np.zeros(count)])
    chi_squared = float(np.sum((target - system @ np.linalg.lstsq(system, target)[0]) ** 2))
    return ScatterTest(expected, chi_squared, float(chdtrc(dof, chi_squared)))
