"""Checkpoints that release 73e1ae9 wrote for repeats and a tare that are now taken otherwise."""

import json
import shutil

import pytest

import hlcore as hl
from tests.lab.study.rigs import warnings_of
from tests.processes import ROOT

STORED = ROOT / "tests" / "stored" / "prepared-by-73e1ae9"
U_OF_K = json.loads((STORED / "u-of-k.json").read_text())


@pytest.mark.parametrize("name", U_OF_K)
def test_the_run_ends_as_it_began_and_says_so(name, tmp_path):
    options = {"trials": 4000, "outputs": ["k"]}
    resumed = hl.run_study(STORED / f"{name}.toml", checkpoint=shutil.copy(STORED / f"{name}.npz", tmp_path), **options)
    assert resumed["k"].u == pytest.approx(U_OF_K[name], rel=1e-9)
    assert "pooled-repeats" in warnings_of(resumed)
    assert "pooled-repeats" not in warnings_of(hl.run_study(STORED / f"{name}.toml", **options))


def test_the_checkpoint_of_other_readings_is_still_refused(tmp_path):
    checkpoint = shutil.copy(STORED / "slip.npz", tmp_path)
    with pytest.raises(hl.InputError, match="cannot resume"):
        hl.run_study(STORED / "unpaired.toml", trials=4000, outputs=["k"], checkpoint=checkpoint)
