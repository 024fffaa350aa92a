"""Laminar f Re against Shah and London's tables, which give Fanning's."""

import mpmath
import pytest

from hlcore.hydraulics.ducts import annulus_f_re, rectangle_f_re


@pytest.mark.parametrize(
    ("aspect", "fanning"), [(1, 14.22708), (0.5, 15.54806), (0.25, 18.23278), (0.125, 20.58464), (1e-9, 24)]
)
def test_rectangles(aspect, fanning):
    assert rectangle_f_re(0.2, 0.2 * aspect) == rectangle_f_re(0.2 * aspect, 0.2)
    assert rectangle_f_re(0.2, 0.2 * aspect) / 4 == pytest.approx(fanning, abs=1e-5)


@pytest.mark.parametrize(("ratio", "fanning"), [(0, 16), (0.1, 22.34296), (0.5, 23.81254), (1 - 1e-12, 24)])
def test_annuli(ratio, fanning):
    assert annulus_f_re(0.05, 0.05 * ratio) / 4 == pytest.approx(fanning, abs=1e-5)


@pytest.mark.parametrize("ratio", [0.9, 0.9899, 0.9901, 0.9999])
def test_a_thin_gap_keeps_its_digits(ratio):
    with mpmath.workdps(50):
        r = mpmath.mpf(ratio)
        exact = float(64 * (1 - r) ** 2 * (1 - r**2) / (1 - r**4 - (1 - r**2) ** 2 / mpmath.log(1 / r)))
    assert annulus_f_re(1, ratio) == pytest.approx(exact, rel=1e-9)


@pytest.mark.parametrize(
    ("shape", "sizes"), [(rectangle_f_re, (1, 0)), (annulus_f_re, (1, 1)), (annulus_f_re, (1, -1))]
)
def test_an_impossible_duct_is_refused(shape, sizes):
    with pytest.raises(ValueError, match="must be"):
        shape(*sizes)
