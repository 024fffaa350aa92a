"""Clamond's solution of Colebrook's equation, each way that its users would write it for speed."""

import math
from typing import Any

import fluids.numba
import jax
import jax.numpy as jnp
import numba
import numpy as np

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
