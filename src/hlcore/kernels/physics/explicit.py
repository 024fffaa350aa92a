"""Explicit approximations of the Darcy friction factor. Their sources are in docs/methods.md.

Each is given for one point and for a tile. A tile takes every log and exp in a loop of its own, which is twice as fast
as one long chain of operations.
"""

import math

import numpy as np

from hlcore.kernels.machinery.elementary import exp, log, power
from hlcore.kernels.machinery.jit import Vector, VectorOut, inline, routine
from hlcore.kernels.machinery.memory import TILE, scratch

_LOG10 = 1.0 / math.log(10.0)


@routine
def _take_logs(values: VectorOut) -> None:
    for i in range(values.size):
        values[i] = log(values[i])


@routine
def _raise_to(values: VectorOut, exponent: float) -> None:
    _take_logs(values)
    for i in range(values.size):
        values[i] = exp(exponent * values[i])


@inline
def haaland(re: float, roughness: float) -> float:
    """Darcy friction factor by the explicit formula of Haaland (1983).

    It is within 1.4 % of Colebrook's equation for Re 4000 to 1e8 and relative roughness 0 to 0.05. It checks no range,
    and does not know laminar flow.

    Parameters
    ----------
    re : float
        Reynolds number.
    roughness : float
        Relative roughness: the roughness over the inside diameter.

    Returns
    -------
    float
        Darcy's f.

    Examples
    --------
    >>> import hlcore as hl
    >>> round(hl.kernels.haaland(1e5, 1e-4), 5)
    0.01827
    """
    return 1.0 / (1.8 * _LOG10 * log(power(roughness / 3.7, 1.11) + 6.9 / re)) ** 2


@inline
def haaland_tile(re: Vector, roughness: Vector, f: VectorOut) -> None:
    for i in range(f.size):
        f[i] = roughness[i] / 3.7
    _raise_to(f, 1.11)
    for i in range(f.size):
        f[i] += 6.9 / re[i]
    _take_logs(f)
    for i in range(f.size):
        f[i] = 1.0 / (1.8 * _LOG10 * f[i]) ** 2


@inline
def swamee_jain(re: float, roughness: float) -> float:
    """Darcy friction factor by the explicit formula of Swamee and Jain (1976).

    It is within 3.0 % of Colebrook's equation for Re 5000 to 1e8 and relative roughness 0 to 0.05. It checks no range,
    and does not know laminar flow.

    Parameters
    ----------
    re : float
        Reynolds number.
    roughness : float
        Relative roughness: the roughness over the inside diameter.

    Returns
    -------
    float
        Darcy's f.

    Examples
    --------
    >>> import hlcore as hl
    >>> round(hl.kernels.swamee_jain(1e5, 1e-4), 5)
    0.01845
    """
    return 0.25 / (_LOG10 * log(roughness / 3.7 + 5.74 * power(re, -0.9))) ** 2


@inline
def swamee_jain_tile(re: Vector, roughness: Vector, f: VectorOut) -> None:
    for i in range(f.size):
        f[i] = re[i]
    _raise_to(f, -0.9)
    for i in range(f.size):
        f[i] = roughness[i] / 3.7 + 5.74 * f[i]
    _take_logs(f)
    for i in range(f.size):
        f[i] = 0.25 / (_LOG10 * f[i]) ** 2


@inline
def _churchill_sum(re: float, logarithm: float) -> float:
    total = (2.457 * logarithm) ** 16 + (37530.0 / re) ** 16
    return (8.0 / re) ** 12 + 1.0 / (total * np.sqrt(total))


@inline
def churchill(re: float, roughness: float) -> float:
    """Darcy friction factor by the explicit formula of Churchill (1977).

    It is within 3.2 % of Colebrook's equation for Re 4000 to 1e8 and relative roughness 0 to 0.05. It also covers
    laminar flow and the transition. It checks no range.

    Parameters
    ----------
    re : float
        Reynolds number.
    roughness : float
        Relative roughness: the roughness over the inside diameter.

    Returns
    -------
    float
        Darcy's f.

    Examples
    --------
    >>> import hlcore as hl
    >>> round(hl.kernels.churchill(1e5, 1e-4), 5)
    0.01846
    """
    return 8.0 * power(_churchill_sum(re, log(power(7.0 / re, 0.9) + 0.27 * roughness)), 1.0 / 12.0)


