import csv
import hashlib
import json
import re
import shutil
from html.parser import HTMLParser

import pandas as pd
import pytest
from typer.testing import CliRunner

import hlcore as hl
from hlcore._support.text import with_u
from hlcore.cli import app
from hlcore.lab.report import views
from hlcore.lab.report.charts import images
from tests.lab.study.rigs import run, study, table

HOSTILE = '=cmd|"x" <script>alert(1)</script> [bold]$\\frac$ \x1b[2J'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize(
    ("value", "u", "text"),
    [
        (25.617249, 0.647, "25.62 ± 0.65"),
        (28945.2, 341.0, "28950 ± 340"),
        (1.23456, 0.0996, "1.23 ± 0.10"),
        (2.9828e-8, 1.52e-9, "(2.98 ± 0.15)e-8"),
        (-0.001, 0.5, "0.00 ± 0.50"),
        (1.23456789, 0.0, "1.23457"),
        (float("nan"), 1.0, "n/a"),
    ],
)
def test_figures_are_rounded_to_their_uncertainty(value, u, text):
    assert with_u(value, u) == text


def test_the_report_is_whole_and_needs_nothing_else(examples, tmp_path):
    hl.write_report(run(examples / "cast-iron-pipe.toml", seed=17), tmp_path)
    page = Page(tmp_path / "report.html")
    links = [value for _, attributes in page.tags for key, value in attributes.items() if key in ("src", "href")]
    assert [link[:19] for link in links] == ["data:image/svg+xml;"] * 5
    digest = hashlib.sha256((examples / "cast-iron-pipe.csv").read_bytes()).hexdigest()
    for text in (digest, hl.__version__, "--trials 20000 --seed 17", "resolution 1 mmHg", "Moody", "smooth-pipe curve"):
        assert text in page.text
    with (tmp_path / "results.csv").open(encoding="utf-8-sig") as file:
        first = next(csv.DictReader(file))
    assert (float(first["f"]), float(first["flow (m3/s)"])) == pytest.approx((0.027898, 3 / 3600), rel=2e-5)


def test_users_text_stays_text(tmp_path, capsys):
    name, data = "=SUM(A1)<i>", table([1e4, 2e4, 3e4], 2.0)
    data[f"{name} (m)"] = data.pop("h (m)")
    content = study(head_loss={"column": name, "random": "1 %"}) | {"title": HOSTILE}
    result, shown = run(content, data), HOSTILE.replace("\x1b", r"\x1b")
    hl.write_report(result, tmp_path)
    hl.write_report(hl.simulate(content, data=data, experiments=10), tmp_path)

    page = Page(tmp_path / "report.html")
    assert not {"script", "i"} & {tag for tag, _ in page.tags}
    assert shown in page.text
    assert name in page.text
    assert f"'{name}" in (tmp_path / "synthetic.csv").read_text()
    for path in tmp_path.glob("*.csv"):
        assert not re.search(r'(^|,)"?[=+@]', path.read_text(encoding="utf-8-sig"), re.MULTILINE)
    (title,) = images._heading(HOSTILE, 6.6)[0].texts
    assert (title.get_text(), title.get_parse_math()) == (shown, False)
    views.show(result, full=True)
    assert capsys.readouterr().out.startswith(shown)


@pytest.mark.parametrize(
    ("kind", "re", "k", "errors"),
    [
        ("fitting", [1e4], 2.0, {}),
        ("fitting", [1e4, 2e4], -2.0, {"random": "1 %"}),
        ("pipe", [10, 500, 3000, 1e5], [640, 12.8, 0, -2], {"random": "1 mm"}),
        ("pipe", range(5000, 405_000, 1000), 3.0, {"systematic": "1 %"}),
    ],
)
def test_odd_studies_still_get_a_report(tmp_path, capsys, kind, re, k, errors):
    fits = [{"model": "polynomial", "degree": 0}, *[{"model": "power"}] * (len(re) > 1)]
    result = run(study(kind, fits, head_loss={"column": "h", **errors}), table(re, k), 500, sobol=True)
    hl.write_report(result, tmp_path)
    views.show(result, full=True)
    assert " nan" not in Page(tmp_path / "report.html").text + capsys.readouterr().out


def test_an_input_is_never_overwritten(examples, tmp_path):
    data = shutil.copy(examples / "elbows.csv", tmp_path / "results.csv")
    with pytest.raises(hl.InputError, match="is an input"):
        hl.write_report(run(examples / "elbows.toml", data), tmp_path)
    assert list(tmp_path.iterdir()) == [data]
    assert data.read_bytes() == (examples / "elbows.csv").read_bytes()


def test_a_failed_write_leaves_the_old_file_whole(examples, tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError("no space left")

    (tmp_path / "results.csv").write_text("old")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(OSError, match="no space"):
        hl.write_report(run(examples / "elbows.toml"), tmp_path)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("results.csv", "old")]


def test_the_reports_command_repeats_a_run_on_another_table(examples, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(examples, tmp_path, dirs_exist_ok=True)
    (tmp_path / "day 2.csv").write_text("\n".join((examples / "elbows.csv").read_text().splitlines()[:-1]))
    result = run("elbows.toml", "day 2.csv", seed=3)
    hl.write_report(result, "out")
    command = re.search("^Commandhlcore (.*)", Page(tmp_path / "out/report.html").text, re.MULTILINE)[1]
    assert json.loads(CliRunner().invoke(app, f"{command} --json").stdout) == result.to_dict()


def test_no_command_is_offered_for_readings_that_were_in_no_file(examples, tmp_path):
    hl.write_report(run(examples / "elbows.toml", pd.read_csv(examples / "elbows.csv")), tmp_path)
    text = Page(tmp_path / "report.html").text
    assert "elbows.toml, SHA-256" in text
    assert "hlcore study" not in text
