"""The one function of a program that no public function shares."""

import mpmath
import numba
import numpy as np
from numpy.testing import assert_array_equal

from hlcore.kernels.program.functions import apply
from hlcore.kernels.program.instructions import INVERSE_SQRT


@numba.njit
def compiled(values, out):
    apply(INVERSE_SQRT, values, out)


def inverse_sqrt(values):
    compiled(values, out := np.empty_like(values))
    return out


def test_it_is_as_accurate_as_a_root_and_a_division_at_every_size():
    random = np.random.default_rng(0)
    values = np.concatenate([random.uniform(1, 4, 2000), 10 ** random.uniform(-323, 308, 2000)])
    with mpmath.workdps(40):
        errors = [abs(mpmath.sqrt(x) * root - 1) for x, root in zip(values, inverse_sqrt(values), strict=True)]
    assert max(errors) < np.finfo(float).eps


def test_the_edges_of_its_domain_leave_their_neighbours_alone():
    usual, edges = np.linspace(0.1, 9, 50), [0.0, -0.0, np.inf, -np.inf, -1.0, np.nan]
    roots = inverse_sqrt(np.concatenate([edges, usual]))
    assert_array_equal(roots, [np.inf, -np.inf, 0.0, np.nan, np.nan, np.nan, *inverse_sqrt(usual)])
