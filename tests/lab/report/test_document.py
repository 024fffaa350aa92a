import json
import re
from dataclasses import replace

import numpy as np
import pytest

import hlcore as hl
from hlcore.lab.report import views
from tests.lab.study.rigs import run, study, table
from tests.processes import ROOT

RE = np.geomspace(1e4, 1e5, 8)
BENCHES = ROOT / "tests/benches"


def flat(result):
    return " ".join(str(result).split())


def page_of(result, folder):
    """Without the excerpt for a paper, which has to stand alone."""
    hl.write_report(result, folder)
    return re.sub(r"(?s)<pre.*?</pre>", "", (folder / "report.html").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def group():
    return run(BENCHES / "class.toml", trials=500)


def test_the_headline_and_the_fluid_are_said_once(tmp_path):
    result = run(study(diameter={"value": "20 mm", "systematic": "0.5 %"}), table(RE, 2.0))
    for form in (flat(result), result._repr_html_(), page_of(result, tmp_path)):
        assert [form.count(words) for words in ("K = 2.000 ± 0.078", "kg/m³,", "Most worth improving")] == [1, 1, 1]


def test_a_pipe_gets_each_statement_as_one_line(group, capsys):
    views.show(group, full=True)
    assert group.across.statement in capsys.readouterr().out.splitlines()


def test_the_json_and_the_screen_give_one_advice():
    """The gauge is 9 / (9 + 4) of a row's variance, but 8 rows leave it 9 / 8 beside the bore's 4."""
    content = study(diameter={"value": "20 mm", "systematic": "0.5 %"}, head_loss={"column": "h", "random": "3 %"})
    result = run(content, table(np.full(8, 2e4), 2.0))
    advice = json.loads(json.dumps(result.to_dict()))["advice"]
    share = 4 / (4 + 9 / 8)
    assert advice["source"] == "diameter"
    assert (advice["share"], advice["gain"]) == pytest.approx((share, 1 - np.sqrt(1 - 0.75 * share)), rel=1e-3)
    assert flat(result).endswith(advice["statement"])


def test_an_exact_value_has_sensible_digits():
    page = run(study(), table([7547.75177959203, 2e4], 2.0))._repr_html_()
    assert "<td>7547.75</td>" in page
    assert "±" not in page


def test_two_ends_are_never_called_u(tmp_path):
    result = run(BENCHES / "two-smooth-pipes.toml")
    for form in (flat(result), result._repr_html_(), page_of(result, tmp_path)):
        assert "Two ends in brackets" in form
    assert "expanded uncertainty" not in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_fit_that_is_the_answer_shows_its_law():
    own = {"model": "a + b / x", "start": {"a": 1, "b": 1000}}
    content = study("fitting", [own], head_loss={"column": "h", "random": "1 %"}) | {"answer": 1}
    assert "Fit 1 is K = a + b / Re." in flat(run(content, table(RE, 2 + 5000 / RE), 500))


def test_each_regime_leads_a_statement():
    leads = [line.partition(" = ")[0] for line in str(run(BENCHES / "both-regimes.toml", trials=500)).splitlines()]
    assert {"Roughness", "f Re"} <= set(leads)


def test_the_tables_mark_an_outlier_and_give_the_answers_sobol_indices(capsys):
    result = run(BENCHES / "slipped-decimal.toml", trials=500, sobol=True)
    views.show(result, full=True)
    text = capsys.readouterr().out
    assert set(re.findall(r"(?m)^  (\d+) \* ", text)) == {str(row) for row in result.answer.outliers} != set()
    assert "Sobol indices of K\n" in text


def test_many_smooth_pipes_are_listed_by_their_bounds():
    found = run(BENCHES / "two-smooth-pipes.toml", trials=2000)
    names = [f"pipe {number}" for number in range(5)]
    many = replace(
        found, specimens=dict.fromkeys(names, found.first), shared_errors=dict.fromkeys(names, found.shared_errors["A"])
    )
    assert flat(many).count(f"smooth, below {1e3 * found.first.answer.upper_bound:.2g} ") == 5


def test_a_simulation_states_one_roughness(examples):
    plan = hl.simulate(examples / "cast-iron-pipe.toml", experiments=100)
    assert re.findall(r"(?m)^  (\S.*?) +0\.00026 ", str(plan)) == ["answer"]


@pytest.mark.slow
def test_a_hundred_specimens_give_one_screen_and_a_small_page(group, tmp_path):
    copies = {f"{name} {copy}": name for copy in range(13) for name in group.specimens}
    many = replace(
        group,
        specimens={**group.specimens, **{new: group.specimens[old] for new, old in copies.items()}},
        shared_errors={**group.shared_errors, **{new: group.shared_errors[old] for new, old in copies.items()}},
    )
    assert len(str(many).splitlines()) <= 40
    page = page_of(many, tmp_path)
    assert len(page) < 1.5e6
    assert (page.count("<img"), page.count("kg/m³,"), page.count("Ratios of")) == (2, 1, 0)
    assert all(f"<summary>{name}</summary>" in page for name in many.specimens)


def test_a_sweep_has_a_line_for_each_combination_and_names_the_best():
    content = study(head_loss={"column": "h", "random": "1 %"})
    choices = {"runs": [4, 16], "head_loss.random": ["1 %", "3 %"]}
    swept = hl.sweep(content, choices, data=table(RE, 2.0), k=2.0, experiments=4000)
    assert str(swept).splitlines()[3] == "runs = 16, head_loss.random = 1 %"
    spreads = re.findall(r"(?m)^  (\d+) +(\d) % +([\d.]+) %", str(swept))
    assert len(spreads) == 4
    for runs, error, spread in spreads:
        assert float(spread) == pytest.approx(int(error) / np.sqrt(int(runs)), rel=0.06)
    assert "<table" in swept._repr_html_()
