"""Made-up benches with the faults that public lab files have. answers.json has what must hold of each."""

import json

import numpy as np
import pytest

from tests.lab.study.answer.test_trials import reloaded
from tests.lab.study.rigs import run, warnings_of
from tests.processes import ROOT

BENCHES = ROOT / "tests/benches"
ANSWERS = json.loads((BENCHES / "answers.json").read_text())


def words_of(result):
    return " ".join([result.answer.statement, *(warning.message for warning in result.warnings)])


def holds(figure, truth, within):
    low, high = figure.interval
    return low < truth < high < low + 2 * within * abs(truth)


def has_interval(result, interval, _):
    return result.answer.headline.interval == pytest.approx(interval, abs=0.02 * np.ptp(interval))


def holds_across(result, truths, expected):
    pairs = zip(result.across.coefficients, truths, strict=True)
    return all(holds(figure, truth, expected["within"]) for figure, truth in pairs)


def has_band(result, band, _):
    return result.answer.band(np.array(list(band), float)).value == pytest.approx(list(band.values()), rel=0.02)


def has_rows(name):
    return lambda result, values, expected: result[name].value == pytest.approx(values, rel=expected["rtol"])


CHECKS = {
    "interval": has_interval,
    "holds": lambda result, truth, expected: holds(result.answer.headline, truth, expected["within"]),
    "across": holds_across,
    "law": lambda result, law, _: result.answer.law == law,
    "says": lambda result, word, _: word in words_of(result),
    "never_says": lambda result, word, _: word not in words_of(result),
    "warns": lambda result, code, _: code in warnings_of(result),
    "silent": lambda result, code, _: code not in warnings_of(result),
    "names_line": lambda result, line, expected: f"line {line}" in warnings_of(result)[expected["warns"]],
    "outliers": lambda result, names, _: sorted(result.across.outliers) == names,
    "advises": lambda result, word, _: word in result.advice.statement,
    "lowest_re": lambda result, re, _: result.answer.re_range[0] > re,
    "rows_used": lambda result, count, _: len(result.answer.rows) == count,
    "ratio": lambda result, ratio, _: result.ratio("A", "B").value == pytest.approx(ratio, rel=0.015),
    "band": has_band,
    "k": has_rows("k"),
    "heat": has_rows("heat"),
}


@pytest.mark.parametrize("bench", ANSWERS)
def test_a_bench_gives_its_answers_also_when_reloaded(bench, tmp_path):
    expected = ANSWERS[bench]
    first = run(BENCHES / f"{bench}.toml", trials=2000)
    result = reloaded(first, tmp_path)
    assert result.to_dict() == first.to_dict()
    for key in expected.keys() - {"within", "rtol", "or_refused"}:
        assert CHECKS[key](result, expected[key], expected), key
