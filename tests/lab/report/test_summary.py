import sys
from dataclasses import replace

import numpy as np
import pytest

from hlcore._support.notes import Note
from tests.lab.study.rigs import run, study, table
from tests.processes import ROOT

RE = np.geomspace(1e4, 1e5, 8)
BORE = {"value": "20 mm", "systematic": "0.5 %"}


@pytest.fixture(scope="module")
def result():
    """K goes as the fourth power of the bore, so its u is 2 %."""
    return run(study(diameter=BORE, head_loss={"column": "h", "random": "0.1 %"}), table(RE, 2.0))


def flat(result):
    return " ".join(str(result).split())


def test_the_screen_says_what_to_write_down_and_what_to_improve(result):
    text = flat(result)
    assert str(result).splitlines()[3] == "K = 2.000 ± 0.078"
    for words in ("The 95 % interval is 1.922 to 2.078", "density 1000 kg/m³", "diameter 100 % diameter, systematic"):
        assert words in text
    assert text.endswith(
        "the diameter. Halving its error would cut the uncertainty by about 50 %. "
        "It is systematic, so more rows would not help."
    )


def test_without_a_law_the_screen_gives_rows():
    text = flat(run(study(diameter=BORE, head_loss={"column": "h", "random": "0.1 %"}), table(RE, -2.0)))
    assert all(words in text for words in ("No law fits for Re", "K is -2.", "± is the standard uncertainty u"))
    assert "Row Re K 1 10000 ± 50 -2.000 ± 0.040" in text


@pytest.mark.parametrize("kinds", [1, 6, 15, 40])
def test_any_number_of_warnings_fits_forty_lines_and_keeps_its_code(result, kinds):
    template = "{row:rows} " + "is odd " * 60
    warnings = [Note.of(f"kind-{kind}", template, row=row) for kind in range(kinds) for row in range(50)]
    crowded = replace(result, title="long " * 200, warnings=tuple(warnings))
    lines = str(crowded).splitlines()
    assert len(lines) <= 40
    assert max(map(len, lines)) <= 80
    assert result.answer.summary in flat(crowded)
    assert [flat(crowded).count(f"[kind-{kind}]") for kind in range(kinds)] == [1] * kinds
    shown = flat(crowded).count("warning: one or more of rows 0")
    assert flat(crowded).count(f"0 to 49 {'is odd ' * 60}[") == shown > 0


def test_a_result_knows_its_names(result):
    assert "k" in result
    assert not any(name in result for name in ("f", "K", 0, None))
    assert list(result)[:2] == ["flow", "velocity"]
    assert len(repr(replace(result, title="long " * 200))) < 160
    assert "K = 2.000 ± 0.078" in repr(result)


def test_a_dataframe_has_a_row_for_each_row(result):
    frame = result.to_dataframe()
    assert frame["row"].tolist() == list(range(1, 9))
    assert frame["reynolds"].to_numpy() == pytest.approx(RE)
    expected = [2, 0.04, 2 * (1 - 0.0098) ** 4, 2 * (1 + 0.0098) ** 4]
    assert frame.loc[3, ["k", "k_u", "k_low", "k_high"]].tolist() == pytest.approx(expected, abs=2e-3)


def test_the_users_own_results_are_shown_though_outputs_leaves_the_others_out():
    content = study(diameter=BORE) | {"results": {"bores": "k * diameter"}}
    found = run(content, table(RE, 2.0), outputs=["bores"])
    assert list(found.to_dataframe()) == ["row", "line", "bores", "bores_u", "bores_low", "bores_high"]
    assert all(words in flat(found) for words in ("K = 2.000 ± 0.078", "bores 0.04 m"))
    assert "bores (m)" in found._repr_html_()


def test_without_pandas_the_error_says_so(result, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        result.to_dataframe()


def test_specimens_print_on_one_screen_and_stack_in_a_dataframe():
    found = run(ROOT / "tests/rigs/three-fittings.toml", trials=2000)
    assert len(str(found).splitlines()) <= 40
    assert all(each.answer.summary in flat(found) for each in found.specimens.values())
    assert found.to_dataframe()["specimen"].tolist() == [name for name in found.specimens for _ in range(5)]
    assert all(name in found._repr_html_() for name in found.specimens)


def test_the_notebooks_table_keeps_users_text_as_text(result):
    page = replace(result, title="<b>$x$ & y")._repr_html_()
    assert "&lt;b&gt;<span>$</span>x<span>$</span> &amp; y" in page
    assert "2.000 ± 0.040" in page
