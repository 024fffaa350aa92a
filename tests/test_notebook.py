import pytest

from tests.processes import ROOT

pytestmark = pytest.mark.slow


def test_the_notebook_runs_from_the_spreadsheet_to_the_plan(tmp_path, monkeypatch):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    monkeypatch.delenv("MPLBACKEND", raising=False)
    book = nbformat.read(ROOT / "docs/next-experiment.ipynb", as_version=4)
    nbclient.NotebookClient(book, timeout=240, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in book.cells for output in cell.get("outputs", ())]
    assert sum("image/png" in output.get("data", ()) for output in outputs) == 1
    assert any(
        "Most worth improving: the diameter" in output.get("data", {}).get("text/html", "") for output in outputs
    )
    assert outputs[-1].text.startswith("The planned experiment (synthetic)\nLoss coefficient K of a fitting: 12 rows")
    assert (tmp_path / "results/report.html").exists()
