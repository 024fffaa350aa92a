"""Weights, gaps, the origin, logs, high degrees and long rows share the quick method, and layouts change no bit."""

import llvmlite.binding
import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hlcore as hl
from hlcore.fits import batches
from tests.processes import python

VARIANTS = {
    "weighted": (2, True, True),
    "weighted cubic": (3, True, True),
    "origin line": (1, False, False),
    "weighted origin": (2, True, False),
    "mean": (0, False, True),
    "quadratic": (2, False, True),
    "degree 5": (5, False, True),
    "degree 8": (8, False, True),
}


def readings(*shape):
    generator = np.random.default_rng(0)
    x = np.linspace(1, 4, shape[-1]) + generator.normal(0, 0.02, shape)
    return x, (1 + x + 1 / x) * generator.normal(1, 0.02, shape), generator.uniform(0.5, 1.5, shape)


def fit_variant(name, x, y, sigma):
    if name == "power":
        return hl.power_fit(x, y)
    degree, weighted, intercept = VARIANTS[name]
    return hl.polyfit(x, y, degree, sigma=sigma if weighted else None, intercept=intercept)


def assert_same_bits(fit, other, index=...):
    for name in ("coef", "cov", "r_squared", "ok"):
        assert_array_equal(getattr(fit, name), np.asarray(getattr(other, name))[index])
    assert_array_equal(fit(1.25), np.asarray(other(1.25))[index])


def exact_fit(x, y, sigma, degree, weighted, intercept):
    """The curve at x, the covariance and R squared."""
    with mpmath.workdps(60):
        roots = [1 / mpmath.mpf(value) if weighted else 1 for value in sigma]
        powers = range(not intercept, degree + 1)
        columns = [[mpmath.mpf(value) ** j * root for value, root in zip(x, roots, strict=True)] for j in powers]
        scaled = mpmath.matrix([value * root for value, root in zip(y, roots, strict=True)])
        inverse = mpmath.matrix([[mpmath.fdot(a, b) for a in columns] for b in columns]) ** -1
        curve = mpmath.matrix(columns).T * (inverse * mpmath.matrix([mpmath.fdot(a, scaled) for a in columns]))
        squares = mpmath.norm(scaled - curve) ** 2
        mean = mpmath.fdot(roots, scaled) / mpmath.fdot(roots, roots) if intercept else 0
        spread = mpmath.norm(scaled - mean * mpmath.matrix(roots)) ** 2
        cov = inverse if weighted else inverse * squares / (len(x) - len(powers))
        at_x = [value / root for value, root in zip(curve, roots, strict=True)]
        return np.array(at_x, float), np.array(cov.tolist(), float), float(1 - squares / spread)


@pytest.mark.parametrize(
    ("name", "count", "missing"),
    [(name, *points) for name in VARIANTS for points in [(40, []), (41, [0, 1, 17])]]
    + [(name, 523, [0, 522]) for name in ("weighted", "weighted origin", "degree 5")],
)
def test_the_quick_method_takes_every_variant_and_keeps_its_digits(monkeypatch, name, count, missing):
    monkeypatch.delattr(batches, "polynomial_fits")
    x, y, sigma = readings(count)
    kept = np.delete(np.arange(count), missing)
    curve, cov, r_squared = exact_fit(x[kept], y[kept], sigma[kept], *VARIANTS[name])
    x[missing[:1]], y[missing[1:]] = np.nan, np.inf
    fit = fit_variant(name, x, y, sigma)
    assert_allclose(fit(x[kept]), curve, rtol=2e-15)
    assert_allclose(fit.cov[-len(cov) :, -len(cov) :], cov, rtol=3e-14)
    assert fit.r_squared == pytest.approx(r_squared, abs=1e-15)


@pytest.mark.parametrize("name", [*VARIANTS, "power"])
@pytest.mark.parametrize("shared", [False, True])
def test_a_neighbours_gap_changes_no_bit(name, shared):
    x, y, sigma = readings(35, 21)
    y[9, 0], y[10, :5], y[20], y[21], y[22, 4] = np.nan, np.inf, np.nan, 7.0, 5e-324
    sigma[11, 0], sigma[12, 3], sigma[13, 0], sigma[14, 2], x[15, 3], x[16, 0] = (
        1e200,
        np.inf,
        1e-200,
        np.nan,
        1e5,
        np.nan,
    )
    x, sigma = (np.broadcast_to(a[0], y.shape) if shared else a for a in (x, sigma))
    batch = fit_variant(name, x, y, sigma)
    assert batch.ok.sum() > 30
    for i in range(len(y)):
        assert_same_bits(fit_variant(name, x[i], y[i], sigma[i]), batch, i)


LAYOUTS = {
    "trials last": lambda a: np.moveaxis(np.moveaxis(a, -1, 0).copy(), 0, -1),
    "Fortran": np.asfortranarray,
    "points in the middle": lambda a: a.swapaxes(1, 2).copy().swapaxes(1, 2),
    "every other point": lambda a: a.repeat(2, -1)[..., ::2],
    "backwards": lambda a: a[::-1, ::-1, ::-1].copy()[::-1, ::-1, ::-1],
    "big-endian": lambda a: a.astype(">f8"),
}


