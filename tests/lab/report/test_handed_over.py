"""What a student, a lecturer and an engineer are handed."""

import re
from dataclasses import replace
from html import unescape

import matplotlib
import matplotlib.style
import numpy as np
import pytest

import hlcore as hl
from hlcore.lab.report import views
from hlcore.lab.report.charts.main_figure import main_figure
from hlcore.lab.report.document import Table, Weight
from tests.lab.study.rigs import run, study, table
from tests.processes import ROOT

RE = np.geomspace(1e4, 1e5, 8)
BENCHES = ROOT / "tests/benches"
BORE = {"value": "20 mm", "systematic": "0.5 %"}
HEAD = {"column": "h", "random": "0.5 mm"}
JARGON = ("coverage factor", "degrees of freedom", "dof", "expanded", "First order", " U ", "(k =")


def flat(result):
    return " ".join(str(result).split())


def in_full(result, capsys):
    views.show(result, full=True)
    return capsys.readouterr().out


def stacked(**specimens):
    data = {key: np.concatenate([rows[key] for rows in specimens.values()]) for key in ("Q (m3/s)", "h (m)")}
    return data | {"name": np.repeat(list(specimens), len(RE)).tolist()}


def test_the_first_screen_gives_the_value_its_interval_and_the_range(capsys):
    """The bore enters K to the fourth power, so U is 1.96 times 2 % of K."""
    result = run(study(diameter=BORE), table(RE, 2.0))
    assert "K = 2.000 ± 0.078 for Re 10,000 to 100,000. The 95 % interval is 1.922 to 2.078." in flat(result)
    assert result.answer.statement in in_full(result, capsys)


@pytest.mark.parametrize("name", ["t-strainer", "cast-iron-pipe", "elbows", "control-valve"])
def test_the_coverage_factor_waits_for_full(name, examples, capsys):
    result = run(examples / f"{name}.toml", trials=2000)
    assert [words for words in JARGON if words in flat(result)] == []
    assert all(words in flat(result) for words in ("95 % interval", "for Re "))
    assert "95 % coverage" in in_full(result, capsys)


def test_ratios_that_cannot_be_had_take_one_line():
    data = stacked(a=table(RE, -2.0), b=table(RE, -1.0), c=table(RE, 1.0))
    text = flat(run(study(head_loss=HEAD) | {"group_by": "name"}, data, trials=500))
    assert "There is no ratio for 3 pairs: no law of K or f fits the rows of a and b." in text
    assert "n/a" not in text


def test_a_table_writes_its_intervals_in_one_way():
    found = run(ROOT / "tests/rigs/three-fittings.toml", trials=4000)
    assert {ratio.validated for ratio in found.ratios} == {True, False}
    blocks = (block for part in views.document_of(found, Weight.SUMMARY).sections for block in part.blocks)
    ratios = next(block for block in blocks if isinstance(block, Table) and block.title.startswith("Ratios"))
    assert all(re.fullmatch(r"\S+ \(\S+ to \S+\)", row[1]) for row in ratios.rows)


def test_only_a_valves_tables_have_kv_and_cv(examples, capsys, tmp_path):
    elbows = run(examples / "elbows.toml", trials=500)
    assert not re.search(r"\b[KC]v\b", in_full(elbows, capsys))
    assert "Cv (gpm)" in in_full(run(examples / "ball-valve.toml", trials=500), capsys)
    hl.write_report(elbows, tmp_path)
    assert "cv (gpm)" in (tmp_path / "results.csv").read_text(encoding="utf-8-sig")


@pytest.mark.parametrize(("unit", "name"), [("kPa", "pressure gauge"), ("m", "manometer")])
def test_a_gauge_is_named_for_what_it_reads(unit, name, capsys):
    rows = table(RE, 2.0)
    rows[f"h ({unit})"] = rows.pop("h (m)")
    result = run(study(head_loss={"column": "h", "systematic": "1 %"}), rows, trials=500, sobol=True)
    assert set(re.findall("manometer|pressure gauge", in_full(result, capsys))) == {name}
    assert list(result["k"].budget) == ["manometer"]


