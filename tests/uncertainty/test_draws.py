import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import hlcore as hl
from hlcore.kernels.statistics import draws as kernels
from hlcore.reference.draws import philox

SHAPES = {
    "normal": (hl.Normal(3, u=2), stats.norm(3, 2)),
    "uniform": (hl.Uniform(3, half_width=2), stats.uniform(1, 4)),
    "triangular": (hl.Triangular(3, half_width=2), stats.triang(0.5, 1, 4)),
    "arcsine": (hl.Arcsine(3, half_width=2), stats.arcsine(1, 4)),
    "resolution": (hl.Resolution(3, step=2), stats.uniform(2, 2)),
    "t": (hl.StudentT(3, scale=2, dof=4.5), stats.t(4.5, 3, 2)),
    "cauchy": (hl.StudentT(3, scale=2, dof=1), stats.cauchy(3, 2)),
    "frozen scipy": (stats.lognorm(0.7, scale=2), stats.lognorm(0.7, scale=2)),
}


def draws(inputs, trials, **options):
    results = hl.propagate(lambda **given: given, inputs, trials=trials, draws=True, **options)
    return [result.draws for result in results.values()]


# From Random123's kat_vectors (D. E. Shaw Research): the counter, the key and the result.
@pytest.mark.parametrize(
    "vector",
    [
        "0 0 0 0 0 0 6627e8d5 e169c58d bc57ac4c 9b00dbd8",
        "ffffffff " * 6 + "408f276d 41c83b0e a20bc7c6 6d5451fd",
        "243f6a88 85a308d3 13198a2e 03707344 a4093822 299f31d0 d16cfe09 94fdcceb 5001e420 24126ea1",
    ],
)
def test_philox_known_answers(vector):
    words = [int(word, 16) for word in vector.split()]
    assert philox(list(np.array(words[:4], np.uint64)), words[4:6]) == words[6:]
    packed = (np.uint64(words[i + 1] << 32 | words[i]) for i in (0, 2, 4))
    assert numba.njit(kernels.philox)(*packed) == (words[6] << 32 | words[7], words[8] << 32 | words[9])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the tails .*are so heavy that u")
@pytest.mark.parametrize("name", SHAPES)
def test_shape_tails_and_independence(name):
    given, exact = SHAPES[name]
    trials = 1_000_000
    a, b = (exact.cdf(values) for values in draws({"a": given, "b": given}, trials))
    assert stats.kstest(a, "uniform").pvalue > 1e-3
    for tail in (a, 1 - a):
        for share in (1e-2, 1e-3, 1e-4):
            assert stats.binomtest(np.count_nonzero(tail < share), trials, share).pvalue > 1e-4
    # A table of counts sees any kind of dependence, where a correlation would see only the linear one.
    for first, second in [(a, b), *((a[: -lag : 2 * lag], a[lag :: 2 * lag]) for lag in (1, 2, 4))]:
        counts = np.histogram2d(first, second, 16, [[0, 1], [0, 1]])[0]
        assert stats.chisquare(counts.ravel()).pvalue > 1e-4


@pytest.mark.filterwarnings("ignore:the tails .*are so heavy that u")
@pytest.mark.parametrize("name", SHAPES)
def test_kernel_agrees_with_twin(name):
    inputs = {"x": SHAPES[name][0]}
    plain = hl.reference.propagate(lambda x: x, inputs, trials=40_001, seed=9)
    assert_allclose(draws(inputs, 40_001, seed=9)[0], plain.draws, rtol=1e-9, atol=1e-11)


def test_the_normal_tail_is_exact_past_six_sigma():
    """No run is long enough to sample it, so the transform gets the very words that lead there."""
    steps = np.arange(20_000, dtype=np.uint64)
    z = np.empty(2 * len(steps))
    numba.njit(kernels.normals_from)(steps << np.uint64(24) | np.uint64(0x123456), np.empty(len(steps)), z)
    radius = np.hypot(z[::2], z[1::2])
    assert_allclose(stats.rayleigh.sf(radius), (steps + 0.5) / 2**40, rtol=1e-9)
    assert radius[-1] < 6 < 7.5 < radius[0]


