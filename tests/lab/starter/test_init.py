import tomllib
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

from hlcore.cli.init import init
from hlcore.errors import InputError
from tests.lab.table.bench import CLEAN, lines
from tests.lab.table.test_workbooks import SHEET, xlsx

FILL_IN = "FILL IN"


def written(folder, content, *options, name="bench.csv"):
    """The study file that the command writes for this data."""
    data = folder / name
    data.write_bytes(content.encode() if isinstance(content, str) else content)
    app = typer.Typer()
    app.command()(init)
    result = CliRunner().invoke(app, [str(data), *options], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    target = Path(options[options.index("--out") + 1]) if "--out" in options else data.with_suffix(".toml")
    assert str(target) in result.output
    return tomllib.loads(target.read_text(encoding="utf-8"))


def test_columns_are_matched_and_the_rest_is_marked(tmp_path):
    assert written(tmp_path, CLEAN) == {
        "title": "bench",
        "kind": FILL_IN,
        "data": "bench.csv",
        "quantities": {
            "volume": FILL_IN,
            "time": {"column": "t"},
            "h1": {"column": "h1"},
            "h2": {"column": "h2"},
            "temperature": FILL_IN,
            "diameter": FILL_IN,
            "length": FILL_IN,
        },
    }


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("Caudal (L/min),Caída (mca),T (°C)", {"flow": "Caudal", "pressure_drop": FILL_IN, "temperature": "T"}),
        ("Q (gpm),p1 (psi),p2 (psi)", {"flow": "Q", "h1": "p1", "h2": "p2"}),
        ("t1 (s),t2 (s),t3 (s)", {"time": ["t1", "t2", "t3"], "head_loss": FILL_IN}),
        ("Q (L/s),Δh (cm),D (mm)", {"head_loss": "Δh", "diameter": "D"}),
        ("Q (L/s),left (cm),right (cm)", {"head_loss": FILL_IN}),
        ("Q (L/s),Q (m3/h),dp (Pa)", {"flow": FILL_IN}),
        ("Q (L/s),dp (Pa),dp (s)", {"pressure_drop": "dp (Pa)"}),
        ("Q (L/s),p (Pa),dT (°C)", {"pressure_drop": FILL_IN, "temperature": FILL_IN}),
    ],
)
def test_suggestions(tmp_path, header, expected):
    quantities = written(tmp_path, f"{header}\n{lines()}")["quantities"]
    assert {name: quantities[name]["column"] for name in expected} == expected


def test_a_missing_unit_is_marked(tmp_path):
    assert written(tmp_path, "h1,h2,t\n" + lines())["quantities"]["h1"] == {"column": "h1", "unit": FILL_IN}


def test_a_table_without_a_header_gets_no_suggestions(tmp_path):
    assert written(tmp_path, lines())["quantities"]["flow"] == {"column": FILL_IN}


@pytest.mark.parametrize("kind", ["pipe", "fitting"])
def test_either_kind_is_asked_for_its_length(tmp_path, kind):
    study = written(tmp_path, CLEAN, "--kind", kind)
    assert (study["kind"], study["quantities"]["length"]) == (kind, FILL_IN)


def test_names_stay_text(tmp_path):
    study = written(tmp_path, '"a ""b"" \\ #\x7f (L/s)","x\nkind = 1\x1b",c\n' + lines(), name="it's #1.csv")
    assert study["quantities"]["flow"] == {"column": 'a "b" \\ #\x7f'}
    assert (study["data"], study["kind"]) == ("it's #1.csv", FILL_IN)


@pytest.mark.parametrize("sheet", ["B", "2"])
def test_the_sheet_and_the_way_to_the_data_are_recorded(tmp_path, sheet):
    out = str(tmp_path / "studies" / "valve.toml")
    study = written(tmp_path, xlsx({"A": SHEET, "B": SHEET}), "--sheet", sheet, "--out", out, name="lab.xlsx")
    assert study["data"] == {"file": "../lab.xlsx", "sheet": "B"}


@pytest.mark.parametrize("existing", ["bench.toml", "bench.csv"])
def test_nothing_is_overwritten(tmp_path, existing):
    (tmp_path / existing).write_text(CLEAN)
    with pytest.raises(InputError, match="already exists"):
        written(tmp_path, CLEAN, "--out", str(tmp_path / existing))
    assert (tmp_path / existing).read_text() == CLEAN
    assert {path.name for path in tmp_path.iterdir()} == {"bench.csv", existing}
