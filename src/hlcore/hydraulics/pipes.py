"""Design calculations for one full pipe with fittings."""

from __future__ import annotations

from numpy.typing import ArrayLike

from hlcore._support.arrays import FloatOrArray, elementwise
from hlcore._support.inputs import Floats
from hlcore.constants import LAMINAR_LIMIT, STANDARD_GRAVITY
from hlcore.hydraulics.friction import Method, Transition, friction_rule
from hlcore.kernels.physics import pipes as kernels

_DOMAIN = "diameter, viscosity and g must be positive, the length not negative, the roughness from 0 to the diameter"
# Below this the turbulent laws give less friction than the laminar one, so one head has two flows.
_LOWEST_INVERTIBLE_LIMIT = 1200.0
_PIPE = "length", "roughness", "kinematic_viscosity", "k", "g"

_head_loss = elementwise(kernels.head_losses, ("flow", "diameter", *_PIPE), _DOMAIN)
_flow = elementwise(
    kernels.solutions,
    ("head_loss", "diameter", *_PIPE),
    f"{_DOMAIN}, and k not negative; length and k cannot both be 0",
)
_diameter = elementwise(
    kernels.solutions,
    ("head_loss", "flow", *_PIPE),
    f"flow and head loss must share a sign and not be zero; {_DOMAIN}, and k not negative",
)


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
    method: Method = "colebrook",
    transition: Transition = "switch",
    laminar_limit: float = LAMINAR_LIMIT,
    out: Floats | None = None,
) -> FloatOrArray:
    """Head that a flow loses in a full pipe and its fittings.

    This is the Darcy-Weisbach equation with minor losses, ``(f L / D + K) v |v| / 2g``, where f is that of
    `friction_factor`.

    Parameters
    ----------
    flow : array_like
        Volume flow in m³/s, of either sign.
    diameter : array_like
        Inside diameter in m, above 0.
    length : array_like
        Length of the pipe in m, 0 or more.
    roughness : array_like, default 0
        Absolute roughness in m, from 0 to the diameter. `pipe_roughness` gives it for new pipes.
    kinematic_viscosity : array_like
        Kinematic viscosity in m²/s, above 0.
    k : array_like, default 0
        Sum of the fittings' loss coefficients K.
    g : array_like, default 9.80665
        Acceleration of gravity in m/s², above 0.
    method : str, default "colebrook"
        The law of turbulent friction, as in `friction_factor`.
    transition : {"switch", "smooth"}, default "switch"
        Whether f jumps at the laminar limit or is blended from there to Re 4000, as in `friction_factor`.
    laminar_limit : float, default 2300
        Reynolds number below which the flow is laminar.
    out : ndarray, optional
        A float64 array to write the result into. It may be one of the arguments.

    Returns
    -------
    float or ndarray
        Head loss in m of the flowing fluid. It has the sign of the flow, and is 0 at rest. It is NaN outside the ranges
        above, with a `DomainWarning`.

    Examples
    --------
    >>> import hlcore as hl
    >>> pipe = dict(length=100, roughness=45e-6, kinematic_viscosity=1e-6, k=2.5)
    >>> round(hl.head_loss(0.01, diameter=0.1, **pipe), 3)
    1.819
    """
    rule = friction_rule(method, transition, laminar_limit)
    return _head_loss((flow, diameter, length, roughness, kinematic_viscosity, k, g), out, rule)


