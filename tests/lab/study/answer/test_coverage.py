"""How often the answer's band holds a known truth, and how often sound data are warned of. The data are plain NumPy."""

import numpy as np
import pytest

from benchmarks import rates
from benchmarks.coverage import BENCHES, count_bands, count_runs, draw
from hlcore.lab.study.answer.analysis import Analysis
from hlcore.lab.study.read.specimens import load_study

BENCH = {bench.name: bench for bench in BENCHES}
BOUNDS = {"Covers, %": (91, 100), "Width": (0, 1.4), "Right law, %": (95, 100)}
# Each bench and number of rows, with the bounds that it is known to miss. The width is that of an analysis which is
# told the law and that the gauge was zeroed, and a term that the scatter hides cannot be named.
MISSES = {
    ("Constant K", 40): [],
    ("Constant K, 3 times the scatter", 4): ["Width", "Right law, %"],
    ("Constant K, uneven rows", 10): ["Width"],
    ("Constant K, repeats that scatter by 2 %", 10): ["Width"],
    ("Constant K, random errors alone", 10): ["Width"],
    ("Constant K, random errors alone", 40): ["Width"],
    ("Two-K, 3 times the scatter", 4): ["Width"],
    ("Two-K, 3 times the scatter", 10): ["Width"],
    ("Two-K, weak 1 / Re term", 4): ["Right law, %"],
    ("Two-K, weak 1 / Re term", 10): ["Right law, %"],
    ("Two-K, weak 1 / Re term", 40): ["Covers, %", "Right law, %"],
    ("Two-K, moderate term, 3 times", 4): ["Width", "Right law, %"],
    ("Two-K, moderate term, 3 times", 10): ["Width"],
    ("Two-K, moderate term, 3 times", 40): ["Width"],
    ("Rough pipe", 10): [],
}

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(("name", "rows"), MISSES)
def test_the_band_covers_and_is_no_wider_than_it_need_be(name, rows):
    counted = count_bands(BENCH[name], rows, 300)
    missed = {key: round(counted[key], 2) for key, (low, high) in BOUNDS.items() if not low <= counted[key] <= high}
    assert missed.keys() <= set(MISSES[name, rows])
    if missed:
        pytest.xfail(f"it misses the bounds with {missed}")


@pytest.mark.parametrize("family", rates.FAMILIES, ids=lambda family: family.name)
def test_the_band_covers_on_benches_of_every_size(family):
    """So few benches place a rate to about 3 points, and the bounds allow for twice that."""
    counts = [rates.count(family, kind, 30, seed=7) for kind in ("fitting", "pipe")]
    assert np.mean([each["Covers, %"] for each in counts]) >= (82 if family.zero_error else 91) - 6


def test_sound_benches_are_seldom_touched():
    touched = []
    for name in ("Constant K, uneven, 3 times", "Two-K, 3 times the scatter", "Rough pipe"):
        for readings in draw(BENCH[name], 10, 50, seed=0):
            order = np.random.default_rng(len(touched)).permutation(10)
            mixed = {heading: column[order] for heading, column in readings.items()}
            choice = Analysis(load_study(BENCH[name].study(), mixed)).choice
            touched.append(bool(choice.regime.faulty or choice.regime.drift or choice.unusable))
    assert np.mean(touched) <= 0.04


def test_sound_experiments_are_seldom_warned_of():
    names = "Constant K, uneven rows", "Two-K", "Rough pipe", "Drawn tube"
    assert np.mean([count_runs(BENCH[name], 10, 50)["Warned, %"] for name in names]) <= 5


def test_unstated_scatter_is_warned_of_and_coefficients_hold_it():
    counted = count_runs(BENCH["Two-K, 3 times the scatter"], 10, 60)
    assert counted["Warned, %"] >= 90
    assert counted["Coefficients covered, %"] >= 90
