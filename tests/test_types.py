"""What a type checker and an editor see of the public names."""

import re
import sys
from pathlib import Path
from typing import get_args

import jedi
import pytest

import hlcore as hl
from hlcore.hydraulics.friction import Method
from hlcore.kernels.physics.regimes import METHODS
from tests.processes import run

SOURCE = Path(hl.__file__).parent.parent
USERS_CODE = """
from typing import assert_type

import numpy as np
from numpy.typing import NDArray

import hlcore as hl

Floats = NDArray[np.float64]
re: Floats = np.array([1e4, 1e5])
assert_type(hl.friction_factor(1e5, 1e-4), float)
assert_type(hl.friction_factor(100_000, method="haaland", transition="smooth"), float)
assert_type(hl.colebrook(np.float64(1e5)), float)
assert_type(hl.friction_factor(re, 1e-4), Floats)
assert_type(hl.friction_factor(1e5, [0, 1e-4]), Floats)
assert_type(hl.colebrook(1e5, out=re), Floats)
assert_type(hl.kernels.head_loss_and_slope(1, 1, 1, 0, 1e-6), tuple[float, float])
hl.friction_factor(1e5, method="halland")  # wrong
hl.moody_grid(re, [0], transition="soft")  # wrong
hl.solve_flow(1, diameter=1, length=1, kinematic_viscosity=1e-6, method="halland")  # wrong
hl.frictionfactor  # wrong
"""


def test_the_methods_type_lists_the_kernels_methods():
    assert get_args(Method) == METHODS


@pytest.mark.slow
def test_mypy_tells_floats_from_arrays_and_finds_each_slip(tmp_path):
    pytest.importorskip("mypy")
    (tmp_path / "user.py").write_text(USERS_CODE)
    options = "--follow-imports=silent", "--ignore-missing-imports"
    done = run(sys.executable, "-m", "mypy", *options, "user.py", status=1, cwd=tmp_path)
    wrong = {number for number, line in enumerate(USERS_CODE.splitlines(), 1) if line.endswith("# wrong")}
    assert set(map(int, re.findall(r"user\.py:(\d+): error", done.stdout))) == wrong, done.stdout


@pytest.mark.slow
def test_jedi_completes_every_public_name(tmp_path):
    def completions(start):
        project = jedi.Project(tmp_path, added_sys_path=[SOURCE])
        script = jedi.Script(f"import hlcore as hl\nhl.{start}", project=project)
        return {completion.name: completion for completion in script.complete()}

    assert set(completions("sol")) == {"solve_diameter", "solve_flow", "solve_roughness"}
    assert "Head loss in m" in completions("sol")["solve_flow"].docstring()
    assert {name for name in hl.__all__ if not name.startswith("_")} <= set(completions(""))
    assert "head_loss_and_slope" in completions("kernels.head")