@pytest.mark.parametrize(("name", "layout"), [*(("weighted", layout) for layout in LAYOUTS), ("power", "trials last")])
def test_the_layout_and_the_threads_change_no_bit(monkeypatch, layout, name):
    monkeypatch.setattr(batches, "_CHUNK", 24 * 11)
    x, y, sigma = readings(7, 29, 11)
    y[2, 3, 0], y[6, 28, 5], x[0, 5, 1], x[5, 5, 1] = np.nan, np.nan, 1e9, 1e9
    hl.set_threads(1)
    in_rows = fit_variant(name, x, y, sigma)
    for threads in (1, 3):
        hl.set_threads(threads)
        assert_same_bits(fit_variant(name, *map(LAYOUTS[layout], (x, y, sigma))), in_rows)


@pytest.mark.parametrize("fits", [2, 7, 9, 24 + 3, 24 + 11])
@pytest.mark.parametrize("layout", [np.ascontiguousarray, np.asfortranarray])
@pytest.mark.parametrize("sigma_x", [None, 0.1])
def test_short_lines_have_the_same_bits_in_a_batch_of_any_size(monkeypatch, fits, layout, sigma_x):
    monkeypatch.setattr(batches, "_CHUNK", 24 * 5)
    x, y, _ = readings(fits, 5)
    y[-1, 2] = np.nan
    errors = {"sigma": sigma_x, "sigma_x": sigma_x}
    batch = hl.polyfit(x, layout(y), 1, **errors)
    assert batch.ok.all()
    for i in range(fits):
        assert_same_bits(hl.polyfit(x[i], y[i], 1, **errors), batch, i)


def test_one_x_beside_trials_last(monkeypatch):
    monkeypatch.setattr(batches, "_CHUNK", 24 * 11)
    x, y, _ = readings(203, 11)
    y[100, 0] = np.nan
    assert_same_bits(hl.polyfit(x[0], np.asfortranarray(y), 2), hl.polyfit(np.tile(x[0], (203, 1)), y, 2))


@pytest.mark.parametrize("name", ["weighted", "power"])
@pytest.mark.parametrize("bad", [0.0, -0.5, -np.inf])
@pytest.mark.parametrize(("count", "gap"), [(12, False), (12, True), (600, True)])
def test_one_value_outside_the_domain_is_found(name, bad, count, gap):
    x, y, sigma = readings(20, count)
    (y if name == "power" else sigma)[13, -1] = bad
    x[13, -1] = np.nan if gap else x[13, -1]
    with pytest.warns(hl.DomainWarning, match="1 of 20"):
        assert np.flatnonzero(~fit_variant(name, x, y, sigma).ok).tolist() == [13]


@pytest.mark.parametrize("factor", [1e-310, 1e-300, 1.0, 1.5e308])
def test_a_power_law_of_any_size(factor):
    x = np.linspace(1, 3, 9)
    assert_allclose(hl.power_fit(x, factor * x**-0.5).coef, [factor, -0.5], rtol=1e-12)


@pytest.mark.parametrize("count", [20, 520])
def test_a_wild_first_reading_of_no_weight_spoils_nothing(count):
    x, y, sigma = readings(count)
    y[0], sigma[0] = 1e18, 1e30
    curve, _, r_squared = exact_fit(x, y, sigma, *VARIANTS["weighted"])
    fit = hl.polyfit(x, y, 2, sigma=sigma)
    assert_allclose(fit(x), curve, rtol=1e-13)
    assert fit.r_squared == pytest.approx(r_squared, abs=1e-13)


@pytest.mark.slow
def test_traced_kernels_run_without_the_compiler():
    code = """
        import numpy as np
        import hlcore as hl

        for count in (13, 515):
            x, y, sigma = np.random.default_rng(0).uniform(1, 2, (3, 9, count))
            y[8, 0] = np.nan
            for fit in (
                lambda m: m.polyfit(x, y, 4, sigma=sigma),
                lambda m: m.polyfit(x, y, 1, sigma=sigma, sigma_x=0.1),
                lambda m: m.polyfit(x[0], y, 2, sigma=sigma, sigma_x=0.01),
                lambda m: m.power_fit(x, y),
            ):
                np.testing.assert_allclose(fit(hl).coef, fit(hl.reference).coef, rtol=1e-8)
    """
    python(code, NUMBA_DISABLE_JIT="1")


@pytest.mark.skipif(not llvmlite.binding.get_host_cpu_features().get("avx2"), reason="no AVX2 here")
@pytest.mark.slow
def test_held_to_avx2_the_kernels_are_packed_and_call_no_libm():
    code = r"""
        import re
        from hlcore.kernels.machinery.jit import compile_kernel
        from hlcore.kernels.statistics.polyfit.quick.kernel import Variant, kernel_for

        for variant in (Variant(4), Variant(2, in_logs=True)):
            (assembly,) = compile_kernel(kernel_for(variant).__wrapped__, cache=False).inspect_asm().values()
            assert re.search(r"vdivpd\s.*ymm", assembly) and re.search(r"vfmadd\d+pd\s.*ymm", assembly)
            assert not re.search(r"zmm|\b_?(log|exp|pow|fma|sqrt)f?\b", assembly)
    """
    python(code, NUMBA_CPU_NAME="haswell", NUMBA_CPU_FEATURES="+avx2,+fma,+bmi,+bmi2")
