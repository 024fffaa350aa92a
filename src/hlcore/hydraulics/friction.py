"""Darcy friction factors, and the roughness that a friction factor implies."""

import math
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from hlcore._support import threads
from hlcore._support.arrays import SCALARS, FloatOrArray, Floats, elementwise, in_one_call
from hlcore._support.inputs import as_numbers
from hlcore.constants import LAMINAR_LIMIT, TURBULENT_ONSET
from hlcore.kernels.machinery.memory import TILE
from hlcore.kernels.physics import regimes as kernels
from hlcore.kernels.physics.regimes import COLEBROOK, colebrook_factors

_DOMAIN = "Re must be positive and the relative roughness (roughness over diameter) between 0 and 1"
_CHURCHILL_IS_LAMINAR = 800.0  # below this his formula equals 64 / Re in float64, until it overflows
_USUAL_RULE = COLEBROOK, LAMINAR_LIMIT, LAMINAR_LIMIT


def friction_rule(method: str, transition: str, laminar_limit: float) -> tuple[int, float, float]:
    """Check the options and return the kernels' method number, lower and upper Reynolds number."""
    if method not in kernels.METHODS:
        raise ValueError(f"unknown method {method!r}; choose from {', '.join(kernels.METHODS)}")
    if transition not in ("switch", "smooth"):
        raise ValueError(f"unknown transition {transition!r}; choose switch or smooth")
    if not isinstance(laminar_limit, (float, Real)) or not 0.0 <= laminar_limit < math.inf:
        raise ValueError(f"laminar_limit must be one finite Reynolds number, 0 or more, not {laminar_limit!r}")
    if transition == "smooth" and laminar_limit >= TURBULENT_ONSET:
        raise ValueError(f"a smooth transition ends at Re {TURBULENT_ONSET:g}; laminar_limit must be below that")
    if method == "churchill":
        return kernels.CHURCHILL, _CHURCHILL_IS_LAMINAR, _CHURCHILL_IS_LAMINAR
    lower = float(laminar_limit)
    return kernels.METHODS.index(method), lower, TURBULENT_ONSET if transition == "smooth" else lower


def colebrook(re: ArrayLike, rel_roughness: ArrayLike = 0.0, *, out: Floats | None = None) -> FloatOrArray:
    """Darcy f that solves 1/sqrt(f) = -2 log10(rel_roughness / 3.7 + 2.51 / (Re sqrt(f))), in any regime.

    Valid for Re > 0 and relative roughness 0 to 1. Source: Colebrook (1939).
    """
    if out is None:
        if type(re) in SCALARS and type(rel_roughness) in SCALARS:
            one = kernels.one_factor.unchecked(float(re), float(rel_roughness), 0.0, 0.0)  # type: ignore
            if one == one:
                return one
        elif (few := in_one_call(colebrook_factors, re, rel_roughness, (COLEBROOK, 0.0, 0.0, 1.0))) is not None:
            return few
    arguments = {"re": re, "rel_roughness": rel_roughness}
    return elementwise(colebrook_factors, arguments, (COLEBROOK, 0.0, 0.0, 1.0), out=out, domain=_DOMAIN)


def friction_factor(
    re: ArrayLike,
    rel_roughness: ArrayLike = 0.0,
    *,
    method: str = "colebrook",
    transition: str = "switch",
    laminar_limit: float = LAMINAR_LIMIT,
    fanning: bool = False,
    out: Floats | None = None,
) -> FloatOrArray:
    """Darcy f: 64 / Re below `laminar_limit`, and by `method` above it. `fanning` gives a quarter of that.

    `transition="switch"` jumps at the limit; `"smooth"` blends the two laws from there to Re 4000.
    Methods: colebrook, haaland, swamee-jain, serghides, moody, blasius (which ignores roughness), and
    churchill, whose formula has its own transition and so ignores `transition` and `laminar_limit`.
    """
    if laminar_limit is LAMINAR_LIMIT and method == "colebrook" and transition == "switch":
        number, lower, upper = _USUAL_RULE  # spares scalar calls the checks
    else:
        number, lower, upper = friction_rule(method, transition, laminar_limit)
    scale = 0.25 if fanning else 1.0
    if number == COLEBROOK and out is None:
        if type(re) in SCALARS and type(rel_roughness) in SCALARS:
            one = kernels.one_factor.unchecked(float(re), float(rel_roughness), lower, upper)  # type: ignore
            if one == one:
                return one * scale
        elif (few := in_one_call(colebrook_factors, re, rel_roughness, (number, lower, upper, scale))) is not None:
            return few
    arguments = {"re": re, "rel_roughness": rel_roughness}
    kernel = colebrook_factors if number == COLEBROOK else kernels.explicit_factors
    return elementwise(kernel, arguments, (number, lower, upper, scale), out=out, domain=_DOMAIN)


def moody_grid(
    re: ArrayLike,
    rel_roughness: ArrayLike,
    *,
    method: str = "colebrook",
    transition: str = "switch",
    laminar_limit: float = LAMINAR_LIMIT,
    fanning: bool = False,
    out: Floats | None = None,
) -> Floats:
    """`friction_factor` at every pair of two 1-D axes, with shape (len(rel_roughness), len(re))."""
    columns, rows = as_numbers("re", re), as_numbers("rel_roughness", rel_roughness)
    if columns.ndim > 1 or rows.ndim > 1:
        raise ValueError(f"the axes of a grid are 1-D, not re {columns.shape} and rel_roughness {rows.shape}")
    number, lower, upper = friction_rule(method, transition, laminar_limit)
    if number == COLEBROOK and out is None and columns.size >= TILE:
        grid = np.empty((rows.size, columns.size))
        re_axis, roughness_axis = (np.require(axis, np.float64, ["C", "A"]).ravel() for axis in (columns, rows))

        def fill(start: int, stop: int) -> int:
            settings = number, lower, upper, 0.25 if fanning else 1.0
            return kernels.colebrook_grid(re_axis, roughness_axis[start:stop], grid[start:stop], settings)

        # A grid with points outside the domain goes the general way, which warns of them.
        if not threads.split(fill, rows.size, grain=2**16 // columns.size + 1):
            return grid
    return friction_factor(
        columns.reshape(1, -1),
        rows.reshape(-1, 1),
        method=method,
        transition=transition,
        laminar_limit=laminar_limit,
        fanning=fanning,
        out=out,
    )


def solve_roughness(
    re: ArrayLike,
    f: ArrayLike,
    *,
    transition: str = "switch",
    laminar_limit: float = LAMINAR_LIMIT,
    out: Floats | None = None,
) -> FloatOrArray:
    """The relative roughness at which `friction_factor` gives the Darcy factor `f`.

    There is none in laminar flow or below the smooth-pipe curve. `laminar_limit=0` inverts `colebrook`.
    """
    _, lower, upper = friction_rule("colebrook", transition, laminar_limit)
    domain = "no roughness from 0 to 1 gives an f below the smooth-pipe curve, or acts in laminar flow"
    return elementwise(kernels.roughnesses, {"re": re, "f": f}, (lower, upper), out=out, domain=domain)
