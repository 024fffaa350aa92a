"""Darcy friction factors, and the roughness that a friction factor implies."""

from __future__ import annotations

import math
from numbers import Real
from typing import Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from hlcore._support import threads
from hlcore._support.arrays import FloatOrArray, elementwise
from hlcore._support.inputs import Floats, as_numbers
from hlcore.constants import LAMINAR_LIMIT, TURBULENT_ONSET
from hlcore.kernels.machinery.memory import TILE
from hlcore.kernels.physics import regimes
from hlcore.kernels.physics.regimes import COLEBROOK

Method = Literal["colebrook", "haaland", "swamee-jain", "churchill", "serghides", "moody", "blasius"]
Transition = Literal["switch", "smooth"]

_DOMAIN = "Re must be positive and the relative roughness (roughness over diameter) between 0 and 1"
_CHURCHILL_IS_LAMINAR = 800.0  # below this his formula equals 64 / Re in float64, until it overflows
_USUAL_DARCY, _USUAL_FANNING = (LAMINAR_LIMIT, LAMINAR_LIMIT, 1.0), (LAMINAR_LIMIT, LAMINAR_LIMIT, 0.25)

_colebrook = elementwise(regimes.colebrook_factors, ("re", "rel_roughness"), _DOMAIN)
_explicit = elementwise(regimes.explicit_factors, ("re", "rel_roughness"), _DOMAIN)
_roughness = elementwise(
    regimes.roughnesses,
    ("re", "f"),
    "no roughness from 0 to 1 gives an f below the smooth-pipe curve, or acts in laminar flow",
)


def friction_rule(method: str, transition: str, laminar_limit: float) -> tuple[int, float, float]:
    """Check the options and return the kernels' method number, lower and upper Reynolds number."""
    if method not in regimes.METHODS:
        raise ValueError(f"unknown method {method!r}; choose from {', '.join(regimes.METHODS)}")
    if transition not in ("switch", "smooth"):
        raise ValueError(f"unknown transition {transition!r}; choose switch or smooth")
    if not isinstance(laminar_limit, (float, Real)) or not 0.0 <= laminar_limit < math.inf:
        raise ValueError(f"laminar_limit must be one finite Reynolds number, 0 or more, not {laminar_limit!r}")
    if transition == "smooth" and laminar_limit >= TURBULENT_ONSET:
        raise ValueError(f"a smooth transition ends at Re {TURBULENT_ONSET:g}; laminar_limit must be below that")
    if method == "churchill":
        return regimes.CHURCHILL, _CHURCHILL_IS_LAMINAR, _CHURCHILL_IS_LAMINAR
    lower = float(laminar_limit)
    return regimes.METHODS.index(method), lower, TURBULENT_ONSET if transition == "smooth" else lower


@overload
def colebrook(re: float, rel_roughness: float = 0.0, *, out: None = None) -> float: ...
@overload
def colebrook(re: ArrayLike, rel_roughness: ArrayLike = 0.0, *, out: Floats | None = None) -> Floats: ...
def colebrook(re: ArrayLike, rel_roughness: ArrayLike = 0.0, *, out: Floats | None = None) -> FloatOrArray:
    """Darcy friction factor from Colebrook's equation.

    This is the root of the equation of Colebrook (1939),

    ``1 / sqrt(f) = -2 log10(rel_roughness / 3.7 + 2.51 / (Re sqrt(f)))``,

    with a relative error of at most 1.5e-15 over the Moody diagram. The equation describes turbulent flow, but it is
    solved at any Re. Use `friction_factor` if the flow may be laminar.

    Parameters
    ----------
    re : array_like
        Reynolds number, above 0.
    rel_roughness : array_like, default 0
        Relative roughness: the roughness over the inside diameter, from 0 to 1.
    out : ndarray, optional
        A float64 array to write the result into. It may be one of the arguments.

    Returns
    -------
    float or ndarray
        Darcy's f. It is NaN outside the ranges above, with a `DomainWarning`.

    Examples
    --------
    >>> import hlcore as hl
    >>> round(hl.colebrook(1e5, 1e-4), 6)
    0.018514
    >>> hl.colebrook([1e4, 1e6], 1e-4).round(4)
    array([0.031 , 0.0134])
    """
    return _colebrook((re, rel_roughness), out, (0.0, 0.0, 1.0))


