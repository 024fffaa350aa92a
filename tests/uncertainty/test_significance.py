import itertools
import math

import mpmath
import pytest

from hlcore.uncertainty.significance import chi_squared_tail, coverage_factor, f_tail

DOF = (0.5, 1, 2, 3.7, 9, 38, 500)
RATIOS = (1e-12, 0.02, 0.6, 0.99, 1, 1.03, 1.7, 4, 30, 1e5)


def beta_tail(ratio, top, bottom):
    odds = mpmath.mpf(ratio) * top / bottom
    return float(mpmath.betainc(bottom / 2, top / 2, 0, 1 / (1 + odds), regularized=True))


@pytest.mark.slow
@mpmath.workdps(40)
def test_the_tails_are_mpmaths():
    for ratio, top in itertools.product(RATIOS, DOF):
        tail = float(mpmath.gammainc(top / 2, ratio * top / 2, regularized=True))
        assert chi_squared_tail(ratio * top, top) == pytest.approx(tail, 1e-9, 1e-250)
        for bottom in DOF:
            assert f_tail(ratio, top, bottom) == pytest.approx(beta_tail(ratio, top, bottom), 1e-9, 1e-250)


@pytest.mark.parametrize("dof", [9.9e7, 1e12, 1e300, math.inf])
def test_f_tends_to_chi_squared(dof):
    assert f_tail(2.5, 2, dof) == pytest.approx(math.exp(-2.5), rel=1e-5)


@mpmath.workdps(40)
def test_students_factor_holds_its_coverage():
    for dof, coverage in itertools.product(DOF, (0.01, 0.5, 0.6827, 0.95, 0.99, 0.9999)):
        assert beta_tail(coverage_factor(dof, coverage) ** 2, 1, dof) == pytest.approx(1 - coverage, rel=1e-9)
    assert coverage_factor(math.inf, 0.95) == pytest.approx(1.959963984540054)
    assert coverage_factor(0.001, 0.95) == math.inf  # it is near 1e1300


def test_the_ends():
    assert [f_tail(ratio, 2, 5) for ratio in (0, math.inf)] == [chi_squared_tail(x, 2) for x in (0, math.inf)] == [1, 0]
    missing = f_tail(math.nan, 1, 1), f_tail(1, 0, 1), f_tail(1, 1, 0), chi_squared_tail(1, 0)
    assert all(map(math.isnan, (*missing, coverage_factor(math.nan, 0.95))))
