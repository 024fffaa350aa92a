"""With the processor held to AVX2, the hot kernels stay vectorised, free of libm, and right."""

import llvmlite.binding
import pytest

from tests.processes import ROOT, python

# Each kernel, and instructions that its vector loops cannot do without.
HOT = {
    "physics.regimes.colebrook_factors": ["vdivps", "vdivpd", r"vfmadd\d+pd"],
    "physics.losses.loss_coefficients": ["vdivpd"],
    "statistics.draws.perturb": ["vpmuludq", "vsqrtpd", r"vfmadd\d+pd"],
    "program.machine.run": ["vpmuludq", "vsqrtps", "vdivpd", "vsqrtpd", "vminpd", r"vfmadd\d+pd"],
    "physics.pipes.solutions": ["vsqrtps", "vdivps", "vsqrtpd", r"vfmadd\d+pd"],
    "statistics.summaries.tally": ["vminpd", r"vfmadd\d+pd"],
}
AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma,+bmi,+bmi2"}

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not llvmlite.binding.get_host_cpu_features().get("avx2"), reason="no AVX2 here"),
]


def test_the_hot_kernels_hold_packed_instructions_and_no_libm():
    code = rf"""
        import pkgutil, re
        from hlcore.kernels.machinery.jit import compile_kernel

        for name, instructions in {HOT!r}.items():
            compiled = compile_kernel(pkgutil.resolve_name("hlcore.kernels." + name).__wrapped__, cache=False)
            (assembly,) = compiled.inspect_asm().values()
            assert "zmm" not in assembly
            for instruction in instructions:
                assert re.search(instruction + r"\s.*ymm", assembly), (name, instruction)
            without_messages = re.sub('".*"', "", assembly)
            calls = re.findall(r"\b_?(log\w*|exp\w*|pow|sin|cos|sincos|fma|sqrt)f?\b", without_messages)
            assert not calls, (name, calls)
    """
    python(code, **AVX2)


def test_the_digits_hold():
    code = """
        import numpy as np
        import hlcore as hl
        from benchmarks import cases, truth

        assert truth.worst_error(hl.colebrook, "chart", 500) <= 1.5e-15
        for name in ("polyfit", "propagate"):
            found, plain = (cases.main_figure(cases.prepared(name, 4000, module)()) for module in (hl, hl.reference))
            np.testing.assert_allclose(found, plain, rtol=1e-9)
    """
    python(code, cwd=ROOT, **AVX2)
