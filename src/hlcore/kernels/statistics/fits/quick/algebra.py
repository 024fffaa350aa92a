"""From the sums over a fit's points to its coefficients.

The sums are of polynomials q[0] = 1, q[1] = t and q[k + 1] = t q[k] - damping q[k - 1], in t = x - centre. With no
damping these are the powers of t. With a quarter of the square of t's reach they are Chebyshev's of the second kind,
which stay far from parallel at degrees where the powers do not.
"""

import math
from typing import NamedTuple

from hlcore.kernels.machinery.packs import Pack
from hlcore.kernels.statistics.fits.quick.operations import fma, if_less

_INDEPENDENT = 2.0**-6  # the share of each q that the lower ones must leave unexplained. Even x leave 0.16 of t^3
_SAFE = 1e200  # a squared norm beyond this or its inverse is too near the ends of the floats
Triangle = list[list[Pack]]  # row k has the k lower coefficients of a polynomial whose highest is 1


class Basis(NamedTuple):
    """The polynomials that are orthogonal on the points."""

    in_q: Triangle
    in_t: Triangle
    inverse_norms: list[Pack]  # 1 over each one's weighted sum of squares


def next_q(q: list[Pack], t: Pack, damping: Pack | None) -> Pack:
    if damping is None:
        return t * q[-1]
    return fma(t, q[-1], (0.0 - damping) * q[-2] if len(q) > 2 else 0.0 - damping)


def _products(sums: list[Pack], damping: Pack | None) -> dict[tuple[int, int], Pack]:
    """The sum of q[i] q[j] for all j <= i, from `sums[i + j]` of those with i - j < 2."""
    products = {((n + 1) // 2, n // 2): total for n, total in enumerate(sums)}
    terms = (len(sums) + 1) // 2
    for apart in range(2, terms):
        for j in range(terms - apart):
            i = j + apart
            products[i, j] = products[i - 1, j + 1]
            if damping is not None:  # t can be moved from one factor to the other
                lower = products[i - 1, j - 1] if j else 0.0
                products[i, j] = fma(damping, lower - products[i - 2, j], products[i, j])
    return products


def _in_powers(in_q: Triangle, damping: Pack) -> Triangle:
    powers = [1.0, 0.0 - damping]
    while 2 * len(powers) < len(in_q):
        powers.append(powers[-1] * powers[1])
    in_t = [list(row) for row in in_q]
    for row, source in zip(in_t, in_q, strict=True):
        for k, coefficient in enumerate([*source, 1.0]):
            for m in range(1, k // 2 + 1):
                row[k - 2 * m] = fma(float(math.comb(k - m, m)) * powers[m], coefficient, row[k - 2 * m])
    return in_t


def _overlap(row: list[Pack], sums: list[Pack]) -> Pack:
    total = sums[len(row)]
    for j in reversed(range(len(row))):
        total = fma(row[j], sums[j], total)
    return total


def orthogonalise(sums: list[Pack], damping: Pack | None, least_variance: Pack, *, strict: bool) -> tuple[Basis, Pack]:
    """Gram and Schmidt's process on the q, from their sums alone. Also return 0, or NaN where a fit is declined.

    A norm is what is left when sums cancel, so it must be a fair share of the sum of its q's squares. If `strict`, the
    lower q that were taken off count too, as they must where weights or a high degree can make them large.
    """
    products = _products(sums, damping)
    in_q: Triangle = []
    inverse_norms: list[Pack] = []
    sizes: list[Pack] = []
    declined: Pack = 0.0
    typical = sums[0]  # of a sum of squares whose q does not happen to vanish at the points
    for k in range((len(sums) + 1) // 2):
        with_q = [products[k, j] for j in range(k)]
        norm = size = products[k, k]
        row: list[Pack] = []
        for earlier, inverse_norm in zip(in_q, inverse_norms, strict=True):
            overlap = _overlap(earlier, with_q)
            factor = (0.0 - overlap) * inverse_norm
            norm = fma(factor, overlap, norm)
            row = [*(fma(factor, a, b) for a, b in zip(earlier, row, strict=True)), factor]
        if k and damping is not None:
            typical = typical * damping
            size = size + typical
        sizes.append(size)
        if strict:
            for coefficient, lower in zip(row, sizes, strict=False):
                size = fma(coefficient * coefficient, lower, size)
        least = fma(least_variance, sums[0], 1 / _SAFE) if k == 1 else 1 / _SAFE
        declined = if_less(fma(_INDEPENDENT, size, least), norm, declined, math.nan)
        declined = if_less(norm, _SAFE, declined, math.nan)
        in_q.append(row)
        inverse_norms.append(1.0 / norm)
    return Basis(in_q, in_q if damping is None else _in_powers(in_q, damping), inverse_norms), declined


def project(basis: Basis, sums: list[Pack]) -> list[Pack]:
    """The sums of some values times each orthogonal polynomial, from their sums times each q."""
    return [_overlap(row, sums) for row in basis.in_q]


def solve(basis: Basis, overlaps: list[Pack]) -> list[Pack]:
    """The coefficients in t that fit the values with these overlaps."""
    coefficients: list[Pack] = []
    for row, overlap, inverse_norm in zip(basis.in_t, overlaps, basis.inverse_norms, strict=True):
        factor = overlap * inverse_norm
        coefficients = [*(fma(factor, a, b) for a, b in zip(row, coefficients, strict=True)), factor]
    return coefficients


def explained_squares(basis: Basis, overlaps: list[Pack], lowest: int = 0) -> Pack:
    """The squares that the orthogonal polynomials from the `lowest` on account for."""
    total: Pack = 0.0
    for overlap, inverse_norm in zip(overlaps[lowest:], basis.inverse_norms[lowest:], strict=True):
        total = fma(overlap * inverse_norm, overlap, total)
    return total


def shifted(coefficients: list[Pack], shift: Pack) -> list[Pack]:
    """Rewrite coefficients in x + shift as coefficients in x, by Horner's scheme."""
    result = list(coefficients)
    for done in range(len(result) - 1):
        for j in reversed(range(done, len(result) - 1)):
            result[j] = fma(shift, result[j + 1], result[j])
    return result
