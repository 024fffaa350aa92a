"""report.html: one file, with no script and nothing to fetch."""

import base64
import shlex
from collections.abc import Iterator
from typing import Any

import jinja2
from matplotlib.figure import Figure

from hlcore._text import printable
from hlcore._version import __version__
from hlcore.report import figures, tables
from hlcore.report.comparison import comparison_tables
from hlcore.report.wording import label
from hlcore.study.analysis.comparison import Comparison
from hlcore.study.analysis.result import StudyResult


def _embedded(figure: Figure, caption: str) -> dict[str, str]:
    return {"caption": caption, "svg": base64.b64encode(figures.rendered(figure, "svg")).decode()}


def _charts(result: StudyResult) -> Iterator[dict[str, str]]:
    for x, y in dict.fromkeys([("reynolds", result.loss), ("flow", "head_loss"), *((f.x, f.y) for f in result.fits)]):
        caption = f"{label(y, result.units)} against {label(x, result.units)}"
        yield _embedded(figures.results_figure(result, x, y), caption)
    if result.kind == "pipe" and (result["f"].value > 0).all():
        yield _embedded(figures.moody_figure(result), "The rows on the Moody diagram")


def _command(result: StudyResult) -> str | None:
    """None where the study or its readings were in no file."""
    if not result.study_sha256 or (result.data_replaced and len(result.input_files) < 2):
        return None
    words = ["hlcore", "study", result.study_file, "--trials", str(result.trials), "--seed", str(result.seed)]
    words += ["--data", result.input_files[-1].name] * result.data_replaced
    words += ["--coverage", str(result.coverage)] * (result.coverage != 0.95) + ["--sobol"] * bool(result.sobol)
    if not all(estimate.trials for estimate in result.columns.values()):
        words += ["--outputs", ",".join(name for name, estimate in result.columns.items() if estimate.trials)]
    return shlex.join(words)


def _sections(result: StudyResult) -> dict[str, Any]:
    return {
        "result": result,
        "inputs": tables.inputs_table(result),
        "results": [tables.results_table(result), tables.further_table(result)],
        "charts": list(_charts(result)),
        "fits": [*(tables.fit_table(fit, result) for fit in result.fits), *tables.ranking_tables(result)],
        "budget_chart": result.advice
        and _embedded(figures.budget_figure(result), "Each source's share of the variance"),
        "budgets": list(tables.budget_tables(result, every_row=True)),
    }


def report_html(result: StudyResult) -> str:
    return _render([result], title=result.title, comparison=None)


def comparison_html(result: Comparison) -> str:
    chart = _embedded(figures.comparison_figure(result), "The specimens side by side")
    parts = [each._whole() for each in result.specimens.values()]
    return _render(parts, title=result.title, comparison={"chart": chart, "tables": comparison_tables(result)})


def _render(parts: list[StudyResult], **content: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("hlcore.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    return environment.get_template("report.html").render(
        parts=list(map(_sections, parts)), result=parts[0], version=__version__, command=_command(parts[0]), **content
    )
