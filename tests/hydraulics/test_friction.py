import fluids.friction
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hlcore as hl
from benchmarks import truth


@pytest.mark.parametrize(("name", "limit"), [("chart", 1.5e-15), ("everywhere", 1e-13)])
def test_colebrook_against_mpmath(either, name, limit):
    assert truth.worst_error(either.colebrook, name, 2000) <= limit


@pytest.mark.parametrize(
    ("re", "roughness", "f"),
    [
        (1e5, 0, 0.01798977308427384),
        (1e8, 0, 0.0059404663516367615),
        (1e5, 1e-4, 0.018513866077471644),
        (1e7, 1e-4, 0.012166080958896585),
        (1e8, 0.05, 0.07155090409108325),
    ],
)
def test_known_values(either, re, roughness, f):
    assert either.colebrook(re, roughness) == pytest.approx(f, rel=1.5e-15, abs=0)


@pytest.mark.parametrize("copies", [1, 333_334])
def test_an_element_outside_the_domain_warns_once_and_spares_its_neighbours(either, copies):
    with pytest.warns(hl.DomainWarning, match=f"^{copies} of {3 * copies} ") as caught:
        f = either.colebrook(np.tile([1e5, np.nan, 1e5], copies), np.tile([1e-4, 1e-4, 5], copies))
    assert [warning.filename for warning in caught] == [__file__]
    assert_allclose(f, np.tile([0.018513866077471644, np.nan, np.nan], copies), rtol=1.5e-15)


def test_odd_neighbours_do_not_change_a_bit():
    re, roughness = truth.sample("chart", 4000)
    alone, mixed = hl.colebrook(re, roughness), re.copy()
    mixed[::7] = np.resize([np.nan, 3.0, 1e200, np.inf], len(mixed[::7]))
    assert_array_equal(hl.colebrook(mixed, roughness)[mixed == re], alone[mixed == re])


def test_infinite_re_is_fully_rough(either):
    assert either.colebrook(np.inf, 0.01) == pytest.approx((2 * np.log10(370)) ** -2, rel=1e-14)


def test_laminar_flow_and_fanning(either):
    assert either.friction_factor(1000, 1e-3) == 0.064
    assert either.friction_factor([1000], 1e-3, fanning=True) == [0.016]
    assert either.friction_factor(2100, laminar_limit=2000) == pytest.approx(fluids.friction.Clamond(2100, 0))
    assert either.friction_factor([2299.999, 2300]) == pytest.approx([64 / 2299.999, fluids.friction.Clamond(2300, 0)])


def test_the_smooth_transition_joins_both_laws(either):
    f = either.friction_factor([2300, 2300.001, 3150, 3999.999, 4000], 1e-3, transition="smooth")
    turbulent = [fluids.friction.Clamond(re, 1e-3) for re in (3150, 3999.999, 4000)]
    assert_allclose(f, [64 / 2300, 64 / 2300.001, (64 / 3150 + turbulent[0]) / 2, *turbulent[1:]], rtol=1e-11)


def test_the_grid_has_roughness_down_and_re_across(either):
    expected = [[0.064, fluids.friction.Clamond(1e5, e), fluids.friction.Clamond(1e7, e)] for e in (0, 1e-3)]
    assert_allclose(either.moody_grid([1e3, 1e5, 1e7], [0, 1e-3]), expected, rtol=1e-13)


@pytest.mark.parametrize("options", [{}, {"fanning": True, "transition": "smooth"}])
def test_a_wide_grid_has_the_bits_of_its_points(options):
    re, roughness = np.geomspace(100, 1e8, 701), np.linspace(0, 0.05, 300)
    points = hl.friction_factor(re, roughness[:, None], **options)
    assert_array_equal(hl.moody_grid(re, roughness, **options), points)
    with pytest.warns(hl.DomainWarning, match="701 of 1402"):
        assert_array_equal(hl.moody_grid(re, [0, 2], **options)[0], points[0])
    re[5] = points[:, 5] = roughness[7] = points[7] = np.nan
    assert_array_equal(hl.moody_grid(re, roughness, **options), points)


# Each formula's range of Re and of roughness, its worst error there as fluids finds it, and fluids' own version.
EXPLICIT = {
    "haaland": ((4e3, 1e8), 0.05, 0.0143, fluids.friction.Haaland),
    "swamee-jain": ((5e3, 1e8), 0.05, 0.0300, fluids.friction.Swamee_Jain_1976),
    "churchill": ((4e3, 1e8), 0.05, 0.0316, fluids.friction.Churchill_1977),
    "serghides": ((4e3, 1e8), 0.05, 3.2e-5, fluids.friction.Serghides_1),
    "moody": ((4e3, 1e7), 0.01, 0.0562, fluids.friction.Moody),
    "blasius": ((4e3, 1e5), 0, 0.0284, lambda re, _: fluids.friction.Blasius(re)),
}


@pytest.mark.parametrize("method", EXPLICIT)
def test_an_explicit_formula_over_its_range(either, method):
    re_range, roughest, worst, peer = EXPLICIT[method]
    re, roughness = (
        np.geomspace(*re_range, 300),
        np.append(0, np.geomspace(1e-6, roughest, 200)) if roughest else np.zeros(1),
    )
    f = either.moody_grid(re, roughness, method=method)
    assert 0.96 * worst < abs(f / hl.reference.moody_grid(re, roughness) - 1).max() <= worst
    # fluids writes Swamee and Jain's 5.74 as 6.97**0.9.
    tolerance = 1e-5 if method == "swamee-jain" else 1e-12
    assert_allclose(f[::20, ::30], np.vectorize(peer)(re[::30], roughness[::20, None]), rtol=tolerance)


def test_churchill_has_its_own_transition(either):
    re = np.geomspace(1, 4000, 50)
    expected = [fluids.friction.Churchill_1977(value, 1e-3) for value in re]
    assert_allclose(either.friction_factor(re, 1e-3, method="churchill"), expected, rtol=1e-13)


def test_the_princeton_smooth_pipe(either, reference_data):
    re, f = np.loadtxt(reference_data / "friction/ff_princeton.csv", delimiter=",", encoding="utf-8-sig").T
    assert abs(either.colebrook(re) / f - 1).max() == pytest.approx(0.041, abs=1e-3)


def test_nikuradses_fully_rough_pipes(either, reference_data):
    f, radii, re = np.loadtxt(reference_data / "friction/nikuradse.csv", delimiter=",", encoding="utf-8-sig").T
    rough = re * np.sqrt(f) * 0.5 / radii > 200
    assert rough.sum() > 50
    assert np.median(abs(either.colebrook(re, 0.5 / radii) / f - 1)[rough]) < 0.02


def test_creeping_flow_keeps_every_digit_and_has_the_bits_of_single_points():
    generator = np.random.default_rng(2)
    re = np.append(10 ** generator.uniform(-8, 3.2, 400), [1e-6, 999.99999, 1000.0])
    roughness = generator.uniform(0, 1, re.size) ** 4 * (np.arange(re.size) % 4 > 0)
    f = hl.colebrook(re, roughness)
    assert_allclose(f, hl.reference.colebrook(re, roughness), rtol=3e-15)
    assert (
        max(truth.colebrook_error(*point) for point in zip(re, roughness, f, strict=True) if point[0] > 0.1) < 1.5e-15
    )
    assert f.tolist() == list(map(hl.colebrook, re, roughness))
