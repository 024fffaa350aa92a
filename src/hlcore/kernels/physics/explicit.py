"""Explicit approximations of the Darcy friction factor. Their sources are in docs/methods.md."""

import math

import numpy as np

from hlcore.kernels.machinery.elementary import log, power
from hlcore.kernels.machinery.jit import inline

_LOG10 = 1.0 / math.log(10.0)


@inline
def haaland(re: float, roughness: float) -> float:
    return 1.0 / (1.8 * _LOG10 * log(power(roughness / 3.7, 1.11) + 6.9 / re)) ** 2


@inline
def swamee_jain(re: float, roughness: float) -> float:
    return 0.25 / (_LOG10 * log(roughness / 3.7 + 5.74 * power(re, -0.9))) ** 2


@inline
def churchill(re: float, roughness: float) -> float:
    a = (2.457 * log(power(7.0 / re, 0.9) + 0.27 * roughness)) ** 16
    total = a + (37530.0 / re) ** 16
    return 8.0 * power((8.0 / re) ** 12 + 1.0 / (total * np.sqrt(total)), 1.0 / 12.0)


@inline
def serghides(re: float, roughness: float) -> float:
    a = -2.0 * _LOG10 * log(roughness / 3.7 + 12.0 / re)
    b = -2.0 * _LOG10 * log(roughness / 3.7 + 2.51 * a / re)
    c = -2.0 * _LOG10 * log(roughness / 3.7 + 2.51 * b / re)
    curvature = (c - b) - (b - a)
    # In fully rough flow the three agree to the last bit, and the extrapolation would be 0 / 0.
    return 1.0 / (a - (b - a) ** 2 / curvature if curvature != 0.0 else c) ** 2


@inline
def moody(re: float, roughness: float) -> float:
    return 0.0055 * (1.0 + power(2e4 * roughness + 1e6 / re, 1.0 / 3.0))


@inline
def blasius(re: float) -> float:
    return 0.3164 / np.sqrt(np.sqrt(re))
