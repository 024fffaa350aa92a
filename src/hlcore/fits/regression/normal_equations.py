"""Normal equations as expressions, solved by the sweep operator (Goodnight, 1979).

The matrix holds the sums of products of some columns: a law's terms, and last its residuals. Once the terms are swept,
their block is minus its inverse, the last column holds the solution, and the corner holds the misfit that is left.
"""

import itertools
from collections.abc import Sequence

from hlcore._support.arrays import Floats
from hlcore.program.expression import Expression, above, sum_over_rows

_SINGULAR = 1e-11  # a pivot over its diagonal entry, below which a solution would keep under five digits

Triangle = dict[tuple[int, int], Expression]  # the upper triangle of a symmetric matrix


def sums_of_products(columns: Sequence[Expression], weights: Floats | float) -> Triangle:
    pairs = itertools.combinations_with_replacement(range(len(columns)), 2)
    return {(i, j): sum_over_rows(columns[i] * columns[j], weights) for i, j in pairs}


def entry(matrix: Triangle, i: int, j: int) -> Expression:
    return matrix[min(i, j), max(i, j)]


def swept(matrix: Triangle, k: int, reciprocal: Expression) -> Triangle:
    """Sweep term k, given the `reciprocal` of its pivot. A reciprocal of 0 holds that term's coefficient fixed."""
    column = {i + j - k: value * reciprocal for (i, j), value in matrix.items() if k in (i, j)} | {k: -reciprocal}
    return {
        (i, j): column[i + j - k] if k in (i, j) else value - column[i] * entry(matrix, k, j)
        for (i, j), value in matrix.items()
    }


def solved(matrix: Triangle) -> list[Expression]:
    """The coefficient of each term. They are NaN where the equations are singular."""
    count = max(j for _, j in matrix)
    found = matrix
    for k in range(count):
        pivot = above(found[k, k] / matrix[k, k], _SINGULAR) * matrix[k, k] if k else matrix[k, k]
        found = swept(found, k, 1 / pivot)
    return [found[k, count] for k in range(count)]
