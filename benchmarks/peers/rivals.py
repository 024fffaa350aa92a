"""What hlcore is measured against, each written the way its own users would write it for speed."""

import math
from typing import Any

import fluids.numba
import jax
import jax.numpy as jnp
import metrolopy
import numba
import numpy as np
from scipy.optimize import elementwise

from benchmarks import cases, numpy_study
from hlcore import reference

jax.config.update("jax_enable_x64", True)
_clamond = fluids.numba.Clamond


def _points(re: Any, roughness: Any) -> Any:
    out = np.empty(re.size)
    for i in numba.prange(re.size):
        out[i] = _clamond(re[i], roughness[i])
    return out


clamond_loop = numba.njit(_points)


def _grid(re: Any, roughness: Any) -> Any:
    out = np.empty((roughness.size, re.size))
    for row in numba.prange(roughness.size):
        for column in range(re.size):
            out[row, column] = _clamond(re[column], roughness[row])
    return out


@jax.jit
def _jax_clamond(re: Any, roughness: Any) -> Any:
    """Two of the quartic steps of Clamond (2009)."""
    a, b = roughness * re * (math.log(10) / 18.574), jnp.log(re * (math.log(10) / 5.02))
    root = b - 0.2
    for _ in range(2):
        shifted = a + root
        error = (jnp.log(shifted) + root - b) / (1 + shifted)
        root -= (1 + shifted + error / 2) * error * shifted / (1 + shifted + error * (1 + error / 3))
    return (math.log(10) / 2 / root) ** 2


def clamond(re: Any, roughness: Any, *, grid: bool) -> dict[str, Any]:
    """JAX gets its arguments already on its device, and keeps its result there."""
    loop, threaded = (numba.njit(parallel=parallel)(_grid if grid else _points) for parallel in (False, True))
    on_device = jnp.asarray(re), jnp.asarray(roughness[:, None] if grid else roughness)
    return {
        "Clamond, jitted loop": lambda: loop(re, roughness),
        "Clamond, prange": lambda: threaded(re, roughness),
        "Clamond, jax.jit": lambda: _jax_clamond(*on_device).block_until_ready(),
    }


def _in_blocks(solve: Any, x: Any, y: Any) -> Any:
    """Blocks that stay in cache are faster than one call on all the fits."""
    blocks = []
    for start in range(0, len(x), 2048):
        part = x[start : start + 2048]
        design = np.stack([np.ones_like(part), part, part * part], axis=-1)
        blocks.append(solve(design, y[start : start + 2048, :, None])[..., 0])
    return np.concatenate(blocks)


def stacked_qr(x: Any, y: Any) -> Any:
    def solve(design: Any, y: Any) -> Any:
        q, r = np.linalg.qr(design)
        return np.linalg.solve(r, q.mT @ y)

    return _in_blocks(solve, x, y)


def normal_equations(x: Any, y: Any) -> Any:
    return _in_blocks(lambda design, y: np.linalg.solve(design.mT @ design, design.mT @ y), x, y)


def find_root(unknown: str, head: Any, known: dict[str, Any]) -> Any:
    """In logs, where the head is nearly a straight line, and to hlcore's own 1e-12."""

    def excess(log_unknown: Any, head: Any, *values: Any) -> Any:
        pipe = dict(zip(known, values, strict=True)) | {unknown: np.exp(log_unknown)}
        return np.log(reference.head_loss(**pipe) / head)

    bracket = np.log((1e-10, 1e2) if unknown == "flow" else (1e-3, 10.0))
    tolerances = {"xatol": 1e-12, "xrtol": 0.0}
    return np.exp(elementwise.find_root(excess, tuple(bracket), args=(head, *known.values()), tolerances=tolerances).x)


def _summarised(results: list[Any], trials: int) -> Any:
    metrolopy.gummy.simulate(results, n=trials)
    for result in results:
        result.p, result.cimethod = 0.95, "symmetric"
    return np.array([(result.xsim, result.usim, *result.cisim) for result in results])


def metrolopy_mass_calibration(trials: int) -> Any:
    uniforms = ((1.2, 0.1), (8000, 1000), (8000, 50))
    bounded = (metrolopy.gummy(metrolopy.UniformDist(center=c, half_width=w)) for c, w in uniforms)
    model = cases.mass_calibration(metrolopy.gummy(1e5, 0.05), metrolopy.gummy(1.234, 0.02), *bounded)
    return _summarised([model], trials)[0]


def metrolopy_strainer(trials: int) -> Any:
    """K alone, with no fit: less than the study gives."""
    volume, diameter = metrolopy.gummy(9e-3, 5e-5), metrolopy.gummy(0.02, 1e-4)
    area, rows = math.pi / 4 * diameter**2, []
    for h1, h2, time in numpy_study.readings()[..., 0].T:
        velocity = volume / metrolopy.gummy(time, 0.2) / area
        rows.append(2 * 9.81 * (metrolopy.gummy(h1, 1e-3) - metrolopy.gummy(h2, 1e-3)) / velocity**2)
    return _summarised(rows, trials)
