"""Every kernel against its twin, and the calling convention that all the array functions share."""

import inspect
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hlcore as hl
from benchmarks import cases

ELEMENTWISE = [name for name in cases.CASES if not name.endswith(("moody_grid", "fit", "propagate"))]


def call(module, name, args, options, change=lambda array: array, **extra):
    def changed(value):
        return change(value) if isinstance(value, np.ndarray) else value

    function = getattr(module, cases.CASES[name][0])
    return function(*map(changed, args), **{key: changed(value) for key, value in options.items()}, **extra)


def test_every_twin_has_a_case_and_the_same_parameters():
    assert {function for function, _ in cases.CASES.values()} == set(hl.reference.__all__)
    for name in set(hl.reference.__all__) - {"moody_grid", "propagate"}:
        fast, plain = (inspect.signature(getattr(module, name)).parameters.values() for module in (hl, hl.reference))
        assert [(p.name, p.kind, p.default) for p in fast if p.name != "out"] == [
            (p.name, p.kind, p.default) for p in plain
        ]


@pytest.mark.parametrize("name", [*ELEMENTWISE, "moody_grid"])
def test_kernel_agrees_with_twin(name):
    assert_allclose(cases.prepared(name, 3001)(), cases.prepared(name, 3001, hl.reference)(), rtol=1e-13)


@pytest.mark.parametrize("name", ELEMENTWISE)
def test_kernel_and_twin_share_a_domain(name):
    args, options = cases.arguments(name, 600)
    generator = np.random.default_rng(2)
    for array in (value for value in (*args, *options.values()) if isinstance(value, np.ndarray)):
        array *= generator.choice([1, 1, 1, 1, -1, 0, np.nan], array.size)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fast, plain = (call(module, name, args, options) for module in (hl, hl.reference))
    assert_allclose(fast, plain, rtol=1e-13)
    counts = [str(warning.message).split()[0] for warning in caught]
    assert counts == counts[:1] * 2


@pytest.mark.parametrize("name", ELEMENTWISE)
def test_an_element_does_not_depend_on_its_place(name):
    args, options = cases.arguments(name, 700)
    whole = call(hl, name, args, options)
    for part in (slice(None, None, -1), slice(1, None), slice(5, 8), slice(None, None, 3), slice(0)):
        assert_array_equal(call(hl, name, args, options, lambda array, part=part: array[part]), whole[part])
    for i in range(0, 700, 50):
        one = call(hl, name, args, options, lambda array, i=i: float(array[i]))
        assert type(one) is float
        assert one == whole[i]


@pytest.mark.parametrize("name", ["friction_factor", "solve_diameter", "loss_coefficient", "moody_grid"])
def test_threads_do_not_change_a_bit(name):
    results = []
    for threads in (1, 2, 5):
        hl.set_threads(threads)
        results.append(cases.prepared(name, 700_001)())
    assert_array_equal(results[1], results[0])
    assert_array_equal(results[2], results[0])


@pytest.mark.parametrize(
    "form",
    [list, tuple, pd.Series, np.float32, np.int64, lambda x: np.array(x, ">f8"), lambda x: pd.Series(x, dtype="Int64")],
)
def test_any_kind_of_array(either, form):
    assert_allclose(either.colebrook(form([100_000, 100_000_000])), [0.01798977308427384, 0.0059404663516367615], 2e-15)


def test_masked_and_missing_values_are_nan():
    for values in (np.ma.array([1e5, 5.0], mask=[0, 1]), pd.Series([1e5, None], dtype="Float64")):
        assert np.isnan(hl.colebrook(values)).tolist() == [False, True]


def test_broadcasting_in_any_memory_order():
    re, roughness = np.geomspace(1e3, 1e8, 24).reshape(2, 3, 4).T, np.array([[0], [1e-4], [1e-2]])
    out = np.empty((4, 3, 4))[..., ::2]
    assert hl.friction_factor(re, roughness, out=out) is out
    assert_allclose(out, hl.reference.friction_factor(re, roughness), rtol=1e-14)


@pytest.mark.parametrize("roughness", [1e-4, np.full(2000, 1e-4), np.full((2000, 1), 1e-4, np.float32)])
def test_broadcasting_makes_no_full_size_copy(roughness):
    re, out = np.full((2000, 2000), 1e5), np.empty((2000, 2000))
    hl.set_threads(2)
    hl.colebrook(re[:2, :2])
    tracemalloc.start()
    hl.colebrook(re, roughness, out=out)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < out.nbytes / 8


@pytest.mark.parametrize(
    ("bad_call", "message"),
    [
        (lambda: hl.colebrook([1e5, 1e6], [0, 0, 0]), r"re \(2,\), rel_roughness \(3,\)"),
        (lambda: hl.colebrook("1e5"), "real numbers"),
        (lambda: hl.colebrook(1e5 + 1j), "real numbers"),
        (lambda: hl.colebrook(None), "real numbers"),
        (lambda: hl.colebrook([1e5, 1e6], out=np.empty(3)), "out has shape"),
        (lambda: hl.colebrook([1e5], out=np.empty(1, np.float32)), "float64"),
        (lambda: hl.friction_factor(1e5, method="guess"), "unknown method"),
        (lambda: hl.friction_factor(1e5, transition="soft"), "unknown transition"),
        (lambda: hl.friction_factor(1e5, transition="smooth", laminar_limit=5000), "below"),
        (lambda: hl.moody_grid(np.ones((2, 2)), [0]), "1-D"),
        (lambda: hl.set_threads(0), "at least 1"),
    ],
)
def test_a_bad_call_names_its_cause(bad_call, message):
    with pytest.raises(ValueError, match=message):
        bad_call()


def test_the_environment_sets_the_threads(monkeypatch):
    monkeypatch.setenv("HLCORE_NUM_THREADS", "7")
    assert hl.get_threads() == 7
    hl.set_threads(3)
    assert hl.get_threads() == 3
    hl.set_threads(None)
    monkeypatch.setenv("HLCORE_NUM_THREADS", "many")
    with pytest.raises(ValueError, match="HLCORE_NUM_THREADS"):
        hl.get_threads()
