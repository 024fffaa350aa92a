"""The loops that an expert would write in Numba for batches of small fits, free to reorder their sums.

They return coefficients alone, and check nothing: a NaN spoils a fit, and a badly conditioned one loses its digits.
"""

from typing import Any

import numba
import numpy as np

jit = numba.njit(fastmath=True, error_model="numpy")
inline = numba.njit(fastmath=True, error_model="numpy", inline="always")


@inline
def _solve(degree: int, t: Any, b0: float, b1: float, b2: float, b3: float) -> Any:
    """Elimination on the normal equations, whose matrix holds the sums `t` of each power."""
    l1, l2, l3 = t[1] / t[0], t[2] / t[0], t[3] / t[0]
    d1, e2, e3 = t[2] - l1 * t[1], t[3] - l2 * t[1], t[4] - l3 * t[1]
    m2, m3, z1 = e2 / d1, e3 / d1, b1 - l1 * b0
    d2, f3, z2 = t[4] - l2 * t[2] - m2 * e2, t[5] - l3 * t[2] - m3 * e2, b2 - l2 * b0 - m2 * z1
    n3 = f3 / d2
    c3 = (b3 - l3 * b0 - m3 * z1 - n3 * z2) / (t[6] - l3 * t[3] - m3 * e3 - n3 * f3) if degree > 2 else 0.0
    c2 = z2 / d2 - n3 * c3 if degree > 1 else 0.0
    c1 = z1 / d1 - m2 * c2 - m3 * c3
    return b0 / t[0] - l1 * c1 - l2 * c2 - l3 * c3, c1, c2, c3


def normal_equations(degree: int, *, refined: bool) -> Any:
    """One pass about the first x; or, `refined`, three: the mean, the sums about it, and the residuals' sums."""

    @jit
    def loop(x: Any, y: Any, coef: Any) -> None:
        count = x.shape[1]
        for fit in range(len(x)):
            s = x[fit, 0]
            if refined:
                s = 0.0
                for i in range(count):
                    s += x[fit, i]
                s /= count
            t1 = t2 = t3 = t4 = t5 = t6 = b0 = b1 = b2 = b3 = 0.0
            for i in range(count):
                t, v = x[fit, i] - s, y[fit, i]
                square, cube = t * t, t * t * t
                t1, t2, t3 = t1 + t, t2 + square, t3 + cube
                t4, t5, t6 = t4 + square * square, t5 + square * cube, t6 + cube * cube
                b0, b1, b2, b3 = b0 + v, b1 + v * t, b2 + v * square, b3 + v * cube
            sums = float(count), t1, t2, t3, t4, t5, t6
            c0, c1, c2, c3 = _solve(degree, sums, b0, b1, b2, b3)
            if refined:
                b0 = b1 = b2 = b3 = 0.0
                for i in range(count):
                    t = x[fit, i] - s
                    v = y[fit, i] - (c0 + t * (c1 + t * (c2 + t * c3)))
                    b0, b1, b2, b3 = b0 + v, b1 + v * t, b2 + v * t * t, b3 + v * t * t * t
                e0, e1, e2, e3 = _solve(degree, sums, b0, b1, b2, b3)
                c0, c1, c2, c3 = c0 + e0, c1 + e1, c2 + e2, c3 + e3
            in_x = c0 - s * (c1 - s * (c2 - s * c3)), c1 - s * (2 * c2 - 3 * s * c3), c2 - 3 * s * c3, c3
            for j in range(degree + 1):
                coef[fit, j] = in_x[j]

    def fit(x: Any, y: Any) -> Any:
        coef = np.empty((len(x), degree + 1))  # NumPy asks for huge pages, and Numba does not
        loop(x, y, coef)
        return coef

    return fit


@jit
def _weighted_loop(x: Any, y: Any, sigma: Any, coef: Any) -> None:
    for fit in range(len(x)):
        s = x[fit, 0]
        t0 = t1 = t2 = t3 = t4 = b0 = b1 = b2 = 0.0
        for i in range(x.shape[1]):
            t, v, w = x[fit, i] - s, y[fit, i], 1.0 / (sigma[fit, i] * sigma[fit, i])
            once = w * t
            twice = once * t
            t0, t1, t2, t3, t4 = t0 + w, t1 + once, t2 + twice, t3 + twice * t, t4 + twice * (t * t)
            b0, b1, b2 = b0 + w * v, b1 + once * v, b2 + twice * v
        c0, c1, c2, _ = _solve(2, (t0, t1, t2, t3, t4, 0.0, 0.0), b0, b1, b2, 0.0)
        coef[fit, 0], coef[fit, 1], coef[fit, 2] = c0 - s * (c1 - s * c2), c1 - 2 * s * c2, c2


def weighted_quadratics(x: Any, y: Any, sigma: Any) -> Any:
    """One pass about the first x."""
    coef = np.empty((len(x), 3))
    _weighted_loop(x, y, sigma, coef)
    return coef


@jit
def quadratics_through_the_origin(x: Any, y: Any) -> Any:
    coef = np.zeros((len(x), 3))
    for fit in range(len(x)):
        x2 = x3 = x4 = b1 = b2 = 0.0
        for i in range(x.shape[1]):
            t, square, v = x[fit, i], x[fit, i] ** 2, y[fit, i]
            x2, x3, x4, b1, b2 = x2 + square, x3 + square * t, x4 + square * square, b1 + v * t, b2 + v * square
        determinant = x2 * x4 - x3 * x3
        coef[fit, 1], coef[fit, 2] = (b1 * x4 - b2 * x3) / determinant, (b2 * x2 - b1 * x3) / determinant
    return coef


@jit
def yorks_lines(x: Any, y: Any, sigma: Any, sigma_x: Any) -> Any:
    """York's iteration on the slope."""
    coef, weights = np.empty((len(x), 2)), np.empty(x.shape[1])
    for fit in range(len(x)):
        slope = 0.0
        for _ in range(100):
            total = mean_x = mean_y = above = below = 0.0
            for i in range(len(weights)):
                weights[i] = w = 1 / (sigma[fit, i] ** 2 + (slope * sigma_x[fit, i]) ** 2)
                total, mean_x, mean_y = total + w, mean_x + w * x[fit, i], mean_y + w * y[fit, i]
            mean_x, mean_y = mean_x / total, mean_y / total
            for i in range(len(weights)):
                dx, dy = x[fit, i] - mean_x, y[fit, i] - mean_y
                lever = weights[i] ** 2 * (dx * sigma[fit, i] ** 2 + slope * dy * sigma_x[fit, i] ** 2)
                above, below = above + lever * dy, below + lever * dx
            before, slope = slope, above / below
            if abs(slope - before) <= 1e-14 * abs(slope):
                break
        coef[fit, 0], coef[fit, 1] = mean_y - slope * mean_x, slope
    return coef
