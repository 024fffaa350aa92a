"""Benches with the faults that real ones have. Their right values are from plain arithmetic."""

from pathlib import Path

import numpy as np
import pytest

import hlcore as hl
from benchmarks.coverage import colebrook
from tests.lab.study.rigs import run, study, table, warnings_of
from tests.processes import ROOT

BENCHES = ROOT / "tests/benches"
RE = np.linspace(1.2e4, 6e4, 10)
GAUGES = {"flow": {"column": "Q", "random": "0.5 %"}, "head_loss": {"column": "h", "random": "1 mm"}}
LAWS = {
    "constant": ("fitting", lambda re: 1.2 + 0 * re),
    "two-k": ("fitting", lambda re: 9.3 + 128_000 / re),
    "roughness": ("pipe", lambda re: 100 * colebrook(re, 1e-4)),
}


def on_law(law, re=RE):
    kind, k = LAWS[law]
    return study(kind, **GAUGES), table(re, k(re))


def assert_on_law(answer, law):
    kind, k = LAWS[law]
    assert answer.law == law
    assert answer.band(3e4).value == pytest.approx(k(3e4) / (100 if kind == "pipe" else 1), rel=1e-5)


def test_a_pipe_in_both_regimes_states_both():
    statement = run(BENCHES / "both-regimes.toml", trials=64).answer.statement
    assert all(words in statement for words in ("Roughness = ", "Its f at Re", "f Re = ", "Theory gives 64"))


@pytest.mark.parametrize("bench", ["openings-pooled", "far-below-smooth"])
def test_with_no_law_the_statement_still_gives_the_rows_range(bench):
    assert "runs from" in run(BENCHES / f"{bench}.toml", trials=64).answer.statement


def test_two_instruments_that_disagree_are_given_their_step():
    content, data = on_law("constant")
    is_low = np.arange(10) < 4
    heads = data.pop("h (m)")
    data |= {"low (m)": np.where(is_low, heads, np.nan), "high (m)": np.where(is_low, np.nan, 1.12 * heads)}
    content["quantities"]["head_loss"] = {"instruments": [{"column": c, "random": "1 mm"} for c in ("low", "high")]}
    result = run(content, data, trials=64)
    assert result.answer.law is None
    size, _ = warnings_of(result)["instruments-disagree"].split(" % higher in the rows where head_loss was read from h")
    assert float(size.removeprefix("K is ")) == pytest.approx(12, abs=1)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize(
    ("rows", "row", "column", "factor", "words"),
    [
        (10, 0, "h (m)", 10, "head_loss reads"),
        (10, 9, "h (m)", 0.1, "slipped decimal"),
        (4, 2, "h (m)", 10, "slipped decimal"),
        (5, 2, "h (m)", -1, "wrong sign"),
        (40, 20, "Q (m3/s)", 10, "flow reads"),
        (10, 4, "h (m)", 0, "dead gauge"),
    ],
)
def test_a_slip_is_named_and_left_out(law, rows, row, column, factor, words):
    content, data = on_law(law, np.linspace(1.2e4, 6e4, rows))
    data[column][row] *= factor
    result = run(content, data, trials=64)
    assert_on_law(result.answer, law)
    assert result.answer.outliers == (row + 1,)
    assert words in warnings_of(result)["outlier"]
    assert len(result.row_numbers) == rows


def test_slips_do_not_mask_each_other():
    content, data = on_law("two-k", np.linspace(1.2e4, 6e4, 12))
    data["h (m)"][[2, 3, 8]] *= [10, 10, 1.3]
    assert run(content, data, trials=64).answer.outliers == (3, 4, 9)


def test_an_outlier_is_kept_on_request_and_still_named():
    content, data = on_law("constant")
    data["h (m)"][4] *= 2
    result = run(content | {"outliers": "keep"}, data, trials=64)
    assert len(result.answer.rows) == 10
    assert "keeps row 5" in result.answer.statement
    assert "outlier" in warnings_of(result)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("column", ["Q (m3/s)", "h (m)"])
def test_a_meter_at_the_end_of_its_scale(law, column):
    content, data = on_law(law)
    data[column] = np.minimum(data[column], data[column][6] * 1.02)
    result = run(content, data, trials=64)
    assert_on_law(result.answer, law)
    assert result.answer.outliers == (8, 9, 10)
    assert "stuck-reading" in warnings_of(result)


def test_repeats_at_set_flows_are_not_stuck():
    content, data = on_law("constant", np.repeat(RE[::2], 3))
    data["h (m)"] *= np.random.default_rng(0).normal(1, 0.03, 15)
    assert not run(content, data, trials=64).answer.outliers


@pytest.mark.parametrize("law", LAWS)
def test_an_offset_is_fitted(law):
    content, data = on_law(law)
    offset = 0.6 * data["h (m)"].min()
    data["h (m)"] += offset
    answer = run(content, data, trials=64).answer
    assert_on_law(answer, law)
    assert answer.related[-1].value == pytest.approx(offset, rel=1e-4)
    assert not answer.outliers


def test_an_offset_that_the_rows_cannot_tell_from_two_k_is_said_to_be_so():
    content, data = on_law("constant", np.linspace(3e4, 5e4, 8))
    data["h (m)"] += 0.02
    assert "cannot tell this from an offset of 20 mm" in run(content, data, trials=64).answer.statement.replace(
        "0.02 m", "20 mm"
    )


def test_no_offset_is_promised_where_it_would_not_mend():
    content, data = on_law("constant")
    data["h (m)"] = (data["h (m)"] + 0.02) * (1 + 0.3 * np.sin(RE / 1e4))
    assert "possible-offset" not in warnings_of(run(content, data, trials=64))


def test_a_negative_k_inf_never_leads():
    content = study(head_loss={"column": "h", "random": "1 %"})
    assert run(content, table(RE, -2 + 2e5 / RE), trials=64).answer.law is None
    answer = run(content, table(RE, -0.01 + 2e5 / RE), trials=64).answer
    assert (answer.law, answer.coefficients[0].value) == ("two-k", 0)


@pytest.mark.parametrize("k", [(2, 2.4), (2, 6), (1, 3, 9), (2, 6, 20, 60), (0.5, 2, 10, 40, 300)])
@pytest.mark.parametrize("at_like_heads", [False, True])
def test_pooled_openings_are_told_by_their_column(k, at_like_heads):
    k = np.repeat(k, 5)
    re = np.resize(RE[1::2], len(k)) * (np.sqrt(k.min() / k) if at_like_heads else 1)
    data = table(re, k * np.random.default_rng(0).normal(1, 0.01, len(k))) | {"opening": k.astype(str)}
    assert 'group_by = "opening"' in run(study(**GAUGES), data, trials=64).answer.statement


def test_pooled_pipes_are_told_by_their_column():
    content, data = on_law("roughness", np.tile(RE[::2], 2))
    data["h (m)"][5:] *= 1.3
    answer = run(content, data | {"tube": list("aaaaabbbbb")}, trials=64).answer
    assert answer.law is None
    assert 'group_by = "tube"' in answer.statement


def test_a_report_states_one_roughness(examples, tmp_path):
    hl.write_report(run(examples / "cast-iron-pipe.toml"), tmp_path)
    assert "imply a roughness" not in Path(tmp_path, "report.html").read_text(encoding="utf-8")