def test_errors_along_an_array_are_independent_or_shared():
    value, u = np.array([1.0, 2, 3]), np.array([0.1, 0.2, 0.3])
    own, shared = draws({"a": hl.Normal(value, u=u), "b": hl.Normal(value, u=u, shared=True)}, 200_000)
    assert_allclose(np.corrcoef(own), np.eye(3), atol=0.01)
    assert_allclose(np.cov(shared), np.outer(u, u), rtol=0.01)
    assert_allclose(own.std(axis=1), u, rtol=0.01)


def test_draws_depend_on_the_seed_and_the_name_alone():
    x = hl.Normal(0, u=1)
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    (alone,) = draws({"x": x}, 1001)
    assert_array_equal(draws({"other": hl.Normal(np.zeros(500), u=1), "x": x}, 5000)[1][:1001], alone)
    assert not np.isin(draws({"x": x}, 1001, seed=1)[0], alone).any()
    assert_array_equal(np.random.get_state()[1], state)  # noqa: NPY002


@pytest.mark.parametrize(
    "other", [hl.Normal(0, u=2), hl.Uniform(0, half_width=1), hl.StudentT(0, scale=1, dof=9), stats.gamma(4)]
)
def test_a_stated_correlation_is_that_of_the_draws(other):
    drawn = draws({"a": hl.Uniform(5, half_width=1), "b": other}, 200_000, correlation={("a", "b"): -0.6})
    assert np.corrcoef(drawn)[0, 1] == pytest.approx(-0.6, abs=0.005)
    assert stats.kstest(drawn[0], stats.uniform(4, 2).cdf).pvalue > 1e-3


def test_a_singular_correlation_and_an_exact_input(either):
    inputs = {"a": hl.Normal(1, u=0.3), "b": hl.Normal(1, u=0.3), "c": hl.Normal(2, u=0)}
    y = either.propagate(lambda a, b, c: a - b + c, inputs, trials=10_000, correlation={("a", "b"): 1.0})
    assert_allclose([y.mean, y.u, *y.interval], [2, 0, 2, 2], atol=1e-15)


@pytest.mark.parametrize(
    "correlation", [{("a", "b"): 0.9, ("b", "c"): 0.9, ("a", "c"): -0.9}, {("a", "b"): 1.5}, {("a", "z"): 0.5}]
)
def test_an_impossible_correlation_is_refused(either, correlation):
    with pytest.raises(ValueError, match="correlat"):
        either.propagate(lambda a, b, c: a, dict.fromkeys("abc", hl.Normal(0, u=1)), correlation=correlation, trials=99)


@pytest.mark.parametrize(
    "make",
    [lambda: hl.Normal(1, u=-1), lambda: hl.Uniform(np.nan, half_width=1), lambda: hl.StudentT(0, scale=1, dof=0)],
)
def test_an_impossible_distribution_is_refused(make):
    with pytest.raises(ValueError, match="must be"):
        make()


@pytest.mark.parametrize("shapes", [[1.0, 0.05], [0.05, 1.0], [0.5, 0.5]])
def test_a_correlation_holds_in_each_element(shapes):
    given = stats.lognorm(shapes)
    a, b = np.log(draws({"a": given, "b": given}, 50_000, correlation={("a", "b"): 0.7}))
    # Lognormals of shape s have r = expm1(rho s^2) / expm1(s^2), where rho is that of their logarithms.
    rho = np.array([np.corrcoef(pair)[0, 1] for pair in zip(a, b, strict=True)])
    assert_allclose(np.expm1(rho * np.square(shapes)) / np.expm1(np.square(shapes)), 0.7, atol=0.007)


def test_a_correlation_that_one_element_cannot_reach_is_refused():
    inputs = {"a": stats.lognorm([0.05, 1.5]), "b": hl.Normal([0, 0], u=1)}
    with pytest.raises(ValueError, match=r"allow 0\.515 in element 1"):  # s / sqrt(expm1(s^2))
        draws(inputs, 100, correlation={("a", "b"): 0.7})
