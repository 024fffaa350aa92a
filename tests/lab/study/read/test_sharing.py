"""Errors are shared pair by pair, and a pattern of files makes a specimen of each."""

import numpy as np
import pytest

import hlcore as hl

FLOW = np.linspace(0.4, 1.0, 5)
QUANTITIES = {
    "flow": {"column": "Q"},
    "head_loss": {"column": "h"},
    "diameter": {"value": "20 mm", "systematic": "0.5 %"},
    "kinematic_viscosity": "1e-6 m2/s",
}
TABLE = {"Q [L/s]": FLOW, "h [m]": FLOW**2}


def relative_u(result, a, b):
    ratio = result.ratio(a, b)
    assert np.ptp(ratio.interval) == pytest.approx(2 * 1.96 * ratio.u, rel=0.1, abs=1e-7)  # the trials agree
    return ratio.u / ratio.value


def test_a_third_specimens_own_bore_changes_nothing_between_the_others():
    third = {"name": "c", "quantities": {"diameter": {"value": "25 mm", "systematic": "0.5 %"}}}
    study = {"kind": "fitting", "quantities": QUANTITIES, "specimen": [{"name": "a"}, {"name": "b"}, third]}
    result = hl.run_study(study, data=TABLE, trials=2000)
    assert relative_u(result, "a", "b") == pytest.approx(0, abs=1e-8)
    assert relative_u(result, "a", "c") == pytest.approx(4 * 0.005 * 2**0.5, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(("size", "kind", "power"), [("diameter", "fitting", 4), ("length", "pipe", 1)])
def test_each_size_is_shared_by_those_that_have_it(size, kind, power, tmp_path):
    sizes = {"a": 20, "b": 25, "c": 20, "d": 25, "e": 30}
    table = {"Q [L/s]": np.tile(FLOW / 50, 5), "h [m]": np.tile(FLOW ** (1 if kind == "pipe" else 2), 5)}
    table |= {"size [mm]": np.repeat(list(sizes.values()), 5), "name": np.repeat(list(sizes), 5)}
    quantities = QUANTITIES | {"diameter": "20 mm", size: {"column": "size", "systematic": "0.5 %"}}
    study = {"kind": kind, "quantities": quantities, "group_by": "name"}
    hl.write_report(hl.run_study(study, data=table, trials=2000), tmp_path)
    result = hl.load_results(tmp_path)
    for pair in ("ac", "bd"):
        assert relative_u(result, *pair) == pytest.approx(0, abs=1e-8)
    for pair in ("ab", "cd", "be"):
        assert relative_u(result, *pair) == pytest.approx(power * 0.005 * 2**0.5, rel=1e-6)


def test_a_third_specimens_own_tare_changes_nothing_between_the_others():
    def tare(share):
        return {"Q [L/s]": FLOW, "h [m]": share * FLOW**2 + 0.003 * np.array([1, -1, 0, 1, -1])}

    quantities = QUANTITIES | {"head_loss": {"column": "h", "random": "3 mm"}}
    study = {"kind": "fitting", "quantities": quantities, "tare": tare(0.3)}
    specimens = [{"name": "a"}, {"name": "b"}, {"name": "c", "tare": tare(0.4)}]
    two, three = (hl.run_study(study | {"specimen": specimens[:n]}, data=TABLE, trials=2000) for n in (2, 3))
    assert three.ratio("a", "b").interval == two.ratio("a", "b").interval
    assert three.ratio("a", "b").u == two.ratio("a", "b").u
    assert "tare 1" in three.shared_errors["a"]
    assert "tare 1" not in three.shared_errors["c"]


@pytest.fixture
def folder(tmp_path):
    for name in ("run 10.csv", "run 2.csv", "~$run 2.csv", "empty.csv"):
        share = 0.1 if name == "empty.csv" else 1
        (tmp_path / name).write_text("Q (L/s),h (m)\n" + "".join(f"{q},{share * q * q}\n" for q in FLOW))
    return tmp_path


def test_a_pattern_makes_a_specimen_of_each_file_but_the_tare(folder):
    study = {"kind": "fitting", "quantities": QUANTITIES, "tare": str(folder / "empty.csv")}
    study["specimen"] = [{"name": "run 10", "quantities": {"count": 2}}]
    for result in (
        hl.run_study(study | {"data": str(folder / "*.csv")}, trials=200),
        hl.run_study(study, data=folder / "*.csv", trials=200),
    ):
        assert list(result.specimens) == ["run 2", "run 10"]
        assert result.ratio("run 2", "run 10").value == pytest.approx(2)


@pytest.mark.parametrize(
    ("pattern", "more", "words"),
    [
        ("*.txt", {}, "matches 0 files"),
        ("run*", {}, "would both be specimen 'run 2'"),
        ("*.csv", {"group_by": "Q"}, "keep one of them"),
        ("*.csv", {"specimen": [{"name": "run 3"}]}, "not the name of a file"),
    ],
)
def test_a_wrong_pattern_is_refused(folder, pattern, more, words):
    (folder / "run 2.xlsx").touch()
    with pytest.raises(hl.InputError, match=words):
        hl.run_study({"kind": "fitting", "quantities": QUANTITIES, "data": str(folder / pattern), **more})