@inline
def churchill_tile(re: Vector, roughness: Vector, f: VectorOut) -> None:
    for i in range(f.size):
        f[i] = 7.0 / re[i]
    _raise_to(f, 0.9)
    for i in range(f.size):
        f[i] += 0.27 * roughness[i]
    _take_logs(f)
    for i in range(f.size):
        f[i] = _churchill_sum(re[i], f[i])
    _raise_to(f, 1.0 / 12.0)
    for i in range(f.size):
        f[i] *= 8.0


@inline
def _extrapolated(a: float, b: float, c: float) -> float:
    curvature = (c - b) - (b - a)
    # In fully rough flow the three agree to the last bit, and the extrapolation would be 0 / 0.
    return 1.0 / (a - (b - a) ** 2 / curvature if curvature != 0.0 else c) ** 2


@inline
def serghides(re: float, roughness: float) -> float:
    """Darcy friction factor by the explicit formula of Serghides (1984).

    It is within 0.0031 % of Colebrook's equation for Re 4000 to 1e8 and relative roughness 0 to 0.05. It checks no
    range, and does not know laminar flow.

    Parameters
    ----------
    re : float
        Reynolds number.
    roughness : float
        Relative roughness: the roughness over the inside diameter.

    Returns
    -------
    float
        Darcy's f.

    Examples
    --------
    >>> import hlcore as hl
    >>> round(hl.kernels.serghides(1e5, 1e-4), 5)
    0.01851
    """
    a = -2.0 * _LOG10 * log(roughness / 3.7 + 12.0 / re)
    b = -2.0 * _LOG10 * log(roughness / 3.7 + 2.51 * a / re)
    c = -2.0 * _LOG10 * log(roughness / 3.7 + 2.51 * b / re)
    return _extrapolated(a, b, c)


@routine
def serghides_tile(re: Vector, roughness: Vector, f: VectorOut) -> None:
    steps = scratch(3, TILE, np.float64)
    for i in range(f.size):
        f[i] = roughness[i] / 3.7
        steps[0, i] = f[i] + 12.0 / re[i]
    for step in range(3):
        if step:
            for i in range(f.size):
                steps[step, i] = f[i] + 2.51 * steps[step - 1, i] / re[i]
        for i in range(f.size):
            steps[step, i] = -2.0 * _LOG10 * log(steps[step, i])
    for i in range(f.size):
        f[i] = _extrapolated(steps[0, i], steps[1, i], steps[2, i])


@inline
def moody(re: float, roughness: float) -> float:
    """Darcy friction factor by the explicit formula of Moody (1947).

    It is within 5.6 % of Colebrook's equation for Re 4000 to 1e7 and relative roughness 0 to 0.01. It checks no range,
    and does not know laminar flow.

    Parameters
    ----------
    re : float
        Reynolds number.
    roughness : float
        Relative roughness: the roughness over the inside diameter.

    Returns
    -------
    float
        Darcy's f.

    Examples
    --------
    >>> import hlcore as hl
    >>> round(hl.kernels.moody(1e5, 1e-4), 5)
    0.01809
    """
    return 0.0055 * (1.0 + power(2e4 * roughness + 1e6 / re, 1.0 / 3.0))


@inline
def moody_tile(re: Vector, roughness: Vector, f: VectorOut) -> None:
    for i in range(f.size):
        f[i] = 2e4 * roughness[i] + 1e6 / re[i]
    _raise_to(f, 1.0 / 3.0)
    for i in range(f.size):
        f[i] = 0.0055 * (1.0 + f[i])


@inline
def blasius(re: float) -> float:
    """Darcy friction factor by the explicit formula of Blasius (1913).

    It is within 2.8 % of Colebrook's equation for Re 4000 to 1e5 in a smooth pipe. It checks no range, and does not
    know laminar flow.

    Parameters
    ----------
    re : float
        Reynolds number.

    Returns
    -------
    float
        Darcy's f.

    Examples
    --------
    >>> import hlcore as hl
    >>> round(hl.kernels.blasius(1e5), 5)
    0.01779
    """
    return 0.3164 / np.sqrt(np.sqrt(re))
