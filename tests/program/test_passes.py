"""Rows that use sums over the rows, and listings, against NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hlcore.program.compiler import compile_program
from hlcore.program.expression import above, call, name, select, sum_over_rows
from hlcore.program.listing import as_listing, from_listing
from hlcore.program.program import Output
from hlcore.uncertainty import engine
from hlcore.uncertainty.problem import Error, Problem
from hlcore.uncertainty.program_sampler import ProgramSampler, random_inputs, with_outputs

X = name("x")


def problem_of(rows, **more):
    return Problem(dict, {"x": np.linspace(1, 2, rows)}, (Error("e", "x", "x", "normal", np.full(rows, 0.5)),), **more)


def moments(rows):
    evenly = np.full(rows, 1 / rows)
    deviation = X - sum_over_rows(X, evenly)
    score = deviation / sum_over_rows(deviation**2, evenly) ** 0.5
    return score, sum_over_rows(score**3, evenly)


@pytest.mark.parametrize("rows", [5, 300])
@pytest.mark.parametrize("with_scores", [False, True])
def test_three_passes_give_scores_and_skewness(rows, with_scores):
    score, skewness = moments(rows)
    outputs = {"x": Output((X,), by_row=True), "skewness": Output((skewness,))}
    outputs |= {"score": Output((score,), by_row=True)} if with_scores else {}
    found = ProgramSampler(with_outputs(problem_of(rows), outputs, rows), 0).outputs(700)
    scores = (found["x"] - found["x"].mean(axis=0)) / found["x"].std(axis=0)
    assert_allclose(found["skewness"], np.mean(scores**3, axis=0), atol=1e-12)
    if with_scores:
        assert_allclose(found["score"], scores, atol=1e-12)


def test_a_floor_counts_once_however_many_passes_there_are():
    outputs = {"x": Output((X,), by_row=True), "skewness": Output((moments(5)[1],))}
    sampler = ProgramSampler(with_outputs(problem_of(5, floors={"x": 0.0}), outputs, 5), 0)
    run = engine.run(sampler, engine.Settings(2000, 0))
    assert run.tally.rejected["x"] == np.isnan(sampler.outputs(2000)["x"]).sum() > 0


def test_a_value_by_row_is_no_single_output():
    with pytest.raises(ValueError, match="row to row"):
        compile_program({"x": Output((X * np.arange(3.0),))}, {"x": 0}, 3)


def test_a_listing_gives_the_same_trials():
    x = random_inputs(problem_of(4), 0)["x"]
    expression = sum_over_rows(select(x - 1.5, call("round", x * 10), above(abs(x), 0.0, "x") ** 0.3), np.arange(4.0))

    def trials(each):
        return compile_program({"y": Output((each,))}, {}, 4).kept(range(4), range(100))["y"]

    assert_array_equal(trials(*from_listing(as_listing([expression]), 4)), trials(expression))


@pytest.mark.parametrize(
    "line", ["rows 1 2 3", "+ 0 1", "+ 0", "given", "table 0 0 1 2 3", "draw 0 0 0 9 1 1", "number", "exp 0 2.5"]
)
def test_a_listing_that_the_machine_could_not_run_is_refused(line):
    with pytest.raises(ValueError, match="model"):
        from_listing(["number 1.0", line, "results 1"], 4)
