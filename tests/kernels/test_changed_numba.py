"""A Numba that lacks a private name makes hlcore slower, and no less right.

Numba itself still needs these names, so each is hidden only from hlcore's own import, or from what hlcore is handed.
"""

import pytest

from tests.processes import python

pytestmark = pytest.mark.slow

WITHOUT = """
import importlib, sys, types
import numba

owner, name = {owner!r}, {name!r}
module_name, _, class_name = owner.partition(":")
module = importlib.import_module(module_name)
changed = sys.modules[module_name] = types.ModuleType(module_name)
vars(changed).update(vars(module))
if class_name:
    original = getattr(module, class_name)
    assert hasattr(original, name)
    setattr(changed, class_name, type(class_name, (), dict.fromkeys(set(dir(original)) - set(dir(type)) - {{name}})))
else:
    delattr(changed, name)
from hlcore.kernels.machinery import jit
sys.modules[module_name] = module

assert "hlcore.kernels.machinery.{lost}" not in sys.modules
"""
COLEBROOK = """
import hlcore as hl
assert abs(hl.colebrook([1e5] * 50, 1e-4) / 0.018513866077471644 - 1).max() < 1.5e-15
"""
WATER = "import hlcore as hl; assert abs(hl.water_density(293.15) - 998.207) < 2e-3"


@pytest.mark.parametrize(
    ("owner", "name", "lost", "work"),
    [
        ("numba.core.compiler", "Compiler", "quick_compiler", COLEBROOK),
        ("numba.core.codegen:JITCodeLibrary", "_finalize_final_module", "quick_compiler", ""),
        ("numba.core.cpu:CPUTargetOptions", "_nrt", "quick_compiler", ""),
        ("numba.core.runtime", "rtsys", "quick_cache", ""),
        ("numba.core.caching:FunctionCache", "_load_overload", "quick_cache", ""),
    ],
    ids=lambda value: value if value.isidentifier() else "",
)
def test_a_missing_name_costs_only_its_shortcut(owner, name, lost, work):
    python(WITHOUT.format(owner=owner, name=name, lost=lost) + work)


def test_the_public_cache_is_written_and_read(tmp_path):
    code = WITHOUT.format(owner="numba.core.caching", name="CompileResultCacheImpl", lost="quick_cache") + WATER
    assert "data saved" in python(code, NUMBA_CACHE_DIR=tmp_path, NUMBA_DEBUG_CACHE=1).stdout
    assert "data loaded" in python(code, NUMBA_CACHE_DIR=tmp_path, NUMBA_DEBUG_CACHE=1).stdout


def test_a_dispatcher_without_its_undocumented_parts():
    python("""
        import numba
        from hlcore.kernels.machinery import callees, jit
        from hlcore.kernels.machinery.jit import VectorOut
        import numpy as np

        compile_kernel = jit.compile_kernel

        def only_callable(function, **options):
            dispatcher = compile_kernel(function, **options | {"cache": False})
            return lambda *arguments: dispatcher(*arguments)

        jit.compile_kernel = callees.compile_kernel = only_callable

        def scale(factor: float, values: VectorOut) -> None:
            for i in range(values.size):
                values[i] *= factor

        @jit.kernel
        def caller(address: int, values: VectorOut) -> None:
            callees.call_at(address, (3.0, values))

        values = np.array([1.0, 2.0])
        caller(callees.address_of(scale), values)
        caller.unchecked(callees.address_of(scale), values)
        assert values.tolist() == [9.0, 18.0]
    """)


def test_this_numba_has_every_shortcut():
    python("""
        import sys
        import hlcore.kernels.machinery.jit

        assert {"hlcore.kernels.machinery.quick_compiler", "hlcore.kernels.machinery.quick_cache"} <= set(sys.modules)
    """)
