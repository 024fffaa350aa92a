"""Numbers and bare vectors go straight to the kernels, which must change nothing."""

import pickle
import sys
import threading

import numpy as np
import pytest
import unyt
from numpy.testing import assert_array_equal

import hlcore as hl
from benchmarks import cases
from hlcore._support import arrays

RE, ROUGHNESS = np.geomspace(500, 1e8, 40), np.geomspace(1e-6, 0.05, 40)
FUNCTIONS = [hl.colebrook, hl.friction_factor, hl.loss_coefficient]


@pytest.fixture(autouse=True)
def compiled():
    """A function's first call takes the general way."""
    for function in FUNCTIONS:
        function(1e5, 1e-4)


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize(
    "pair",
    [
        (RE, ROUGHNESS),
        (RE, 1e-4),
        (RE, 1),
        (1e5, ROUGHNESS),
        (RE, ROUGHNESS[:1]),
        (RE[:1], ROUGHNESS),
        (RE[:1], 1e-4),
        (RE[::2], ROUGHNESS[:20]),
        (RE, ROUGHNESS[::-1]),
        (RE.astype(np.int64), ROUGHNESS),
        (RE, ROUGHNESS.astype(">f8")),
        (RE, np.broadcast_to(1e-4, 40)),
        (np.broadcast_to(1e5, 1), 1e-4),
        (RE, np.array(1e-4)),
        (pickle.loads(pickle.dumps(RE)), True),
        (np.frombuffer(b" " + RE.tobytes(), offset=1), np.float64(1e-4)),
        (RE[:, None], ROUGHNESS[:3]),
        (RE[:0], 1e-4),
    ],
)
def test_the_bits_are_those_of_a_long_array(function, pair):
    first, second = np.broadcast_arrays(*pair)
    long = function(np.tile(first.ravel(), (4000, 1)), np.tile(second.ravel(), (4000, 1)))
    assert_array_equal(function(*pair), long[0].reshape(first.shape), strict=True)


@pytest.mark.parametrize("name", [name for name in cases.CASES if not name.endswith(("grid", "fit", "propagate"))])
def test_every_function_spares_numbers_and_vectors_the_general_way(name, monkeypatch):
    function, (args, options) = getattr(hl, cases.CASES[name][0]), cases.arguments(name, 40)
    expected = function(*args, **options, out=np.empty(40))

    def first(value):
        return float(value[0]) if isinstance(value, np.ndarray) else value

    monkeypatch.delattr(arrays, "_run_checked")
    assert_array_equal(function(*args, **options), expected, strict=True)
    assert function(*map(first, args), **{key: first(value) for key, value in options.items()}) == expected[0]


@pytest.mark.parametrize("function", FUNCTIONS)
def test_faults_are_still_told(function):
    with pytest.warns(hl.DomainWarning, match="1 of 3") as caught:
        found = function(np.array([1e5, np.nan, 0.0]), np.array([1e-4, 1e-4, 0.0]))
    assert np.isnan(found).tolist() == [False, True, True]
    assert [warning.filename for warning in caught] == [__file__]
    with pytest.warns(hl.DomainWarning, match="1 of 1"):
        assert np.isnan(function(0, 0))
    assert np.isnan(function(np.nan, 1e-4))
    assert np.isnan(function(np.ma.array([1e5, 1e5], mask=[0, 1]), 1e-4)).tolist() == [False, True]
    with pytest.raises(ValueError, match="broadcast"):
        function(RE, ROUGHNESS[:39])
    with pytest.raises(ValueError, match="carries a unit"):
        function(RE * unyt.m, 1e-4)
    with pytest.raises(ValueError, match="real numbers"):
        function(10**400, 1e-4)


def test_a_grid_warns_at_the_users_own_line():
    with pytest.warns(hl.DomainWarning, match="300 of 600") as caught:
        hl.moody_grid(np.geomspace(1e3, 1e8, 300), [1e-4, -1])
    assert [warning.filename for warning in caught] == [__file__]


def test_calls_leave_no_references_behind():
    number, vector = np.float64(1e5), RE.copy()
    before = sys.getrefcount(number), sys.getrefcount(vector)
    for _ in range(100):
        hl.colebrook(number), hl.colebrook(vector), hl.colebrook(number, ROUGHNESS)
    assert (sys.getrefcount(number), sys.getrefcount(vector)) == before


def test_a_long_vector_lets_other_threads_run():
    """With no timed switch, the waiting thread can run only while a kernel has given up the GIL."""
    re, go, seen = np.full(100_000, 1e5), threading.Event(), []
    other = threading.Thread(target=lambda: seen.append(go.wait()))
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        other.start()
        go.set()
        assert any(hl.colebrook(re).size and seen for _ in range(5000))
    finally:
        sys.setswitchinterval(interval)
        other.join()
