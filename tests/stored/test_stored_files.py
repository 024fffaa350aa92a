"""Files as each released format wrote them. They are never edited: a new format gets a new folder."""

import json
import shutil
from pathlib import Path

import pytest

import hlcore as hl


def assert_holds(now, stored, place=""):
    """Keys may be added. Monte Carlo figures may move within their noise, and so may the verdict that rests on it."""
    if isinstance(stored, dict):
        for key in stored.keys() - {
            "version",
            "message",
            "statement",
            "monte_carlo_error",
            "shortest_interval",
            "validated",
        }:
            assert_holds(now[key], stored[key], f"{place}.{key}")
    elif isinstance(stored, list):
        for new, old in zip(now, stored, strict=True):
            assert_holds(new, old, place)
    elif isinstance(stored, float):
        assert now == pytest.approx(stored, rel=1e-9 if place.endswith(".value") else 0.02), place
    else:
        assert now == stored, place


@pytest.mark.parametrize("folder", sorted(Path(__file__).parent.glob("format-*")), ids=lambda folder: folder.name)
def test_a_stored_study_resumes_from_its_checkpoint_to_its_stored_result(folder, tmp_path):
    checkpoint, steps = shutil.copy(folder / "checkpoint.npz", tmp_path), []
    options = {"trials": 60_000, "checkpoint": checkpoint, "progress": lambda done, total: steps.append(done)}
    result = hl.run_study(folder / "study.toml", **options)
    assert steps[0] > 40_000
    assert result["k"].value == pytest.approx([25.61725, 25.90367, 23.97757], abs=5e-6)
    assert_holds(result.to_dict(), json.loads((folder / "results.json").read_text()))