@overload
def friction_factor(
    re: float,
    rel_roughness: float = 0.0,
    *,
    method: Method = "colebrook",
    transition: Transition = "switch",
    laminar_limit: float = LAMINAR_LIMIT,
    fanning: bool = False,
    out: None = None,
) -> float: ...
@overload
def friction_factor(
    re: ArrayLike,
    rel_roughness: ArrayLike = 0.0,
    *,
    method: Method = "colebrook",
    transition: Transition = "switch",
    laminar_limit: float = LAMINAR_LIMIT,
    fanning: bool = False,
    out: Floats | None = None,
) -> Floats: ...
def friction_factor(
    re: ArrayLike,
    rel_roughness: ArrayLike = 0.0,
    *,
    method: Method = "colebrook",
    transition: Transition = "switch",
    laminar_limit: float = LAMINAR_LIMIT,
    fanning: bool = False,
    out: Floats | None = None,
) -> FloatOrArray:
    """Darcy friction factor of a pipe, in laminar or turbulent flow.

    It is 64 / Re below `laminar_limit`, and follows `method` above it.

    Parameters
    ----------
    re : array_like
        Reynolds number, above 0.
    rel_roughness : array_like, default 0
        Relative roughness: the roughness over the inside diameter, from 0 to 1.
    method : str, default "colebrook"
        The law of turbulent friction: "colebrook", which is solved exactly, or one of the explicit formulas
        "serghides", "haaland", "swamee-jain", "churchill", "moody" and "blasius". Blasius' formula ignores the
        roughness. Churchill's has its own transition, so it ignores `transition` and `laminar_limit`.
    transition : {"switch", "smooth"}, default "switch"
        With "switch", f jumps at the laminar limit. With "smooth", the two laws are blended from there to Re 4000, so
        that f and its slope are continuous. That suits solvers, but does not predict the real flow in that range.
    laminar_limit : float, default 2300
        Reynolds number below which the flow is laminar.
    fanning : bool, default False
        Return Fanning's factor, which is a quarter of Darcy's.
    out : ndarray, optional
        A float64 array to write the result into. It may be one of the arguments.

    Returns
    -------
    float or ndarray
        Darcy's f, or Fanning's. It is NaN outside the ranges above, with a `DomainWarning`.

    Examples
    --------
    >>> import hlcore as hl
    >>> round(hl.friction_factor(1e5, 1e-4), 6)
    0.018514
    >>> hl.friction_factor([1000, 3000, 1e5], 1e-4, transition="smooth").round(4)
    array([0.064 , 0.0296, 0.0185])
    """
    # Checking the default options would take as long as the rest of a small call.
    if laminar_limit is LAMINAR_LIMIT and method == "colebrook" and transition == "switch":
        return _colebrook((re, rel_roughness), out, _USUAL_FANNING if fanning else _USUAL_DARCY)
    number, lower, upper = friction_rule(method, transition, laminar_limit)
    settings = lower, upper, 0.25 if fanning else 1.0
    if number == COLEBROOK:
        return _colebrook((re, rel_roughness), out, settings)
    return _explicit((re, rel_roughness), out, (number, settings))


def moody_grid(
    re: ArrayLike,
    rel_roughness: ArrayLike,
    *,
    method: Method = "colebrook",
    transition: Transition = "switch",
    laminar_limit: float = LAMINAR_LIMIT,
    fanning: bool = False,
    out: Floats | None = None,
) -> Floats:
    """Friction factors at every pair of a Reynolds number and a relative roughness.

    Parameters
    ----------
    re : array_like
        Reynolds numbers above 0, in one dimension.
    rel_roughness : array_like
        Relative roughnesses from 0 to 1, in one dimension.
    method : str, default "colebrook"
        The law of turbulent friction, as in `friction_factor`.
    transition : {"switch", "smooth"}, default "switch"
        Whether f jumps at the laminar limit or is blended from there to Re 4000, as in `friction_factor`.
    laminar_limit : float, default 2300
        Reynolds number below which the flow is laminar.
    fanning : bool, default False
        Return Fanning's factor, which is a quarter of Darcy's.
    out : ndarray, optional
        A float64 array to write the result into.

    Returns
    -------
    ndarray
        The values of `friction_factor`, with a row for each roughness and a column for each Reynolds number.

    Examples
    --------
    >>> import hlcore as hl
    >>> hl.moody_grid([1e3, 1e5, 1e7], [0, 0.01]).round(4)
    array([[0.064 , 0.018 , 0.0081],
           [0.064 , 0.0385, 0.0379]])
    """
    columns, rows = as_numbers("re", re), as_numbers("rel_roughness", rel_roughness)
    if columns.ndim > 1 or rows.ndim > 1:
        raise ValueError(f"the axes of a grid are 1-D, not re {columns.shape} and rel_roughness {rows.shape}")
    number, lower, upper = friction_rule(method, transition, laminar_limit)
    if number == COLEBROOK and out is None and columns.size >= TILE:
        grid = np.empty((rows.size, columns.size))
        re_axis, roughness_axis = (np.require(axis, np.float64, ["C", "A"]).ravel() for axis in (columns, rows))

        def fill(start: int, stop: int) -> int:
            settings = lower, upper, 0.25 if fanning else 1.0
            return regimes.colebrook_grid(re_axis, roughness_axis[start:stop], grid[start:stop], settings)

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
    transition: Transition = "switch",
    laminar_limit: float = LAMINAR_LIMIT,
    out: Floats | None = None,
) -> FloatOrArray:
    """Relative roughness at which a pipe has a given friction factor.

    This inverts `friction_factor` under Colebrook's law. Near the smooth-pipe curve a small error in f makes a large
    one in the roughness.

    Parameters
    ----------
    re : array_like
        Reynolds number, above 0.
    f : array_like
        Darcy's friction factor.
    transition : {"switch", "smooth"}, default "switch"
        Whether f jumps at the laminar limit or is blended from there to Re 4000, as in `friction_factor`.
    laminar_limit : float, default 2300
        Reynolds number below which the flow is laminar. With 0 this function inverts `colebrook`.
    out : ndarray, optional
        A float64 array to write the result into. It may be one of the arguments.

    Returns
    -------
    float or ndarray
        The roughness over the diameter. It is NaN, with a `DomainWarning`, in laminar flow and wherever no relative
        roughness from 0 to 1 gives this f.

    Examples
    --------
    >>> import hlcore as hl
    >>> round(hl.solve_roughness(1e5, 0.025), 5)
    0.00196
    """
    _, lower, upper = friction_rule("colebrook", transition, laminar_limit)
    return _roughness((re, f), out, (lower, upper))
