"""A quick, seeded part of the tables in docs/methods.md. The experiments are plain NumPy."""

import numpy as np
import pytest

from benchmarks.coverage import BENCHES, count_bands, count_runs, draw
from hlcore.lab.study.answer.analysis import Analysis
from hlcore.lab.study.read.specimens import load_study

BENCH = {bench.name: bench for bench in BENCHES}
MISSING = [
    ("Constant K, random errors alone", 10),
    ("Constant K, random errors alone", 40),
    ("Two-K, 3 times the scatter", 4),
    ("Two-K, weak 1 / Re term", 4),
    ("Two-K, weak 1 / Re term", 10),
    ("Two-K, weak 1 / Re term", 40),
    ("Two-K, moderate term, 3 times", 4),
    ("Two-K, moderate term, 3 times", 10),
    ("Two-K, moderate term, 3 times", 40),
]

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("Constant K", 40),
        ("Constant K, 3 times the scatter", 4),
        ("Constant K, uneven rows", 10),
        ("Constant K, repeats that scatter by 2 %", 10),
        ("Two-K, 3 times the scatter", 10),
        ("Rough pipe", 10),
        *(pytest.param(*case, marks=pytest.mark.xfail(reason="it misses the bounds")) for case in MISSING),
    ],
)
def test_the_band_covers_and_is_no_wider_than_it_need_be(name, rows):
    counted = count_bands(BENCH[name], rows, 300)
    assert 92 <= counted["Covers, %"] <= 99
    assert counted["Width"] <= 1.25
    assert counted["Right law, %"] >= 95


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
