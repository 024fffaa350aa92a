"""A study's rows from their flows and heads, in one call for a block of trials.

Arrays are (rows, trials). The diameter, the viscosity and g may have one row, which then serves all.
"""

import numpy as np

from hlcore.kernels.machinery.jit import Matrix, MatrixOut, Vector, VectorOut, kernel
from hlcore.kernels.physics.colebrook_root import implied_roughness
from hlcore.kernels.physics.losses import bore_area, loss_coefficient, reynolds
from hlcore.kernels.physics.strainers import kv_from_k


@kernel
def row_results(
    flow: Matrix,
    head: Matrix,
    diameter: Matrix,
    viscosity: Matrix,
    g: Matrix,
    velocity: MatrixOut,
    re: MatrixOut,
    k: MatrixOut,
    resistance: MatrixOut,
    kv: MatrixOut,
    work: MatrixOut,
) -> None:
    trials = flow.shape[1]
    # Division bounds this kernel, so what depends on the rig alone is divided once for all rows.
    per_area, re_per_velocity, resistance_per_k = work[0], work[1], work[2]
    rig_rows = max(len(diameter), len(viscosity), len(g))
    for row in range(len(flow)):
        bore, nu, gravity = diameter[row % len(diameter)], viscosity[row % len(viscosity)], g[row % len(g)]
        if row < rig_rows:
            for i in range(trials):
                per_area[i] = 1.0 / bore_area(bore[i])
                re_per_velocity[i] = reynolds(1.0, bore[i], nu[i])
                resistance_per_k[i] = 1.0 / loss_coefficient(1.0, per_area[i], gravity[i])
        for i in range(trials):
            velocity[row, i] = flow[row, i] * per_area[i]
            re[row, i] = velocity[row, i] * re_per_velocity[i]
        for i in range(trials):
            k[row, i] = loss_coefficient(head[row, i], velocity[row, i], gravity[i])
            resistance[row, i] = k[row, i] * resistance_per_k[i]
        for i in range(trials):
            kv[row, i] = kv_from_k(k[row, i], bore[i])


@kernel
def signed_roughnesses(re: Vector, f: Vector, out: VectorOut) -> int:
    """Negative below the smooth-pipe curve, so that errors about a smooth pipe average out."""
    for i in range(out.size):
        out[i] = implied_roughness(re[i], f[i]) if f[i] > 0.0 else np.nan
    return 0