def solve_flow(
    head_loss: ArrayLike,
    *,
    diameter: ArrayLike,
    length: ArrayLike,
    roughness: ArrayLike = 0.0,
    kinematic_viscosity: ArrayLike,
    k: ArrayLike = 0.0,
    g: ArrayLike = STANDARD_GRAVITY,
    method: Method = "colebrook",
    transition: Transition = "switch",
    laminar_limit: float = LAMINAR_LIMIT,
    out: Floats | None = None,
) -> FloatOrArray:
    """Flow that loses a given head in a full pipe and its fittings.

    This inverts the function `head_loss` to 1e-12. A head inside the jump at the laminar limit gives the flow at that
    limit.

    Parameters
    ----------
    head_loss : array_like
        Head loss in m of the flowing fluid, of either sign.
    diameter : array_like
        Inside diameter in m, above 0.
    length : array_like
        Length of the pipe in m, 0 or more.
    roughness : array_like, default 0
        Absolute roughness in m, from 0 to the diameter. `pipe_roughness` gives it for new pipes.
    kinematic_viscosity : array_like
        Kinematic viscosity in m²/s, above 0.
    k : array_like, default 0
        Sum of the fittings' loss coefficients K, 0 or more. It and the length cannot both be 0.
    g : array_like, default 9.80665
        Acceleration of gravity in m/s², above 0.
    method : str, default "colebrook"
        The law of turbulent friction, as in `friction_factor`.
    transition : {"switch", "smooth"}, default "switch"
        Whether f jumps at the laminar limit or is blended from there to Re 4000, as in `friction_factor`.
    laminar_limit : float, default 2300
        Reynolds number below which the flow is laminar. It must be at least 1200, or one head could have two flows.
    out : ndarray, optional
        A float64 array to write the result into. It may be one of the arguments.

    Returns
    -------
    float or ndarray
        Volume flow in m³/s, with the sign of the head loss. It is NaN outside the ranges above, with a `DomainWarning`.

    Examples
    --------
    >>> import hlcore as hl
    >>> pipe = dict(length=100, roughness=45e-6, kinematic_viscosity=1e-6, k=2.5)
    >>> round(hl.solve_flow(1.819, diameter=0.1, **pipe), 5)
    0.01
    """
    rule = _invertible_rule(method, transition, laminar_limit)
    return _flow((head_loss, diameter, length, roughness, kinematic_viscosity, k, g), out, (False, rule))


def solve_diameter(
    flow: ArrayLike,
    head_loss: ArrayLike,
    *,
    length: ArrayLike,
    roughness: ArrayLike = 0.0,
    kinematic_viscosity: ArrayLike,
    k: ArrayLike = 0.0,
    g: ArrayLike = STANDARD_GRAVITY,
    method: Method = "colebrook",
    transition: Transition = "switch",
    laminar_limit: float = LAMINAR_LIMIT,
    out: Floats | None = None,
) -> FloatOrArray:
    """Diameter of the pipe in which a given flow loses a given head.

    This inverts the function `head_loss` to 1e-12. A head inside the jump at the laminar limit gives the diameter at
    that limit.

    Parameters
    ----------
    flow : array_like
        Volume flow in m³/s, which must not be 0.
    head_loss : array_like
        Head loss in m of the flowing fluid, with the sign of the flow.
    length : array_like
        Length of the pipe in m, 0 or more.
    roughness : array_like, default 0
        Absolute roughness in m, from 0 to the diameter. `pipe_roughness` gives it for new pipes.
    kinematic_viscosity : array_like
        Kinematic viscosity in m²/s, above 0.
    k : array_like, default 0
        Sum of the fittings' loss coefficients K, 0 or more. It and the length cannot both be 0.
    g : array_like, default 9.80665
        Acceleration of gravity in m/s², above 0.
    method : str, default "colebrook"
        The law of turbulent friction, as in `friction_factor`.
    transition : {"switch", "smooth"}, default "switch"
        Whether f jumps at the laminar limit or is blended from there to Re 4000, as in `friction_factor`.
    laminar_limit : float, default 2300
        Reynolds number below which the flow is laminar. It must be at least 1200, or one head could have two flows.
    out : ndarray, optional
        A float64 array to write the result into. It may be one of the arguments.

    Returns
    -------
    float or ndarray
        Inside diameter in m. It is NaN outside the ranges above, with a `DomainWarning`.

    Examples
    --------
    >>> import hlcore as hl
    >>> pipe = dict(length=100, roughness=45e-6, kinematic_viscosity=1e-6, k=2.5)
    >>> round(hl.solve_diameter(0.01, 1.819, **pipe), 4)
    0.1
    """
    rule = _invertible_rule(method, transition, laminar_limit)
    return _diameter((head_loss, flow, length, roughness, kinematic_viscosity, k, g), out, (True, rule))
