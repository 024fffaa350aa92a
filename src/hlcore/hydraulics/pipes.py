"""Design calculations for one full pipe with fittings. Everything is SI: m3/s, m, m2/s and m/s2."""

from numpy.typing import ArrayLike

from hlcore._support.arrays import FloatOrArray, Floats, elementwise
from hlcore.constants import LAMINAR_LIMIT, STANDARD_GRAVITY
from hlcore.hydraulics.friction import friction_rule
from hlcore.kernels.physics import pipes as kernels

_DOMAIN = "diameter, viscosity and g must be positive, the length not negative, the roughness from 0 to the diameter"
# Below this the turbulent laws give less friction than the laminar one, so one head has two flows.
_LOWEST_INVERTIBLE_LIMIT = 1200.0


def _invertible_rule(method: str, transition: str, laminar_limit: float) -> tuple[int, float, float]:
    rule = friction_rule(method, transition, laminar_limit)
    if laminar_limit < _LOWEST_INVERTIBLE_LIMIT:
        raise ValueError(f"laminar_limit must be at least {_LOWEST_INVERTIBLE_LIMIT:g} for a unique solution")
    return rule


def head_loss(
    flow: ArrayLike,
    *,
    diameter: ArrayLike,
    length: ArrayLike,
    roughness: ArrayLike = 0.0,
    kinematic_viscosity: ArrayLike,
    k: ArrayLike = 0.0,
    g: ArrayLike = STANDARD_GRAVITY,
    method: str = "colebrook",
    transition: str = "switch",
    laminar_limit: float = LAMINAR_LIMIT,
    out: Floats | None = None,
) -> FloatOrArray:
    """(f L / D + k) v |v| / 2g: the sign follows the flow, and rest loses nothing.

    `roughness` is absolute, `k` is the sum of the fittings' K, and f is that of `friction_factor`.
    """
    pipe = {"length": length, "roughness": roughness, "kinematic_viscosity": kinematic_viscosity, "k": k, "g": g}
    rule = friction_rule(method, transition, laminar_limit)
    return elementwise(kernels.head_losses, {"flow": flow, "diameter": diameter, **pipe}, rule, out=out, domain=_DOMAIN)


def solve_flow(
    head_loss: ArrayLike,
    *,
    diameter: ArrayLike,
    length: ArrayLike,
    roughness: ArrayLike = 0.0,
    kinematic_viscosity: ArrayLike,
    k: ArrayLike = 0.0,
    g: ArrayLike = STANDARD_GRAVITY,
    method: str = "colebrook",
    transition: str = "switch",
    laminar_limit: float = LAMINAR_LIMIT,
    out: Floats | None = None,
) -> FloatOrArray:
    """The flow that loses this head. A head inside the jump at the laminar limit gives the flow at the limit."""
    pipe = {"length": length, "roughness": roughness, "kinematic_viscosity": kinematic_viscosity, "k": k, "g": g}
    rule = _invertible_rule(method, transition, laminar_limit)
    arguments = {"head_loss": head_loss, "diameter": diameter, **pipe}
    domain = f"{_DOMAIN}, and k not negative; length and k cannot both be 0"
    return elementwise(kernels.solutions, arguments, (False, rule), out=out, domain=domain)


def solve_diameter(
    flow: ArrayLike,
    head_loss: ArrayLike,
    *,
    length: ArrayLike,
    roughness: ArrayLike = 0.0,
    kinematic_viscosity: ArrayLike,
    k: ArrayLike = 0.0,
    g: ArrayLike = STANDARD_GRAVITY,
    method: str = "colebrook",
    transition: str = "switch",
    laminar_limit: float = LAMINAR_LIMIT,
    out: Floats | None = None,
) -> FloatOrArray:
    """The diameter in which this flow loses this head. Inside the jump, the diameter at the laminar limit."""
    pipe = {"length": length, "roughness": roughness, "kinematic_viscosity": kinematic_viscosity, "k": k, "g": g}
    rule = _invertible_rule(method, transition, laminar_limit)
    arguments = {"head_loss": head_loss, "flow": flow, **pipe}
    domain = f"flow and head loss must share a sign and not be zero; {_DOMAIN}, and k not negative"
    return elementwise(kernels.solutions, arguments, (True, rule), out=out, domain=domain)
