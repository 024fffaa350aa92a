"""The normal equations: from the sums over a fit's points to its coefficients.

The sums are of the polynomials q[0] = 1, q[1] = t and q[k + 1] = t q[k] - beta q[k - 1], where t = x - centre.
Without a beta these are the powers of t. If beta is the square of a quarter of the range of x, they are Chebyshev's
polynomials of the second kind, which stay far from collinear at degrees where the powers do not.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

from hlcore.kernels.machinery.packs import Pack, if_less
from hlcore.kernels.machinery.primitives import fma

# The share of a q's sum of squares that the lower ones must leave unexplained. Evenly spaced x leave 0.16 of t^3.
_LEAST_TOLERANCE = 2.0**-6
_LARGEST_NORM = 1e200  # a squared norm above this, or below its inverse, might overflow or underflow later
Triangle = list[list[Pack]]  # row k has the k lower coefficients of a polynomial whose highest is 1


class Basis(NamedTuple):
    """The polynomials that are orthogonal on a fit's points."""

    in_q: Triangle
    in_t: Triangle
    inverse_norms: list[Pack]  # 1 over each one's weighted sum of squares


def next_q(q: list[Pack], t: Pack, beta: Pack | None) -> Pack:
    if beta is None:
        return t * q[-1]
    return fma(t, q[-1], (0.0 - beta) * q[-2] if len(q) > 2 else 0.0 - beta)


def _normal_matrix(sums: list[Pack], beta: Pack | None) -> dict[tuple[int, int], Pack]:
    """The sums of q[i] q[j] for all j <= i, from those on and next to the diagonal, which are `sums[i + j]`."""
    matrix = {((n + 1) // 2, n // 2): total for n, total in enumerate(sums)}
    terms = (len(sums) + 1) // 2
    for apart in range(2, terms):
        for j in range(terms - apart):
            i = j + apart
            matrix[i, j] = matrix[i - 1, j + 1]  # the recurrence moves a factor t from one q to the other
            if beta is not None:
                lower = matrix[i - 1, j - 1] if j else 0.0
                matrix[i, j] = fma(beta, lower - matrix[i - 2, j], matrix[i, j])
    return matrix


def _in_powers_of_t(in_q: Triangle, beta: Pack) -> Triangle:
    """Expand each q[k] as the sum over m of comb(k - m, m) (-beta)^m t^(k - 2m)."""
    powers = [1.0, 0.0 - beta]
    while 2 * len(powers) < len(in_q):
        powers.append(powers[-1] * powers[1])
    in_t = [list(row) for row in in_q]
    for row, source in zip(in_t, in_q, strict=True):
        for k, coefficient in enumerate([*source, 1.0]):
            for m in range(1, k // 2 + 1):
                row[k - 2 * m] = fma(float(math.comb(k - m, m)) * powers[m], coefficient, row[k - 2 * m])
    return in_t


def _inner_product(polynomial: Iterable[Pack], with_q: list[Pack]) -> Pack:
    """The inner product of some values with one row of a triangle, from their inner products with each q."""
    row = list(polynomial)
    total = with_q[len(row)]
    for j in reversed(range(len(row))):
        total = fma(row[j], with_q[j], total)
    return total


def _plus_multiple(lower: list[Pack], factor: Pack, polynomial: Iterable[Pack]) -> list[Pack]:
    """Add a multiple of one row of a triangle to a polynomial of the degree below."""
    return [*(fma(factor, a, b) for a, b in zip(polynomial, lower, strict=True)), factor]


def orthogonalise(sums: list[Pack], beta: Pack | None, least_variance: Pack, *, strict: bool) -> tuple[Basis, Pack]:
    """Apply the Gram-Schmidt process to the q, from their sums alone. Also return the flag of a declined fit.

    Each squared norm is a difference of sums, so it keeps its digits only if it is a fair share of what cancelled:
    the sum of its own q's squares and, if `strict`, of the lower q that were subtracted. Weights or a high degree can
    make those large. A fit is also declined if the variance of x is below `least_variance`.
    """
    matrix = _normal_matrix(sums, beta)
    in_q: Triangle = []
    inverse_norms: list[Pack] = []
    sizes: list[Pack] = []
    declined: Pack = 0.0
    typical_size = sums[0]  # what a q's sum of squares would be, if the points did not happen to lie near its roots
    for k in range((len(sums) + 1) // 2):
        with_q = [matrix[k, j] for j in range(k)]
        norm = size = matrix[k, k]
        row: list[Pack] = []
        for earlier, inverse_norm in zip(in_q, inverse_norms, strict=True):
            product = _inner_product(earlier, with_q)
            factor = (0.0 - product) * inverse_norm
            norm = fma(factor, product, norm)
            row = _plus_multiple(row, factor, earlier)
        if k and beta is not None:
            typical_size = typical_size * beta
            size = size + typical_size
        sizes.append(size)
        if strict:
            for coefficient, lower in zip(row, sizes, strict=False):
                size = fma(coefficient * coefficient, lower, size)
        least = fma(least_variance, sums[0], 1 / _LARGEST_NORM) if k == 1 else 1 / _LARGEST_NORM
        declined = if_less(fma(_LEAST_TOLERANCE, size, least), norm, declined, math.nan)
        declined = if_less(norm, _LARGEST_NORM, declined, math.nan)
        in_q.append(row)
        inverse_norms.append(1.0 / norm)
    return Basis(in_q, in_q if beta is None else _in_powers_of_t(in_q, beta), inverse_norms), declined


def project(basis: Basis, with_q: list[Pack]) -> list[Pack]:
    """The inner products of some values with each orthogonal polynomial, from those with each q."""
    return [_inner_product(row, with_q) for row in basis.in_q]


def solve(basis: Basis, projections: list[Pack]) -> list[Pack]:
    """The least-squares coefficients in powers of t, for the values that have these projections."""
    coefficients: list[Pack] = []
    for row, projection, inverse_norm in zip(basis.in_t, projections, basis.inverse_norms, strict=True):
        coefficients = _plus_multiple(coefficients, projection * inverse_norm, row)
    return coefficients


def explained_squares(basis: Basis, projections: list[Pack], lowest: int = 0) -> Pack:
    """The sum of squares that is explained by the orthogonal polynomials of degree `lowest` and above."""
    total: Pack = 0.0
    for k in range(lowest, len(projections)):
        total = fma(projections[k] * basis.inverse_norms[k], projections[k], total)
    return total


def shifted(coefficients: list[Pack], shift: Pack) -> list[Pack]:
    """Rewrite coefficients in x + shift as coefficients in x, by Horner's scheme."""
    result = list(coefficients)
    for done in range(len(result) - 1):
        for j in reversed(range(done, len(result) - 1)):
            result[j] = fma(shift, result[j + 1], result[j])
    return result