@pytest.mark.slow
def test_each_group_is_told_its_fault_or_else_what_to_improve(tmp_path):
    groups = {f"g{n}": table(RE, k) for n, k in enumerate([2.0, 2.04, 1.96, 2.02, 1.98, 2.0])}
    groups["g5"]["h (m)"] += 0.02
    content = study(head_loss=HEAD, flow={"column": "Q", "random": "0.3 %"}) | {"group_by": "name", "across": {}}
    hl.write_report(run(content, stacked(**groups), trials=2000), tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    parts = dict(re.findall(r"(?s)<summary>(g\d)</summary>(.*?)</details>", page))
    parts = {name: unescape(re.sub("<.*?>", "", part)).strip() for name, part in parts.items()}
    assert all("Its K is " in part and "the consensus of 2.0" in part for part in parts.values())
    assert float(re.search(r"is (\S+) % below the consensus", parts["g2"])[1]) == pytest.approx(2, abs=0.2)
    assert [name for name, part in parts.items() if part.startswith("Check the bench first")] == ["g5"]
    assert [name for name, part in parts.items() if "Most worth improving" not in part] == ["g5"]


@pytest.mark.parametrize(("name", "unit", "values"), [("angle", "deg", (20, 45)), ("warmth", "degC", (10, 60))])
def test_a_users_quantity_is_shown_in_the_users_unit(name, unit, values, capsys):
    x = np.linspace(*values, len(RE))
    content = study(fits=[{"model": "polynomial", "degree": 1, "x": name}], head_loss=HEAD, **{name: {"column": "x"}})
    result = run(content | {"answer": 1}, table(RE, 1 + x / 100) | {f"x ({unit})": x}, trials=500)
    at = float(re.fullmatch(rf"K at {name} (\S+) {unit}", result.answer.headline.name)[1])
    assert result.answer.headline.value == pytest.approx(1 + at / 100, rel=1e-5)
    assert f"{name} {values[0]} to {values[1]} {unit}" in flat(result)
    assert f"{name} ({unit})" in in_full(result, capsys)
    top, below = main_figure(result).axes
    assert below.get_xlabel() == f"{name} ({unit})"
    law = next(line for line in top.lines if line.get_label() == "_law")
    assert law.get_ydata() == pytest.approx(1 + law.get_xdata() / 100)


def test_pipes_side_by_side_have_the_smooth_curve():
    figure = main_figure(run(ROOT / "tests/rigs/two-pipes.toml", trials=500))
    assert "smooth pipe" in [text.get_text() for text in figure.legends[0].get_texts()]
    re, f = next(line for line in figure.axes[0].lines if line.get_linestyle() == ":").get_xydata()[:-1].T
    assert 1 / np.sqrt(f) == pytest.approx(2 * np.log10(re * np.sqrt(f) / 2.51), rel=1e-4)


@pytest.mark.slow
def test_the_files_do_not_depend_on_the_users_style(examples, tmp_path):
    result = replace(run(examples / "cast-iron-pipe.toml", trials=500), title="A pipe")
    plain = hl.write_report(result, tmp_path / "plain")
    odd = {"text.usetex": True, "font.size": 30, "savefig.bbox": "tight", "svg.fonttype": "none"}
    with matplotlib.style.context(["dark_background", odd]):
        styled = hl.write_report(result, tmp_path / "styled")
        assert matplotlib.rcParams["text.usetex"]
    assert [
        path.name for path, other in zip(plain, styled, strict=True) if path.read_bytes() != other.read_bytes()
    ] == []
    drawing = (tmp_path / "plain/figure.svg").read_text()
    assert "<path" in drawing
    assert "<image" not in drawing
