"""A caller's compile flags stay the caller's. Whoever compiles first decides, so each test has a process of its own."""

import pytest

from tests.processes import python

pytestmark = pytest.mark.slow

EVERY_FUNCTION = """
import re

import numba
import numpy as np
from numpy.testing import assert_allclose

import hlcore as hl
from hlcore import kernels as k, reference as r

FLAGS = {"fastmath": True, "error_model": "numpy", "forceinline": True}
numba.njit(**FLAGS)(lambda x, n: x**n)(2.0, 3)  # Numba keeps this helper for all who come later

FORMULAS = ("haaland", "swamee_jain", "churchill", "serghides", "moody", "blasius")
RE, ROUGH, NU = 25464.8, 2e-4, 1e-6
CALLS = {
    "colebrook": ((RE, ROUGH), r.colebrook(RE, ROUGH)),
    "friction_factor": ((RE, ROUGH), r.friction_factor(RE, ROUGH)),
    "head_loss": ((1e-3, 0.025, 1.0, 0.0, NU), r.head_loss(1e-3, diameter=0.025, length=1, kinematic_viscosity=NU)),
    "solve_flow": ((0.2, 0.025, 1.0, 0.0, NU), r.solve_flow(0.2, diameter=0.025, length=1, kinematic_viscosity=NU)),
    "head_loss_and_slope": ((1e-5, 0.025, 1.0, 0.0, NU), 128 * NU / (np.pi * 9.80665 * 0.025**4) * np.array([1e-5, 1])),
    "reynolds": ((-0.5, 0.02, NU), 1e4),
    "loss_coefficient": ((0.148, 0.3367), r.loss_coefficient(0.148, 0.3367)),
    "two_k": ((RE, 0.05, 800.0, 0.25), r.two_k(RE, diameter=0.05, k1=800, k_inf=0.25)),
    "three_k": ((RE, 0.05, 800.0, 0.14, 4.0), r.three_k(RE, diameter=0.05, k1=800, k_i=0.14, k_d=4)),
}
for name in ("water_density", "water_viscosity", "air_density", "air_viscosity"):
    CALLS[name] = (293.15,), getattr(r, name)(293.15)
for name in FORMULAS:
    given = (RE,) if name == "blasius" else (RE, ROUGH)
    CALLS[name] = given, r.friction_factor(*given, method=name.replace("_", "-"))
assert set(CALLS) == set(k.__all__)

for name, (given, expected) in CALLS.items():
    function = getattr(k, name)
    caller = numba.njit(**FLAGS)(lambda given: function(*given))
    assert_allclose([caller(given), function(*given)], [expected] * 2, rtol=1e-13, err_msg=name)
    assert np.isnan(caller((np.nan, *given[1:]))).all(), name
    assert not any(re.search(r"= f\\w+ fast ", code) for code in function.inspect_llvm().values()), name
"""


def test_every_function_under_fastmath():
    python(EVERY_FUNCTION)


def test_other_kinds_of_caller_and_the_cache_that_they_leave(tmp_path):
    array_call = "print(hl.colebrook([25464.8], 2e-4)[0])"
    callers = f"""
        import numba
        import numpy as np
        import hlcore as hl

        colebrook, loss_coefficient = hl.kernels.colebrook, hl.kernels.loss_coefficient
        print(numba.vectorize(["f8(f8)"], fastmath=True)(lambda re: colebrook(re, 2e-4))(25464.8))
        print(numba.cfunc("f8(f8)", fastmath={{"reassoc", "nsz"}})(lambda re: colebrook(re, 2e-4)).ctypes(25464.8))
        assert np.isnan(numba.njit(error_model="python", boundscheck=True)(lambda v: loss_coefficient(1.0, v))(0.0))

        def at_compile_time():
            pass

        @numba.extending.overload(at_compile_time)
        def _():
            {array_call}
            return lambda: None

        numba.njit(fastmath=True)(lambda: at_compile_time())()
    """
    first = python(callers, NUMBA_CACHE_DIR=tmp_path)
    later = python(f"import hlcore as hl; {array_call}", NUMBA_CACHE_DIR=tmp_path)
    assert not later.stderr
    found = {*first.stdout.split(), later.stdout.strip()}
    assert [float(f) for f in found] == [pytest.approx(0.024904, abs=5e-7)]


def test_a_run_with_debugging_settings_leaves_no_slow_kernel_for_the_next(tmp_path):
    code = "import hlcore as hl; hl.water_density(293.15)"
    python(code, NUMBA_CACHE_DIR=tmp_path, NUMBA_OPT=0)
    assert "compiling" in python(code, NUMBA_CACHE_DIR=tmp_path).stderr
