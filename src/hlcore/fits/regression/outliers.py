"""Rows that miss a curve grossly, and not as part of any smooth pattern."""

import numpy as np
from numpy.typing import NDArray

from hlcore._support.arrays import Floats
from hlcore.fits.regression.least_squares import solve
from hlcore.fits.regression.scatter import LEVEL, Scatter
from hlcore.uncertainty.significance import f_tail

GROSS = 6.0  # standard deviations
_BEYOND_DOUBT = 30.0  # standard deviations, which convict a row however few the others are
_MOST = 50


def outlying(scatter: Scatter, rivals: Floats | None = None, gross: float = GROSS) -> NDArray[np.intp]:
    """Each is judged by the other rows, with their own scatter where that exceeds the stated.

    A row that the `rivals`, further terms of the curve, would bring into line is no outlier. The rivals also join the
    curve in turn, since a curve that is too plain hides small outliers among its own misses.
    """
    misses, weights = scatter.residuals, scatter.noise.weights
    terms = scatter.terms if rivals is None else np.concatenate([scatter.terms, rivals])
    kept = np.ones(len(misses), bool)
    most = min(max(len(misses) // 4, 1), _MOST)

    def chi_squared(count: int, rows: NDArray[np.bool_]) -> float:
        return solve(terms[:count, rows], misses[rows], weights[rows]).chi_squared

    for count in range(len(scatter.terms), len(terms) + 1):
        suspects = _suspects(terms[:count], misses, weights, kept, most - int(np.count_nonzero(~kept)), gross)
        if not suspects:
            continue
        sound = kept.copy()
        sound[suspects] = False
        left = chi_squared(count, sound)
        scale = max(left / (sound.sum() - count), 1.0)
        for suspect in suspects:
            with_it = sound.copy()
            with_it[suspect] = True
            if chi_squared(min(len(terms), sound.sum()), with_it) - left > gross**2 / 2 * scale:
                kept[suspect] = False
    return np.flatnonzero(~kept)


def _suspects(
    terms: Floats, misses: Floats, weights: Floats, rows: NDArray[np.bool_], most: int, gross: float
) -> list[int]:
    """The worst row is taken out again and again, so that one outlier cannot mask another (Rosner, 1983)."""
    left = np.flatnonzero(rows)
    taken: list[int] = []
    confirmed = 0
    while len(taken) < most and (dof := len(left) - len(terms) - 1) > 0:
        solution = solve(terms[:, left], misses[left], weights[left])
        leverage = np.sum(solution.q[:, :-1] ** 2, axis=1)
        drops = solution.left**2 / np.maximum(1 - leverage, 1e-12)  # in chi-squared, were that row left out
        worst = int(np.argmax(drops))
        if not drops[worst] > gross**2:
            break
        others = np.delete(left, worst)
        rest = solve(terms[:, others], misses[others], weights[others]).chi_squared
        t_squared = (solution.chi_squared - rest) / max(rest / dof, 1.0)
        taken.append(int(left[worst]))
        is_significant = t_squared > gross**2 and len(left) * f_tail(t_squared, 1, dof) < LEVEL
        if is_significant or t_squared > _BEYOND_DOUBT**2:
            confirmed = len(taken)
        left = others
    return taken[:confirmed]
