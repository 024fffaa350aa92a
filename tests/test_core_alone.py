"""The numerical core works without loading any of the lab."""

import pytest

from tests.processes import ROOT, python


@pytest.mark.slow
def test_the_array_functions_fits_propagate_and_the_diagram_load_nothing_of_the_lab():
    code = """
        import io, sys
        import hlcore as hl
        from benchmarks import cases

        for name in cases.CASES:
            for module in (hl, hl.reference):
                str(cases.prepared(name, 120, module)())
        hl.fittings(), hl.pipe_bore("2 in"), hl.pipe_roughness("cast iron"), hl.mesh_opening(40)
        str(hl.sobol(lambda a, b: a * b, {"a": hl.Normal(1, u=0.1), "b": hl.Uniform(2, half_width=0.1)}, trials=2000))
        hl.plot_moody(points=hl.MoodyPoints([1e5], [0.02])).figure.savefig(io.BytesIO(), dpi=20)
        assert [name for name in sys.modules if name.startswith(("hlcore.lab", "hlcore.cli"))] == []
    """
    python(code, cwd=ROOT)
