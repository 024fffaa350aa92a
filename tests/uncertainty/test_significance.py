import itertools
import math

import pytest
from scipy import special

from hlcore.uncertainty.significance import chi_squared_tail, f_tail, student_factor

DOF = (0.5, 1, 2, 3.7, 9, 38, 499, 501, 20_000)
RATIOS = (1e-12, 0.02, 0.6, 0.99, 1, 1.03, 1.7, 4, 30, 1e5)


def test_the_tails_are_scipys():
    for ratio, top in itertools.product(RATIOS, DOF):
        assert chi_squared_tail(ratio * top, top) == pytest.approx(special.chdtrc(top, ratio * top), 1e-9, 1e-250)
        for bottom in (*DOF, 1e6):
            # Not fdtrc, which in SciPy 1.15 is wrong in the fourth digit at tiny ratios.
            tail = special.betaincc(top / 2, bottom / 2, top * ratio / (bottom + top * ratio))
            assert f_tail(ratio, top, bottom) == pytest.approx(tail, 1e-7, 1e-250)


@pytest.mark.parametrize("dof", [9.9e7, 1e12, 1e300, math.inf])
def test_f_tends_to_chi_squared(dof):
    assert f_tail(2.5, 3, dof) == pytest.approx(special.chdtrc(3, 7.5), rel=1e-5)


def test_students_factor_is_scipys():
    for dof, coverage in itertools.product((*DOF, 1e15), (0.01, 0.5, 0.6827, 0.95, 0.99, 0.9999)):
        assert student_factor(dof, coverage) == pytest.approx(special.stdtrit(dof, (1 + coverage) / 2), rel=1e-9)
    assert student_factor(math.inf, 0.95) == pytest.approx(1.959963984540054)


def test_the_ends():
    assert [f_tail(ratio, 2, 5) for ratio in (0, math.inf)] == [chi_squared_tail(x, 2) for x in (0, math.inf)] == [1, 0]
    missing = f_tail(math.nan, 1, 1), f_tail(1, 0, 1), f_tail(1, 1, 0), chi_squared_tail(1, 0)
    assert all(map(math.isnan, (*missing, student_factor(math.nan, 0.95))))
